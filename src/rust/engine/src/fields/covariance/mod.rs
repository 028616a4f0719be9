//! Stationary covariances, which are sums of [`Term`]s. To add a family, write its [`Correlation`]
//! and list it in [`build`].

mod cauchy;
mod compact;
mod matern;
mod oscillating;
mod stable;
mod term;

use std::sync::Arc;

pub use term::{Metric, Term};

use crate::numerics::bessel::hankel;
use crate::{Parameters, Result, invalid};

/// A correlation as a function of distance in units of the scale.
pub trait Correlation: Send + Sync {
    fn at(&self, t: f64) -> f64;

    /// The values at many distances, for the given scale.
    fn at_each(&self, distances: &[f64], scale: f64, values: &mut [f64]) {
        crate::vectorised!(for (value, distance) in values.iter_mut().zip(distances) {
            *value = self.at(distance / scale);
        });
    }

    /// The spectral density, at a frequency in units of one over the scale.
    fn spectrum(&self, frequency: f64) -> f64 {
        hankel(&|t| self.at(t), frequency, 1.0)
    }

    /// Whether its spectrum on any grid is known to stay well above zero.
    fn has_spectral_floor(&self) -> bool {
        false
    }
}

fn build(family: &str, parameters: &Parameters) -> Result<Arc<dyn Correlation>> {
    Ok(match family {
        "exponential" => Arc::new(stable::Exponential),
        "gaussian" => Arc::new(stable::Gaussian),
        "stable" => Arc::new(stable::Stable { shape: parameters.get("shape")? }),
        "hyperbolic" => Arc::new(cauchy::Hyperbolic),
        "cauchy" => Arc::new(cauchy::Cauchy {
            shape: parameters.get("shape")?,
            decay: parameters.get("decay")?,
        }),
        "sinc" => Arc::new(oscillating::Sinc),
        "bessel" => Arc::new(oscillating::Bessel),
        "spherical" => Arc::new(compact::Spherical),
        "circular" => Arc::new(compact::Circular),
        "matern" => Arc::new(matern::Matern::new(parameters.get("smoothness")?)),
        _ => return Err(invalid!("There is no covariance called \"{family}\".")),
    })
}

/// What a field's value on a cell of a grid stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CellValue {
    /// Its value at the centre, as in Møller and others (1998).
    Centre,
    /// Its average over the cell, which is what a count responds to.
    Average,
}

#[derive(Clone)]
pub struct Covariance {
    pub variance: f64,
    pub cells: CellValue,
    terms: Vec<Term>,
}

impl Covariance {
    /// `form` is those of the terms, joined by `+`.
    pub fn new(form: &str, parameters: &Parameters) -> Result<Self> {
        let terms = form.split('+').map(|form| Term::new(form, parameters));
        Ok(Self::sum(terms.collect::<Result<_>>()?, CellValue::Centre))
    }

