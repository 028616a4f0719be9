//! A Gaussian approximation to the field's posterior, at every value of the parameters.
//!
//! Its covariance Σ comes from [`Kriging`]. Its mean m = C w and the weights w are first predicted,
//! linearly in the parameters, from the full Fisher information W at the average of some warm-up
//! draws. Then Σ (w + M m) makes the two agree with each other.

use std::sync::Arc;

use super::Guide;
use super::averages::Averages;
use super::kriging::{Innovations, Kriged, Kriging};
use super::regions::Regions;
use super::state::State;
use super::target::{Target, Values};
use crate::numerics::dense::Matrix;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot, max};
use crate::{Control, Result, vectorised};

/// The step of finite differences in the coordinates.
const STEP: f64 = 1e-4;
/// That of those in the field.
const RISE: f64 = 0.1;
/// The squared error of the mean and of its derivatives, in posterior standard deviations.
const TOLERANCE: f64 = 0.01;
/// Draws from which the change in the field's variance with each hyperparameter is estimated.
const PROBES: usize = 8;

pub struct Approximation {
    pub regions: Arc<Regions>,
    /// The coordinates at which it was made, w + M m there, and the slope of that in each.
    centre: Vec<f64>,
    natural_mean: Option<Vec<f64>>,
    natural_slopes: Vec<Vec<f64>>,
    /// The number of cells in which the data determine the nugget, counting parts.
    pub informed_cells: f64,
    /// The slopes of the coefficients' gradient, with the field following.
    pub hessian: Matrix,
    /// Each coefficient's covariate, as the regions' averages see it.
    covariates: Matrix,
    /// The coefficients' precision, less the part that the regions explain.
    unexplained: Matrix,
}

/// What the derivatives in all the coordinates share.
struct Expansion<'a> {
    target: &'a Target<'a>,
    values: &'a Values,
    kriging: &'a Kriging,
    information: &'a dyn Fn(&[f64]) -> Vec<f64>,
    /// The information's row sums.
    precisions: &'a [f64],
    /// The slope of their logs in the field.
    growth: Vec<f64>,
    field: &'a [f64],
    score: Vec<f64>,
    trend_score: Vec<f64>,
    /// Every coordinate uses the same draws, so that their errors cancel along a ridge.
    probes: Vec<(Innovations, Vec<f64>)>,
}

/// The derivatives in one coordinate.
struct Slopes {
    score: Vec<f64>,
    trend_score: Vec<f64>,
    /// Those of the mean and of its weights, and that of the typical field.
    mean: Kriged,
    typical: Vec<f64>,
}

fn difference(mut after: Vec<f64>, before: &[f64], step: f64) -> Vec<f64> {
    after.iter_mut().zip(before).for_each(|(after, before)| *after = (*after - before) / step);
    after
}

