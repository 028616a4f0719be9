//! The loops over close pairs, one for each kind of edge correction.

use super::pair_sums::Moments;
use super::{Correction, PairEstimator, Sector, TimeBand, in_tasks};
use crate::geometry::{CircleFractions, Neighbours, Offsets};
use crate::{Control, Result, vectorised};

/// Which way the pairs point, from the centre to the other point or back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Facing {
    Outward,
    Inward,
    /// The centres and the others are one pattern, so each pair counts from both ends.
    Both,
}

/// The pairs between some centres and some other points.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub estimator: &'a PairEstimator,
    pub centres: &'a Neighbours,
    pub others: &'a Neighbours,
    pub facing: Facing,
    pub sector: Option<Sector>,
    /// For one pattern, the same index with its points' times as their weights, and the lags that count.
    pub clock: Option<(&'a Neighbours, TimeBand)>,
}

impl Pass<'_> {
    /// Gathers the others around `location`, which is the centre at `place` or a copy of it.
    #[inline(always)]
    fn around(&self, location: (f64, f64), place: usize, offsets: &mut Offsets) {
        self.others.around(location, (self.facing == Facing::Both).then_some(place), offsets);
        if let Some((times, band)) = self.clock {
            let mut others = Offsets::default();
            times.around(location, Some(place), &mut others);
            for (weight, time) in offsets.parts().3.iter_mut().zip(others.parts().3) {
                *weight *= band.weight(*time - times.weight(place));
            }
        }
        if let Some(sector) = self.sector {
            let sign = if self.facing == Facing::Inward { -1.0 } else { 1.0 };
            let (dx, dy, _, weights) = offsets.parts();
            for (weight, (dx, dy)) in weights.iter_mut().zip(dx.iter().zip(dy)) {
                *weight *= sector.weight(sign * dx, sign * dy);
            }
        }
    }

    /// The edge-corrected sums over all pairs.
    pub fn sums(&self, control: &Control) -> Result<Vec<Moments>> {
        let bins = &self.estimator.bins;
        let parts = in_tasks(self.centres.len(), |places| {
            let (mut sums, mut offsets, mut circles) =
                (bins.empty_sums(), Offsets::default(), CircleFractions::default());
            vectorised!({
                for place in places {
                    self.add_planar(place, &mut sums, &mut offsets);
                    match self.estimator.options.correction {
                        Correction::Isotropic => {
                            self.add_isotropic_excess(place, &mut sums, &mut offsets, &mut circles)
                        }
                        Correction::Periodic => self.add_wrapped(place, &mut sums, &mut offsets),
                        _ => {}
                    }
                    control.check()?;
                }
                Ok(())
            })?;
            Ok(sums)
        })?;
        let mut total = bins.empty_sums();
        for part in parts {
            total
                .as_flattened_mut()
                .iter_mut()
                .zip(part.as_flattened())
                .for_each(|(total, sum)| *total += sum);
        }
        Ok(total)
    }

    /// Where both ends of a pair give the same term, it is met once and counted twice.
    #[inline(always)]
    fn add_planar(&self, place: usize, sums: &mut [Moments], offsets: &mut Offsets) {
        let is_plain = self.sector.is_none() && self.clock.is_none();
        let symmetric = self.facing == Facing::Both && is_plain;
        if symmetric {
            self.others.after(place, offsets);
        } else {
            self.around(self.centres.location(place), place, offsets);
        }
        let (dx, dy, distances, weights) = offsets.parts();
        if let Some(set_covariance) = &self.estimator.set_covariance {
            set_covariance.reweight(dx, dy, weights);
        }
        let factor = self.centres.weight(place) * if symmetric { 2.0 } else { 1.0 };
        self.estimator.bins.add(sums, distances, weights, factor);
    }

    /// The isotropic weight is one plus an excess, which only circles that leave the window have.
    #[inline(always)]
    fn add_isotropic_excess(
        &self,
        place: usize,
        sums: &mut [Moments],
        offsets: &mut Offsets,
        circles: &mut CircleFractions,
    ) {
        let PairEstimator { window, bins, .. } = self.estimator;
        let (centre, reach) = (self.centres.location(place), bins.reach());
        let clearance = window.boundary_distance(centre.0, centre.1, reach).max(window.tolerance());
        if clearance >= reach {
            return;
        }
        self.around(centre, place, offsets);
        let (_, _, distances, weights) = offsets.parts();
        let mut kept = 0;
        for k in 0..distances.len() {
            let distance = distances[k];
            (distances[kept], weights[kept]) = (distance, weights[k]);
            kept += usize::from((distance > clearance) & (distance <= reach));
        }
        for (weight, &fraction) in
            weights.iter_mut().zip(circles.measure(window, centre, &distances[..kept], reach))
        {
            *weight *= if fraction > 1e-12 { 1.0 / fraction - 1.0 } else { f64::INFINITY };
        }
        bins.add(sums, &distances[..kept], &weights[..kept], self.centres.weight(place));
    }

    /// The pairs with the centre's copies in the eight frames around the window.
    #[inline(always)]
    fn add_wrapped(&self, place: usize, sums: &mut [Moments], offsets: &mut Offsets) {
        let (frame, bins) = (self.estimator.window.frame(), &self.estimator.bins);
        let (x, y) = self.centres.location(place);
        for (across, up) in [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)] {
            let copy = (x + f64::from(across) * frame.width(), y + f64::from(up) * frame.height());
            if frame.squared_distance(copy.0, copy.1) > bins.reach().powi(2) {
                continue;
            }
            self.around(copy, place, offsets);
            // A pair exactly half a side apart has already been counted without this shift.
            let nearest = |d: f64, side: f64, shift: i32| {
                shift == 0 || 2.0 * d.abs() < side - 2.0 * frame.rounding()
            };
            let (dx, dy, distances, weights) = offsets.parts();
            for (weight, (&dx, &dy)) in weights.iter_mut().zip(dx.iter().zip(dy)) {
                *weight *= f64::from(u8::from(
                    nearest(dx, frame.width(), across) && nearest(dy, frame.height(), up),
                ));
            }
            bins.add(sums, distances, weights, self.centres.weight(place));
        }
    }

    /// The weighted mean, over the centres whose whole disc is in the window, of the sum about
    /// each.
    pub fn border_means(&self, control: &Control) -> Result<Vec<f64>> {
        let PairEstimator { window, bins, .. } = self.estimator;
        let (count, slack) = (bins.distances().len(), 2.0 * window.frame().rounding());
        let parts = in_tasks(self.centres.len(), |places| {
            let depth = |place: usize| {
                let (x, y) = self.centres.location(place);
                (window.boundary_distance(x, y, 2.0 * bins.reach()) + slack, place)
            };
            let mut waiting: Vec<_> = places.map(depth).collect();
            waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
            // From the longest distance down, centres only ever join.
            let (mut sums, mut offsets, mut retained) =
                (bins.empty_sums(), Offsets::default(), 0.0);
            let mut curve = vec![(0.0, 0.0); count];
            for k in (0..count).rev() {
                while let Some(&(_, place)) =
                    waiting.last().filter(|last| last.0 >= bins.reach_of(k))
                {
                    waiting.pop();
                    vectorised!({
                        self.around(self.centres.location(place), place, &mut offsets);
                        let (_, _, distances, weights) = offsets.parts();
                        bins.add(&mut sums, distances, weights, self.centres.weight(place));
                    });
                    retained += self.centres.weight(place);
                    control.check()?;
                }
                curve[k] = (bins.value(&sums, k), retained);
            }
            Ok(curve)
        })?;
        let total = |k: usize| {
            parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part[k].0, sum.1 + part[k].1))
        };
        Ok((0..count).map(total).map(|(sum, retained)| sum / retained).collect())
    }
}
