//! What clustering adds to the variance of the trend's estimating function (Waagepetersen, 2007).

use std::f64::consts::PI;

use super::Design;
use super::pair_integral::{End, Layout, PairIntegral};
use crate::geometry::Window;
use crate::models::SecondOrder;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::dot;
use crate::{Control, Result};

/// The integral over pairs of locations of z(u) z(v)' rho(u) rho(v) (g(u - v) - 1), and its relative
/// error. `trends` are the designs and coefficients at u and at v, or one that serves both.
pub fn cluster_information(
    trends: &[(Design, Vec<f64>)],
    window: &Window,
    model: &dyn SecondOrder,
    control: &Control,
) -> Result<(Matrix, f64)> {
    let lay = |(design, coefficients): &(Design, Vec<f64>)| {
        let intensity = design.intensity(coefficients);
        let surfaces: Vec<Vec<f64>> =
            design.matrix.columns().map(|column| design.times(&intensity, column)).collect();
        let poisson = design.matrix.weighted_gram(&design.masses(coefficients));
        (Layout::new(window, &design.partition), surfaces, poisson)
    };
    let laid: Vec<_> = trends.iter().map(lay).collect();
    let end = |k: usize| End::Surfaces(&laid[k].0, &laid[k].1);
    let mut integral = PairIntegral::new(window, f64::INFINITY);
    // The part of g - 1 that reaches across the window is integrated exactly. It may be large and
    // yet cancel, as it does for every slope of a mixed Poisson process.
    let diagonal = window.frame().diagonal();
    let outer = model.excess(&[0.99 * diagonal, diagonal]);
    let level = (outer[1] - outer[0]) / (PI * diagonal * diagonal * (1.0 - 0.99 * 0.99));
    let rest = |radii: &[f64]| -> Vec<f64> {
        model.excess(radii).iter().zip(radii).map(|(all, r)| all - level * PI * r * r).collect()
    };
    let totals = |k: usize| -> Vec<f64> {
        let (design, coefficients) = &trends[k];
        let masses = design.masses(coefficients);
        design.matrix.columns().map(|column| dot(column, &masses)).collect()
    };
    loop {
        let excess = rest(integral.radii());
        let between = |integral: &PairIntegral, from: usize, to: usize| -> Result<Matrix> {
            let varying = integral.integrals([end(from), end(to)], &excess, control)?;
            let (first, second) = (totals(from), totals(to));
            let mut entries = Vec::new();
            for (column, total) in varying.columns().zip(second) {
                entries.extend(column.iter().zip(&first).map(|(part, a)| part + level * a * total));
            }
            Ok(Matrix::new(first.len(), entries))
        };
        let own = (0..laid.len()).map(|k| between(&integral, k, k));
        let mut own = own.collect::<Result<Vec<_>>>()?;
        // Errors are measured against the whole variance of each term of the score.
        let variances = |(k, own): (usize, &Matrix)| -> Vec<f64> {
            (0..own.rows())
                .map(|term| own.at(term, term).abs() + laid[k].2.at(term, term))
                .collect()
        };
        let sizes: Vec<_> = own.iter().enumerate().map(variances).collect();
        let ends: Vec<_> = laid
            .iter()
            .zip(&sizes)
            .map(|(laid, sizes)| (&laid.0, &laid.1[..], &sizes[..]))
            .collect();
        if !integral.refine(&ends, |r| rest(&[r])[0], control)? {
            let information =
                if laid.len() == 1 { own.remove(0) } else { between(&integral, 0, 1)? };
            return Ok((information, integral.error()));
        }
    }
}
