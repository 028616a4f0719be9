//! Hamiltonian Monte Carlo for the field's normals z and all the parameters q together.
//!
//! Given z, the data pin a parameter r times more tightly, in variance, than the posterior does. Moves
//! that take turns then need about r sweeps to cross the posterior, while a joint path needs about √r
//! steps. In space and time r is in the tens or hundreds.
//!
//! The normals have unit mass, and their prior is integrated exactly as a rotation (Beskos and others,
//! 2011). The parameters' mass follows their curvature given z, so that each turns through the same
//! angle in a step. The approximation must be the prior.

use std::sync::Arc;

use super::chain::{Context, Move};
use super::component::Form;
use super::joint_gradient::joint_gradient;
use super::joint_scales::JointScales;
use super::kriging::Realisation;
use super::state::{Conditional, State};
use super::target::Values;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::posterior::Parameter;
use crate::sampling::{Phase, StepSize, Transition, Walls, acceptance};
use crate::{Result, vectorised};

/// The mean angle through which a path turns the slowest direction.
const PATH: f64 = 2.0;
/// A new correlation needs other normals for the same field, even where the data say nothing of it.
/// Moving those makes the hyperparameters this many times slower than the normals themselves.
const INERTIA: f64 = 1.8;
/// The length of the warm-up's paths, as a share of the later ones'.
const WARM_UP_SHARE: f64 = 0.4;
/// The most steps in a path. Those of the warm-up have `RAMP` more with each sweep until then.
const MAX_STEPS: f64 = 400.0;
const RAMP: f64 = 2.0;
/// The warm-up's paths are not shortened below this many steps.
const FEW_STEPS: f64 = 8.0;
/// The sweeps of warm-up from one measurement of the scales to the next.
const INTERVAL: usize = 10;

pub struct JointMove {
    scales: JointScales,
    /// What multiplies the angles that the scales suggest.
    stride: StepSize,
    sweeps: usize,
    /// Working space: z with the likelihood's score, and the velocity of z.
    form: Form,
    velocity: Vec<f64>,
}

/// The settings of one path.
struct Path {
    steps: usize,
    /// The angles through which z and q turn in a step.
    step: f64,
    turn: f64,
    root: Matrix,
    penalty: Matrix,
    walls: Walls,
}

impl JointMove {
    pub fn new() -> Self {
        Self {
            scales: JointScales::new(),
            stride: StepSize::new(0.7, 1.4, 0.8),
            sweeps: 0,
            form: Form { weights: Vec::new(), adjoint: Vec::new(), partner: Vec::new() },
            velocity: Vec::new(),
        }
    }

    /// A direction of tightness r turns through 1 / √((inertia / step)² + r / turn²) in a step.
    fn plan(&self, values: &Values, context: Context, stream: &mut Stream) -> Option<Path> {
        let Context { target, phase, .. } = context;
        let unlimited = vec![[f64::NEG_INFINITY, f64::INFINITY]; target.coefficients()];
        let walls = Walls([unlimited, Parameter::limits(&target.model.free)].concat());
        let penalty = target.model.penalty(&values.smoothness);
        let root = self.scales.root(&penalty, &walls)?;
        // Steps vary, so that the chain gets out of places that are stiffer than most.
        let stride = self.stride.during(phase) * stream.between(0.75, 1.15);
        let step = stride * self.scales.normals_angle();
        let turn = stride * JointScales::parameters_angle(root.rows());
        let tightness = if root.rows() == 0 { 0.0 } else { self.scales.tightness };
        let inertia = if values.hyperparameters.position.is_empty() { 1.0 } else { INERTIA };
        let mut steps = PATH * (inertia / step).hypot(tightness.sqrt() / turn);
        if phase == Phase::WarmUp {
            steps = (WARM_UP_SHARE * steps).max(FEW_STEPS).min(RAMP * (self.sweeps + 3) as f64);
        }
        let steps = (steps.min(MAX_STEPS) * stream.between(0.7, 1.3)).ceil() as usize;
        Some(Path { steps, step, turn, root, penalty, walls })
    }

