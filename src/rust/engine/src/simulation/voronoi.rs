//! Patterns whose intensity is constant on random Voronoi tiles.

use super::{Intensity, Pattern, Simulator, Worker, log_chance};
use crate::geometry::{Cells, Grid, Points, PolygonIntegral, Surface, Tile, Window};
use crate::models::Voronoi;
use crate::numerics::random::{Stream, accumulate};
use crate::{Control, Result, invalid};

/// The most nuclei to draw, over all tries, for a pattern of a given count.
const MAX_NUCLEI: usize = 5_000_000;

pub struct VoronoiSimulator {
    model: Voronoi,
    window: Window,
    retention: Surface,
    integral: PolygonIntegral,
    grid: Grid,
    count: Option<usize>,
}

impl VoronoiSimulator {
    pub fn new(
        model: Voronoi,
        window: Window,
        retention: Surface,
        grid: Grid,
        count: Option<usize>,
    ) -> Self {
        Self {
            integral: PolygonIntegral::new(&retention, &window),
            model,
            window,
            retention,
            grid,
            count,
        }
    }
}

impl Simulator for VoronoiSimulator {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(VoronoiWorker { simulator: self, tiles: Vec::new(), levels: Vec::new() })
    }
}

struct VoronoiWorker<'a> {
    simulator: &'a VoronoiSimulator,
    tiles: Vec<Tile>,
    levels: Vec<f64>,
}

impl VoronoiWorker<'_> {
    /// Draws the intensity, given the count if there is one.
    fn draw_intensity(&mut self, stream: &mut Stream, control: &Control) -> Result<()> {
        let VoronoiSimulator { model, window, integral, count, .. } = self.simulator;
        let mut nuclei = 0;
        while nuclei < MAX_NUCLEI {
            self.tiles = model.draw_tiles(window.frame(), stream, control)?.1;
            self.levels = model
                .draw_logs(&self.tiles, window.frame(), stream)
                .into_iter()
                .map(f64::exp)
                .collect();
            let total = || {
                self.tiles
                    .iter()
                    .zip(&self.levels)
                    .map(|(tile, level)| level * integral.over(&tile.corners))
                    .sum()
            };
            if count.is_none() || stream.accepts(log_chance(*count, total())) {
                return Ok(());
            }
            nuclei += 5 + self.tiles.len();
        }
        Err(invalid!(
            "This model hardly ever has `n` points in the window. Move `mean` to suit `n`."
        ))
    }
}

impl Worker for VoronoiWorker<'_> {
    fn draw(&mut self, _: usize, stream: &mut Stream, control: &Control) -> Result<Pattern> {
        self.draw_intensity(stream, control)?;
        let VoronoiSimulator { window, retention, count, .. } = self.simulator;
        // Each tile is a fan of triangles about its nucleus. Points are put in those, and thinned.
        let (mut triangles, mut cumulative) = (Vec::new(), Vec::new());
        for (tile, level) in self.tiles.iter().zip(&self.levels) {
            let offsets = tile
                .corners
                .iter()
                .map(|corner| (corner.0 - tile.nucleus.0, corner.1 - tile.nucleus.1));
            for (a, b) in offsets.clone().zip(offsets.cycle().skip(1)) {
                triangles.push((tile.nucleus, a, b));
                cumulative.push(0.5 * level * (a.0 * b.1 - a.1 * b.0).max(0.0));
            }
        }
        let (total, most) =
            (accumulate(&mut cumulative), retention.values.iter().copied().fold(0.0, f64::max));
        let (proposals, mut points) = (
            count.map_or_else(|| stream.count(most * total), |_| Ok(usize::MAX))?,
            Points::default(),
        );
        for _ in 0..proposals {
            if Some(points.len()) == *count {
                break;
            }
            let ((origin, a, b), u, v) =
                (triangles[stream.pick(&cumulative)], stream.uniform(), stream.uniform());
            let (u, v) = if u + v > 1.0 { (1.0 - u, 1.0 - v) } else { (u, v) };
            let (x, y) = (origin.0 + u * a.0 + v * b.0, origin.1 + u * a.1 + v * b.1);
            if stream.uniform() * most < retention.at(x, y) && window.contains(x, y) {
                points.push((x, y));
            }
            if points.len() % 4096 == 0 {
                control.check_room(points.len())?;
            }
        }
        Ok(points.into())
    }

    fn intensity(&mut self, _: &mut Stream, _: &Control) -> Result<Intensity> {
        let VoronoiSimulator { window, retention, grid, integral, .. } = self.simulator;
        let cells = Cells::new(*grid, window);
        let outlines = self.tiles.iter().map(|tile| &tile.corners[..]);
        let means = integral.cell_means(&cells, outlines.zip(self.levels.iter().copied()));
        let kept = retention
            .masses(window, &cells)
            .into_iter()
            .zip(&cells.areas)
            .map(|(mass, area)| mass / area);
        Ok(Intensity {
            values: means.into_iter().zip(kept).map(|(mean, kept)| mean * kept).collect(),
            truncated: 0.0,
        })
    }
}
