//! A chain for a whole [`Hierarchy`], which moves the field, the trend and the parameters in turn.
//!
//! Holding the field's noise while the parameters move suits sparse data, and holding the field
//! suits informative data. Each frequency is of one kind or the other, so what is held is the noise
//! times the root of its approximate posterior precision (Christensen, Roberts and Sköld, 2006). A
//! second walk holds the field just where it is observed; see [`Surrogate`].

use super::surrogate::Surrogate;
use super::trend_move::Reference;
use super::{Hierarchy, Point, Sampler, Setting};
use crate::fields::{Basis, Plan};
use crate::models::Link;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot, ln, sum};
use crate::sampling::{Counts, Map, StepSize, Transition, Walk, acceptance, noise_at_mode};
use crate::{Control, Result, invalid, vectorised};

/// Steps of each random walk in a sweep, for each parameter.
const WALKS: [usize; 2] = [2, 4];

/// Rescales the noise as its normals' information goes from `before` to `after`, and returns the
/// log of the Jacobian.
pub(super) fn partly_held(noise: &mut [f64], mut before: Vec<f64>, after: &[f64]) -> f64 {
    vectorised!({
        for ((gain, after), noise) in before.iter_mut().zip(after).zip(noise) {
            let shrink = ((1.0 + *gain) / (1.0 + after)).sqrt();
            (*noise, *gain) = (*noise * shrink, ln(shrink));
        }
        sum(&before)
    })
}

pub struct Hybrid<'a> {
    model: &'a Hierarchy,
    plan: Option<Plan<'a>>,
    sampler: Sampler,
    pub(super) setting: Setting,
    pub(super) point: Point,
    pub(super) reference: Reference,
    /// The sum of the factors since the reference was last set, and the number of sweeps in all.
    seen: (Vec<f64>, f64),
    sweeps: usize,
    pub(super) field_step: StepSize,
    trend_step: StepSize,
    walks: Vec<Walk>,
    surrogate: Option<Surrogate>,
}

