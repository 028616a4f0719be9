//! Cluster and shot-noise patterns, with or without a given count, and the intensity behind them.

use super::clusters::{Brood, Centre, Clusters};
use super::{Intensity, Pattern, Simulator, Worker};
use crate::geometry::{Cells, Grid};
use crate::numerics::random::Stream;
use crate::{Control, Result, invalid};

/// Drawing until the count is right is exact, and is used if it has at least this chance.
const LEAST_CHANCE: f64 = 5e-5;
const PILOT: usize = 100;
/// Otherwise a Gibbs sampler redraws each cluster about this often, with this many tries a step.
const SWEEPS: usize = 30;
const TRIES: usize = 200;
/// Centres with no point are found from a process with this many times the weights.
const BOOST: f64 = 20.0;

pub struct ClusterSimulator {
    clusters: Clusters,
    grid: Grid,
    count: Option<usize>,
    /// The mean number of clusters in a pattern, if the count needs the Gibbs sampler.
    by_chain: Option<f64>,
}

impl ClusterSimulator {
    pub fn new(
        clusters: Clusters,
        grid: Grid,
        count: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let mut simulator = Self { clusters, grid, count, by_chain: None };
        let Some(n) = count.filter(|&n| n > 0).map(|n| n as f64) else { return Ok(simulator) };
        // The method is fixed before any pattern is drawn: giving up on a slow run would bias them.
        let (mut brood, mut stream) = (Brood::default(), Stream::new(0, 0));
        let (mut runs, mut sizes) = (0.0, Vec::new());
        while runs < PILOT as f64 || sizes.len() < PILOT && runs < 1e6 {
            simulator.fresh(1.0, &mut brood, &mut stream, control)?;
            sizes.extend(brood.clusters().map(|cluster| cluster.1.len() as f64));
            runs += 1.0;
        }
        if sizes.is_empty() {
            return Err(invalid!(
                "This model hardly ever has a point in the window, so `n` cannot be met."
            ));
        }
        if log_chance(n, &sizes, runs) < LEAST_CHANCE.ln() {
            simulator.by_chain = Some(sizes.len() as f64 / runs);
        }
        Ok(simulator)
    }

    fn fresh(
        &self,
        share: f64,
        brood: &mut Brood,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        brood.clear();
        self.clusters.draw(
            (share, 1.0),
            |point, stream| self.clusters.retains(point, stream),
            brood,
            stream,
            control,
        )?;
        control.check()
    }

    /// A random share of the clusters is itself a cluster process, independent of the rest. Each
    /// step redraws such a share given its number of points, or leaves it if no try has that
    /// number.
    fn chain(
        &self,
        n: usize,
        typical: f64,
        brood: &mut Brood,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (mut state, mut trial, mut total) =
            (Vec::<(Centre, Vec<(f64, f64)>)>::new(), Brood::default(), 0);
        let split = |brood: &Brood| -> Vec<_> {
            brood
                .clusters()
                .map(|(centre, places)| {
                    (centre, places.map(|k| brood.points.at(k)).collect::<Vec<_>>())
                })
                .collect()
        };
        while total < n {
            self.fresh(1.0 / typical.min(1.0), &mut trial, stream, control)?;
            for (centre, mut points) in split(&trial) {
                points.truncate(n - total);
                total += points.len();
                state.extend((!points.is_empty()).then_some((centre, points)));
            }
        }
        let share = (3.0 / (state.len() as f64).max(typical)).min(1.0);
        for _ in 0..(SWEEPS as f64 / share) as usize {
            let chosen: Vec<_> =
                (0..state.len()).rev().filter(|_| stream.uniform() < share).collect();
            let wanted: usize = chosen.iter().map(|&k| state[k].1.len()).sum();
            for _ in 0..TRIES {
                self.fresh(share, &mut trial, stream, control)?;
                if trial.points.len() == wanted {
                    chosen.iter().for_each(|&k| drop(state.swap_remove(k)));
                    state.extend(split(&trial));
                    break;
                }
            }
        }
        brood.clear();
        state.into_iter().for_each(|(centre, points)| brood.add(centre, points.into_iter()));
        Ok(())
    }

