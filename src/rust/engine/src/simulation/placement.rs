//! Places the points of a Poisson process whose intensity is a trend times one factor per cell.

use super::Intensity;
use crate::geometry::{Cells, Grid, Overlay, Points, Surface, Tiling, Window};
use crate::numerics::random::{Stream, accumulate};
use crate::{Control, Result, invalid};

/// A trend within a window, arranged so that a point costs two searches however fine the trend is.
pub struct Placement {
    window: Window,
    cells: Cells,
    masses: Vec<f64>,
    tiling: Tiling,
    /// The pieces of cell k are `starts[k]..starts[k + 1]` in the three arrays below.
    starts: Vec<usize>,
    tiles: Vec<u32>,
    partial: Vec<bool>,
    cumulative: Vec<f64>,
}

impl Placement {
    pub fn new(window: Window, trend: &Surface, grid: Grid) -> Self {
        let cells = Cells::new(grid, &window);
        let Overlay { tiling, mut pieces, .. } = Overlay::new(&window, &grid, &trend.tiling);
        pieces.sort_by_key(|piece| piece.cell);
        let (mut starts, mut masses) = (vec![0], Vec::with_capacity(cells.len()));
        let (mut tiles, mut partial, mut cumulative) = (Vec::new(), Vec::new(), Vec::new());
        let mut remaining = pieces.iter().peekable();
        for &cell in &cells.indices {
            let mut mass = 0.0;
            while let Some(piece) = remaining.next_if(|piece| piece.cell as usize <= cell) {
                if piece.cell as usize == cell {
                    mass += piece.area * trend.values[piece.tile as usize];
                    tiles.push(piece.index);
                    partial.push(
                        !window.is_rectangle()
                            && piece.area < tiling.tile(piece.index as usize).area(),
                    );
                    cumulative.push(mass);
                }
            }
            starts.push(tiles.len());
            masses.push(mass);
        }
        Self { window, cells, masses, tiling, starts, tiles, partial, cumulative }
    }

    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The integral of the trend over each cell.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// The mean over each cell of the trend times its factor.
    pub fn intensity(&self, factors: &[f64]) -> Intensity {
        let cells = factors.iter().zip(&self.masses).zip(&self.cells.areas);
        Intensity {
            values: cells.map(|((factor, mass), area)| factor * mass / area).collect(),
            truncated: 0.0,
        }
    }

    /// Writes the running sums of the expected counts in the cells, and returns the total.
    pub fn weigh(&self, factors: &[f64], cumulative: &mut Vec<f64>) -> f64 {
        cumulative.clear();
        cumulative.extend(factors.iter().zip(&self.masses).map(|(factor, mass)| factor * mass));
        accumulate(cumulative)
    }

    /// Draws a pattern from the sums written by [`Placement::weigh`]: `count` points if that is
    /// given, and otherwise a Poisson number.
    pub fn scatter(
        &self,
        cumulative: &[f64],
        count: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Points> {
        let total = cumulative.last().copied().unwrap_or_default();
        let count = count.map_or_else(|| stream.count(total), Ok)?;
        if count > 0 && !(total > 0.0 && total.is_finite()) {
            return Err(invalid!(
                "The intensity integrates to {total} over the window, so `n` points cannot be placed."
            ));
        }
        let mut points = Points { x: Vec::with_capacity(count), y: Vec::with_capacity(count) };
        for _ in 0..count {
            let cell = stream.pick(cumulative);
            points.push(self.place_in(cell, stream, control)?);
        }
        Ok(points)
    }

    /// A location in one cell, with density proportional to the trend.
    #[inline]
    pub fn place_in(
        &self,
        cell: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(f64, f64)> {
        let piece = self.starts[cell]
            + stream.pick(&self.cumulative[self.starts[cell]..self.starts[cell + 1]]);
        let tile = self.tiling.tile(self.tiles[piece] as usize);
        loop {
            control.check()?;
            let (x, y) = tile.sample(stream);
            if !self.partial[piece] || self.window.contains(x, y) {
                return Ok((x, y));
            }
        }
    }
}
