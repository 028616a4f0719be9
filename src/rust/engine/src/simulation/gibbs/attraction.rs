//! Metropolis-Hastings moves for points that attract. A point in a clump has so high a conditional
//! intensity that uniform births and deaths hardly ever make or break one. These moves propose
//! points next to others, and whole clumps.
//!
//! Each move first draws a radius, whatever the state, and is reversible for that radius. While they
//! are in use a site's `id` is its place in `sites`.

use std::f64::consts::PI;

use super::{GibbsChain, Zone};
use crate::geometry::Site;
use crate::numerics::random::Stream;

/// A proposed clump has two points and a geometric number more, with this ratio, up to a limit.
const GROWTH: f64 = 0.8;
const LARGEST_CLUMP: usize = 40;

/// A change that has been made on trial.
#[derive(Default)]
struct Trial {
    removed: Vec<Site>,
    added: usize,
    /// The change in the log of the interaction.
    energy: f64,
}

impl GibbsChain {
    pub(super) fn attraction_step(&mut self, stream: &mut Stream) {
        let radius = self.reach() * stream.between(0.1, 1.0);
        let (pick, adds) = (stream.uniform(), stream.uniform() < 0.5);
        if pick < 0.2 {
            let mut trial = Trial::default();
            let log_ratio = if adds {
                self.form_clump(radius, &mut trial, stream)
            } else {
                self.dissolve_clump(radius, &mut trial, stream)
            };
            self.decide(trial, log_ratio, stream);
        } else if pick < 0.4 || self.has_fixed_count() {
            self.relocate(radius, stream);
        } else if adds {
            self.birth_nearby(radius, stream);
        } else {
            self.death_nearby(radius, stream);
        }
    }

    fn has_fixed_count(&self) -> bool {
        matches!(self.zone, Zone::Nowhere)
    }

    /// The range of the interaction, unless the region is smaller.
    pub(super) fn reach(&self) -> f64 {
        self.scene.interaction.range().min(self.scene.region.frame().diagonal())
    }

    /// A uniform point in the disc about a site.
    pub(super) fn beside(&self, site: &Site, radius: f64, stream: &mut Stream) -> Site {
        let [dx, dy]: [f64; 2] = stream.sample(&rand_distr::UnitDisc);
        let (x, y) = self.scene.wrapped(site.x + radius * dx, site.y + radius * dy);
        Site { x, y, mark: site.mark, id: self.sites.len() }
    }

    /// The density, at the site whose factor was last found, of a point beside one of `others`.
    fn nearby_density(&self, radius: f64, others: usize) -> f64 {
        let close = self.room.iter().filter(|other| other.squared <= radius * radius).count();
        close as f64 / (others.max(1) as f64 * PI * radius * radius)
    }

    fn birth_nearby(&mut self, radius: f64, stream: &mut Stream) {
        let count = self.sites.len();
        let Some(parent) = self.sites.get(stream.below(count)) else { return };
        let site = self.beside(parent, radius, stream);
        let activity = self.scene.activity(&site);
        if activity > 0.0 && self.is_free(&site) {
            let factor = self.factor(&site);
            let proposal = self.nearby_density(radius, count) * (count + 1 - self.held) as f64;
            if stream.uniform() * proposal < activity * factor {
                self.add(site);
                self.note(factor);
            }
        }
    }

    fn death_nearby(&mut self, radius: f64, stream: &mut Stream) {
        let free = self.sites.len() - self.held;
        let Some(&site) = self.sites.get(self.held + stream.below(free)) else { return };
        let factor = self.factor(&site);
        let proposal = self.nearby_density(radius, self.sites.len() - 1) * free as f64;
        if stream.uniform() * self.scene.activity(&site) * factor < proposal {
            self.remove(site.id);
            self.note(1.0 / factor);
        }
    }

