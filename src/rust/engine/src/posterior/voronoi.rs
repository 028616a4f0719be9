//! The posterior of a Voronoi intensity, by reversible jumps (Green, 1995).
//!
//! A jump changes only the tiles next to it, but the prior's determinant depends on them all. So a
//! jump is first judged with the matrix's diagonal in its place, and the determinant is found for
//! those that pass (Christen and Fox, 2005).

use std::f64::consts::TAU;

use super::{MarkovChain, Parameter, Recorder, Run, Schedule};
use crate::geometry::{
    Cells, Points, PolygonIntegral, Rectangle, Tessellation, Tile, locate, tile_means,
};
use crate::models::{Description, Voronoi};
use crate::numerics::random::Stream;
use crate::sampling::{Phase, Transition, Walk, acceptance};
use crate::{Control, Result};

pub struct VoronoiPosterior {
    pub description: Description,
    pub free: Vec<Parameter>,
    pub points: Points,
    /// The chance of seeing a point, in the observed window.
    pub retention: PolygonIntegral,
    /// The cells to map, whose frame holds the nuclei, and their observed areas.
    pub cells: Cells,
    pub observed: Vec<f64>,
}

#[derive(Clone, Default)]
struct Site {
    tile: Tile,
    log: f64,
    mass: f64,
    members: Vec<usize>,
}

struct JumpChain<'a> {
    problem: &'a VoronoiPosterior,
    frame: Rectangle,
    model: Voronoi,
    position: Vec<f64>,
    tessellation: Tessellation,
    /// Sites by number, of which some are in use and the others spare.
    sites: Vec<Site>,
    alive: Vec<usize>,
    spare: Vec<usize>,
    /// The log determinant of the prior's matrix, less that of its diagonal.
    coupling: f64,
    walks: [Walk; 2],
}

