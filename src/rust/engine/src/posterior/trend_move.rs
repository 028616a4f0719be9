//! Moves the trend's coefficients together with the field.
//!
//! Given the field, the data pin the coefficients far more tightly than the posterior does, since
//! the field can imitate a covariate. So the field's noise moves along its regression on the
//! coefficients under a Gaussian approximation. Along that line the density is nearly normal with
//! known curvature, and a Newton proposal is close to an independent draw.

use super::{Exposure, Hierarchy, Point, Setting};
use crate::fields::Basis;
use crate::models::Link;
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot, sum};
use crate::sampling::{Likelihood, Map, acceptance};
use crate::{Control, Result};

/// The Gaussian approximation to the likelihood. It is fixed once warm-up ends.
pub struct Reference {
    /// The information about the field in each cell, shared with each coefficient, and about those.
    pub precision: Vec<f64>,
    shared: Vec<Vec<f64>>,
    own: Matrix,
    /// For a Fourier basis, the directions without their dependence on the amplitudes.
    pulls: Vec<Vec<f64>>,
}

/// How the noise and the field change with each coefficient, and the curvature along those lines.
pub struct Lines {
    pub noise: Matrix,
    pub values: Matrix,
    curvature: Matrix,
}

impl Reference {
    /// The approximation where the cells have the given `factors`. Unless `follows`, the field
    /// stays where it is, as in the paper's algorithm.
    pub fn new(
        model: &Hierarchy,
        exposure: &Exposure,
        factors: &[f64],
        setting: &Setting,
        follows: bool,
        control: &Control,
    ) -> Result<Self> {
        let matrix = &model.trend.matrix;
        // The slope of the log factor in the field. A square's has no fixed sign, so it is left
        // out.
        let slope = |factor: &f64| match setting.link {
            Link::Square => 0.0,
            _ => f64::from(u8::from(follows)) * setting.link.slope(0.0, *factor) / factor,
        };
        let weigh = |values: Vec<f64>, power: i32| {
            values
                .into_iter()
                .zip(factors)
                .map(|(value, factor)| value * factor * slope(factor).powi(power))
                .collect::<Vec<_>>()
        };
        let mut reference = Self {
            precision: weigh(exposure.masses.clone(), 2),
            shared: matrix
                .columns()
                .map(|column| weigh(model.trend.moments(exposure, column), 1))
                .collect(),
            own: matrix.weighted_gram(&model.trend.by_row(exposure, factors)),
            pulls: Vec::new(),
        };
        if let Some(field) =
            setting.field.as_ref().filter(|field| matches!(field.basis, Basis::Fourier(_)))
        {
            let response = reference.response(setting);
            let pull = |direction: Vec<f64>| {
                direction
                    .into_iter()
                    .zip(&response)
                    .map(|(value, response)| value / response.max(1e-150))
                    .collect()
            };
            reference.pulls =
                reference.regress(Map::new(field), control)?.into_iter().map(pull).collect();
        }
        Ok(reference)
    }

    fn regress(&self, mut map: Map, control: &Control) -> Result<Vec<Vec<f64>>> {
        let direction = |shared: &Vec<f64>| {
            let right = map.backward(shared);
            map.solve(&self.precision, &right, 1e-4, control)
        };
        self.shared.iter().map(direction).collect()
    }

    /// How far each of the field's normals follows a pull on it, were all cells alike.
    fn response(&self, setting: &Setting) -> Vec<f64> {
        let Some(field) = &setting.field else { return Vec::new() };
        let gains = field.gains(sum(&self.precision) / self.precision.len() as f64);
        field.amplitude.iter().zip(gains).map(|(size, gain)| size / (1.0 + gain)).collect()
    }

