//! Windows, grids and point sets, with the exact measurements that edge corrections need.

mod arcs;
mod box_tree;
mod buckets;
mod cells;
mod circle;
mod coverage;
mod edge;
mod enclosing;
mod lens;
mod mask;
mod neighbours;
mod overlay;
mod partition;
mod points;
mod polygon_integral;
mod rectangle;
mod refinement;
mod rows;
mod set_covariance;
mod support;
mod surface;
mod tiling;
mod trapezoid;
mod voronoi;
mod window;
mod zones;

pub use arcs::{outside_arcs, union_length};
pub use box_tree::{Bounded, BoxTree};
pub use buckets::{Buckets, Neighbour, Site};
pub use cells::Cells;
pub use circle::CircleFractions;
pub use edge::Edge;
pub use enclosing::enclosing_centre;
pub use lens::lens;
pub use neighbours::{Neighbours, Offsets};
pub use overlay::{Overlay, Piece};
pub use partition::{Partition, Patch};
pub use points::Points;
pub use polygon_integral::PolygonIntegral;
pub use rectangle::Rectangle;
pub use refinement::Refinement;
pub use rows::SortedPoints;
pub use set_covariance::SetCovariance;
pub use support::support;
pub use surface::{Surface, Terrace};
pub use tiling::{Grid, Tiling};
pub use trapezoid::Trapezoid;
pub use voronoi::{Tessellation, Tile, locate};
pub use window::Window;
pub use zones::holding_zones;

/// Random shapes for the property tests.
#[cfg(test)]
pub(crate) mod shapes {
    use super::*;
    use crate::numerics::random::Stream;

    /// A ragged star about (0.5, 0.5) with a ragged hole.
    pub fn star(stream: &mut Stream, corners: usize) -> Window {
        let mut ring = |low: f64, high: f64, turn: f64| -> Points {
            let corner = |k: usize| {
                let angle = turn * std::f64::consts::TAU * k as f64 / corners as f64;
                let radius = stream.between(low, high);
                (0.5 + radius * angle.cos(), 0.5 + radius * angle.sin())
            };
            (0..corners).map(corner).collect()
        };
        Window::polygon(&[ring(0.3, 0.5, 1.0), ring(0.05, 0.15, -1.0)])
    }

    pub fn uniform(stream: &mut Stream, window: &Window, count: usize) -> Points {
        let frame = window.frame();
        std::iter::repeat_with(|| frame.sample(stream))
            .filter(|&(x, y)| window.contains(x, y))
            .take(count)
            .collect()
    }
}
