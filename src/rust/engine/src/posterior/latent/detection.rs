//! The chance g(d) that an object at distance d from a transect is detected.
//!
//! The logs of its scale and shape are among the trend's coefficients. The data tie them to the
//! intercept along a curved ridge, so the chain's coordinate for that is the log intensity of the
//! objects that are detected.

use super::chain::{Context, Move};
use super::state::{Conditional, State};
use crate::Result;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::Transition;

/// The steps of the random walk in each sweep. Each has a size from 0.05 to 1.5, since a few dozen
/// distances leave a posterior that is narrow in places and has a long tail.
const STEPS: usize = 3;

/// The forms of Buckland and others (2001), in u = d / scale.
#[derive(Debug, Clone, Copy)]
pub enum Key {
    /// exp(-u² / 2).
    HalfNormal,
    /// 1 - exp(-u^-shape).
    HazardRate,
}

/// A node of a quadrature rule for the mean of g over a band that runs beside the lines.
pub struct Node {
    pub distance: f64,
    pub weight: f64,
    /// The unit of effort that the band is.
    pub unit: usize,
}

pub struct Detection {
    pub key: Key,
    /// The log scale and the log shape, unless they have a place among the coefficients.
    pub logs: [f64; 2],
    pub places: [Option<usize>; 2],
    /// Those of the detections.
    pub distances: Vec<f64>,
    /// In the order of their units.
    pub nodes: Vec<Node>,
    /// The change in the coefficients that raises its source's log intensity by one.
    pub level: Vec<f64>,
}

impl Detection {
    /// log g at a distance, and its gradient in the log scale and the log shape.
    fn curve(&self, coefficients: &[f64]) -> impl Fn(f64) -> (f64, [f64; 2]) {
        let [scale, shape] =
            [0, 1].map(|k| self.places[k].map_or(self.logs[k], |place| coefficients[place]).exp());
        let key = self.key;
        move |distance| match key {
            Key::HalfNormal => {
                let square = (distance / scale).powi(2);
                (-0.5 * square, [square, 0.0])
            }
            Key::HazardRate => {
                // Beyond a hazard of e⁶, g is one to within rounding.
                let log_hazard = (shape * (scale / distance).ln()).clamp(-600.0, 6.0);
                let hazard = log_hazard.exp();
                let slope = hazard / hazard.exp_m1();
                ((-(-hazard).exp_m1()).ln(), [slope * shape, slope * log_hazard])
            }
        }
    }

    fn bands(&self) -> impl Iterator<Item = &[Node]> {
        self.nodes.chunk_by(|a, b| a.unit == b.unit)
    }

    /// The log of the sum of the bands' shares that are detected, and its gradient.
    fn log_share(&self, coefficients: &[f64]) -> (f64, [f64; 2]) {
        let curve = self.curve(coefficients);
        let (mut share, mut gradient) = (1e-300, [0.0; 2]);
        for node in &self.nodes {
            let (log, slopes) = curve(node.distance);
            share += node.weight * log.exp();
            add_scaled(&mut gradient, node.weight * log.exp(), &slopes);
        }
        (share.ln(), gradient.map(|slope| slope / share))
    }

    /// Takes coefficients to the chain's coordinates if `sign` is one, and back if it is minus one.
    pub(super) fn shear(&self, coefficients: &mut [f64], sign: f64) {
        let rise = sign * self.log_share(coefficients).0;
        add_scaled(coefficients, rise, &self.level);
    }

    /// Takes a gradient in the coefficients to one in those coordinates.
    pub(super) fn shear_gradient(&self, coefficients: &[f64], gradient: &mut [f64]) {
        let along = dot(gradient, &self.level);
        for (place, slope) in self.places.iter().zip(self.log_share(coefficients).1) {
            place.inspect(|&place| gradient[place] -= along * slope);
        }
    }

