//! How long a chain must run, found by comparing chains from sparse and crowded starts.

use std::f64::consts::E;

use rayon::prelude::*;

use super::super::agreement::{Agreement, RECORDS};
use super::{GibbsChain, Scene, Zone};
use crate::geometry::Buckets;
use crate::models::Monotony;
use crate::numerics::random::Stream;
use crate::{Control, Error, Result};

/// The shortest run has this many steps for each point, and is for at least this many points.
const STEPS_PER_POINT: usize = 100;
const LEAST_SIZE: usize = 40;
/// The longest is this many times longer, unless the pilots of one start would pass a budget.
const LONGEST: usize = 128;
const BUDGET: usize = 20_000_000;

pub struct RunLength {
    /// Steps after which a chain has forgotten its start: about 20 relaxation times or more.
    pub steps: usize,
    /// The typical number of points.
    pub size: usize,
    /// How the chains still differed after those steps.
    pub doubt: Option<String>,
}

impl RunLength {
    pub fn shortest(size: usize) -> usize {
        STEPS_PER_POINT * size.max(LEAST_SIZE)
    }

    /// Reports any doubt, as a warning that ends with the `consequence`.
    pub fn warn(&self, consequence: &str, control: &Control) {
        if let Some(doubt) = &self.doubt {
            let message = format!(
                "The runs had not settled: after {} steps, {doubt}. {consequence}",
                self.steps
            );
            control.warn("run length", self.steps as f64, message);
        }
    }
}

impl Scene {
    /// Whether the points repel too weakly for a chain to be slow. Repulsive pairs have no phase
    /// transition while the activity times the integral of one less the interaction is under e.
    pub fn mixes_quickly(&self) -> bool {
        self.interaction.monotony() == Monotony::Repulsive && self.influence() < E
    }
}

/// A chain with its own stream, and its log interaction less the change that it has noted.
struct Pilot {
    chain: GibbsChain,
    stream: Stream,
    offset: f64,
}

impl Pilot {
    const STATISTICS: [&str; 3] = ["count", "log interaction", "closeness of neighbours"];

    fn new(mut chain: GibbsChain, stream: Stream, control: &Control) -> Result<Self> {
        let offset = chain.log_interaction(control)? - chain.energy();
        Ok(Self { chain, stream, offset })
    }

    /// Runs for `steps`, and records the last `watched` of them.
    fn watch(&mut self, steps: usize, watched: usize, control: &Control) -> Result<Vec<[f64; 3]>> {
        let Self { chain, stream, offset } = self;
        chain.run(steps - watched, stream, control)?;
        let record = |part: usize| {
            chain.run((watched + part) / RECORDS, stream, control)?;
            let is_blind = !chain.attracts && chain.mobile && chain.held > 0;
            let closeness = if is_blind { chain.closeness(control)? } else { 0.0 };
            Ok([chain.sites.len() as f64, *offset + chain.energy(), closeness])
        };
        (0..RECORDS).map(record).collect()
    }
}

impl GibbsChain {
    /// The sum over pairs of how far they are within 1.5 ranges. Neither the count nor the
    /// interaction tells one arrangement of a given number of hard cores from another.
    fn closeness(&self, control: &Control) -> Result<f64> {
        let (reach, frame) = (1.5 * self.reach(), self.scene.region.frame());
        let mut buckets = Buckets::new(frame, reach, self.sites.len() as f64, false);
        let (mut total, mut room) = (0.0, Vec::new());
        for site in &self.sites {
            let near = buckets.near(site, &mut room).iter();
            total += near.map(|other| 1.0 - other.squared.sqrt() / reach).sum::<f64>();
            buckets.insert(*site);
            control.check()?;
        }
        Ok(total)
    }

    /// Runs until the count has stopped growing quickly.
    pub(super) fn grow(&mut self, stream: &mut Stream, control: &Control) -> Result<()> {
        let mut size = 0;
        while size < self.sites.len().max(LEAST_SIZE) {
            size = self.sites.len().max(LEAST_SIZE) * 5 / 4;
            self.run(8 * size, stream, control)?;
        }
        Ok(())
    }

    /// Whether the shortest run is certainly enough for a chain that has grown. A count that is far
    /// under the activity shows a repulsion that is stronger than the influence says.
    pub(super) fn is_fluid(&self) -> bool {
        let (scene, count) = (&self.scene, self.sites.len() as f64);
        // Given a count, the activity matters by its shape alone, and 1 is a packing of a quarter.
        let given =
            |share: f64| scene.influence() * self.held as f64 / (share * scene.total()) < 1.0;
        let free = scene.mixes_quickly()
            && 5.0 * count.max(LEAST_SIZE as f64) > scene.interaction.bound() * scene.total();
        match &self.zone {
            Zone::Nowhere => scene.interaction.monotony() == Monotony::Repulsive && given(1.0),
            Zone::Outside(window) if self.mobile => {
                free && given(window.area() / scene.region.area())
            }
            _ => free,
        }
    }

