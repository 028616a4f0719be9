//! The convolution of a trend in a window with a kernel, on a square lattice of nodes.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use super::Kernel;
use crate::geometry::{Grid, Overlay, Partition, Piece, Rectangle, Surface, Window};
use crate::numerics::fourier::{Fourier, fast_length};

/// Lags up to this many cells get the kernel's mean over the cell, from this many points a side.
/// All lags do if the kernel has an edge.
const NEAR: usize = 12;
const PARTS: usize = 6;

/// The part of a window in one cell and one element, with its centroid's place in the cell.
struct Share {
    cell: (u32, u32),
    element: u32,
    area: f64,
    offset: (f32, f32),
}

/// Shares a trend among the corners of the cells, so that its centroids are kept.
pub(super) struct Deposit {
    grid: Grid,
    shares: Vec<Share>,
}

impl Deposit {
    pub fn new(window: &Window, partition: &Partition, step: f64) -> Self {
        let frame = window.frame();
        let [nx, ny] = [frame.width(), frame.height()].map(|side| (side / step).ceil().max(1.0));
        let frame =
            Rectangle { right: frame.left + nx * step, top: frame.bottom + ny * step, ..frame };
        let grid = Grid { frame, nx: nx as usize, ny: ny as usize };
        let overlay = Overlay::new(window, &grid, partition);
        let share = |piece: &Piece| {
            let (x, y) = overlay.centroid(piece, window);
            let (column, row) = grid.position(piece.cell as usize);
            let within =
                |gap: f64, cells: usize| (gap / step - cells as f64).clamp(0.0, 1.0) as f32;
            Share {
                cell: (column as u32, row as u32),
                element: piece.element,
                area: piece.area,
                offset: (within(x - frame.left, column), within(y - frame.bottom, row)),
            }
        };
        Self { grid, shares: overlay.pieces.iter().map(share).collect() }
    }

    pub fn size(&self) -> usize {
        8 * self.shares.len()
    }
}

/// The kernel's mass in the cell at each lag of the first quadrant, row by row.
fn cell_masses(kernel: &Kernel, step: f64, (across, up): (usize, usize)) -> Vec<f64> {
    let near = if kernel.has_edge() { usize::MAX } else { NEAR };
    let mean = |i: usize, j: usize| {
        let parts = if i.max(j) <= near { PARTS } else { 1 };
        let at = |lag: usize, k: usize| step * (lag as f64 + (k as f64 + 0.5) / parts as f64 - 0.5);
        let values = (0..parts * parts).map(|k| kernel.density(at(i, k % parts), at(j, k / parts)));
        values.sum::<f64>() / (parts * parts) as f64
    };
    let mut masses: Vec<f64> =
        (0..across * up).map(|k| step * step * mean(k % across, k / across)).collect();
    // The peak may be infinite, or far narrower than a cell.
    if kernel.shape.is_isotropic() || masses[0] == 0.0 {
        masses[0] = 1.0 - kernel.shape.beyond(step / PI.sqrt() / kernel.scale);
    }
    masses
}

/// One kernel on one lattice, ready for any trend.
pub(super) struct Stencil {
    deposit: Arc<Deposit>,
    margin: usize,
    size: (usize, usize),
    fourier: Fourier,
    spectrum: Vec<f64>,
    /// The share of the kernel's mass that falls outside the table.
    beyond: f64,
    /// The cells about the nodes, cut by the partition of the centres' intensity.
    overlay: OnceLock<Overlay>,
}

