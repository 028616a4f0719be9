//! The mass of a kernel in each cell of a grid, however narrow the kernel is.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use crate::geometry::Grid;
use crate::kernels::{Kernel, Shape};
use crate::numerics::quadrature::adaptive;

/// Within this many cells of the centre the masses are exact. From there, a 2 by 2 Gauss rule and
/// then the midpoint rule are within about 0.2%, as a density changes on the scale of the distance.
const EXACT: f64 = 2.0;
const GAUSS: f64 = 16.0;

/// The mass between the origin and a corner, with the sign of its area.
fn to_corner(shape: &dyn Shape, x: f64, y: f64) -> f64 {
    let (a, b) = (x.abs(), y.abs());
    let triangle = |a: f64, b: f64| {
        let angle = b.atan2(a);
        if shape.is_flat_disc() {
            // A triangle up to where its side leaves the disc, and a sector from there.
            let inside = a.min(1.0).acos().min(angle);
            (a * a * inside.min(FRAC_PI_2).tan() + angle - inside) / TAU
        } else {
            let within = |angle: f64| (1.0 - shape.beyond(a / angle.cos())) / TAU;
            adaptive(&within, 0.0, angle, 1e-6 * (a * b).clamp(1e-8, 1.0))
        }
    };
    if a * b == 0.0 { 0.0 } else { (triangle(a, b) + triangle(b, a)).copysign(x * y) }
}

/// The masses between successive `edges` along one axis of a separable shape.
fn marginals(shape: &dyn Shape, edges: &[f64], reach: f64) -> Vec<f64> {
    let root = shape.density(0.0, 0.0).sqrt();
    let density = |x: f64| shape.density(x, 0.0) / root;
    let mass = |ends: &[f64]| {
        adaptive(&density, ends[0].clamp(-reach, reach), ends[1].clamp(-reach, reach), 1e-9)
    };
    edges.windows(2).map(mass).collect()
}

/// The cells along one axis that are within `reach` of a centre, and their edges as offsets from it.
fn span(at: f64, reach: f64, step: f64, count: usize) -> (Range<usize>, Vec<f64>) {
    let cells = ((at - reach) / step) as usize..(((at + reach) / step + 1.0) as usize).min(count);
    (cells.clone(), (cells.start..=cells.end).map(|edge| edge as f64 * step - at).collect())
}

/// Adds `weight` times the kernel's mean over each cell that is within `reach` of its centre.
pub fn add_kernel(
    kernel: &Kernel,
    (centre, weight): ((f64, f64), f64),
    reach: f64,
    grid: &Grid,
    values: &mut [f64],
) {
    let (shape, scale) = (kernel.shape.as_ref(), kernel.scale);
    let (dx, dy) = (grid.step().0 / scale, grid.step().1 / scale);
    let (weight, reach) = (weight / (dx * dy * scale * scale), reach / scale);
    let (x, y) = ((centre.0 - grid.frame.left) / scale, (centre.1 - grid.frame.bottom) / scale);
    let mut each_cell = |reach: f64, mass: &dyn Fn(usize, usize) -> f64| {
        let columns = span(x, reach, dx, grid.nx).0;
        for (j, row) in span(y, reach, dy, grid.ny).0.enumerate() {
            for (i, column) in columns.clone().enumerate() {
                values[row * grid.nx + column] += weight * mass(i, j).max(0.0);
            }
        }
    };
    let ((columns, xs), (rows, ys)) = (span(x, reach, dx, grid.nx), span(y, reach, dy, grid.ny));
    if shape.is_separable() {
        let (across, up) = (marginals(shape, &xs, reach), marginals(shape, &ys, reach));
        return each_cell(reach, &|i, j| across[i] * up[j]);
    }
    let side = dx.max(dy);
    if shape.is_flat_disc() {
        return each_cell(reach, &|i, j| {
            let distance = (xs[i] + 0.5 * dx).hypot(ys[j] + 0.5 * dy);
            let corner = |i: usize, j: usize| to_corner(shape, xs[i], ys[j]);
            if (distance - 1.0).abs() > side {
                dx * dy / PI * f64::from(distance < 1.0)
            } else {
                corner(i + 1, j + 1) - corner(i, j + 1) - corner(i + 1, j) + corner(i, j)
            }
        });
    }
    let near = reach.min(EXACT * side);
    let ((near_columns, near_xs), (near_rows, near_ys)) =
        (span(x, near, dx, grid.nx), span(y, near, dy, grid.ny));
    let corners: Vec<Vec<f64>> = near_xs
        .iter()
        .map(|&x| near_ys.iter().map(|&y| to_corner(shape, x, y)).collect())
        .collect();
    each_cell(near, &|i, j| {
        corners[i + 1][j + 1] - corners[i][j + 1] - corners[i + 1][j] + corners[i][j]
    });
    each_cell(reach, &|i, j| {
        let (x, y) = (xs[i] + 0.5 * dx, ys[j] + 0.5 * dy);
        if near_columns.contains(&(columns.start + i)) && near_rows.contains(&(rows.start + j)) {
            0.0
        } else if x.abs().max(y.abs()) < GAUSS * side {
            let (u, v) = (dx / 12f64.sqrt(), dy / 12f64.sqrt());
            let nodes = [(x - u, y - v), (x - u, y + v), (x + u, y - v), (x + u, y + v)];
            0.25 * dx * dy * nodes.iter().map(|node| shape.density(node.0, node.1)).sum::<f64>()
        } else {
            dx * dy * shape.density(x, y)
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Rectangle;
    use crate::numerics::random::Stream;

    #[test]
    fn masses_are_the_shares_of_offspring_in_each_cell() {
        let (grid, stream) =
            (Grid { frame: Rectangle::UNIT, nx: 10, ny: 8 }, &mut Stream::new(1, 0));
        let families = [
            ("gaussian", f64::NAN),
            ("gaussian", 1.2),
            ("disc", 0.0),
            ("cauchy", 0.0),
            ("vargamma", 0.0),
        ];
        for (family, truncate) in families {
            for scale in [1e-5, 0.01, 0.25] {
                let values = [("scale", scale), ("shape", -0.25), ("truncate", truncate)];
                let kernel = Kernel::new(family, &values.into_iter().collect()).unwrap();
                let centre = (0.3 + 0.4 * scale, 0.5 - 0.7 * scale);
                let (mut masses, mut counts) = (vec![0.0; 80], vec![0.0; 80]);
                add_kernel(&kernel, (centre, 1.0 / 80.0), kernel.radius(1e-7), &grid, &mut masses);
                for _ in 0..200_000 {
                    let (dx, dy) = kernel.sample(stream);
                    let (x, y) = (centre.0 + dx, centre.1 + dy);
                    if grid.frame.depth(x, y) > 0.0 {
                        counts[grid.row(y) * 10 + grid.column(x)] += 1.0;
                    }
                }
                for (mass, count) in masses.iter().zip(counts) {
                    let expected = 2e5 * mass;
                    assert!(
                        (count - expected).abs() < 5.0 * (expected + 1.0).sqrt(),
                        "{family} {scale}"
                    );
                }
            }
        }
    }
}
