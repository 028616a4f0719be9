//! The field in periods after the last that was observed, drawn given each kept draw of a posterior.
//!
//! The field is Markov in time, so a draw's future depends on its parameters and on its components in
//! the last period alone.

use std::sync::Arc;

use rayon::prelude::*;

use crate::fields::{Covariance, Markov, Plan, Route, cell_variance};
use crate::geometry::Cells;
use crate::numerics::random::Stream;
use crate::numerics::simd::add_scaled;
use crate::{Control, Result, invalid};

pub struct Forecast {
    pub cells: Cells,
    pub route: Route,
    /// Each draw's covariance, and its components on the cells in the last period, end to end.
    pub covariances: Vec<Covariance>,
    pub latest: Vec<Vec<f64>>,
    /// The time of the last period, and then those of the later ones.
    pub times: Vec<f64>,
    /// The places among those times of the periods that are wanted.
    pub wanted: Vec<usize>,
    /// The number of futures for each draw.
    pub repeats: usize,
}

impl Forecast {
    /// For each period that is wanted and each future, the log of the field's factor in each cell.
    /// Futures run through the draws, and then repeat. Also gives the largest error in a correlation.
    pub fn log_factors(&self, seed: u64, control: &Control) -> Result<(Vec<Vec<Vec<f64>>>, f64)> {
        let (plans, count) = (self.plans(control)?, self.covariances.len());
        control.expect(count);
        let of_draw = |draw: usize| self.futures(draw, &plans, seed, control);
        let mut draws = (0..count).into_par_iter().map(of_draw).collect::<Result<Vec<_>>>()?;
        let error = draws.iter().map(|draw| draw.1).fold(0.0, f64::max);
        let mut periods = vec![Vec::new(); self.wanted.len()];
        for repeat in 0..self.repeats {
            for (futures, _) in &mut draws {
                let future = std::mem::take(&mut futures[repeat]);
                periods.iter_mut().zip(future).for_each(|(period, logs)| period.push(logs));
            }
        }
        Ok((periods, error))
    }

    /// For each component that changes in time, a plan that serves its widest draw.
    fn plans(&self, control: &Control) -> Result<Vec<Option<Plan>>> {
        let parts: Vec<_> = self.covariances.iter().map(Covariance::separable_parts).collect();
        let first = parts.first().ok_or_else(|| invalid!("The posterior kept no fields."))?;
        let of_part = |(k, part): (usize, &Covariance)| {
            let changes = part.terms().iter().any(|term| term.decay.is_some());
            let drawn = parts.iter().filter(|_| changes).map(|own| (own[k].range(1e-3), &own[k]));
            let plan =
                |(_, widest)| Plan::serving(widest, (&self.cells, self.route), 3e-4, control);
            drawn.max_by(|a, b| a.0.total_cmp(&b.0)).map(plan).transpose()
        };
        first.iter().enumerate().map(of_part).collect()
    }

    /// One draw's futures, each with the periods that are wanted. A future has a stream for each
    /// component, so that it does not depend on how far it goes.
    fn futures(
        &self,
        draw: usize,
        plans: &[Option<Plan>],
        seed: u64,
        control: &Control,
    ) -> Result<(Vec<Vec<Vec<f64>>>, f64)> {
        let covariance = &self.covariances[draw];
        let mean = -0.5 * cell_variance(covariance, &self.cells.grid);
        let mut futures = vec![vec![vec![mean; self.cells.len()]; self.wanted.len()]; self.repeats];
        let mut error = 0.0f64;
        let parts = covariance.separable_parts();
        let parts = parts.iter().zip(plans).zip(self.latest[draw].chunks(self.cells.len()));
        for (number, ((part, plan), latest)) in parts.enumerate() {
            let Some(plan) = plan else {
                futures.iter_mut().flatten().for_each(|period| add_scaled(period, 1.0, latest));
                continue;
            };
            let unit = plan.on_torus(&part.with_variance(1.0), control)?;
            error = error.max(unit.error);
            let markov = Markov::new(part, Arc::new(unit), &self.times);
            for (repeat, future) in futures.iter_mut().enumerate() {
                let index = ((number << 16) + repeat) as u64 * (1 << 32) + draw as u64;
                self.carry(&markov, latest, future, &mut Stream::new(seed, index));
            }
        }
        control.advance(1).map(|()| (futures, error))
    }

    /// Adds one component to each period of a future.
    fn carry(&self, markov: &Markov, latest: &[f64], future: &mut [Vec<f64>], stream: &mut Stream) {
        let mut field = latest.to_vec();
        let mut fresh = vec![0.0; markov.field.cells];
        let mut sample = markov.field.sampler();
        for t in 1..self.times.len() {
            if markov.innovations[t] > 0.0 {
                sample(stream, &mut fresh);
                field.iter_mut().for_each(|value| *value *= markov.correlations[t]);
                let is_whole = fresh.len() > field.len();
                let own = if is_whole { &self.cells.select(&fresh) } else { &fresh };
                add_scaled(&mut field, markov.innovations[t], own);
            }
            if let Some(k) = self.wanted.iter().position(|&wanted| wanted == t) {
                add_scaled(&mut future[k], 1.0, &field);
            }
        }
    }
}
