//! One way of building fields on some cells, for a covariance whose parameters keep changing.

use std::sync::Arc;

use super::embedding::Torus;
use super::field::{ENTRIES_PER_TORUS_CELL, MAX_DENSE};
use super::lags::LagTable;
use super::{Basis, Covariance, Field, Route};
use crate::geometry::Cells;
use crate::numerics::{dense::Matrix, fourier::Fourier};
use crate::{Control, Result, invalid};

/// Factorising this many cells at every step costs no more than the rest of the step.
const FEW_CELLS: usize = 150;
/// The same for a field that changes in time, whose parameters move at every step of a path.
const FEW_CHANGING_CELLS: usize = 64;
/// The most cells that are factorised because a torus would be nearly all outside them.
const SCATTERED_CELLS: usize = 1200;
/// Added variances, of which the least that gives a factor is used. The first keeps the factor of a
/// smooth covariance a continuous function of its scale. The rest cover the error of cell averages.
const NUGGETS: [f64; 4] = [1e-8, 1e-6, 1e-4, 1e-2];
/// How many times larger a torus may be for the sake of its white noise.
const ROOMIER: f64 = 1.6;

#[derive(Clone)]
enum Way {
    Cholesky,
    /// With the transforms of all the torus and of the cells.
    Torus(Torus, Fourier, Fourier),
    /// The field of unit variance, since nothing else changes.
    Known(Arc<Field>),
}

#[derive(Clone)]
pub struct Plan {
    cells: Arc<Cells>,
    way: Way,
    /// Those of any further parts of the field, which have the same cells.
    others: Vec<Plan>,
}

impl Plan {
    fn new(cells: impl Into<Arc<Cells>>, way: Way) -> Self {
        Self { cells: cells.into(), way, others: Vec::new() }
    }

    /// The cheapest plan that is within `tolerance` for the `widest` covariance, if any is. Each
    /// separable part of that has its own.
    pub fn serving(
        widest: &Covariance,
        (cells, route): (&Cells, Route),
        tolerance: f64,
        control: &Control,
    ) -> Result<Self> {
        let changes = widest.terms().iter().any(|term| term.decay.is_some());
        let few = if changes { FEW_CHANGING_CELLS } else { FEW_CELLS };
        let of_part = |part: &Covariance| {
            let whole = Cells::whole(cells.grid);
            let limit = Self::limit(&whole);
            let error = |plan: &Self| Ok(plan.on_torus(part, control)?.error);
            Self::dense(cells, route, few)?
                .map_or_else(|| Self::search(whole, part, limit, tolerance, error), Ok)
        };
        let mut plans = widest.separable_parts().iter().map(of_part).collect::<Result<Vec<_>>>()?;
        let others = plans.split_off(1);
        Ok(Self { others, ..plans.remove(0) })
    }

