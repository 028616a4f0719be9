//! Nodes at which to integrate a Gibbs process's conditional intensity, and their merging.

use std::collections::BTreeMap;

use super::GibbsData;
use super::crossings::Circles;
use crate::geometry::{Buckets, Cells, Grid, Neighbour, Overlay, Piece, Site, Tiling};
use crate::models::Interaction;
use crate::numerics::simd::add_scaled;

/// The columns and rows of cells in a block. Blocks outside the window cost nothing.
const BLOCK: (usize, usize) = (256, 32);
/// One node stands for the parts of a cell whose covariates are within this many standard deviations.
pub(super) const ALIKE: f64 = 0.5;
/// Steps of two sequences that fill the unit interval evenly and independently.
pub(super) const STRIDES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// An id that no point has.
pub(super) const DUMMY: usize = usize::MAX - 1;

/// Finds what a point would add to the statistics.
pub struct Probe<'a> {
    pub interaction: &'a dyn Interaction,
    pub buckets: &'a Buckets,
    pub room: Vec<Neighbour>,
}

impl Probe<'_> {
    /// For a location: a mark in each class, which varies with `number`, its class's width, and the
    /// neighbours there. A type is a class of unit width.
    pub fn each_mark(
        &mut self,
        (x, y): (f64, f64),
        number: usize,
        mut visit: impl FnMut(usize, f64, f64, &[Neighbour]),
    ) {
        let (near, breaks) = (
            self.buckets.near(&Site { x, y, mark: 0.0, id: DUMMY }, &mut self.room),
            self.interaction.mark_breaks(),
        );
        if breaks.is_empty() {
            (0..self.interaction.types()).for_each(|class| visit(class, class as f64, 1.0, near));
        }
        for (class, ends) in breaks.windows(2).enumerate() {
            let place = (0.5 + number as f64 * STRIDES[0]).fract();
            visit(class, ends[0] + place * (ends[1] - ends[0]), ends[1] - ends[0], near);
        }
    }
}

/// Quadrature points. Dummy ones that agree in their row of the design, their group
/// and (to half a percent) their statistics are merged at their mean.
#[derive(Default)]
pub struct Quadrature {
    pub rows: Vec<usize>,
    /// For a fit, which of four interleaved grids each is on, whose disagreement shows the error.
    /// For a map, its cell and type.
    pub groups: Vec<usize>,
    pub weights: Vec<f64>,
    /// Point by point.
    pub statistics: Vec<f64>,
}

/// A location that stands for an area in one cell of the grid, with a row of the design.
pub(super) struct Node {
    pub at: (f64, f64),
    pub cell: (usize, usize),
    pub row: usize,
    pub area: f64,
    /// Nodes of a block that have the same number have the same row and statistics.
    pub run: usize,
}

impl GibbsData {
    /// The centres of a block's cells. With `by_covariates`, a cell also has a node for each part
    /// whose covariates differ from its centre's, so that none is too narrow to be seen.
    pub(super) fn nodes(
        &self,
        grid: Grid,
        (block, first): (Grid, (usize, usize)),
        circles: Option<&Circles>,
        by_covariates: bool,
    ) -> Vec<Node> {
        let areas = self.window.areas(&block.tiling());
        let crossed = circles.map(|circles| circles.crossings(block));
        let xs: Vec<f64> = (0..block.nx).map(|k| grid.centre_at(first.0 + k, 0).0).collect();
        let mut nodes: Vec<Node> = Vec::with_capacity(block.size());
        for line in first.1..first.1 + block.ny {
            let y = grid.centre_at(0, line).1;
            for (column, &x) in (first.0..).zip(&xs) {
                let number = nodes.len();
                let area = areas[number];
                let row = if area > 0.0 { self.design.row_of(x, y) } else { 0 };
                let goes_on = crossed.as_ref().is_some_and(|crossed| !crossed[number])
                    && nodes[number - 1].row == row;
                let run = if goes_on { nodes[number - 1].run } else { number };
                nodes.push(Node { at: (x, y), cell: (column, line), row, area, run });
            }
        }
        if by_covariates {
            self.add_unlike(
                &Overlay::new(&self.window, &block, &self.design.partition),
                &mut nodes,
            );
        }
        let least = 1e-9 * grid.step().0 * grid.step().1;
        nodes.retain(|node| node.area > least);
        nodes
    }

