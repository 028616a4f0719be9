//! The Metropolis-Hastings chain of births, deaths and moves (Geyer and Møller, 1994), and the
//! spatial birth-death process (Preston, 1977).

use std::f64::consts::PI;
use std::sync::Arc;

use super::{Scene, Trace};
use crate::geometry::{Buckets, Neighbour, Site, Window};
use crate::numerics::random::{MAX_POINTS, Stream};
use crate::numerics::simd::dot;
use crate::{Control, Result, invalid};

/// Where points may be born, die and move freely.
#[derive(Clone)]
pub enum Zone {
    Everywhere,
    Nowhere,
    Outside(Arc<Window>),
    /// At least this far inside the region.
    Within(f64),
}

impl Zone {
    #[inline]
    pub fn holds(&self, region: &Window, x: f64, y: f64) -> bool {
        match self {
            Self::Everywhere => true,
            Self::Nowhere => false,
            Self::Outside(window) => !window.covers(x, y),
            Self::Within(depth) => region.boundary_distance(x, y, *depth).is_infinite(),
        }
    }
}

#[derive(Clone)]
pub struct GibbsChain {
    pub scene: Scene,
    zone: Zone,
    /// The first `held` sites are outside the zone. If they are `mobile`, they move but stay
    /// outside.
    pub sites: Vec<Site>,
    held: usize,
    mobile: bool,
    buckets: Buckets,
    room: Vec<Neighbour>,
    born: usize,
    /// The change in the interaction since the start, as a log and a factor that is not yet in it.
    energy: (f64, f64),
}

impl GibbsChain {
    /// A chain that starts from `sites`, in cells that suit about `count` points.
    pub fn new(scene: Scene, zone: Zone, sites: &[Site], mobile: bool, count: f64) -> Self {
        let (free, mut sites): (Vec<Site>, Vec<Site>) =
            sites.iter().partition(|site| zone.holds(&scene.region, site.x, site.y));
        let (held, mut buckets) = (sites.len(), scene.buckets(count));
        sites.extend(free);
        for (id, site) in sites.iter_mut().enumerate() {
            site.id = id;
            buckets.insert(*site);
        }
        Self {
            born: sites.len(),
            scene,
            zone,
            sites,
            held,
            mobile,
            buckets,
            room: Vec::new(),
            energy: (0.0, 1.0),
        }
    }

    #[inline]
    fn factor(&mut self, site: &Site) -> f64 {
        self.scene.interaction.factor(site.mark, self.buckets.near(site, &mut self.room))
    }

    /// Minus the log of the factor, which is finite even where that is zero.
    #[cold]
    fn penalty(&mut self, site: &Site) -> f64 {
        let (model, near) = (&self.scene.interaction, self.buckets.near(site, &mut self.room));
        let mut statistics = vec![0.0; model.canonical().len()];
        model.add_statistics(site.mark, near, &mut statistics);
        -dot(&statistics, &model.canonical()).min(0.0)
    }

    /// Runs until no point is where the others forbid it, or until that has stopped coming nearer.
    pub fn make_room(&mut self, stream: &mut Stream, control: &Control) -> Result<()> {
        const PATIENCE: usize = 200_000;
        let (mut fewest, mut waited, round) = (usize::MAX, 0, 20 * self.sites.len());
        while waited < PATIENCE.max(5 * round) {
            let clashes = (0..self.sites.len())
                .filter(|&k| self.factor(&self.sites[k].clone()) == 0.0)
                .count();
            if clashes == 0 {
                return Ok(());
            }
            (fewest, waited) =
                if clashes < fewest { (clashes, 0) } else { (fewest, waited + round) };
            self.run(round, stream, control)?;
        }
        Err(invalid!(
            "No room was found for `n` points outside each other's hard cores. Lower `n`."
        ))
    }

    /// Adds the pattern's sufficient statistics, as those of each point given the ones before it.
    pub fn add_statistics(&mut self, statistics: &mut [f64]) {
        for site in &self.sites {
            let (near, mut count) = (self.buckets.near(site, &mut self.room), 0);
            for k in 0..near.len() {
                near[count] = near[k];
                count += usize::from(near[k].id < site.id);
            }
            self.scene.interaction.add_statistics(site.mark, &near[..count], statistics);
        }
    }

    #[inline]
    fn note(&mut self, ratio: f64) {
        let (log, factor) = self.energy;
        if (1e-100..1e100).contains(&(factor * ratio)) {
            self.energy.1 *= ratio;
        } else if ratio > 0.0 && ratio.is_finite() {
            self.energy = (log + factor.ln() + ratio.ln(), 1.0);
        }
    }

    /// Adds a proposed point if its factor is above `threshold`.
    #[inline]
    fn birth(&mut self, threshold: f64, stream: &mut Stream) {
        let site = self.scene.propose(self.born, stream);
        if self.zone.holds(&self.scene.region, site.x, site.y) {
            let factor = self.factor(&site);
            if factor > threshold {
                self.born += 1;
                self.sites.push(site);
                self.buckets.insert(site);
                self.note(factor);
            }
        }
    }

