//! The clusters of the points, and the moves of one point or one centre.

use crate::geometry::{Grid, Points, Rectangle, SortedPoints};
use crate::kernels::{Kernel, Masses};
use crate::models::WeightLaw;
use crate::numerics::random::{Stream, accumulate};
use crate::numerics::simd::{ln, max, sum};
use crate::{Control, Result, vectorised};

pub const NONE: usize = usize::MAX;

/// What the parameters give the moves of the clusters.
#[derive(Clone)]
pub struct Given {
    pub kernel: Kernel,
    pub law: WeightLaw,
    /// The trend's masses, and the factor that its level puts on them.
    pub masses: Masses,
    pub factor: f64,
    /// The standard deviation of a normal kernel with the same median distance.
    pub spread: f64,
    /// Most moves look no further than this from a centre or a point.
    pub reach: f64,
}

impl Given {
    pub fn mass(&self, centre: (f64, f64)) -> f64 {
        self.factor * self.masses.at(centre)
    }

    /// The expected number of clusters.
    pub fn occupied(&self) -> f64 {
        self.masses
            .integrate(self.factor, |masses, areas| self.law.occupied(masses, areas, self.factor))
    }
}

#[derive(Debug, Clone)]
pub struct Cluster {
    pub centre: (f64, f64),
    pub mass: f64,
    pub members: Vec<usize>,
}

/// Offsets from a centre, and the kernel's density at them.
#[derive(Default)]
pub struct Offsets {
    pub offsets: Points,
    pub densities: Vec<f64>,
}

impl Offsets {
    pub fn weigh(&mut self, kernel: &Kernel) -> &mut [f64] {
        self.densities.resize(self.offsets.len(), 0.0);
        kernel.densities(&self.offsets, &mut self.densities);
        &mut self.densities
    }

    /// The log density of all the offsets.
    pub fn log_density(
        &mut self,
        kernel: &Kernel,
        offsets: impl Iterator<Item = (f64, f64)>,
    ) -> f64 {
        self.offsets.clear();
        self.offsets.extend(offsets);
        let densities = self.weigh(kernel);
        vectorised!({
            for density in densities.iter_mut() {
                let log = ln(max(*density, 1e-300));
                *density = if *density > 0.0 { log } else { f64::NEG_INFINITY };
            }
            sum(densities)
        })
    }
}

pub struct Partition<'a> {
    pub data: &'a SortedPoints,
    pub clusters: Vec<Cluster>,
    pub owners: Vec<usize>,
    pub scratch: Offsets,
}

impl<'a> Partition<'a> {
    /// No point has a cluster until [`Partition::reallocate`] gives it one.
    pub fn new(data: &'a SortedPoints) -> Self {
        Self {
            data,
            clusters: Vec::new(),
            owners: vec![NONE; data.points.len()],
            scratch: Offsets::default(),
        }
    }

    /// Lists each cluster's members from the owners, and drops the clusters that have none.
    pub fn regroup(&mut self) {
        self.clusters.iter_mut().for_each(|cluster| cluster.members.clear());
        self.owners
            .iter()
            .enumerate()
            .for_each(|(point, &owner)| self.clusters[owner].members.push(point));
        self.clusters.retain(|cluster| !cluster.members.is_empty());
        (0..self.clusters.len()).for_each(|number| self.claim(number));
    }

    pub fn claim(&mut self, number: usize) {
        self.clusters[number].members.iter().for_each(|&point| self.owners[point] = number);
    }

    /// One cluster's factor in the density of the state.
    pub fn log_factor(
        scratch: &mut Offsets,
        points: &Points,
        cluster: &Cluster,
        given: &Given,
    ) -> f64 {
        let (x, y) = cluster.centre;
        let offsets = cluster.members.iter().map(|&k| (points.x[k] - x, points.y[k] - y));
        scratch.log_density(&given.kernel, offsets)
            + given.law.log_cluster(cluster.members.len(), cluster.mass)
    }