    /// Adds a centre's kernel to the cells, with finer sampling where it peaks.
    fn render(&self, centre: &Centre, reach: f64, factors: &mut [f64]) {
        let (grid, kernel, (cx, cy)) = (&self.grid, &self.clusters.model.kernel, centre.at);
        let (dx, dy) = grid.step();
        let span = |at: f64, step: f64, count: usize| {
            ((at - reach) / step) as usize..(((at + reach) / step + 1.0) as usize).min(count)
        };
        for row in span(cy - grid.frame.bottom, dy, grid.ny) {
            for column in span(cx - grid.frame.left, dx, grid.nx) {
                let (x, y) = grid.centre_at(column, row);
                let parts =
                    if (x - cx).abs() < 5.0 * dx && (y - cy).abs() < 5.0 * dy { 6 } else { 1 };
                let offsets = (0..parts).map(|k| (f64::from(k) + 0.5) / f64::from(parts) - 0.5);
                let sum: f64 = offsets
                    .clone()
                    .flat_map(|u| {
                        offsets
                            .clone()
                            .map(move |v| kernel.density(x + u * dx - cx, y + v * dy - cy))
                    })
                    .sum();
                factors[row * grid.nx + column] +=
                    centre.weight / self.clusters.peak * sum / f64::from(parts * parts);
            }
        }
    }
}

/// The saddlepoint approximation to the log chance that a Poisson number of clusters has `n`
/// points, given the `sizes` of those in some `runs`. A count below every size is taken as out of
/// reach.
fn log_chance(n: f64, sizes: &[f64], runs: f64) -> f64 {
    let moment = |tilt: f64, power: i32| {
        sizes.iter().map(|size| size.powi(power) * (tilt * size).exp()).sum::<f64>() / runs
    };
    if sizes.iter().all(|&size| size > n) {
        return f64::NEG_INFINITY;
    }
    let (mut low, mut high) = (-20.0, 20.0);
    for _ in 0..40 {
        let middle = 0.5 * (low + high);
        if moment(middle, 1) > n { high = middle } else { low = middle }
    }
    moment(low, 0) - moment(0.0, 0) - low * n - 0.5 * (std::f64::consts::TAU * moment(low, 2)).ln()
}

impl Simulator for ClusterSimulator {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(ClusterWorker { simulator: self, brood: Brood::default() })
    }
}

struct ClusterWorker<'a> {
    simulator: &'a ClusterSimulator,
    brood: Brood,
}

impl Worker for ClusterWorker<'_> {
    fn draw(&mut self, _: usize, stream: &mut Stream, control: &Control) -> Result<Pattern> {
        let (simulator, brood) = (self.simulator, &mut self.brood);
        brood.clear();
        match (simulator.count, simulator.by_chain) {
            (None, _) => simulator.fresh(1.0, brood, stream, control)?,
            (Some(n), Some(typical)) => simulator.chain(n, typical, brood, stream, control)?,
            (Some(n), None) => {
                while brood.points.len() != n {
                    simulator.fresh(1.0, brood, stream, control)?;
                }
            }
        }
        Ok(brood.points.clone().into())
    }

    /// Given the pattern, the centres with no point in it are an independent Poisson process. Those
    /// that would have a point if weights were boosted are drawn, and the rest replaced by their
    /// mean.
    fn intensity(&mut self, stream: &mut Stream, control: &Control) -> Result<Intensity> {
        let ClusterSimulator { clusters, grid, .. } = self.simulator;
        let mut others = Brood::default();
        clusters.draw((1.0, BOOST), |_, _| true, &mut others, stream, control)?;
        // A point is alone in its cluster with the chance that the rest of its cluster is unseen.
        let alone = others.clusters().filter(|cluster| cluster.1.len() == 1).count() as f64;
        let truncated = if alone > 0.0 {
            alone / (BOOST * clusters.peak * clusters.frame().area())
        } else {
            0.0
        };
        let mut is_real = |k: usize| {
            stream.uniform() * BOOST < 1.0 && clusters.retains(others.points.at(k), stream)
        };
        let barren = others
            .clusters()
            .filter(|(_, places)| !places.clone().any(&mut is_real))
            .map(|cluster| cluster.0);
        let (mut factors, reach) =
            (vec![truncated; grid.size()], clusters.model.kernel.radius(1e-7));
        for centre in self.brood.centres.iter().copied().chain(barren) {
            self.simulator.render(&centre, reach, &mut factors);
            control.check()?;
        }
        let cells = Cells::new(*grid, &clusters.window);
        let means = clusters
            .trend
            .masses(&clusters.window, &cells)
            .into_iter()
            .zip(&cells.areas)
            .map(|(mass, area)| mass / area);
        Ok(Intensity {
            values: means.zip(cells.select(&factors)).map(|(mean, factor)| mean * factor).collect(),
            truncated,
        })
    }
}