    /// Sets each band's share of objects that are detected.
    pub(super) fn write_shares(&self, coefficients: &[f64], by_unit: &mut [f64]) {
        let curve = self.curve(coefficients);
        for band in self.bands() {
            by_unit[band[0].unit] =
                band.iter().map(|node| node.weight * curve(node.distance).0.exp()).sum();
        }
    }

    pub(super) fn log_density(&self, coefficients: &[f64]) -> f64 {
        let curve = self.curve(coefficients);
        self.distances.iter().map(|&distance| curve(distance).0).sum()
    }

    /// The gradient of that, less the gradient of the bands' `expected` detections.
    pub(super) fn score(&self, coefficients: &[f64], expected: &[f64]) -> Vec<f64> {
        let curve = self.curve(coefficients);
        let mut shares = vec![0.0; expected.len()];
        self.write_shares(coefficients, &mut shares);
        let seen = self.distances.iter().map(|&distance| (1.0, curve(distance).1));
        let searched = self.nodes.iter().map(|node| {
            let (log, slopes) = curve(node.distance);
            let share = node.weight * log.exp() / shares[node.unit].max(1e-300);
            (-expected[node.unit] * share, slopes)
        });
        let mut score = vec![0.0; coefficients.len()];
        for (weight, slopes) in seen.chain(searched) {
            for (place, slope) in self.places.iter().zip(slopes) {
                place.inspect(|&place| score[place] += weight * slope);
            }
        }
        score
    }
}

/// A random walk of the detection parameters of the first block, with the field held.
pub struct DetectionMove;

impl Move for DetectionMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, approximation, control, .. } = context;
        let field = state.field();
        let mut values = state.given.values.clone();
        let mut height = target.log_likelihood(&values, &field) + target.log_prior(&values);
        for detection in target.model.blocks[0].observation.detections() {
            for _ in 0..STEPS {
                let mut coordinates = target.coordinates(&values);
                let size = stream.between(0.05_f64.sqrt(), 1.5_f64.sqrt()).powi(2);
                detection
                    .places
                    .iter()
                    .flatten()
                    .for_each(|&k| coordinates[k] += size * stream.normal());
                let Some(moved) = target.values(&coordinates, &values, control)? else { continue };
                let next = target.log_likelihood(&moved, &field) + target.log_prior(&moved);
                if stream.accepts(next - height) {
                    (values, height) = (moved, next);
                }
            }
        }
        let given =
            Conditional::sharing(target, approximation, values, state.given.kriging.clone());
        *state = given.holding(target, state.whole());
        Ok(Transition { acceptance: 1.0, gradients: 0 })
    }

    fn step(&self) -> f64 {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_score_is_the_gradient_and_the_shear_is_undone() {
        for key in [Key::HalfNormal, Key::HazardRate] {
            let node = |k: usize| Node { distance: 0.1 * k as f64, weight: 0.1, unit: k / 10 };
            let detection = Detection {
                key,
                logs: [0.0; 2],
                places: [Some(1), Some(2)],
                distances: vec![0.0, 0.3, 1.7],
                nodes: (0..20).map(node).collect(),
                level: vec![1.0, 0.0, 0.0],
            };
            let expected = |at: &[f64]| {
                let mut shares = [0.0; 2];
                detection.write_shares(at, &mut shares);
                [3.0 * shares[0], 5.0 * shares[1]]
            };
            let at = [0.4, -0.2, 0.9];
            for (k, slope) in detection.score(&at, &expected(&at)).into_iter().enumerate() {
                let [back, on] = [-1e-6, 1e-6].map(|step| {
                    let mut moved = at;
                    moved[k] += step;
                    detection.log_density(&moved) - expected(&moved).iter().sum::<f64>()
                });
                assert!(((on - back) / 2e-6 - slope).abs() < 1e-6, "{key:?} {k}");
            }
            let mut sheared = at;
            detection.shear(&mut sheared, 1.0);
            assert!(sheared[0] != at[0]);
            detection.shear(&mut sheared, -1.0);
            assert!((sheared[0] - at[0]).abs() < 1e-15);
        }
    }
}
