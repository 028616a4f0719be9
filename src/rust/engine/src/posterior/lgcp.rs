//! The field of a log Gaussian Cox process with known parameters, given a pattern.

use super::{ChainRecord, Histograms, Schedule, Tuning};
use crate::fields::{Covariance, Field, Route};
use crate::geometry::{Cells, Points, Surface, Window};
use crate::numerics::simd::add_scaled;
use crate::sampling::{Counts, Map, Sampler, mode, weakest};
use crate::{Control, Result};

pub struct LgcpPosterior {
    pub field: Field,
    covariance: Covariance,
    cells: Cells,
    observed: Vec<f64>,
    /// The integral of the trend over the observed part of each cell, and that part's area.
    masses: Vec<f64>,
    areas: Vec<f64>,
}

impl LgcpPosterior {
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
            areas: cells.select(&window.areas(&cells.grid.tiling())),
            cells,
        })
    }

    /// The prior mean of the log of the factor on the trend.
    fn mean(&self) -> f64 {
        -0.5 * self.covariance.variance
    }

    fn likelihood(&self, mean: f64) -> Counts {
        let exposure = self.masses.iter().map(|mass| mass * mean.exp()).collect();
        Counts { observed: self.observed.clone(), exposure, truncation: f64::INFINITY }
    }

    /// The mode of the log of the factor on the trend. With `jacobian`, the log of the factor's own
    /// mode on the doubled torus, where the Jacobian lowers the mean by the sum of the covariances.
    pub fn mode(&self, jacobian: bool, control: &Control) -> Result<Vec<f64>> {
        let (grid, mut mean) = (self.cells.grid, self.mean());
        if jacobian {
            let copies = |k: usize, n: usize| if k == 0 || k == n - 1 { 1.0 } else { 2.0 };
            let ((dx, dy), lags) = (grid.step(), (0..grid.size()).map(|cell| grid.position(cell)));
            let term = |(i, j): (usize, usize)| {
                copies(i, grid.nx)
                    * copies(j, grid.ny)
                    * self.covariance.at((i as f64 * dx).hypot(j as f64 * dy))
            };
            mean -= lags.map(term).sum::<f64>();
        }
        Ok(mode(&self.field, &self.likelihood(mean), 1e-8, control)?
            .into_iter()
            .map(|value| value + mean)
            .collect())
    }

    /// Runs the chains, each from the mode.
    pub fn sample(
        &self,
        sampler: Sampler,
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Vec<ChainRecord>, Histograms)> {
        // Write the field as C a + rest, for its covariance C and the score a at the mode. The rest
        // has the same prior, and a likelihood of the same form whose mode is at zero. This holds
        // for any a, so the draws are exact however well the mode was found.
        let counts = self.likelihood(self.mean());
        let expected = counts.expected(&mode(&self.field, &counts, 1e-6, control)?);
        let mut score = counts.observed.clone();
        add_scaled(&mut score, -1.0, &expected);
        let mut map = Map::new(&self.field);
        let noise = map.backward(&score);
        let mut centre = map.forward(&noise);
        let mut rest = Counts { exposure: counts.expected(&centre), observed: expected, ..counts };
        centre.iter_mut().for_each(|value| *value += self.mean());
        rest.truncation = sampler.truncation(self.observed.iter().chain(&rest.exposure));
        let (field, information) = self
            .field
            .informed(&rest.exposure, weakest(&rest.exposure, &self.areas, &self.cells.grid));
        schedule.run(self.cells.len(), control, |recorder, stream| {
            let (mut chain, adapter) =
                (sampler.chain(&field, &information, &rest), sampler.adapter());
            chain.jump_to(&vec![0.0; field.amplitude.len()]);
            let step =
                chain.warm_up(adapter, schedule.warmup * schedule.thin, stream, control, 1)?;
            let (mut tuning, mut values) = (Tuning { step, ..Tuning::default() }, centre.clone());
            for _ in 0..schedule.draws {
                schedule.step(&mut tuning, control, || chain.advance(step, stream, control))?;
                values.copy_from_slice(&centre);
                add_scaled(&mut values, 1.0, chain.field());
                recorder.add(&values, &self.masses);
            }
            Ok(tuning)
        })
    }
}
