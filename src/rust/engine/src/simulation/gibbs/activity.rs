//! The activity of one type of point in a region, and locations drawn in proportion to it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::geometry::{Surface, Trapezoid, Window};
use crate::numerics::random::{Stream, accumulate};

/// For the elements that the region fills too little of to sample by rejection: its parts in each,
/// and the running sums of their areas.
type Slivers = HashMap<usize, (Vec<Trapezoid>, Vec<f64>)>;

pub(super) struct Activity {
    pub surface: Surface,
    /// The region's area in each element, and the running sums of the activity over them.
    areas: Arc<Vec<f64>>,
    cumulative: Vec<f64>,
    slivers: Arc<Slivers>,
}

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

fn running_masses(values: &[f64], areas: &[f64]) -> Vec<f64> {
    let mut masses: Vec<f64> = values.iter().zip(areas).map(|(value, area)| value * area).collect();
    accumulate(&mut masses);
    masses
}

impl Activity {
    pub fn new(region: &Window, surface: Surface) -> Self {
        let areas = surface.partition.areas(region);
        Self {
            cumulative: running_masses(&surface.values, &areas),
            slivers: Arc::new(slivers(region, &surface, &areas)),
            areas: Arc::new(areas),
            surface,
        }
    }

    /// The same elements with other values.
    pub fn with_values(&self, values: &[f64]) -> Self {
        Self {
            surface: Surface { partition: self.surface.partition.clone(), values: values.to_vec() },
            cumulative: running_masses(values, &self.areas),
            areas: self.areas.clone(),
            slivers: self.slivers.clone(),
        }
    }

    pub fn tiles(&self) -> usize {
        self.areas.len()
    }

    /// Its integral over the region.
    pub fn total(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1]
    }

    pub fn peak(&self) -> f64 {
        self.surface.values.iter().copied().fold(0.0, f64::max)
    }

    /// A location in the region. The total must be positive.
    #[inline]
    pub fn sample(&self, region: &Window, stream: &mut Stream) -> (f64, f64) {
        if self.cumulative.len() == 1 && region.is_rectangle() {
            return region.frame().sample(stream);
        }
        let number = stream.pick(&self.cumulative);
        if let Some((parts, cumulative)) = self.slivers.get(&number) {
            return parts[stream.pick(cumulative)].sample(stream);
        }
        let shape = self.surface.partition.element(number).shape;
        loop {
            let (x, y) = shape.sample(stream);
            if self.areas[number] == shape.area() || region.contains(x, y) {
                return (x, y);
            }
        }
    }
}
