//! An intensity that is constant on the Voronoi tiles of Poisson nuclei, with a conditional
//! autoregression for its logs (after Heikkinen and Arjas, 1998).

use std::f64::consts::TAU;

use crate::geometry::{Rectangle, Tessellation, Tile};
use crate::numerics::random::Stream;
use crate::numerics::skyline::Skyline;
use crate::{Control, Parameters, Result};

#[derive(Debug, Clone, Copy)]
pub struct Voronoi {
    pub kappa: f64,
    pub mean: f64,
    pub variance: f64,
    pub dependence: f64,
}

impl Voronoi {
    pub fn new(parameters: &Parameters) -> Result<Self> {
        let [kappa, mean, variance, dependence] =
            ["kappa", "mean", "variance", "dependence"].map(|name| parameters.get(name));
        Ok(Self { kappa: kappa?, mean: mean?, variance: variance?, dependence: dependence? })
    }

    /// The logs' precision matrix is this times the areas less `dependence` times the links.
    pub fn stiffness(&self) -> f64 {
        self.kappa / self.variance
    }

    /// The log of the density's factor for each tile, apart from the matrix's part.
    pub fn log_factor(&self) -> f64 {
        self.kappa.ln() + 0.5 * (self.stiffness() / TAU).ln()
    }

    /// The factor of that matrix without its stiffness. `numbers` are put in the order of its rows:
    /// along the frame, which keeps the entries near the diagonal.
    pub fn factor<'a>(
        &self,
        numbers: &mut [usize],
        tiles: impl Fn(usize) -> &'a Tile,
        frame: Rectangle,
    ) -> Skyline {
        let along = |k: &usize| {
            if frame.width() > frame.height() { tiles(*k).nucleus.0 } else { tiles(*k).nucleus.1 }
        };
        numbers.sort_by(|a, b| along(a).total_cmp(&along(b)));
        let mut ranks = vec![0; numbers.iter().max().map_or(0, |most| most + 1)];
        numbers.iter().enumerate().for_each(|(rank, &number)| ranks[number] = rank);
        let row = |(i, &number): (usize, &usize)| {
            let earlier = || {
                tiles(number)
                    .links
                    .iter()
                    .map(|link| (ranks[link.0], link.1))
                    .filter(|link| link.0 < i)
            };
            let first = earlier().map(|link| link.0).min().unwrap_or(i);
            let mut row = vec![0.0; i + 1 - first];
            earlier().for_each(|(j, link)| row[j - first] = -self.dependence * link);
            row[i - first] = tiles(number).area;
            row
        };
        Skyline::factorise(numbers.iter().enumerate().map(row).collect())
    }

    /// A tessellation with at least one nucleus, and its tiles.
    pub fn draw_tiles(
        &self,
        frame: Rectangle,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Tessellation, Vec<Tile>)> {
        // Given that there is one, the first nucleus comes at a truncated exponential time.
        let expected = self.kappa * frame.area();
        let first = -(stream.uniform() * (-expected).exp_m1()).ln_1p();
        let (count, mut tessellation) =
            (1 + stream.count(expected - first)?, Tessellation::new(frame));
        for number in 0..count {
            tessellation.insert(number, frame.sample(stream)).and(control.check())?;
        }
        let tiles = (0..count).map(|number| tessellation.tile(number)).collect();
        Ok((tessellation, tiles))
    }

    /// The log intensity of each tile.
    pub fn draw_logs(&self, tiles: &[Tile], frame: Rectangle, stream: &mut Stream) -> Vec<f64> {
        let (mut order, mut noise): (Vec<usize>, Vec<f64>) =
            (0..tiles.len()).map(|k| (k, stream.normal())).unzip();
        self.factor(&mut order, |k| &tiles[k], frame).solve_upper(&mut noise);
        let mut logs = noise.clone();
        order
            .into_iter()
            .zip(noise)
            .for_each(|(k, value)| logs[k] = self.mean + value / self.stiffness().sqrt());
        logs
    }
}
