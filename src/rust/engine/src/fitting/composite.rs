//! Estimators from the pairs within a distance: second-order composite likelihood (Waagepetersen,
//! (8)), its normalised version (Guan, 2006) and the Palm likelihood (Tanaka and others, 2008).
//!
//! Each is a sum of log g over the pairs, less an integral of g against the trend. The sum needs
//! only a fine histogram of distances, and the integral only the trend's correlation on thin rings.

use super::lag_integral::LagIntegral;
use super::sandwich::RESOLUTION;
use super::{ClusterEstimator, Design, Family, Found, Trend};
use crate::geometry::{Grid, Neighbours, Offsets, Overlay, Points, Window};
use crate::models::SecondOrder;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot, sum};
use crate::summaries::{Sample, in_tasks};
use crate::{Control, Result, invalid, vectorised};

const MAX_ROUNDS: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Criterion {
    Composite,
    /// The trend is fitted too. `level` says whether it has an intercept.
    Joint {
        level: bool,
    },
    Normalised,
    Palm,
}

pub struct Composite {
    criterion: Criterion,
    reach: f64,
    /// Whether every pair in the window is within reach.
    all_pairs: bool,
    grid: Grid,
    overlay: Overlay,
    integral: LagIntegral,
}

/// The ordered pairs within reach.
struct Pairs {
    /// The count and the mean distance in each bin that is not empty.
    bins: Vec<(f64, f64)>,
    count: f64,
    /// The number of neighbours of each point, if they were wanted.
    neighbours: Vec<f64>,
}

impl Composite {
    pub fn new(criterion: Criterion, rmax: f64, window: &Window, design: &Design) -> Self {
        let (frame, grid) = (window.frame(), Grid::covering(window.frame(), RESOLUTION));
        let reach = rmax.min(frame.diagonal()) + frame.rounding();
        let overlay = Overlay::new(window, &grid, &design.tiling);
        Self {
            criterion,
            reach,
            all_pairs: rmax >= frame.diagonal(),
            grid,
            overlay,
            integral: LagIntegral::new(grid, reach),
        }
    }

