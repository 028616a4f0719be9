//! Partitions of a rectangle into rows and columns. Tiles and cells are numbered along x first.

use super::Rectangle;

/// Equal cells, as a Gaussian field needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub frame: Rectangle,
    pub nx: usize,
    pub ny: usize,
}

impl Grid {
    /// Nearly square cells, `along` of them on the frame's longer side.
    pub fn covering(frame: Rectangle, along: usize) -> Self {
        let longer = frame.width().max(frame.height());
        let count = |side: f64| ((along as f64 * side / longer).round() as usize).max(1);
        Self { frame, nx: count(frame.width()), ny: count(frame.height()) }
    }

    /// As many cells as fit in the frame with sides of at least `side`, or one.
    pub fn with_side(frame: Rectangle, side: f64) -> Self {
        let count = |length: f64| ((length / side) as usize).clamp(1, 1 << 16);
        Self { frame, nx: count(frame.width()), ny: count(frame.height()) }
    }

    /// The column that holds a coordinate, or the nearest one.
    #[inline]
    pub fn column(&self, x: f64) -> usize {
        (((x - self.frame.left) * (self.nx as f64 / self.frame.width())) as usize).min(self.nx - 1)
    }

    #[inline]
    pub fn row(&self, y: f64) -> usize {
        (((y - self.frame.bottom) * (self.ny as f64 / self.frame.height())) as usize)
            .min(self.ny - 1)
    }

    pub fn size(&self) -> usize {
        self.nx * self.ny
    }

    /// The width and height of a cell.
    pub fn step(&self) -> (f64, f64) {
        (self.frame.width() / self.nx as f64, self.frame.height() / self.ny as f64)
    }

    /// The column and row of a cell.
    pub fn position(&self, cell: usize) -> (usize, usize) {
        (cell % self.nx, cell / self.nx)
    }

    pub fn centre(&self, cell: usize) -> (f64, f64) {
        let (column, row) = self.position(cell);
        self.centre_at(column, row)
    }

    #[inline]
    pub fn centre_at(&self, column: usize, row: usize) -> (f64, f64) {
        let (dx, dy) = self.step();
        (self.frame.left + (column as f64 + 0.5) * dx, self.frame.bottom + (row as f64 + 0.5) * dy)
    }

    pub fn tiling(&self) -> Tiling {
        let breaks = |low: f64, high: f64, count: usize| -> Vec<f64> {
            (0..count)
                .map(|k| low + (high - low) * (k as f64 / count as f64))
                .chain([high])
                .collect()
        };
        let Rectangle { left, right, bottom, top } = self.frame;
        Tiling { x: breaks(left, right, self.nx), y: breaks(bottom, top, self.ny) }
    }
}

/// Tiles between increasing breaks. They may be uneven, as where rasters are laid over each other.
#[derive(Debug, Clone, PartialEq)]
pub struct Tiling {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Tiling {
    pub fn nx(&self) -> usize {
        self.x.len() - 1
    }

    pub fn ny(&self) -> usize {
        self.y.len() - 1
    }

    pub fn size(&self) -> usize {
        self.nx() * self.ny()
    }

    pub fn frame(&self) -> Rectangle {
        Rectangle {
            left: self.x[0],
            right: self.x[self.nx()],
            bottom: self.y[0],
            top: self.y[self.ny()],
        }
    }

    #[inline]
    pub fn tile(&self, index: usize) -> Rectangle {
        self.tile_at(index % self.nx(), index / self.nx())
    }

    #[inline]
    pub fn tile_at(&self, column: usize, row: usize) -> Rectangle {
        Rectangle {
            left: self.x[column],
            right: self.x[column + 1],
            bottom: self.y[row],
            top: self.y[row + 1],
        }
    }

    /// The tile that holds a location, or the nearest one. A break belongs to the tile after it.
    #[inline]
    pub fn locate(&self, x: f64, y: f64) -> usize {
        interval(&self.y, y) * self.nx() + interval(&self.x, x)
    }

    /// The tile of a location among those that are `usable`, with rounding errors of up to
    /// `tolerance` forgiven, so that the answer does not depend on the origin or the unit.
    pub fn locate_among(
        &self,
        x: f64,
        y: f64,
        tolerance: f64,
        usable: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)]
            .into_iter()
            .map(|(dx, dy)| self.locate(x + dx * tolerance, y + dy * tolerance))
            .find(|&tile| usable(tile))
    }

    /// These tiles, cut further by the breaks of `other`.
    pub fn refined_by(&self, other: &Self) -> Self {
        let frame = self.frame();
        let merge = |own: &[f64], extra: &[f64], span: f64| {
            let tolerance = 1e-9 * span + frame.rounding();
            let is_new = |&&value: &&f64| {
                let k = interval(own, value);
                value - own[k] > tolerance && own[k + 1] - value > tolerance
            };
            let mut merged: Vec<f64> =
                own.iter().chain(extra.iter().filter(is_new)).copied().collect();
            merged.sort_by(f64::total_cmp);
            merged
        };
        Self {
            x: merge(&self.x, &other.x, frame.width()),
            y: merge(&self.y, &other.y, frame.height()),
        }
    }

    /// For each column and each row of this tiling, the one of `coarser` that holds its middle.
    pub fn parents(&self, coarser: &Self) -> (Vec<usize>, Vec<usize>) {
        let find = |fine: &[f64], coarse: &[f64]| {
            fine.windows(2).map(|w| interval(coarse, 0.5 * (w[0] + w[1]))).collect()
        };
        (find(&self.x, &coarser.x), find(&self.y, &coarser.y))
    }
}

/// The interval between `breaks` that holds `value`, or the nearest one.
#[inline]
pub(super) fn interval(breaks: &[f64], value: f64) -> usize {
    breaks[1..breaks.len() - 1].partition_point(|&edge| edge <= value)
}
