//! Stationary Gaussian fields on the cells of a grid.

pub mod covariance;
mod embedding;
mod field;
mod lags;
mod markov;
mod mixed;
mod pivoted;
mod plan;

pub use covariance::{CellValue, Covariance};
pub use field::{Basis, Field, Route};
pub use lags::{LagTable, cell_variance};
pub use markov::Markov;
pub use mixed::Latent;
pub use plan::Plan;

/// The largest error in any correlation for which a field counts as exact.
pub const TOLERANCE: f64 = 1e-6;
