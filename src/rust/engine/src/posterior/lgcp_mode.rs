//! The most probable field of a log Gaussian Cox process with known parameters, given a pattern.

use crate::fields::{Covariance, Field, Route, cell_variance};
use crate::geometry::{Cells, Points, Surface, Window};
use crate::sampling::{Counts, mode};
use crate::{Control, Result};

pub struct LgcpMode {
    pub field: Field,
    covariance: Covariance,
    cells: Cells,
    observed: Vec<f64>,
    /// The integral of the trend over the observed part of each cell.
    masses: Vec<f64>,
}

impl LgcpMode {
    /// `cells` cover the region to predict on, which holds the observed `window`.
    pub fn new(
        points: &Points,
        window: &Window,
        trend: &Surface,
        cells: Cells,
        (covariance, route): (Covariance, Route),
        control: &Control,
    ) -> Result<Self> {
        Ok(Self {
            field: Field::new(&covariance, &cells, route, control)?,
            covariance,
            observed: cells.count(points, window),
            masses: trend.masses(window, &cells),
            cells,
        })
    }

    /// The prior mean of the log of the factor on the trend.
    fn mean(&self) -> f64 {
        -0.5 * cell_variance(&self.covariance, &self.cells.grid)
    }

    fn likelihood(&self, mean: f64) -> Counts {
        let exposure = self.masses.iter().map(|mass| mass * mean.exp()).collect();
        Counts { observed: self.observed.clone(), exposure }
    }

    /// The mode of the log of the factor on the trend. With `jacobian`, the log of the factor's own
    /// mode on the doubled torus, where the Jacobian lowers the mean by the sum of the covariances.
    pub fn mode(&self, jacobian: bool, control: &Control) -> Result<Vec<f64>> {
        let (grid, mut mean) = (self.cells.grid, self.mean());
        if jacobian {
            let copies = |k: usize, n: usize| if k == 0 || k == n - 1 { 1.0 } else { 2.0 };
            let ((dx, dy), lags) = (grid.step(), (0..grid.size()).map(|cell| grid.position(cell)));
            let term = |(i, j): (usize, usize)| {
                let at = |sign: f64| self.covariance.at_lag(sign * i as f64 * dx, j as f64 * dy);
                copies(i, grid.nx) * copies(j, grid.ny) * 0.5 * (at(1.0) + at(-1.0))
            };
            mean -= lags.map(term).sum::<f64>();
        }
        Ok(mode(&self.field, &self.likelihood(mean), 1e-8, control)?
            .into_iter()
            .map(|value| value + mean)
            .collect())
    }
}
