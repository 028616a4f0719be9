//! A Gibbs process in a region: its activity, its interaction and its boundary.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use crate::geometry::{Buckets, Neighbour, Site, Surface, Trapezoid, Window};
use crate::models::Interaction;
use crate::numerics::random::{Stream, accumulate};
use crate::{Result, invalid};

#[derive(Clone)]
pub struct Scene {
    pub region: Arc<Window>,
    pub periodic: bool,
    pub interaction: Arc<dyn Interaction>,
    activity: Arc<Surface>,
    /// The region's area in each element, and the running sums of the activity over them.
    areas: Arc<Vec<f64>>,
    cumulative: Arc<Vec<f64>>,
    slivers: Arc<Slivers>,
    /// The least mark, and the length of the range of marks.
    marks: Option<(f64, f64)>,
}

/// For the elements that the region fills too little of to sample by rejection: its parts in each,
/// and the running sums of their areas.
type Slivers = HashMap<usize, (Vec<Trapezoid>, Vec<f64>)>;

fn slivers(region: &Window, activity: &Surface, areas: &[f64]) -> Slivers {
    if region.area() > 0.05 * region.frame().area() {
        return Slivers::new();
    }
    let cut = |(number, &area): (usize, &f64)| {
        let shape = activity.partition.element(number).shape;
        let is_sliver = area > 0.0 && area < 0.05 * shape.area();
        let parts = is_sliver.then(|| region.parts_within(&shape, region.frame()))?;
        let mut cumulative: Vec<f64> = parts.iter().map(Trapezoid::area).collect();
        accumulate(&mut cumulative);
        (!parts.is_empty()).then_some((number, (parts, cumulative)))
    };
    areas.iter().enumerate().filter_map(cut).collect()
}

impl Scene {
    pub fn new(
        region: Window,
        periodic: bool,
        activity: Surface,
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
        let (areas, values) =
            (Arc::new(activity.partition.areas(&region)), activity.values.clone());
        let slivers = Arc::new(slivers(&region, &activity, &areas));
        let (region, activity, cumulative) = (Arc::new(region), Arc::new(activity), Arc::default());
        Ok(Self { region, periodic, interaction, activity, areas, cumulative, slivers, marks }
            .with_activity(values))
    }

    /// The same scene with other values on the activity's elements.
    pub fn with_activity(&self, values: Vec<f64>) -> Self {
        let mut cumulative: Vec<f64> =
            values.iter().zip(self.areas.iter()).map(|(value, area)| value * area).collect();
        accumulate(&mut cumulative);
        let activity = Arc::new(Surface { partition: self.activity.partition.clone(), values });
        Self { activity, cumulative: Arc::new(cumulative), ..self.clone() }
    }

    pub fn tiles(&self) -> usize {
        self.areas.len()
    }

    fn mark_span(&self) -> f64 {
        self.marks.map_or(1.0, |marks| marks.1)
    }

    /// The integral of the activity over locations and marks.
    pub fn total(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1] * self.mark_span()
    }

    /// The activity at a location, which is zero outside the region.
    #[inline]
    pub fn activity(&self, x: f64, y: f64) -> f64 {
        if self.region.contains(x, y) { self.activity.at(x, y) } else { 0.0 }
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
        let mark = self.marks.map_or(0.0, |(least, span)| least + span * stream.uniform());
        if self.cumulative.len() == 1 && self.region.is_rectangle() {
            let (x, y) = self.region.frame().sample(stream);
            return Site { x, y, mark, id };
        }
        let number = stream.pick(&self.cumulative);
        if let Some((parts, cumulative)) = self.slivers.get(&number) {
            let (x, y) = parts[stream.pick(cumulative)].sample(stream);
            return Site { x, y, mark, id };
        }
        let shape = self.activity.partition.element(number).shape;
        loop {
            let (x, y) = shape.sample(stream);
            if self.areas[number] == shape.area() || self.region.contains(x, y) {
                return Site { x, y, mark, id };
            }
        }
    }

    /// An empty set with cells that suit about `count` points.
    pub fn buckets(&self, count: f64) -> Buckets {
        Buckets::new(self.region.frame(), self.interaction.range(), count, self.periodic)
    }

    /// The most births that one point is expected to sway in its life. Under one, what happened
    /// long ago is soon forgotten.
    pub fn influence(&self) -> f64 {
        // Each ring is a fiftieth of its radius wide, down to a thousandth of the range.
        const RINGS: i32 = 345;
        let model = &self.interaction;
        let mark = model.mark_breaks().last().copied().unwrap_or_default();
        let alone = model.factor(mark, &[]);
        let ring = |k: i32| {
            let outer = model.range() * 0.98f64.powi(k);
            let (dx, width) = (0.99 * outer, 0.02 * outer);
            let other = Neighbour { dx, dy: 0.0, squared: dx * dx, mark, id: 0 };
            TAU * dx * width * (model.factor(mark, &[other]) / alone - 1.0).abs()
        };
        let peak = self.activity.values.iter().copied().fold(0.0, f64::max);
        let area = (0..RINGS).map(ring).sum::<f64>();
        (peak * self.mark_span() * area).min(self.total())
            * if self.marks.is_some() { model.bound() } else { 1.0 }
    }
}
