//! How a grid, a window and a surface's elements cut each other.

use super::tiling::interval;
use super::{Cells, Grid, Partition, Surface, Tiling, Trapezoid, Window};

/// The part of a window that lies in one grid cell and one element.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    /// What [`Overlay::shape`] finds it by.
    pub index: u32,
    pub cell: u32,
    pub element: u32,
    pub area: f64,
}

/// A window cut by both a grid and a partition, so that a surface can be integrated exactly by cell.
#[derive(Debug, Clone)]
pub struct Overlay {
    pub pieces: Vec<Piece>,
    /// The shapes of the pieces of whole tiles, and then of those of patches.
    tiling: Tiling,
    shapes: Vec<Trapezoid>,
    cells: usize,
}

impl Overlay {
    /// The grid may cover just a part of the window.
    pub fn new(window: &Window, grid: &Grid, partition: &Partition) -> Self {
        let (lines, tiles) = (grid.tiling(), &partition.tiling);
        let tiling = lines.refined_by(tiles);
        let (cell, tile) = (tiling.parents(&lines), tiling.parents(tiles));
        let mut pieces = Vec::with_capacity(tiling.size());
        for (row, areas) in window.areas(&tiling).chunks(tiling.nx()).enumerate() {
            let piece = |(column, &area): (usize, &f64)| Piece {
                index: (row * tiling.nx() + column) as u32,
                cell: (cell.1[row] * grid.nx + cell.0[column]) as u32,
                element: (tile.1[row] * tiles.nx() + tile.0[column]) as u32,
                area,
            };
            let is_kept =
                |piece: &Piece| piece.area > 0.0 && !partition.is_divided(piece.element as usize);
            pieces.extend(areas.iter().enumerate().map(piece).filter(is_kept));
        }
        let mut overlay = Self { pieces, tiling, shapes: Vec::new(), cells: grid.size() };
        partition.patches_near(grid.frame, |element| {
            overlay.add_patch(element, &partition.element(element).shape, window, &lines)
        });
        overlay
    }

    /// The pieces of a `region` that are in a window, whose `cells` these are. A piece's `cell` is its
    /// place among those. The cost follows the region's frame, and not the grid's.
    pub fn clipped(
        region: &Window,
        (window, cells): (&Window, &Cells),
        partition: &Partition,
    ) -> Vec<Piece> {
        let grid = &cells.grid;
        let Some(frame) = region.frame().intersection(grid.frame) else { return Vec::new() };
        let lines = grid.tiling();
        let [left, right] = [frame.left, frame.right].map(|x| interval(&lines.x, x));
        let [bottom, top] = [frame.bottom, frame.top].map(|y| interval(&lines.y, y));
        let block = Grid {
            frame: lines.tile_at(left, bottom).union(lines.tile_at(right, top)),
            nx: right - left + 1,
            ny: top - bottom + 1,
        };
        let overlay = Self::new(region, &block, partition);
        let whole = (1.0 - 1e-12) * grid.frame.area() / grid.size() as f64;
        let clip = |piece: &Piece| {
            let (column, row) = block.position(piece.cell as usize);
            let cell =
                cells.indices.binary_search(&((bottom + row) * grid.nx + left + column)).ok()?;
            let mut area = piece.area;
            if cells.areas[cell] < whole {
                let parts = window.parts_within(&overlay.shape(piece.index), grid.frame);
                area = parts.iter().map(|part| region.area_within(part)).sum();
            }
            (area > 0.0).then_some(Piece { cell: cell as u32, area, ..*piece })
        };
        overlay.pieces.iter().filter_map(clip).collect()
    }

