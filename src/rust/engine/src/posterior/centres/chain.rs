//! A chain for a cluster process: the moves of its parameters, and the order of all its moves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ClusterPosterior;
use super::canvas::Slivers;
use super::partition::{Given, Partition};
use crate::geometry::Points;
use crate::kernels::{Coverage, Kernel, Ladder};
use crate::models::WeightLaw;
use crate::numerics::random::Stream;
use crate::numerics::simd::sum;
use crate::posterior::{MarkovChain, Parameter, Recorder, Role, TrendState};
use crate::sampling::{Phase, Transition, Walk, acceptance};
use crate::{Control, Result, invalid};

/// Sweeps in which the clusters settle before the parameters first move.
const SETTLING: usize = 10;

/// A trend up to its level.
pub struct Shaped {
    pub state: TrendState,
    pub coverage: Coverage,
}

impl ClusterPosterior {
    pub(super) fn shaped(&self, coefficients: Vec<f64>, ladder: Arc<Ladder>) -> Shaped {
        let state = self.trend.state(coefficients);
        let coverage = Coverage::new(ladder, self.trend.design.on_elements(state.exposure()));
        Shaped { state, coverage }
    }
}

/// The parameters that move together, by what it costs to move them.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    /// The level of the intensity and the law of the weights.
    Weights,
    /// The scale, with the centres held.
    Scale,
    /// The scale, with the centres following.
    Rescaling,
    /// The trend's slopes and the kernel's shape.
    Shapes,
}

const BLOCKS: [Block; 4] = [Block::Weights, Block::Scale, Block::Rescaling, Block::Shapes];

/// The clusters' part in the density of the parameters.
#[derive(Clone)]
struct Layout {
    centres: Points,
    /// Without the factor for the level.
    masses: Vec<f64>,
    log_offsets: f64,
}

pub struct CentresChain<'a> {
    pub(super) model: &'a ClusterPosterior,
    pub(super) slivers: Option<&'a Slivers>,
    pub partition: Partition<'a>,
    pub trend: Arc<Shaped>,
    pub given: Given,
    position: Vec<f64>,
    walks: [Walk; 4],
    sweeps: usize,
}