    /// Removes a point at random, if its factor is under `threshold`.
    #[inline]
    fn death(&mut self, threshold: f64, stream: &mut Stream) {
        let number = self.held + stream.below(self.sites.len() - self.held);
        let factor = self.factor(&self.sites[number].clone());
        if factor < threshold {
            self.buckets.remove(&self.sites.swap_remove(number));
            self.note(1.0 / factor);
        }
    }

    /// Moves a point anywhere in proportion to the activity, or else a short way.
    fn shift(&mut self, stream: &mut Stream) {
        let first = if self.mobile { 0 } else { self.held };
        let number = first + stream.below(self.sites.len() - first);
        let (Some(&old), scene) = (self.sites.get(number), &self.scene) else { return };
        let (reach, mut chance) = (stream.between(-1.0, 1.0), stream.uniform());
        let new = if reach < 0.0 {
            scene.propose(old.id, stream)
        } else {
            let stride =
                reach * reach * scene.interaction.range().min(scene.region.frame().diagonal());
            let (x, y) = scene.wrapped(
                old.x + stride * stream.between(-1.0, 1.0),
                old.y + stride * stream.between(-1.0, 1.0),
            );
            chance *= scene.activity(old.x, old.y) / scene.activity(x, y);
            Site { x, y, ..old }
        };
        if chance.is_finite()
            && self.zone.holds(&scene.region, new.x, new.y) == (number >= self.held)
        {
            // A start with a given count may be forbidden, and a move must then not make it worse.
            let (before, after) = (self.factor(&old), self.factor(&new));
            if chance * before < after || before == 0.0 && self.penalty(&new) <= self.penalty(&old)
            {
                self.buckets.remove(&old);
                self.buckets.insert(new);
                self.sites[number] = new;
                self.note(after / before);
            }
        }
    }

    fn check(&self, control: &Control) -> Result<()> {
        let (count, scene) = (self.sites.len() as f64, &self.scene);
        // Strong attraction fills the window, at a cost per step that grows with the square of the
        // count.
        let is_runaway = count > 1000.0 + 5.0 * scene.total()
            && scene.interaction.bound() > 1.0
            && self.held == 0
            && count * PI * scene.interaction.range().powi(2) > 100.0 * scene.region.area();
        if is_runaway || count > 0.1 * MAX_POINTS {
            return Err(invalid!(
                "A simulated pattern grew past the limit on its points or their crowding. Lower `beta`, or the attraction."
            ));
        }
        control.check()
    }

    pub fn run(&mut self, steps: usize, stream: &mut Stream, control: &Control) -> Result<()> {
        const MOVES: f64 = 0.1;
        let (total, bound) = (self.scene.total(), self.scene.interaction.bound());
        let moves = if matches!(self.zone, Zone::Nowhere) { 1.0 } else { MOVES };
        for step in 0..if total > 0.0 { steps } else { 0 } {
            // What is left of one uniform number, once it has chosen the kind of step, decides it.
            let (pick, count) = (stream.uniform(), (self.sites.len() - self.held) as f64);
            let chance = (pick - MOVES) * (2.0 / (1.0 - MOVES));
            if pick < moves {
                self.shift(stream);
            } else if chance < 1.0 {
                if chance * (count + 1.0) < bound * total {
                    self.birth(chance * (count + 1.0) / total, stream);
                }
            } else if count > 0.0 {
                self.death(count / (total * (chance - 1.0)), stream);
            }
            if step % 64 == 0 {
                self.check(control)?;
            }
        }
        Ok(())
    }

    /// Runs the birth-death process for a time. Each point lives for one unit on average.
    pub fn live(
        &mut self,
        mut duration: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let bound = self.scene.interaction.bound();
        let births = bound * self.scene.total();
        loop {
            let rate = births + (self.sites.len() - self.held) as f64;
            duration -= stream.exponential() / rate;
            if duration <= 0.0 {
                return Ok(());
            }
            match stream.uniform() * rate {
                pick if pick < births => self.birth(bound * pick / births, stream),
                _ => self.death(f64::INFINITY, stream),
            }
            self.check(control)?;
        }
    }

    /// Calls `advance` for each part of a trace.
    pub fn traced(
        &mut self,
        mut advance: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<Trace> {
        let mut trace = Trace::default();
        for part in 0..Trace::LENGTH {
            advance(self, part)?;
            trace.counts.push(self.sites.len() as f64);
            trace.energies.push(self.energy.0 + self.energy.1.ln());
        }
        Ok(trace)
    }

    pub fn run_traced(
        &mut self,
        steps: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Trace> {
        self.traced(|chain, part| chain.run((steps + part) / Trace::LENGTH, stream, control))
    }

    /// Runs until the chain has settled, and returns the steps that a run should then take: 100 for
    /// each point, doubled until the trace shows no slow drift.
    pub fn settle(&mut self, stream: &mut Stream, control: &Control) -> Result<usize> {
        let mut size = 0;
        while size < self.sites.len().max(40) {
            size = self.sites.len().max(40) * 5 / 4;
            self.run(8 * size, stream, control)?;
        }
        let mut steps = 100 * self.sites.len().max(40);
        let most = (64 * steps).min(20_000_000.max(2 * steps));
        while 2 * steps <= most && !self.run_traced(steps, stream, control)?.is_settled() {
            steps *= 2;
        }
        Ok(steps)
    }
}
