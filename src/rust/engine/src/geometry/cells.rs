//! How a grid, a window and a surface's tiles cut each other.

use super::{Grid, Points, Surface, Tiling, Window};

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

/// The part of a window that lies in one grid cell and one tile.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    /// The piece's own tile in [`Overlay::tiling`].
    pub index: u32,
    pub cell: u32,
    pub tile: u32,
    pub area: f64,
}

/// A window cut by both a grid and a tiling, so that a surface can be integrated exactly by cell.
#[derive(Debug, Clone)]
pub struct Overlay {
    pub tiling: Tiling,
    pub pieces: Vec<Piece>,
    cells: usize,
}

impl Overlay {
    pub fn new(window: &Window, grid: &Grid, tiles: &Tiling) -> Self {
        let lines = grid.tiling();
        let tiling = lines.refined_by(tiles);
        let (cell, tile) = (tiling.parents(&lines), tiling.parents(tiles));
        let mut pieces = Vec::with_capacity(tiling.size());
        for (row, areas) in window.areas(&tiling).chunks(tiling.nx()).enumerate() {
            pieces.extend(areas.iter().enumerate().filter(|(_, area)| **area > 0.0).map(
                |(column, &area)| Piece {
                    index: (row * tiling.nx() + column) as u32,
                    cell: (cell.1[row] * grid.nx + cell.0[column]) as u32,
                    tile: (tile.1[row] * tiles.nx() + tile.0[column]) as u32,
                    area,
                },
            ));
        }
        Self { tiling, pieces, cells: grid.size() }
    }

    /// For every cell of the grid, the integral over the window of the tiles' `values`.
    pub fn integrate(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.cells];
        self.pieces.iter().for_each(|piece| {
            sums[piece.cell as usize] += piece.area * values[piece.tile as usize]
        });
        sums
    }

    /// The other way round: for each of the `tiles`, the integral of the cells' `values`.
    pub fn spread(&self, values: &[f64], tiles: usize) -> Vec<f64> {
        let mut sums = vec![0.0; tiles];
        self.pieces.iter().for_each(|piece| {
            sums[piece.tile as usize] += piece.area * values[piece.cell as usize]
        });
        sums
    }
}

impl Surface {
    pub fn integral(&self, window: &Window) -> f64 {
        window
            .areas(&self.tiling)
            .into_iter()
            .zip(&self.values)
            .map(|(area, value)| area * value)
            .sum()
    }

    /// The integral over the part of each cell that is in `window`.
    pub fn masses(&self, window: &Window, cells: &Cells) -> Vec<f64> {
        cells.select(&Overlay::new(window, &cells.grid, &self.tiling).integrate(&self.values))
    }
}
