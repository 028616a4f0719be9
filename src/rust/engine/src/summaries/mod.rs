//! Summary functions estimated from a point pattern.

mod pair_sums;
mod second_order;

pub use pair_sums::{Divisor, PairCurve};
pub use second_order::{Correction, PairEstimator, Sample};
