//! The Gaussian field given noisy averages over the regions, without a factor of all its sites.
//!
//! It has covariance Σ = (C⁻¹ + G'G)⁻¹ = C - C G' K⁻¹ G C, where K = I + G C G' is small. A draw is one
//! from the prior, corrected by kriging.

use std::sync::Arc;

use super::Hyperparameters;
use super::component::GaussianPrior;
use super::regions::Regions;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::{Control, Result, vectorised};

const MAX_CONJUGATE: usize = 100;

/// A field C w, with its weights w. So C⁻¹ is never needed.
#[derive(Clone)]
pub struct Kriged {
    pub weights: Vec<f64>,
    pub field: Vec<f64>,
}

impl Kriged {
    pub fn zero(size: usize) -> Self {
        Self { weights: vec![0.0; size], field: vec![0.0; size] }
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        vectorised!({
            add_scaled(&mut self.weights, factor, &other.weights);
            add_scaled(&mut self.field, factor, &other.field);
        });
    }
}

/// A field A z, whose normals are z = `noise` + A' `weights`.
#[derive(Clone)]
pub struct Realisation {
    pub noise: Arc<Vec<f64>>,
    pub weights: Vec<f64>,
    pub field: Vec<f64>,
}

impl Realisation {
    pub fn from_normals(normals: Arc<Vec<f64>>, prior: &GaussianPrior) -> Self {
        Self { field: prior.forward(&normals), weights: vec![0.0; prior.sites], noise: normals }
    }

    pub fn normals(&self, prior: &GaussianPrior) -> Vec<f64> {
        let mut normals = self.noise.to_vec();
        if self.weights.iter().any(|&weight| weight != 0.0) {
            add_scaled(&mut normals, 1.0, &prior.adjoint(&self.weights));
        }
        normals
    }

    pub fn add(&mut self, factor: f64, kriged: &Kriged) {
        vectorised!({
            add_scaled(&mut self.weights, factor, &kriged.weights);
            add_scaled(&mut self.field, factor, &kriged.field);
        });
    }
}

/// The independent standard normals behind a draw: the prior's, and an error for each region.
pub struct Innovations {
    pub noise: Arc<Vec<f64>>,
    errors: Vec<f64>,
}

pub struct Kriging {
    hyperparameters: Arc<Hyperparameters>,
    pub regions: Arc<Regions>,
    /// The Cholesky factor of K.
    root: Matrix,
    /// Half the log determinant of the precision, less that of the prior.
    pub log_root: f64,
}

impl Kriging {
    /// There is none if K is not numerically positive definite.
    pub fn new(hyperparameters: Arc<Hyperparameters>, regions: Arc<Regions>) -> Option<Self> {
        let mut matrix = Matrix::identity(regions.len());
        if regions.len() > 0 {
            hyperparameters.prior.add_between(&regions, &mut matrix);
        }
        let root = matrix.into_cholesky()?;
        let log_root = (0..root.rows()).map(|k| root.at(k, k).ln()).sum();
        Some(Self { hyperparameters, regions, root, log_root })
    }

    pub fn prior(&self) -> &GaussianPrior {
        &self.hyperparameters.prior
    }

    /// The largest ratio of a prior variance to its posterior one, by the power method on K.
    pub fn largest_gain(&self) -> f64 {
        let mut vector = vec![1.0; self.regions.len()];
        let mut image = vector.clone();
        let mut gain = 1.0;
        for _ in 0..20 {
            let length = dot(&vector, &vector).sqrt();
            vector.iter_mut().for_each(|value| *value /= length);
            self.root.apply_transpose(&vector, &mut image);
            self.root.apply(&image, &mut vector);
            gain = dot(&image, &image);
        }
        gain
    }

    /// A vector whose squared length is v' K⁻¹ v.
    pub fn whitened(&self, values: &[f64]) -> Vec<f64> {
        self.root.solve_lower(values)
    }

    /// Adds -G' K⁻¹ v to some weights, and C times that to their field.
    fn correct(&self, values: &[f64], weights: &mut [f64], field: &mut [f64]) {
        if !values.is_empty() {
            let solved = self.root.solve_upper(&self.whitened(values));
            let correction = self.regions.spread(-1.0, &solved);
            self.prior().add_covariance(&correction, field);
            add_scaled(weights, 1.0, &correction);
        }
    }

    /// Σ w.
    pub fn covariance(&self, mut weights: Vec<f64>) -> Kriged {
        let mut field = self.prior().covariance(&weights);
        self.correct(&self.regions.averages(&field), &mut weights, &mut field);
        Kriged { weights, field }
    }

    pub fn innovations(&self, stream: &mut Stream) -> Innovations {
        let noise = Arc::new(stream.normals(self.prior().dimension()));
        Innovations { noise, errors: stream.normals(self.regions.len()) }
    }

    /// The draw from N(0, Σ) that some innovations give.
    pub fn deviation(&self, innovations: &Innovations) -> Realisation {
        let mut draw = Realisation::from_normals(innovations.noise.clone(), self.prior());
        let mut seen = self.regions.averages(&draw.field);
        add_scaled(&mut seen, 1.0, &innovations.errors);
        self.correct(&seen, &mut draw.weights, &mut draw.field);
        draw
    }

    /// K⁻¹.
    pub fn inverse(&self) -> Matrix {
        self.root.inverse_from_root()
    }

    /// Innovations from their distribution given that they make this [`Kriging::deviation`], and the
    /// weights of their correction. That is G' times N(0, K⁻¹), and independent of the deviation.
    pub fn innovations_of(
        &self,
        deviation: &Realisation,
        stream: &mut Stream,
    ) -> (Innovations, Vec<f64>) {
        let mut errors = self.root.solve_upper(&stream.normals(self.regions.len()));
        let correction = self.regions.spread(-1.0, &errors);
        let mut weights = deviation.weights.clone();
        add_scaled(&mut weights, -1.0, &correction);
        add_scaled(&mut errors, -1.0, &self.regions.averages(&deviation.field));
        let mut noise = self.prior().adjoint(&weights);
        vectorised!(add_scaled(&mut noise, 1.0, &deviation.noise));
        (Innovations { noise: Arc::new(noise), errors }, correction)
    }

    /// Solves (C⁻¹ + W) x = `right` by conjugate gradients, with Σ as the preconditioner. It stops
    /// once the squared error, in posterior standard deviations, is about `tolerance`.
    pub fn solve(
        &self,
        information: &dyn Fn(&[f64]) -> Vec<f64>,
        right: Vec<f64>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Kriged> {
        let mut solution = Kriged::zero(right.len());
        let mut direction = solution.clone();
        let mut residual = right;
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_CONJUGATE {
            let mut next = self.covariance(residual.clone());
            let size = dot(&residual, &next.field);
            if size <= 1e-9 * tolerance || size.is_nan() {
                break;
            }
            next.add(size / previous, &direction);
            (direction, previous) = (next, size);
            let mut image = information(&direction.field);
            add_scaled(&mut image, 1.0, &direction.weights);
            let length = size / dot(&direction.field, &image);
            solution.add(length, &direction);
            add_scaled(&mut residual, -length, &image);
            control.check()?;
            if length * size < tolerance {
                break;
            }
        }
        Ok(solution)
    }
}
