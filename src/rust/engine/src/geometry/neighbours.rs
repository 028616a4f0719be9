//! Finds the points near a location without ever storing pairs.
//!
//! Points are sorted into horizontal strips, and within a strip into as many columns as it has
//! points, so the candidates for a disc are one contiguous stretch of each strip that it meets.

use std::ops::Range;

use super::Points;
use crate::numerics::simd::{max, min, nearest};

/// Stretches are copied in whole blocks, so the arrays carry this much padding.
const BLOCK: usize = 8;

/// Strips across one radius. More strips fit the disc better, but make shorter stretches.
const STRIPS_PER_REACH: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
struct Strip {
    left: f64,
    right: f64,
    bottom: f64,
    top: f64,
    columns_per_unit: f64,
    last_column: f64,
    /// The strip's first entry in `starts`.
    first: usize,
}

impl Strip {
    #[inline(always)]
    fn column(&self, x: f64) -> usize {
        self.first
            + nearest(min(max((x - self.left) * self.columns_per_unit, 0.0), self.last_column))
                as usize
    }
}

/// Weighted points, indexed for searches within one distance.
#[derive(Debug, Clone)]
pub struct Neighbours {
    reach: f64,
    bottom: f64,
    strips_per_unit: f64,
    strips: Vec<Strip>,
    starts: Vec<u32>,
    order: Vec<u32>,
    x: Vec<f64>,
    y: Vec<f64>,
    weights: Option<Vec<f64>>,
}

/// The candidates around one location. Some lie beyond the search distance.
#[derive(Debug, Default)]
pub struct Offsets {
    len: usize,
    dx: Vec<f64>,
    dy: Vec<f64>,
    weights: Vec<f64>,
    distances: Vec<f64>,
}

impl Offsets {
    /// The differences along x and y, the distances, and the candidates' weights.
    #[inline(always)]
    pub fn parts(&mut self) -> (&[f64], &[f64], &mut [f64], &mut [f64]) {
        (
            &self.dx[..self.len],
            &self.dy[..self.len],
            &mut self.distances[..self.len],
            &mut self.weights[..self.len],
        )
    }
}