    /// Moves a point beside another, or with the same chance anywhere.
    fn relocate(&mut self, radius: f64, stream: &mut Stream) {
        let (first, count) = (if self.mobile { 0 } else { self.held }, self.sites.len());
        if count < 2 || first == count {
            return;
        }
        let old = self.sites[first + stream.below(count - first)];
        let new = if stream.uniform() < 0.5 {
            self.scene.propose(old.id, stream)
        } else {
            let parent = &self.sites[(old.id + 1 + stream.below(count - 1)) % count];
            Site { id: old.id, ..self.beside(parent, radius, stream) }
        };
        if self.scene.activity(&new) > 0.0 && self.is_free(&new) == (old.id >= self.held) {
            let [before, after] = [old, new].map(|site| {
                let (factor, activity) = (self.factor(&site), self.scene.activity(&site));
                let proposal =
                    1.0 / self.scene.total() + self.nearby_density(radius, count - 1) / activity;
                (factor, factor / proposal)
            });
            if stream.uniform() * before.1 < after.1 {
                self.replace(old.id, new);
                self.note(after.0 / before.0);
            }
        }
    }

    fn try_adding(&mut self, site: Site, trial: &mut Trial) -> Option<()> {
        let site = Site { id: self.sites.len(), ..site };
        let factor = self.factor(&site);
        (factor > 0.0 && (self.has_fixed_count() || self.is_free(&site))).then(|| {
            self.add(site);
            trial.added += 1;
            trial.energy += factor.ln();
        })
    }

    fn try_removing(&mut self, number: usize, trial: &mut Trial) {
        let site = self.remove(number);
        trial.energy -= self.factor(&Site { id: usize::MAX, ..site }).ln();
        trial.removed.push(site);
    }

    /// Keeps or undoes a trial. `log_ratio` is all of its log Hastings ratio but the interaction.
    fn decide(&mut self, trial: Trial, log_ratio: Option<f64>, stream: &mut Stream) {
        if trial.energy.is_finite()
            && log_ratio.is_some_and(|log| stream.accepts(log + trial.energy))
        {
            self.energy.0 += trial.energy;
        } else {
            for _ in 0..trial.added {
                self.remove(self.sites.len() - 1);
            }
            trial.removed.into_iter().for_each(|site| self.add(site));
        }
    }

    /// That part of the ratio for forming a clump of `size` that does not depend on its places, if
    /// the leader is then one of `count` points. With a fixed count its points come from the others.
    fn log_clump_ratio(&self, size: usize, count: usize, radius: f64) -> f64 {
        let (k, n, log_total) = (size as f64, count as f64, self.scene.total().ln());
        let log_chance = (1.0 - GROWTH).ln() + (k - 2.0) * GROWTH.ln();
        let gathering = if self.has_fixed_count() {
            libm::lgamma(n + 1.0) - libm::lgamma(n - k + 1.0) - k * log_total
        } else {
            0.0
        };
        log_total + (k - 1.0) * (PI * radius * radius).ln() + gathering
            - (log_chance + libm::lgamma(k) + n.ln())
    }

    /// Puts a leader where its disc is empty, and the rest of a clump uniformly in that disc.
    fn form_clump(&mut self, radius: f64, trial: &mut Trial, stream: &mut Stream) -> Option<f64> {
        let size = 2 + (stream.exponential() / -GROWTH.ln()) as usize;
        if size > LARGEST_CLUMP || self.has_fixed_count() && size > self.sites.len() {
            return None;
        }
        if self.has_fixed_count() {
            (0..size).for_each(|_| self.try_removing(stream.below(self.sites.len()), trial));
        }
        let leader = self.scene.propose(self.sites.len(), stream);
        self.try_adding(leader, trial)?;
        if self.nearby_density(radius, 1) > 0.0 {
            return None;
        }
        let mut log_activity = 0.0;
        for _ in 1..size {
            let site = self.beside(&leader, radius, stream);
            let activity = Some(self.scene.activity(&site)).filter(|&at| at > 0.0)?;
            log_activity += activity.ln();
            self.try_adding(site, trial)?;
        }
        let count = self.sites.len() - if self.has_fixed_count() { 0 } else { self.held };
        Some(log_activity + self.log_clump_ratio(size, count, radius))
    }

