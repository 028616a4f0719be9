//! The posterior of a log Gaussian Cox process with several types of point.
//!
//! Given the fields, each type is a Poisson process with a [`Hierarchy`] of its own. The latent
//! fields share one torus, and move together as in the case of one type.

mod chain;
mod covariance_move;
mod line_move;

use chain::TypesChain;

use super::full_bayes::{PILOT, scattered};
use super::{ChainRecord, Free, Hierarchy, Histograms, Sampler, Schedule, Tuning};
use crate::fields::{Plan, TOLERANCE};
use crate::models::{Description, Multivariate};
use crate::numerics::random::Stream;
use crate::{Control, Result};

pub struct Multitype {
    /// The model, with starting values for its free parameters.
    pub description: Description,
    pub free: Vec<Free>,
    pub types: Vec<Hierarchy>,
}

impl Multitype {
    fn model(&self, position: &[f64]) -> Result<Multivariate> {
        Free::described(&self.free, &self.description, position).multivariate()
    }

    /// The place among the free parameters of a type's loading on a latent field.
    fn loading(&self, row: usize, latent: usize) -> Option<usize> {
        let name = format!("loadings[{},{}]", row + 1, latent + 1);
        self.free.iter().position(|free| free.name == name)
    }

    /// The places of the free parameters of a latent field's covariance.
    fn own_parameters(&self, latent: usize) -> Vec<usize> {
        let number = (latent + 1).to_string();
        let is_own =
            |k: &usize| self.free[*k].name.trim_start_matches(char::is_alphabetic) == number;
        (0..self.free.len()).filter(is_own).collect()
    }

    /// A torus that serves the scales that the chains will visit, and a position among them.
    fn plan(&self, seed: u64, control: &Control) -> Result<(Plan<'_>, Vec<f64>)> {
        let (cells, start) = (&self.types[0].cells, Free::start(&self.free, &self.description)?);
        let is_scale = |free: &Free| free.name.starts_with("scale");
        let moves = self.free.iter().any(is_scale);
        let widened = |position: &[f64]| {
            let wider = |(free, &at): (&Free, &f64)| {
                if is_scale(free) { (at + 0.3).min(free.prior.upper.ln()) } else { at }
            };
            let position: Vec<f64> = self.free.iter().zip(position).map(wider).collect();
            let tolerance = if moves { 100.0 * TOLERANCE } else { TOLERANCE };
            self.model(&position)?.plan(cells, Plan::limit(cells), tolerance, control)
        };
        if !moves {
            return Ok((widened(&start)?, start));
        }
        let stream = &mut Stream::new(seed, u64::MAX);
        let mut pilot =
            TypesChain::new(self, widened(&start)?, Sampler::Hamiltonian, start, control)?;
        let mut largest = vec![f64::MIN; self.free.len()];
        for sweep in 0..PILOT {
            pilot.sweep(true, stream, control)?;
            for (largest, &at) in largest.iter_mut().zip(&pilot.position) {
                *largest = if 3 * sweep < PILOT { at } else { largest.max(at) };
            }
        }
        Ok((widened(&largest)?, pilot.position))
    }

    /// Runs the chains. A draw's map is each type's as in [`Hierarchy::sample`], and then the log
    /// of each type's share of the intensity. Its parameters are, for each type, its coefficients,
    /// derived intercept and trend's total; then the free parameters and the error of the
    /// correlations.
    pub fn sample(
        &self,
        sampler: Sampler,
        reference: &[f64],
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Vec<ChainRecord>, Histograms)> {
        let (plan, position) = self.plan(schedule.seed, control)?;
        let cells = self.types[0].cells.len();
        schedule.run(2 * reference.len(), control, |recorder, stream| {
            let start = scattered(&self.free, &position, 0.1, stream);
            let mut chain = TypesChain::new(self, plan.clone(), sampler, start, control)?;
            schedule.warm_up(control, || chain.sweep(true, stream, control))?;
            let mut tuning = Tuning { step: chain.field_step.settled(), ..Tuning::default() };
            for _ in 0..schedule.draws {
                schedule.step(&mut tuning, control, || chain.sweep(false, stream, control))?;
                let (mut logs, mut masses) = (Vec::new(), Vec::new());
                let references = reference.chunks(cells);
                for ((model, state), reference) in
                    self.types.iter().zip(&chain.types).zip(references)
                {
                    let map = model.mapped(&state.point, &state.setting, reference);
                    logs.extend(map.0);
                    masses.extend(map.1);
                    recorder.note(state.point.reported());
                }
                logs.extend(log_shares(&logs, reference, cells));
                recorder.add(&logs, &masses);
                recorder.note(Free::values(&self.free, &chain.position).chain([chain.error()]));
            }
            Ok(tuning)
        })
    }
}

fn log_shares(logs: &[f64], reference: &[f64], cells: usize) -> Vec<f64> {
    let intensities: Vec<f64> =
        logs.iter().zip(reference).map(|(log, level)| (level * log.exp()).max(1e-300)).collect();
    let totals: Vec<f64> =
        (0..cells).map(|k| intensities[k..].iter().step_by(cells).sum()).collect();
    intensities.iter().zip(totals.iter().cycle()).map(|(part, total)| (part / total).ln()).collect()
}
