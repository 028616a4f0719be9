//! Crowded patterns to start a chain from. They lie on the other side of the model's typical
//! patterns from an empty or a uniform one: in clumps if points attract, and packed if they repel.

use std::f64::consts::PI;

use super::{GibbsChain, Zone};
use crate::geometry::{Neighbour, Site};
use crate::numerics::random::Stream;
use crate::{Control, Result};

/// The points in a clump. The first is large, in case only a large one can last.
const CLUMP: usize = 16;
const FIRST_CLUMP: usize = 256;
/// The most points within range of a location, on average, that a start is given.
const NEIGHBOURS: f64 = 30.0;

impl GibbsChain {
    /// A crowded start with about as many points as this chain, or several times more. Even and odd
    /// `kind`s differ, for points that attract.
    pub(super) fn crowded(
        &self,
        kind: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Self> {
        let mut chain = self.clone();
        if self.attracts {
            if self.mobile {
                chain.gather([CLUMP, FIRST_CLUMP][kind % 2], stream, control)?;
            }
            if !matches!(self.zone, Zone::Nowhere) {
                chain.add_clumps(kind, stream, control)?;
            }
        } else if matches!(self.zone, Zone::Nowhere) {
            chain.arrange(stream, control)?;
        } else {
            chain.pack(stream, control)?;
        }
        Ok(chain)
    }

    fn can_hold(&mut self, site: &Site, least_factor: f64) -> bool {
        self.scene.activity(site) > 0.0 && self.factor(site) >= least_factor
    }

    /// A place that the interaction favours beside one of the sites `from..to`.
    fn place_beside(&mut self, from: usize, to: usize, stream: &mut Stream) -> Option<Site> {
        (0..20).find_map(|attempt| {
            let parent = self.sites[from + stream.below(to - from)];
            let site = self.beside(&parent, self.reach() * f64::from(attempt + 3) / 22.0, stream);
            self.can_hold(&site, 1.0).then_some(site)
        })
    }

    /// Moves the points of a given count into clumps.
    fn gather(&mut self, size: usize, stream: &mut Stream, control: &Control) -> Result<()> {
        for number in (0..self.held).filter(|number| number % size > 0) {
            let site = self.place_beside(number - number % size, number, stream);
            if let Some(site) = site.filter(|site| !self.is_free(site)) {
                self.replace(number, site);
            }
            control.check()?;
        }
        Ok(())
    }

    /// Adds clumps, and for an odd `kind` first fills the region as the densest phase would.
    fn add_clumps(&mut self, kind: usize, stream: &mut Stream, control: &Control) -> Result<()> {
        let size = self.sites.len().max(40);
        let room = (NEIGHBOURS * self.scene.region.area() / (PI * self.reach().powi(2))) as usize;
        let densest = (self.scene.interaction.bound() * self.scene.total()) as usize;
        let filling = if kind % 2 == 1 { densest.min(room).min(size + 20_000) } else { 0 };
        let clumped = (4 * size).min(room).min(size + 20_000);
        self.refit_buckets(filling.max(size) + clumped);
        for _ in self.sites.len()..filling {
            let site = self.scene.propose(self.sites.len(), stream);
            if self.is_free(&site) && self.can_hold(&site, 1.0) {
                self.add(site);
            }
            control.check()?;
        }
        for clump in 0..1 + clumped / CLUMP {
            let first = self.sites.len();
            let leader = self.scene.propose(first, stream);
            if self.is_free(&leader) && self.can_hold(&leader, 1.0) {
                self.add(leader);
                for _ in 1..if clump == 0 { FIRST_CLUMP } else { CLUMP } {
                    let site = self.place_beside(first, self.sites.len(), stream);
                    if let Some(site) = site.filter(|site| self.is_free(site)) {
                        self.add(site);
                    }
                }
            }
            control.check()?;
        }
        Ok(())
    }

    /// The distance within which a neighbour cuts the conditional intensity tenfold, if there is one.
    fn core(&self) -> Option<f64> {
        let model = &self.scene.interaction;
        let (mut inside, mut outside) = (0.0, model.range());
        for _ in 0..40 {
            let dx = 0.5 * (inside + outside);
            let other = Neighbour { dx, squared: dx * dx, ..Neighbour::default() };
            if model.factor(0.0, &[other]) < 0.1 { inside = dx } else { outside = dx }
        }
        (inside > 0.0 && !self.scene.has_marks()).then_some(outside * (1.0 + 1e-6))
    }

    /// The nodes of a hexagonal lattice where there is activity, unless the frame holds far more
    /// nodes than the chain has points.
    fn lattice(&self, spacing: f64, control: &Control) -> Result<Option<Vec<Site>>> {
        let (frame, rise) = (self.scene.region.frame(), 0.75f64.sqrt() * spacing);
        let (columns, rows) = ((frame.width() / spacing).ceil(), (frame.height() / rise).ceil());
        if columns * rows > 50.0 * self.sites.len() as f64 + 1e4 {
            return Ok(None);
        }
        let mut nodes = Vec::new();
        for row in 0..rows as usize {
            let y = frame.bottom + (row as f64 + 0.01) * rise;
            let start = frame.left + (0.5 * (row % 2) as f64 + 0.01) * spacing;
            let places = (0..columns as usize).map(|column| start + column as f64 * spacing);
            let sites = places.map(|x| Site { x, y, mark: 0.0, id: usize::MAX });
            nodes.extend(sites.filter(|site| self.scene.activity(site) > 0.0));
            control.check()?;
        }
        Ok(Some(nodes))
    }

    /// Replaces the free points by the closest packing, or else doubles them.
    fn pack(&mut self, stream: &mut Stream, control: &Control) -> Result<()> {
        let spacing = self.core().unwrap_or_default();
        let candidates = match self.lattice(spacing, control)? {
            Some(mut nodes) => {
                while self.sites.len() > self.held {
                    self.remove(self.sites.len() - 1);
                }
                let expected = |node: &Site| self.scene.activity(node) * spacing * spacing;
                nodes.retain(|node| stream.uniform() < 2.0 * expected(node));
                nodes
            }
            None => self.sites.iter().map(|_| self.scene.propose(usize::MAX, stream)).collect(),
        };
        for site in candidates {
            if self.is_free(&site) && self.can_hold(&site, f64::MIN_POSITIVE) {
                self.add(site);
            }
            control.check()?;
        }
        Ok(())
    }

    /// Puts the points of a given count on the widest lattice that holds them, if one is allowed.
    fn arrange(&mut self, stream: &mut Stream, control: &Control) -> Result<()> {
        let count = self.sites.len();
        let mut spacing = (1.5 * self.scene.region.area() / count.max(1) as f64).sqrt();
        while let Some(mut nodes) = self.lattice(spacing, control)? {
            if nodes.len() >= count {
                let mut chain =
                    Self::new(self.scene.clone(), Zone::Nowhere, &[], true, count as f64);
                while chain.sites.len() < count && !nodes.is_empty() {
                    let node = nodes.swap_remove(stream.below(nodes.len()));
                    let site = Site { mark: self.sites[chain.sites.len()].mark, ..node };
                    if chain.can_hold(&site, f64::MIN_POSITIVE) {
                        chain.hold(site);
                    }
                    control.check()?;
                }
                if chain.sites.len() == count {
                    *self = chain;
                }
                break;
            }
            spacing *= 0.98;
        }
        Ok(())
    }
}
