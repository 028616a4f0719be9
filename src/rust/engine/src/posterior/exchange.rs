//! The posterior of a Gibbs process's parameters, by the exchange algorithm (Murray and others,
//! 2006).
//!
//! Each proposal comes with a pattern drawn under it, which cancels the unknown constants. That
//! draw is perfect where coupling is certain to be quick. Elsewhere it ends a Metropolis-Hastings
//! run that starts at the data and is long enough to forget them (Liang, 2010). That length depends
//! on the parameters, so each chain finds it again at several of its states.

use std::sync::Arc;

use super::{MarkovChain, Parameter, Prior, Recorder, Run, Schedule};
use crate::fitting::{Boundary, GibbsData, Probe};
use crate::geometry::{Cells, Site};
use crate::models::{Description, FORBIDDEN, Interaction};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::{Phase, Transition, Walk, acceptance};
use crate::simulation::{RunLength, Scene};
use crate::{Control, Error, Result};

/// How often the inner runs are timed during the warm-up, and again in each `period` of draws.
const PILOTS: usize = 3;

pub struct Exchange {
    pub data: GibbsData,
    pub description: Description,
    pub free: Vec<Parameter>,
    /// The trend's coefficients to start from, and their priors, as in a `Trend`.
    pub start: Vec<f64>,
    pub terms: Matrix,
    pub priors: Vec<Prior>,
    /// The standard deviation of the differences between successive canonical parameters, which end
    /// at zero.
    pub smoothing: Option<f64>,
    /// A root of the first proposal's covariance.
    pub root: Matrix,
    pub cells: Cells,
    pub period: usize,
}

struct State {
    /// The coefficients, and then the free parameters.
    position: Vec<f64>,
    scene: Scene,
    /// The data with any unseen points, and their statistics.
    sites: Vec<Site>,
    statistics: Vec<f64>,
}

/// A term of the map at this `place`, for a class of marks of some `width`.
struct Probed {
    place: usize,
    /// Its row of the design.
    row: usize,
    width: f64,
    statistics: Vec<f64>,
}

impl Exchange {
    fn interaction(&self, position: &[f64]) -> Result<Arc<dyn Interaction>> {
        Parameter::described(&self.free, &self.description, &position[self.start.len()..])
            .interaction()
    }

    fn log_prior(&self, position: &[f64], interaction: &dyn Interaction) -> f64 {
        let (coefficients, others) = position.split_at(self.start.len());
        let trend = self
            .priors
            .iter()
            .zip(self.terms.columns())
            .map(|(prior, term)| prior.log_density(dot(term, coefficients)));
        let logs: Vec<f64> = interaction
            .canonical()
            .into_iter()
            .filter(|&log| log > FORBIDDEN)
            .chain([0.0])
            .collect();
        let roughness =
            |sd: f64| logs.windows(2).map(|pair| 0.5 * ((pair[1] - pair[0]) / sd).powi(2)).sum();
        trend.sum::<f64>() + Parameter::log_prior(&self.free, others)
            - self.smoothing.map_or(0.0, roughness)
    }

    /// The length of an inner run. It starts at a typical pattern, so it needs a quarter of the steps
    /// of one that starts far away.
    fn inner_steps(state: &State, length: &RunLength) -> usize {
        (length.steps / 4).max(RunLength::shortest(state.sites.len().max(length.size)))
    }

