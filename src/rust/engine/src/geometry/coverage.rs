//! Exact areas of a window within the tiles of a tiling.
//!
//! A window is the signed sum of the regions below its edges. Each edge is cut at the column
//! breaks; a piece fills the rows below it and part of those that it crosses.

use super::tiling::interval;
use super::{Edge, Tiling};

pub fn areas(edges: &[Edge], tiling: &Tiling) -> Vec<f64> {
    let (nx, frame) = (tiling.nx(), tiling.frame());
    let mut areas = vec![0.0; tiling.size()];
    // The signed width of the pieces that fill every row below a tile.
    let mut filled = vec![0.0; tiling.size()];
    for edge in edges {
        let sign = if edge.to.0 < edge.from.0 { 1.0 } else { -1.0 };
        let (left, right) = (
            edge.from.0.min(edge.to.0).max(frame.left),
            edge.from.0.max(edge.to.0).min(frame.right),
        );
        for column in interval(&tiling.x, left)..=interval(&tiling.x, right) {
            let (a, b) = (left.max(tiling.x[column]), right.min(tiling.x[column + 1]));
            if b <= a {
                continue;
            }
            let (at_a, at_b) = (edge.height_at(a), edge.height_at(b));
            let (low, high) = (at_a.min(at_b), at_a.max(at_b));
            let first = interval(&tiling.y, low);
            filled[first * nx + column] += sign * (b - a);
            for row in first..=interval(&tiling.y, high) {
                let floor = tiling.y[row];
                let height = mean_height(low - floor, high - floor, tiling.y[row + 1] - floor);
                areas[row * nx + column] += sign * (b - a) * height;
            }
        }
    }
    let (mut above, rounding) = (vec![0.0; nx], frame.rounding());
    for row in (0..tiling.ny()).rev() {
        for (column, above) in above.iter_mut().enumerate() {
            let (tile, index) = (tiling.tile_at(column, row), row * nx + column);
            let area = areas[index] + *above * tile.height();
            *above += filled[index];
            // Tiles that are empty or full up to rounding are made exactly so.
            let noise = 1e-12 * tile.area() + rounding * (tile.width() + tile.height());
            areas[index] = match area {
                _ if area < noise.min(0.5 * tile.area()) => 0.0,
                _ if area > tile.area() - noise => tile.area(),
                _ => area,
            };
        }
    }
    areas
}

/// The mean height of a line that rises from `low` to `high`, once clamped to `[0, ceiling]`.
fn mean_height(low: f64, high: f64, ceiling: f64) -> f64 {
    let (a, b) = (low.clamp(0.0, ceiling), high.clamp(0.0, ceiling));
    if high == low {
        return a;
    }
    (0.5 * (b - a) * (a + b) + ceiling * (high - low.max(ceiling)).max(0.0)) / (high - low)
}

#[cfg(test)]
mod tests {
    use crate::geometry::{Grid, Rectangle, shapes};
    use crate::numerics::random::Stream;

    #[test]
    fn areas_add_up_and_match_a_count_of_lattice_points() {
        let mut stream = Stream::new(7, 0);
        for (corners, nx, ny) in [(5, 1, 1), (9, 7, 3), (60, 4, 11)] {
            let window = shapes::star(&mut stream, corners);
            let tiling = Grid { frame: Rectangle::UNIT, nx, ny }.tiling();
            let areas = window.areas(&tiling);
            assert!((areas.iter().sum::<f64>() - window.area()).abs() < 1e-13);
            for (tile, area) in areas.into_iter().enumerate() {
                let lattice = Grid { frame: tiling.tile(tile), nx: 150, ny: 150 };
                let hits = (0..lattice.size())
                    .map(|k| lattice.centre(k))
                    .filter(|&(x, y)| window.contains(x, y));
                assert!(
                    (hits.count() as f64 / 22_500.0 - area / lattice.frame.area()).abs() < 4e-3
                );
            }
        }
    }

    #[test]
    fn a_tiling_may_cover_part_of_the_window() {
        let window = shapes::star(&mut Stream::new(8, 0), 25);
        let whole = Grid { frame: Rectangle::UNIT, nx: 3, ny: 3 }.tiling();
        for (tile, area) in window.areas(&whole).into_iter().enumerate() {
            let part = Grid { frame: whole.tile(tile), nx: 2, ny: 5 }.tiling();
            assert!((window.areas(&part).iter().sum::<f64>() - area).abs() < 1e-13);
        }
    }
}
