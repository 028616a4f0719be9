//! The posterior of a Neyman-Scott or shot-noise G Cox process (Møller and Waagepetersen, 2002,
//! sections 7.1 and 7.3).
//!
//! The state is a partition of the points into clusters, each with a centre anywhere in the plane.
//! The weights are integrated out, and so are the centres that own no point: given the state, those
//! are again a Poisson process. So nothing is truncated, for any alpha.

mod birth_death;
mod canvas;
mod chain;
mod conditional;
mod envelope;
mod given;
mod map;
mod parameter_moves;
mod partition;
mod reallocation;
mod rescaling;
mod split_merge;
#[cfg(test)]
mod three_points;

use std::sync::Arc;

use canvas::SliverSets;
use chain::CentresChain;
pub use given::CentreTrend;
use given::Given;

use super::{Parameter, Run, Schedule, Trend};
use crate::geometry::{SortedPoints, Surface, Window};
use crate::kernels::{Kernel, Ladder};
use crate::models::Description;
use crate::{Control, Result};

pub struct ClusterPosterior {
    /// The model in its constructor's parameters, with starting values for the free ones.
    pub description: Description,
    pub free: Vec<Parameter>,
    /// Whether the free parameters set the level of the intensity.
    pub tied: bool,
    pub trend: Trend,
    pub centres: Option<CentreTrend>,
    pub data: SortedPoints,
    pub window: Window,
    /// The region to map, unless the parameters alone are wanted.
    pub region: Option<Window>,
    /// Whether the centres that own no point are few enough to be listed.
    pub lists_barren: bool,
}

impl ClusterPosterior {
    /// Runs the chains. A draw's map is the log of the intensity over the trend's reference.
    pub fn sample(&self, schedule: &Schedule, control: &Control) -> Result<Run> {
        let kernel = Kernel::new(&self.description.form, &self.description.parameters)?;
        let cells = &self.trend.cells;
        let slivers = self.region.as_ref().and_then(|region| SliverSets::new(cells, region));
        let (design, first) = (&self.trend.design, self.trend.state(self.trend.start.clone()));
        let values = design.on_elements(first.exposure());
        let typical = Surface { partition: design.partition.clone(), values };
        let ladder = Ladder::new(self.window.clone(), typical, kernel);
        let slopes = self.slopes(self.first_slopes(), Arc::new(ladder));
        let position = Parameter::start(&self.free, &self.description)?;
        schedule.run(cells.len(), control, |stream| {
            let start = Parameter::scattered(&self.free, &position, 0.2, stream);
            let given = self.with_law(&start, Given::new(slopes.clone(), self.kernel(&start)?));
            CentresChain::new(self, slivers.as_ref(), (start, given), stream, control)
        })
    }
}
