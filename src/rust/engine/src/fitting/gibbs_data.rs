//! A pattern under a Gibbs model, and the draws of the sufficient statistics that its likelihood
//! needs (Møller and Waagepetersen, 2003, section 7.4).

use std::sync::Arc;

use super::Design;
use crate::geometry::{Buckets, Site, Surface, Window};
use crate::models::Interaction;
use crate::numerics::random::Stream;
use crate::simulation::{GibbsChain, RunLength, Scene, Zone};
use crate::{Control, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Boundary {
    Free,
    Periodic,
    /// The points within the range of the boundary are conditioned on.
    Border,
    /// The process goes on unseen in a region around the window.
    Missing,
}

pub struct GibbsData {
    pub sites: Vec<Site>,
    pub window: Arc<Window>,
    /// The trend's design, and the scene, cover the whole region.
    pub design: Design,
    pub scene: Scene,
    pub boundary: Boundary,
    /// Where the points are taken as random.
    pub zone: Zone,
}

impl GibbsData {
    /// `border` is how far inside the window a point must be under [`Boundary::Border`].
    pub fn new(
        sites: Vec<Site>,
        [window, region]: [Window; 2],
        design: Design,
        interaction: Arc<dyn Interaction>,
        (boundary, border): (Boundary, f64),
    ) -> Result<Self> {
        let activity =
            Surface { partition: design.partition.clone(), values: design.on_elements([]) };
        let activities = vec![activity; interaction.types()];
        let scene = Scene::new(region, boundary == Boundary::Periodic, activities, interaction)?;
        let zone =
            if boundary == Boundary::Border { Zone::Within(border) } else { Zone::Everywhere };
        Ok(Self { sites, window: Arc::new(window), design, scene, boundary, zone })
    }

    /// A site's row of the design.
    pub fn row_of(&self, site: &Site) -> usize {
        self.row_for(self.design.row_of(site.x, site.y), site.mark)
    }

    /// That of a mark, at a place where the first type has this `row`.
    #[inline]
    pub fn row_for(&self, row: usize, mark: f64) -> usize {
        row + self.scene.type_of(mark) * self.design.elements.len()
    }

    /// The data, ready to be searched for the neighbours within an interaction's range.
    pub fn buckets(&self, interaction: &dyn Interaction) -> Buckets {
        let mut buckets = self.scene.buckets_within(interaction.range(), self.sites.len() as f64);
        self.sites.iter().for_each(|&site| buckets.insert(site));
        buckets
    }

    pub fn scene_at(&self, coefficients: &[f64], interaction: Arc<dyn Interaction>) -> Scene {
        let mut scene = self.scene.with_activity(&self.design.laid(coefficients));
        scene.interaction = interaction;
        scene
    }

    /// A chain that starts from some points. If `given`, those in the window stay as they are.
    pub fn chain(&self, scene: Scene, sites: &[Site], given: bool) -> GibbsChain {
        let zone = if given { Zone::Outside(self.window.clone()) } else { self.zone.clone() };
        GibbsChain::new(scene, zone, sites, self.has_given_count(), sites.len() as f64)
    }

    /// The same data, with every pattern conditioned to have as many points.
    pub fn given_count(self) -> Self {
        Self { zone: Zone::Nowhere, ..self }
    }

    fn has_given_count(&self) -> bool {
        matches!(self.zone, Zone::Nowhere)
    }

    /// The sums of the covariates, and then the interaction's statistics.
    pub fn statistics(&self, chain: &mut GibbsChain) -> Vec<f64> {
        let (matrix, terms) = (&self.design.matrix, self.design.matrix.width());
        let mut statistics = vec![0.0; terms + chain.scene.interaction.canonical().len()];
        for row in chain.sites.iter().map(|site| self.row_of(site)) {
            (0..terms).for_each(|k| statistics[k] += matrix.at(row, k));
        }
        chain.add_statistics(&mut statistics[terms..]);
        statistics
    }

    /// The length of a run under a scene, from a start with only the points that are conditioned on.
    pub fn run_length(
        &self,
        scene: &Scene,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<RunLength> {
        let is_held = |site: &Site| !self.zone.holds(&scene.region, site.x, site.y);
        let held: Vec<Site> = self.sites.iter().copied().filter(is_held).collect();
        GibbsChain::new(
            scene.clone(),
            self.zone.clone(),
            &held,
            self.has_given_count(),
            self.sites.len() as f64,
        )
        .run_length(None, stream, control)
    }

    /// The steps before the first draw, and between draws. Those are 200 and `thin` for each point,
    /// or more if the chain is slow. What correlation is left shows in the Monte Carlo error.
    pub fn spacing(
        &self,
        scene: &Scene,
        thin: usize,
        seed: u64,
        control: &Control,
    ) -> Result<(usize, usize)> {
        let length = self.run_length(scene, &mut Stream::new(seed, u64::MAX), control)?;
        length.warn(
            "The likelihood that is found from them may be wrong. `method = \"pseudolikelihood\"` needs no runs.",
            control,
        );
        let size = (self.sites.len() as f64 * self.scene.region.area() / self.window.area())
            .max(20.0) as usize;
        let burn_in = length.steps.max(200 * size);
        Ok((burn_in, thin * (burn_in / 200).min(8 * size)))
    }

    /// Draws of the statistics, end to end, from one chain with the given [`GibbsData::spacing`].
    pub fn draws(
        &self,
        scene: Scene,
        given: bool,
        (count, (burn_in, between)): (usize, (usize, usize)),
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (mut chain, mut draws) = (self.chain(scene, &self.sites, given), Vec::new());
        if given && self.boundary != Boundary::Missing {
            return Ok(self.statistics(&mut chain).repeat(count));
        }
        chain.run(burn_in, stream, control)?;
        for _ in 0..count {
            chain.run(between, stream, control).and(control.advance(1))?;
            draws.extend(self.statistics(&mut chain));
        }
        Ok(draws)
    }
}
