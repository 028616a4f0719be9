//! The link between a running computation and the thread that watches it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result, invalid};

/// What a simulated point takes in the engine and in R together, in bytes.
const POINT_BYTES: f64 = 40.0;

/// A stop flag, a progress counter, a memory budget and the warnings, shared by all workers of one call.
#[derive(Debug, Default)]
pub struct Control {
    stopped: AtomicBool,
    done: AtomicU64,
    expected: AtomicU64,
    /// The bytes that the call may take, and the points that it has kept so far.
    budget: Option<f64>,
    kept: AtomicU64,
    warnings: Mutex<BTreeMap<&'static str, (f64, String)>>,
}

impl Control {
    pub fn with_budget(bytes: f64) -> Self {
        Self { budget: Some(bytes), ..Self::default() }
    }

    /// Fails unless every worker has room for a pattern of so many points. R has checked the expected
    /// count, but a random one may be far larger.
    pub fn check_room(&self, points: usize) -> Result<()> {
        let workers = self.expected.load(Relaxed).clamp(1, rayon::current_num_threads() as u64);
        let bytes = POINT_BYTES * (self.kept.load(Relaxed) + workers * points as u64) as f64;
        match self.budget {
            Some(budget) if bytes > budget => Err(invalid!(
                "The simulated patterns need over {:.2} GB of memory, and the budget is {:.2} GB. \
                 Lower `nsim`, or the intensity or its variance.",
                1e-9 * bytes,
                1e-9 * budget
            )),
            _ => self.check(),
        }
    }

    /// Counts points that are held until the call ends.
    pub fn keep(&self, points: usize) -> Result<()> {
        self.kept.fetch_add(points as u64, Relaxed);
        self.check_room(0)
    }

    /// Asks the workers to return at their next [`Control::check`].
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Fails once a stop has been asked for. Every long loop calls this.
    pub fn check(&self) -> Result<()> {
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Announces the units of work in the call. Only the outermost loop counts them.
    pub fn expect(&self, units: usize) {
        self.expected.fetch_add(units as u64, Relaxed);
    }

    /// Records finished units of work, and fails if a stop has been asked for.
    pub fn advance(&self, units: usize) -> Result<()> {
        self.done.fetch_add(units as u64, Relaxed);
        self.check()
    }

    /// Leaves a warning for the caller. Only the largest on each topic is kept, so the order in
    /// which workers report does not matter.
    pub fn warn(&self, topic: &'static str, size: f64, message: String) {
        let mut warnings = self.warnings.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let warning = (size, message);
        if warnings.get(topic).is_none_or(|kept| *kept < warning) {
            warnings.insert(topic, warning);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.warnings.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        warnings.values().map(|warning| warning.1.clone()).collect()
    }

    /// The finished share of the announced work.
    pub fn fraction(&self) -> f64 {
        (self.done.load(Relaxed) as f64 / self.expected.load(Relaxed).max(1) as f64).min(1.0)
    }
}