    /// The sum of some terms, each with its variance.
    fn sum(terms: Vec<(Term, f64)>, cells: CellValue) -> Self {
        let variance: f64 = terms.iter().map(|term| term.1).sum();
        let even = 1.0 / terms.len() as f64;
        let share = |own: f64| if variance == 0.0 { even } else { own / variance };
        let terms = terms.into_iter().map(|(term, own)| Term { share: share(own), ..term });
        Self { variance, cells, terms: terms.collect() }
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Whether one of the same form differs in space by its variance alone.
    pub fn is_proportional_to(&self, other: &Self) -> bool {
        self.terms.iter().zip(&other.terms).all(|(a, b)| a.share == b.share && a.shape == b.shape)
    }

    pub fn on_cells(self, cells: CellValue) -> Self {
        Self { cells, ..self }
    }

    pub fn with_variance(&self, variance: f64) -> Self {
        Self { variance, ..self.clone() }
    }

    pub fn is_isotropic(&self) -> bool {
        self.terms.iter().all(|term| term.anisotropy.is_none())
    }

    /// The shortest scale of any term in any direction.
    pub fn scale(&self) -> f64 {
        self.terms.iter().map(|term| term.scale * term.ratio()).fold(f64::INFINITY, f64::min)
    }

    /// The isotropic covariance that equals this one in a direction, which is in radians.
    pub fn along(&self, direction: f64) -> Self {
        let (sin, cos) = direction.sin_cos();
        let turned = |term: &Term| Term {
            scale: term.scale / term.metric().length(cos, sin),
            anisotropy: None,
            ..term.clone()
        };
        Self { terms: self.terms.iter().map(turned).collect(), ..*self }
    }

    /// The covariance in space between two times that are `lag` apart.
    pub fn after(&self, lag: f64) -> Self {
        let faded =
            |term: &Term| (term.clone(), self.variance * term.share * term.persistence(lag));
        Self::sum(self.terms.iter().map(faded).collect(), self.cells)
    }

    /// The covariances of independent separable fields, whose sum has this one. The terms of each
    /// change together in time, or last.
    pub fn separable_parts(&self) -> Vec<Self> {
        let name = |term: &Term| term.decay.as_ref().map(|decay| decay.name.clone());
        let mut parts: Vec<Vec<(Term, f64)>> = Vec::new();
        for term in &self.terms {
            let entry = (term.clone(), self.variance * term.share);
            match parts.iter_mut().find(|part| name(&part[0].0) == name(term)) {
                Some(part) => part.push(entry),
                None => parts.push(vec![entry]),
            }
        }
        parts.into_iter().map(|terms| Self::sum(terms, self.cells)).collect()
    }

    /// The correlation at a distance, with each term along its longest axis.
    #[inline]
    pub fn correlation(&self, distance: f64) -> f64 {
        self.terms.iter().map(|term| term.share * term.correlation(distance)).sum()
    }

    pub fn correlation_at_lag(&self, x: f64, y: f64) -> f64 {
        let own = |term: &Term| term.share * term.correlation(term.metric().length(x, y));
        self.terms.iter().map(own).sum()
    }

    #[inline]
    pub fn at(&self, distance: f64) -> f64 {
        self.variance * self.correlation(distance)
    }

    pub fn at_lag(&self, x: f64, y: f64) -> f64 {
        self.variance * self.correlation_at_lag(x, y)
    }

    /// The spectral density of an isotropic covariance.
    pub fn spectrum(&self, frequency: f64) -> f64 {
        let own = |Term { share, scale, correlation, .. }: &Term| {
            share * scale * scale * correlation.spectrum(frequency * scale)
        };
        self.variance * self.terms.iter().map(own).sum::<f64>()
    }

    /// The shortest distance in any direction over which a term's correlation falls to 1/e.
    pub fn shortest_length(&self) -> f64 {
        let own = |term: &Term| {
            term.ratio() * Self::sum(vec![(term.clone(), 1.0)], self.cells).range((-1f64).exp())
        };
        self.terms.iter().map(own).fold(f64::INFINITY, f64::min)
    }

    /// A distance beyond which the correlation stays within `level` of zero, to 1%, or infinity.
    pub fn range(&self, level: f64) -> f64 {
        let unit = self.terms.iter().map(|term| term.scale).fold(0.0, f64::max);
        // Walking inwards finds the last excursion of a correlation that oscillates. It starts in
        // long strides, and goes back one to finish in short ones.
        let walk = |from: f64, stride: f64| {
            let mut t = from;
            while t > 1e-9 && self.correlation(unit * t / stride).abs() <= level {
                t /= stride;
            }
            t
        };
        const FAR: f64 = 1e9;
        let coarse = walk(FAR, 1.2);
        if coarse == FAR { f64::INFINITY } else { unit * walk(2.0 * coarse, 1.005) }
    }
}

/// A short Gaussian term that is turned, and a long exponential one that changes in time.
#[cfg(test)]
pub(crate) fn example_sum(scale: f64, ratio: f64, angle: f64) -> Covariance {
    let values = [
        ("variance1", 0.7),
        ("scale1", scale),
        ("ratio", ratio),
        ("angle", angle),
        ("variance2", 1.1),
        ("scale2", 2.0 * scale),
        ("time_scale2", 1.5),
    ];
    let form = "gaussian:variance1,scale1,ratio,angle+exponential:variance2,scale2,ratio,angle,time_scale2";
    Covariance::new(form, &values.into_iter().collect()).unwrap()
}

#[cfg(test)]
pub(crate) fn example(family: &str, variance: f64, scale: f64) -> Covariance {
    let values = [
        ("variance", variance),
        ("scale", scale),
        ("shape", 0.7),
        ("decay", 1.5),
        ("smoothness", 1.5),
    ];
    Covariance::new(family, &values.into_iter().collect()).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matern_has_its_closed_form_at_three_halves() {
        for t in [0.0, 1e-200, 1e-6, 0.3, 2.0, 40.0, 1e6] {
            let x = 3f64.sqrt() * t;
            assert!(
                (example("matern", 1.0, 1.0).at(t) - (1.0 + x) * (-x).exp()).abs() < 1e-12,
                "{t}"
            );
        }
    }

    #[test]
    fn a_turned_sum_has_its_formula_in_space_and_time() {
        let covariance = example_sum(0.3, 0.25, 30.0);
        let (sin, cos) = 30f64.to_radians().sin_cos();
        for (x, y) in [(0.1, 0.0), (0.1, 0.07), (-0.1, 0.07), (0.0, -0.02)] {
            let t = (x * cos + y * sin).hypot((y * cos - x * sin) / 0.25) / 0.3;
            let terms = [0.7 * (-t * t).exp(), 1.1 * (-0.5 * t).exp()];
            assert!((covariance.at_lag(x, y) - terms[0] - terms[1]).abs() < 1e-12);
            let later = covariance.after(3.0).along(y.atan2(x)).at(x.hypot(y));
            assert!((later - terms[0] - (-2f64).exp() * terms[1]).abs() < 1e-12);
            for (part, term) in covariance.separable_parts().iter().zip(terms) {
                assert!((part.at_lag(x, y) - term).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn range_is_where_the_correlation_dies() {
        assert!(
            (example("exponential", 2.0, 3.0).range(1e-3) / (3.0 * 1e3f64.ln()) - 1.0).abs() < 0.01
        );
        assert!((example("spherical", 2.0, 3.0).range(0.0) / 3.0 - 1.0).abs() < 0.01);
    }
}
