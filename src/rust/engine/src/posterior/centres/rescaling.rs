//! How the centres follow a change in the kernel's scale: each slides along the line from a point
//! that its cluster's members determine.

use super::partition::Partition;
use crate::geometry::{Points, enclosing_centre};
use crate::kernels::Kernel;
use crate::numerics::random::Stream;

impl Partition<'_> {
    /// The point of each cluster that its centre slides from. Under a flat disc that is the last
    /// place left for the centre as the radius falls.
    pub fn pivots(&self, kernel: &Kernel, stream: &mut Stream) -> Points {
        let mut places = Vec::new();
        let mut pivot = |members: &[usize]| {
            if !kernel.shape.is_flat_disc() {
                return self.centroid(members);
            }
            places.clear();
            places.extend(members.iter().map(|&k| self.data.points.at(k)));
            enclosing_centre(&mut places, stream)
        };
        self.clusters.iter().map(|cluster| pivot(&cluster.members)).collect()
    }

    /// How far a centre can go from the `pivot` towards `centre` and stay within `radius` of every
    /// member. It is zero if the pivot itself is not so near.
    fn room(&self, members: &[usize], pivot: (f64, f64), centre: (f64, f64), radius: f64) -> f64 {
        let (dx, dy) = (centre.0 - pivot.0, centre.1 - pivot.1);
        let length = (dx * dx + dy * dy).sqrt();
        let (u, v) = if length > 0.0 { (dx / length, dy / length) } else { (1.0, 0.0) };
        let exit = |&k: &usize| {
            let (x, y) = (self.data.points.x[k] - pivot.0, self.data.points.y[k] - pivot.1);
            let (along, slack) = (u * x + v * y, radius * radius - x * x - y * y);
            if slack > 0.0 { along + (slack + along * along).sqrt() } else { 0.0 }
        };
        members.iter().map(exit).fold(f64::INFINITY, f64::min)
    }

    /// The centres when the scale goes from that of `kernel` to `scale`, with the log of the
    /// Jacobian. Their offsets from the pivots grow as the scale does, or under a flat disc as
    /// their room does. `None` if a cluster has no room.
    pub fn rescaled(
        &self,
        (centres, pivots): (&Points, &Points),
        kernel: &Kernel,
        scale: f64,
    ) -> Option<(Points, f64)> {
        let (mut moved, mut jacobian) = (Points::default(), 0.0);
        for ((cluster, centre), pivot) in
            self.clusters.iter().zip(centres.iter()).zip(pivots.iter())
        {
            let room = |scale: f64| match kernel.shape.is_flat_disc() {
                true => self.room(&cluster.members, pivot, centre, scale),
                false => scale,
            };
            let ratio = Some(room(scale) / room(kernel.scale)).filter(|ratio| ratio.is_normal())?;
            moved.push((
                pivot.0 + ratio * (centre.0 - pivot.0),
                pivot.1 + ratio * (centre.1 - pivot.1),
            ));
            jacobian += 2.0 * ratio.ln();
        }
        Some((moved, jacobian))
    }
}
