//! Posterior distributions of the intensity, summarised as they are sampled.

mod centres;
mod exchange;
mod full_bayes;
mod hierarchy;
mod histograms;
mod hybrid;
mod lgcp;
mod likelihood;
mod linked;
mod multitype;
mod prior;
mod record;
mod surrogate;
mod trend_cells;
mod trend_move;
mod voronoi;

pub use crate::sampling::Sampler;
pub use hierarchy::{Hierarchy, Level, Point, Setting};
pub use likelihood::Derivatives;
pub use prior::{Free, Law, Prior};
pub use trend_cells::{Exposure, TrendCells};

pub use centres::ClusterPosterior;
pub use exchange::Exchange;
pub use histograms::{BINS, Histograms};
pub use lgcp::LgcpPosterior;
pub use multitype::Multitype;
pub use record::{ChainRecord, Moments, Schedule, Tuning};
pub use voronoi::VoronoiPosterior;
