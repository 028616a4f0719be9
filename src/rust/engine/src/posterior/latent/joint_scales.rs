//! What the warm-up learns of the posterior's shape, which sets the steps of a joint path.
//!
//! An oscillator that turns through θ in a leapfrog step has a mean error in its energy of about
//! θ⁴ / 32. So the normals' step follows tr(H²), where H is the likelihood's information about them.

use super::component::Form;
use super::joint_gradient::joint_gradient;
use super::target::{Target, Values};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::sampling::Walls;
use crate::{Control, Result};

/// The mean errors in the energy that the normals and the parameters may cause.
const ENERGY_ERRORS: (f64, f64) = (0.1, 0.05);
/// The step of the finite differences for the curvature.
const STEP: f64 = 1e-3;
/// The random vectors from which one measurement estimates tr(H²), by Hutchinson's method.
const PROBES: usize = 3;
/// The draws that an estimate of the tightness needs.
const FEW_DRAWS: usize = 12;

pub struct JointScales {
    measurements: usize,
    /// The parameters' precision given the normals, without the splines' penalties.
    curvature: Matrix,
    /// tr(H²).
    stiffness: f64,
    /// The parameters after each sweep of the warm-up.
    visited: Vec<Vec<f64>>,
    /// How many times more tightly, in variance, the normals pin the parameters than the data do.
    pub tightness: f64,
}

impl JointScales {
    pub fn new() -> Self {
        Self {
            measurements: 0,
            curvature: Matrix::zeros(0, 0),
            stiffness: 0.0,
            visited: Vec::new(),
            tightness: 10.0,
        }
    }

    /// Measures the curvatures at some values and the `form`'s normals. Earlier measurements fade.
    pub fn measure(
        &mut self,
        (target, values): (&Target, &Values),
        form: &mut Form,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let curvature = curvature(target, values, form, control)?;
        let stiffness = stiffness(target, values, &form.partner, stream);
        if !stiffness.is_finite() || !curvature.values().iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        let curvature = curvature.map_eigenvalues(f64::abs);
        let share = 3.0 / (3 + self.measurements) as f64;
        let before = |i, j| if self.measurements == 0 { 0.0 } else { self.curvature.at(i, j) };
        self.curvature = Matrix::from_fn(curvature.rows(), curvature.rows(), |i, j| {
            share * curvature.at(i, j) + (1.0 - share) * before(i, j)
        });
        self.stiffness += share * (stiffness - self.stiffness);
        self.measurements += 1;
        Ok(())
    }

    /// The angle through which the normals may turn in a step.
    pub fn normals_angle(&self) -> f64 {
        (32.0 * ENERGY_ERRORS.0 / self.stiffness).powf(0.25).min(0.5)
    }

    /// The same for so many parameters.
    pub fn parameters_angle(count: usize) -> f64 {
        (32.0 * ENERGY_ERRORS.1 / count.max(2) as f64).powf(0.25)
    }

    /// The Cholesky factor of the parameters' precision given the normals. Limits confine as
    /// curvature would.
    pub fn root(&self, penalty: &Matrix, walls: &Walls) -> Option<Matrix> {
        let floors: Vec<f64> = walls.precisions().map(|precision| precision.max(1e-3)).collect();
        let entry = |i: usize, j: usize| {
            let part =
                |matrix: &Matrix| if i.max(j) < matrix.rows() { matrix.at(i, j) } else { 0.0 };
            part(&self.curvature) + part(penalty) + if i == j { floors[i] } else { 0.0 }
        };
        Matrix::from_fn(floors.len(), floors.len(), entry).into_cholesky()
    }

    /// Adds a draw, and estimates the tightness from the later half of them. For covariance S and
    /// conditional precision P, that of parameter j is (S P S)ⱼⱼ / Sⱼⱼ.
    pub fn learn(&mut self, coordinates: Vec<f64>, root: &Matrix) {
        self.visited.push(coordinates);
        let recent = &self.visited[self.visited.len() / 2..];
        let (count, size) = (recent.len(), root.rows());
        if count < FEW_DRAWS || size == 0 {
            return;
        }
        let mut mean = vec![0.0; size];
        recent.iter().for_each(|at| add_scaled(&mut mean, 1.0 / count as f64, at));
        let gaps = Matrix::from_fn(count, size, |k, j| recent[k][j] - mean[j]);
        let squares = gaps.transpose_times(&gaps);
        let whitened = root.transpose_times(&squares);
        let of_parameter =
            |(j, column): (usize, &[f64])| dot(column, column) / squares.at(j, j) / count as f64;
        self.tightness = whitened.columns().enumerate().map(of_parameter).fold(1.0, f64::max);
    }
}

/// Minus the Hessian in the parameters, by differences on whichever side the priors allow.
fn curvature(
    target: &Target,
    values: &Values,
    form: &mut Form,
    control: &Control,
) -> Result<Matrix> {
    let centre = target.coordinates(values);
    let size = centre.len();
    let gradient = joint_gradient(target, values, form, control)?;
    let mut slopes = Matrix::zeros(size, size);
    for k in 0..size {
        for step in [STEP, -STEP] {
            let mut coordinates = centre.clone();
            coordinates[k] += step;
            let Some(moved) = target.values(&coordinates, values, control)? else { continue };
            let mut change = joint_gradient(target, &moved, form, control)?;
            add_scaled(&mut change, -1.0, &gradient);
            add_scaled(slopes.column_mut(k), -1.0 / step, &change);
            break;
        }
    }
    Ok(Matrix::from_fn(size, size, |i, j| 0.5 * (slopes.at(i, j) + slopes.at(j, i))))
}

fn stiffness(target: &Target, values: &Values, normals: &[f64], stream: &mut Stream) -> f64 {
    let prior = &values.hyperparameters.prior;
    let information = target.information(values, &prior.forward(normals));
    let probe = |_| {
        let image = prior.adjoint(&information(&prior.forward(&stream.normals(normals.len()))));
        dot(&image, &image) / PROBES as f64
    };
    (0..PROBES).map(probe).sum()
}