    fn advance(
        &self,
        state: &mut State,
        walk: &mut Walk,
        steps: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let (data, terms) = (&self.data, self.start.len());
        if data.boundary == Boundary::Missing {
            let mut chain = data.chain(state.scene.clone(), &state.sites, true);
            chain.run(steps / 10, stream, control)?;
            (state.statistics, state.sites) = (data.statistics(&mut chain), chain.sites);
        }
        let position: Vec<f64> =
            walk.propose(stream).iter().zip(&state.position).map(|(step, at)| at + step).collect();
        let (interaction, old) = (self.interaction(&position)?, state.scene.interaction.as_ref());
        let mut log_ratio =
            self.log_prior(&position, interaction.as_ref()) - self.log_prior(&state.position, old);
        if log_ratio.is_finite() {
            let scene = data.scene_at(&position[..terms], interaction.clone());
            let mut chain = if data.boundary != Boundary::Border
                && scene.couples_quickly()
                && scene.first_jumps() < 2.0 * steps as f64
            {
                data.chain(scene.clone(), &scene.exact(stream, control)?, false)
            } else {
                let mut chain = data.chain(scene.clone(), &state.sites, false);
                match chain.run(steps, stream, control) {
                    Ok(()) => chain,
                    Err(Error::Interrupted) => return Err(Error::Interrupted),
                    // Parameters whose patterns grow without bound give the data no chance.
                    Err(_) => return Ok(Transition::default()),
                }
            };
            let gaps: Vec<f64> = state
                .statistics
                .iter()
                .zip(data.statistics(&mut chain))
                .map(|(own, drawn)| own - drawn)
                .collect();
            log_ratio += GibbsData::log_density(&gaps, &position[..terms], interaction.as_ref())
                - GibbsData::log_density(&gaps, &state.position[..terms], old);
            if stream.accepts(log_ratio) {
                (state.position, state.scene) = (position, scene);
            }
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: 0 })
    }

    /// What a point would add to the statistics at each cell's centre and class of marks.
    fn probed(&self, interaction: &dyn Interaction) -> Vec<Probed> {
        let (buckets, size) = (self.data.buckets(), interaction.canonical().len());
        let mut probe = Probe { interaction, buckets: &buckets, room: Vec::new() };
        let mut probed = Vec::new();
        for (cell, (x, y)) in self.cells.centres().iter().enumerate() {
            let row = self.data.design.row_of(x, y);
            probe.each_mark((x, y), cell, |_, mark, width, near| {
                let mut statistics = vec![0.0; size];
                interaction.add_statistics(mark, near, &mut statistics);
                let place = cell + self.data.scene.type_of(mark) * self.cells.len();
                probed.push(Probed { place, row: self.data.row_for(row, mark), width, statistics });
            });
        }
        probed
    }

    /// Runs the chains. A draw's map is the log of the conditional intensity given the data, for each
    /// type, and then if there are several the log of each one's share of it.
    pub fn sample(&self, schedule: &Schedule, control: &Control) -> Result<Run> {
        let data = &self.data;
        let position =
            [self.start.clone(), Parameter::start(&self.free, &self.description)?].concat();
        let scene = data.scene_at(&self.start, self.interaction(&position)?);
        let probed = &self.probed(scene.interaction.as_ref());
        let types = scene.interaction.types();
        let maps = if types > 1 { 2 * types } else { 1 };
        schedule.run(maps * self.cells.len(), control, |_| {
            let state = State {
                position: position.clone(),
                scene: scene.clone(),
                sites: data.sites.clone(),
                statistics: data.statistics(&mut data.chain(scene.clone(), &data.sites, true)),
            };
            Ok(ExchangeChain {
                model: self,
                probed,
                state,
                walk: Walk::from_root(self.root.clone()),
                steps: RunLength::shortest(data.sites.len()),
                warm_up: Pilots::new(schedule.warmup * schedule.thin),
                sampling: Pilots::new(self.period * schedule.thin),
            })
        })
    }
}

/// Counts the sweeps of one phase, to say when the inner runs are timed.
struct Pilots {
    every: usize,
    sweeps: usize,
}

impl Pilots {
    fn new(sweeps: usize) -> Self {
        Self { every: sweeps.div_ceil(PILOTS).max(1), sweeps: 0 }
    }

    fn is_due(&mut self) -> bool {
        self.sweeps += 1;
        (self.sweeps - 1) % self.every == 0
    }
}

struct ExchangeChain<'a> {
    model: &'a Exchange,
    probed: &'a [Probed],
    state: State,
    walk: Walk,
    /// The length of an inner run.
    steps: usize,
    warm_up: Pilots,
    sampling: Pilots,
}

impl MarkovChain for ExchangeChain<'_> {
    fn sweep(
        &mut self,
        phase: Phase,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let is_due = match phase {
            Phase::WarmUp => self.warm_up.is_due() && self.warm_up.sweeps > 1,
            Phase::Sampling => self.sampling.is_due(),
        };
        if is_due {
            let length = self.model.data.run_length(&self.state.scene, stream, control)?;
            if phase == Phase::Sampling {
                length.warn(
                    "The exchange algorithm relies on them, so the posterior may be wrong. `fit_process()` by pseudolikelihood needs no runs.",
                    control,
                );
            }
            let least = if self.sampling.sweeps > 1 { self.steps } else { 0 };
            self.steps = Exchange::inner_steps(&self.state, &length).max(least);
        }
        let transition =
            self.model.advance(&mut self.state, &mut self.walk, self.steps, stream, control)?;
        if phase == Phase::WarmUp {
            self.walk.learn(transition.acceptance);
        }
        Ok(transition)
    }

    fn record(&self, recorder: &mut Recorder, _: &mut Stream, _: &Control) -> Result<()> {
        let (coefficients, others) = self.state.position.split_at(self.model.start.len());
        for (k, &value) in coefficients.iter().enumerate() {
            recorder.note(format_args!("coefficient[1,{}]", k + 1), value);
        }
        Parameter::note(&self.model.free, others, recorder);
        let activity = self.model.data.design.intensity(coefficients);
        let canonical = self.state.scene.interaction.canonical();
        let (cells, types) = (&self.model.cells, self.state.scene.interaction.types());
        let mut values = vec![1e-300; types * cells.len()];
        for Probed { place, row, width, statistics } in self.probed {
            values[*place] += activity[*row] * width * dot(statistics, &canonical).exp();
        }
        let mut logs: Vec<f64> = values.iter().map(|value| value.ln()).collect();
        if types > 1 {
            let mut totals = vec![0.0; cells.len()];
            values.chunks(cells.len()).for_each(|own| add_scaled(&mut totals, 1.0, own));
            let shares = values.iter().zip(totals.iter().cycle());
            logs.extend(shares.map(|(value, total)| (value / total).max(1e-300).ln()));
        }
        recorder.map(&logs, &cells.areas.repeat(types));
        Ok(())
    }

    fn step(&self) -> f64 {
        self.steps as f64
    }
}