    /// Removes a point with all those in its disc. With a fixed count they are scattered.
    fn dissolve_clump(
        &mut self,
        radius: f64,
        trial: &mut Trial,
        stream: &mut Stream,
    ) -> Option<f64> {
        let first = if self.has_fixed_count() { 0 } else { self.held };
        let count = self.sites.len() - first;
        let leader = *self.sites.get(first + stream.below(count))?;
        let near = self.buckets.near(&leader, &mut self.room).iter();
        let mut members: Vec<usize> =
            near.filter(|other| other.squared <= radius * radius).map(|other| other.id).collect();
        if !(1..LARGEST_CLUMP).contains(&members.len()) || members.iter().any(|&id| id < first) {
            return None;
        }
        let activity = |&id: &usize| self.scene.activity(&self.sites[id]).ln();
        let log_activity: f64 = members.iter().map(activity).sum();
        members.push(leader.id);
        // A removal renumbers only the last site, so the highest go first.
        members.sort_unstable();
        members.iter().rev().for_each(|&id| self.try_removing(id, trial));
        if self.has_fixed_count() {
            for _ in 0..members.len() {
                self.try_adding(self.scene.propose(0, stream), trial)?;
            }
        }
        Some(-log_activity - self.log_clump_ratio(members.len(), count, radius))
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::super::agreement::variance;
    use super::super::Scene;
    use super::*;
    use crate::Control;
    use crate::geometry::{Rectangle, Surface, Window};
    use crate::models::Description;

    /// Geyer's process on the unit torus.
    pub fn geyer(beta: f64, gamma: f64, range: f64, saturation: f64) -> Scene {
        let parameters = [("gamma", gamma), ("range", range), ("saturation", saturation)];
        let description = Description {
            family: "geyer".into(),
            form: String::new(),
            parameters: parameters.into_iter().collect(),
        };
        let activity = Surface::constant(Rectangle::UNIT, beta);
        let interaction = description.interaction().unwrap();
        Scene::new(Window::rectangle(Rectangle::UNIT), true, vec![activity], interaction).unwrap()
    }

    /// The means of the count and the interaction, with their squared standard errors.
    fn means(mut chain: GibbsChain, stream: &mut Stream) -> [(f64, f64); 2] {
        let control = &Control::default();
        let mut batches = [vec![0.0; 50], vec![0.0; 50]];
        chain.run(20_000, stream, control).unwrap();
        for record in 0..50_000 {
            chain.run(60, stream, control).unwrap();
            batches[0][record / 1000] += chain.sites.len() as f64 / 1e3;
            batches[1][record / 1000] += chain.log_interaction(control).unwrap() / 1e3;
        }
        batches.map(|batch| (batch.iter().sum::<f64>() / 50.0, variance(&batch) / 50.0))
    }

    #[test]
    fn the_moves_keep_the_law_of_uniform_births_deaths_and_shifts() {
        let (scene, stream) = (geyer(6.0, 1.6, 0.12, 2.0), &mut Stream::new(1, 0));
        let sites: Vec<Site> = (0..8).map(|id| scene.propose(id, stream)).collect();
        for zone in [Zone::Everywhere, Zone::Nowhere, Zone::Within(0.15)] {
            let chain = GibbsChain::new(scene.clone(), zone, &sites, true, 10.0);
            let mut plain = chain.clone();
            plain.attracts = false;
            for (ours, theirs) in means(chain, stream).into_iter().zip(means(plain, stream)) {
                let error = (ours.1 + theirs.1).sqrt();
                assert!((ours.0 - theirs.0).abs() <= 4.0 * error + 1e-9, "{ours:?} {theirs:?}");
            }
        }
    }
}
