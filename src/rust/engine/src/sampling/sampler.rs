//! The choice between the two chains for a field.

use super::{Chain, Hamiltonian, Langevin, Likelihood, StepSize};
use crate::fields::Field;
use crate::numerics::simd::max;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sampler {
    Hamiltonian,
    /// The truncated Langevin-Hastings algorithm of Møller and others (1998).
    Langevin,
}

impl Sampler {
    /// `information` is as from [`Field::informed`].
    pub fn chain<'a>(
        self,
        field: &'a Field,
        information: &[f64],
        likelihood: &'a dyn Likelihood,
    ) -> Box<dyn Chain + 'a> {
        match self {
            Self::Hamiltonian => Box::new(Hamiltonian::new(field, information, likelihood)),
            Self::Langevin => Box::new(Langevin::new(field, likelihood)),
        }
    }

    pub fn adapter(self) -> StepSize {
        match self {
            Self::Hamiltonian => Hamiltonian::adapter(),
            Self::Langevin => Langevin::adapter(),
        }
    }

    /// The expected count at which the gradient is cut off, given some typical counts.
    pub fn truncation<'a>(self, counts: impl IntoIterator<Item = &'a f64>) -> f64 {
        match self {
            Self::Hamiltonian => f64::INFINITY,
            Self::Langevin => 2.0 * counts.into_iter().copied().fold(1.0, max),
        }
    }
}
