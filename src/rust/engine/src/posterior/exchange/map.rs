//! The conditional intensity given the data: each cell's exact mean activity, times the mean of the
//! interaction over its nodes, which are weighted by their activity.

use super::{Exchange, State};
use crate::fitting::Quadrature;
use crate::geometry::{Overlay, Piece};
use crate::numerics::simd::{add_scaled, dot};
use crate::posterior::Recorder;

/// The `fraction` of a cell that has the covariates of one row of the design.
struct Share {
    cell: usize,
    row: usize,
    fraction: f64,
}

pub(super) struct Map<'a> {
    model: &'a Exchange,
    shares: Vec<Share>,
    /// The nodes' statistics, unless they change with the state.
    nodes: Option<Quadrature>,
}

impl Exchange {
    fn map_nodes(&self, state: &State) -> Quadrature {
        self.data.cell_quadrature(state.interaction.as_ref(), &self.cells, self.divisions)
    }
}

impl<'a> Map<'a> {
    pub fn new(model: &'a Exchange, start: &State) -> Self {
        let (design, cells) = (&model.data.design, &model.cells);
        let share = |piece: &Piece| {
            let cell = cells.indices.binary_search(&(piece.cell as usize)).ok()?;
            let row = design.elements.binary_search(&(piece.element as usize)).ok()?;
            Some(Share { cell, row, fraction: piece.area / cells.areas[cell] })
        };
        let overlay = Overlay::new(&model.data.window, &cells.grid, &design.partition);
        let is_fixed = model.steps.is_none() && !model.has_range();
        Self {
            model,
            shares: overlay.pieces.iter().filter_map(share).collect(),
            nodes: is_fixed.then(|| model.map_nodes(start)),
        }
    }

    /// The mean in each cell, for each type in turn.
    fn activities(&self, by_row: &[f64]) -> Vec<f64> {
        let design = &self.model.data.design;
        let in_cells = |by_row: &[f64]| {
            let mut means = vec![0.0; self.model.cells.len()];
            for share in &self.shares {
                means[share.cell] += share.fraction * by_row[share.row];
            }
            means
        };
        by_row.chunks(design.elements.len()).flat_map(in_cells).collect()
    }

    /// The interaction's mean in each cell, for each type in turn, or its integral over the marks.
    fn factors(&self, state: &State, by_row: &[f64]) -> Vec<f64> {
        let nodes = match &self.nodes {
            Some(nodes) => nodes,
            None => &self.model.map_nodes(state),
        };
        let (canonical, breaks) = (state.interaction.canonical(), state.interaction.mark_breaks());
        let span = breaks.last().map_or(1.0, |last| last - breaks[0]);
        // The floors serve cells whose activity is all between the nodes, and slivers with no node.
        let mut sums = vec![[1e-300; 2]; state.interaction.types() * self.model.cells.len()];
        for (k, statistics) in nodes.statistics.chunks(canonical.len()).enumerate() {
            let weight = nodes.weights[k] * by_row[nodes.rows[k]].max(1e-100);
            let [weighted, total] = &mut sums[nodes.groups[k]];
            *weighted += weight * dot(statistics, &canonical).exp();
            *total += weight;
        }
        sums.into_iter().map(|[weighted, total]| span * weighted / total).collect()
    }

    /// A draw's map is the log of the conditional intensity for each type, and then if there are
    /// several the log of each one's share of it.
    pub fn record(&self, state: &State, recorder: &mut Recorder) {
        let (cells, types) = (&self.model.cells, state.interaction.types());
        let by_row = self.model.data.design.intensity(&state.position[..self.model.start.len()]);
        let parts = self.activities(&by_row).into_iter().zip(self.factors(state, &by_row));
        let values: Vec<f64> = parts.map(|(activity, factor)| 1e-300 + activity * factor).collect();
        let mut logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
        if types > 1 {
            let mut totals = vec![0.0; cells.len()];
            values.chunks(cells.len()).for_each(|own| add_scaled(&mut totals, 1.0, own));
            let shares = values.iter().zip(totals.iter().cycle());
            logs.extend(shares.map(|(value, total)| (value / total).max(1e-300).ln()));
        }
        recorder.map(&logs, &cells.areas.repeat(types));
    }
}