    /// That of each separable part.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.others)
    }

    /// The cheapest exact route for a covariance of which only the variance changes. If that is a
    /// torus, the field covers the whole grid.
    pub fn known(
        covariance: &Covariance,
        cells: &Cells,
        route: Route,
        control: &Control,
    ) -> Result<Self> {
        let mut field = Field::new(&covariance.with_variance(1.0), cells, route, control)?;
        let grid = cells.grid;
        let cells = if let Basis::Fourier(fourier) = &mut field.basis {
            *fourier = fourier.on_block(grid.nx, grid.ny);
            field.cells = grid.size();
            Cells::whole(grid)
        } else {
            cells.clone()
        };
        Ok(Self::new(cells, Way::Known(Arc::new(field))))
    }

    /// The Cholesky route, if it is asked for or is the cheaper one, as it is for a `few` cells.
    pub(super) fn dense(cells: &Cells, route: Route, few: usize) -> Result<Option<Self>> {
        let n = cells.len();
        let scattered =
            n * n <= ENTRIES_PER_TORUS_CELL * 4 * cells.grid.size() && n <= SCATTERED_CELLS;
        if route == Route::Cholesky && n > MAX_DENSE {
            return Err(invalid!(
                "`method = \"cholesky\"` takes at most {MAX_DENSE} cells here, not {n}. Use a \
                 coarser `grid`."
            ));
        }
        let is_cheaper = route == Route::Auto && (n <= few || scattered);
        Ok((route == Route::Cholesky || is_cheaper)
            .then(|| Self::new(cells.clone(), Way::Cholesky)))
    }

    /// The most cells in a torus that a chain transforms again and again.
    pub fn limit(cells: &Cells) -> usize {
        12 * cells.grid.size() + 4096
    }

    /// The smallest torus for `widest` whose `error` is within `tolerance`. Among inexact ones, a
    /// larger one must be clearly better.
    pub fn search(
        cells: Cells,
        widest: &Covariance,
        limit: usize,
        tolerance: f64,
        error: impl Fn(&Self) -> Result<f64>,
    ) -> Result<Self> {
        let cells = Arc::new(cells);
        let mut best = (f64::INFINITY, Self::new(cells.clone(), Way::Cholesky));
        for torus in Torus::candidates(widest, &cells.grid, limit, tolerance) {
            let plan = Self::with_torus(cells.clone(), torus);
            let error = error(&plan)?;
            if error <= tolerance {
                return Ok(plan);
            }
            if error <= 0.5 * best.0 {
                best = (error, plan);
            }
        }
        Ok(best.1)
    }

    fn with_torus(cells: Arc<Cells>, torus: Torus) -> Self {
        let part = Fourier::new(torus.width, torus.height, cells.positions());
        let whole = part.on_block(torus.width, torus.height);
        Self::new(cells, Way::Torus(torus, whole, part))
    }

    /// This plan, or one on a somewhat larger torus if that keeps more of the white noise of `widest`.
    ///
    /// As the range nears the longest that a torus can embed, a few eigenvalues plunge to zero, and
    /// take the floor of the spectrum with them. A chain that integrates that floor out would stall
    /// at such ranges.
    pub fn keeping_white_noise(
        self,
        widest: &Covariance,
        tolerance: f64,
        control: &Control,
    ) -> Result<Self> {
        let Some(least) = self.torus() else { return Ok(self) };
        let limit = (ROOMIER * least.size() as f64) as usize;
        let cells = self.cells.clone();
        let mut best = (self.on_torus(widest, control)?.white_noise(), self);
        let tori = Torus::candidates(widest, &cells.grid, limit, tolerance);
        for torus in tori.into_iter().filter(|torus| (least.size()..=limit).contains(&torus.size()))
        {
            let plan = Self::with_torus(cells.clone(), torus);
            let field = plan.on_torus(widest, control)?;
            if field.error <= tolerance && field.white_noise() > 1.2 * best.0 {
                best = (field.white_noise(), plan);
            }
        }
        Ok(best.1)
    }

    /// The cells that the fields are on.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    pub fn route(&self) -> Route {
        match &self.way {
            Way::Cholesky => Route::Cholesky,
            Way::Torus(..) => Route::Circulant,
            Way::Known(field) => field.route(),
        }
    }

    /// The field, for a plan that has a torus.
    pub fn on_torus(&self, covariance: &Covariance, control: &Control) -> Result<Field> {
        self.field(covariance, control)?
            .ok_or_else(|| invalid!("The covariance has no valid field on this grid."))
    }

    /// The torus on which each covariance is embedded afresh, if there is one.
    pub fn torus(&self) -> Option<Torus> {
        if let Way::Torus(torus, ..) = self.way { Some(torus) } else { None }
    }

    /// The field, unless its covariance matrix cannot be factorised.
    pub fn field(&self, covariance: &Covariance, control: &Control) -> Result<Option<Field>> {
        let (grid, n) = (&self.cells.grid, self.cells.len());
        if let Way::Known(unit) = &self.way {
            let root = covariance.variance.sqrt();
            let amplitude = unit.amplitude.iter().map(|size| root * size).collect();
            return Ok(Some(Field { amplitude, basis: unit.basis.clone(), ..**unit }));
        }
        if let Way::Torus(torus, whole, part) = &self.way {
            let embedding = torus.embed(covariance, grid, whole, control)?;
            return Ok(Some(Field::circulant(embedding, covariance.variance, part.clone(), n)));
        }
        let lags = LagTable::new(covariance, grid, control)?;
        let at: Vec<_> = self.cells.positions().collect();
        Ok(NUGGETS.into_iter().find_map(|nugget| {
            let entry =
                |i: usize, j: usize| lags.between(at[i], at[j]) + if i == j { nugget } else { 0.0 };
            let factor = Matrix::from_fn(n, n, entry).into_cholesky()?;
            Some(Field::dense(factor, covariance.variance, nugget))
        }))
    }
}
