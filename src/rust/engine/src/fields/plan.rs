//! One way of building fields on some cells, for a covariance whose parameters keep changing.

use super::embedding::Torus;
use super::field::{ENTRIES_PER_TORUS_CELL, MAX_DENSE};
use super::lags::lag_table;
use super::{Covariance, Field, Route};
use crate::geometry::Cells;
use crate::numerics::{dense::Matrix, fourier::Fourier};
use crate::{Control, Result, invalid};

/// Factorising this many cells at every step costs no more than the rest of the step.
const FEW_CELLS: usize = 150;
/// The most cells that are factorised because a torus would be nearly all outside them.
const SCATTERED_CELLS: usize = 1200;
/// Added variance that keeps the factor of a smooth covariance a continuous function of its scale.
const NUGGET: f64 = 1e-8;

#[derive(Clone)]
pub struct Plan<'a> {
    cells: &'a Cells,
    /// A torus with the transforms of all of it and of the cells, or else the Cholesky route.
    torus: Option<(Torus, Fourier, Fourier)>,
}

impl<'a> Plan<'a> {
    /// The Cholesky route, if it is asked for or is the cheaper one.
    pub fn dense(cells: &'a Cells, route: Route) -> Result<Option<Self>> {
        let n = cells.len();
        let scattered =
            n * n <= ENTRIES_PER_TORUS_CELL * 4 * cells.grid.size() && n <= SCATTERED_CELLS;
        if route == Route::Cholesky && n > MAX_DENSE {
            return Err(invalid!(
                "`method = \"cholesky\"` takes at most {MAX_DENSE} cells here, not {n}. Use a \
                 coarser `grid`."
            ));
        }
        let is_cheaper = route == Route::Auto && (n <= FEW_CELLS || scattered);
        Ok((route == Route::Cholesky || is_cheaper).then_some(Self { cells, torus: None }))
    }

    /// The most cells in a torus that a chain transforms again and again.
    pub fn limit(cells: &Cells) -> usize {
        12 * cells.grid.size() + 4096
    }

    /// The smallest torus for `widest` whose `error` is within `tolerance`. Among inexact ones, a
    /// larger one must be clearly better.
    pub fn search(
        cells: &'a Cells,
        widest: &Covariance,
        limit: usize,
        tolerance: f64,
        error: impl Fn(&mut Self) -> Result<f64>,
    ) -> Result<Self> {
        let mut best = (f64::INFINITY, Self { cells, torus: None });
        for torus in Torus::candidates(widest, &cells.grid, limit, tolerance) {
            let part = Fourier::new(torus.width, torus.height, cells.positions());
            let mut plan = Self { cells, torus: Some((torus, torus.whole(), part)) };
            let error = error(&mut plan)?;
            if error <= tolerance {
                return Ok(plan);
            }
            if error <= 0.5 * best.0 {
                best = (error, plan);
            }
        }
        Ok(best.1)
    }

    /// The number of cells in the torus, or zero if there is none.
    pub fn torus_size(&self) -> f64 {
        self.torus.as_ref().map_or(0.0, |torus| torus.0.size() as f64)
    }

    /// The field, for a plan that has a torus.
    pub fn on_torus(&mut self, covariance: &Covariance, control: &Control) -> Result<Field> {
        self.field(covariance, control)?
            .ok_or_else(|| invalid!("The covariance has no valid field on this grid."))
    }

    /// The width and height of the torus, if there is one.
    pub fn torus(&self) -> Option<(usize, usize)> {
        self.torus.as_ref().map(|torus| (torus.0.width, torus.0.height))
    }

    /// The field, unless its covariance matrix cannot be factorised. A dense factor is triangular.
    pub fn field(&mut self, covariance: &Covariance, control: &Control) -> Result<Option<Field>> {
        let (grid, n) = (&self.cells.grid, self.cells.len());
        if let Some((torus, whole, part)) = &mut self.torus {
            let embedding = torus.embed(covariance, grid, whole, control)?;
            return Ok(Some(Field::circulant(embedding, covariance.variance, part.clone(), n)));
        }
        let lags = lag_table(covariance, grid, control)?;
        let at: Vec<_> = self.cells.positions().collect();
        let entry = |i: usize, j: usize| {
            let nugget = if i == j { NUGGET } else { 0.0 };
            lags[at[i].1.abs_diff(at[j].1) * grid.nx + at[i].0.abs_diff(at[j].0)] + nugget
        };
        Ok(Matrix::from_fn(n, n, entry)
            .cholesky()
            .map(|factor| Field::dense(factor, covariance.variance, NUGGET)))
    }
}
