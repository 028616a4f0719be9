//! A changing set of points, kept in cells so that a point's neighbours cost the same however many
//! points there are.

use wide::{CmpLe, f32x4};

use super::{Grid, Rectangle};
use crate::numerics::simd::max;

#[derive(Debug, Clone, Copy, Default)]
pub struct Site {
    pub x: f64,
    pub y: f64,
    pub mark: f64,
    /// Tells the point from all others in its set.
    pub id: usize,
}

/// A point as seen from a location.
#[derive(Debug, Clone, Copy, Default)]
pub struct Neighbour {
    pub dx: f64,
    pub dy: f64,
    pub squared: f64,
    pub mark: f64,
    pub id: usize,
}

/// The places in a cell that are searched together, without a branch.
const LANES: usize = 4;
/// Where an unused place is in a [`Sketch`], and where a cell beyond a free boundary is.
const UNUSED: f32 = 1e18;
const FAR: f64 = 1e150;

/// A cell's first points in single precision, from its corner and in units of about its side. They
/// pick the candidates for an exact test, and are small enough to stay in the cache.
#[derive(Debug, Clone, Copy)]
struct Sketch {
    x: [f32; LANES],
    y: [f32; LANES],
}

impl Sketch {
    const EMPTY: Self = Self { x: [UNUSED; LANES], y: [0.0; LANES] };

    /// A bit for each lane within the root of `limit` of a place.
    #[inline(always)]
    fn within(&self, x: f32, y: f32, limit: f32) -> u32 {
        let (dx, dy) = (f32x4::from(self.x) - x, f32x4::from(self.y) - y);
        (dx * dx + dy * dy).cmp_le(f32x4::splat(limit)).move_mask() as u32
    }
}

/// A column or a row of cells, or a copy of one beyond the frame.
#[derive(Debug, Clone, Copy)]
struct Image {
    number: usize,
    /// Where it starts, and how far its points are from where they are kept.
    start: f64,
    shift: f64,
}

/// One side of the grid.
#[derive(Debug, Clone)]
struct Axis {
    origin: f64,
    per_unit: f64,
    cells: usize,
    /// The number of cells that a search covers.
    span: usize,
    /// The cells from `span` before the first.
    images: Vec<Image>,
}

impl Axis {
    fn new(origin: f64, length: f64, cells: usize, range: f64, periodic: bool) -> Self {
        let per_unit = cells as f64 / length;
        let span = ((2.0 * range * per_unit).ceil() as usize).min(2 * cells) + 1;
        let image = |k: usize| {
            let (cell, count) = (k as isize - span as isize, cells as isize);
            let number = cell.rem_euclid(count) as usize;
            let shift = cell.div_euclid(count) as f64 * if periodic { length } else { FAR };
            Image { number, start: origin + number as f64 / per_unit, shift }
        };
        Self { origin, per_unit, cells, span, images: (0..cells + 2 * span).map(image).collect() }
    }

    #[inline(always)]
    fn holder(&self, at: f64) -> Image {
        let cell = (((at - self.origin) * self.per_unit) as i32).clamp(0, self.cells as i32 - 1);
        self.images[self.span + cell as usize]
    }

    /// The cells that a search covers, if it starts at `from`.
    #[inline(always)]
    fn covered(&self, from: f64) -> &[Image] {
        let first = (max((from - self.origin) * self.per_unit, -(self.cells as f64))
            + self.span as f64) as i32;
        &self.images[(first.max(0) as usize).min(self.cells + self.span)..][..self.span]
    }
}

#[derive(Debug, Clone)]
pub struct Buckets {
    axes: [Axis; 2],
    sketches: Vec<Sketch>,
    lanes: Vec<[Site; LANES]>,
    /// Each cell's points beyond its lanes, and whether it has any.
    more: Vec<Vec<Site>>,
    crowded: Vec<bool>,
    range: f64,
    /// From distances to a sketch's units, and the squared range there with room for rounding.
    to_sketch: f64,
    limit: f32,
}

impl Buckets {
    /// For about `count` points. If `periodic`, `range` must be at most half of each side.
    pub fn new(frame: Rectangle, range: f64, count: f64, periodic: bool) -> Self {
        // Four wide cells are quicker to visit than nine narrow ones, unless they overflow.
        let spacing = (frame.area() / count.clamp(1.0, 1e6)).sqrt();
        let side = if range < 0.75 * spacing { (2.0 * range).max(spacing) } else { range };
        let grid = Grid::with_side(frame, side * (1.0 + 1e-9));
        let axes = [(frame.left, frame.width(), grid.nx), (frame.bottom, frame.height(), grid.ny)]
            .map(|(origin, length, cells)| Axis::new(origin, length, cells, range, periodic));
        let to_sketch = 1.0 / range.max(grid.step().0).max(grid.step().1);
        Self {
            axes,
            sketches: vec![Sketch::EMPTY; grid.size()],
            lanes: vec![[Site::default(); LANES]; grid.size()],
            more: vec![Vec::new(); grid.size()],
            crowded: vec![false; grid.size()],
            range,
            to_sketch,
            limit: (range * to_sketch + 1e-4).powi(2) as f32,
        }
    }

    /// A site's cell, and its place in the sketch.
    #[inline(always)]
    fn home(&self, site: &Site) -> (usize, f32, f32) {
        let (column, row) = (self.axes[0].holder(site.x), self.axes[1].holder(site.y));
        let cell = row.number * self.axes[0].cells + column.number;
        (cell, self.sketched(site.x, column), self.sketched(site.y, row))
    }

