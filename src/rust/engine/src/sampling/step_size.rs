//! Adapts a step size until proposals are accepted at a target rate.
//!
//! The log step follows a Robbins-Monro recursion whose gain shrinks each time the error changes
//! sign (Kesten, 1958), so it moves fast while far from the target and then settles.

use super::Phase;

#[derive(Debug, Clone)]
pub struct StepSize {
    target: f64,
    log_step: f64,
    log_largest: f64,
    log_average: f64,
    iterations: f64,
    turns: f64,
    last_error: f64,
}

impl StepSize {
    pub fn new(start: f64, largest: f64, target: f64) -> Self {
        let log_step = start.min(largest).ln();
        Self {
            target,
            log_step,
            log_largest: largest.ln(),
            log_average: log_step,
            iterations: 0.0,
            turns: 0.0,
            last_error: 0.0,
        }
    }

    /// The step to try next during warm-up.
    pub fn trial(&self) -> f64 {
        self.log_step.exp()
    }

    pub fn during(&self, phase: Phase) -> f64 {
        if phase == Phase::WarmUp { self.trial() } else { self.settled() }
    }

    /// Forgets the average, and lets the step move briskly again.
    pub fn restart(&mut self) {
        self.log_step = self.log_average;
        self.turns = self.turns.min(4.0);
        self.iterations = 0.0;
    }

    pub fn learn(&mut self, acceptance: f64) {
        let error = acceptance - self.target;
        self.turns += f64::from(u8::from(error * self.last_error < 0.0));
        self.last_error = error;
        self.log_step =
            (self.log_step + error / (1.0 + self.turns).powf(0.6)).min(self.log_largest);
        // An average that weights iteration k by k squared forgets the approach.
        self.iterations += 1.0;
        self.log_average += (self.log_step - self.log_average) * 3.0 / (self.iterations + 2.0);
    }

    /// The step to keep after warm-up.
    pub fn settled(&self) -> f64 {
        self.log_average.exp()
    }
}