impl<'a> CentresChain<'a> {
    pub fn new(
        model: &'a ClusterPosterior,
        (trend, slivers): (Arc<Shaped>, Option<&'a Slivers>),
        position: Vec<f64>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Self> {
        let description = Parameter::described(&model.free, &model.description, &position);
        let kernel = Kernel::new(&description.form, &description.parameters)?;
        let ladder = Arc::new(trend.coverage.ladder.reshaped(&kernel));
        let trend = match Self::places(model, Block::Shapes).is_empty() {
            true => trend,
            false => Arc::new(model.shaped(model.trend.start.clone(), ladder)),
        };
        let given =
            Self::with_law(model, &position, &trend, Self::with_kernel(kernel, &trend, 1.0));
        if !(given.law.kappa > 0.0 && given.occupied().is_finite()) {
            return Err(invalid!(
                "The chain has no valid start. Check that the priors allow values that suit the pattern."
            ));
        }
        let mut partition = Partition::new(&model.data);
        partition.reallocate(&given, model.window.frame(), stream, control)?;
        let step = (4.0 + model.data.points.len() as f64).powf(-0.5);
        let walks = BLOCKS.map(|block| {
            Walk::new(Self::places(model, block).len() + Self::terms(model, block).len(), step)
        });
        Ok(Self { model, slivers, partition, trend, given, position, walks, sweeps: 0 })
    }

    /// A block's places among the free parameters, and among the trend's coefficients.
    fn places(model: &ClusterPosterior, block: Block) -> Vec<usize> {
        let belongs = |k: &usize| match model.free[*k].role {
            Role::Size => block == Block::Weights,
            Role::Range => matches!(block, Block::Scale | Block::Rescaling),
            _ => block == Block::Shapes,
        };
        (0..model.free.len()).filter(belongs).collect()
    }

    fn terms(model: &ClusterPosterior, block: Block) -> std::ops::Range<usize> {
        let intercept = usize::from(model.trend.intercept);
        match block {
            Block::Weights => 0..intercept,
            Block::Shapes => intercept..model.trend.start.len(),
            _ => 0..0,
        }
    }

    fn with_kernel(kernel: Kernel, trend: &Shaped, factor: f64) -> Given {
        let spread = kernel.radius(0.5) / 1.177;
        let (masses, reach) =
            (trend.coverage.at_scale(kernel.scale), kernel.radius(1e-3).min(20.0 * spread));
        Given {
            law: WeightLaw::new(&Default::default(), 1.0),
            kernel,
            masses,
            factor,
            spread,
            reach,
        }
    }

    fn with_law(
        model: &ClusterPosterior,
        position: &[f64],
        trend: &Shaped,
        mut given: Given,
    ) -> Given {
        let parameters = Parameter::described(&model.free, &model.description, position).parameters;
        let average = trend.state.total() / model.trend.design.support;
        if model.tied {
            given.factor =
                WeightLaw::average(&parameters).map_or(f64::NAN, |wanted| wanted / average);
        }
        Given { law: WeightLaw::new(&parameters, given.factor * average), ..given }
    }

    /// The trend, with the level put in.
    fn levelled(&self, trend: &Shaped, factor: f64) -> TrendState {
        self.model.trend.raised(trend.state.clone(), factor.ln())
    }

    fn layout(&mut self, centres: Points, given: &Given) -> Layout {
        let Partition { data, owners, scratch, .. } = &mut self.partition;
        let offsets = data
            .points
            .iter()
            .zip(owners.iter())
            .map(|((x, y), &k)| (x - centres.x[k], y - centres.y[k]));
        let log_offsets = scratch.log_density(&given.kernel, offsets);
        Layout {
            masses: centres.iter().map(|at| given.masses.at(at)).collect(),
            centres,
            log_offsets,
        }
    }

    fn log_density(
        &self,
        (position, trend, given): (&[f64], &Shaped, &Given),
        layout: &Layout,
        sizes: (&[f64], &[(usize, f64)]),
    ) -> f64 {
        let state = self.levelled(trend, given.factor);
        let clusters =
            given.law.log_clusters(sizes, &layout.masses, given.factor) - given.occupied();
        let priors = Parameter::log_prior(&self.model.free, position)
            + self.model.trend.log_prior(&state.coefficients);
        priors + self.model.trend.log_at_points(&state) + layout.log_offsets + clusters
    }

    /// The trend, the rest and the layout at a step in one block, with the log of the Jacobian.
    fn propose(
        &mut self,
        block: Block,
        (position, shifts): (&[f64], &[f64]),
        (now, pivots): (&Layout, &Points),
    ) -> Result<(Arc<Shaped>, Given, Layout, f64)> {
        let (model, mut trend, mut given) = (self.model, self.trend.clone(), self.given.clone());
        if block == Block::Weights {
            given.factor *= sum(shifts).exp();
            return Ok((
                trend.clone(),
                Self::with_law(model, position, &trend, given),
                now.clone(),
                0.0,
            ));
        }
        let description = Parameter::described(&model.free, &model.description, position);
        let kernel = Kernel::new(&description.form, &description.parameters)?;
        if block == Block::Shapes {
            let mut coefficients = trend.state.coefficients.clone();
            coefficients[Self::terms(model, block)]
                .iter_mut()
                .zip(shifts)
                .for_each(|(value, shift)| *value += shift);
            let ladder = &trend.coverage.ladder;
            let reshaped = (!Self::places(model, block).is_empty())
                .then(|| Arc::new(ladder.reshaped(&kernel)));
            trend =
                Arc::new(model.shaped(coefficients, reshaped.unwrap_or_else(|| ladder.clone())));
        }
        let moved = match block {
            Block::Rescaling => {
                self.partition.rescaled((&now.centres, pivots), &given.kernel, kernel.scale)
            }
            _ => Some((now.centres.clone(), 0.0)),
        };
        let (centres, jacobian) = moved.unwrap_or_else(|| (now.centres.clone(), f64::NEG_INFINITY));
        given = Self::with_kernel(kernel, &trend, given.factor);
        let layout = self.layout(centres, &given);
        // A free intercept keeps the number of points that the clusters expect as it is.
        if block == Block::Shapes
            && model.trend.intercept
            && sum(&layout.masses).min(sum(&now.masses)) > 0.0
        {
            given.factor *= sum(&now.masses) / sum(&layout.masses);
        }
        Ok((trend.clone(), Self::with_law(model, position, &trend, given), layout, jacobian))
    }

    fn move_parameters(
        &mut self,
        blocks: &[Block],
        phase: Phase,
        stream: &mut Stream,
    ) -> Result<()> {
        let mut repeats = BTreeMap::new();
        let sizes: Vec<f64> =
            self.partition.clusters.iter().map(|cluster| cluster.members.len() as f64).collect();
        sizes.iter().for_each(|&size| *repeats.entry(size as usize).or_insert(0.0) += 1.0);
        let sizes = (&sizes[..], &repeats.into_iter().collect::<Vec<_>>()[..]);
        let centres = self.partition.clusters.iter().map(|cluster| cluster.centre).collect();
        let pivots = self.partition.pivots(&self.given.kernel, stream);
        let mut now = self.layout(centres, &self.given.clone());
        let mut level = self.log_density((&self.position, &self.trend, &self.given), &now, sizes);
        for &block in blocks {
            let number = block as usize;
            let (places, dimension) =
                (Self::places(self.model, block), self.walks[number].dimension());
            for _ in 0..if block == Block::Weights { 3 * dimension } else { dimension.min(1) } {
                let (step, mut position) =
                    (self.walks[number].propose(stream), self.position.clone());
                places.iter().zip(&step).for_each(|(&k, step)| position[k] += step);
                let mut log_ratio = f64::NEG_INFINITY;
                if Parameter::log_prior(&self.model.free, &position).is_finite() {
                    let (trend, given, layout, jacobian) =
                        self.propose(block, (&position, &step[places.len()..]), (&now, &pivots))?;
                    let density = self.log_density((&position, &trend, &given), &layout, sizes);
                    log_ratio =
                        if density.is_finite() { density + jacobian - level } else { log_ratio };
                    if stream.accepts(log_ratio) {
                        (self.position, self.trend, self.given, now, level) =
                            (position, trend, given, layout, density);
                    }
                }
                if phase == Phase::WarmUp {
                    self.walks[number].learn(acceptance(log_ratio));
                }
            }
        }
        for ((cluster, centre), mass) in
            self.partition.clusters.iter_mut().zip(now.centres.iter()).zip(now.masses)
        {
            (cluster.centre, cluster.mass) = (centre, self.given.factor * mass);
        }
        Ok(())
    }
}

impl MarkovChain for CentresChain<'_> {
    /// Beside the parameters, it notes the numbers of `clusters` and of listed `centres` in the
    /// region, the variance that is `lost` from the map, and the [`Ladder::coarseness`].
    fn record(
        &self,
        recorder: &mut Recorder,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        self.levelled(&self.trend, self.given.factor).note(0, recorder);
        Parameter::note(&self.model.free, &self.position, recorder);
        recorder.note("clusters", self.partition.clusters.len() as f64);
        recorder.note("coarseness", self.trend.coverage.ladder.coarseness(&self.given.kernel));
        let Some(region) = &self.model.region else { return Ok(()) };
        self.record_map(region, recorder, stream, control)
    }

    fn sweep(
        &mut self,
        phase: Phase,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let (partition, given, frame) =
            (&mut self.partition, &self.given, self.model.window.frame());
        partition.births_and_deaths(given, frame, stream, control)?;
        partition.reallocate(given, frame, stream, control)?;
        for _ in 0..(0.3 * given.occupied() + 2.0).min(partition.owners.len() as f64) as usize {
            partition.split_or_merge(given, stream);
            control.check()?;
        }
        // A kernel's edge lets the scale fall only as far as the clusters make room, so they take
        // turns.
        let has_edge = given.kernel.shape.beyond(4.0) == 0.0;
        let mut acceptance = 0.0;
        self.sweeps += 1;
        for turn in 0..if has_edge { 4 } else { 1 } {
            if turn > 0 {
                self.partition.reallocate(&self.given, frame, stream, control)?;
            }
            acceptance = self.partition.move_centres(&self.given, stream);
            if (self.sweeps > SETTLING || phase == Phase::Sampling)
                && self.walks.iter().any(|walk| walk.dimension() > 0)
            {
                // New shapes need new tables, which cost more than the rest of a sweep.
                let blocks = match turn {
                    0 if self.sweeps % 2 == 0 => &BLOCKS[..],
                    0 => &BLOCKS[..3],
                    _ if self.given.kernel.shape.is_flat_disc() => &[Block::Rescaling],
                    _ => &BLOCKS[1..3],
                };
                self.move_parameters(blocks, phase, stream)?;
            }
        }
        Ok(Transition { acceptance, gradients: 0 })
    }
}
