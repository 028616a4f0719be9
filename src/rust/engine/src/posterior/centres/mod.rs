//! The posterior of a Neyman-Scott or shot-noise G Cox process (Møller and Waagepetersen, 2002,
//! sections 7.1 and 7.3).
//!
//! The state is a partition of the points into clusters, each with a centre anywhere in the plane.
//! The weights are integrated out, and so are the centres that own no point: given the state, those
//! are again a Poisson process. So nothing is truncated, for any alpha.

mod birth_death;
mod canvas;
mod chain;
mod map;
mod partition;
mod rescaling;
mod split_merge;

use std::sync::Arc;

use canvas::Slivers;
use chain::CentresChain;

use super::full_bayes::scattered;
use super::{ChainRecord, Free, Hierarchy, Histograms, Schedule, Tuning};
use crate::geometry::{SortedPoints, Window};
use crate::kernels::{Kernel, Ladder};
use crate::models::Description;
use crate::{Control, Result};

pub struct ClusterPosterior {
    /// The model in its constructor's parameters, with starting values for the free ones.
    pub description: Description,
    pub free: Vec<Free>,
    /// Whether the free parameters set the level of the intensity.
    pub tied: bool,
    pub trend: Hierarchy,
    pub data: SortedPoints,
    pub window: Window,
    /// The region to map, unless the parameters alone are wanted.
    pub region: Option<Window>,
    /// Whether the centres that own no point are few enough to be listed.
    pub lists_barren: bool,
}

impl ClusterPosterior {
    /// Runs the chains. A draw's parameters are as in [`Hierarchy::sample`], except that the last
    /// four are the numbers of clusters and of listed centres in the region, the variance that the
    /// map leaves out, and the [`Ladder::coarseness`].
    pub fn sample(
        &self,
        reference: &[f64],
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Vec<ChainRecord>, Histograms)> {
        let kernel = Kernel::new(&self.description.form, &self.description.parameters)?;
        let cells = &self.trend.cells;
        let slivers = self.region.as_ref().and_then(|region| Slivers::new(cells, region, &kernel));
        let ladder = Ladder::new(self.window.clone(), self.trend.trend.partition.clone(), kernel);
        let trend = Arc::new(self.shaped(self.trend.start.clone(), Arc::new(ladder)));
        let position = Free::start(&self.free, &self.description)?;
        schedule.run(reference.len(), control, |recorder, stream| {
            let start = scattered(&self.free, &position, 0.2, stream);
            let mut chain = CentresChain::new(self, trend.clone(), start, stream, control)?;
            schedule.warm_up(control, || chain.sweep(true, stream, control))?;
            let mut tuning = Tuning::default();
            for _ in 0..schedule.draws {
                schedule.step(&mut tuning, control, || chain.sweep(false, stream, control))?;
                recorder.note(chain.reported().into_iter());
                let mapped = match &self.region {
                    Some(region) => chain.record_map(
                        (region, slivers.as_ref()),
                        reference,
                        recorder,
                        stream,
                        control,
                    )?,
                    None => [0.0; 2],
                };
                let coarseness = chain.trend.coverage.ladder.coarseness(&chain.given.kernel);
                recorder.note(
                    [chain.partition.clusters.len() as f64, mapped[0], mapped[1], coarseness]
                        .into_iter(),
                );
            }
            Ok(tuning)
        })
    }
}
