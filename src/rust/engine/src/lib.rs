//! The engine of the coxrs R package: plain Rust that does not link R.
//!
//! The modules form layers, and each uses only those listed before it: [`numerics`], [`geometry`],
//! [`fields`], [`kernels`], [`sampling`], [`models`], [`simulation`], [`summaries`], [`fitting`],
//! [`checking`], [`posterior`].
//!
//! Parallel work runs in whichever rayon pool the caller installs. It is split into tasks that
//! depend on the input alone and is reduced in a fixed order, so results never depend on the pool.

mod control;
mod error;
mod parameters;

pub mod checking;
pub mod fields;
pub mod fitting;
pub mod geometry;
pub mod kernels;
pub mod models;
pub mod numerics;
pub mod posterior;
pub mod sampling;
pub mod simulation;
pub mod summaries;

pub use control::Control;
pub use error::{Error, Result};
pub use parameters::Parameters;
