//! Posterior distributions of the intensity, summarised as they are sampled.

mod histograms;
mod lgcp;
mod record;

pub use histograms::{BINS, Histograms};
pub use lgcp::{LgcpPosterior, Sampler};
pub use record::{ChainRecord, Moments, Schedule, Tuning};
