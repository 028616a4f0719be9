//! Perfect simulation by dominated coupling from the past (Kendall and Møller, 2000).

use super::Scene;
use crate::geometry::{Buckets, Site};
use crate::models::Monotony;
use crate::numerics::random::Stream;
use crate::{Control, Result};

/// The most jumps of the dominating process that are kept, which take about 450 MB.
pub const MAX_JUMPS: usize = 20_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Member {
    Neither,
    Upper,
    Both,
}

/// The dominating process, from time zero backwards.
#[derive(Default)]
struct Past {
    /// Every point, and the factor above which it is born.
    sites: Vec<Site>,
    thresholds: Vec<f64>,
    /// Each jump's point, doubled, plus one if going forwards it is a birth.
    jumps: Vec<u32>,
    /// The points that are alive at the earliest time.
    alive: Vec<u32>,
}

impl Past {
    fn add_point(&mut self, scene: &Scene, bound: f64, stream: &mut Stream) {
        self.alive.push(self.sites.len() as u32);
        self.sites.push(scene.propose(self.sites.len(), stream));
        self.thresholds.push(bound * stream.uniform());
    }

    /// Runs the upper and lower processes forwards, and returns their pattern if they meet.
    fn couple(
        &self,
        scene: &Scene,
        upper: &mut Buckets,
        control: &Control,
    ) -> Result<Option<Vec<Site>>> {
        let (model, mut members, mut room) =
            (&scene.interaction, vec![Member::Neither; self.sites.len()], Vec::new());
        let attracts = model.monotony() == Monotony::Attractive;
        upper.clear();
        for &id in &self.alive {
            members[id as usize] = Member::Upper;
            upper.insert(self.sites[id as usize]);
            control.check()?;
        }
        for &jump in self.jumps.iter().rev() {
            let (id, site) = (jump as usize / 2, &self.sites[jump as usize / 2]);
            if jump % 2 == 0 {
                if std::mem::replace(&mut members[id], Member::Neither) != Member::Neither {
                    upper.remove(site);
                }
                continue;
            }
            let (near, mut sure) = (upper.near(site, &mut room), 0);
            for k in 0..near.len() {
                let is_sure = members[near[k].id] == Member::Both;
                near.swap(sure, k);
                sure += usize::from(is_sure);
            }
            let is_born =
                |count: usize| model.factor(site.mark, &near[..count]) > self.thresholds[id];
            let (most, least) = if attracts { (near.len(), sure) } else { (sure, near.len()) };
            if is_born(most) {
                members[id] =
                    if most == least || is_born(least) { Member::Both } else { Member::Upper };
                upper.insert(*site);
            }
            control.check()?;
        }
        let kept = self.sites.iter().zip(&members).filter(|entry| *entry.1 == Member::Both);
        Ok((!members.contains(&Member::Upper)).then(|| kept.map(|entry| *entry.0).collect()))
    }
}

impl Scene {
    /// The jumps that the first try goes back: enough for most runs if the influence is under one.
    pub fn first_jumps(&self) -> f64 {
        let rate = self.interaction.bound() * self.total();
        2.0 * rate * ((1.0 + rate).ln() + 2.0) / (1.0 - 0.75 * self.influence()).max(0.3) + 8.0
    }

    /// An exact draw, unless that needs more than `limit` jumps. The interaction must be monotone.
    pub fn perfect(
        &self,
        limit: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Option<Vec<Site>>> {
        let (bound, mut past) = (self.interaction.bound(), Past::default());
        let (rate, mut length) = (bound * self.total(), self.first_jumps() as usize);
        if rate == 0.0 || length > limit {
            return Ok((rate == 0.0).then(Vec::new));
        }
        (0..stream.count(rate)?).for_each(|_| past.add_point(self, bound, stream));
        let mut upper = self.buckets(rate);
        loop {
            while past.jumps.len() < length {
                if stream.uniform() * (rate + past.alive.len() as f64) < rate {
                    past.jumps.push(2 * past.sites.len() as u32);
                    past.add_point(self, bound, stream);
                } else {
                    past.jumps.push(2 * past.alive.swap_remove(stream.below(past.alive.len())) + 1);
                }
                control.check()?;
            }
            match past.couple(self, &mut upper, control)? {
                None if length < limit => length = limit.min(2 * length),
                outcome => return Ok(outcome),
            }
        }
    }
}