impl Neighbours {
    pub fn new(points: &Points, weights: Option<&[f64]>, reach: f64) -> Self {
        let n = points.len();
        let (bottom, top) = points
            .y
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &y| (min(low, y), max(high, y)));
        let count =
            ((top - bottom) * STRIPS_PER_REACH / reach).clamp(1.0, n.max(1) as f64) as usize;
        let empty = Strip {
            left: f64::MAX,
            right: f64::MIN,
            bottom: f64::MAX,
            top: f64::MIN,
            columns_per_unit: 0.0,
            last_column: -1.0,
            first: 0,
        };
        let mut index = Self {
            reach,
            bottom,
            strips_per_unit: if top > bottom { count as f64 / (top - bottom) } else { 0.0 },
            strips: vec![empty; count.max(1)],
            starts: vec![0; n + 2],
            order: vec![0; n],
            x: vec![0.0; n + BLOCK],
            y: vec![0.0; n + BLOCK],
            weights: None,
        };
        index.sort(points);
        index.weights = weights.map(|weights| {
            index.order.iter().map(|&k| weights[k as usize]).chain([0.0; BLOCK]).collect()
        });
        index
    }

    fn sort(&mut self, points: &Points) {
        let mut keys: Vec<u32> = points.y.iter().map(|&y| self.strip(y) as u32).collect();
        for (&key, (x, y)) in keys.iter().zip(points.iter()) {
            let s = &mut self.strips[key as usize];
            (s.left, s.right, s.bottom, s.top) =
                (min(s.left, x), max(s.right, x), min(s.bottom, y), max(s.top, y));
            s.last_column += 1.0;
        }
        let mut first = 0;
        for strip in &mut self.strips {
            strip.first = first;
            first += (strip.last_column + 1.0) as usize;
            strip.last_column = strip.last_column.max(0.0);
            if strip.right > strip.left {
                strip.columns_per_unit = strip.last_column / (strip.right - strip.left);
            }
        }
        for (key, &x) in keys.iter_mut().zip(&points.x) {
            *key = self.strips[*key as usize].column(x) as u32;
            self.starts[*key as usize + 2] += 1;
        }
        (1..self.starts.len()).for_each(|k| self.starts[k] += self.starts[k - 1]);
        for (k, (&key, (x, y))) in keys.iter().zip(points.iter()).enumerate() {
            let next = &mut self.starts[key as usize + 1];
            let place = *next as usize;
            (self.order[place], self.x[place], self.y[place]) = (k as u32, x, y);
            *next += 1;
        }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// The location of the point at a place in the sorted order.
    #[inline(always)]
    pub fn location(&self, place: usize) -> (f64, f64) {
        (self.x[place], self.y[place])
    }

    #[inline(always)]
    pub fn weight(&self, place: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[place])
    }

    /// The position in the input of the point at a place in the sorted order.
    #[inline(always)]
    pub fn origin(&self, place: usize) -> usize {
        self.order[place] as usize
    }

    #[inline(always)]
    fn strip(&self, y: f64) -> usize {
        (nearest(min(max((y - self.bottom) * self.strips_per_unit - 0.5, 0.0), 2e9)) as usize)
            .min(self.strips.len() - 1)
    }

    /// The distance from the point at `place` to the nearest other, which is infinite from `limit`
    /// on. Gives up where the points are far denser or sparser than the strips were made for.
    #[inline(always)]
    pub fn nearest_other(&self, place: usize, limit: f64) -> Option<f64> {
        const MOST_WORK: usize = 400;
        let (x, y) = self.location(place);
        if let Some(distance) = self.nearest_nearby(place) {
            return Some(if distance < limit { distance } else { f64::INFINITY });
        }
        let (mut radius, mut best, mut work) = (min(0.25 * self.reach, limit), f64::INFINITY, 0);
        loop {
            self.stretches((x, y), y - radius, radius, |stretch| {
                work += 1 + stretch.len();
                for other in stretch.take_while(|_| work <= MOST_WORK) {
                    let squared = (self.x[other] - x).powi(2) + (self.y[other] - y).powi(2);
                    best = min(if other == place { f64::INFINITY } else { squared }, best);
                }
            });
            if work > MOST_WORK {
                return None;
            }
            if best.sqrt() <= radius || radius >= limit {
                return Some(if best < limit * limit { best.sqrt() } else { f64::INFINITY });
            }
            radius = min(2.0 * radius, limit);
        }
    }

    /// Looks at one block in each of three strips, without branching, which is usually enough.
    #[inline(always)]
    fn nearest_nearby(&self, place: usize) -> Option<f64> {
        let ((x, y), last) = (self.location(place), self.len().checked_sub(BLOCK)?);
        let lowest = self.strip(y).saturating_sub(1).min(self.strips.len().checked_sub(3)?);
        let strips = &self.strips[lowest..lowest + 3];
        let firsts: [usize; 3] = std::array::from_fn(|k| {
            (self.starts[strips[k].column(x)] as usize).saturating_sub(BLOCK / 2 - 1).min(last)
        });
        let mut best = [f64::INFINITY; BLOCK];
        for first in firsts {
            let (xs, ys) = (&self.x[first..first + BLOCK], &self.y[first..first + BLOCK]);
            for lane in 0..BLOCK {
                let squared = (xs[lane] - x).powi(2) + (ys[lane] - y).powi(2);
                best[lane] =
                    min(if first + lane == place { f64::INFINITY } else { squared }, best[lane]);
            }
        }
        let distance = best.into_iter().fold(f64::INFINITY, min).sqrt();
        let covered = |(strip, first): (&Strip, usize)| {
            (self.starts[strip.column(x - distance)] as usize >= first)
                & (self.starts[strip.column(x + distance) + 1] as usize <= first + BLOCK)
        };
        let within = (self.strip(y - distance) >= lowest) & (self.strip(y + distance) < lowest + 3);
        strips
            .iter()
            .zip(firsts)
            .map(covered)
            .fold(within, |all, one| all & one)
            .then_some(distance)
    }

    /// Visits stretches of places that hold every point within `radius` of `(x, y)`, starting with
    /// the strip at height `from`.
    #[inline(always)]
    fn stretches(
        &self,
        (x, y): (f64, f64),
        from: f64,
        radius: f64,
        mut visit: impl FnMut(Range<usize>),
    ) {
        for strip in &self.strips[self.strip(from)..=self.strip(y + radius)] {
            let gap = max(max(strip.bottom - y, y - strip.top), 0.0);
            if gap <= radius {
                let half = (radius * radius - gap * gap).sqrt();
                visit(
                    self.starts[strip.column(x - half)] as usize
                        ..self.starts[strip.column(x + half) + 1] as usize,
                );
            }
        }
    }

    /// Gathers the candidates that come after `place` in the sorted order, so that a pass over all
    /// places meets each pair once.
    #[inline(always)]
    pub fn after(&self, place: usize, offsets: &mut Offsets) {
        let centre = self.location(place);
        offsets.len = 0;
        self.stretches(
            centre,
            centre.1,
            self.reach,
            #[inline(always)]
            |stretch| self.append(stretch.start.max(place + 1)..stretch.end, centre, offsets),
        );
    }

    /// Gathers the candidates around any location, leaving out the point at the place `skip`.
    #[inline(always)]
    pub fn around(&self, centre: (f64, f64), skip: Option<usize>, offsets: &mut Offsets) {
        offsets.len = 0;
        self.stretches(
            centre,
            centre.1 - self.reach,
            self.reach,
            #[inline(always)]
            |stretch| match skip.filter(|place| stretch.contains(place)) {
                Some(place) => {
                    self.append(stretch.start..place, centre, offsets);
                    self.append(place + 1..stretch.end, centre, offsets);
                }
                None => self.append(stretch, centre, offsets),
            },
        );
    }

    #[inline(always)]
    fn append(&self, stretch: Range<usize>, (x, y): (f64, f64), offsets: &mut Offsets) {
        let padded = stretch.len().next_multiple_of(BLOCK);
        let Offsets { len, dx, dy, weights, distances } = offsets;
        if dx.len() < *len + padded {
            for buffer in [&mut *dx, &mut *dy, &mut *weights, &mut *distances] {
                buffer.resize(2 * (*len + padded), 0.0);
            }
        }
        for k in (0..padded).step_by(BLOCK) {
            let (from, to) = (stretch.start + k, *len + k);
            let (xs, ys) = (&self.x[from..from + BLOCK], &self.y[from..from + BLOCK]);
            let across: [f64; BLOCK] = std::array::from_fn(|lane| xs[lane] - x);
            let up: [f64; BLOCK] = std::array::from_fn(|lane| ys[lane] - y);
            let length: [f64; BLOCK] = std::array::from_fn(|lane| {
                (across[lane] * across[lane] + up[lane] * up[lane]).sqrt()
            });
            dx[to..to + BLOCK].copy_from_slice(&across);
            dy[to..to + BLOCK].copy_from_slice(&up);
            distances[to..to + BLOCK].copy_from_slice(&length);
            match &self.weights {
                Some(own) => weights[to..to + BLOCK].copy_from_slice(&own[from..from + BLOCK]),
                None => weights[to..to + BLOCK].fill(1.0),
            }
        }
        *len += stretch.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn every_close_pair_is_met_once() {
        let mut stream = Stream::new(12, 0);
        for (n, spread, reach) in
            [(0, 1.0, 0.1), (1, 1.0, 0.1), (300, 1.0, 0.07), (300, 0.0, 0.2), (200, 1.0, 5.0)]
        {
            let points: Points =
                (0..n).map(|_| (stream.uniform().powi(4), spread * stream.uniform())).collect();
            let close = |a: (f64, f64)| {
                points.iter().filter(|b| (a.0 - b.0).hypot(a.1 - b.1) <= reach).count() - 1
            };
            let index = Neighbours::new(&points, None, reach);
            let (mut offsets, mut pairs) = (Offsets::default(), 0);
            for place in 0..n {
                index.after(place, &mut offsets);
                pairs += offsets.parts().2.iter().filter(|&&d| d <= reach).count();
                index.around(index.location(place), Some(place), &mut offsets);
                let found = offsets.parts().2.iter().filter(|&&d| d <= reach).count();
                assert_eq!(found, close(points.at(index.origin(place))));
            }
            assert_eq!(2 * pairs, points.iter().map(close).sum());
        }
    }
}