impl Stencil {
    /// The table reaches `margin` beyond the frame, and the kernel is taken as zero beyond `reach`.
    pub fn new(deposit: Arc<Deposit>, kernel: &Kernel, margin: f64, reach: f64) -> Self {
        let (grid, step) = (deposit.grid, deposit.grid.step().0);
        let (cells, support) = ((margin / step) as usize + 4, (reach / step).min(1e9) as usize + 4);
        let [across, up] = [grid.nx, grid.ny].map(|n| support.min(n + cells));
        let (width, height) =
            (fast_length(grid.nx + cells + across + 1), fast_length(grid.ny + cells + up + 1));
        let masses = cell_masses(kernel, step, (across + 2, up + 2));
        let mass = |i: isize, j: isize| masses[j.unsigned_abs() * (across + 2) + i.unsigned_abs()];
        // Sharing among corners and averaging over cells each blur the kernel, by a known variance.
        let sharpening = if step < kernel.radius(0.75) { 0.125 } else { 0.0 };
        let mut torus = vec![0.0; width * height];
        for j in -(up as isize)..=up as isize {
            for i in -(across as isize)..=across as isize {
                let around = mass(i - 1, j) + mass(i + 1, j) + mass(i, j - 1) + mass(i, j + 1);
                let place =
                    j.rem_euclid(height as isize) * width as isize + i.rem_euclid(width as isize);
                torus[place as usize] = (mass(i, j) + sharpening * (4.0 * mass(i, j) - around))
                    .max(0.0)
                    / (step * step);
            }
        }
        let total =
            if across.min(up) == support { torus.iter().sum::<f64>() * step * step } else { 1.0 };
        let whole = Fourier::with_block(width, height, width, height);
        let mut spectrum = vec![0.0; whole.spectrum_len()];
        whole.analyse(&torus, &mut spectrum);
        for (places, weight) in whole.columns() {
            let pairs = spectrum[places].chunks_exact_mut(2);
            pairs.for_each(|pair| pair.fill(pair[0] * weight / total));
        }
        let size = (grid.nx + 1 + 2 * cells, grid.ny + 1 + 2 * cells);
        // A square has the area of a disc whose radius is 1.128 times its half side.
        let half = 0.5 * step * (((size.0 - 4) * (size.1 - 4)) as f64).sqrt();
        let beyond = kernel.shape.beyond(1.128 * half / kernel.scale);
        let fourier = Fourier::with_block(width, height, size.0, size.1);
        Self { deposit, margin: cells, size, fourier, spectrum, beyond, overlay: OnceLock::new() }
    }

    fn step(&self) -> f64 {
        self.deposit.grid.step().0
    }

    /// The place of the first node.
    fn origin(&self) -> (f64, f64) {
        let (frame, margin) = (self.deposit.grid.frame, self.step() * self.margin as f64);
        (frame.left - margin, frame.bottom - margin)
    }

    /// A surface's mean over the cell about each node. Its partition must be the same in every call,
    /// and its outer tiles go on for ever.
    pub fn means(&self, surface: &Surface) -> Vec<f64> {
        let (step, (nx, ny)) = (self.step(), self.size);
        let overlay = self.overlay.get_or_init(|| {
            let (left, bottom) = (self.origin().0 - 0.5 * step, self.origin().1 - 0.5 * step);
            let (right, top) = (left + step * nx as f64, bottom + step * ny as f64);
            let frame = Rectangle { left, right, bottom, top };
            Overlay::new(&Window::rectangle(frame), &Grid { frame, nx, ny }, &surface.partition)
        });
        overlay.integrate(&surface.values).into_iter().map(|sum| sum / (step * step)).collect()
    }

    pub fn size(&self) -> usize {
        2 * self.spectrum.len()
    }

    /// The table for a trend with the given values on its elements.
    pub fn apply(&self, trend: &[f64]) -> Table {
        let (width, mut values, mut total) =
            (self.size.0, vec![0.0; self.size.0 * self.size.1], 0.0);
        for share in &self.deposit.shares {
            let node =
                (share.cell.1 as usize + self.margin) * width + share.cell.0 as usize + self.margin;
            let (mass, u, v) = (
                share.area * trend[share.element as usize],
                f64::from(share.offset.0),
                f64::from(share.offset.1),
            );
            for (node, mass) in [(node, mass * (1.0 - v)), (node + width, mass * v)] {
                values[node] += mass * (1.0 - u);
                values[node + 1] += mass * u;
            }
            total += mass;
        }
        let (fourier, mut spectrum) = (&self.fourier, vec![0.0; self.spectrum.len()]);
        fourier.analyse(&values, &mut spectrum);
        spectrum.iter_mut().zip(&self.spectrum).for_each(|(value, factor)| *value *= factor);
        fourier.synthesise(&spectrum, &mut values);
        let per_total = total.recip();
        Table {
            origin: self.origin(),
            step: self.step(),
            density: self.step().recip(),
            size: self.size,
            values: values.into_iter().map(|value| (value * per_total) as f32).collect(),
            total,
            beyond: total * self.beyond,
        }
    }
}

