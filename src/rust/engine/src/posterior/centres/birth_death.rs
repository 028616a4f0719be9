//! Births, deaths and moves of centres, with the points' owners summed out (Geyer and Møller,
//! 1994).
//!
//! When the weights are nearly equal, a cluster cannot grow from one point, so centres must come
//! and go whole. The weights and the barren centres near the points are drawn first, and the owners
//! last. Only centres within reach of a point are summed over. A point that is further from its
//! owner keeps it, and that centre stays as it is, so the limit costs no accuracy.

use std::ops::Range;

use super::given::Given;
use super::partition::{Cluster, Partition};
use crate::geometry::{Points, SortedPoints};
use crate::numerics::random::Stream;
use crate::numerics::simd::sum;
use crate::{Control, Result};

/// The sum of the kernels at a point that keeps its owner, which no change then affects.
const KEPT: f64 = 1e200;

#[derive(Clone)]
struct Centre {
    at: (f64, f64),
    weight: f64,
    mass: f64,
    /// Its part of the lists of [`Sums`].
    near: Range<usize>,
}

/// The weighted sum of the kernels at each point.
struct Sums<'a> {
    data: &'a SortedPoints,
    given: &'a Given,
    sums: Vec<f64>,
    /// The points within reach of each centre in turn, and its kernel's density at them.
    points: Vec<u32>,
    densities: Vec<f64>,
    offsets: Points,
}

impl Sums<'_> {
    /// A centre that is listed, but not yet in the sums.
    fn listed(&mut self, at: (f64, f64), weight: f64, mass: f64) -> Centre {
        let (Points { x, y }, reach, first) =
            (&self.data.points, self.given.reach, self.points.len());
        let runs = self.data.near(at, reach);
        self.points.resize(first + runs.clone().map(|run| run.len()).sum::<usize>(), 0);
        let mut end = first;
        for run in runs {
            for ((k, x), y) in run.clone().zip(&x[run.clone()]).zip(&y[run]) {
                self.points[end] = k as u32;
                end += usize::from((x - at.0).powi(2) + (y - at.1).powi(2) <= reach * reach);
            }
        }
        self.points.truncate(end);
        self.offsets.clear();
        self.offsets.x.extend(self.points[first..].iter().map(|&k| x[k as usize]));
        self.offsets.y.extend(self.points[first..].iter().map(|&k| y[k as usize]));
        self.densities.resize(end, 0.0);
        self.given.kernel.densities_about(at, &self.offsets, &mut self.densities[first..]);
        Centre { at, weight, mass, near: first..end }
    }

    /// Forgets the last centre that was listed.
    fn unlist(&mut self, centre: &Centre) {
        self.points.truncate(centre.near.start);
    }

    fn terms(&self, centre: &Centre) -> (&[u32], &[f64]) {
        (&self.points[centre.near.clone()], &self.densities[centre.near.clone()])
    }

    /// Adds a centre's kernel with this sign.
    fn add(&mut self, centre: &Centre, sign: f64) {
        let terms =
            self.points[centre.near.clone()].iter().zip(&self.densities[centre.near.clone()]);
        terms.for_each(|(&k, density)| self.sums[k as usize] += sign * centre.weight * density);
    }

    /// The change that doing so would make in the log likelihood.
    fn change(&self, centre: &Centre, sign: f64) -> f64 {
        let ((points, densities), weight) = (self.terms(centre), sign * centre.weight);
        let (mut log, mut product) = (-weight * centre.mass, 1.0f64);
        for (&k, density) in points.iter().zip(densities) {
            let ratio = 1.0 + weight * density / self.sums[k as usize];
            // What is left of a sum whose one term is taken away is rounding error.
            if ratio < 1e-10 {
                return f64::NEG_INFINITY;
            }
            product *= ratio;
            if !(1e-100..1e100).contains(&product) {
                (log, product) = (log + product.ln(), 1.0);
            }
        }
        log + product.ln()
    }

    /// The prior intensity of a centre, over the density with which a birth would be put there.
    fn birth_odds(&self, centre: &Centre) -> f64 {
        let proposal = sum(self.terms(centre).1) / self.sums.len() as f64;
        self.given.law.rate() * self.given.rate(centre.at) / proposal
    }

    /// `count` is the number of centres that may die.
    fn birth(&mut self, count: usize, stream: &mut Stream) -> Option<Centre> {
        let given = self.given;
        let (x, y) = self.data.points.at(stream.below(self.sums.len()));
        let (dx, dy) = given.kernel.sample(stream);
        if dx * dx + dy * dy > given.reach * given.reach {
            return None;
        }
        let at = (x - dx, y - dy);
        let new = self.listed(at, given.law.draw(0, 0.0, stream), given.mass(at));
        let odds = self.birth_odds(&new) / (count + 1) as f64;
        let is_born = odds.is_finite() && stream.accepts(odds.ln() + self.change(&new, 1.0));
        if is_born {
            self.add(&new, 1.0)
        } else {
            self.unlist(&new)
        }
        is_born.then_some(new)
    }

    fn death(&mut self, old: &Centre, count: usize, stream: &mut Stream) -> bool {
        let odds = count as f64 / self.birth_odds(old);
        let dies = stream.accepts(odds.ln() + self.change(old, -1.0));
        if dies {
            self.add(old, -1.0);
        }
        dies
    }

    fn shift(&mut self, old: &mut Centre, stride: f64, stream: &mut Stream) {
        let at = (old.at.0 + stride * stream.normal(), old.at.1 + stride * stream.normal());
        let new = self.listed(at, old.weight, self.given.mass(at));
        let gain = self.change(&new, 1.0) + (self.given.rate(at) / self.given.rate(old.at)).ln();
        let before: Vec<f64> = self.terms(&new).0.iter().map(|&k| self.sums[k as usize]).collect();
        self.add(&new, 1.0);
        if sum(self.terms(&new).1) > 0.0 && stream.accepts(gain + self.change(old, -1.0)) {
            self.add(old, -1.0);
            *old = new;
        } else {
            let points = self.points[new.near.clone()].iter();
            points.zip(before).for_each(|(&k, sum)| self.sums[k as usize] = sum);
            self.unlist(&new);
        }
    }

    /// One birth, death or move among the centres after the first `kept`.
    fn step(&mut self, centres: &mut Vec<Centre>, kept: usize, stride: f64, stream: &mut Stream) {
        let (count, kind) = (centres.len() - kept, stream.uniform());
        let number = kept + stream.below(count);
        if kind < 0.45 {
            centres.extend(self.birth(count, stream));
        } else if count > 0 && kind >= 0.9 {
            self.shift(&mut centres[number], stride * stream.between(0.2, 1.8), stream);
        } else if count > 0 && self.death(&centres[number], count, stream) {
            centres.swap_remove(number);
        }
    }

    /// A point's owner is the centre at which the running sum passes a random share of the whole.
    fn draw_owners(&self, centres: &[Centre], owners: &mut [usize], stream: &mut Stream) {
        let share = |&sum: &f64| if sum < KEPT { sum * (1.0 - stream.uniform()) } else { 0.0 };
        let mut left: Vec<f64> = self.sums.iter().map(share).collect();
        for (number, centre) in centres.iter().enumerate() {
            let (points, densities) = self.terms(centre);
            for (k, &density) in points.iter().map(|&k| k as usize).zip(densities) {
                owners[k] = if left[k] > 0.0 && density > 0.0 { number } else { owners[k] };
                left[k] -= centre.weight * density;
            }
        }
    }
}