    fn pairs(&self, points: &Points, control: &Control) -> Result<Pairs> {
        let size = (8192.0 * self.reach / self.grid.frame.diagonal()).max(1024.0) as usize;
        let each = matches!(self.criterion, Criterion::Joint { .. }) && !self.all_pairs;
        let (index, per_unit) =
            (Neighbours::new(points, None, self.reach), size as f64 / self.reach);
        let parts = in_tasks(points.len(), |places| {
            let (mut bins, mut offsets, mut neighbours) =
                (vec![(0.0, 0.0); size + 4], Offsets::default(), Vec::new());
            vectorised!(for place in places {
                if each {
                    index.around(index.location(place), Some(place), &mut offsets)
                } else {
                    index.after(place, &mut offsets)
                }
                let distances = offsets.parts().2;
                for (k, &distance) in distances.iter().enumerate() {
                    let bin = &mut bins[((distance * per_unit) as u32 as usize).min(size + k % 4)];
                    *bin = (bin.0 + 1.0, bin.1 + distance);
                }
                neighbours.extend(each.then(|| {
                    distances.iter().filter(|&&distance| distance * per_unit < size as f64).count()
                        as f64
                }));
                if control.check().is_err() {
                    break;
                }
            });
            control.check().map(|()| (bins, neighbours))
        })?;
        let ends = if each { 1.0 } else { 2.0 };
        let total = |k: usize| {
            parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0[k].0, sum.1 + part.0[k].1))
        };
        let bins: Vec<_> = (0..size)
            .map(total)
            .filter(|bin| bin.0 > 0.0)
            .map(|(count, length)| (ends * count, length / count))
            .collect();
        let mut neighbours = vec![points.len() as f64 - 1.0; points.len()];
        parts
            .iter()
            .flat_map(|part| &part.1)
            .enumerate()
            .for_each(|(place, &count)| neighbours[index.origin(place)] = count);
        Ok(Pairs { count: bins.iter().map(|bin| bin.0).sum(), bins, neighbours })
    }

    /// The integral over each cell of the trend times `factor`, which is given for each row.
    fn masses(&self, design: &Design, intensity: &[f64], factor: Option<&[f64]>) -> Vec<f64> {
        let values = intensity
            .iter()
            .enumerate()
            .map(|(row, value)| value * factor.map_or(1.0, |factor| factor[row]));
        self.overlay.integrate(&design.on_tiles(values))
    }

    /// The clustering that is best for a fixed trend. With `normalised`, the trend's level is too.
    fn fit_clustering(
        &self,
        pairs: &Pairs,
        ends: [&[f64]; 2],
        normalised: bool,
        family: &Family,
        control: &Control,
    ) -> Result<Found> {
        let mut integral = self.integral.clone();
        let spectra = ends.map(|masses| integral.transform(masses));
        let (rings, radii) = (integral.ring_means(&spectra[0], &spectra[1]), self.integral.radii());
        let against = |cumulative: &[f64]| {
            rings[0] * cumulative[0]
                + rings[1..]
                    .iter()
                    .zip(cumulative.windows(2))
                    .map(|(mean, k)| mean * (k[1] - k[0]))
                    .sum::<f64>()
        };
        let discs: Vec<f64> = radii.iter().map(|r| std::f64::consts::PI * r * r).collect();
        let poisson = if self.all_pairs { sum(ends[0]) * sum(ends[1]) } else { against(&discs) };
        // The loss is per pair, and relative to the Poisson process.
        let loss = |model: &dyn SecondOrder| {
            let logs: f64 = pairs
                .bins
                .iter()
                .map(|(count, distance)| count * model.pair_correlation(*distance).ln())
                .sum();
            let excess = against(&model.excess(radii));
            (if normalised { (excess / poisson).ln_1p() } else { excess / pairs.count })
                - logs / pairs.count
        };
        family.minimise(loss, control)
    }

    /// Newton's method for the trend at fixed clustering. Returns the length of the whole move.
    fn fit_trend(
        &self,
        pairs: &Pairs,
        trend: &mut Trend,
        model: &dyn SecondOrder,
        control: &Control,
    ) -> Result<f64> {
        let (design, mut integral) = (trend.design, self.integral.clone());
        let cumulative = if self.all_pairs {
            model.excess(integral.radii())
        } else {
            model.k_function(integral.radii())
        };
        let (kernel, constant) =
            (integral.kernel(&cumulative), f64::from(u8::from(self.all_pairs)));
        let mut smooth = |masses: &[f64]| -> Vec<f64> {
            let level = constant * sum(masses);
            integral.convolve(masses, &kernel).into_iter().map(|value| value + level).collect()
        };
        let (mut sums, mut moved) = (vec![0.0; design.matrix.width()], 0.0);
        trend.at_points.apply_transpose(&pairs.neighbours, &mut sums);
        for _ in 0..50 {
            let intensity = design.intensity(&trend.coefficients);
            let partners = self
                .overlay
                .spread(&smooth(&self.masses(design, &intensity, None)), design.tiling.size());
            let weights: Vec<f64> = design
                .tiles
                .iter()
                .zip(&intensity)
                .map(|(&tile, value)| value * partners[tile])
                .collect();
            let columns: Vec<_> = design
                .matrix
                .columns()
                .map(|column| self.masses(design, &intensity, Some(column)))
                .collect();
            let (own, smoothed) = (
                design.matrix.weighted_gram(&weights),
                columns.iter().map(|column| smooth(column)).collect::<Vec<_>>(),
            );
            let curvature = Matrix::from_fn(sums.len(), sums.len(), |a, b| {
                own.at(a, b) + dot(&columns[a], &smoothed[b])
            });
            let score: Vec<f64> = design
                .matrix
                .columns()
                .zip(&sums)
                .map(|(column, observed)| observed - dot(column, &weights))
                .collect();
            let step = curvature.solve(&score).ok_or_else(|| {
                invalid!("The joint fit of the trend failed. Use `joint = FALSE`.")
            })?;
            let length = dot(&step, &step).sqrt();
            add_scaled(&mut trend.coefficients, (0.5 / length).min(1.0), &step);
            moved += length;
            control.check()?;
            if length < 1e-3 {
                break;
            }
        }
        Ok(moved)
    }
}

impl ClusterEstimator for Composite {
    fn fit(
        &self,
        sample: Sample,
        trend: &mut Trend,
        family: &Family,
        control: &Control,
    ) -> Result<Found> {
        let pairs = self.pairs(sample.points, control)?;
        if pairs.count == 0.0 {
            return Err(invalid!("No two points are within `rmax` of each other. Raise `rmax`."));
        }
        let current = |trend: &Trend| {
            self.masses(trend.design, &trend.design.intensity(&trend.coefficients), None)
        };
        let masses = current(trend);
        match self.criterion {
            Criterion::Palm => {
                let (mut counts, tiling) = (vec![0.0; self.grid.size()], self.grid.tiling());
                sample.points.iter().for_each(|(x, y)| counts[tiling.locate(x, y)] += 1.0);
                self.fit_clustering(&pairs, [&counts, &masses], false, family, control)
            }
            // The intercept and the clustering trade off, so the first is profiled out of the
            // second.
            Criterion::Joint { level } => {
                let mut found =
                    self.fit_clustering(&pairs, [&masses, &masses], level, family, control)?;
                for _ in 0..MAX_ROUNDS {
                    if self.fit_trend(
                        &pairs,
                        trend,
                        family.member(&found.minimum.at)?.as_ref(),
                        control,
                    )? < 1e-5
                    {
                        return Ok(found);
                    }
                    let masses = current(trend);
                    found =
                        self.fit_clustering(&pairs, [&masses, &masses], level, family, control)?;
                }
                found.minimum.converged = false;
                Ok(found)
            }
            criterion => self.fit_clustering(
                &pairs,
                [&masses, &masses],
                criterion == Criterion::Normalised,
                family,
                control,
            ),
        }
    }
}