    pub fn lines(&self, model: &Hierarchy, setting: &Setting, control: &Control) -> Result<Lines> {
        let (count, cells) = (self.shared.len(), self.precision.len());
        let (noise, values) = match &setting.field {
            None => {
                (Matrix::new(1, vec![0.0; count]), Matrix::new(cells, vec![0.0; cells * count]))
            }
            Some(field) => {
                let directions = if self.pulls.is_empty() {
                    self.regress(Map::new(field), control)?
                } else {
                    let response = self.response(setting);
                    self.pulls
                        .iter()
                        .map(|pull| pull.iter().zip(&response).map(|(a, b)| a * b).collect())
                        .collect()
                };
                let mut map = Map::new(field);
                let values =
                    directions.iter().flat_map(|direction| map.forward(direction)).collect();
                (
                    Matrix::new(field.amplitude.len(), directions.concat()),
                    Matrix::new(cells, values),
                )
            }
        };
        let (field, prior) = (values.weighted_gram(&self.precision), noise.transpose_times(&noise));
        let entry = |a: usize, b: usize| {
            let guides = model
                .priors
                .iter()
                .zip(model.terms.columns())
                .map(|(prior, term)| prior.guide().1 * term[a] * term[b]);
            let shared =
                dot(&self.shared[a], values.column(b)) + dot(&self.shared[b], values.column(a));
            self.own.at(a, b) - shared + field.at(a, b) + prior.at(a, b) + guides.sum::<f64>()
        };
        Ok(Lines { curvature: Matrix::from_fn(count, count, entry), noise, values })
    }
}

impl Lines {
    /// The point at `step` along the lines.
    pub fn moved(
        &self,
        model: &Hierarchy,
        point: &Point,
        setting: &Setting,
        step: &[f64],
    ) -> Point {
        let mut coefficients = point.coefficients.clone();
        add_scaled(&mut coefficients, 1.0, step);
        let mut moved = Point {
            noise: point.noise.clone(),
            values: point.values.clone(),
            ..model.point(coefficients, setting)
        };
        for (k, &length) in step.iter().enumerate() {
            add_scaled(&mut moved.noise, -length, self.noise.column(k));
            add_scaled(&mut moved.values, -length, self.values.column(k));
        }
        moved
    }

    fn gradient(&self, model: &Hierarchy, point: &Point, setting: &Setting) -> Vec<f64> {
        let (expected, mut score) = (
            model.trend.by_row(&point.exposure, &model.factors(point, setting)),
            point.values.clone(),
        );
        model.likelihood(point, setting, f64::INFINITY).score(&point.values, &mut score);
        let surplus = sum(&model.counts) - sum(&expected);
        let slope = |(k, column): (usize, &[f64])| {
            let level = if model.level.is_some() {
                surplus * model.trend.average(&point.exposure, column)
            } else {
                0.0
            };
            let noise =
                if point.noise.is_empty() { 0.0 } else { dot(self.noise.column(k), &point.noise) };
            model.sums[k] - dot(column, &expected) - level - dot(self.values.column(k), &score)
                + noise
        };
        let mut gradient: Vec<f64> = model.trend.matrix.columns().enumerate().map(slope).collect();
        for (prior, term) in model.priors.iter().zip(model.terms.columns()) {
            let (mean, precision) = prior.guide();
            add_scaled(&mut gradient, precision * (mean - dot(term, &point.coefficients)), term);
        }
        gradient
    }

    /// One Metropolis-Hastings step that goes a share `reach` of the way to the Newton point. With
    /// a normal density it is always accepted. Returns the acceptance probability.
    pub fn advance(
        &self,
        model: &Hierarchy,
        point: &mut Point,
        setting: &Setting,
        reach: f64,
        stream: &mut Stream,
    ) -> f64 {
        let Some(root) = self.curvature.cholesky() else { return 0.0 };
        let (spread, count) = ((reach * (2.0 - reach)).sqrt(), root.rows());
        let shock: Vec<f64> = (0..count).map(|_| stream.normal()).collect();
        let pull = root.solve_lower(&self.gradient(model, point, setting));
        // In units where the curvature is the identity.
        let whitened: Vec<f64> =
            pull.iter().zip(&shock).map(|(pull, shock)| reach * pull + spread * shock).collect();
        let mut right = vec![0.0; count];
        root.apply(&whitened, &mut right);
        let Some(step) = self.curvature.solve(&right) else { return 0.0 };
        let moved = self.moved(model, point, setting, &step);
        let mut back = whitened;
        add_scaled(&mut back, reach, &root.solve_lower(&self.gradient(model, &moved, setting)));
        let proposal = 0.5 * (dot(&shock, &shock) - dot(&back, &back) / (spread * spread));
        let log_ratio =
            model.log_density(&moved, setting) - model.log_density(point, setting) + proposal;
        if stream.accepts(log_ratio) {
            *point = moved;
        }
        acceptance(log_ratio)
    }
}
