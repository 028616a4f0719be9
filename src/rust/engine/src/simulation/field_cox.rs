//! Cox processes driven by a Gaussian field, with or without a given count (Møller and others,
//! 1998, section 6).

use rayon::prelude::*;

use super::agreement::{Agreement, RECORDS};
use super::{Intensity, Pattern, Placement, Simulator, Worker, log_chance};
use crate::fields::{Field, Route};
use crate::geometry::{Cells, Grid, Surface, Window};
use crate::models::{FieldCox, Link, Multivariate};
use crate::numerics::random::Stream;
use crate::numerics::simd::{dot, sum};
use crate::sampling::{Hamiltonian, Likelihood};
use crate::{Control, Result};

/// Rejection sampling is exact, and is used if it accepts at least this share of fields.
const LEAST_ACCEPTANCE: f64 = 2e-3;
/// Fields drawn to estimate that share.
const PILOT: usize = 48;
/// Otherwise each pattern gets a chain of its own. Its paths are doubled from the first number until
/// pilot chains agree, up to the second. Half of them are for warm-up.
const PATHS: (usize, usize) = (96, 1536);

pub struct FieldSimulator {
    placement: Placement,
    field: Field,
    link: Link,
    count: Option<usize>,
    /// The length of each chain, if the count needs one.
    paths: Option<usize>,
}

impl FieldSimulator {
    pub fn new(
        placement: Placement,
        field: Field,
        link: Link,
        count: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let mut simulator = Self { placement, field, link, count, paths: None };
        // The method is fixed before any pattern is drawn: giving up on a slow run would bias them.
        if count.is_some()
            && sum(simulator.placement.masses()) > 0.0
            && simulator.acceptance(control)? < LEAST_ACCEPTANCE
        {
            simulator.paths = Some(simulator.settled_paths(control)?);
        }
        Ok(simulator)
    }

    /// One type of point. The field and the trend are made ready side by side.
    pub fn single(
        model: FieldCox,
        (window, trends, grid): (Window, Vec<Surface>, Grid),
        route: Route,
        count: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let (field, placement) = rayon::join(
            || Field::new(&model.covariance, &Cells::new(grid, &window), route, control),
            || Placement::new(window.clone(), &trends, grid),
        );
        Self::new(placement, field?, model.link, count, control)
    }

    /// A log Gaussian process in the periods at these `times`, each of which has its own trend.
    pub fn over_time(
        (model, times): (FieldCox, &[f64]),
        (window, trends, grid): (Window, Vec<Surface>, Grid),
        route: Route,
        count: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let placement = Placement::new(window, &trends, grid);
        let field =
            Field::over_time(&model.covariance, (placement.cells(), times), route, control)?;
        Self::new(placement, field, model.link, count, control)
    }

    /// Several types of point, each with its own trend and field.
    pub fn multivariate(
        model: &Multivariate,
        (window, mut trends, grid): (Window, Vec<Surface>, Grid),
        route: Route,
        count: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        // The types share one link, so each field's mean goes into its trend.
        for (trend, variance) in trends.iter_mut().zip(model.variances()) {
            trend.values.iter_mut().for_each(|value| *value *= (-0.5 * variance).exp());
        }
        let placement = Placement::new(window, &trends, grid);
        let field = model.field(placement.cells(), route, control)?;
        Self::new(placement, field, Link::Exponential { mean: 0.0 }, count, control)
    }

    /// Runs a chain for the field given the count, from the prior's noise times `spread`. After the
    /// warm-up it shows the field to `record` at even stages, and last at the end.
    fn run_chain(
        &self,
        (paths, spread): (usize, f64),
        stream: &mut Stream,
        control: &Control,
        mut record: impl FnMut(&[f64]),
    ) -> Result<()> {
        let mut noise = vec![0.0; self.field.amplitude.len()];
        stream.fill_normal(&mut noise);
        noise.iter_mut().for_each(|value| *value *= spread);
        let mut chain = Hamiltonian::new(&self.field, noise, self);
        let step = chain.warm_up(paths / 2, stream, control)?;
        for _ in 0..RECORDS {
            (0..paths / 2 / RECORDS)
                .try_for_each(|_| chain.advance(step, stream, control).map(drop))?;
            record(chain.field());
        }
        Ok(())
    }