impl<'a> JumpChain<'a> {
    fn new(
        problem: &'a VoronoiPosterior,
        position: Vec<f64>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Self> {
        let (model, frame) = (problem.model(&position)?, problem.cells.grid.frame);
        let (tessellation, tiles) = model.draw_tiles(frame, stream, control)?;
        let site = |tile: Tile| Site {
            mass: problem.retention.over(&tile.corners),
            tile,
            log: model.mean,
            members: Vec::new(),
        };
        let mut sites: Vec<Site> = tiles.into_iter().map(site).collect();
        for (point, at) in problem.points.iter().enumerate() {
            let holder = locate(|k| &sites[k].tile, 0, at);
            sites[holder].members.push(point);
        }
        let (alive, walks) =
            ((0..sites.len()).collect(), [0; 2].map(|_| Walk::new(position.len(), 0.1)));
        let mut chain = Self {
            problem,
            frame,
            model,
            position,
            tessellation,
            sites,
            alive,
            spare: Vec::new(),
            coupling: 0.0,
            walks,
        };
        chain.coupling = chain.find_coupling(&model);
        (0..chain.sites.len()).for_each(|k| chain.sites[k].log = chain.conditional(k).0);
        Ok(chain)
    }

    fn find_coupling(&mut self, model: &Voronoi) -> f64 {
        let diagonal: f64 = self.alive.iter().map(|&k| self.sites[k].tile.area.ln()).sum();
        model.factor(&mut self.alive, |k| &self.sites[k].tile, self.frame).log_determinant()
            - diagonal
    }

    /// The neighbours' pull on a site's log.
    fn pull(&self, site: &Site, model: &Voronoi) -> f64 {
        model.dependence
            * site
                .tile
                .links
                .iter()
                .map(|&(k, link)| link * (self.sites[k].log - model.mean))
                .sum::<f64>()
    }

    /// Some sites' terms in the log density, apart from the coupling.
    fn log_terms(&self, numbers: &[usize], model: &Voronoi) -> f64 {
        let term = |site: &Site| {
            let gap = site.log - model.mean;
            let energy = model.stiffness() * gap * (site.tile.area * gap - self.pull(site, model));
            site.members.len() as f64 * site.log - site.mass * site.log.exp()
                + 0.5 * (site.tile.area.ln() - energy)
        };
        numbers.iter().map(|&k| term(&self.sites[k])).sum::<f64>()
            + numbers.len() as f64 * model.log_factor()
    }

    /// The mean and standard deviation of a normal that is close to a site's log given all else.
    fn conditional(&self, number: usize) -> (f64, f64) {
        let site = &self.sites[number];
        let (count, precision) =
            (site.members.len() as f64, self.model.stiffness() * site.tile.area);
        let prior = self.model.mean + self.pull(site, &self.model) / site.tile.area;
        // The mode lies between the prior's mean and the data's, and Newton descends to it from
        // above.
        let mut log = prior.max((count / site.mass).ln().min(prior + count / precision));
        for _ in 0..30 {
            let expected = site.mass * log.exp();
            let step = (count - expected - precision * (log - prior)) / (expected + precision);
            log += step;
            if step.abs() < 0.02 {
                break;
            }
        }
        (log, (site.mass * log.exp() + precision).powf(-0.5))
    }

    fn log_proposal(&self, number: usize) -> f64 {
        let (mean, spread) = self.conditional(number);
        -0.5 * ((self.sites[number].log - mean) / spread).powi(2) - (spread * TAU.sqrt()).ln()
    }

    /// Proposes to take one nucleus away, to add one, or both. `log_ratio` has the odds of choosing
    /// so.
    fn jump(
        &mut self,
        gone: Option<usize>,
        at: Option<(f64, f64)>,
        mut log_ratio: f64,
        stream: &mut Stream,
    ) -> Result<bool> {
        let (mut changed, model) = (Vec::new(), self.model);
        let born = at.map(|_| self.spare.pop().unwrap_or(self.sites.len()));
        self.sites.resize_with(self.sites.len().max(born.map_or(0, |k| k + 1)), Site::default);
        if let Some((born, at)) = born.zip(at) {
            self.tessellation.insert(born, at)?;
            changed.extend(self.tessellation.neighbours(born));
        }
        if let Some(gone) = gone {
            changed.extend(self.tessellation.neighbours(gone));
            self.tessellation.remove(gone);
        }
        changed.sort_unstable();
        changed.dedup();
        changed.retain(|&k| Some(k) != gone && Some(k) != born);
        let [before, after] =
            [gone, born].map(|one| changed.iter().copied().chain(one).collect::<Vec<_>>());
        log_ratio +=
            gone.map_or(0.0, |gone| self.log_proposal(gone)) - self.log_terms(&before, &model);
        let saved: Vec<Site> = before.iter().map(|&k| std::mem::take(&mut self.sites[k])).collect();
        for (place, &k) in after.iter().enumerate() {
            let (tile, log) =
                (self.tessellation.tile(k), saved.get(place).map_or(0.0, |site| site.log));
            self.sites[k] = Site {
                mass: self.problem.retention.over(&tile.corners),
                tile,
                log,
                members: Vec::new(),
            };
        }
        for &point in saved.iter().flat_map(|site| &site.members) {
            let gap =
                |k: &&usize| self.sites[**k].tile.squared_distance(self.problem.points.at(point));
            let holder =
                after.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).copied().unwrap_or_default();
            self.sites[holder].members.push(point);
        }
        if let Some(born) = born {
            let (mean, spread) = self.conditional(born);
            self.sites[born].log = mean + spread * stream.normal();
            log_ratio -= self.log_proposal(born);
        }
        let swap = |alive: &mut Vec<usize>, out: Option<usize>, into: Option<usize>| {
            alive.retain(|&k| Some(k) != out);
            alive.extend(into);
        };
        if stream.accepts(log_ratio + self.log_terms(&after, &model)) {
            swap(&mut self.alive, gone, born);
            let coupling = self.find_coupling(&model);
            if stream.accepts(0.5 * (coupling - self.coupling)) {
                self.coupling = coupling;
                self.spare.extend(gone);
                return Ok(true);
            }
            swap(&mut self.alive, born, gone);
        }
        before.into_iter().zip(saved).for_each(|(k, site)| self.sites[k] = site);
        gone.map_or(Ok(()), |gone| self.tessellation.insert(gone, self.sites[gone].tile.nucleus))?;
        born.into_iter().for_each(|born| self.tessellation.remove(born));
        self.spare.extend(born);
        Ok(false)
    }

    fn move_log(&mut self, number: usize, stream: &mut Stream) {
        let (site, model) = (&self.sites[number], &self.model);
        let (precision, prior) = (
            model.stiffness() * site.tile.area,
            model.mean + self.pull(site, model) / site.tile.area,
        );
        let density = |log: f64| {
            site.members.len() as f64 * log
                - site.mass * log.exp()
                - 0.5 * precision * (log - prior).powi(2)
        };
        let log = site.log + 2.4 * self.conditional(number).1 * stream.normal();
        if stream.accepts(density(log) - density(site.log)) {
            self.sites[number].log = log;
        }
    }

    fn log_density(&self, model: &Voronoi, position: &[f64], coupling: f64) -> f64 {
        let nuclei = model.kappa * self.frame.area();
        let prior = Parameter::log_prior(&self.problem.free, position)
            - nuclei
            - (-(-nuclei).exp_m1()).ln();
        prior + self.log_terms(&self.alive, model) + 0.5 * coupling
    }

