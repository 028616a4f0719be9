//! What is kept of a chain: running moments, a few traces, and some whole fields.

use std::sync::Mutex;

use rayon::prelude::*;

use super::Histograms;
use crate::numerics::random::Stream;
use crate::numerics::simd::{dot, exp};
use crate::sampling::Transition;
use crate::{Control, Result, vectorised};

/// How long to run, and what to keep.
#[derive(Debug, Clone)]
pub struct Schedule {
    pub seed: u64,
    /// The numbers of the chains to run here, out of `all_chains`.
    pub chains: Vec<usize>,
    pub all_chains: usize,
    pub warmup: usize,
    pub draws: usize,
    /// Transitions per draw, in warm-up too.
    pub thin: usize,
    /// Whole fields to keep, over all chains.
    pub keep: usize,
    /// The cells whose draws are all kept.
    pub traced: Vec<usize>,
}

/// The mean and the sum of squared deviations in each cell.
#[derive(Debug, Clone)]
pub struct Moments {
    pub mean: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Moments {
    fn new(cells: usize) -> Self {
        Self { mean: vec![0.0; cells], squares: vec![0.0; cells] }
    }

    /// Welford's update for the `count`th draw.
    #[inline(always)]
    fn add(&mut self, values: &[f64], count: usize) {
        let share = 1.0 / count as f64;
        for ((mean, squares), value) in self.mean.iter_mut().zip(&mut self.squares).zip(values) {
            let gap = value - *mean;
            *mean += gap * share;
            *squares += gap * (value - *mean);
        }
    }
}

/// How a chain ran after warm-up.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tuning {
    pub step: f64,
    pub acceptance: f64,
    pub gradients: f64,
}

impl Tuning {
    /// Adds one transition after warm-up to the means.
    fn add(&mut self, transition: Transition, schedule: &Schedule) {
        let share = 1.0 / (schedule.draws * schedule.thin) as f64;
        self.acceptance += share * transition.acceptance;
        self.gradients += share * transition.gradients as f64;
    }
}

/// One chain's draws of the log of the factor that multiplies the trend.
#[derive(Debug, Clone)]
pub struct ChainRecord {
    pub log_factor: Moments,
    pub factor: Moments,
    pub totals: Vec<f64>,
    /// The traced cells' values, draw by draw.
    pub traces: Vec<f64>,
    /// Any parameters, draw by draw.
    pub parameters: Vec<f64>,
    pub fields: Vec<Vec<f64>>,
    /// The sum over the draws of the centres in each cell, and the centres behind each kept field.
    pub tallies: Vec<f64>,
    pub sites: Vec<Vec<f64>>,
    pub tuning: Tuning,
}

pub struct Recorder<'a> {
    schedule: &'a Schedule,
    chain: usize,
    record: ChainRecord,
    histograms: Histograms,
    factors: Vec<f64>,
}

impl Recorder<'_> {
    pub fn note(&mut self, parameters: impl Iterator<Item = f64>) {
        self.record.parameters.extend(parameters);
    }

    pub fn tally(&mut self, cell: usize, count: f64) {
        self.record.tallies[cell] += count;
    }

    pub fn keep_sites(&mut self, sites: Vec<f64>) {
        self.record.sites.push(sites);
    }

    /// Records a draw, and says whether its field was kept.
    ///
    /// `masses` are the trend's integrals over the observed part of each cell.
    /// Any values of `field` beyond those cells are summarised, but not kept.
    pub fn add(&mut self, field: &[f64], masses: &[f64]) -> bool {
        let (record, schedule, factors) = (&mut self.record, self.schedule, &mut self.factors);
        let count = record.totals.len() + 1;
        vectorised!({
            factors.iter_mut().zip(field).for_each(|(factor, &value)| *factor = exp(value));
            record.log_factor.add(field, count);
            record.factor.add(factors, count);
            record.totals.push(dot(&factors[..masses.len()], masses));
        });
        self.histograms.add(field);
        record.traces.extend(schedule.traced.iter().map(|&cell| field[cell]));
        // With the chains laid end to end, the kept fields are evenly spaced.
        let all = (schedule.all_chains * schedule.draws) as u64;
        let kept_by = |count: usize| {
            (self.chain * schedule.draws + count) as u64 * schedule.keep as u64 / all
        };
        let is_kept = kept_by(count) > kept_by(count - 1);
        record.fields.extend(is_kept.then(|| field[..masses.len()].to_vec()));
        is_kept
    }
}

impl Schedule {
    pub fn warm_up(
        &self,
        control: &Control,
        mut sweep: impl FnMut() -> Result<Transition>,
    ) -> Result<()> {
        (0..self.warmup * self.thin).try_for_each(|_| sweep().and(control.advance(1)))
    }

    /// The transitions from one draw to the next.
    pub fn step(
        &self,
        tuning: &mut Tuning,
        control: &Control,
        mut sweep: impl FnMut() -> Result<Transition>,
    ) -> Result<()> {
        (0..self.thin).try_for_each(|_| {
            tuning.add(sweep()?, self);
            control.advance(1)
        })
    }

    /// Runs the chains in parallel. Each calls `control.advance(1)` after every transition.
    pub fn run(
        &self,
        cells: usize,
        control: &Control,
        chain: impl Fn(&mut Recorder, &mut Stream) -> Result<Tuning> + Sync,
    ) -> Result<(Vec<ChainRecord>, Histograms)> {
        control.expect(self.chains.len() * (self.warmup + self.draws) * self.thin);
        let pooled: Mutex<Option<Histograms>> = Mutex::new(None);
        let run = |&number: &usize| {
            let record = ChainRecord {
                log_factor: Moments::new(cells),
                factor: Moments::new(cells),
                totals: Vec::new(),
                traces: Vec::new(),
                parameters: Vec::new(),
                fields: Vec::new(),
                tallies: vec![0.0; cells],
                sites: Vec::new(),
                tuning: Tuning::default(),
            };
            let mut recorder = Recorder {
                schedule: self,
                chain: number,
                record,
                histograms: Histograms::new(cells),
                factors: vec![0.0; cells],
            };
            let tuning = chain(&mut recorder, &mut Stream::new(self.seed, number as u64))?;
            match &mut *pooled.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) {
                Some(pooled) => pooled.merge(&recorder.histograms),
                empty => *empty = Some(recorder.histograms),
            }
            Ok(ChainRecord { tuning, ..recorder.record })
        };
        let records = self.chains.par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        Ok((records, pooled.into_inner().ok().flatten().unwrap_or_else(|| Histograms::new(cells))))
    }
}