impl<'a> Hybrid<'a> {
    pub fn new(
        model: &'a Hierarchy,
        mut plan: Option<Plan<'a>>,
        sampler: Sampler,
        position: Vec<f64>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Self> {
        let refusal = || {
            invalid!(
                "The chain has no valid start. Check that the priors allow values that suit the pattern."
            )
        };
        let setting = model.setting(position, &mut plan, control)?.ok_or_else(refusal)?;
        let mut point = model.point(model.start.clone(), &setting);
        point.values = vec![0.0; model.cells.len()];
        if let Some(field) = &setting.field {
            let mut map = Map::new(field);
            point.noise = vec![0.0; field.amplitude.len()];
            if let Link::Exponential { mean } = setting.link {
                let exposure = point.exposure.masses.iter().map(|mass| mass * mean.exp()).collect();
                let counts =
                    Counts { observed: model.counts.clone(), exposure, truncation: f64::INFINITY };
                point.noise = noise_at_mode(field, &counts, 1e-5, control)?;
            } else {
                stream.fill_normal(&mut point.noise);
            }
            point.values = map.forward(&point.noise);
        }
        if !model.log_density(&point, &setting).is_finite() {
            return Err(refusal());
        }
        let hamiltonian = sampler == Sampler::Hamiltonian;
        let reference = Reference::new(
            model,
            &point.exposure,
            &model.factors(&point, &setting),
            &setting,
            hamiltonian,
            control,
        )?;
        // With other links the intercept trades off against the field's size, so it walks too.
        let dimension = setting.position.len()
            + usize::from(model.intercept && !matches!(setting.link, Link::Exponential { .. }));
        let walks =
            vec![
                Walk::new(dimension, 0.1);
                if dimension == 0 { 0 } else { 1 + usize::from(plan.is_some() && hamiltonian) }
            ];
        let field_step = sampler.adapter();
        let (seen, trend_step) =
            ((vec![0.0; model.cells.len()], 0.0), StepSize::new(0.5, 1.0, 0.574));
        Ok(Self {
            model,
            plan,
            sampler,
            setting,
            point,
            reference,
            seen,
            sweeps: 0,
            field_step,
            trend_step,
            walks,
            surrogate: None,
        })
    }

    fn move_field(
        &mut self,
        step: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let Some(field) = &self.setting.field else {
            return Ok(Transition { acceptance: 1.0, gradients: 0 });
        };
        let truncation = self.sampler.truncation(&self.model.counts);
        let likelihood = self.model.likelihood(&self.point, &self.setting, truncation);
        let gains = field.gains(self.model.weakest(&self.reference.precision));
        let mut chain = self.sampler.chain(field, &gains, &likelihood);
        chain.jump_to(&self.point.noise);
        let transition = chain.advance(step, stream, control)?;
        let (noise, values) = (chain.noise(), chain.field().to_vec());
        drop(chain);
        (self.point.noise, self.point.values) = (noise, values);
        Ok(transition)
    }

    /// The information that the parameters' moves ascribe to each of the field's normals.
    fn gains(&self, point: &Point, setting: &Setting) -> Vec<f64> {
        let (Some(field), Some(torus)) = (&setting.field, self.plan.as_ref().and_then(Plan::torus))
        else {
            return Vec::new();
        };
        let information = match setting.link {
            Link::Square if self.sampler == Sampler::Hamiltonian => {
                4.0 * sum(&point.exposure.masses)
            }
            _ => sum(&self.reference.precision),
        };
        // Most of the torus is unobserved. Half its mean information loses the least.
        field.gains(0.5 * information / (torus.0 * torus.1) as f64)
    }

    /// A point carried from the current setting to another, with the log of the Jacobian of doing
    /// so.
    pub(super) fn carried(
        &self,
        start: &Point,
        to: &Setting,
        shift: f64,
        holds_field: bool,
    ) -> (Point, f64) {
        let from = &self.setting;
        let mut point = self.model.shifted(start, from, to, shift + to.log_norm - from.log_norm);
        (point.noise, point.values) = (start.noise.clone(), start.values.clone());
        let (Some(old), Some(new)) = (&from.field, &to.field) else { return (point, 0.0) };
        if let (true, Basis::Dense(before), Basis::Dense(after)) =
            (holds_field, &old.basis, &new.basis)
        {
            let shrink = if matches!(to.link, Link::Square) { (-0.5 * shift).exp() } else { 1.0 };
            point.values.iter_mut().for_each(|value| *value *= shrink);
            point.noise = after
                .solve_lower(&point.values)
                .into_iter()
                .map(|value| value / new.amplitude[0])
                .collect();
            let ratio = shrink * old.amplitude[0] / new.amplitude[0];
            return (
                point,
                (0..old.cells).map(|k| (ratio * before.at(k, k) / after.at(k, k)).ln()).sum(),
            );
        }
        let (before, after) = (self.gains(start, from), self.gains(&point, to));
        let jacobian = partly_held(&mut point.noise, before, &after);
        point.values = Map::new(new).forward(&point.noise);
        (point, jacobian)
    }

    /// The first walk holds each frequency in part. The second holds the field where it is
    /// observed.
    fn move_parameters(
        &mut self,
        which: usize,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (model, hamiltonian) = (self.model, self.sampler == Sampler::Hamiltonian);
        let held = match (&mut self.surrogate, &self.setting.field) {
            (Some(surrogate), Some(field)) if which == 1 => {
                surrogate.hold(field, &self.point.noise, stream)
            }
            _ => None,
        };
        // Given surrogate data, their density takes the place of the noise's.
        let instead = |point: &Point, density: f64| density + 0.5 * dot(&point.noise, &point.noise);
        let mut level = model.log_density(&self.point, &self.setting)
            + held.as_ref().map_or(0.0, |held| instead(&self.point, held.1));
        // More variance at fine scales raises the total, so the intercept moves to keep that as it
        // is.

        let levelled = hamiltonian
            && model.intercept
            && model.has_field()
            && matches!(self.setting.link, Link::Exponential { .. });
        let wanted = model.total(&self.point, &self.setting);
        for _ in 0..if hamiltonian { WALKS[which] * self.walks[which].dimension() } else { 1 } {
            let (step, mut position) =
                (self.walks[which].propose(stream), self.setting.position.clone());
            add_scaled(&mut position, 1.0, &step);
            let (shift, mut log_ratio) =
                (step.get(position.len()).copied().unwrap_or_default(), f64::NEG_INFINITY);
            if let Some(setting) = model.setting(position, &mut self.plan, control)? {
                let (mut point, jacobian, extra) =
                    match (&held, &mut self.surrogate, &setting.field) {
                        (Some((held, _)), Some(surrogate), Some(field)) => {
                            let Some((noise, density)) = surrogate.carry(held, field) else {
                                continue;
                            };
                            let trend = model.shifted(
                                &self.point,
                                &self.setting,
                                &setting,
                                shift + setting.log_norm - self.setting.log_norm,
                            );
                            let point =
                                Point { values: Map::new(field).forward(&noise), noise, ..trend };
                            let extra = instead(&point, density);
                            (point, 0.0, extra)
                        }
                        _ => {
                            let (point, jacobian) =
                                self.carried(&self.point, &setting, shift, which == 1);
                            (point, jacobian, 0.0)
                        }
                    };
                if levelled {
                    model.level_to(&mut point, &setting, wanted);
                }
                let density = model.log_density(&point, &setting) + extra;
                log_ratio = density + jacobian - level;
                if stream.accepts(log_ratio) {
                    (self.point, self.setting, level) = (point, setting, density);
                }
            }
            if adapt {
                self.walks[which].learn(acceptance(log_ratio));
            }
        }
        Ok(())
    }

    /// Moves the field alone.
    pub fn sweep_field(
        &mut self,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let transition = self.move_field(
            if adapt { self.field_step.trial() } else { self.field_step.settled() },
            stream,
            control,
        )?;
        if adapt {
            self.field_step.learn(transition.acceptance);
            self.sweeps += 1;
            add_scaled(&mut self.seen.0, 1.0, &self.model.factors(&self.point, &self.setting));
            self.seen.1 += 1.0;
            if self.sweeps >= 8 && self.sweeps.is_power_of_two() {
                let (sums, count) =
                    std::mem::replace(&mut self.seen, (vec![0.0; self.model.cells.len()], 0.0));
                let factors: Vec<f64> = sums.into_iter().map(|sum| sum / count).collect();
                self.reference = Reference::new(
                    self.model,
                    &self.point.exposure,
                    &factors,
                    &self.setting,
                    self.sampler == Sampler::Hamiltonian,
                    control,
                )?;
                let torus = self.plan.as_ref().and_then(Plan::torus);
                self.surrogate = torus.and_then(|torus| {
                    Surrogate::new(&self.model.cells, &self.reference.precision, torus)
                });
            }
        }
        Ok(transition)
    }

    /// Moves everything once, and with `adapt` tunes each move.
    pub fn sweep(
        &mut self,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let transition = self.sweep_field(adapt, stream, control)?;
        // The mode is far smoother than a draw, and would mislead the parameters.
        if adapt && self.sweeps < 8 {
            return Ok(transition);
        }
        if !self.point.coefficients.is_empty() {
            let lines = self.reference.lines(self.model, &self.setting, control)?;
            for _ in 0..2 {
                let reach = if adapt { self.trend_step.trial() } else { self.trend_step.settled() };
                let accepted =
                    lines.advance(self.model, &mut self.point, &self.setting, reach, stream);
                if adapt {
                    self.trend_step.learn(accepted);
                }
            }
        }
        (0..self.walks.len())
            .try_for_each(|which| self.move_parameters(which, adapt, stream, control))?;
        Ok(transition)
    }
}
