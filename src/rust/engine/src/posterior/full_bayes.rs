//! Runs the chains of a [`Hierarchy`], on a torus that suits the scales that they visit.

use super::hybrid::Hybrid;
use super::{ChainRecord, Free, Hierarchy, Histograms, Sampler, Schedule, Tuning};
use crate::fields::{Plan, Route, TOLERANCE};
use crate::numerics::random::Stream;
use crate::{Control, Result};

/// Sweeps of the pilot chain that finds how large a torus the scales need.
pub(super) const PILOT: usize = 60;

/// A start for one chain: normal steps from `position`, wherever the priors allow them.
pub(super) fn scattered(
    free: &[Free],
    position: &[f64],
    spread: f64,
    stream: &mut Stream,
) -> Vec<f64> {
    let mut start = position.to_vec();
    for (at, free) in start.iter_mut().zip(free) {
        let moved = Some(*at + spread * stream.normal());
        *at = moved.filter(|&moved| free.prior.log_density(moved).is_finite()).unwrap_or(*at);
    }
    start
}

impl Hierarchy {
    /// A plan that serves the covariances that the chains will visit, and a position among them.
    pub fn plan(
        &self,
        route: Route,
        seed: u64,
        control: &Control,
    ) -> Result<(Option<Plan<'_>>, Vec<f64>)> {
        let start = self.first_position()?;
        if !self.has_field() {
            return Ok((None, start));
        }
        let plan = |position: &[f64], tolerance: f64| {
            Plan::new(
                &self.described(position).covariance()?,
                &self.cells,
                route,
                tolerance,
                control,
            )
        };
        let Some(k) = self.free.iter().position(|free| free.name == "scale") else {
            return Ok((Some(plan(&start, TOLERANCE)?), start));
        };
        let widened = |position: &[f64], largest: f64| {
            let mut position = position.to_vec();
            position[k] = (largest + 0.5).min(self.free[k].prior.upper.ln());
            plan(&position, 100.0 * TOLERANCE)
        };
        let first = widened(&start, start[k])?;
        if first.torus().is_none() {
            return Ok((Some(first), start));
        }
        let stream = &mut Stream::new(seed, u64::MAX);
        let (mut pilot, mut largest) = (
            Hybrid::new(self, Some(first), Sampler::Hamiltonian, start, stream, control)?,
            f64::MIN,
        );
        for sweep in 0..PILOT {
            pilot.sweep(true, stream, control)?;
            largest =
                if 3 * sweep < PILOT { largest } else { largest.max(pilot.setting.position[k]) };
        }
        Ok((Some(widened(&pilot.setting.position, largest)?), pilot.setting.position))
    }

    /// Runs the chains. Each draw's map is the log of the intensity over the cells' `reference`
    /// one. Its parameters are the coefficients, the derived intercept, the trend's total, the free
    /// parameters and the error of the field's correlations.
    pub fn sample(
        &self,
        sampler: Sampler,
        route: Route,
        reference: &[f64],
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Vec<ChainRecord>, Histograms, Option<Route>)> {
        let (plan, position) = self.plan(route, schedule.seed, control)?;
        let used =
            plan.as_ref().map(|plan| plan.torus().map_or(Route::Cholesky, |_| Route::Circulant));
        let (chains, histograms) =
            schedule.run(self.cells.len(), control, |recorder, stream| {
                let start = scattered(&self.free, &position, 0.3, stream);
                let mut chain = Hybrid::new(self, plan.clone(), sampler, start, stream, control)?;
                schedule.warm_up(control, || chain.sweep(true, stream, control))?;
                let mut tuning = Tuning { step: chain.field_step.settled(), ..Tuning::default() };
                for _ in 0..schedule.draws {
                    schedule.step(&mut tuning, control, || chain.sweep(false, stream, control))?;
                    let Hybrid { point, setting, .. } = &chain;
                    let (logs, masses) = self.mapped(point, setting, reference);
                    recorder.add(&logs, &masses);
                    let values = Free::values(&self.free, &setting.position);
                    let error = setting.field.as_ref().map_or(0.0, |field| field.error);
                    recorder.note(point.reported().chain(values).chain([error]));
                }
                Ok(tuning)
            })?;
        Ok((chains, histograms, used))
    }
}
