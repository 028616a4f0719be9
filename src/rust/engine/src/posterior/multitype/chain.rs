//! The state of a chain for several types, and the order of its moves.

use super::Multitype;
use crate::fields::{Field, Latent, Plan};
use crate::numerics::random::Stream;
use crate::numerics::simd::add_scaled;
use crate::posterior::{Free, Hierarchy, Point, Sampler, Setting};
use crate::sampling::{Counts, Map, Slice, StepSize, Transition, Walk, noise_at_mode};
use crate::{Control, Result};

/// One type's trend and field, and their log density without that of the latent fields.
#[derive(Clone)]
pub struct TypeState {
    pub point: Point,
    pub setting: Setting,
    pub density: f64,
}

impl TypeState {
    pub fn new(model: &Hierarchy, point: Point, setting: Setting) -> Self {
        Self { density: model.log_density(&point, &setting), point, setting }
    }

    /// The same trend with another field, whose variance is larger by `added`. A free intercept
    /// follows, so that the field's mean stays as it is.
    pub fn with_field(&self, model: &Hierarchy, values: Vec<f64>, added: f64) -> (Point, Setting) {
        let setting = Setting::exponential(2.0 * self.setting.log_norm + added);
        let point = model.shifted(&self.point, &self.setting, &setting, 0.5 * added);
        (Point { values, ..point }, setting)
    }
}

pub struct TypesChain<'a> {
    pub(super) model: &'a Multitype,
    pub(super) plan: Plan<'a>,
    pub(super) sampler: Sampler,
    pub position: Vec<f64>,
    pub types: Vec<TypeState>,
    pub(super) latents: Vec<Latent>,
    pub(super) variances: Vec<f64>,
    pub(super) noise: Vec<Vec<f64>>,
    /// The expected count of each type in each cell, which is fixed once warm-up ends, and the sum
    /// of such counts since it was last set.
    expected: Vec<Vec<f64>>,
    seen: (Vec<Vec<f64>>, f64),
    sweeps: usize,

    pub field_step: StepSize,
    pub(super) slices: Vec<Slice>,
    pub(super) walks: Vec<[Walk; 2]>,
}

impl<'a> TypesChain<'a> {
    pub fn new(
        model: &'a Multitype,
        mut plan: Plan<'a>,
        sampler: Sampler,
        position: Vec<f64>,
        control: &Control,
    ) -> Result<Self> {
        let multivariate = model.model(&position)?;
        let state = |(model, variance): (&Hierarchy, f64)| {
            let setting = Setting::exponential(variance);
            TypeState { point: model.point(model.start.clone(), &setting), setting, density: 0.0 }
        };
        let mut chain = Self {
            types: model.types.iter().zip(multivariate.variances()).map(state).collect(),
            latents: multivariate.latents(&mut plan, control)?,
            variances: multivariate.parts.iter().map(|part| part.variance).collect(),
            noise: Vec::new(),
            expected: Vec::new(),
            seen: (vec![vec![0.0; model.types[0].cells.len()]; model.types.len()], 0.0),
            sweeps: 0,

            field_step: sampler.adapter(),
            slices: Vec::new(),
            walks: Vec::new(),
            model,
            plan,
            sampler,
            position,
        };
        chain.walks = (0..chain.latents.len()).map(|l| chain.new_walks(l)).collect();
        let field = Field::mixed(chain.latents.clone());
        let noise = noise_at_mode(&field, &chain.counts(), 1e-5, control)?;
        chain.set_field(&noise, &Map::new(&field).forward(&noise));
        chain.observe();
        chain.refer();
        Ok(chain)
    }

    pub fn error(&self) -> f64 {
        self.latents.iter().map(|latent| latent.field.error).fold(0.0, f64::max)
    }

    fn counts(&self) -> Counts {
        let exposure = self.types.iter().flat_map(|state| {
            let factor = (-state.setting.log_norm).exp();
            state.point.exposure.masses.iter().map(move |mass| mass * factor)
        });
        let observed: Vec<f64> = self.model.types.iter().flat_map(|t| t.counts.clone()).collect();
        let truncation = self.sampler.truncation(&observed);
        Counts { observed, exposure: exposure.collect(), truncation }
    }

    fn set_field(&mut self, noise: &[f64], values: &[f64]) {
        self.noise = noise.chunks(noise.len() / self.latents.len()).map(<[f64]>::to_vec).collect();
        let values = values.chunks(values.len() / self.types.len());
        for ((state, model), values) in self.types.iter_mut().zip(&self.model.types).zip(values) {
            state.point.values = values.to_vec();
            state.density = model.log_density(&state.point, &state.setting);
        }
    }

    fn observe(&mut self) {
        for ((sums, state), model) in self.seen.0.iter_mut().zip(&self.types).zip(&self.model.types)
        {
            let factors = model.factors(&state.point, &state.setting);
            let expected = factors.iter().zip(&state.point.exposure.masses).map(|(a, b)| a * b);
            sums.iter_mut().zip(expected).for_each(|(sum, value)| *sum += value);
        }
        self.seen.1 += 1.0;
    }

    /// Sets the Gaussian approximation to the likelihood from the sweeps since it was last set.
    fn refer(&mut self) {
        let count = std::mem::take(&mut self.seen.1);
        let mean =
            |sums: &mut Vec<f64>| sums.iter_mut().map(|sum| std::mem::take(sum) / count).collect();
        self.expected = self.seen.0.iter_mut().map(mean).collect();
    }

    /// The information in each cell about a field with the given loadings.
    pub(super) fn precision(&self, loadings: &[f64]) -> Vec<f64> {
        let mut precision = vec![0.0; self.expected[0].len()];
        let types = loadings.iter().zip(&self.expected);
        types.for_each(|(a, expected)| add_scaled(&mut precision, a * a, expected));
        precision
    }

    pub(super) fn log_prior(&self, position: &[f64]) -> f64 {
        Free::log_prior(&self.model.free, position)
    }

    /// The log density of all but the latent fields' noise.
    pub(super) fn log_density(&self) -> f64 {
        self.types.iter().map(|state| state.density).sum::<f64>() + self.log_prior(&self.position)
    }

    fn move_fields(
        &mut self,
        step: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let (field, counts) = (Field::mixed(self.latents.clone()), self.counts());
        let gains = |latent: &Latent| {
            latent.field.gains(self.model.types[0].weakest(&self.precision(&latent.loadings)))
        };
        let gains: Vec<f64> = self.latents.iter().flat_map(gains).collect();
        let mut chain = self.sampler.chain(&field, &gains, &counts);
        chain.jump_to(&self.noise.concat());
        let transition = chain.advance(step, stream, control)?;
        self.set_field(&chain.noise(), chain.field());
        Ok(transition)
    }

    /// Moves everything once, and with `adapt` tunes each move.
    pub fn sweep(
        &mut self,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let step = if adapt { self.field_step.trial() } else { self.field_step.settled() };
        let transition = self.move_fields(step, stream, control)?;
        if adapt {
            self.field_step.learn(transition.acceptance);
            self.observe();
            self.sweeps += 1;
            // The mode is far smoother than a draw, and would mislead the parameters.
            if self.sweeps < 8 {
                return Ok(transition);
            }
            if self.sweeps.is_power_of_two() {
                self.refer();
            }
        }
        self.move_along_lines(adapt, stream, control)?;
        (0..self.latents.len())
            .try_for_each(|l| self.move_covariance(l, adapt, stream, control))?;
        Ok(transition)
    }
}