    /// Gives z's velocity a `kick` of the force, and then turns the two through an `angle`.
    fn turn(&mut self, kick: f64, angle: f64) {
        let (sin, cos) = angle.sin_cos();
        let Form { partner: normals, adjoint: forces, .. } = &mut self.form;
        let terms = normals.iter_mut().zip(&mut self.velocity).zip(forces.iter());
        vectorised!(for ((z, v), force) in terms {
            let kicked = *v + kick * force;
            (*z, *v) = (cos * *z + sin * kicked, cos * kicked - sin * *z);
        });
    }

    fn gaussian_energy(&self, momentum: &[f64]) -> f64 {
        let parts = [&self.form.partner[..], &self.velocity, momentum];
        0.5 * vectorised!(parts.iter().map(|part| dot(part, part)).sum::<f64>())
    }

    /// The values at the end of a path, unless it meets a density of zero or runs wild. A path starts
    /// and ends with a kick, which loses energy on the way in from a poor start and so is accepted.
    fn follow(
        &mut self,
        path: &Path,
        (mut values, momentum): (Values, &mut [f64]),
        context: Context,
    ) -> Result<Option<Values>> {
        let Context { target, control, .. } = context;
        for leap in 0..=path.steps {
            let share = if leap == 0 || leap == path.steps { 0.5 } else { 1.0 };
            let mut coordinates = target.coordinates(&values);
            let mut gradient = joint_gradient(target, &values, &mut self.form, control)?;
            let mut pull = vec![0.0; path.penalty.rows()];
            path.penalty.apply(&coordinates[..pull.len()], &mut pull);
            add_scaled(&mut gradient[..pull.len()], -1.0, &pull);
            add_scaled(momentum, share * path.turn, &path.root.solve_lower(&gradient));
            if leap == path.steps {
                self.turn(share * path.step, 0.0);
                break;
            }
            self.turn(share * path.step, path.step);
            let is_tame = momentum.iter().all(|value| value.abs() < 1e3);
            let drift = path.walls.drift(&coordinates, momentum, &path.root, path.turn);
            let Some(drift) = drift.filter(|_| is_tame) else { return Ok(None) };
            add_scaled(&mut coordinates, 1.0, &drift);
            let Some(next) = target.values(&coordinates, &values, control)? else {
                return Ok(None);
            };
            values = next;
            control.check()?;
        }
        Ok(Some(values))
    }
}

impl Move for JointMove {
    fn advance(
        &mut self,
        state: &mut State,
        context: Context,
        stream: &mut Stream,
    ) -> Result<Transition> {
        let Context { target, approximation, phase, control } = context;
        let values = state.given.values.clone();
        self.form.partner = state.deviation.normals(&values.hyperparameters.prior);
        let is_due = self.sweeps % INTERVAL == 0 || self.sweeps == INTERVAL / 3;
        if self.sweeps == 0 || (is_due && phase == Phase::WarmUp) {
            self.scales.measure((target, &values), &mut self.form, stream, control)?;
        }
        self.sweeps += 1;
        let Some(path) = self.plan(&values, context, stream) else {
            return Ok(Transition::default());
        };
        self.velocity.resize(self.form.partner.len(), 0.0);
        stream.fill_normal(&mut self.velocity);
        let mut momentum = stream.normals(path.root.rows());
        let start = state.log_weight - self.gaussian_energy(&momentum);
        let end = self.follow(&path, (values, &mut momentum), context)?;
        let mut log_ratio = f64::NEG_INFINITY;
        if let Some(given) = end.and_then(|values| Conditional::new(target, approximation, values))
        {
            let energy = self.gaussian_energy(&momentum);
            let normals = Arc::new(std::mem::take(&mut self.form.partner));
            let field = Realisation::from_normals(normals, given.kriging.prior());
            let proposal = given.with(target, Arc::new(field));
            log_ratio = proposal.log_weight - energy - start;
            if stream.accepts(log_ratio) {
                *state = proposal;
            }
        }
        if phase == Phase::WarmUp {
            self.stride.learn(acceptance(log_ratio));
            self.scales.learn(target.coordinates(&state.given.values), &path.root);
        }
        Ok(Transition { acceptance: acceptance(log_ratio), gradients: path.steps + 1 })
    }

    fn step(&self) -> f64 {
        self.stride.settled() * self.scales.normals_angle()
    }
}
