//! A changing set of points, kept in cells so that a point's neighbours cost the same however many
//! points there are.

use super::{Grid, Rectangle};
use crate::vectorised;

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

/// The places in a cell that are searched without a branch, which is what most of the time would go
/// on.
const LANES: usize = 4;
/// Where an unused place is, and how far a cell beyond a free boundary is moved.
const FAR: f64 = 1e150;

#[derive(Debug, Clone)]
struct Cell {
    x: [f64; LANES],
    y: [f64; LANES],
    marks: [f64; LANES],
    ids: [usize; LANES],
    more: Vec<Site>,
}

impl Cell {
    const EMPTY: Self = Self {
        x: [FAR; LANES],
        y: [0.0; LANES],
        marks: [0.0; LANES],
        ids: [usize::MAX; LANES],
        more: Vec::new(),
    };

    /// The first lane that has this id, or else [`LANES`].
    #[inline(always)]
    fn find(&self, id: usize) -> usize {
        (0..LANES)
            .fold(1u32 << LANES, |bits, lane| bits | u32::from(self.ids[lane] == id) << lane)
            .trailing_zeros() as usize
    }

    #[inline(always)]
    fn put(&mut self, lane: usize, site: Site) {
        (self.x[lane], self.y[lane], self.marks[lane], self.ids[lane]) =
            (site.x, site.y, site.mark, site.id);
    }
}

/// One side of the grid.
#[derive(Debug, Clone)]
struct Axis {
    origin: f64,
    per_unit: f64,
    cells: usize,
    /// The number of cells that a search covers.
    span: usize,
    /// For the cells from `span` before the first: its number, and the shift of its points.
    images: Vec<(usize, f64)>,
}

impl Axis {
    fn new(origin: f64, length: f64, cells: usize, range: f64, periodic: bool) -> Self {
        let per_unit = cells as f64 / length;
        let span = ((2.0 * range * per_unit).ceil() as usize).min(2 * cells) + 1;
        let image = |k: usize| {
            let (cell, count) = (k as isize - span as isize, cells as isize);
            (
                cell.rem_euclid(count) as usize,
                cell.div_euclid(count) as f64 * if periodic { length } else { 3.0 * FAR },
            )
        };
        Self { origin, per_unit, cells, span, images: (0..cells + 2 * span).map(image).collect() }
    }

    #[inline(always)]
    fn cell(&self, at: f64) -> usize {
        (((at - self.origin) * self.per_unit) as i32).clamp(0, self.cells as i32 - 1) as usize
    }

    /// The cells that a search covers, if it starts at `from`.
    #[inline(always)]
    fn covered(&self, from: f64) -> &[(usize, f64)] {
        let first = (((from - self.origin) * self.per_unit).max(-(self.cells as f64))
            + self.span as f64) as i32;
        &self.images[(first.max(0) as usize).min(self.cells + self.span)..][..self.span]
    }
}

#[derive(Debug, Clone)]
pub struct Buckets {
    axes: [Axis; 2],
    cells: Vec<Cell>,
    range: f64,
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
        Self { axes, cells: vec![Cell::EMPTY; grid.size()], range }
    }

    #[inline(always)]
    fn home(&mut self, site: &Site) -> &mut Cell {
        &mut self.cells[self.axes[1].cell(site.y) * self.axes[0].cells + self.axes[0].cell(site.x)]
    }

    #[inline]
    pub fn insert(&mut self, site: Site) {
        let home = self.home(&site);
        match home.find(usize::MAX) {
            lane if lane < LANES => home.put(lane, site),
            _ => home.more.push(site),
        }
    }

    #[inline]
    pub fn remove(&mut self, site: &Site) {
        let home = self.home(site);
        match home.find(site.id) {
            lane if lane < LANES => {
                let next =
                    home.more.pop().unwrap_or(Site { x: FAR, y: 0.0, mark: 0.0, id: usize::MAX });
                home.put(lane, next);
            }
            _ => home.more.retain(|other| other.id != site.id),
        }
    }

    pub fn clear(&mut self) {
        self.cells.fill(Cell::EMPTY);
    }

    /// The other points within range of a site, which are left in `room`.
    #[inline]
    pub fn near<'a>(&self, site: &Site, room: &'a mut Vec<Neighbour>) -> &'a mut [Neighbour] {
        let (columns, rows) =
            (self.axes[0].covered(site.x - self.range), self.axes[1].covered(site.y - self.range));
        room.clear();
        vectorised!(match (columns, rows) {
            (&[a, b], &[c, d]) => self.search(site, [a, b], [c, d], room),
            (&[a, b, c], &[d, e, f]) => self.search(site, [a, b, c], [d, e, f], room),
            _ => rows.iter().for_each(|&row| columns.iter().for_each(|&column| self.search(
                site,
                [column],
                [row],
                room
            ))),
        });
        room
    }

    #[inline(always)]
    fn search<const N: usize>(
        &self,
        site: &Site,
        columns: [(usize, f64); N],
        rows: [(usize, f64); N],
        room: &mut Vec<Neighbour>,
    ) {
        let (limit, mut bits, mut crowded) = (self.range * self.range, 0u64, false);
        let visit = |k: usize| {
            let ((column, shift), (row, rise)) = (columns[k % N], rows[k / N]);
            (&self.cells[row * self.axes[0].cells + column], site.x - shift, site.y - rise)
        };
        let neighbour = |dx: f64, dy: f64, mark: f64, id: usize| Neighbour {
            dx,
            dy,
            squared: dx * dx + dy * dy,
            mark,
            id,
        };
        for k in 0..N * N {
            let (cell, x, y) = visit(k);
            let is_near = |lane: usize| {
                ((cell.x[lane] - x).powi(2) + (cell.y[lane] - y).powi(2) <= limit)
                    & (cell.ids[lane] != site.id)
            };
            bits |= (0..LANES).fold(0, |bits, lane| bits | u64::from(is_near(lane)) << lane)
                << (LANES * k);
            crowded |= !cell.more.is_empty();
        }
        while bits != 0 {
            let ((cell, x, y), lane) = (
                visit(bits.trailing_zeros() as usize / LANES),
                bits.trailing_zeros() as usize % LANES,
            );
            room.push(neighbour(
                cell.x[lane] - x,
                cell.y[lane] - y,
                cell.marks[lane],
                cell.ids[lane],
            ));
            bits &= bits - 1;
        }
        for (cell, x, y) in (0..if crowded { N * N } else { 0 }).map(visit) {
            let others = cell
                .more
                .iter()
                .map(|other| neighbour(other.x - x, other.y - y, other.mark, other.id));
            room.extend(others.filter(|other| other.squared <= limit && other.id != site.id));
        }
    }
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
