//! The posterior of a Gibbs process's parameters, by the exchange algorithm (Murray and others,
//! 2006).
//!
//! Each proposal comes with a pattern drawn under it, which cancels the unknown constants. That
//! draw is perfect where coupling is certain to be quick. Elsewhere it ends a Metropolis-Hastings
//! run that starts at the data and is long enough to forget them (Liang, 2010). That length depends
//! on the parameters, so each chain finds it again at several of its states.

mod bridge;
mod chain;
mod map;
mod steps;
mod virial;

use std::sync::Arc;

use chain::ExchangeChain;
use map::Map;
pub use steps::{StepFunction, StepPrior};

use super::{Parameter, Prior, Role, Run, Schedule, term_priors};
use crate::fitting::{Boundary, GibbsData};
use crate::geometry::{Cells, Site};
use crate::models::{Description, FORBIDDEN, Interaction};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::dot;
use crate::simulation::{GibbsChain, Scene};
use crate::{Control, Error, Result};

pub struct Exchange {
    pub data: GibbsData,
    pub description: Description,
    /// Any range comes last.
    pub free: Vec<Parameter>,
    /// The prior of steps that are sampled, and those to start from.
    pub steps: Option<(StepPrior, StepFunction)>,
    /// The trend's coefficients to start from, and their priors, as in a `Trend`.
    pub start: Vec<f64>,
    pub terms: Matrix,
    pub priors: Vec<Prior>,
    pub intercept: bool,
    /// The standard deviation of the differences between successive canonical parameters, which end
    /// at zero.
    pub smoothing: Option<f64>,
    /// A root of the first proposal's covariance, for all but a range.
    pub root: Matrix,
    pub cells: Cells,
    /// The nodes along a cell's side, over which a map averages the interaction.
    pub divisions: usize,
    pub period: usize,
}

#[derive(Clone)]
struct State {
    /// The coefficients, and then the free parameters.
    position: Vec<f64>,
    steps: Option<StepFunction>,
    interaction: Arc<dyn Interaction>,
    /// Those of the data with any unseen points, which depend on the range and the steps.
    statistics: Vec<f64>,
}

impl Exchange {
    fn has_range(&self) -> bool {
        self.free.last().is_some_and(|last| last.role == Role::Range)
    }

    fn interaction(
        &self,
        position: &[f64],
        steps: Option<&StepFunction>,
    ) -> Result<Arc<dyn Interaction>> {
        let mut model =
            Parameter::described(&self.free, &self.description, &position[self.start.len()..]);
        if let Some(steps) = steps {
            model.parameters = Default::default();
            steps.set(&mut model.parameters);
        }
        model.interaction()
    }

    fn scene(&self, state: &State) -> Scene {
        self.data.scene_at(&state.position[..self.start.len()], state.interaction.clone())
    }

    /// The statistics of a pattern under an interaction.
    fn statistics(&self, sites: &[Site], interaction: &Arc<dyn Interaction>) -> Vec<f64> {
        let mut scene = self.data.scene.clone();
        scene.interaction = interaction.clone();
        self.data.statistics(&mut self.data.chain(scene, sites, false))
    }

    /// A proposal with its interaction and its statistics, unless its prior or the `sites` forbid it.
    fn rebuilt(&self, mut new: State, log_odds: f64, sites: &[Site]) -> Result<Option<State>> {
        let others = &new.position[self.start.len()..];
        if !(log_odds + Parameter::log_prior(&self.free, others)).is_finite() {
            return Ok(None);
        }
        let before = new.interaction.jumps();
        new.interaction = self.interaction(&new.position, new.steps.as_ref())?;
        if before.is_none() || before != new.interaction.jumps() {
            new.statistics = self.statistics(sites, &new.interaction);
        }
        let mut own = new.statistics[self.start.len()..].iter().zip(new.interaction.canonical());
        let is_forbidden = own.any(|(&statistic, log)| statistic > 0.0 && log <= FORBIDDEN);
        Ok((!is_forbidden).then_some(new))
    }

    /// The log of the interaction in a pattern that has these statistics.
    fn log_interaction(&self, state: &State, statistics: &[f64]) -> f64 {
        dot(&statistics[self.start.len()..], &state.interaction.canonical())
    }

    /// The log of its density, without the constant.
    fn log_density(&self, state: &State, statistics: &[f64]) -> f64 {
        let terms = self.start.len();
        dot(&statistics[..terms], &state.position[..terms])
            + self.log_interaction(state, statistics)
    }

    /// Apart from that of any sampled steps.
    fn log_prior(&self, state: &State) -> f64 {
        let (coefficients, others) = state.position.split_at(self.start.len());
        let allowed = state.interaction.canonical().into_iter().filter(|&log| log > FORBIDDEN);
        let logs: Vec<f64> = allowed.chain([0.0]).collect();
        let roughness =
            |sd: f64| logs.windows(2).map(|pair| 0.5 * ((pair[1] - pair[0]) / sd).powi(2)).sum();
        term_priors(&self.priors, &self.terms, coefficients)
            + Parameter::log_prior(&self.free, others)
            - self.smoothing.map_or(0.0, roughness)
    }

    /// A pattern under a scene, from a run of so many `steps` from `sites` unless a perfect one is as
    /// quick. `None` if it grows without bound, for such parameters give the data no chance.
    fn auxiliary(
        &self,
        scene: Scene,
        (sites, steps): (&[Site], usize),
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Option<GibbsChain>> {
        let data = &self.data;
        let is_quick = scene.couples_quickly() && scene.first_jumps() < 2.0 * steps as f64;
        if data.boundary != Boundary::Border && is_quick {
            let sites = scene.exact(stream, control)?;
            return Ok(Some(data.chain(scene, &sites, false)));
        }
        let mut chain = data.chain(scene, sites, false);
        match chain.run(steps, stream, control) {
            Err(Error::Interrupted) => Err(Error::Interrupted),
            outcome => Ok(outcome.ok().map(|()| chain)),
        }
    }

    pub fn sample(&self, schedule: &Schedule, control: &Control) -> Result<Run> {
        let position =
            [self.start.clone(), Parameter::start(&self.free, &self.description)?].concat();
        let steps = self.steps.as_ref().map(|steps| steps.1.clone());
        let interaction = self.interaction(&position, steps.as_ref())?;
        let statistics = self.statistics(&self.data.sites, &interaction);
        let maps = if interaction.types() > 1 { 2 * interaction.types() } else { 1 };
        let state = State { position, steps, interaction, statistics };
        let map = Map::new(self, &state);
        schedule.run(maps * self.cells.len(), control, |_| {
            Ok(ExchangeChain::new(self, state.clone(), &map, schedule))
        })
    }
}
