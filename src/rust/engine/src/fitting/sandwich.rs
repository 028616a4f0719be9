//! What clustering adds to the variance of the trend's estimating function (Waagepetersen, 2007).

use super::Design;
use super::pair_integral::{End, Layout, PairIntegral};
use crate::geometry::Window;
use crate::models::SecondOrder;
use crate::numerics::dense::Matrix;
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
    loop {
        let excess = model.excess(integral.radii());
        let own = (0..laid.len()).map(|k| integral.integrals([end(k); 2], &excess, control));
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
        if !integral.refine(&ends, |r| model.excess(&[r])[0], control)? {
            let information = match laid.len() {
                1 => own.remove(0),
                _ => integral.integrals([end(0), end(1)], &excess, control)?,
            };
            return Ok((information, integral.error()));
        }
    }
}
