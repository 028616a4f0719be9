//! What summaries and estimators need to know of a model.

mod lgcp;
mod poisson;

pub use lgcp::Lgcp;
pub use poisson::Poisson;

use std::f64::consts::{PI, TAU};

use crate::fields::Covariance;
use crate::numerics::quadrature::from_zero;
use crate::{Parameters, Result, invalid};

/// A model with a known isotropic pair correlation function.
pub trait SecondOrder: Send + Sync {
    fn pair_correlation(&self, r: f64) -> f64;

    /// The distance over which the pair correlation changes.
    fn scale(&self) -> f64;

    /// K(r) minus its Poisson value, at increasing distances.
    fn excess(&self, r: &[f64]) -> Vec<f64> {
        from_zero(&|s| TAU * s * (self.pair_correlation(s) - 1.0), r, self.scale())
    }

    /// The K-function at increasing distances.
    fn k_function(&self, r: &[f64]) -> Vec<f64> {
        self.excess(r).into_iter().zip(r).map(|(excess, r)| excess + PI * r * r).collect()
    }
}

/// A model without its intensity, by name, so that an estimator can rebuild it as it searches.
#[derive(Debug, Clone)]
pub struct Description {
    pub family: String,
    /// The family of the model's covariance or kernel, if it has one.
    pub form: String,
    pub parameters: Parameters,
}

impl Description {
    pub fn covariance(&self) -> Result<Covariance> {
        Covariance::new(&self.form, &self.parameters)
    }

    pub fn second_order(&self) -> Result<Box<dyn SecondOrder>> {
        Ok(match self.family.as_str() {
            "poisson" => Box::new(Poisson),
            "lgcp" => Box::new(Lgcp(self.covariance()?)),
            family => return Err(invalid!("There is no model called \"{family}\".")),
        })
    }
}