    /// The length at which chains from the prior meet those from a nearly flat field.
    fn settled_paths(&self, control: &Control) -> Result<usize> {
        const NAMES: [&str; 3] =
            ["log expected count", "level of the field", "square of the field"];
        let statistics = |field: &[f64]| {
            let (mut factors, cells) = (field.to_vec(), field.len() as f64);
            self.link.apply(&mut factors);
            let total = dot(&factors, self.placement.masses());
            [total.ln(), sum(field) / cells, dot(field, field) / cells]
        };
        let mut paths = PATHS.0;
        loop {
            let pilot = |(number, spread): (usize, f64)| {
                let (stream, mut records) =
                    (&mut Stream::new(paths as u64, number as u64), Vec::new());
                self.run_chain((paths, spread), stream, control, |field| {
                    records.push(statistics(field))
                })?;
                Ok(records)
            };
            let records: Vec<_> = [1.0, 1.0, 0.3, 0.3]
                .into_par_iter()
                .enumerate()
                .map(pilot)
                .collect::<Result<_>>()?;
            let agreements = Agreement::of_each(NAMES, &records.concat());
            if agreements.iter().all(Agreement::is_met) || paths >= PATHS.1 {
                if let Some(doubt) = Agreement::first_that(&agreements, |one| !one.is_met()) {
                    let message = format!(
                        "The runs for the field had not settled: after {paths} paths, {doubt}. Give an `n` nearer to the model's mean count."
                    );
                    control.warn("field given count", doubt.excess(), message);
                }
                return Ok(paths);
            }
            paths *= 2;
        }
    }

    /// The acceptance rate of rejection sampling, taking the total intensity to be lognormal.
    fn acceptance(&self, control: &Control) -> Result<f64> {
        let (mut sample, mut stream) = (self.field.sampler(), Stream::new(0, 0));
        let (mut values, mut logs) = (vec![0.0; self.field.cells], Vec::new());
        for _ in 0..PILOT {
            sample(&mut stream, &mut values);
            self.link.apply(&mut values);
            logs.push(dot(&values, self.placement.masses()).ln());
            control.check()?;
        }
        let mean = sum(&logs) / PILOT as f64;
        let spread =
            (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / PILOT as f64).sqrt();
        let term = |k: i32| {
            let z = f64::from(k) * 1e-3;
            (log_chance(self.count, (mean + spread * z).exp()) - 0.5 * z * z).exp()
        };
        Ok((-4000..=4000).map(term).sum::<f64>() * 1e-3 / std::f64::consts::TAU.sqrt())
    }
}

/// The likelihood of the count alone.
impl Likelihood for FieldSimulator {
    fn log_density(&self, field: &[f64]) -> f64 {
        let mut factors = field.to_vec();
        self.link.apply(&mut factors);
        log_chance(self.count, dot(&factors, self.placement.masses()))
    }

    fn score(&self, field: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(field);
        self.link.apply(gradient);
        let slope =
            self.count.unwrap_or_default() as f64 / dot(gradient, self.placement.masses()) - 1.0;
        for ((factor, &value), mass) in gradient.iter_mut().zip(field).zip(self.placement.masses())
        {
            *factor = slope * mass * self.link.slope(value, *factor);
        }
    }
}

impl Simulator for FieldSimulator {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let factors = vec![0.0; self.field.cells];
        Box::new(FieldWorker {
            simulator: self,
            sample: self.field.sampler(),
            factors,
            cumulative: Vec::new(),
        })
    }

    fn field_error(&self) -> f64 {
        self.field.error
    }
}

struct FieldWorker<'a, Sample> {
    simulator: &'a FieldSimulator,
    sample: Sample,
    factors: Vec<f64>,
    cumulative: Vec<f64>,
}

impl<Sample: FnMut(&mut Stream, &mut [f64])> Worker for FieldWorker<'_, Sample> {
    fn draw(&mut self, _: usize, stream: &mut Stream, control: &Control) -> Result<Pattern> {
        let simulator = self.simulator;
        loop {
            if let Some(paths) = simulator.paths {
                let keep = |field: &[f64]| self.factors.copy_from_slice(field);
                simulator.run_chain((paths, 1.0), stream, control, keep)?;
            } else {
                (self.sample)(stream, &mut self.factors);
            }
            simulator.link.apply(&mut self.factors);
            let total = simulator.placement.weigh(&self.factors, &mut self.cumulative);
            if simulator.paths.is_some() || stream.accepts(log_chance(simulator.count, total)) {
                return simulator.placement.scatter(
                    &self.cumulative,
                    simulator.count,
                    stream,
                    control,
                );
            }
            control.check()?;
        }
    }

    fn intensity(&mut self, _: &mut Stream, _: &Control) -> Result<Intensity> {
        Ok(self.simulator.placement.intensity(&self.factors))
    }
}
