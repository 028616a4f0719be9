//! The cells of a grid that meet a window.

use super::{Grid, Points, Window};

/// The cells of a grid that meet a window. Fields and maps hold one value for each, in this order.
#[derive(Debug, Clone)]
pub struct Cells {
    pub grid: Grid,
    /// Increasing cell numbers in the grid.
    pub indices: Vec<usize>,
    /// The area of each within the window.
    pub areas: Vec<f64>,
}

impl Cells {
    pub fn new(grid: Grid, window: &Window) -> Self {
        let areas = window.areas(&grid.tiling());
        let (indices, areas) =
            areas.into_iter().enumerate().filter(|&(_, area)| area > 0.0).unzip();
        Self { grid, indices, areas }
    }

    /// All the cells of a grid.
    pub fn whole(grid: Grid) -> Self {
        let areas = vec![grid.frame.area() / grid.size() as f64; grid.size()];
        Self { grid, indices: (0..grid.size()).collect(), areas }
    }

    /// So many copies of them, on as many copies of the grid that lie one above another.
    pub fn stacked(self, copies: usize) -> Self {
        let size = self.grid.size();
        let copy = |k: usize| self.indices.iter().map(move |cell| cell + k * size);
        let indices = (0..copies).flat_map(copy).collect();
        Self { indices, areas: self.areas.repeat(copies), ..self }
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// The column and row of each cell.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.indices.iter().map(|&cell| self.grid.position(cell))
    }

    pub fn centres(&self) -> Points {
        self.indices.iter().map(|&cell| self.grid.centre(cell)).collect()
    }

    /// Picks these cells' entries from values on the whole grid.
    pub fn select(&self, whole: &[f64]) -> Vec<f64> {
        self.indices.iter().map(|&cell| whole[cell]).collect()
    }

    /// The number of points in each cell, for a pattern observed in a `window` that these cells
    /// cover.
    pub fn count(&self, points: &Points, window: &Window) -> Vec<f64> {
        let (seen, mut counts) = (Self::new(self.grid, window), vec![0.0; self.grid.size()]);
        seen.locate(points, window.tolerance())
            .into_iter()
            .for_each(|k| counts[seen.indices[k]] += 1.0);
        self.select(&counts)
    }

    /// The position among these cells of the one that holds each point. A point on the boundary
    /// goes to a cell on the inner side of it.
    pub fn locate(&self, points: &Points, tolerance: f64) -> Vec<usize> {
        let (tiling, position) =
            (self.grid.tiling(), |cell: usize| self.indices.binary_search(&cell));
        let locate = |(x, y): (f64, f64)| match tiling
            .locate_among(x, y, tolerance, |cell| position(cell).is_ok())
        {
            Some(cell) => position(cell).unwrap_or_default(),
            None => {
                let gap = |k: usize| tiling.tile(self.indices[k]).squared_distance(x, y);
                (0..self.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or_default()
            }
        };
        points.iter().map(locate).collect()
    }
}
