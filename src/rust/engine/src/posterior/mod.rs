//! Posterior distributions of the intensity, summarised as they are sampled.

mod counts;
mod histograms;
mod lgcp;
mod mode;
mod record;

pub use counts::Counts;
pub use histograms::{BINS, Histograms};
pub use lgcp::{LgcpPosterior, Sampler};
pub use record::{ChainRecord, Moments, Schedule, Tuning};
