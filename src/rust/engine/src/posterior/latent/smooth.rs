//! Penalised splines in a trend, and the move of their smoothness.
//!
//! A spline's penalised terms are independent normals with one standard deviation σ. They stay among
//! the trend's coefficients β, and are not a part of the field, so that the spline follows its
//! covariate within each cell.

use super::chain::{Context, Move};
use super::state::{Conditional, State};
use super::target::Values;
use super::{Block, LatentModel};
use crate::Result;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::posterior::Parameter;
use crate::sampling::{Transition, acceptance};

/// The random walk that proposes each log σ: its step, and its steps for each spline.
const STEP: f64 = 0.8;
const STEPS: usize = 4;

pub struct Smooth {
    /// Its σ, and the value to start that from.
    pub parameter: Parameter,
    pub start: f64,
    /// The block that it is in, and the places of its penalised terms among those of the trend.
    pub block: usize,
    pub terms: Vec<usize>,
}

impl Smooth {
    /// Each penalised term, as weights on the coefficients of its block.
    fn weights<'a>(&'a self, blocks: &'a [Block]) -> impl Iterator<Item = &'a [f64]> {
        self.terms.iter().map(|&term| blocks[self.block].trend.terms.column(term))
    }

    /// The log prior of log σ, with the factor σ⁻ᵏ of its k terms' density.
    fn log_prior(&self, log_sd: f64) -> f64 {
        self.parameter.prior.log_density(log_sd) - self.terms.len() as f64 * log_sd
    }
}

impl LatentModel {
    /// The log prior of every spline's terms and smoothness.
    pub(super) fn log_penalty(&self, values: &Values) -> f64 {
        let of_smooth = |(smooth, &log_sd): (&Smooth, &f64)| {
            let coefficients = &values.trends[smooth.block].coefficients;
            let terms = smooth.weights(&self.blocks).map(|weights| dot(weights, coefficients));
            let squares: f64 = terms.map(|term| term * term).sum();
            smooth.log_prior(log_sd) - 0.5 * squares * (-2.0 * log_sd).exp()
        };
        self.smooths.iter().zip(&values.smoothness).map(of_smooth).sum()
    }

    /// The precision that the splines' priors give to the coefficients of all the trends.
    pub(super) fn penalty(&self, smoothness: &[f64]) -> Matrix {
        let before = |block: usize| -> usize {
            self.blocks[..block].iter().map(|block| block.trend.start.len()).sum()
        };
        let size = before(self.blocks.len());
        let mut penalty = Matrix::zeros(size, size);
        for (smooth, log_sd) in self.smooths.iter().zip(smoothness) {
            let first = before(smooth.block);
            for weights in smooth.weights(&self.blocks) {
                for (k, weight) in weights.iter().enumerate() {
                    let column = &mut penalty.column_mut(first + k)[first..first + weights.len()];
                    add_scaled(column, weight * (-2.0 * log_sd).exp(), weights);
                }
            }
        }
        penalty
    }
}

/// The Gaussian posterior of β given surrogate data, at some smoothness.
struct Surrogate {
    smoothness: Vec<f64>,
    root: Matrix,
    /// The mean, in units where the precision is the identity.
    mean: Vec<f64>,
    /// The log posterior of the smoothness given the surrogate data.
    log_density: f64,
}

impl Surrogate {
    /// The data have this `precision` Q, and `weighted` is Q times them.
    fn new(
        model: &LatentModel,
        (precision, weighted): (&Matrix, &[f64]),
        smoothness: Vec<f64>,
    ) -> Option<Self> {
        let mut whole = model.penalty(&smoothness);
        whole.add(precision);
        let root = whole.into_cholesky()?;
        let mean = root.solve_lower(weighted);
        let priors = model.smooths.iter().zip(&smoothness).map(|(one, &at)| one.log_prior(at));
        let log_root: f64 = (0..root.rows()).map(|k| root.at(k, k).ln()).sum();
        let log_density = priors.sum::<f64>() - log_root + 0.5 * dot(&mean, &mean);
        Some(Self { smoothness, root, mean, log_density })
    }
}

/// The surrogate data method of Murray and Adams (2010). It draws noisy observations of β that are as
/// precise as the real data, and moves σ with β's standardised deviation from its posterior given those
/// held. So the terms that the data determine stay as they are, and the others follow σ.
pub struct SmoothMove;

impl Move for SmoothMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, approximation, control, .. } = context;
        let model = target.model;
        let values = &state.given.values;
        let kriging = state.given.kriging.clone();
        let precision = approximation.trend_precision(&kriging);
        let count = precision.rows();
        let mut coordinates = target.coordinates(values);
        let mut weighted = vec![0.0; count];
        let mut noise = weighted.clone();
        precision.apply(&coordinates[..count], &mut weighted);
        let root = precision.clone().map_eigenvalues(|value| value.max(0.0).sqrt());
        root.apply(&stream.normals(count), &mut noise);
        add_scaled(&mut weighted, 1.0, &noise);
        let surrogate = |smoothness| Surrogate::new(model, (&precision, &weighted), smoothness);
        let Some(mut now) = surrogate(values.smoothness.clone()) else {
            return Ok(Transition::default());
        };
        let mut whitened = vec![0.0; count];
        now.root.apply_transpose(&coordinates[..count], &mut whitened);
        add_scaled(&mut whitened, -1.0, &now.mean);
        for _ in 0..STEPS * model.smooths.len() {
            let mut smoothness = now.smoothness.clone();
            smoothness[stream.below(model.smooths.len())] += STEP * stream.normal();
            if let Some(next) = surrogate(smoothness) {
                if stream.accepts(next.log_density - now.log_density) {
                    now = next;
                }
            }
        }
        add_scaled(&mut whitened, 1.0, &now.mean);
        coordinates[..count].copy_from_slice(&now.root.solve_upper(&whitened));
        let near = Values { smoothness: now.smoothness, ..values.clone() };
        let mut log_ratio = f64::NEG_INFINITY;
        if let Some(moved) = target.values(&coordinates, &near, control)? {
            // The walk has already allowed for the splines' priors.
            let priors = model.log_penalty(&moved) - model.log_penalty(values);
            let given = Conditional::sharing(target, approximation, moved, kriging);
            let proposal = given.with(target, state.deviation.clone());
            log_ratio = proposal.log_weight - state.log_weight - priors;
            if stream.accepts(log_ratio) {
                *state = proposal;
            }
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 0 })
    }

    fn step(&self) -> f64 {
        STEP
    }
}
