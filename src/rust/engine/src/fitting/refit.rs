//! A whole fit, repeated on simulated patterns without going back to R.

use super::{ClusterEstimator, Design, Family, Trend};
use crate::geometry::Points;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::sum;
use crate::summaries::Sample;
use crate::{Control, Result};

pub struct Refit {
    pub design: Design,
    /// The coefficients of the original fit.
    pub start: Vec<f64>,
    pub constant: bool,
    pub family: Family,
    /// If the level of the intensity sets `kappa`: the power of the count that it follows, and the
    /// count of the original pattern.
    pub tie: Option<(f64, f64)>,
    /// None for a Poisson process.
    pub estimator: Option<Box<dyn ClusterEstimator>>,
}

pub struct Refitted {
    pub coefficients: Vec<f64>,
    /// The model, with the values of its free parameters.
    pub family: Family,
    pub values: Vec<f64>,
    /// The fitted intensity at the points, unless it is constant.
    pub intensity: Option<Vec<f64>>,
}

impl Refit {
    /// The fit to a pattern, or None if the pattern is too sparse to have one.
    pub fn fit(&self, points: &Points, control: &Control) -> Result<Option<Refitted>> {
        let (design, mut family) = (&self.design, self.family.clone());
        if points.len() < family.names.len() + 2 {
            return Ok(None);
        }
        if let Some((power, count)) = self.tie {
            let kappa = family.description.parameters.get("kappa")?
                * (points.len() as f64 / count).powf(power);
            family.description.parameters.set("kappa", kappa);
        }
        let rows: Vec<usize> = points.iter().map(|(x, y)| design.row_of(x, y)).collect();
        let at_points = Matrix::from_fn(rows.len(), design.matrix.width(), |k, column| {
            design.matrix.at(rows[k], column)
        });
        let sums: Vec<f64> = at_points.columns().map(sum).collect();
        let mut trend = Trend {
            design,
            at_points,
            coefficients: design.fit(&sums, &self.start, control)?.coefficients,
        };
        let fitted = |trend: &Trend| {
            (!self.constant)
                .then(|| design.intensity(&trend.coefficients))
                .map(|all| rows.iter().map(|&row| all[row]).collect::<Vec<_>>())
        };
        let first = fitted(&trend);
        let found = self.estimator.as_ref().map(|estimator| {
            estimator.fit(
                Sample { points, intensity: first.as_deref() },
                &mut trend,
                &family,
                control,
            )
        });
        control.check()?;
        let values =
            found.map_or(Some(Vec::new()), |found| found.ok().map(|found| found.minimum.at));
        Ok(values.map(|values| Refitted {
            intensity: fitted(&trend),
            coefficients: trend.coefficients,
            family,
            values,
        }))
    }
}
