//! Runs the chains of any model in parallel, for a set number of draws or in rounds.

use std::sync::Mutex;

use rayon::prelude::*;

use super::{ChainRecord, Draws, Histograms, Recorder};
use crate::numerics::random::Stream;
use crate::sampling::{Phase, Transition};
use crate::{Control, Result};

pub trait MarkovChain: Send {
    /// Applies each of the chain's moves.
    fn sweep(&mut self, phase: Phase, stream: &mut Stream, control: &Control)
    -> Result<Transition>;

    fn record(&self, recorder: &mut Recorder, stream: &mut Stream, control: &Control)
    -> Result<()>;

    /// The step size that warm-up found, if there is one to report.
    fn step(&self) -> f64 {
        0.0
    }
}

/// Looks at every chain's draws so far, and says how many each should have in all.
pub type Review = Box<dyn Fn(Vec<Draws>) -> Result<usize> + Send + Sync>;

/// How long to run, and what to keep.
pub struct Schedule {
    pub seed: u64,
    /// The numbers of the chains to run here, out of `all_chains`.
    pub chains: Vec<usize>,
    pub all_chains: usize,
    pub warmup: usize,
    /// The draws of each chain, unless a `review` asks for more.
    pub draws: usize,
    pub review: Option<Review>,
    /// Transitions per draw, in warm-up too.
    pub thin: usize,
    /// Whole fields to keep, over all chains.
    pub keep: usize,
    /// The cells whose draws are all kept.
    pub traced: Vec<usize>,
    /// The number of cells in each source's or replicate's part of a type's map, if there are any.
    pub parts: Vec<usize>,
}

pub struct Run {
    pub chains: Vec<ChainRecord>,
    pub histograms: Histograms,
}

/// A chain that has warmed up.
struct Running<'a, C> {
    chain: C,
    stream: Stream,
    recorder: Recorder<'a>,
}

impl<C: MarkovChain> Running<'_, C> {
    fn draw(&mut self, draws: usize, thin: usize, control: &Control) -> Result<()> {
        for _ in 0..draws {
            for _ in 0..thin {
                let transition = self.chain.sweep(Phase::Sampling, &mut self.stream, control)?;
                self.recorder.add_transition(transition);
                control.advance(1)?;
            }
            self.chain.record(&mut self.recorder, &mut self.stream, control)?;
            self.recorder.end_draw();
        }
        Ok(())
    }
}

impl Schedule {
    /// Runs chains whose maps have so many `cells`. A chain's draws do not depend on how they are
    /// split into rounds.
    pub fn run<C: MarkovChain>(
        &self,
        cells: usize,
        control: &Control,
        start: impl Fn(&mut Stream) -> Result<C> + Sync,
    ) -> Result<Run> {
        control.expect(self.chains.len() * (self.warmup + self.draws) * self.thin);
        let first_round = |&number: &usize| -> Result<Running<C>> {
            let mut stream = Stream::new(self.seed, number as u64);
            let mut chain = start(&mut stream)?;
            for _ in 0..self.warmup * self.thin {
                chain.sweep(Phase::WarmUp, &mut stream, control)?;
                control.advance(1)?;
            }
            let kept_by = |chains: usize| chains * self.keep / self.all_chains;
            let recorder =
                Recorder::new(cells, &self.traced, kept_by(number + 1) - kept_by(number))
                    .with_parts(&self.parts);
            let mut running = Running { chain, stream, recorder };
            running.draw(self.draws, self.thin, control)?;
            Ok(running)
        };
        let pooled: Mutex<Option<Histograms>> = Mutex::new(None);
        let finish = |running: Running<C>| {
            let (record, histograms) = running.recorder.finish(running.chain.step());
            match &mut *pooled.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) {
                Some(pooled) => pooled.merge(&histograms),
                empty => *empty = Some(histograms),
            }
            record
        };
        let started = self.chains.par_iter().with_max_len(1).map(first_round);
        let chains = match &self.review {
            // Each chain then frees its memory before the next begins.
            None => started.map(|running| running.map(finish)).collect::<Result<_>>()?,
            Some(review) => {
                let mut running = started.collect::<Result<Vec<_>>>()?;
                self.further_rounds(&mut running, review, control)?;
                running.into_iter().map(finish).collect()
            }
        };
        let histograms =
            pooled.into_inner().ok().flatten().unwrap_or_else(|| Histograms::new(cells));
        Ok(Run { chains, histograms })
    }

    fn further_rounds<C: MarkovChain>(
        &self,
        running: &mut [Running<C>],
        review: &Review,
        control: &Control,
    ) -> Result<()> {
        let mut done = self.draws;
        loop {
            let wanted = review(running.iter().map(|one| one.recorder.draws().clone()).collect())?;
            if wanted <= done {
                return Ok(());
            }
            control.expect(running.len() * (wanted - done) * self.thin);
            let chains = running.par_iter_mut().with_max_len(1);
            chains.try_for_each(|one| one.draw(wanted - done, self.thin, control))?;
            done = wanted;
        }
    }
}
