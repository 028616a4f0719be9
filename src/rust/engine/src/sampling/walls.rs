//! Hamiltonian paths that bounce off the limits of their coordinates (Neal, 2011).

use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot};

const MAX_BOUNCES: usize = 100;

/// The lower and upper limit of each coordinate, which may be infinite.
pub struct Walls(pub Vec<[f64; 2]>);

impl Walls {
    /// Each coordinate's precision if it were uniform between its limits.
    pub fn precisions(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|[lower, upper]| 12.0 / (upper - lower).powi(2))
    }

    /// The step from `start` in so much `time`, unless it bounces without end. The mass matrix has
    /// the Cholesky factor `root`, and the momentum is in units where it is the identity.
    pub fn drift(
        &self,
        start: &[f64],
        momentum: &mut [f64],
        root: &Matrix,
        mut time: f64,
    ) -> Option<Vec<f64>> {
        let mut step = vec![0.0; start.len()];
        for _ in 0..MAX_BOUNCES {
            let velocity = root.solve_upper(momentum);
            let reached = |k: usize| {
                let wall = self.0[k][usize::from(velocity[k] > 0.0)];
                (k, ((wall - start[k] - step[k]) / velocity[k]).abs())
            };
            let hits = (0..start.len()).map(reached).filter(|hit| hit.1 < time);
            let Some((k, until)) = hits.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                add_scaled(&mut step, time, &velocity);
                return Some(step);
            };
            add_scaled(&mut step, until, &velocity);
            time -= until;
            let normal = root.solve_lower(Matrix::identity(start.len()).column(k));
            add_scaled(momentum, -2.0 * dot(momentum, &normal) / dot(&normal, &normal), &normal);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn paths_stay_inside_keep_their_energy_and_reverse() {
        let walls = Walls(vec![[0.0, 1.0], [-0.5, f64::INFINITY]]);
        let root = Matrix::new(2, vec![1.0, 0.8, 0.0, 0.5]);
        let mut stream = Stream::new(1, 0);
        for _ in 0..200 {
            let (start, first) = ([stream.uniform(), stream.uniform()], stream.normals(2));
            let mut momentum = first.clone();
            let mut end = walls.drift(&start, &mut momentum, &root, 2.0).unwrap();
            add_scaled(&mut end, 1.0, &start);
            assert!((0.0..=1.0).contains(&end[0]) && end[1] >= -0.5);
            assert!((dot(&momentum, &momentum) - dot(&first, &first)).abs() < 1e-10);
            let mut reversed = [-momentum[0], -momentum[1]];
            let back = walls.drift(&end, &mut reversed, &root, 2.0).unwrap();
            assert!((0..2).all(|k| (end[k] + back[k] - start[k]).abs() < 1e-9));
        }
    }
}
