//! Poisson processes with known intensities, and mixtures of them over a gamma distributed level.

use rand_distr::Gamma;

use super::{Intensity, Pattern, Placement, Simulator, Worker};
use crate::numerics::random::Stream;
use crate::{Control, Result};

pub struct PoissonSimulator {
    pub placement: Placement,
    /// Logs of factors on the trend, such as a posterior's. Replicates take them in turn.
    pub fields: Vec<Vec<f64>>,
    /// The shape of a random level of mean one.
    pub shape: Option<f64>,
    pub count: Option<usize>,
}

impl Simulator for PoissonSimulator {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let (factors, mut cumulative) = (vec![1.0; self.placement.masses().len()], Vec::new());
        self.placement.weigh(&factors, &mut cumulative);
        Box::new(PoissonWorker { simulator: self, level: 1.0, factors, cumulative })
    }
}

struct PoissonWorker<'a> {
    simulator: &'a PoissonSimulator,
    level: f64,
    factors: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Worker for PoissonWorker<'_> {
    fn draw(&mut self, index: usize, stream: &mut Stream, control: &Control) -> Result<Pattern> {
        let PoissonSimulator { placement, fields, shape, count } = self.simulator;
        if !fields.is_empty() {
            self.factors = fields[index % fields.len()].iter().map(|value| value.exp()).collect();
            placement.weigh(&self.factors, &mut self.cumulative);
        }
        let total = self.cumulative.last().copied().unwrap_or_default();
        let (seen, exposure) = count.map_or((0.0, 0.0), |n| (n as f64, total));
        let level = shape.and_then(|shape| Gamma::new(shape + seen, 1.0 / (shape + exposure)).ok());
        self.level = level.map_or(1.0, |law| stream.sample(&law));
        let count = count.map_or_else(|| stream.count(self.level * total), Ok)?;
        placement.scatter(&self.cumulative, Some(count), stream, control)
    }

    fn intensity(&mut self, _: &mut Stream, _: &Control) -> Result<Intensity> {
        Ok(self
            .simulator
            .placement
            .intensity(&self.factors.iter().map(|factor| self.level * factor).collect::<Vec<_>>()))
    }
}
