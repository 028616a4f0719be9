//! A changing set of points, kept in cells so that a point's neighbours cost the same however many
//! points there are.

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

/// One side of the grid.
#[derive(Debug, Clone, Copy)]
struct Axis {
    origin: f64,
    length: f64,
    cells: isize,
    per_unit: f64,
}

impl Axis {
    /// The cell of a coordinate, counted on beyond either end.
    #[inline(always)]
    fn cell(&self, at: f64) -> isize {
        ((at - self.origin) * self.per_unit + 4.0 * self.cells as f64) as isize - 4 * self.cells
    }

    #[inline(always)]
    fn inside(&self, at: f64) -> isize {
        self.cell(at).max(0).min(self.cells - 1)
    }

    /// A cell's own number, and the shift that brings a location next to its points.
    #[inline(always)]
    fn wrap(&self, cell: isize) -> (usize, f64) {
        let turns = isize::from(cell >= self.cells) - isize::from(cell < 0);
        ((cell - turns * self.cells) as usize, turns as f64 * self.length)
    }
}

#[derive(Debug, Clone)]
pub struct Buckets {
    axes: [Axis; 2],
    cells: Vec<Vec<Site>>,
    range: f64,
    periodic: bool,
}

impl Buckets {
    /// For about `count` points. If `periodic`, `range` must be at most half of each side.
    pub fn new(frame: Rectangle, range: f64, count: f64, periodic: bool) -> Self {
        // Four wide cells are quicker to visit than nine narrow ones, unless they are crowded.
        let spacing = (frame.area() / count.clamp(1.0, 2e6)).sqrt();
        let grid = Grid::with_side(
            frame,
            if range < spacing { (2.0 * range).max(0.5 * spacing) } else { range },
        );
        let axis = |origin, length: f64, cells: usize| Axis {
            origin,
            length,
            cells: cells as isize,
            per_unit: cells as f64 / length,
        };
        let axes =
            [axis(frame.left, frame.width(), grid.nx), axis(frame.bottom, frame.height(), grid.ny)];
        Self { axes, cells: vec![Vec::new(); grid.size()], range, periodic }
    }

    #[inline]
    fn home(&mut self, site: &Site) -> &mut Vec<Site> {
        &mut self.cells[(self.axes[1].inside(site.y) * self.axes[0].cells
            + self.axes[0].inside(site.x)) as usize]
    }

    #[inline]
    pub fn insert(&mut self, site: Site) {
        self.home(&site).push(site);
    }

    #[inline]
    pub fn remove(&mut self, site: &Site) {
        let home = self.home(site);
        if let Some(place) = home.iter().position(|other| other.id == site.id) {
            home.swap_remove(place);
        }
    }

    pub fn clear(&mut self) {
        self.cells.iter_mut().for_each(Vec::clear);
    }

    /// The other points within range of a site. `room` is working space that only grows.
    #[inline]
    pub fn near<'a>(&self, site: &Site, room: &'a mut Vec<Neighbour>) -> &'a mut [Neighbour] {
        let span = |axis: &Axis, at: f64| match self.periodic {
            true => axis.cell(at - self.range)..axis.cell(at + self.range) + 1,
            false => axis.inside(at - self.range)..axis.inside(at + self.range) + 1,
        };
        let ([across, up], mut count) = (&self.axes, 0);
        let columns = span(across, site.x);
        for (row, rise) in span(up, site.y).map(|row| up.wrap(row)) {
            for (column, shift) in columns.clone().map(|column| across.wrap(column)) {
                let cell = &self.cells[row * across.cells as usize + column];
                if room.len() < count + cell.len() {
                    room.resize(2 * (count + cell.len()), Neighbour::default());
                }
                for other in cell {
                    let (dx, dy) = (other.x - site.x + shift, other.y - site.y + rise);
                    let squared = dx * dx + dy * dy;
                    room[count] = Neighbour { dx, dy, squared, mark: other.mark, id: other.id };
                    count +=
                        usize::from((squared <= self.range * self.range) & (other.id != site.id));
                }
            }
        }
        &mut room[..count]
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
        for (range, periodic) in
            [0.03, 0.2, 0.49].into_iter().flat_map(|range| [(range, false), (range, true)])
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
