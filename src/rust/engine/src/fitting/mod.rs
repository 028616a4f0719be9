//! Estimators of a model's parameters.

mod contrast;
mod lag_integral;
mod refit;
mod sandwich;
mod trend;

pub use contrast::{Contrast, Target};
pub use refit::{ClusterEstimator, Refit, Refitted};
pub use sandwich::cluster_information;
pub use trend::{Design, TrendFit};

use crate::models::{Description, SecondOrder};
use crate::numerics::minimise::{Minimum, Search, minimise};
use crate::{Control, Result};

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
        let mut description = self.description.clone();
        self.names
            .iter()
            .zip(values)
            .for_each(|(name, &value)| description.parameters.set(name, value));
        description.second_order()
    }

    /// The member that minimises `loss`.
    pub fn minimise(
        &self,
        loss: impl Fn(&dyn SecondOrder) -> f64,
        control: &Control,
    ) -> Result<Minimum> {
        self.member(&self.searches.iter().map(|search| search.upper).collect::<Vec<_>>())?;
        minimise(
            &|values| self.member(values).map_or(f64::NAN, |model| loss(model.as_ref())),
            &self.searches,
            control,
        )
    }
}
