//! A chain for a cluster process: the order of its moves.

use super::ClusterPosterior;
use super::canvas::SliverSets;
use super::conditional::Block::{self, Rescaling, Scale, Shape, Weights};
use super::conditional::Conditional;
use super::given::Given;
use super::parameter_moves::ParameterMoves;
use super::partition::Partition;
use crate::numerics::random::Stream;
use crate::posterior::{MarkovChain, Parameter, Recorder};
use crate::sampling::{Phase, Transition, Umbrella};
use crate::{Control, Result, invalid};

/// Sweeps in which the clusters settle before the parameters first move.
const SETTLING: usize = 10;

pub struct CentresChain<'a> {
    pub(super) model: &'a ClusterPosterior,
    pub(super) slivers: Option<&'a SliverSets<'a>>,
    pub partition: Partition<'a>,
    pub given: Given,
    position: Vec<f64>,
    moves: ParameterMoves<'a>,
    /// Under a kernel with an edge, the scale of a small pattern often has several modes.
    umbrella: Option<Umbrella>,
    sweeps: usize,
}

impl<'a> CentresChain<'a> {
    pub fn new(
        model: &'a ClusterPosterior,
        slivers: Option<&'a SliverSets<'a>>,
        (position, given): (Vec<f64>, Given),
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Self> {
        if !(given.law.kappa > 0.0 && given.occupied().is_finite()) {
            return Err(invalid!(
                "The chain has no valid start. Check that the priors allow values that suit the pattern."
            ));
        }
        let mut partition = Partition::new(&model.data, model.window.frame());
        partition.reallocate(&given, stream, control)?;
        let moves = ParameterMoves::new(model);
        let is_rugged = given.kernel.has_edge() && model.dimension(Scale) > 0;
        let umbrella = (is_rugged && partition.owners.len() < 500).then(Umbrella::default);
        Ok(Self { model, slivers, partition, given, position, moves, umbrella, sweeps: 0 })
    }

    fn advance(
        &mut self,
        phase: Phase,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        self.sweeps += 1;
        let (partition, given) = (&mut self.partition, &self.given);
        let clusters = given.occupied().min(partition.owners.len() as f64);
        partition.births_and_deaths(given, clusters, stream, control)?;
        partition.reallocate(given, stream, control)?;
        for _ in 0..(0.1 * clusters).ceil() as usize {
            partition.split_or_merge(given, stream);
            control.check()?;
        }
        let acceptance = partition.move_centres(given, stream);
        if (self.sweeps > SETTLING || phase == Phase::Sampling) && !self.moves.is_empty() {
            self.move_parameters(phase, stream)?;
        }
        Ok(Transition { acceptance, gradients: 0 })
    }

    fn move_parameters(&mut self, phase: Phase, stream: &mut Stream) -> Result<()> {
        let conditional = &Conditional::new(
            self.model,
            &self.partition,
            (&self.given.kernel, self.umbrella.as_ref()),
            stream,
        );
        let mut state = conditional.current(self.position.clone(), self.given.clone());
        let moves = &mut self.moves;
        // New slopes need new tables, which cost more than the rest of a sweep. Random walks matter
        // where the points are few, and the density is far from normal.
        let (slopes, walks) = if self.partition.owners.len() < 1000 { (4, 1) } else { (10, 4) };
        if self.sweeps % slopes == 0 {
            moves.move_slopes((conditional, &mut state), phase, stream)?;
        }
        let blocks: &[Block] = if self.given.kernel.has_edge() {
            &[Rescaling, Weights, Rescaling, Rescaling, Weights, Rescaling]
        } else if self.sweeps % walks == 0 {
            &[Scale, Rescaling, Weights, Shape]
        } else {
            &[Shape]
        };
        for &block in blocks {
            moves.walk(block, (conditional, &mut state), phase, stream)?;
        }
        if !self.given.kernel.has_edge() {
            moves.reflect(Rescaling, (conditional, &mut state), stream)?;
            moves.reflect(Weights, (conditional, &mut state), stream)?;
        }
        let centres = state.centres.places.iter().zip(&state.centres.masses);
        for (cluster, (centre, mass)) in self.partition.clusters.iter_mut().zip(centres) {
            (cluster.centre, cluster.mass) = (centre, state.given.factor * mass);
        }
        (self.position, self.given) = (state.position, state.given);
        Ok(())
    }
}

impl MarkovChain for CentresChain<'_> {
    /// Beside the parameters and any `centre_slope`s, it notes the numbers of `clusters` and of listed
    /// `centres` in the region, the variance that is `lost` from the map, and the tables' `blur`.
    fn record(
        &self,
        recorder: &mut Recorder,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let Given { slopes, kernel, .. } = &self.given;
        self.model.levelled(&self.given).note(0, recorder);
        Parameter::note(&self.model.free, &self.position, recorder);
        let own = self.model.trend.start.len() - usize::from(self.model.trend.intercept);
        for (k, &slope) in slopes.values[own..].iter().enumerate() {
            recorder.note(format_args!("centre_slope[{}]", k + 1), slope);
        }
        recorder.note("clusters", self.partition.clusters.len() as f64);
        recorder.note("blur", slopes.coverage.ladder.refinement(kernel).1);
        let Some(region) = &self.model.region else { return Ok(()) };
        self.record_map(region, recorder, stream, control)
    }

    fn sweep(
        &mut self,
        phase: Phase,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        loop {
            let transition = self.advance(phase, stream, control)?;
            let log_scale = self.given.kernel.scale.ln();
            if self.umbrella.as_mut().is_none_or(|umbrella| umbrella.keeps(log_scale, stream)) {
                return Ok(transition);
            }
        }
    }
}
