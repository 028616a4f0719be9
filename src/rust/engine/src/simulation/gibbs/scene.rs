//! A Gibbs process in a region: its activity, its interaction and its boundary.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::activity::Activity;
use crate::geometry::{Buckets, Neighbour, Site, Surface, Window};
use crate::models::Interaction;
use crate::numerics::random::{Stream, accumulate};
use crate::{Result, invalid};

#[derive(Clone)]
pub struct Scene {
    pub region: Arc<Window>,
    pub periodic: bool,
    pub interaction: Arc<dyn Interaction>,
    /// That of each type, and the running sums of their totals.
    activities: Arc<[Activity]>,
    cumulative: Vec<f64>,
    /// The least mark, and the length of the range of marks, if those are not types.
    marks: Option<(f64, f64)>,
}

fn running_totals(activities: &[Activity]) -> Vec<f64> {
    let mut totals: Vec<f64> = activities.iter().map(Activity::total).collect();
    accumulate(&mut totals);
    totals
}

impl Scene {
    /// There is an activity for each of the interaction's types.
    pub fn new(
        region: Window,
        periodic: bool,
        activities: Vec<Surface>,
        interaction: Arc<dyn Interaction>,
    ) -> Result<Self> {
        let (frame, breaks) = (region.frame(), interaction.mark_breaks());
        if periodic && !region.is_rectangle() {
            return Err(invalid!(
                "`boundary = \"periodic\"` needs a rectangular window. Use another `boundary`."
            ));
        }
        if periodic && interaction.range() > 0.500_001 * frame.width().min(frame.height()) {
            return Err(invalid!(
                "`boundary = \"periodic\"` needs points to interact within half the window's shorter side, but they reach {:.4}. Use another `boundary`.",
                interaction.range()
            ));
        }
        let marks = breaks.last().map(|last| (breaks[0], last - breaks[0]));
        if activities.len() != interaction.types() {
            return Err(invalid!("The model needs a value of `beta` for each type."));
        }
        let activities: Arc<[_]> =
            activities.into_iter().map(|surface| Activity::new(&region, surface)).collect();
        let (region, cumulative) = (Arc::new(region), running_totals(&activities));
        Ok(Self { region, periodic, interaction, activities, cumulative, marks })
    }

    /// The same scene with other values on the elements of each type's activity in turn.
    pub fn with_activity(&self, values: &[f64]) -> Self {
        let mut rest = values;
        let changed = |activity: &Activity| {
            let own;
            (own, rest) = rest.split_at(activity.tiles());
            activity.with_values(own)
        };
        let activities: Arc<[_]> = self.activities.iter().map(changed).collect();
        Self { cumulative: running_totals(&activities), activities, ..self.clone() }
    }

    pub fn tiles(&self) -> usize {
        self.activities.iter().map(Activity::tiles).sum()
    }

    /// Whether points have marks of any kind.
    pub fn has_marks(&self) -> bool {
        self.marks.is_some() || self.activities.len() > 1
    }

    /// The number of the type that has a mark.
    #[inline]
    pub fn type_of(&self, mark: f64) -> usize {
        if self.activities.len() > 1 { mark as usize } else { 0 }
    }

    fn mark_span(&self) -> f64 {
        self.marks.map_or(1.0, |marks| marks.1)
    }

    /// The integral of the activity over locations and marks.
    pub fn total(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1] * self.mark_span()
    }

    /// The activity at a site, which is zero outside the region.
    #[inline]
    pub fn activity(&self, &Site { x, y, mark, .. }: &Site) -> f64 {
        let surface = &self.activities[self.type_of(mark)].surface;
        if self.region.contains(x, y) { surface.at(x, y) } else { 0.0 }
    }

    /// A location on the torus, if the boundary is periodic.
    #[inline]
    pub fn wrapped(&self, x: f64, y: f64) -> (f64, f64) {
        let frame = self.region.frame();
        if self.periodic && frame.depth(x, y) < 0.0 {
            (
                frame.left + (x - frame.left).rem_euclid(frame.width()),
                frame.bottom + (y - frame.bottom).rem_euclid(frame.height()),
            )
        } else {
            (x, y)
        }
    }

    /// A point with density proportional to the activity, whose total must be positive.
    #[inline]
    pub fn propose(&self, id: usize, stream: &mut Stream) -> Site {
        let number = if self.activities.len() > 1 { stream.pick(&self.cumulative) } else { 0 };
        let mark =
            self.marks.map_or(number as f64, |(least, span)| least + span * stream.uniform());
        let (x, y) = self.activities[number].sample(&self.region, stream);
        Site { x, y, mark, id }
    }

    /// An empty set with cells that suit about `count` points.
    pub fn buckets(&self, count: f64) -> Buckets {
        self.buckets_within(self.interaction.range(), count)
    }

    /// The same, to be searched within a `range` that may not be the scene's own.
    pub fn buckets_within(&self, range: f64, count: f64) -> Buckets {
        Buckets::new(self.region.frame(), range, count, self.periodic)
    }

    /// The most births that one point is expected to sway in its life. Under one, what happened
    /// long ago is soon forgotten.
    pub fn influence(&self) -> f64 {
        let largest = self.interaction.mark_breaks().last().copied();
        let mark = |number: usize| largest.unwrap_or(number as f64);
        let peaks: Vec<f64> = self.activities.iter().map(Activity::peak).collect();
        let of_type = |own: usize| -> f64 {
            let swayed =
                |(born, peak): (usize, &f64)| peak * self.swayed_area(mark(born), mark(own));
            peaks.iter().enumerate().map(swayed).sum()
        };
        let most = (0..peaks.len()).map(of_type).fold(0.0, f64::max);
        (most * self.mark_span()).min(self.total())
            * if self.marks.is_some() { self.interaction.bound() } else { 1.0 }
    }

    /// The integral of |h - 1|, where h is the factor that a neighbour with the `other` mark puts on
    /// a birth with this `mark`.
    fn swayed_area(&self, mark: f64, other: f64) -> f64 {
        // Each ring is a fiftieth of its radius wide, down to a thousandth of the range.
        const RINGS: i32 = 345;
        let model = &self.interaction;
        let alone = model.factor(mark, &[]);
        let ring = |k: i32| {
            let outer = model.range() * 0.98f64.powi(k);
            let (dx, width) = (0.99 * outer, 0.02 * outer);
            let other = Neighbour { dx, dy: 0.0, squared: dx * dx, mark: other, id: 0 };
            TAU * dx * width * (model.factor(mark, &[other]) / alone - 1.0).abs()
        };
        (0..RINGS).map(ring).sum()
    }
}