impl Partition<'_> {
    /// The clusters' centres with weights, and how many of them come first because they must stay.
    fn weighted_centres(&mut self, sums: &mut Sums, stream: &mut Stream) -> (Vec<Centre>, usize) {
        let (points, given) = (&self.data.points, sums.given);
        let (mut centres, mut movable) = (Vec::new(), Vec::new());
        for &Cluster { centre, mass, ref members } in &self.clusters {
            let is_far = |&&k: &&usize| {
                (points.x[k] - centre.0).powi(2) + (points.y[k] - centre.1).powi(2)
                    > given.reach * given.reach
            };
            let mut stays = false;
            for &k in members.iter().filter(is_far) {
                (sums.sums[k], self.owners[k], stays) = (KEPT, centres.len(), true);
            }
            let listed = sums.listed(centre, given.law.draw(members.len(), mass, stream), mass);
            if stays { centres.push(listed) } else { movable.push(listed) }
        }
        let kept = centres.len();
        centres.extend(movable);
        (centres, kept)
    }

    /// For about so many `clusters`. It does nothing if the centres are too many, in which case the
    /// clusters are small and mix anyway, or if too many reach each point.
    pub fn births_and_deaths(
        &mut self,
        given: &Given,
        clusters: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (region, law) = (self.frame.expanded(given.reach), given.law);
        let n = self.owners.len();
        let expected = law.rate() * given.slopes.peak * region.area();
        let pairs = n as f64 * law.rate() * given.reach.powi(2);
        let is_costly = expected > 4.0 * n as f64 + 200.0 || pairs > 1e6 + 30.0 * n as f64;
        if n == 0 || law.rate() > 3.0 * law.kappa || is_costly {
            return Ok(());
        }
        let mut sums = Sums {
            data: self.data,
            given,
            sums: vec![0.0; n],
            points: std::mem::take(&mut self.lists.0),
            densities: std::mem::take(&mut self.lists.1),
            offsets: Points::default(),
        };
        sums.points.clear();
        let (mut centres, kept) = self.weighted_centres(&mut sums, stream);
        for _ in 0..stream.count(expected)? {
            let (at, weight) = (region.sample(stream), law.draw(0, 0.0, stream));
            let mass = given.mass(at);
            if stream.uniform() * given.slopes.peak < given.rate(at) * (-weight * mass).exp() {
                let barren = sums.listed(at, weight, mass);
                centres.extend((sum(sums.terms(&barren).1) > 0.0).then_some(barren));
            }
        }
        centres.iter().for_each(|centre| sums.add(centre, 1.0));
        let clusters = clusters.max(1.0);
        let stride = 2.0 * given.spread * (clusters / n as f64).sqrt();
        // A kernel's edge lets the scale fall just as far as the centres make room.
        let steps = if given.kernel.has_edge() { 6.0 } else { 1.5 };
        for _ in 0..(steps * clusters) as usize {
            sums.step(&mut centres, kept, stride, stream);
            control.check()?;
        }
        sums.draw_owners(&centres, &mut self.owners, stream);
        self.lists = (sums.points, sums.densities);
        self.clusters
            .resize(centres.len(), Cluster { centre: (0.0, 0.0), mass: 0.0, members: Vec::new() });
        for (cluster, new) in self.clusters.iter_mut().zip(centres) {
            (cluster.centre, cluster.mass) = (new.at, new.mass);
        }
        self.regroup();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::three_points::assert_invariant;

    #[test]
    fn they_leave_the_law_of_the_partition_as_it_is() {
        assert_invariant(|partition, given, stream| {
            partition.births_and_deaths(given, 3.0, stream, &Default::default()).unwrap();
        });
    }
}