pub(super) struct Table {
    origin: (f64, f64),
    /// The distance between nodes, and one over it.
    step: f64,
    density: f64,
    size: (usize, usize),
    /// Per unit of the trend's `total`.
    values: Vec<f32>,
    total: f64,
    /// The integral outside the table.
    pub beyond: f64,
}

/// The weights of Catmull-Rom interpolation between the middle two of four nodes.
#[inline]
fn cubic(t: f32) -> [f32; 4] {
    let s = 1.0 - t;
    [
        -0.5 * t * s * s,
        1.0 + t * t * (1.5 * t - 2.5),
        1.0 + s * s * (1.5 * s - 2.5),
        -0.5 * s * t * t,
    ]
}

impl Table {
    /// The ends, in nodes, of the stretch along one side in which the table can be read.
    fn span(nodes: usize) -> std::ops::Range<f64> {
        1.5..nodes as f64 - 2.5
    }

    #[inline]
    pub fn at(&self, (x, y): (f64, f64)) -> Option<f64> {
        let (u, v) = ((x - self.origin.0) * self.density, (y - self.origin.1) * self.density);
        if !(Self::span(self.size.0).contains(&u) && Self::span(self.size.1).contains(&v)) {
            return None;
        }
        let (column, row) = (u as u32, v as u32);
        let across = cubic((u - f64::from(column)) as f32);
        let up = cubic((v - f64::from(row)) as f32);
        let (first, mut line) = ((row - 1) as usize * self.size.0 + column as usize - 1, [0.0; 4]);
        for (k, weight) in up.into_iter().enumerate() {
            let values = &self.values[first + k * self.size.0..][..4];
            (0..4).for_each(|i| line[i] += weight * values[i]);
        }
        let value = (line[0] * across[0] + line[2] * across[2])
            + (line[1] * across[1] + line[3] * across[3]);
        Some(self.total * f64::from(value.max(0.0)))
    }

    pub fn size(&self) -> usize {
        self.values.len()
    }

    pub fn peak(&self) -> f64 {
        self.total * f64::from(self.values.iter().copied().fold(0.0, f32::max))
    }

    /// The total variation distance from an `other` table of the same trend.
    pub fn variation_from(&self, other: &Self) -> f64 {
        let mut gaps = 0.0;
        self.each_node(None, |node, value, area| {
            let [across, up] =
                [node % self.size.0, node / self.size.0].map(|k| k as f64 * self.step);
            let theirs = other.at((self.origin.0 + across, self.origin.1 + up));
            gaps += area * (value - theirs.unwrap_or(0.0)).abs();
        });
        0.5 * gaps / self.total
    }

    /// Visits each node with its number, its value, and the area about it that the `inner` table does
    /// not serve.
    pub fn each_node(&self, inner: Option<&Self>, mut visit: impl FnMut(usize, f64, f64)) {
        let overlap = |k: usize, side: fn(&Self) -> (f64, usize)| {
            inner.map_or(0.0, |inner| {
                let (origin, span) = (side(inner).0 - side(self).0, Self::span(side(inner).1));
                let [from, to] =
                    [span.start, span.end].map(|at| (origin + at * inner.step) / self.step);
                (to.min(k as f64 + 0.5) - from.max(k as f64 - 0.5)).max(0.0)
            })
        };
        let columns: Vec<f64> =
            (0..self.size.0).map(|k| overlap(k, |t| (t.origin.0, t.size.0))).collect();
        for row in 2..self.size.1 - 2 {
            let (up, values) =
                (overlap(row, |t| (t.origin.1, t.size.1)), &self.values[row * self.size.0..]);
            for k in 2..self.size.0 - 2 {
                visit(
                    row * self.size.0 + k,
                    self.total * f64::from(values[k].max(0.0)),
                    self.step * self.step * (1.0 - up * columns[k]),
                );
            }
        }
    }
}
