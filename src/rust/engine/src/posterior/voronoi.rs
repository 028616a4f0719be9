//! The posterior of a Voronoi intensity, by reversible jumps (Green, 1995).
//!
//! A jump changes only the tiles next to it, but the prior's determinant depends on them all. So a
//! sweep's jumps are made with a local stand-in for it, and are then kept or undone together on the
//! determinant itself (the surrogate transitions of Liu, 2001).
//!
//! The number of nuclei ranges far more widely than one jump takes it. So births follow births, and
//! deaths follow deaths, until one is rejected (Gagnon and Doucet, 2021), and a free `kappa` keeps
//! in proportion to that number.

use std::f64::consts::TAU;

use super::{MarkovChain, Parameter, Recorder, Run, Schedule};
use crate::geometry::{Cells, Points, PolygonIntegral, Rectangle, Tessellation, Tile, locate};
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
    /// A constant in the region that is mapped.
    pub region: PolygonIntegral,
}

#[derive(Clone, Default)]
struct Site {
    tile: Tile,
    log: f64,
    mass: f64,
    members: Vec<usize>,
}

#[derive(Clone)]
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
    /// The [`JumpChain::energy`] of all the sites, during the jumps.
    energy: f64,
    is_growing: bool,
    /// From warm-up: the usual number of nuclei, and the usual coupling for each.
    usual: (f64, f64),
    lessons: f64,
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
            energy: 0.0,
            is_growing: stream.below(2) == 0,
            usual: (0.0, 0.0),
            lessons: 0.0,
            walks,
        };
        chain.coupling = chain.find_coupling(&model);
        chain.learn();
        (0..chain.sites.len()).for_each(|k| chain.sites[k].log = chain.conditional(k, &model).0);
        Ok(chain)
    }

    fn learn(&mut self) {
        self.lessons += 1.0;
        let (count, gain) = (self.alive.len() as f64, 2.0 / (1.0 + self.lessons));
        self.usual.0 += gain * (count - self.usual.0);
        self.usual.1 += gain * (self.coupling / count - self.usual.1);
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

    /// Some sites' part of the prior's quadratic form, without its stiffness.
    fn energy(&self, numbers: &[usize], model: &Voronoi) -> f64 {
        let term = |site: &Site| {
            let gap = site.log - model.mean;
            gap * (site.tile.area * gap - self.pull(site, model))
        };
        numbers.iter().map(|&k| term(&self.sites[k])).sum()
    }

    /// Their terms in the log likelihood, and in the log determinant of the matrix's diagonal.
    fn log_terms(&self, numbers: &[usize]) -> f64 {
        let term = |site: &Site| {
            site.members.len() as f64 * site.log - site.mass * site.log.exp()
                + 0.5 * site.tile.area.ln()
        };
        numbers.iter().map(|&k| term(&self.sites[k])).sum()
    }

    /// The terms of the log density that depend on the parameters, apart from the coupling.
    fn log_prior(&self, model: &Voronoi, position: &[f64], count: usize, energy: f64) -> f64 {
        let nuclei = model.kappa * self.frame.area();
        Parameter::log_prior(&self.problem.free, position) - nuclei - (-(-nuclei).exp_m1()).ln()
            + count as f64 * model.log_factor()
            - 0.5 * model.stiffness() * energy
    }

    /// The parameters that go with a new number of nuclei.
    fn in_proportion(&self, count: usize) -> (Voronoi, Vec<f64>) {
        let (mut model, mut position) = (self.model, self.position.clone());
        if let Some(place) = self.problem.free.iter().position(|free| free.name == "kappa") {
            position[place] += (count as f64 / self.alive.len() as f64).ln();
            model.kappa = self.problem.free[place].prior.value(position[place]);
        }
        (model, position)
    }

    /// The mean and standard deviation of a normal that is close to a site's log given all else.
    fn conditional(&self, number: usize, model: &Voronoi) -> (f64, f64) {
        let site = &self.sites[number];
        let (count, precision) = (site.members.len() as f64, model.stiffness() * site.tile.area);
        let prior = model.mean + self.pull(site, model) / site.tile.area;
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

    fn log_proposal(&self, number: usize, model: &Voronoi) -> f64 {
        let (mean, spread) = self.conditional(number, model);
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
        let count = self.alive.len() + usize::from(at.is_some()) - usize::from(gone.is_some());
        let ((model, position), mut changed) = (self.in_proportion(count), Vec::with_capacity(24));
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
        log_ratio += gone.map_or(0.0, |gone| self.log_proposal(gone, &self.model))
            - self.log_terms(&before)
            - self.log_prior(&self.model, &self.position, self.alive.len(), self.energy);
        let mut energy = self.energy - self.energy(&before, &model);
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
            let (mean, spread) = self.conditional(born, &model);
            self.sites[born].log = mean + spread * stream.normal();
            log_ratio -= self.log_proposal(born, &model);
        }
        energy += self.energy(&after, &model);
        log_ratio += self.log_terms(&after) + self.log_prior(&model, &position, count, energy);
        let guess = self.usual.1 * (count as f64 - self.alive.len() as f64);
        if stream.accepts(log_ratio + 0.5 * guess) {
            let place = gone.and_then(|gone| self.alive.iter().position(|&k| k == gone));
            if let Some(place) = place {
                self.alive.swap_remove(place);
            }
            self.alive.extend(born);
            (self.model, self.position, self.energy) = (model, position, energy);
            self.spare.extend(gone);
            return Ok(true);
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
        let log = site.log + 2.4 * self.conditional(number, model).1 * stream.normal();
        if stream.accepts(density(log) - density(site.log)) {
            self.sites[number].log = log;
        }
    }

    fn log_density(&self, model: &Voronoi, position: &[f64], coupling: f64) -> f64 {
        self.log_prior(model, position, self.alive.len(), self.energy(&self.alive, model))
            + self.log_terms(&self.alive)
            + 0.5 * coupling
    }

    fn birth_or_death(&mut self, stream: &mut Stream) -> Result<bool> {
        let (area, count) = (self.frame.area(), self.alive.len() as f64);
        let is_accepted = if self.is_growing {
            self.jump(None, Some(self.frame.sample(stream)), (area / (count + 1.0)).ln(), stream)?
        } else {
            let chosen = self.alive[stream.below(self.alive.len())];
            count > 1.0 && self.jump(Some(chosen), None, (count / area).ln(), stream)?
        };
        self.is_growing ^= !is_accepted;
        Ok(is_accepted)
    }

    fn shift(&mut self, stream: &mut Stream) -> Result<bool> {
        let chosen = self.alive[stream.below(self.alive.len())];
        let stride = stream.between(0.02, 0.4) / self.model.kappa.sqrt();
        let (x, y) = self.sites[chosen].tile.nucleus;
        let to = (x + stride * stream.normal(), y + stride * stream.normal());
        Ok(self.frame.depth(to.0, to.1) > 0.0 && self.jump(Some(chosen), Some(to), 0.0, stream)?)
    }

    /// Returns the share that were accepted.
    fn jumps(&mut self, stream: &mut Stream, control: &Control) -> Result<f64> {
        let (jumps, mut accepted) = (5 + self.usual.0 as usize, 0.0);
        self.energy = self.energy(&self.alive, &self.model);
        let before = self.clone();
        for _ in 0..jumps {
            let is_shift = stream.below(16) == 0;
            accepted += f64::from(if is_shift {
                self.shift(stream)?
            } else {
                self.birth_or_death(stream)?
            });
            control.check()?;
        }
        self.coupling = self.find_coupling(&self.model.clone());
        let guess = self.usual.1 * (self.alive.len() as f64 - before.alive.len() as f64);
        if stream.accepts(0.5 * (self.coupling - before.coupling - guess)) {
            return Ok(accepted / jumps as f64);
        }
        *self = Self { is_growing: !before.is_growing, ..before };
        Ok(0.0)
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
        if phase == Phase::WarmUp {
            self.learn();
        }
        let acceptance = self.jumps(stream, control)?;
        (0..2 * self.alive.len())
            .for_each(|k| self.move_log(self.alive[k % self.alive.len()], stream));
        (0..2 * self.position.len())
            .try_for_each(|k| self.move_parameters(k % 2 == 1, phase, stream))?;
        Ok(Transition { acceptance, gradients: 0 })
    }

    fn record(&self, recorder: &mut Recorder, _: &mut Stream, _: &Control) -> Result<()> {
        let VoronoiPosterior { cells, free, observed, region, .. } = self.problem;
        Parameter::note(free, &self.position, recorder);
        recorder.note("nuclei", self.alive.len() as f64);
        let sites = self.alive.iter().map(|&k| &self.sites[k]);
        let means =
            region.cell_means(cells, sites.map(|site| (&site.tile.corners[..], site.log.exp())));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, Surface, Window};
    use crate::numerics::random::assert_mean;
    use crate::posterior::{Law, Prior, Role};

    /// With nothing observed, log kappa is normal, and there are as many nuclei as it leads one to
    /// expect.
    #[test]
    fn without_data_the_chain_has_the_law_of_the_prior() {
        const BATCHES: usize = 30;
        let law = Law::LogNormal { mean: 2.5, sd: 0.3 };
        let prior = Prior { law, lower: 0.0, upper: f64::INFINITY, on_log: true, origin: 0.0 };
        let values = [("kappa", 12.0), ("mean", 0.0), ("variance", 0.5), ("dependence", 0.9)];
        let parameters = values.into_iter().collect();
        let unseen = Surface::constant(Rectangle::UNIT, 1e-200);
        let problem = VoronoiPosterior {
            description: Description { family: String::new(), form: String::new(), parameters },
            free: vec![Parameter { name: "kappa".into(), role: Role::Size, prior, above: None }],
            points: Points::default(),
            retention: PolygonIntegral::new(&unseen, &Window::rectangle(Rectangle::UNIT)),
            cells: Cells::whole(Grid::covering(Rectangle::UNIT, 1)),
            observed: vec![1.0],
            region: PolygonIntegral::new(&unseen, &Window::rectangle(Rectangle::UNIT)),
        };
        let (stream, control) = (&mut Stream::new(1, 0), &Control::default());
        let mut chain = JumpChain::new(&problem, vec![2.5], stream, control).unwrap();
        (0..500).for_each(|_| _ = chain.sweep(Phase::WarmUp, stream, control));
        let mut means = [[0.0; BATCHES]; 3];
        for sweep in 0..BATCHES * 1500 {
            chain.sweep(Phase::Sampling, stream, control).unwrap();
            let gap = chain.position[0] - 2.5;
            for (means, value) in means.iter_mut().zip([gap, gap * gap, chain.alive.len() as f64]) {
                means[sweep / 1500] += value / 1500.0;
            }
        }
        for (means, exact) in means.iter().zip([0.0, 0.09, 2.545f64.exp()]) {
            assert_mean(means, exact);
        }
    }
}