    fn add_patch(&mut self, element: usize, patch: &Trapezoid, window: &Window, lines: &Tiling) {
        let bounds = patch.bounds();
        for row in interval(&lines.y, bounds.bottom)..=interval(&lines.y, bounds.top) {
            for column in interval(&lines.x, bounds.left)..=interval(&lines.x, bounds.right) {
                for shape in window.parts_within(patch, lines.tile_at(column, row)) {
                    self.pieces.push(Piece {
                        index: (self.tiling.size() + self.shapes.len()) as u32,
                        cell: (row * lines.nx() + column) as u32,
                        element: element as u32,
                        area: shape.area(),
                    });
                    self.shapes.push(shape);
                }
            }
        }
    }

    /// The piece with an `index` is the part of the window in this shape.
    #[inline]
    pub fn shape(&self, index: u32) -> Trapezoid {
        match (index as usize).checked_sub(self.tiling.size()) {
            Some(k) => self.shapes[k],
            None => self.tiling.tile(index as usize).into(),
        }
    }

    pub fn centroid(&self, piece: &Piece, window: &Window) -> (f64, f64) {
        let shape = self.shape(piece.index);
        let (mut centroid, (x, y)) = (shape.centroid(), shape.centroid());
        if piece.area < (1.0 - 1e-9) * shape.area() {
            for part in window.parts_within(&shape, window.frame()) {
                centroid.0 += part.area() / piece.area * (part.centroid().0 - x);
                centroid.1 += part.area() / piece.area * (part.centroid().1 - y);
            }
        }
        centroid
    }

    /// For every cell of the grid, the integral over the window of the elements' `values`.
    pub fn integrate(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.cells];
        for piece in &self.pieces {
            sums[piece.cell as usize] += piece.area * values[piece.element as usize];
        }
        sums
    }
}

impl Surface {
    /// The integral over the part of each cell that is in `window`.
    pub fn masses(&self, window: &Window, cells: &Cells) -> Vec<f64> {
        cells.select(&Overlay::new(window, &cells.grid, &self.partition).integrate(&self.values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Rectangle, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn clipped_pieces_are_the_same_whichever_window_clips_the_other() {
        let mut stream = Stream::new(37, 0);
        let [first, second, outline] = [23, 9, 5].map(|corners| shapes::star(&mut stream, corners));
        let corner =
            Window::rectangle(Rectangle { left: 0.61, right: 1.2, bottom: 0.33, top: 0.58 });
        let partition = Partition::along(Grid::covering(Rectangle::UNIT, 3).tiling(), &[outline]);
        let grid = Grid { frame: Rectangle::UNIT, nx: 17, ny: 5 };
        let by_element = |region: &Window, window: &Window| {
            let mut areas = vec![0.0; partition.size()];
            let pieces = Overlay::clipped(region, (window, &Cells::new(grid, window)), &partition);
            pieces.iter().for_each(|piece| areas[piece.element as usize] += piece.area);
            areas
        };
        for other in [&second, &corner] {
            let pairs = by_element(&first, other).into_iter().zip(by_element(other, &first));
            pairs.for_each(|(a, b)| assert!((a - b).abs() < 1e-12));
        }
        let area: f64 = by_element(&corner, &first).iter().sum();
        assert!((area - first.area_within(&corner.frame().into())).abs() < 1e-12);
    }

    #[test]
    fn pieces_add_up_to_the_cells_and_to_the_elements() {
        let mut stream = Stream::new(36, 0);
        let [window, outline] = [0, 1].map(|_| shapes::star(&mut stream, 23));
        let partition = Partition::along(Grid::covering(Rectangle::UNIT, 3).tiling(), &[outline]);
        let grid = Grid { frame: Rectangle::UNIT, nx: 17, ny: 5 };
        let overlay = Overlay::new(&window, &grid, &partition);
        let by_cell = overlay.integrate(&vec![1.0; partition.size()]);
        let mut by_element = vec![0.0; partition.size()];
        overlay.pieces.iter().for_each(|piece| by_element[piece.element as usize] += piece.area);
        let wanted = [window.areas(&grid.tiling()), partition.areas(&window)].concat();
        for (found, wanted) in [by_cell, by_element].concat().into_iter().zip(wanted) {
            assert!((found - wanted).abs() < 1e-12);
        }
    }
}
