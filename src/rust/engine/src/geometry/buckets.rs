//! A changing set of points, kept in cells so that a point's neighbours cost the same however many
//! points there are.

use wide::{CmpLe, f32x4};

use super::{Grid, Rectangle};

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
/// Where an unused place is in a [`Sketch`].
const UNUSED: f32 = 1e18;

/// A cell's first points in single precision, as shares of the frame's diagonal. They pick the
/// candidates for an exact test, and are small enough to stay in the cache.
#[derive(Debug, Clone, Copy)]
struct Sketch {
    x: [f32; LANES],
    y: [f32; LANES],
}

impl Sketch {
    const EMPTY: Self = Self { x: [UNUSED; LANES], y: [0.0; LANES] };

    /// A bit for each lane within the root of `limit` of a place.
    #[inline(always)]
    fn within(&self, (x, y): (f32, f32), limit: f32) -> u64 {
        let (dx, dy) = (f32x4::from(self.x) - x, f32x4::from(self.y) - y);
        (dx * dx + dy * dy).cmp_le(f32x4::splat(limit)).move_mask() as u64
    }
}

/// One side of the grid. Its cells count from one, and there is a further cell beyond each end.
#[derive(Debug, Clone, Copy)]
struct Axis {
    origin: f64,
    length: f64,
    per_unit: f64,
    cells: i32,
}

impl Axis {
    #[inline(always)]
    fn holder(&self, at: f64) -> usize {
        (((at - self.origin) * self.per_unit) as i32).min(self.cells - 1).max(0) as usize + 1
    }

    /// The first of the two cells that hold everything within half a cell of a place.
    #[inline(always)]
    fn pair(&self, at: f64) -> usize {
        (((at - self.origin) * self.per_unit + 0.5) as i32).min(self.cells).max(0) as usize
    }

    /// A place and its copies beyond the ends, each with its cell.
    fn copies(self, at: f64) -> impl Iterator<Item = (usize, f64)> {
        let (cell, last) = (self.holder(at), self.cells as usize);
        let after = (cell == 1).then_some((last + 1, at + self.length));
        [(cell, at)].into_iter().chain(after).chain((cell == last).then_some((0, at - self.length)))
    }
}

/// The cells are at least as wide as the range. On a torus, those beyond the frame hold copies of
/// the points at its other side, so that a search never has to wrap round.
#[derive(Debug, Clone)]
pub struct Buckets {
    axes: [Axis; 2],
    stride: usize,
    periodic: bool,
    /// Whether the cells are twice as wide as the range.
    wide: bool,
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
            .map(|(origin, length, cells)| Axis {
                origin,
                length,
                per_unit: cells as f64 / length,
                cells: cells as i32,
            });
        let (size, to_sketch) = ((grid.nx + 2) * (grid.ny + 2), 1.0 / frame.diagonal().max(range));
        Self {
            axes,
            stride: grid.nx + 2,
            periodic,
            wide: side >= 2.0 * range,
            sketches: vec![Sketch::EMPTY; size],
            lanes: vec![[Site::default(); LANES]; size],
            more: vec![Vec::new(); size],
            crowded: vec![false; size],
            range,
            to_sketch,
            limit: (range * to_sketch + 1e-6).powi(2) as f32,
        }
    }

    #[inline(always)]
    fn sketched(&self, site: &Site) -> (f32, f32) {
        let along = |at: f64, axis: &Axis| ((at - axis.origin) * self.to_sketch) as f32;
        (along(site.x, &self.axes[0]), along(site.y, &self.axes[1]))
    }

    /// Calls `change` with a site and its cell, and then with each copy of it.
    #[inline(always)]
    fn with_copies(&mut self, site: Site, change: impl Fn(&mut Self, usize, Site)) {
        let [across, up] = self.axes;
        let (column, row) = (across.holder(site.x), up.holder(site.y));
        let is_end = |cell: usize, axis: Axis| (cell == 1) | (cell == axis.cells as usize);
        if self.periodic & (is_end(column, across) | is_end(row, up)) {
            for (row, y) in up.copies(site.y) {
                for (column, x) in across.copies(site.x) {
                    change(self, row * self.stride + column, Site { x, y, ..site });
                }
            }
        } else {
            change(self, row * self.stride + column, site);
        }
    }

    #[inline]
    pub fn insert(&mut self, site: Site) {
        self.with_copies(site, Self::put);
    }

    #[inline]
    pub fn remove(&mut self, site: &Site) {
        self.with_copies(*site, Self::take);
    }

    #[inline(always)]
    fn put(&mut self, cell: usize, site: Site) {
        let (place, sketch) = (self.sketched(&site), &mut self.sketches[cell]);
        let lane = sketch.within((UNUSED, 0.0), 0.0).trailing_zeros() as usize;
        if lane < LANES {
            ((sketch.x[lane], sketch.y[lane]), self.lanes[cell][lane]) = (place, site);
        } else {
            self.more[cell].push(site);
            self.crowded[cell] = true;
        }
    }

    #[inline(always)]
    fn take(&mut self, cell: usize, site: Site) {
        let (place, sketch) = (self.sketched(&site), &mut self.sketches[cell]);
        let found =
            ones(sketch.within(place, 0.0)).find(|&lane| self.lanes[cell][lane].id == site.id);
        if let Some(lane) = found {
            (sketch.x[lane], sketch.y[lane]) = (UNUSED, 0.0);
        }
        if self.crowded[cell] {
            let more = &mut self.more[cell];
            more.retain(|other| other.id != site.id);
            let promoted = found.and_then(|_| more.pop());
            self.crowded[cell] = !more.is_empty();
            promoted.into_iter().for_each(|other| self.put(cell, other));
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
        let [across, up] = &self.axes;
        room.clear();
        if self.wide {
            self.search::<2>(site, up.pair(site.y) * self.stride + across.pair(site.x), room);
        } else {
            let corner = (up.holder(site.y) - 1) * self.stride + across.holder(site.x) - 1;
            self.search::<3>(site, corner, room);
        }
        room
    }

    /// Searches the block of N by N cells that starts at `corner`.
    #[inline(always)]
    fn search<const N: usize>(&self, site: &Site, corner: usize, room: &mut Vec<Neighbour>) {
        let (place, mut candidates, mut crowded) = (self.sketched(site), 0, false);
        for row in 0..N {
            let cells = corner + row * self.stride..corner + row * self.stride + N;
            for (column, sketch) in self.sketches[cells.clone()].iter().enumerate() {
                candidates |= sketch.within(place, self.limit) << (LANES * (N * row + column));
            }
            crowded = self.crowded[cells].iter().fold(crowded, |any, &one| any | one);
        }
        let mut test = |other: &Site| {
            let (dx, dy) = (other.x - site.x, other.y - site.y);
            let (squared, count) = (dx * dx + dy * dy, room.len());
            room.push(Neighbour { dx, dy, squared, mark: other.mark, id: other.id });
            let is_near = (squared <= self.range * self.range) & (other.id != site.id);
            room.truncate(count + usize::from(is_near));
        };
        let cell = |k: usize| corner + k / N * self.stride + k % N;
        for place in ones(candidates) {
            test(&self.lanes[cell(place / LANES)][place % LANES]);
        }
        for k in 0..if crowded { N * N } else { 0 } {
            self.more[cell(k)].iter().for_each(&mut test);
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
        for (range, periodic) in [0.003, 0.03, 0.07, 0.2, 0.49]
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