impl Expansion<'_> {
    /// The values a small step along one coordinate, on whichever side the priors allow.
    fn stepped(&self, coordinate: usize, control: &Control) -> Result<Option<(Values, f64)>> {
        // A coefficient's curvature is a small difference of large terms, so it gets a finer step.
        let size = if coordinate < self.target.coefficients() { 1e-3 * STEP } else { STEP };
        for step in [size, -size] {
            let mut coordinates = self.target.coordinates(self.values);
            coordinates[coordinate] += step;
            if let Some(values) = self.target.values(&coordinates, self.values, control)? {
                return Ok(Some((values, step)));
            }
        }
        Ok(None)
    }

    /// The slope in the mean that would change the mean score as the deviation's variance does.
    fn variance_slope(&self, stepped: &Values, step: f64) -> Vec<f64> {
        let before = self.kriging;
        let sites = before.prior().sites;
        let mut slope = vec![0.0; sites];
        let Some(after) = Kriging::new(stepped.hyperparameters.clone(), before.regions.clone())
        else {
            return slope;
        };
        let probes = self.probes.len() as f64;
        for (innovations, old) in &self.probes {
            let change = difference(after.deviation(innovations).field, old, step);
            let terms = slope.iter_mut().zip(old.iter().zip(change));
            terms.for_each(|(slope, (value, change))| *slope += value * change / probes);
        }
        let mut slope = before.regions.smoothed(&slope, self.precisions);
        slope.iter_mut().zip(&self.growth).for_each(|(slope, growth)| *slope *= growth);
        slope
    }

    /// The mean solves m = C score(m), which is differentiated here.
    fn slopes(
        &self,
        coordinate: usize,
        mean: Option<&Kriged>,
        control: &Control,
    ) -> Result<Slopes> {
        let (values, step) =
            self.stepped(coordinate, control)?.unwrap_or((self.values.clone(), STEP));
        let score = difference(self.target.score(&values, self.field), &self.score, step);
        let trend_score = self.target.trend_score(&values, self.field);
        let trend_score = difference(trend_score, &self.trend_score, step);
        let mut direct = vec![0.0; score.len()];
        let mut typical = direct.clone();
        let Some(mean) = mean else {
            return Ok(Slopes { mean: Kriged::zero(score.len()), score, trend_score, typical });
        };
        if coordinate >= self.target.coefficients() {
            let prior = &values.hyperparameters.prior;
            let before = self.kriging.prior().covariance(&mean.weights);
            direct = difference(prior.covariance(&mean.weights), &before, step);
            typical.clone_from(&direct);
            add_scaled(&mut typical, 1.0, &self.variance_slope(&values, step));
        }
        let mut right = score.clone();
        add_scaled(&mut right, -1.0, &(self.information)(&typical));
        let mut mean = self.kriging.solve(self.information, right, TOLERANCE, control)?;
        add_scaled(&mut typical, 1.0, &mean.field);
        add_scaled(&mut mean.field, 1.0, &direct);
        Ok(Slopes { score, trend_score, mean, typical })
    }
}

