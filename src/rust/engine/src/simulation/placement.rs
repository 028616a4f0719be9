//! Places the points of a Poisson process whose intensity is a trend times one factor per cell.

use super::{Intensity, Pattern};
use crate::geometry::{Cells, Grid, Overlay, Points, Surface, Window};
use crate::numerics::random::Stream;
use crate::{Control, Result, invalid};

/// One trend, arranged so that a point costs two searches however fine the trend is.
struct Layer {
    overlay: Overlay,
    /// The pieces of cell k are `starts[k]..starts[k + 1]` in the three arrays below.
    starts: Vec<usize>,
    shapes: Vec<u32>,
    partial: Vec<bool>,
    cumulative: Vec<f64>,
}

impl Layer {
    /// Adds the trend's integral over each cell to `masses`.
    fn new(window: &Window, trend: &Surface, cells: &Cells, masses: &mut Vec<f64>) -> Self {
        let mut overlay = Overlay::new(window, &cells.grid, &trend.partition);
        let mut pieces = std::mem::take(&mut overlay.pieces);
        pieces.sort_by_key(|piece| piece.cell);
        let mut starts = vec![0];
        let (mut shapes, mut partial, mut cumulative) = (Vec::new(), Vec::new(), Vec::new());
        let mut remaining = pieces.iter().peekable();
        for &cell in &cells.indices {
            let mut mass = 0.0;
            while let Some(piece) = remaining.next_if(|piece| piece.cell as usize <= cell) {
                if piece.cell as usize == cell {
                    mass += piece.area * trend.values[piece.element as usize];
                    shapes.push(piece.index);
                    partial.push(
                        !window.is_rectangle() && piece.area < overlay.shape(piece.index).area(),
                    );
                    cumulative.push(mass);
                }
            }
            starts.push(shapes.len());
            masses.push(mass);
        }
        Self { overlay, starts, shapes, partial, cumulative }
    }
}

/// The trend of each type of point within a window. Values for the cells run type by type.
pub struct Placement {
    window: Window,
    cells: Cells,
    masses: Vec<f64>,
    layers: Vec<Layer>,
}

impl Placement {
    pub fn new(window: Window, trends: &[Surface], grid: Grid) -> Self {
        let (cells, mut masses) = (Cells::new(grid, &window), Vec::new());
        let layers =
            trends.iter().map(|trend| Layer::new(&window, trend, &cells, &mut masses)).collect();
        Self { window, cells, masses, layers }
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
        let cells = factors.iter().zip(&self.masses).zip(self.cells.areas.iter().cycle());
        Intensity {
            values: cells.map(|((factor, mass), area)| factor * mass / area).collect(),
            truncated: 0.0,
        }
    }

    /// Writes the running sums of the expected counts in the cells, and returns the total.
    pub fn weigh(&self, factors: &[f64], cumulative: &mut Vec<f64>) -> f64 {
        cumulative.resize(self.masses.len(), 0.0);
        let mut total = 0.0;
        for (sum, (factor, mass)) in cumulative.iter_mut().zip(factors.iter().zip(&self.masses)) {
            total += factor * mass;
            *sum = total;
        }
        total
    }

    /// Draws a pattern from the sums written by [`Placement::weigh`]: `count` points if that is
    /// given, and otherwise a Poisson number.
    pub fn scatter(
        &self,
        cumulative: &[f64],
        count: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Pattern> {
        let total = cumulative.last().copied().unwrap_or_default();
        let count = count.map_or_else(|| stream.count(total), Ok)?;
        if count > 0 && !(total > 0.0 && total.is_finite()) {
            return Err(invalid!(
                "The intensity integrates to {total} over the window, so `n` points cannot be placed."
            ));
        }
        control.check_room(count)?;
        let mut points = Points { x: Vec::with_capacity(count), y: Vec::with_capacity(count) };
        let mut marks = Vec::new();
        while points.len() < count {
            let picks = stream.pick_many::<16>(cumulative);
            for mut cell in picks.into_iter().take(count - points.len()) {
                let mut layer = 0;
                if self.layers.len() > 1 {
                    (cell, layer) = (cell % self.cells.len(), cell / self.cells.len());
                    marks.push(layer as f64);
                }
                points.push(self.place_in(&self.layers[layer], cell, stream, control)?);
            }
        }
        Ok(Pattern { points, marks })
    }

    /// A location in one cell, with density proportional to the trend.
    #[inline]
    fn place_in(
        &self,
        layer: &Layer,
        cell: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(f64, f64)> {
        let piece = layer.starts[cell]
            + stream.pick(&layer.cumulative[layer.starts[cell]..layer.starts[cell + 1]]);
        let shape = layer.overlay.shape(layer.shapes[piece]);
        loop {
            control.check()?;
            let (x, y) = shape.sample(stream);
            if !layer.partial[piece] || self.window.contains(x, y) {
                return Ok((x, y));
            }
        }
    }
}
