//! Runs Markov chains for R, and hands it their draws.

use std::sync::mpsc;

use coxrs_engine::posterior::{ChainRecord, Draws, Moments, Review, Run, Schedule};
use coxrs_engine::{Control, Error, Result};

use crate::call::Message;
use crate::input::Input;
use crate::output::Output;
use crate::record;

impl Input {
    fn schedule(&self, review: Option<Review>) -> Result<Schedule> {
        let parts = self.optional("parts", Self::numbers)?.unwrap_or_default();
        Ok(Schedule {
            seed: self.seed()?,
            chains: self.indices("indices")?,
            all_chains: self.count("chains")?,
            warmup: self.count("warmup")?,
            draws: self.count("draws")?,
            review,
            thin: self.count("thin")?,
            keep: self.count("keep")?,
            traced: self.indices("traced")?,
            parts: parts.into_iter().map(|size| size as usize).collect(),
        })
    }

    /// Runs a job with the schedule that R gave. If R also gave a function `review`, that sees the
    /// draws after each round, and says how many each chain should have.
    pub fn run_chains<T: Send>(
        &self,
        job: impl FnOnce(&Schedule, &Control) -> Result<T> + Send,
    ) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        let asker = sender.clone();
        let ask = move |draws: Vec<Draws>| {
            let (answer, answered) = mpsc::channel();
            asker
                .send(Message::Review(Output::list(draws), answer))
                .map_err(|_| Error::Interrupted)?;
            answered.recv().map_err(|_| Error::Interrupted)
        };
        let review = self.optional("review", Self::field)?.map(|_| Box::new(ask) as Review);
        let schedule = self.schedule(review)?;
        self.run_with((sender, receiver), |control| job(&schedule, control))
    }
}

impl From<Draws> for Output {
    fn from(draws: Draws) -> Self {
        record! { names: Output::list(draws.names), values: draws.values }
    }
}

impl From<Moments> for Output {
    fn from(moments: Moments) -> Self {
        record! { mean: moments.mean, squares: moments.squares }
    }
}

impl From<ChainRecord> for Output {
    fn from(chain: ChainRecord) -> Self {
        record! {
            log_factor: chain.log_factor,
            factor: chain.factor,
            draws: chain.draws,
            fields: Output::list(chain.fields),
            kept_draws: Output::indices(chain.kept_draws),
            tallies: chain.tallies,
            behind: Output::list(chain.behind),
            step: chain.step,
            acceptance: chain.acceptance,
            gradients: chain.gradients,
        }
    }
}

impl From<Run> for Output {
    fn from(run: Run) -> Self {
        record! { chains: Output::list(run.chains), histograms: run.histograms }
    }
}
