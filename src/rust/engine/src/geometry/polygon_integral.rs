//! Integrals of a surface over small polygons within a window, by Green's theorem.

use super::tiling::interval;
use super::{Grid, Surface, Tiling, Window};

/// Tiles along the longer side, over which a boundary that is not a rectangle is smoothed.
const RESOLUTION: usize = 512;

pub struct PolygonIntegral {
    tiling: Tiling,
    /// For each row, the surface's integral along x up to each break.
    sums: Vec<f64>,
}

impl PolygonIntegral {
    pub fn new(surface: &Surface, window: &Window) -> Self {
        let lines =
            Grid::covering(window.frame(), if window.is_rectangle() { 1 } else { RESOLUTION });
        let (tiling, mut sums) = (lines.tiling().refined_by(&surface.tiling), Vec::new());
        for (row, areas) in window.areas(&tiling).chunks(tiling.nx()).enumerate() {
            sums.push(0.0);
            for (column, area) in areas.iter().enumerate() {
                let (tile, before) = (tiling.tile_at(column, row), sums[sums.len() - 1]);
                sums.push(
                    before + surface.at(tile.centre().0, tile.centre().1) * area / tile.height(),
                );
            }
        }
        Self { tiling, sums }
    }

    /// The mean, from `a` to `b`, of one row's running integral.
    fn mean(&self, row: usize, a: f64, b: f64) -> f64 {
        let (breaks, (a, b)) = (&self.tiling.x, (a.min(b), a.max(b)));
        let sums = &self.sums[row * breaks.len()..];
        let at = |k: usize, x: f64| {
            sums[k]
                + (sums[k + 1] - sums[k])
                    * ((x - breaks[k]) / (breaks[k + 1] - breaks[k])).clamp(0.0, 1.0)
        };
        let inside = |x: f64| x.clamp(breaks[0], breaks[breaks.len() - 1]);
        let (first, last) = (interval(breaks, a), interval(breaks, b));
        if first == last && (inside(a), inside(b)) == (a, b) || b == a {
            return at(first, 0.5 * (a + b));
        }
        let piece = |k: usize| {
            let (from, to) = (inside(a).max(breaks[k]), inside(b).min(breaks[k + 1]));
            (to - from) * at(k, 0.5 * (from + to))
        };
        let beyond = (b - a.max(inside(b))).max(0.0) * sums[breaks.len() - 1];
        ((first..=last).map(piece).sum::<f64>() + beyond) / (b - a)
    }

    /// The integral over a polygon whose corners run anticlockwise.
    pub fn over(&self, corners: &[(f64, f64)]) -> f64 {
        let (breaks, mut total) = (&self.tiling.y, 0.0);
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (low, high) = (from.1.min(to.1), from.1.max(to.1));
            let x = |y: f64| from.0 + (to.0 - from.0) * (y - from.1) / (to.1 - from.1);
            for row in interval(breaks, low)..=interval(breaks, high) {
                let (a, b) = (low.max(breaks[row]), high.min(breaks[row + 1]));
                if b > a {
                    total += (b - a).copysign(to.1 - from.1) * self.mean(row, x(a), x(b));
                }
            }
        }
        total.max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Points, Rectangle};
    use crate::numerics::random::Stream;

    #[test]
    fn it_agrees_with_the_areas_of_the_polygon_in_each_tile() {
        let (tiling, mut stream) = (Grid::covering(Rectangle::UNIT, 7).tiling(), Stream::new(1, 0));
        let surface = Surface { values: (0..49).map(|_| stream.uniform()).collect(), tiling };
        let integral = PolygonIntegral::new(&surface, &Window::rectangle(Rectangle::UNIT));
        for _ in 0..200 {
            let mut corners = [0; 3].map(|_| Rectangle::UNIT.expanded(0.4).sample(&mut stream));
            if Window::polygon(&[corners.into_iter().collect::<Points>()]).area() < 0.0 {
                corners.reverse();
            }
            let wanted = surface.integral(&Window::polygon(&[corners.into_iter().collect()]));
            assert!((integral.over(&corners) - wanted).abs() < 1e-9);
        }
    }
}