    /// `pairs` chains from this start, and then as many from crowded ones like `grown`.
    fn pilots(
        &self,
        grown: &Self,
        pairs: usize,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<Pilot>> {
        let pilot = |number: usize| {
            let mut stream = Stream::new(seed, number as u64);
            if number < pairs {
                return Pilot::new(self.clone(), stream, control);
            }
            let mut chain = grown.crowded(number, &mut stream, control)?;
            // The time that it takes to shed points that nothing holds says nothing of the mixing.
            let surplus = chain.sites.len().saturating_sub(grown.sites.len());
            chain.run(10 * surplus, &mut stream, control)?;
            Pilot::new(chain, stream, control)
        };
        (0..2 * pairs).into_par_iter().map(pilot).collect()
    }

    /// The length of a run from this chain's state. Pilots run until they meet, and a run is then
    /// twice as long. If `given` steps are to be taken anyway, they are only checked.
    pub fn run_length(
        &self,
        given: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<RunLength> {
        let mut grown = self.clone();
        if !matches!(self.zone, Zone::Nowhere) {
            grown.grow(stream, control)?;
        }
        let size = grown.sites.len();
        let shortest = RunLength::shortest(size);
        let mut length = RunLength { steps: given.unwrap_or(shortest), size, doubt: None };
        if self.scene.total() == 0.0 || grown.is_fluid() && 2 * length.steps >= shortest {
            return Ok(length);
        }
        // A small pattern is a small sample, in which a clump may be too rare to show.
        let is_noisy = self.attracts || length.steps < shortest;
        let pairs = if is_noisy { (3200 / size.max(1)).clamp(2, 8) } else { 1 };
        let mut sparse = self.clone();
        sparse.refit_buckets(size);
        let seed = stream.below(usize::MAX) as u64;
        let outcome = sparse
            .pilots(&grown, pairs, seed, control)
            .and_then(|pilots| length.refine(pilots, given, control));
        match outcome {
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            Err(_) => {
                length.doubt = Some(format!(
                    "one chain had {size} points, and another grew past the limit on their crowding"
                ));
            }
            Ok(()) => {}
        }
        Ok(length)
    }
}

impl RunLength {
    /// Doubles the pilots' time, each time comparing the second halves of their runs.
    fn refine(
        &mut self,
        mut pilots: Vec<Pilot>,
        given: Option<usize>,
        control: &Control,
    ) -> Result<()> {
        let (pairs, first) = (pilots.len() / 2, Self::shortest(self.size));
        let most = given.unwrap_or((LONGEST * first).min((BUDGET / pairs).max(2 * first)));
        let (mut done, mut time) = (0, (first / 2).min(most));
        loop {
            let watched = (time / 2).min(time - done);
            let records: Vec<_> = pilots
                .par_iter_mut()
                .map(|pilot| pilot.watch(time - done, watched, control))
                .collect::<Result<_>>()?;
            let agreements = Agreement::of_each(Pilot::STATISTICS, &records.concat());
            self.size = agreements[0].means[0] as usize;
            let is_met = agreements.iter().all(Agreement::is_met);
            if is_met || time == most {
                self.steps = given.unwrap_or(most.min(2 * time));
                // Given steps may be enough without being ample, so it takes more to doubt them.
                let fails =
                    |one: &Agreement| if given.is_some() { one.is_broken() } else { !one.is_met() };
                self.doubt = Agreement::first_that(&agreements, fails).map(|one| one.to_string());
                return Ok(());
            }
            // The last round is never a short one.
            (done, time) = (time, if 3 * time > most { most } else { 2 * time });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::attraction::tests::geyer;
    use super::*;

    fn length(scene: Scene, given: Option<usize>) -> RunLength {
        let chain = GibbsChain::new(scene, Zone::Everywhere, &[], false, 40.0);
        chain.run_length(given, &mut Stream::new(1, 0), &Control::default()).unwrap()
    }

    #[test]
    fn clumps_lengthen_a_run_and_a_short_one_is_doubted() {
        let poisson = length(geyer(10.0, 1.0, 0.03, 4.0), None);
        assert_eq!((poisson.steps, poisson.doubt), (RunLength::shortest(0), None));
        let clumped = length(geyer(10.0, 2.5, 0.03, 4.0), None);
        assert!(clumped.steps > poisson.steps && clumped.doubt.is_none());
        assert!(length(geyer(10.0, 2.5, 0.03, 4.0), Some(200)).doubt.is_some());
    }
}
