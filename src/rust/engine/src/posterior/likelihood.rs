//! The derivatives of the log likelihood, from draws of the field given the pattern (Møller and
//! others, 1998, section 7).
//!
//! The score is the mean of the complete-data score, and the information is the mean complete-data
//! information less the score's variance (Louis, 1982). Both hold however the missing field is
//! parametrised, and they vary least when it is held as the full posterior's moves hold it.

use rayon::prelude::*;

use super::hybrid::Hybrid;
use super::{Hierarchy, Sampler, Schedule, Setting};
use crate::fields::{Plan, Route, TOLERANCE};
use crate::numerics::random::Stream;
use crate::{Control, Result, invalid};

/// The step of the finite differences. Coordinates are logs and orthonormal coefficients.
const STEP: f64 = 1e-3;

/// One chain's results. Coordinates are the coefficients, then the free parameters. The intercept
/// is that before the link is normalised, so it differs from the trend's by the link's `log_norm`.
pub struct Derivatives {
    /// The complete-data score, draw by draw.
    pub scores: Vec<f64>,
    /// The mean complete-data Hessian, or zeros if it was not wanted.
    pub hessian: Vec<f64>,
    pub error: f64,
}

impl Hierarchy {
    /// The derivatives at the starting values. The priors must be flat.
    pub fn derivatives(
        &self,
        route: Route,
        schedule: &Schedule,
        curvature: bool,
        control: &Control,
    ) -> Result<Vec<Derivatives>> {
        let plan = Some(Plan::new(
            &self.description.covariance()?,
            &self.cells,
            route,
            TOLERANCE,
            control,
        )?);
        let (position, trend) = (self.first_position()?, self.start.len());
        let size = trend + position.len();
        // With many coordinates the Hessian would outweigh the rest, so it skips some draws.
        let every = size.div_ceil(3).pow(2);
        // The settings at every combination of a step back, none and a step on, in base three.
        let setting = |code: usize| {
            let moved = position
                .iter()
                .enumerate()
                .map(|(k, at)| at + STEP * ((code / 3usize.pow(k as u32) % 3) as f64 - 1.0));
            self.setting(moved.collect(), &mut plan.clone(), control)?
                .ok_or_else(|| invalid!("The likelihood's search left the valid parameters."))
        };
        let settings: Vec<Setting> =
            (0..3usize.pow(position.len() as u32)).map(setting).collect::<Result<_>>()?;
        control.expect(schedule.chains.len() * (schedule.warmup + schedule.draws));
        let run = |&number: &usize| {
            let stream = &mut Stream::new(schedule.seed, number as u64);
            let mut chain = Hybrid::new(
                self,
                plan.clone(),
                Sampler::Hamiltonian,
                position.clone(),
                stream,
                control,
            )?;
            (0..schedule.warmup).try_for_each(|_| {
                chain.sweep_field(true, stream, control).and(control.advance(1))
            })?;
            let lines = chain.reference.lines(self, &chain.setting, control)?;
            let error = chain.setting.field.as_ref().map_or(0.0, |field| field.error);
            let mut found =
                Derivatives { scores: Vec::new(), hessian: vec![0.0; size * size], error };
            for draw in 0..schedule.draws {
                chain.sweep_field(false, stream, control)?;
                // The complete-data log likelihood after some steps, each a coordinate and a sign.
                let height = |steps: &[(usize, isize)]| {
                    let (mut step, mut code) = (vec![0.0; trend], settings.len() / 2);
                    for &(k, sign) in steps {
                        match k.checked_sub(trend) {
                            Some(k) => code = code.wrapping_add_signed(sign * 3isize.pow(k as u32)),
                            None => step[k] = STEP * sign as f64,
                        }
                    }
                    let point = lines.moved(self, &chain.point, &chain.setting, &step);
                    let (point, jacobian) = if code == settings.len() / 2 {
                        (point, 0.0)
                    } else {
                        chain.carried(&point, &settings[code], 0.0, false)
                    };
                    self.log_complete(&point, &settings[code]) + jacobian
                };
                let sides: Vec<[f64; 2]> =
                    (0..size).map(|k| [-1, 1].map(|sign| height(&[(k, sign)]))).collect();
                found.scores.extend(sides.iter().map(|[back, on]| (on - back) / (2.0 * STEP)));
                if curvature && draw % every == 0 {
                    let (middle, share) =
                        (height(&[]), 1.0 / (STEP * STEP * schedule.draws.div_ceil(every) as f64));
                    let bend = |k: usize| sides[k][0] + sides[k][1] - 2.0 * middle;
                    for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                        let both = || {
                            height(&[(a, 1), (b, 1)]) + height(&[(a, -1), (b, -1)]) - 2.0 * middle
                        };
                        found.hessian[a * size + b] += share
                            * if a == b { bend(a) } else { 0.5 * (both() - bend(a) - bend(b)) };
                        found.hessian[b * size + a] = found.hessian[a * size + b];
                    }
                }
                control.advance(1)?;
            }
            Ok(found)
        };
        schedule.chains.par_iter().with_max_len(1).map(run).collect()
    }
}
