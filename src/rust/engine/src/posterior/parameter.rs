//! The parameters outside the trends, and the position that a chain has for them.
//!
//! Each has one coordinate, which is its value or its log. The exception is an anisotropy whose ratio
//! and angle are both free. With ρ = -log ratio, the chain moves ρ (cos 2 angle, sin 2 angle), and in
//! place of the scale its geometric mean over the two axes. So the angle has no seam, and isotropy is
//! an ordinary point.

use super::{Prior, Recorder};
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
    /// It sets the time over which a covariance falls.
    Duration,
    /// The two parameters of an anisotropy, in this order. The angle's prior spans at most 180 degrees.
    Ratio,
    Angle,
}

/// A parameter outside the trend that is to be sampled.
#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    pub prior: Prior,
    /// Another free parameter that it must exceed, which tells two like terms apart.
    pub above: Option<String>,
}

/// The places of a free ratio, which a free angle follows, and of the scales that they belong to.
struct Ellipse {
    ratio: usize,
    scales: Vec<usize>,
}

fn ellipses(free: &[Parameter]) -> impl Iterator<Item = Ellipse> {
    let number = |k: usize| free[k].name.trim_start_matches(char::is_alphabetic);
    let is_pair = move |&k: &usize| {
        (free[k - 1].role, free[k].role) == (Role::Ratio, Role::Angle) && number(k - 1) == number(k)
    };
    (1..free.len()).filter(is_pair).map(move |angle| {
        let is_own = |&k: &usize| {
            free[k].role == Role::Range && (number(angle).is_empty() || number(k) == number(angle))
        };
        Ellipse { ratio: angle - 1, scales: (0..free.len()).filter(is_own).collect() }
    })
}

impl Parameter {
    /// The position of the chain at a model's own values.
    pub fn start(free: &[Self], model: &Description) -> Result<Vec<f64>> {
        let own =
            |free: &Self| model.parameters.get(&free.name).map(|value| free.prior.position(value));
        let mut position = free.iter().map(own).collect::<Result<Vec<_>>>()?;
        for Ellipse { ratio, scales } in ellipses(free) {
            let (radius, turn) = (-position[ratio], 2.0 * position[ratio + 1].to_radians());
            position[ratio..ratio + 2].copy_from_slice(&[radius * turn.cos(), radius * turn.sin()]);
            scales.into_iter().for_each(|k| position[k] -= 0.5 * radius);
        }
        Ok(position)
    }

    /// Each parameter's position under its own prior, and the log Jacobian of that map.
    fn unfolded(free: &[Self], position: &[f64]) -> (Vec<f64>, f64) {
        let mut own = position[..free.len()].to_vec();
        let mut log_jacobian = 0.0;
        for Ellipse { ratio, scales } in ellipses(free) {
            let radius = own[ratio].hypot(own[ratio + 1]).max(1e-12);
            let degrees = 0.5 * own[ratio + 1].atan2(own[ratio]).to_degrees();
            let lower = free[ratio + 1].prior.lower;
            own[ratio..ratio + 2]
                .copy_from_slice(&[-radius, lower + (degrees - lower).rem_euclid(180.0)]);
            scales.into_iter().for_each(|k| own[k] += 0.5 * radius);
            log_jacobian -= radius.ln();
        }
        (own, log_jacobian)
    }

    pub fn log_prior(free: &[Self], position: &[f64]) -> f64 {
        let (own, log_jacobian) = Self::unfolded(free, position);
        let value = |k: usize| free[k].prior.value(own[k]);
        let is_misordered = |k: usize| {
            let below = free.iter().position(|other| Some(&other.name) == free[k].above.as_ref());
            below.is_some_and(|below| value(below) >= value(k))
        };
        if (0..free.len()).any(is_misordered) {
            return f64::NEG_INFINITY;
        }
        log_jacobian
            + free.iter().zip(own).map(|(free, at)| free.prior.log_density(at)).sum::<f64>()
    }

    /// The lowest and the highest value of each coordinate, if those are the same everywhere.
    pub fn limits(free: &[Self]) -> Vec<[f64; 2]> {
        let mut limits: Vec<_> = free.iter().map(|free| free.prior.limits()).collect();
        for Ellipse { ratio, scales } in ellipses(free) {
            let places = scales.into_iter().chain([ratio, ratio + 1]);
            places.for_each(|k| limits[k] = [f64::NEG_INFINITY, f64::INFINITY]);
        }
        limits
    }

    fn values(free: &[Self], position: &[f64]) -> impl Iterator<Item = f64> {
        free.iter().zip(Self::unfolded(free, position).0).map(|(free, at)| free.prior.value(at))
    }

    /// Records the values at a position.
    pub fn note(free: &[Self], position: &[f64], recorder: &mut Recorder) {
        let values = free.iter().zip(Self::values(free, position));
        values.for_each(|(free, value)| recorder.note(&free.name, value));
    }

    /// A start for one chain: normal steps from `position`, wherever the priors allow them.
    pub fn scattered(
        free: &[Self],
        position: &[f64],
        spread: f64,
        stream: &mut Stream,
    ) -> Vec<f64> {
        let mut start = position.to_vec();
        for k in 0..free.len() {
            start[k] += spread * stream.normal();
            if !Self::log_prior(free, &start).is_finite() {
                start[k] = position[k];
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::posterior::Law;

    #[test]
    fn an_ellipse_gives_back_its_values_and_has_a_normal_prior() {
        let free = |name: &str, role, law, [lower, upper]: [f64; 2]| {
            let prior = Prior { law, lower, upper, on_log: role != Role::Angle, origin: 0.0 };
            Parameter { name: name.to_owned(), role, prior, above: None }
        };
        let free = [
            free("scale", Role::Range, Law::LogUniform, [0.0, f64::INFINITY]),
            free("ratio", Role::Ratio, Law::Rayleigh { sd: 0.5 }, [0.0, 1.0]),
            free("angle", Role::Angle, Law::Flat, [-60.0, 120.0]),
        ];
        let mut stream = Stream::new(1, 0);
        let parameters = crate::Parameters::default();
        let model = Description { family: String::new(), form: String::new(), parameters };
        for _ in 0..100 {
            let position = stream.normals(3);
            let again = Parameter::start(&free, &Parameter::described(&free, &model, &position));
            assert!(again.unwrap().iter().zip(&position).all(|(a, b)| (a - b).abs() < 1e-9));
            let normal = -2.0 * position[1].hypot(position[2]).powi(2);
            assert!((Parameter::log_prior(&free, &position) - normal).abs() < 1e-9);
        }
    }
}
