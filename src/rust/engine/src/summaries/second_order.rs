//! Edge-corrected estimates of K and g (Møller and Waagepetersen, 2001, section 5.2.2).

use std::ops::Range;

use rayon::prelude::*;

use super::pair_sums::{Bins, Moments, PairCurve};
use crate::geometry::{CircleFractions, Neighbours, Offsets, Points, SetCovariance, Window};
use crate::{Control, Result, invalid, vectorised};

/// The points are split into at most this many tasks, whatever the number of threads.
const TASKS: usize = 32;
const LEAST_TASK: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correction {
    Translation,
    Isotropic,
    Border,
    Periodic,
    None,
}

/// A pattern, with the intensity at each point if the inhomogeneous estimate is wanted.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a> {
    pub points: &'a Points,
    pub intensity: Option<&'a [f64]>,
}

impl Sample<'_> {
    fn weights(&self) -> Option<Vec<f64>> {
        self.intensity.map(|intensity| intensity.iter().map(|value| 1.0 / value).collect())
    }
}

/// One estimator on one window, which can then be applied to many patterns.
pub struct PairEstimator {
    window: Window,
    correction: Correction,
    bins: Bins,
    /// The number of leading distances that the window can support.
    supported: usize,
    set_covariance: Option<SetCovariance>,
}

/// What a task needs for itself.
#[derive(Default)]
struct Space {
    offsets: Offsets,
    circles: CircleFractions,
}

impl PairEstimator {
    pub fn new(
        window: Window,
        curve: PairCurve,
        r: &[f64],
        correction: Correction,
        control: &Control,
    ) -> Result<Self> {
        let frame = window.frame();
        let (shorter, radius) = (frame.width().min(frame.height()), 0.5 * frame.diagonal());
        let longest = match correction {
            Correction::Periodic if !window.is_rectangle() => {
                return Err(invalid!(
                    "`correction = \"periodic\"` needs a rectangular window. Use \"translation\"."
                ));
            }
            Correction::Periodic => match curve {
                PairCurve::K => 0.5 * shorter,
                PairCurve::G { bandwidth, .. } => 0.5 * shorter - bandwidth,
            },
            Correction::Translation => shorter.max(radius),
            Correction::Isotropic | Correction::Border => radius,
            Correction::None => f64::INFINITY,
        };
        let supported = r.partition_point(|&r| r <= longest + frame.rounding());
        let bins = Bins::new(
            curve,
            if supported > 0 { &r[..supported] } else { &[0.0] },
            frame.rounding(),
        );
        let set_covariance = (correction == Correction::Translation)
            .then(|| SetCovariance::new(&window, bins.reach(), control))
            .transpose()?;
        Ok(Self { window, correction, bins, supported, set_covariance })
    }

    /// See [`SetCovariance::blind_from`].
    pub fn biased_from(&self) -> Option<f64> {
        self.set_covariance.as_ref()?.blind_from()
    }

    /// The curve at the distances that the window supports. It is NaN where it is undefined.
    pub fn estimate(&self, sample: Sample, control: &Control) -> Result<Vec<f64>> {
        let (n, area, reach) = (sample.points.len() as f64, self.window.area(), self.bins.reach());
        let weights = sample.weights();
        let index = Neighbours::new(sample.points, weights.as_deref(), reach);
        let others = if weights.is_some() { 1.0 } else { (n - 1.0) / area };
        let mut curve = if n < 2.0 && weights.is_none() {
            vec![f64::NAN; self.supported]
        } else if self.correction == Correction::Border {
            self.border(&index, control)?.into_iter().map(|mean| mean / others).collect()
        } else {
            let sums = match self.correction {
                Correction::Periodic => {
                    self.periodic(&index, sample.points, weights.as_deref(), control)?
                }
                _ => self.planar(&index, control)?,
            };
            let centres = if weights.is_some() { area } else { n };
            self.bins.values(&sums).into_iter().map(|sum| sum / (centres * others)).collect()
        };
        curve.truncate(self.supported);
        Ok(curve
            .into_iter()
            .map(|value| if value.is_finite() { value } else { f64::NAN })
            .collect())
    }

    /// Adds up the sums that `task` makes for each stretch of places.
    fn gather(
        &self,
        count: usize,
        task: impl Fn(Range<usize>, &mut [Moments], &mut Space) -> Result<()> + Sync,
    ) -> Result<Vec<Moments>> {
        let parts = in_tasks(count, |places| {
            let mut sums = self.bins.empty_sums();
            task(places, &mut sums, &mut Space::default())?;
            Ok(sums)
        })?;
        let mut total = self.bins.empty_sums();
        for part in parts {
            total
                .as_flattened_mut()
                .iter_mut()
                .zip(part.as_flattened())
                .for_each(|(total, sum)| *total += sum);
        }
        Ok(total)
    }

    /// Meets each pair once. The isotropic weight is one plus an excess, and the excess is added
    /// separately for the few circles that leave the window.
    fn planar(&self, index: &Neighbours, control: &Control) -> Result<Vec<Moments>> {
        self.gather(index.len(), |places, sums, space| {
            vectorised!({
                for place in places {
                    index.after(place, &mut space.offsets);
                    let (dx, dy, distances, weights) = space.offsets.parts();
                    if let Some(set_covariance) = &self.set_covariance {
                        set_covariance.reweight(dx, dy, weights);
                    }
                    self.bins.add(sums, distances, weights, 2.0 * index.weight(place));
                    if self.correction == Correction::Isotropic {
                        self.add_isotropic_excess(
                            index.location(place),
                            index.weight(place),
                            (index, Some(place)),
                            sums,
                            space,
                        );
                    }
                    control.check()?;
                }
                Ok(())
            })
        })
    }

