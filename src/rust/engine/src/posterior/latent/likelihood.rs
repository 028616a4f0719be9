//! The derivatives of the log likelihood, from draws of the field given the pattern (Møller and
//! others, 1998, section 7).
//!
//! The score is the mean of the complete-data score, and the information is the mean complete-data
//! information less the score's variance (Louis, 1982). Both hold however the missing data are
//! parametrised. Here those are the innovations, for which the complete-data likelihood is a state's
//! weight, and so varies little from draw to draw.

use std::sync::Arc;

use rayon::prelude::*;

use super::chain::LatentChain;
use super::gradient::trend_gradient;
use super::kriging::Innovations;
use super::state::{Conditional, State};
use super::target::Target;
use super::{Guide, LatentModel};
use crate::fields::TOLERANCE;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::posterior::{MarkovChain, Schedule};
use crate::sampling::Phase;
use crate::{Control, Result, invalid};

/// The step of the finite differences. Coordinates are logs and orthonormal coefficients.
const STEP: f64 = 1e-3;
/// The Hessian varies little, so it is found at one draw in this many.
const HESSIAN_EVERY: usize = 8;

/// One chain's results, in the coefficients and then the free parameters' positions.
pub struct Derivatives {
    /// The complete-data score, draw by draw.
    pub scores: Vec<f64>,
    /// The mean complete-data Hessian, or zeros if it was not wanted.
    pub hessian: Vec<f64>,
    pub error: f64,
}

/// The approximation at the steps from a chain's parameters that the differences need.
struct Stencil {
    /// A step back and a step on, along each coordinate.
    sides: Vec<[Conditional; 2]>,
    /// The same along each pair of hyperparameters at once.
    diagonals: Vec<(usize, usize, [Conditional; 2])>,
    /// Takes derivatives in the chain's coordinates to those in the coefficients.
    jacobian: Matrix,
}

impl Stencil {
    fn new(chain: &LatentChain, control: &Control) -> Result<Self> {
        let LatentChain { target, approximation, state, .. } = chain;
        let centre = target.coordinates(&state.given.values);
        let stepped = |along: &[usize], sign: f64| {
            let mut coordinates = centre.clone();
            along.iter().for_each(|&k| coordinates[k] += sign * STEP);
            let values = target.values(&coordinates, &state.given.values, control)?;
            values
                .and_then(|values| Conditional::new(target, approximation, values))
                .ok_or_else(|| invalid!("The likelihood's search left the valid parameters."))
        };
        let both = |along: &[usize]| Ok([stepped(along, -1.0)?, stepped(along, 1.0)?]);
        let sides = (0..centre.len()).map(|k| both(&[k])).collect::<Result<Vec<_>>>()?;
        let first = target.coefficients();
        let pairs = (first..centre.len()).flat_map(|a| (first..a).map(move |b| (a, b)));
        let diagonals = pairs.map(|(a, b)| Ok((a, b, both(&[a, b])?))).collect::<Result<_>>()?;
        let coefficient = |given: &Conditional, k: usize| {
            given.values.trends.iter().flat_map(|trend| &trend.coefficients).nth(k).copied()
        };
        let jacobian = Matrix::from_fn(centre.len(), centre.len(), |k, along| {
            match sides[along].each_ref().map(|side| coefficient(side, k)) {
                [Some(back), Some(on)] if along >= first => (back - on) / (2.0 * STEP),
                _ => f64::from(u8::from(k == along)),
            }
        });
        Ok(Self { sides, diagonals, jacobian })
    }
}

/// The complete-data log likelihood. Even a flat prior has a Jacobian, which is taken out.
fn height(state: &State) -> f64 {
    state.log_weight - state.given.values.hyperparameters.log_prior
}

/// The complete-data likelihood about one draw.
struct Draw<'a> {
    chain: &'a LatentChain<'a>,
    stencil: &'a Stencil,
    innovations: Innovations,
}

