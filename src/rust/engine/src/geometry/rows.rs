//! Fixed points, sorted so that those near any location are a few runs, whatever the distance.

use std::ops::Range;

use super::{Grid, Points, Rectangle};

pub struct SortedPoints {
    pub points: Points,
    grid: Grid,
    /// The points of cell k are `starts[k]..starts[k + 1]`.
    starts: Vec<usize>,
}

impl SortedPoints {
    pub fn new(points: &Points, frame: Rectangle) -> Self {
        let grid = Grid::with_side(frame, (frame.area() / (1.0 + points.len() as f64)).sqrt());
        let cell = |(x, y): (f64, f64)| grid.row(y) * grid.nx + grid.column(x);
        let mut sorted: Vec<(f64, f64)> = points.iter().collect();
        sorted.sort_by_cached_key(|&point| cell(point));
        let mut starts = vec![0; grid.size() + 1];
        sorted.iter().for_each(|&point| starts[cell(point) + 1] += 1);
        (0..grid.size()).for_each(|k| starts[k + 1] += starts[k]);
        Self { points: sorted.into_iter().collect(), grid, starts }
    }

    /// Runs that hold every point within `reach` of a location, and some others.
    #[inline]
    pub fn near(
        &self,
        (x, y): (f64, f64),
        reach: f64,
    ) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        let (left, right) = (self.grid.column(x - reach), self.grid.column(x + reach) + 1);
        (self.grid.row(y - reach)..self.grid.row(y + reach) + 1).map(move |row| {
            self.starts[row * self.grid.nx + left]..self.starts[row * self.grid.nx + right]
        })
    }
}
