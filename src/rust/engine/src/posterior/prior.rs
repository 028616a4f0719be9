//! Prior densities, up to their constants.

use super::Recorder;
use crate::Result;
use crate::models::Description;
use crate::numerics::random::Stream;

/// What a parameter does, which decides the moves and the work that a change in it needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// It sets how strong or how many things are: a variance, a loading, a level or a weight.
    Size,
    /// It sets the distance over which a covariance or a kernel falls.
    Range,
    /// It sets the form of one.
    Shape,
}

/// A parameter outside the trend that is to be sampled.
#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    pub prior: Prior,
}

impl Parameter {
    /// The position of the chain at a model's own values.
    pub fn start(free: &[Self], model: &Description) -> Result<Vec<f64>> {
        let position =
            |free: &Self| model.parameters.get(&free.name).map(|value| free.prior.position(value));
        free.iter().map(position).collect()
    }

    pub fn log_prior(free: &[Self], position: &[f64]) -> f64 {
        free.iter().zip(position).map(|(free, &at)| free.prior.log_density(at)).sum()
    }

    fn values(free: &[Self], position: &[f64]) -> impl Iterator<Item = f64> {
        free.iter().zip(position).map(|(free, &at)| free.prior.value(at))
    }

    /// Records the values at a position.
    pub fn note(free: &[Self], position: &[f64], recorder: &mut Recorder) {
        free.iter()
            .zip(position)
            .for_each(|(free, &at)| recorder.note(&free.name, free.prior.value(at)));
    }

    /// A start for one chain: normal steps from `position`, wherever the priors allow them.
    pub fn scattered(
        free: &[Self],
        position: &[f64],
        spread: f64,
        stream: &mut Stream,
    ) -> Vec<f64> {
        let mut start = position.to_vec();
        for (at, free) in start.iter_mut().zip(free) {
            let moved = *at + spread * stream.normal();
            if free.prior.log_density(moved).is_finite() {
                *at = moved;
            }
        }
        start
    }

    /// The model at a position.
    pub fn described(free: &[Self], model: &Description, position: &[f64]) -> Description {
        let mut model = model.clone();
        let values = free.iter().zip(Self::values(free, position));
        values.for_each(|(free, value)| model.parameters.set(&free.name, value));
        model
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Law {
    Flat,
    Normal {
        mean: f64,
        sd: f64,
    },
    LogNormal {
        mean: f64,
        sd: f64,
    },
    LogUniform,
    /// A normal density of the chain's own position, under which draws trace out the likelihood.
    Tilt {
        mean: f64,
        sd: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub law: Law,
    /// The support, within the parameter's own limits.
    pub lower: f64,
    pub upper: f64,
    /// Whether the chain moves the log of the parameter's distance from `origin`, which is one of
    /// its own limits.
    pub on_log: bool,
    pub origin: f64,
}

impl Prior {
    /// The parameter at a position of the chain.
    pub fn value(&self, position: f64) -> f64 {
        let side = if self.upper <= self.origin { -1.0 } else { 1.0 };
        if self.on_log { self.origin + side * position.exp() } else { position }
    }

    pub fn position(&self, value: f64) -> f64 {
        if self.on_log { (value - self.origin).abs().ln() } else { value }
    }

    /// The lowest and the highest position.
    pub fn limits(&self) -> [f64; 2] {
        let [a, b] = [self.lower, self.upper].map(|limit| self.position(limit));
        [a.min(b), a.max(b)]
    }

    /// The log density of a position.
    pub fn log_density(&self, position: f64) -> f64 {
        let value = self.value(position);
        if !(value > self.lower && value < self.upper) {
            return f64::NEG_INFINITY;
        }
        let density = match self.law {
            Law::Flat => 0.0,
            Law::Tilt { mean, sd } => return -0.5 * ((position - mean) / sd).powi(2),
            Law::Normal { mean, sd } => -0.5 * ((value - mean) / sd).powi(2),
            Law::LogNormal { mean, sd } => -0.5 * ((value.ln() - mean) / sd).powi(2) - value.ln(),
            Law::LogUniform => -value.ln(),
            Law::Gamma { shape, rate } => (shape - 1.0) * value.ln() - rate * value,
        };
        if self.on_log { density + position } else { density }
    }

    /// The mean and precision of a normal that roughly matches the positions, for steering
    /// proposals.
    pub fn guide(&self) -> (f64, f64) {
        let (mean, variance) = match (self.law, self.on_log) {
            (Law::Normal { mean, sd }, false) | (Law::LogNormal { mean, sd }, true) => {
                (mean, sd * sd)
            }
            (Law::LogNormal { mean, sd }, false) => {
                ((mean + 0.5 * sd * sd).exp(), (sd * sd).exp_m1() * (2.0 * mean + sd * sd).exp())
            }
            (Law::Gamma { shape, rate }, false) => (shape / rate, shape / (rate * rate)),
            (Law::Gamma { shape, rate }, true) => ((shape / rate).ln(), 1.0 / shape),
            (_, false) if (self.upper - self.lower).is_finite() => {
                (0.5 * (self.lower + self.upper), (self.upper - self.lower).powi(2) / 12.0)
            }
            _ => (0.0, f64::INFINITY),
        };
        (mean, 1.0 / variance)
    }
}
