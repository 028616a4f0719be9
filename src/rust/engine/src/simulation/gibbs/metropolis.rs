//! The Metropolis-Hastings chain of births, deaths and moves (Geyer and Møller, 1994), and the
//! spatial birth-death process (Preston, 1977).

use std::f64::consts::PI;
use std::sync::Arc;

use super::{Scene, Trace};
use crate::geometry::{Buckets, Neighbour, Site, Window};
use crate::models::Monotony;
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
    pub(super) zone: Zone,
    /// The first `held` sites are outside the zone. If they are `mobile`, they move but stay
    /// outside.
    pub sites: Vec<Site>,
    pub(super) held: usize,
    pub(super) mobile: bool,
    /// Whether the moves for attraction are in use.
    pub(super) attracts: bool,
    pub(super) buckets: Buckets,
    /// The neighbours of the site whose factor was last found.
    pub(super) room: Vec<Neighbour>,
    born: usize,
    /// The change in the interaction since the start, as a log and a factor that is not yet in it.
    pub(super) energy: (f64, f64),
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
        let model = &scene.interaction;
        Self {
            born: sites.len(),
            attracts: model.monotony() != Monotony::Repulsive
                && model.bound() > 1.0
                && !scene.has_marks(),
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

    /// Puts the sites in cells that suit about `count` points.
    pub(super) fn refit_buckets(&mut self, count: usize) {
        self.buckets = self.scene.buckets(count as f64);
        self.sites.iter().for_each(|&site| self.buckets.insert(site));
    }

    #[inline]
    pub(super) fn is_free(&self, site: &Site) -> bool {
        self.zone.holds(&self.scene.region, site.x, site.y)
    }

    #[inline]
    pub(super) fn add(&mut self, site: Site) {
        let site = Site { id: self.born, ..site };
        self.born += 1;
        self.sites.push(site);
        self.buckets.insert(site);
    }

    /// Adds a site outside the zone, to a chain that has no others.
    pub(super) fn hold(&mut self, site: Site) {
        self.add(site);
        self.held += 1;
    }

    /// The last site takes the place of the one that is removed, and under attraction its `id` too.
    #[inline]
    pub(super) fn remove(&mut self, number: usize) -> Site {
        let site = self.sites.swap_remove(number);
        self.buckets.remove(&site);
        if self.attracts {
            self.born -= 1;
            if let Some(last) = self.sites.get_mut(number) {
                self.buckets.remove(last);
                last.id = number;
                self.buckets.insert(*last);
            }
        }
        site
    }

    #[inline]
    pub(super) fn replace(&mut self, number: usize, site: Site) {
        let old = self.sites[number];
        self.sites[number] = Site { id: old.id, ..site };
        self.buckets.remove(&old);
        self.buckets.insert(self.sites[number]);
    }

    #[inline]
    pub(super) fn factor(&mut self, site: &Site) -> f64 {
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
            let mut clashes = 0;
            for number in 0..self.sites.len() {
                clashes += usize::from(self.factor(&self.sites[number].clone()) == 0.0);
                control.check()?;
            }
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

    /// Adds a site's part of the sufficient statistics: its own, given the sites before it.
    fn add_part(&mut self, number: usize, statistics: &mut [f64]) {
        let site = &self.sites[number];
        let (near, mut count) = (self.buckets.near(site, &mut self.room), 0);
        for k in 0..near.len() {
            near[count] = near[k];
            count += usize::from(near[k].id < site.id);
        }
        self.scene.interaction.add_statistics(site.mark, &near[..count], statistics);
    }

    pub fn add_statistics(&mut self, statistics: &mut [f64]) {
        (0..self.sites.len()).for_each(|number| self.add_part(number, statistics));
    }

    pub(super) fn log_interaction(&mut self, control: &Control) -> Result<f64> {
        let canonical = self.scene.interaction.canonical();
        let mut statistics = vec![0.0; canonical.len()];
        for number in 0..self.sites.len() {
            self.add_part(number, &mut statistics);
            control.check()?;
        }
        Ok(dot(&statistics, &canonical))
    }

    /// The change in the log of the interaction that the moves have made.
    pub(super) fn energy(&self) -> f64 {
        self.energy.0 + self.energy.1.ln()
    }

    #[inline]
    pub(super) fn note(&mut self, ratio: f64) {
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
        if self.is_free(&site) {
            let factor = self.factor(&site);
            if factor > threshold {
                self.add(site);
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
            self.remove(number);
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
            let new = Site { x, y, ..old };
            chance *= scene.activity(&old) / scene.activity(&new);
            new
        };
        if chance.is_finite()
            && self.zone.holds(&scene.region, new.x, new.y) == (number >= self.held)
        {
            // A start with a given count may be forbidden, and a move must then not make it worse.
            let (before, after) = (self.factor(&old), self.factor(&new));
            if chance * before < after || before == 0.0 && self.penalty(&new) <= self.penalty(&old)
            {
                self.replace(number, new);
                self.note(after / before);
            }
        }
    }

    fn check(&self, control: &Control) -> Result<()> {
        let (count, scene) = (self.sites.len() as f64, &self.scene);
        // Strong attraction fills the window or one clump, at a cost per step that grows with the
        // square of the count.
        let is_runaway = count > 1000.0 + 5.0 * scene.total()
            && scene.interaction.bound() > 1.0
            && self.held == 0
            && (self.room.len() > 1000
                || count * PI * scene.interaction.range().powi(2) > 100.0 * scene.region.area());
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
            if self.attracts && stream.uniform() < 0.5 {
                self.attraction_step(stream);
            } else if pick < moves {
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
            trace.energies.push(self.energy());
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
}
