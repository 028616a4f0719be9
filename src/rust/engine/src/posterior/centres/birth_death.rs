//! Births, deaths and moves of centres, with the points' owners summed out (Geyer and Møller,
//! 1994).
//!
//! When the weights are nearly equal, a cluster cannot grow from one point, so centres must come
//! and go whole. The weights and the barren centres near the points are drawn first, and the owners
//! last. Only centres within reach of a point are summed over. A point that is further from its
//! owner keeps it, and that centre stays as it is, so the limit costs no accuracy.

use super::partition::{Cluster, Given, Offsets, Partition};
use crate::geometry::{Rectangle, SortedPoints};
use crate::numerics::random::Stream;
use crate::numerics::simd::sum;
use crate::{Control, Result};

/// Births, deaths and moves in a sweep, for each expected cluster.
const STEPS: usize = 6;
/// The sum of the kernels at a point that keeps its owner, which no change then affects.
const KEPT: f64 = 1e200;

#[derive(Clone, Copy)]
struct Centre {
    at: (f64, f64),
    weight: f64,
    mass: f64,
}

/// The weighted sum of the kernels at each point.
struct Sums<'a> {
    data: &'a SortedPoints,
    given: &'a Given,
    sums: Vec<f64>,
    /// A proposed change in each sum, and the points that it touches.
    changes: Vec<f64>,
    touched: Vec<usize>,
    proposed: Vec<f64>,
    scratch: Offsets,
}

impl Sums<'_> {
    /// Lists the points within reach after those in `touched`, and leaves their densities in
    /// `scratch`.
    fn gather(&mut self, (x, y): (f64, f64)) -> usize {
        let (points, reach, first) = (&self.data.points, self.given.reach, self.touched.len());
        let (runs, offsets) = (self.data.near((x, y), reach), &mut self.scratch.offsets);
        let (most, mut count) = (runs.clone().map(|run| run.len()).sum::<usize>(), 0);
        offsets.resize(most);
        self.touched.resize(first + most, 0);
        for run in runs {
            for ((k, px), py) in run.clone().zip(&points.x[run.clone()]).zip(&points.y[run]) {
                let (dx, dy) = (px - x, py - y);
                (offsets.x[count], offsets.y[count], self.touched[first + count]) = (dx, dy, k);
                count += usize::from(dx * dx + dy * dy <= reach * reach);
            }
        }
        offsets.resize(count);
        self.touched.truncate(first + count);
        self.scratch.weigh(&self.given.kernel);
        first
    }

    /// Proposes to add a weighted kernel. Returns the density with which a birth would be put
    /// there.
    fn add(&mut self, at: (f64, f64), weight: f64) -> f64 {
        let first = self.gather(at);
        let points = self.touched[first..].iter().zip(&self.scratch.densities);
        points.for_each(|(&k, density)| self.changes[k] += weight * density);
        sum(&self.scratch.densities) / self.sums.len() as f64
    }

    /// Makes the proposed changes if they are accepted, given the rest of the log ratio.
    fn settle(&mut self, mut log_ratio: f64, stream: &mut Stream) -> bool {
        self.proposed.clear();
        for block in self.touched.chunks(16) {
            let mut product = 1.0;
            for &k in block {
                let change = std::mem::take(&mut self.changes[k]);
                let ratio = 1.0 + change / self.sums[k];
                // What is left of a sum whose one term is taken away is rounding error.
                product *= if ratio > 1e-10 { ratio } else { 0.0 };
                self.proposed.push(change);
            }
            log_ratio += product.ln();
        }
        let accepted = stream.accepts(log_ratio);
        if accepted {
            self.touched.iter().zip(&self.proposed).for_each(|(&k, change)| self.sums[k] += change);
        }
        self.touched.clear();
        accepted
    }

    /// One birth, death or move among the centres after the first `kept`.
    fn step(&mut self, centres: &mut Vec<Centre>, kept: usize, stride: f64, stream: &mut Stream) {
        let (given, count, kind) = (self.given, (centres.len() - kept) as f64, stream.below(3));
        if kind == 0 {
            let ((x, y), (dx, dy)) =
                (self.data.points.at(stream.below(self.sums.len())), given.kernel.sample(stream));
            if dx * dx + dy * dy <= given.reach * given.reach {
                let at = (x - dx, y - dy);
                let new =
                    Centre { at, weight: given.law.draw(0, 0.0, stream), mass: given.mass(at) };
                let odds = given.law.rate() / ((count + 1.0) * self.add(at, new.weight));
                centres
                    .extend(self.settle(odds.ln() - new.weight * new.mass, stream).then_some(new));
            }
        } else if count > 0.0 {
            let number = kept + stream.below(centres.len() - kept);
            let old = centres[number];
            let odds = count * self.add(old.at, -old.weight) / given.law.rate();
            if kind == 2 {
                let at = (old.at.0 + stride * stream.normal(), old.at.1 + stride * stream.normal());
                let new = Centre { at, mass: given.mass(at), ..old };
                let allowed = if self.add(at, old.weight) > 0.0 { 0.0 } else { f64::NEG_INFINITY };
                if self.settle(allowed + old.weight * (old.mass - new.mass), stream) {
                    centres[number] = new;
                }
            } else if self.settle(odds.ln() + old.weight * old.mass, stream) {
                centres.swap_remove(number);
            }
        }
    }
}

