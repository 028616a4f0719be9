//! Where a step interaction changes along the rows of a grid.
//!
//! Its statistics are constant between the circles on which a neighbour's effect jumps. So one
//! search for neighbours serves a whole run of cells in a row.

use crate::geometry::{BoxTree, Grid, Rectangle, Site};
use crate::models::Interaction;
use crate::simulation::Scene;

/// A centre that is within this share of a cell from a circle counts as on both sides of it.
const SLACK: f64 = 1e-3;

pub struct Circles {
    centres: BoxTree<(f64, f64)>,
    radii: Vec<f64>,
    range: f64,
    /// On a torus, the part of the frame that no circle reaches by wrapping round.
    unwrapped: Option<Rectangle>,
}

impl Circles {
    /// There are none unless the interaction is a step function.
    pub fn new(scene: &Scene, interaction: &dyn Interaction, sites: &[Site]) -> Option<Self> {
        let (radii, range) = (interaction.jumps()?, interaction.range());
        Some(Self {
            centres: BoxTree::new(sites.iter().map(|site| (site.x, site.y)).collect()),
            radii,
            range,
            unwrapped: scene.periodic.then(|| scene.region.frame().expanded(-range)),
        })
    }

    /// Whether the statistics at each cell's centre may differ from those at the centre before it.
    pub fn crossings(&self, grid: Grid) -> Vec<bool> {
        let (width, reach) = (grid.step().0, self.range * (1.0 + SLACK));
        let mut crossed = vec![false; grid.size()];
        let mut cross = |row: usize, x: f64| {
            let place = (x - grid.frame.left) / width + 0.5;
            for column in [place - SLACK, place + SLACK] {
                // A crossing outside the grid marks the first cell, which starts a run anyway.
                let column = Some(column as usize).filter(|&column| column < grid.nx);
                crossed[row * grid.nx + column.unwrap_or(0)] = true;
            }
        };
        let is_near = |bounds: &Rectangle| bounds.squared_gap(&grid.frame) <= reach * reach;
        self.centres.search(is_near, |&(x, y)| {
            for radius in &self.radii {
                for row in grid.row(y - radius)..=grid.row(y + radius) {
                    let squared = radius * radius - (grid.centre_at(0, row).1 - y).powi(2);
                    if squared >= -1e-9 * radius * radius {
                        let half = squared.max(0.0).sqrt();
                        cross(row, x - half);
                        cross(row, x + half);
                    }
                }
            }
        });
        for (cell, is_crossed) in crossed.iter_mut().enumerate() {
            let wraps = |inner: Rectangle| {
                let (x, y) = grid.centre(cell);
                inner.depth(x, y) <= 2.0 * width
            };
            *is_crossed |= self.unwrapped.is_some_and(wraps);
        }
        crossed.iter_mut().step_by(grid.nx).for_each(|first| *first = true);
        crossed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn the_counts_of_neighbours_change_only_at_crossings() {
        let mut stream = Stream::new(3, 0);
        let grid = Grid { frame: Rectangle::UNIT.expanded(-0.2), nx: 96, ny: 60 };
        // Half the points are on centres of cells, so that circles pass exactly through others.
        let point = |k: usize| match k % 2 {
            0 => Rectangle::UNIT.sample(&mut stream),
            _ => grid.centre(stream.below(grid.size())),
        };
        let points: Vec<_> = (0..60).map(point).collect();
        let radii = vec![0.05, 0.1];
        let counts = |cell: usize| {
            let (x, y) = grid.centre(cell);
            let within = |&radius: &f64| {
                points.iter().filter(|at| (at.0 - x).hypot(at.1 - y) <= radius).count()
            };
            radii.iter().map(within).collect::<Vec<_>>()
        };
        let centres = BoxTree::new(points.clone());
        let circles = Circles { centres, radii: radii.clone(), range: 0.1, unwrapped: None };
        let crossed = circles.crossings(grid);
        assert!(crossed.iter().filter(|&&crossed| crossed).count() < grid.size() / 2);
        for cell in (0..grid.size()).filter(|&cell| !crossed[cell]) {
            assert_eq!(counts(cell), counts(cell - 1));
        }
    }
}
