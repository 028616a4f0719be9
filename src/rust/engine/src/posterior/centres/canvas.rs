//! The mean of a sum of kernels over the part of each cell that is in a region.

use std::ops::Range;
use std::sync::OnceLock;

use super::given::Given;
use crate::geometry::{Cells, Grid, Points, Rectangle, Window};
use crate::kernels::Kernel;
use crate::numerics::simd::{add_scaled, dot, sum};
use crate::vectorised;

/// The number of nodes along a cell's side that resolves a kernel.
fn parts_for(grid: &Grid, kernel: &Kernel) -> usize {
    let (dx, dy) = grid.step();
    (2.0 * dx.max(dy) / kernel.radius(0.75)).round().max(1.0) as usize
}

/// Quadrature nodes for a region that fills little of its cells, such as a slanting strip. The mean
/// over a whole cell would be that of land where nothing was observed.
pub struct Slivers {
    nodes: Points,
    /// Each node's share of its cell's area in the region.
    shares: Vec<f64>,
    /// The nodes of cell k are `starts[k]..starts[k + 1]`.
    starts: Vec<usize>,
}

/// The slivers of a region for kernels of any width, each made when it is first wanted.
pub struct SliverSets<'a> {
    cells: &'a Cells,
    region: &'a Window,
    /// Set k has 2^k nodes along a cell's side.
    sets: [OnceLock<Slivers>; 12],
}

impl<'a> SliverSets<'a> {
    /// `None` if the region fills most of its cells.
    pub fn new(cells: &'a Cells, region: &'a Window) -> Option<Self> {
        let whole = cells.grid.frame.area() / cells.grid.size() as f64;
        let is_sparse = sum(&cells.areas) <= 0.8 * whole * cells.len() as f64;
        is_sparse.then(|| Self { cells, region, sets: Default::default() })
    }

    /// `None` if the kernel hardly changes within a cell.
    pub fn serving(&self, kernel: &Kernel) -> Option<&Slivers> {
        let needed = parts_for(&self.cells.grid, kernel);
        let most = (1e7 / self.cells.len() as f64).sqrt() as usize;
        let power = (needed.min(most) * 3 / 2).next_power_of_two().ilog2().min(most.ilog2());
        let make = || Slivers::new(self.cells, self.region, 1 << power);
        (needed > 1).then(|| self.sets[power as usize].get_or_init(make))
    }
}

impl Slivers {
    fn new(cells: &Cells, region: &Window, parts: usize) -> Self {
        let (grid, (dx, dy)) = (cells.grid, cells.grid.step());
        let mut starts = vec![0; grid.size() + 1];
        let (mut nodes, mut shares) = (Points::default(), Vec::new());
        for (&cell, area) in cells.indices.iter().zip(&cells.areas) {
            let (x, y) = grid.centre(cell);
            let (left, bottom) = (x - 0.5 * dx, y - 0.5 * dy);
            let frame = Rectangle { left, right: left + dx, bottom, top: bottom + dy };
            let pieces = Cells::new(Grid { frame, nx: parts, ny: parts }, region);
            nodes.extend(pieces.centres().iter());
            shares.extend(pieces.areas.iter().map(|piece| piece / area));
            starts[cell + 1] = pieces.len();
        }
        (0..grid.size()).for_each(|cell| starts[cell + 1] += starts[cell]);
        Self { nodes, shares, starts }
    }
}

/// Offsets from a centre, and the kernel's density at them.
#[derive(Default)]
struct Offsets {
    offsets: Points,
    densities: Vec<f64>,
}

impl Offsets {
    fn weigh(&mut self, kernel: &Kernel) -> &mut [f64] {
        self.densities.resize(self.offsets.len(), 0.0);
        kernel.densities(&self.offsets, &mut self.densities);
        &mut self.densities
    }
}

/// Adds kernels to the cells of a grid, from enough points in each to resolve them.
pub struct Canvas<'a> {
    grid: Grid,
    given: &'a Given,
    pub reach: f64,
    parts: usize,
    slivers: Option<&'a Slivers>,
    pub sums: Vec<f64>,
    scratch: Offsets,
}

impl<'a> Canvas<'a> {
    pub fn new(grid: Grid, given: &'a Given, slivers: Option<&'a Slivers>) -> Self {
        let parts = parts_for(&grid, &given.kernel);
        let reach = given.kernel.radius(1e-5).min(given.spread * if parts > 2 { 1e2 } else { 1e3 });
        let sums = vec![0.0; grid.size()];
        Self { grid, given, reach, parts, slivers, sums, scratch: Offsets::default() }
    }

