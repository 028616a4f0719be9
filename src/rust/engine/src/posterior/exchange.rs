//! The posterior of a Gibbs process's parameters, by the exchange algorithm (Murray and others,
//! 2006).
//!
//! Each proposal comes with a pattern drawn under it, which cancels the unknown constants. That
//! draw is perfect where coupling is certain to be quick. Elsewhere it ends a Metropolis-Hastings
//! run that starts at the data and is long enough to forget them (Liang, 2010). That length depends
//! on the parameters, so each chain finds it again at several of its states.

use std::sync::Arc;

use super::{ChainRecord, Free, Histograms, Prior, Schedule, Tuning};
use crate::fitting::{Boundary, GibbsData, Probe};
use crate::geometry::{Cells, Site};
use crate::models::{Description, FORBIDDEN, Interaction};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::dot;
use crate::sampling::{Transition, Walk, acceptance};
use crate::simulation::{RunLength, Scene};
use crate::{Control, Error, Result};

/// How often the inner runs are timed during the warm-up, and again during the draws.
const PILOTS: usize = 3;

pub struct Exchange {
    pub data: GibbsData,
    pub description: Description,
    pub free: Vec<Free>,
    /// The trend's coefficients to start from, and their priors, as in a `Hierarchy`.
    pub start: Vec<f64>,
    pub terms: Matrix,
    pub priors: Vec<Prior>,
    /// The standard deviation of the differences between successive canonical parameters, which end
    /// at zero.
    pub smoothing: Option<f64>,
    /// A root of the first proposal's covariance.
    pub root: Matrix,
    pub cells: Cells,
}

struct State {
    /// The coefficients, and then the free parameters.
    position: Vec<f64>,
    scene: Scene,
    /// The data with any unseen points, and their statistics.
    sites: Vec<Site>,
    statistics: Vec<f64>,
}

impl Exchange {
    fn interaction(&self, position: &[f64]) -> Result<Arc<dyn Interaction>> {
        Free::described(&self.free, &self.description, &position[self.start.len()..]).interaction()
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
        trend.sum::<f64>() + Free::log_prior(&self.free, others)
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

    /// For each cell and class of marks: its width, and what a point there would add to the
    /// statistics.
    fn probed(&self, interaction: &dyn Interaction) -> Vec<Vec<(f64, Vec<f64>)>> {
        let (buckets, size) = (self.data.buckets(), interaction.canonical().len());
        let mut probe = Probe { interaction, buckets: &buckets, room: Vec::new() };
        let classes = |(number, at)| {
            let mut classes = Vec::new();
            probe.each_mark(at, number, |class, mark, width, near| {
                classes.push((width, vec![0.0; size]));
                interaction.add_statistics(mark, near, &mut classes[class].1);
            });
            classes
        };
        self.cells.centres().iter().enumerate().map(classes).collect()
    }

    /// Runs the chains. A draw's map is the log of the conditional intensity given the data, and
    /// its parameters are the coefficients and the free ones.
    pub fn sample(
        &self,
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Vec<ChainRecord>, Histograms)> {
        let (data, terms) = (&self.data, self.start.len());
        let position = [self.start.clone(), Free::start(&self.free, &self.description)?].concat();
        let scene = data.scene_at(&self.start, self.interaction(&position)?);
        let probed = self.probed(scene.interaction.as_ref());
        let rows: Vec<usize> =
            self.cells.centres().iter().map(|(x, y)| data.design.row_of(x, y)).collect();
        schedule.run(self.cells.len(), control, |recorder, stream| {
            let statistics = data.statistics(&mut data.chain(scene.clone(), &data.sites, true));
            let mut state = State {
                position: position.clone(),
                scene: scene.clone(),
                sites: data.sites.clone(),
                statistics,
            };
            let (mut walk, mut tuning) = (Walk::from_root(self.root.clone()), Tuning::default());
            let mut steps = RunLength::shortest(data.sites.len());
            let (period, mut done) = ((schedule.warmup * schedule.thin).div_ceil(PILOTS), 0);
            schedule.warm_up(control, || {
                if done > 0 && done % period == 0 {
                    steps = Self::inner_steps(&state, &data.run_length(&state.scene, stream, control)?);
                }
                done += 1;
                self.advance(&mut state, &mut walk, steps, stream, control)
                    .inspect(|step| walk.learn(step.acceptance))
            })?;
            for draw in 0..schedule.draws {
                if draw % schedule.draws.div_ceil(PILOTS) == 0 {
                    let length = data.run_length(&state.scene, stream, control)?;
                    length.warn(
                        "The exchange algorithm relies on them, so the posterior may be wrong. `fit_process()` by pseudolikelihood needs no runs.",
                        control,
                    );
                    steps = Self::inner_steps(&state, &length).max(if draw == 0 { 0 } else { steps });
                    tuning.step = steps as f64;
                }
                schedule.step(&mut tuning, control, || {
                    self.advance(&mut state, &mut walk, steps, stream, control)
                })?;
                let (activity, canonical) = (
                    data.design.intensity(&state.position[..terms]),
                    state.scene.interaction.canonical(),
                );
                let log = |(&row, classes): (&usize, &Vec<(f64, Vec<f64>)>)| {
                    let factor: f64 = classes
                        .iter()
                        .map(|(width, statistics)| width * dot(statistics, &canonical).exp())
                        .sum();
                    (activity[row] * factor).max(1e-300).ln()
                };
                recorder
                    .add(&rows.iter().zip(&probed).map(log).collect::<Vec<_>>(), &self.cells.areas);
                recorder.note(
                    state.position[..terms]
                        .iter()
                        .copied()
                        .chain(Free::values(&self.free, &state.position[terms..])),
                );
            }
            Ok(tuning)
        })
    }
}