    /// A random walk step of the parameters. If `follows`, the logs keep their standardised values.
    fn move_parameters(&mut self, follows: bool, phase: Phase, stream: &mut Stream) -> Result<()> {
        let (which, old) = (usize::from(follows), self.model);
        let position: Vec<f64> = self.walks[which]
            .propose(stream)
            .iter()
            .zip(&self.position)
            .map(|(a, b)| a + b)
            .collect();
        let mut log_ratio = f64::NEG_INFINITY;
        if Parameter::log_prior(&self.problem.free, &position).is_finite() {
            let (model, logs): (_, Vec<f64>) =
                (self.problem.model(&position)?, self.sites.iter().map(|site| site.log).collect());
            log_ratio = -self.log_density(&old, &self.position, self.coupling);
            if follows {
                let stretch = (old.stiffness() / model.stiffness()).sqrt();
                self.alive
                    .iter()
                    .for_each(|&k| self.sites[k].log = model.mean + stretch * (logs[k] - old.mean));
                log_ratio += self.alive.len() as f64 * stretch.ln();
            }
            let coupling = if model.dependence == old.dependence {
                self.coupling
            } else {
                self.find_coupling(&model)
            };
            log_ratio += self.log_density(&model, &position, coupling);
            if stream.accepts(log_ratio) {
                (self.model, self.position, self.coupling) = (model, position, coupling);
            } else {
                self.sites.iter_mut().zip(logs).for_each(|(site, log)| site.log = log);
            }
        }
        if phase == Phase::WarmUp {
            self.walks[which].learn(acceptance(log_ratio));
        }
        Ok(())
    }
}

impl MarkovChain for JumpChain<'_> {
    fn sweep(
        &mut self,
        phase: Phase,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Transition> {
        let (area, mut accepted) = (self.frame.area(), 0.0);
        let jumps = 5 + (self.model.kappa * area) as usize;
        for _ in 0..jumps {
            let (count, chosen) =
                (self.alive.len() as f64, self.alive[stream.below(self.alive.len())]);
            let (stride, (x, y)) = (
                stream.between(0.02, 0.4) / self.model.kappa.sqrt(),
                self.sites[chosen].tile.nucleus,
            );
            let moved = (x + stride * stream.normal(), y + stride * stream.normal());
            accepted += f64::from(match stream.below(5) {
                0 | 1 => self.jump(
                    None,
                    Some(self.frame.sample(stream)),
                    (area / (count + 1.0)).ln(),
                    stream,
                )?,
                2 | 3 => {
                    count > 1.0 && self.jump(Some(chosen), None, (count / area).ln(), stream)?
                }
                _ => {
                    self.frame.depth(moved.0, moved.1) > 0.0
                        && self.jump(Some(chosen), Some(moved), 0.0, stream)?
                }
            });
            control.check()?;
        }
        (0..2 * self.alive.len())
            .for_each(|k| self.move_log(self.alive[k % self.alive.len()], stream));
        (0..4 * self.position.len())
            .try_for_each(|k| self.move_parameters(k % 2 == 1, phase, stream))?;
        Ok(Transition { acceptance: accepted / jumps as f64, gradients: 0 })
    }

    fn record(&self, recorder: &mut Recorder, _: &mut Stream, _: &Control) -> Result<()> {
        let VoronoiPosterior { cells, free, observed, .. } = self.problem;
        Parameter::note(free, &self.position, recorder);
        recorder.note("nuclei", self.alive.len() as f64);
        let levels: Vec<f64> = self.sites.iter().map(|site| site.log.exp()).collect();
        let means = tile_means(cells, (self.alive[0], self.alive.len()), |k| {
            (&self.sites[k].tile, levels[k])
        });
        let logs: Vec<f64> = means.iter().map(|mean| mean.max(1e-300).ln()).collect();
        recorder.map(&logs, observed);
        Ok(())
    }
}

impl VoronoiPosterior {
    fn model(&self, position: &[f64]) -> Result<Voronoi> {
        Voronoi::new(&Parameter::described(&self.free, &self.description, position).parameters)
    }

    /// Runs the chains. A draw's map is the log intensity.
    pub fn sample(&self, schedule: &Schedule, control: &Control) -> Result<Run> {
        let position = Parameter::start(&self.free, &self.description)?;
        schedule.run(self.cells.len(), control, |stream| {
            let start = Parameter::scattered(&self.free, &position, 0.2, stream);
            JumpChain::new(self, start, stream, control)
        })
    }
}
