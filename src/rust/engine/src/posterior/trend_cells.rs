//! A log-linear trend integrated over the cells of a field, at the covariates' own resolution.

use crate::fitting::Design;
use crate::geometry::{Cells, Overlay, Window};
use crate::numerics::simd::sum;

/// The part of a window in one cell and in the tile of one row of the design.
#[derive(Debug, Clone, Copy)]
struct Share {
    row: usize,
    cell: usize,
    area: f64,
}

/// The trend at some coefficients.
#[derive(Debug, Clone, Default)]
pub struct Exposure {
    /// The intensity before thinning, in each row's tile.
    intensity: Vec<f64>,
    /// The expected count of observed points in each cell.
    pub masses: Vec<f64>,
    /// The integral over the observed window, before thinning.
    pub total: f64,
}

impl Exposure {
    pub fn scale(&mut self, factor: f64) {
        self.intensity.iter_mut().chain(&mut self.masses).for_each(|value| *value *= factor);
        self.total *= factor;
    }
}

pub struct TrendCells {
    pub design: Design,
    /// The chance that a point in each row's tile is seen.
    retention: Vec<f64>,
    observed: Vec<Share>,
    region: Vec<Share>,
    areas: Vec<f64>,
}

impl TrendCells {
    /// The design and `cells` cover `region`, which holds the observed `window`.
    pub fn new(
        design: Design,
        retention: Vec<f64>,
        window: &Window,
        region: &Window,
        cells: &Cells,
    ) -> Self {
        let shares = |window: &Window| -> Vec<Share> {
            let find = |piece: &crate::geometry::Piece| {
                let (row, cell) = (
                    design.tiles.binary_search(&(piece.tile as usize)),
                    cells.indices.binary_search(&(piece.cell as usize)),
                );
                Some(Share { row: row.ok()?, cell: cell.ok()?, area: piece.area })
            };
            Overlay::new(window, &cells.grid, &design.tiling)
                .pieces
                .iter()
                .filter_map(find)
                .collect()
        };
        Self {
            observed: shares(window),
            region: shares(region),
            areas: cells.areas.clone(),
            design,
            retention,
        }
    }

    fn integrate(&self, shares: &[Share], value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.areas.len()];
        shares.iter().for_each(|share| sums[share.cell] += share.area * value(share.row));
        sums
    }

    pub fn observed_areas(&self) -> Vec<f64> {
        self.integrate(&self.observed, |_| 1.0)
    }

    /// The mean of one covariate over the observed part of each cell, or zero if it has none.
    pub fn cell_means(&self, column: usize) -> Vec<f64> {
        let sums = self.integrate(&self.observed, |row| self.design.matrix.at(row, column));
        sums.iter().zip(self.observed_areas()).map(|(sum, area)| sum / area.max(1e-300)).collect()
    }

    /// The intensity of observed points on every tile.
    pub fn on_tiles(&self, exposure: &Exposure) -> Vec<f64> {
        self.design.on_tiles(exposure.intensity.iter().zip(&self.retention).map(|(a, b)| a * b))
    }

    pub fn exposure(&self, coefficients: &[f64]) -> Exposure {
        let intensity = self.design.intensity(coefficients);
        let masses = self.integrate(&self.observed, |row| intensity[row] * self.retention[row]);
        let total = self.observed.iter().map(|share| share.area * intensity[share.row]).sum();
        Exposure { intensity, masses, total }
    }

    /// The expected count in each row's tile, if the cells have the given factors.
    pub fn by_row(&self, exposure: &Exposure, factors: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; exposure.intensity.len()];
        self.observed.iter().for_each(|share| sums[share.row] += share.area * factors[share.cell]);
        sums.iter_mut()
            .zip(exposure.intensity.iter().zip(&self.retention))
            .for_each(|(sum, (value, kept))| *sum *= value * kept);
        sums
    }

    /// The integral over each cell of one covariate times the observed intensity.
    pub fn moments(&self, exposure: &Exposure, column: &[f64]) -> Vec<f64> {
        self.integrate(&self.observed, |row| {
            exposure.intensity[row] * self.retention[row] * column[row]
        })
    }

    /// The mean of one covariate over the observed window, weighted by the trend before thinning.
    pub fn average(&self, exposure: &Exposure, column: &[f64]) -> f64 {
        sum(&self.integrate(&self.observed, |row| exposure.intensity[row] * column[row]))
            / exposure.total
    }

    /// Before thinning: each cell's mean over the region, and its integral over the observed
    /// window.
    pub fn unthinned(&self, exposure: &Exposure) -> (Vec<f64>, Vec<f64>) {
        let [mut means, integrals] = [&self.region, &self.observed]
            .map(|shares| self.integrate(shares, |row| exposure.intensity[row]));
        means.iter_mut().zip(&self.areas).for_each(|(mean, area)| *mean /= area);
        (means, integrals)
    }
}