    /// Draws each point's cluster in turn, among those within reach and a new one (Neal, 2000,
    /// algorithm 8). A point that is out of its centre's reach stays, but a few points at random
    /// have no limit.
    pub fn reallocate(
        &mut self,
        given: &Given,
        frame: Rectangle,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let points = &self.data.points;
        let grid = Grid::with_side(
            frame,
            given.reach.max((frame.area() / (1.0 + points.len() as f64)).sqrt()),
        );
        let mut cells = vec![Vec::new(); grid.size()];
        let cell = |(x, y): (f64, f64)| grid.row(y) * grid.nx + grid.column(x);
        self.clusters
            .iter()
            .enumerate()
            .for_each(|(k, cluster)| cells[cell(cluster.centre)].push((k, cluster.centre)));
        let (mut sizes, mut near): (Vec<usize>, Vec<usize>) =
            (self.clusters.iter().map(|cluster| cluster.members.len()).collect(), Vec::new());
        for (point, (x, y)) in points.iter().enumerate() {
            let unlimited = stream.uniform() * points.len() as f64 <= 4.0;
            let (reach, owner) =
                (if unlimited { f64::INFINITY } else { given.reach }, self.owners[point]);
            let within = |centre: (f64, f64)| {
                (x - centre.0).powi(2) + (y - centre.1).powi(2) <= reach * reach
            };
            if owner != NONE {
                if sizes[owner] > 1 && !within(self.clusters[owner].centre) {
                    continue;
                }
                sizes[owner] -= 1;
            }
            let is_alone = owner != NONE && sizes[owner] == 0;
            let (centre, mass) = if is_alone {
                (self.clusters[owner].centre, self.clusters[owner].mass)
            } else {
                let (dx, dy) = given.kernel.sample(stream);
                ((x - dx, y - dy), given.mass((x - dx, y - dy)))
            };
            near.clear();
            self.scratch.offsets.clear();
            for row in grid.row(y - reach)..=grid.row(y + reach) {
                for &(k, at) in cells[row * grid.nx..]
                    [grid.column(x - reach)..=grid.column(x + reach)]
                    .iter()
                    .flatten()
                {
                    if within(at) && sizes[k] > 0 {
                        near.push(k);
                        self.scratch.offsets.push((x - at.0, y - at.1));
                    }
                }
            }
            self.scratch.weigh(&given.kernel);
            let chances = &mut self.scratch.densities;
            chances.iter_mut().zip(&near).for_each(|(chance, &k)| {
                *chance *= given.law.mean(sizes[k], self.clusters[k].mass)
            });
            chances.push(given.law.log_cluster(1, mass).exp());
            accumulate(chances);
            let chosen = near.get(stream.pick(chances)).copied().or(is_alone.then_some(owner));
            self.owners[point] = chosen.unwrap_or(sizes.len());
            if chosen.is_none() {
                cells[cell(centre)].push((sizes.len(), centre));
                self.clusters.push(Cluster { centre, mass, members: Vec::new() });
                sizes.push(0);
            }
            sizes[self.owners[point]] += 1;
            control.check()?;
        }
        self.regroup();
        Ok(())
    }

    /// A random walk step for each centre. Returns the share that were accepted.
    pub fn move_centres(&mut self, given: &Given, stream: &mut Stream) -> f64 {
        let mut accepted = 0.0;
        for cluster in &mut self.clusters {
            // Under a kernel with an edge a centre has far less room, so the steps vary in length.
            let room = (cluster.members.len() as f64).powf(-stream.between(0.4, 0.9));
            let (step, before) = (1.7 * given.spread * room, (cluster.centre, cluster.mass));
            let level = Self::log_factor(&mut self.scratch, &self.data.points, cluster, given);
            cluster.centre =
                (before.0.0 + step * stream.normal(), before.0.1 + step * stream.normal());
            cluster.mass = given.mass(cluster.centre);
            if stream.accepts(
                Self::log_factor(&mut self.scratch, &self.data.points, cluster, given) - level,
            ) {
                accepted += 1.0;
            } else {
                (cluster.centre, cluster.mass) = before;
            }
        }
        if self.clusters.is_empty() { 1.0 } else { accepted / self.clusters.len() as f64 }
    }

    /// The mean of some points.
    pub fn centroid(&self, members: &[usize]) -> (f64, f64) {
        let mean =
            |values: &[f64]| members.iter().map(|&k| values[k]).sum::<f64>() / members.len() as f64;
        (mean(&self.data.points.x), mean(&self.data.points.y))
    }
}