    #[inline(always)]
    fn add_isotropic_excess(
        &self,
        centre: (f64, f64),
        factor: f64,
        (index, skip): (&Neighbours, Option<usize>),
        sums: &mut [Moments],
        space: &mut Space,
    ) {
        let reach = self.bins.reach();
        let clearance =
            self.window.boundary_distance(centre.0, centre.1, reach).max(self.window.tolerance());
        if clearance >= reach {
            return;
        }
        index.around(centre, skip, &mut space.offsets);
        let (_, _, distances, weights) = space.offsets.parts();
        let mut kept = 0;
        for k in 0..distances.len() {
            let distance = distances[k];
            (distances[kept], weights[kept]) = (distance, weights[k]);
            kept += usize::from((distance > clearance) & (distance <= reach));
        }
        let fractions = space.circles.measure(&self.window, centre, &distances[..kept], reach);
        for (weight, &fraction) in weights.iter_mut().zip(fractions) {
            *weight *= if fraction > 1e-12 { 1.0 / fraction - 1.0 } else { f64::INFINITY };
        }
        self.bins.add(sums, &distances[..kept], &weights[..kept], factor);
    }

    /// The planar pairs, and those with the copies of the points in the eight frames around.
    fn periodic(
        &self,
        index: &Neighbours,
        points: &Points,
        weights: Option<&[f64]>,
        control: &Control,
    ) -> Result<Vec<Moments>> {
        let (frame, reach) = (self.window.frame(), self.bins.reach());
        let shifts = [-1.0, 0.0, 1.0]
            .into_iter()
            .flat_map(|i| [-1.0, 0.0, 1.0].map(|j| (i * frame.width(), j * frame.height())));
        let shifts: Vec<_> = shifts.filter(|&shift| shift != (0.0, 0.0)).collect();
        let wrapped = self.gather(points.len(), |stretch, sums, space| {
            for k in stretch {
                for centre in shifts.iter().map(|(dx, dy)| (points.x[k] + dx, points.y[k] + dy)) {
                    if frame.squared_distance(centre.0, centre.1) <= reach * reach {
                        index.around(centre, None, &mut space.offsets);
                        let (dx, dy, distances, own) = space.offsets.parts();
                        // Only the nearest copy of a point counts, and on a tie the planar one.
                        let nearest = |d: f64, side: f64, moved: bool| {
                            2.0 * d.abs() < side || !moved && 2.0 * d.abs() == side
                        };
                        for (weight, (&dx, &dy)) in own.iter_mut().zip(dx.iter().zip(dy)) {
                            let counts = nearest(dx, frame.width(), centre.0 != points.x[k])
                                && nearest(dy, frame.height(), centre.1 != points.y[k]);
                            *weight *= f64::from(u8::from(counts));
                        }
                        self.bins.add(
                            sums,
                            distances,
                            own,
                            weights.map_or(1.0, |weights| weights[k]),
                        );
                    }
                }
                control.check()?;
            }
            Ok(())
        })?;
        let mut sums = self.planar(index, control)?;
        sums.as_flattened_mut()
            .iter_mut()
            .zip(wrapped.as_flattened())
            .for_each(|(sum, more)| *sum += more);
        Ok(sums)
    }

    /// The weighted mean, over the centres whose whole disc is in the window, of the sum around
    /// each.
    fn border(&self, index: &Neighbours, control: &Control) -> Result<Vec<f64>> {
        let count = self.bins.distances().len();
        let slack = 2.0 * self.window.frame().rounding();
        let parts = in_tasks(index.len(), |places| {
            let depth = |place: usize| {
                let (x, y) = index.location(place);
                (self.window.boundary_distance(x, y, 2.0 * self.bins.reach()) + slack, place)
            };
            let mut waiting: Vec<_> = places.map(depth).collect();
            waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
            // From the longest distance down, centres only ever join.
            let (mut sums, mut offsets, mut retained) =
                (self.bins.empty_sums(), Offsets::default(), 0.0);
            let mut curve = vec![(0.0, 0.0); count];
            for k in (0..count).rev() {
                while let Some(&(_, place)) =
                    waiting.last().filter(|last| last.0 >= self.bins.reach_of(k))
                {
                    waiting.pop();
                    vectorised!({
                        index.around(index.location(place), Some(place), &mut offsets);
                        let (_, _, distances, weights) = offsets.parts();
                        self.bins.add(&mut sums, distances, weights, index.weight(place));
                    });
                    retained += index.weight(place);
                    control.check()?;
                }
                curve[k] = (self.bins.value(&sums, k), retained);
            }
            Ok(curve)
        })?;
        let total = |k: usize| {
            parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part[k].0, sum.1 + part[k].1))
        };
        Ok((0..count).map(total).map(|(sum, retained)| sum / retained).collect())
    }
}

/// Runs `task` in parallel on consecutive stretches of `0..count`.
pub(crate) fn in_tasks<T: Send>(
    count: usize,
    task: impl Fn(Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let size = count.div_ceil(TASKS).max(LEAST_TASK);
    (0..count.div_ceil(size))
        .into_par_iter()
        .map(|k| task(k * size..count.min((k + 1) * size)))
        .collect()
}