impl Draw<'_> {
    fn at(&self, given: &Conditional) -> State {
        let LatentChain { target, state, .. } = self.chain;
        if Arc::ptr_eq(&given.values.hyperparameters, &state.given.values.hyperparameters) {
            given.clone().with(target, state.deviation.clone())
        } else {
            given.clone().transported(target, &self.innovations)
        }
    }

    fn trend_score(&self, state: &State) -> Vec<f64> {
        trend_gradient(&self.chain.target, &self.chain.approximation, state)
    }

    fn score(&self) -> Vec<f64> {
        let mut score = self.trend_score(&self.chain.state);
        let slope = |[back, on]: &[Conditional; 2]| {
            (height(&self.at(on)) - height(&self.at(back))) / (2.0 * STEP)
        };
        score.extend(self.stencil.sides[score.len()..].iter().map(slope));
        score
    }

    fn hessian(&self) -> Matrix {
        let size = self.stencil.sides.len();
        let mut hessian = Matrix::zeros(size, size);
        let mut set = |a: usize, b: usize, value: f64| {
            hessian.column_mut(a)[b] = value;
            hessian.column_mut(b)[a] = value;
        };
        let bend = |[back, on]: &[State; 2]| {
            (height(back) + height(on) - 2.0 * height(&self.chain.state)) / (STEP * STEP)
        };
        let mut bends = Vec::new();
        for (k, sides) in self.stencil.sides.iter().enumerate() {
            let states = sides.each_ref().map(|side| self.at(side));
            bends.push(bend(&states));
            set(k, k, bends[k]);
            let [back, on] = states.each_ref().map(|state| self.trend_score(state));
            (0..on.len()).for_each(|j| set(j, k, (on[j] - back[j]) / (2.0 * STEP)));
        }
        for (a, b, ends) in &self.stencil.diagonals {
            let both = bend(&ends.each_ref().map(|end| self.at(end)));
            set(*a, *b, 0.5 * (both - bends[*a] - bends[*b]));
        }
        hessian
    }
}

impl LatentModel {
    /// The derivatives at the starting values, with the Hessian if `curvature`. The priors must be flat.
    pub fn derivatives(
        &self,
        schedule: &Schedule,
        curvature: bool,
        control: &Control,
    ) -> Result<Vec<Derivatives>> {
        let position = self.first_position()?;
        let plan = self.plan(&position, TOLERANCE, control)?;
        control.expect(schedule.chains.len() * (schedule.warmup + schedule.draws));
        let run = |&number: &usize| {
            let stream = &mut Stream::new(schedule.seed, number as u64);
            let target = Target::new(self, plan.clone(), Guide::Regions);
            let mut chain =
                LatentChain::new(target, position.clone(), schedule.warmup, stream, control)?
                    .moving_field();
            for _ in 0..schedule.warmup {
                chain.sweep(Phase::WarmUp, stream, control)?;
                control.advance(1)?;
            }
            let stencil = &Stencil::new(&chain, control)?;
            let size = stencil.sides.len();
            let mut scores = Matrix::new(size, Vec::new());
            let mut hessian = Matrix::zeros(size, size);
            for number in 0..schedule.draws {
                chain.sweep(Phase::Sampling, stream, control)?;
                let (innovations, _) =
                    chain.state.given.kriging.innovations_of(&chain.state.deviation, stream);
                let draw = Draw { chain: &chain, stencil, innovations };
                scores.push_column(&draw.score());
                if curvature && number % HESSIAN_EVERY == 0 {
                    hessian.add(&draw.hessian());
                }
                control.advance(1)?;
            }
            let jacobian = &stencil.jacobian;
            let count = schedule.draws.div_ceil(HESSIAN_EVERY) as f64;
            let sums = jacobian.transpose_times(&hessian.times(jacobian)).into_values();
            Ok(Derivatives {
                scores: jacobian.transpose_times(&scores).into_values(),
                hessian: sums.into_iter().map(|sum| sum / count).collect(),
                error: chain.state.given.kriging.prior().error(),
            })
        };
        schedule.chains.par_iter().with_max_len(1).map(run).collect()
    }
}