    /// Takes from the cells' `nodes` the pieces that are unlike them. Each group of such pieces gets
    /// a node in one of them, which is chosen by area.
    fn add_unlike(&self, overlay: &Overlay, nodes: &mut Vec<Node>) {
        let design = &self.design;
        let mut groups: BTreeMap<(u32, Vec<i64>), Vec<_>> = BTreeMap::new();
        for piece in &overlay.pieces {
            let row = match design.elements.len() == design.partition.size() {
                true => Ok(piece.element as usize),
                false => design.elements.binary_search(&(piece.element as usize)),
            };
            let (Ok(row), centre) = (row, nodes[piece.cell as usize].row) else { continue };
            if row == centre {
                continue;
            }
            let columns = design.matrix.columns().chain([&design.offset[..]]);
            let by_type = columns.flat_map(|column| column.chunks(design.elements.len()));
            let gaps = by_type.map(|column| ((column[row] - column[centre]) / ALIKE) as i64);
            if gaps.clone().any(|gap| gap != 0) {
                groups.entry((piece.cell, gaps.collect())).or_default().push((piece, row));
            }
        }
        for (number, ((cell, _), pieces)) in groups.into_iter().enumerate() {
            let area: f64 = pieces.iter().map(|piece| piece.0.area).sum();
            let mut left = area * (0.5 + number as f64 * STRIDES[1]).fract();
            let is_chosen = |piece: &&(&Piece, usize)| {
                left -= piece.0.area;
                left <= 0.0
            };
            let &(piece, row) = pieces.iter().find(is_chosen).unwrap_or(&pieces[0]);
            let centre = &mut nodes[cell as usize];
            centre.area -= area;
            let cell = centre.cell;
            let at = overlay.centroid(piece, &self.window);
            nodes.push(Node { at, cell, row, area, run: nodes.len() });
        }
    }

    /// The blocks that meet the window, each with the column and row of its first cell.
    pub(super) fn blocks(&self, grid: Grid) -> Vec<(Grid, (usize, usize))> {
        let lines = grid.tiling();
        let every = |breaks: &[f64], step: usize| -> Vec<f64> {
            let (last, others) = (breaks[breaks.len() - 1], &breaks[..breaks.len() - 1]);
            others.iter().copied().step_by(step).chain([last]).collect()
        };
        let tiling = Tiling { x: every(&lines.x, BLOCK.0), y: every(&lines.y, BLOCK.1) };
        let block = |k: usize| {
            let first = (k % tiling.nx() * BLOCK.0, k / tiling.nx() * BLOCK.1);
            let (nx, ny) = (BLOCK.0.min(grid.nx - first.0), BLOCK.1.min(grid.ny - first.1));
            (Grid { frame: tiling.tile(k), nx, ny }, first)
        };
        let areas = self.window.areas(&tiling);
        (0..areas.len()).filter(|&k| areas[k] > 0.0).map(block).collect()
    }

    /// The quadrature of a map, for any interaction. Each of its `cells` is cut into `parts` a side.
    pub fn cell_quadrature(
        &self,
        interaction: &dyn Interaction,
        cells: &Cells,
        parts: usize,
    ) -> Quadrature {
        let (coarse, size) = (cells.grid, interaction.canonical().len());
        let grid = Grid { nx: parts * coarse.nx, ny: parts * coarse.ny, ..coarse };
        let buckets = self.buckets(interaction);
        let circles = Circles::new(&self.scene, interaction, &self.sites);
        let mut probe = Probe { interaction, buckets: &buckets, room: Vec::new() };
        let (mut merged, mut statistics) = (Merged::default(), vec![0.0; size]);
        let holder = |node: &Node| node.cell.1 / parts * coarse.nx + node.cell.0 / parts;
        for block in self.blocks(grid) {
            let nodes = self.nodes(grid, block, circles.as_ref(), false);
            for run in nodes.chunk_by(|a, b| a.run == b.run && holder(a) == holder(b)) {
                let Ok(cell) = cells.indices.binary_search(&holder(&run[0])) else { continue };
                let Node { at, cell: (column, line), row, .. } = run[0];
                let area: f64 = run.iter().map(|node| node.area).sum();
                probe.each_mark(at, line * grid.nx + column, |_, mark, width, near| {
                    statistics.fill(0.0);
                    interaction.add_statistics(mark, near, &mut statistics);
                    let place = cell + self.scene.type_of(mark) * cells.len();
                    merged.add(self.row_for(row, mark), place, width * area, &statistics);
                });
            }
        }
        merged.finish(size)
    }
}

/// Sums of weights and of weighted statistics, in the order in which their groups were first met.
#[derive(Default)]
pub(super) struct Merged {
    places: std::collections::HashMap<u64, usize, std::hash::BuildHasherDefault<Mixed>>,
    sums: Quadrature,
}

/// Hashes a key that is already well mixed.
#[derive(Default)]
struct Mixed(u64);

impl std::hash::Hasher for Mixed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.try_into().map_or(0, u64::from_ne_bytes);
    }
}

impl Merged {
    #[inline]
    pub(super) fn add(&mut self, row: usize, group: usize, weight: f64, statistics: &[f64]) {
        let mix = |hash: u64, part: u64| {
            let mixed = (hash ^ part).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(29)
        };
        let key =
            statistics.iter().fold(mix(1, (row as u64) << 32 | group as u64), |hash, value| {
                mix(hash, value.to_bits() >> 44)
            });
        let sums = &mut self.sums;
        let place = *self.places.entry(key).or_insert_with(|| {
            sums.rows.push(row);
            sums.groups.push(group);
            sums.weights.push(0.0);
            sums.statistics.resize(sums.rows.len() * statistics.len(), 0.0);
            sums.rows.len() - 1
        });
        sums.weights[place] += weight;
        add_scaled(&mut sums.statistics[place * statistics.len()..], weight, statistics);
    }

    pub(super) fn finish(mut self, size: usize) -> Quadrature {
        for (statistics, weight) in self.sums.statistics.chunks_mut(size).zip(&self.sums.weights) {
            statistics.iter_mut().for_each(|value| *value /= weight);
        }
        self.sums
    }
}
