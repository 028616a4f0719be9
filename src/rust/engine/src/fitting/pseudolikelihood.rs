//! The quadrature of a Gibbs process's pseudolikelihood (Møller and Waagepetersen, 2003, section
//! 7.2).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::GibbsData;
use super::crossings::Circles;
use super::gibbs_nodes::{ALIKE, DUMMY, Merged, Node, Probe, Quadrature};
use crate::geometry::{Grid, Site};
use crate::{Control, Result};

impl GibbsData {
    fn class_of(&self, mark: f64) -> (usize, f64) {
        let breaks = self.scene.interaction.mark_breaks();
        let Some(inner) = breaks.get(1..breaks.len().saturating_sub(1)) else { return (0, 1.0) };
        let class = inner.partition_point(|&limit| limit < mark);
        (class, breaks[class + 1] - breaks[class])
    }

    /// The data, with their own numbers as `rows`, and the centres of the cells. With `shared`, a
    /// cell's area is shared with its data points (Berman and Turner, 1992), whose places then serve
    /// every type (Baddeley and Turner, 2000). Otherwise those have no weight.
    pub fn quadrature(
        &self,
        grid: Grid,
        shared: bool,
        control: &Control,
    ) -> Result<[Quadrature; 2]> {
        let interaction = self.scene.interaction.as_ref();
        let buckets = self.buckets(interaction);
        let (size, tiling) = (interaction.canonical().len(), grid.tiling());
        let areas = if shared { self.window.areas(&tiling) } else { Vec::new() };
        let cell = |site: &Site| {
            // A point on a cell's edge goes to the cell before it, as in spatstat.
            let found = tiling
                .locate_among(site.x, site.y, -self.window.tolerance(), |cell| areas[cell] > 0.0);
            (found.unwrap_or_default(), self.class_of(site.mark).0)
        };
        let mut sharers: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        self.sites
            .iter()
            .filter(|_| shared)
            .for_each(|site| *sharers.entry(cell(site)).or_insert(1.0) += 1.0);
        let share = |key: (usize, usize)| 1.0 / sharers.get(&key).unwrap_or(&1.0);
        let (mut data, mut room) = (Quadrature::default(), Vec::new());
        let (mut merged, mut statistics) = (Merged::default(), vec![0.0; size]);
        for site in self.sites.iter().filter(|site| self.zone.holds(&self.window, site.x, site.y)) {
            data.rows.push(site.id);
            data.weights.push(if shared {
                areas[cell(site).0] * share(cell(site)) * self.class_of(site.mark).1
            } else {
                0.0
            });
            data.statistics.resize(data.rows.len() * size, 0.0);
            interaction.add_statistics(
                site.mark,
                buckets.near(site, &mut room),
                &mut data.statistics[(data.rows.len() - 1) * size..],
            );
            let marks = (0..interaction.types()).map(|number| number as f64);
            for mark in marks.filter(|&mark| shared && interaction.types() > 1 && mark != site.mark)
            {
                let dummy = Site { mark, id: DUMMY, ..*site };
                statistics.fill(0.0);
                interaction.add_statistics(mark, buckets.near(&dummy, &mut room), &mut statistics);
                merged.add(self.row_of(&dummy), 0, data.weights[data.rows.len() - 1], &statistics);
            }
            control.check()?;
        }
        let by_covariates = !shared && self.design.change_within(grid.step()) >= ALIKE;
        let circles = Circles::new(&self.scene, interaction, &self.sites);
        let sum_over = |blocks: &[(Grid, (usize, usize))]| {
            let (mut probe, mut merged) =
                (Probe { interaction, buckets: &buckets, room: Vec::new() }, Merged::default());
            let mut statistics = vec![0.0; size];
            for &block in blocks {
                let mut nodes = self.nodes(grid, block, circles.as_ref(), by_covariates);
                nodes.retain(|node| self.zone.holds(&self.window, node.at.0, node.at.1));
                for run in nodes.chunk_by(|node, next| node.run == next.run) {
                    let Node { at, cell: (column, line), row, .. } = run[0];
                    probe.each_mark(at, line * grid.nx + column, |_, mark, width, near| {
                        statistics.fill(0.0);
                        interaction.add_statistics(mark, near, &mut statistics);
                        let (class, mut areas) = (self.class_of(mark).0, [0.0; 2]);
                        for &Node { cell: (column, _), area, .. } in run {
                            areas[column % 2] += area * share((line * grid.nx + column, class));
                        }
                        for (side, area) in areas.into_iter().enumerate().filter(|at| at.1 > 0.0) {
                            let quarter = side + 2 * (line % 2);
                            merged.add(self.row_for(row, mark), quarter, width * area, &statistics);
                        }
                    });
                    control.check()?;
                }
            }
            Ok(merged.finish(size))
        };
        let blocks = self.blocks(grid);
        let parts: Vec<Quadrature> =
            blocks.par_chunks(blocks.len().div_ceil(32)).map(sum_over).collect::<Result<_>>()?;
        for part in parts {
            for (k, statistics) in part.statistics.chunks(size).enumerate() {
                merged.add(part.rows[k], part.groups[k], part.weights[k], statistics);
            }
        }
        Ok([data, merged.finish(size)])
    }
}
