//! Stationary Gaussian fields on the cells of a grid.

pub mod covariance;
mod embedding;
mod field;
mod pivoted;

pub use covariance::Covariance;
pub use field::{Basis, Field, Route};

/// The largest error in any correlation for which a field counts as exact.
pub const TOLERANCE: f64 = 1e-6;
