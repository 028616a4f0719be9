//! Estimators of a model's parameters.

mod composite;
mod contrast;
mod cross_contrast;
mod crossings;
mod dependence;
mod directional;
mod gibbs_data;
mod gibbs_nodes;
mod lag_integral;
mod lagged;
mod pair_integral;
mod pseudolikelihood;
mod refit;
mod sandwich;
mod trend;

pub use composite::{Composite, Criterion};
pub use contrast::{Contrast, Target};
pub use cross_contrast::CrossContrast;
pub use directional::Directional;
pub use gibbs_data::{Boundary, GibbsData};
pub use gibbs_nodes::{Probe, Quadrature};
pub use lagged::Lagged;
pub use refit::{Refit, Refitted};
pub use sandwich::{Coupling, cluster_information, period_information};
pub use trend::{Design, TrendFit};

use crate::models::{Description, POISSON, SecondOrder};
use crate::numerics::dense::Matrix;
use crate::numerics::minimise::{Minimum, Search, minimise};
use crate::summaries::Sample;
use crate::{Control, Result};

/// A trend that has been fitted to a pattern.
pub struct Trend<'a> {
    pub design: &'a Design,
    /// The covariates at the pattern's points.
    pub at_points: Matrix,
    pub coefficients: Vec<f64>,
}

/// An estimator of the clustering, given the trend, which it may also improve.
pub trait ClusterEstimator: Send + Sync {
    /// `sample` has the trend's intensity unless that is constant.
    fn fit(
        &self,
        sample: Sample,
        trend: &mut Trend,
        family: &Family,
        control: &Control,
    ) -> Result<Found>;
}

/// The best member of a family, and the loss of the Poisson process for comparison.
pub struct Found {
    pub minimum: Minimum,
    pub poisson: f64,
    /// The relative error of any integral in the loss.
    pub error: f64,
}

/// A model some of whose parameters are to be estimated.
#[derive(Debug, Clone)]
pub struct Family {
    pub description: Description,
    pub names: Vec<String>,
    pub searches: Vec<Search>,
}

impl Family {
    /// The member with the given values of the free parameters.
    pub fn member(&self, values: &[f64]) -> Result<Box<dyn SecondOrder>> {
        self.described(values).second_order()
    }

    pub fn described(&self, values: &[f64]) -> Description {
        let mut description = self.description.clone();
        self.names
            .iter()
            .zip(values)
            .for_each(|(name, &value)| description.parameters.set(name, value));
        description
    }

    /// The member that minimises `loss`.
    pub fn minimise(
        &self,
        loss: impl Fn(&dyn SecondOrder) -> f64,
        control: &Control,
    ) -> Result<Found> {
        self.member(&self.searches.iter().map(|search| search.upper).collect::<Vec<_>>())?;
        let objective =
            |values: &[f64]| self.member(values).map_or(f64::NAN, |model| loss(model.as_ref()));
        Ok(Found {
            minimum: minimise(&objective, &self.searches, control)?,
            poisson: loss(&POISSON),
            error: 0.0,
        })
    }
}