    #[inline(always)]
    fn sketched(&self, at: f64, image: Image) -> f32 {
        ((at - image.shift - image.start) * self.to_sketch) as f32
    }

    #[inline]
    pub fn insert(&mut self, site: Site) {
        let (cell, x, y) = self.home(&site);
        let sketch = &mut self.sketches[cell];
        let lane = sketch.within(UNUSED, 0.0, 0.0).trailing_zeros() as usize;
        if lane < LANES {
            (sketch.x[lane], sketch.y[lane], self.lanes[cell][lane]) = (x, y, site);
        } else {
            self.more[cell].push(site);
            self.crowded[cell] = true;
        }
    }

    #[inline]
    pub fn remove(&mut self, site: &Site) {
        let (cell, x, y) = self.home(site);
        let sketch = &mut self.sketches[cell];
        let found = ones(sketch.within(x, y, 0.0).into())
            .find(|&lane| self.lanes[cell][lane].id == site.id);
        if let Some(lane) = found {
            (sketch.x[lane], sketch.y[lane]) = (UNUSED, 0.0);
        }
        if self.crowded[cell] {
            let more = &mut self.more[cell];
            more.retain(|other| other.id != site.id);
            let promoted = found.and_then(|_| more.pop());
            self.crowded[cell] = !more.is_empty();
            promoted.into_iter().for_each(|other| self.insert(other));
        }
    }

    pub fn clear(&mut self) {
        self.sketches.fill(Sketch::EMPTY);
        self.more.iter_mut().for_each(Vec::clear);
        self.crowded.fill(false);
    }

    /// The other points within range of a site, which are left in `room`.
    #[inline]
    pub fn near<'a>(&self, site: &Site, room: &'a mut Vec<Neighbour>) -> &'a mut [Neighbour] {
        let (columns, rows) =
            (self.axes[0].covered(site.x - self.range), self.axes[1].covered(site.y - self.range));
        room.clear();
        match (columns, rows) {
            (&[a, b], &[c, d]) => self.search(site, [a, b], [c, d], room),
            (&[a, b, c], &[d, e, f]) => self.search(site, [a, b, c], [d, e, f], room),
            _ => {
                for &row in rows {
                    columns.iter().for_each(|&column| self.search(site, [column], [row], room));
                }
            }
        }
        room
    }

    #[inline(always)]
    fn search<const N: usize>(
        &self,
        site: &Site,
        columns: [Image; N],
        rows: [Image; N],
        room: &mut Vec<Neighbour>,
    ) {
        let cell = |k: usize| rows[k / N].number * self.axes[0].cells + columns[k % N].number;
        let xs = columns.map(|column| self.sketched(site.x, column));
        let ys = rows.map(|row| self.sketched(site.y, row));
        let (mut candidates, mut crowded) = (0u64, false);
        for k in 0..N * N {
            let lanes = self.sketches[cell(k)].within(xs[k % N], ys[k / N], self.limit);
            candidates |= u64::from(lanes) << (LANES * k);
            crowded |= self.crowded[cell(k)];
        }
        let mut test = |k: usize, other: &Site| {
            let dx = other.x - (site.x - columns[k % N].shift);
            let dy = other.y - (site.y - rows[k / N].shift);
            let (squared, count) = (dx * dx + dy * dy, room.len());
            room.push(Neighbour { dx, dy, squared, mark: other.mark, id: other.id });
            let is_near = (squared <= self.range * self.range) & (other.id != site.id);
            room.truncate(count + usize::from(is_near));
        };
        for place in ones(candidates) {
            test(place / LANES, &self.lanes[cell(place / LANES)][place % LANES]);
        }
        for k in 0..if crowded { N * N } else { 0 } {
            self.more[cell(k)].iter().for_each(|other| test(k, other));
        }
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn neighbours_are_those_of_a_direct_search_on_the_plane_and_the_torus() {
        let (frame, mut stream) =
            (Rectangle { left: -3.0, right: -1.0, bottom: 10.0, top: 11.0 }, Stream::new(1, 0));
        for (range, periodic) in [0.03, 0.07, 0.2, 0.49]
            .into_iter()
            .flat_map(|range| [(range, false), (range, true), (9.0 * range, false)])
        {
            let site = |id| {
                let (x, y) = frame.sample(&mut stream);
                Site { x, y, mark: 0.0, id }
            };
            let (mut sites, mut buckets): (Vec<Site>, _) =
                ((0..300).map(site).collect(), Buckets::new(frame, range, 200.0, periodic));
            sites.iter().for_each(|&site| buckets.insert(site));
            sites.drain(..100).for_each(|site| buckets.remove(&site));
            let gap = |a: f64, b: f64, side: f64| {
                if periodic { (a - b).abs().min(side - (a - b).abs()) } else { a - b }
            };
            for site in &sites {
                let is_near = |other: &&Site| {
                    other.id != site.id
                        && gap(other.x, site.x, 2.0).hypot(gap(other.y, site.y, 1.0)) <= range
                };
                let mut found: Vec<usize> =
                    buckets.near(site, &mut Vec::new()).iter().map(|other| other.id).collect();
                found.sort_unstable();
                assert_eq!(
                    found,
                    sites.iter().filter(is_near).map(|other| other.id).collect::<Vec<_>>()
                );
            }
        }
    }
}
