//! Poisson processes with known intensities: one for a model, or many for a posterior.

use super::{Placement, Simulator, Worker};
use crate::geometry::{Cells, Points};
use crate::numerics::random::Stream;
use crate::{Control, Result};

pub struct PoissonSimulator {
    placement: Placement,
    /// Logs of the factors on the trend. Replicates take these in turn.
    fields: Vec<Vec<f64>>,
    count: Option<usize>,
}

impl PoissonSimulator {
    pub fn new(placement: Placement, count: Option<usize>) -> Self {
        let flat = vec![0.0; placement.cells().len()];
        Self { placement, fields: vec![flat], count }
    }

    /// Replicate k has the trend times the exponential of field k, modulo the number of fields.
    pub fn with_fields(placement: Placement, fields: Vec<Vec<f64>>, count: Option<usize>) -> Self {
        Self { placement, fields, count }
    }
}

impl Simulator for PoissonSimulator {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(PoissonWorker {
            simulator: self,
            field: None,
            factors: Vec::new(),
            cumulative: Vec::new(),
        })
    }

    fn cells(&self) -> &Cells {
        self.placement.cells()
    }
}

struct PoissonWorker<'a> {
    simulator: &'a PoissonSimulator,
    field: Option<usize>,
    factors: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Worker for PoissonWorker<'_> {
    fn draw(&mut self, index: usize, stream: &mut Stream, control: &Control) -> Result<Points> {
        let PoissonSimulator { placement, fields, count } = self.simulator;
        let field = index % fields.len();
        if self.field.replace(field) != Some(field) {
            self.factors = fields[field].iter().map(|value| value.exp()).collect();
            placement.weigh(&self.factors, &mut self.cumulative);
        }
        placement.scatter(&self.cumulative, *count, stream, control)
    }

    fn intensity(&mut self, _: &mut Stream, _: &Control) -> Result<Vec<f64>> {
        Ok(self.simulator.placement.intensity(&self.factors))
    }
}