impl Approximation {
    /// The approximation about `values`, which should be near the averages' coordinates. There is
    /// none if the averages are not finite.
    pub fn new(
        target: &Target,
        values: &Values,
        averages: &Averages,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Option<Self>> {
        let field = averages.typical_field(target, values);
        let information = target.information(values, &field);
        let ones = vec![1.0; field.len()];
        let precisions = information(&ones);
        let raised: Vec<f64> = field.iter().map(|value| value + RISE).collect();
        let pairs = target.information(values, &raised)(&ones).into_iter().zip(&precisions);
        let growth = pairs.map(|(after, before)| max((after / before).ln() / RISE, -1.0).min(1.0));
        let prior = &values.hyperparameters.prior;
        let uses_data = target.guide != Guide::Prior && prior.dimension() > 0;
        let regions = Arc::new(if uses_data && target.guide != Guide::Mean {
            Regions::new(target.sites(), &precisions, prior)
        } else {
            Regions::none(target.sites(), target.model.layers())
        });
        let Some(kriging) = Kriging::new(values.hyperparameters.clone(), regions.clone()) else {
            return Ok(None);
        };
        let mut right = information(&averages.field(target));
        add_scaled(&mut right, 1.0, &averages.score(target));
        let mean = uses_data.then(|| kriging.solve(&information, right, TOLERANCE, control));
        let mean = mean.transpose()?;
        let mut probe = || {
            let innovations = kriging.innovations(stream);
            let field = kriging.deviation(&innovations).field;
            (innovations, field)
        };
        let needs_probes = uses_data && !values.hyperparameters.position.is_empty();
        let expansion = Expansion {
            probes: (0..if needs_probes { PROBES } else { 0 }).map(|_| probe()).collect(),
            target,
            values,
            kriging: &kriging,
            information: &information,
            precisions: &precisions,
            growth: growth.collect(),
            field: &field,
            score: target.score(values, &field),
            trend_score: target.trend_score(values, &field),
        };
        let centre = target.coordinates(values);
        let count = target.coefficients();
        let natural = |mean: &Kriged| {
            let mut weights = mean.weights.clone();
            kriging.regions.add_precision(&mean.field, &mut weights);
            weights
        };
        let nugget = values.hyperparameters.nugget.as_ref().map_or(0.0, |nugget| nugget.variance);
        let mut made = Self {
            natural_mean: mean.as_ref().map(natural),
            natural_slopes: Vec::new(),
            informed_cells: nugget * nugget * dot(&precisions, &precisions),
            hessian: Matrix::new(count, Vec::new()),
            covariates: Matrix::new(regions.len(), Vec::new()),
            unexplained: Matrix::new(count, Vec::new()),
            regions,
            centre,
        };
        let mut score_slopes = Vec::new();
        let mut columns = Vec::new();
        for coordinate in 0..made.centre.len() {
            let slopes = expansion.slopes(coordinate, mean.as_ref(), control)?;
            made.natural_slopes.push(natural(&slopes.mean));
            if coordinate < count {
                score_slopes.push(slopes.score);
            }
            columns.push((slopes.trend_score, slopes.typical));
        }
        for (mut column, typical) in columns {
            let terms = column.iter_mut().zip(&score_slopes);
            terms.for_each(|(entry, slope)| *entry += dot(slope, &typical));
            made.hessian.push_column(&column);
        }
        made.split_precision(&score_slopes, &precisions, &kriging);
        Ok(Some(made))
    }

    /// A covariate that the field can imitate has precision Y' K⁻¹ Y, for its averages Y. That part
    /// follows the hyperparameters, and the rest is taken as constant.
    fn split_precision(
        &mut self,
        score_slopes: &[Vec<f64>],
        precisions: &[f64],
        kriging: &Kriging,
    ) {
        let roots = self.regions.averages(&vec![1.0; precisions.len()]);
        let totals = self.regions.averages(precisions);
        for slope in score_slopes {
            let mut averages = self.regions.averages(slope);
            for ((average, root), total) in averages.iter_mut().zip(&roots).zip(&totals) {
                *average = if *total > 0.0 { -*average * root / total } else { 0.0 };
            }
            self.covariates.push_column(&averages);
        }
        let count = score_slopes.len();
        let explained = self.explained(kriging, count);
        let entry =
            |a, b| -0.5 * (self.hessian.at(a, b) + self.hessian.at(b, a)) - explained.at(a, b);
        self.unexplained =
            Matrix::from_fn(count, count, entry).map_eigenvalues(|value| value.max(0.0));
    }

    fn explained(&self, kriging: &Kriging, count: usize) -> Matrix {
        let whitened: Vec<_> =
            (0..count).map(|k| kriging.whitened(self.covariates.column(k))).collect();
        Matrix::from_fn(count, count, |a, b| dot(&whitened[a], &whitened[b]))
    }

    /// The coefficients' approximate posterior precision, given the hyperparameters alone.
    pub fn trend_precision(&self, kriging: &Kriging) -> Matrix {
        let mut precision = self.explained(kriging, self.unexplained.rows());
        precision.add(&self.unexplained);
        precision
    }

    /// The number of coordinates.
    pub fn coordinates(&self) -> usize {
        self.centre.len()
    }

    pub fn mean(&self, coordinates: &[f64], kriging: &Kriging) -> Kriged {
        let Some(mut predicted) = self.natural_mean.clone() else {
            return Kriged::zero(kriging.prior().sites);
        };
        let terms = self.natural_slopes.iter().zip(coordinates.iter().zip(&self.centre));
        vectorised!(terms.for_each(|(slope, (at, centre))| {
            add_scaled(&mut predicted, at - centre, slope);
        }));
        kriging.covariance(predicted)
    }

    /// What the predicted mean adds to the gradient of a state's log weight in each coordinate. `pull`
    /// is Σ times the remainder's gradient.
    pub fn through_mean(&self, state: &State, mut pull: Vec<f64>) -> Vec<f64> {
        add_scaled(&mut pull, -1.0, &state.deviation.field);
        self.natural_slopes.iter().map(|slope| vectorised!(dot(slope, &pull))).collect()
    }
}