    /// The mean number of the kernel's values that a centre in the frame takes.
    pub fn cost(&self) -> f64 {
        let (dx, dy) = self.grid.step();
        let (nodes, side) = match self.slivers {
            Some(slivers) => (slivers.nodes.len(), 2.0 * self.reach + dx.max(dy)),
            None => (self.grid.size() * self.parts * self.parts, 2.0 * self.reach),
        };
        nodes as f64 * (side * side / self.grid.frame.area()).min(1.0)
    }

    fn paint_slivers(&mut self, slivers: &Slivers, (x, y): (f64, f64), weight: f64) {
        let (grid, reach) = (self.grid, self.reach);
        for row in grid.row(y - reach)..=grid.row(y + reach) {
            for column in grid.column(x - reach)..=grid.column(x + reach) {
                let cell = row * grid.nx + column;
                let own = slivers.starts[cell]..slivers.starts[cell + 1];
                let offset = |k: usize| (slivers.nodes.x[k] - x, slivers.nodes.y[k] - y);
                self.scratch.offsets.clear();
                self.scratch.offsets.extend(own.clone().map(offset));
                let densities = self.scratch.weigh(&self.given.kernel);
                self.sums[cell] += weight * dot(densities, &slivers.shares[own]);
            }
        }
    }

    /// The kernel's mean along an axis in each cell that holds some of the `places`.
    fn profile(&mut self, places: Range<usize>, start: f64, step: f64) -> Vec<f64> {
        let (parts, offsets) = (self.parts, &mut self.scratch.offsets);
        offsets.clear();
        offsets.extend(places.clone().map(|k| (start + (k as f64 + 0.5) * step, 0.0)));
        let densities = self.scratch.weigh(&self.given.kernel);
        let (first, rest) = densities.split_at((parts - places.start % parts).min(places.len()));
        let cells = [first].into_iter().chain(rest.chunks(parts));
        cells.map(|cell| cell.iter().sum::<f64>() / parts as f64).collect()
    }

    pub fn paint(&mut self, (x, y): (f64, f64), weight: f64) {
        let (grid, parts, frame) = (&self.grid, self.parts as f64, self.grid.frame);
        if frame.squared_distance(x, y) > self.reach * self.reach {
            return;
        }
        if let Some(slivers) = self.slivers {
            return self.paint_slivers(slivers, (x, y), weight);
        }
        let (dx, dy) = (grid.step().0 / parts, grid.step().1 / parts);
        let span = |gap: f64, step: f64, cells: usize| {
            ((gap - self.reach) / step) as usize
                ..(((gap + self.reach) / step + 1.0) as usize).min(cells * self.parts)
        };
        let (columns, rows) =
            (span(x - frame.left, dx, grid.nx), span(y - frame.bottom, dy, grid.ny));
        if self.given.kernel.shape.is_separable() {
            let (nx, first) = (grid.nx, (columns.start / self.parts, rows.start / self.parts));
            let weight = weight / self.given.kernel.density(0.0, 0.0);
            let across = self.profile(columns, frame.left - x, dx);
            let up = self.profile(rows, frame.bottom - y, dy);
            vectorised!(for (sums, height) in self.sums.chunks_mut(nx).skip(first.1).zip(up) {
                add_scaled(&mut sums[first.0.min(nx)..], weight * height, &across);
            });
            return;
        }
        let (offsets, homes): (Vec<f64>, Vec<usize>) =
            columns.map(|k| (frame.left + (k as f64 + 0.5) * dx - x, k / self.parts)).unzip();
        self.scratch.offsets.resize(offsets.len());
        self.scratch.offsets.x = offsets;
        for row in rows {
            self.scratch.offsets.y.fill(frame.bottom + (row as f64 + 0.5) * dy - y);
            let sums = &mut self.sums[row / self.parts * grid.nx..];
            let densities = self.scratch.weigh(&self.given.kernel);
            if self.parts == 1 {
                add_scaled(
                    &mut sums[homes.first().copied().unwrap_or_default()..],
                    weight,
                    densities,
                );
            } else {
                homes
                    .iter()
                    .zip(densities)
                    .for_each(|(&home, density)| sums[home] += weight / (parts * parts) * *density);
            }
        }
    }
}