impl Partition<'_> {
    /// Does nothing if the centres are too many, in which case the clusters are small and mix
    /// anyway.
    pub fn births_and_deaths(
        &mut self,
        given: &Given,
        frame: Rectangle,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (points, region, law) = (&self.data.points, frame.expanded(given.reach), given.law);
        let (n, expected) = (points.len(), law.rate() * region.area());
        if n == 0 || law.rate() > 3.0 * law.kappa || expected > 4.0 * n as f64 + 200.0 {
            return Ok(());
        }
        let (zeros, touched, proposed, scratch) =
            (vec![0.0; n], Vec::new(), Vec::new(), Offsets::default());
        let mut sums = Sums {
            data: self.data,
            given,
            sums: zeros.clone(),
            changes: zeros,
            touched,
            proposed,
            scratch,
        };
        let (mut centres, mut movable) = (Vec::new(), Vec::new());
        for Cluster { centre, mass, members } in &self.clusters {
            let is_far = |&&k: &&usize| {
                (points.x[k] - centre.0).powi(2) + (points.y[k] - centre.1).powi(2)
                    > given.reach * given.reach
            };
            let mut list = &mut movable;
            if members.iter().any(|k| is_far(&k)) {
                members
                    .iter()
                    .filter(is_far)
                    .for_each(|&k| (sums.sums[k], self.owners[k]) = (KEPT, centres.len()));
                list = &mut centres;
            }
            list.push(Centre {
                at: *centre,
                weight: law.draw(members.len(), *mass, stream),
                mass: *mass,
            });
        }
        let kept = centres.len();
        for _ in 0..stream.count(expected)? {
            let (at, weight) = (region.sample(stream), law.draw(0, 0.0, stream));
            let mass = given.mass(at);
            movable.extend(stream.accepts(-weight * mass).then_some(Centre { at, weight, mass }));
        }
        let mut enter = |centre: &Centre| {
            let reaches = sums.add(centre.at, centre.weight) > 0.0;
            sums.touched.clear();
            reaches
        };
        centres.iter().for_each(|centre| _ = enter(centre));
        centres.extend(movable.into_iter().filter(enter));
        sums.sums
            .iter_mut()
            .zip(&mut sums.changes)
            .for_each(|(sum, change)| *sum += std::mem::take(change));
        let clusters = given.occupied().clamp(1.0, n as f64);
        let stride = 2.0 * given.spread * (clusters / n as f64).sqrt();
        for _ in 0..STEPS * clusters as usize {
            sums.step(&mut centres, kept, stride * stream.between(0.2, 1.8), stream);
            control.check()?;
        }
        // A point's owner is the centre at which the running sum passes a random share of the
        // whole.
        let mut left: Vec<f64> = sums
            .sums
            .iter()
            .map(|&sum| if sum < KEPT { sum * (1.0 - stream.uniform()) } else { 0.0 })
            .collect();
        for (number, centre) in centres.iter().enumerate() {
            sums.gather(centre.at);
            for (k, &density) in sums.touched.drain(..).zip(&sums.scratch.densities) {
                if left[k] > 0.0 && density > 0.0 {
                    (self.owners[k], left[k]) = (number, left[k] - centre.weight * density);
                }
            }
        }
        self.clusters
            .resize(centres.len(), Cluster { centre: (0.0, 0.0), mass: 0.0, members: Vec::new() });
        self.clusters
            .iter_mut()
            .zip(centres)
            .for_each(|(cluster, new)| (cluster.centre, cluster.mass) = (new.at, new.mass));
        self.regroup();
        Ok(())
    }
}
