//! What clustering adds to the variance of the trend's estimating function (Waagepetersen, 2007).

use super::Design;
use super::lag_integral::LagIntegral;
use crate::geometry::{Grid, Overlay, Window};
use crate::models::SecondOrder;
use crate::numerics::dense::Matrix;
use crate::numerics::simd::dot;
use crate::{Control, Result, vectorised};

/// Cells along the longer side for double integrals over the window.
pub(super) const RESOLUTION: usize = 256;

/// The integral over pairs of locations of z(u) z(v)' rho(u) rho(v) (g(u - v) - 1). `trends` are
/// the designs and coefficients at u and at v, or one that serves both.
pub fn cluster_information(
    trends: &[(Design, Vec<f64>)],
    window: &Window,
    model: &dyn SecondOrder,
    control: &Control,
) -> Result<Matrix> {
    let grid = Grid::covering(window.frame(), RESOLUTION);

    let mut integral = LagIntegral::new(grid, f64::INFINITY);
    let excess = model.excess(integral.radii());
    let kernel = integral.kernel(&excess);
    let mut ends = Vec::new();
    for (design, coefficients) in trends {
        let (overlay, intensity) =
            (Overlay::new(window, &grid, &design.tiling), design.intensity(coefficients));
        let spectrum = |column: &[f64]| {
            let values = design.on_tiles(column.iter().zip(&intensity).map(|(z, rho)| z * rho));
            control.check().map(|()| integral.transform(&overlay.integrate(&values)))
        };
        ends.push(design.matrix.columns().map(spectrum).collect::<Result<Vec<_>>>()?);
    }
    let (spectra, mut entries) = (&ends[0], Vec::new());
    for a in &ends[ends.len() - 1] {
        let weighted: Vec<f64> = a.iter().zip(&kernel).map(|(a, weight)| a * weight).collect();
        entries.extend(spectra.iter().map(|b| vectorised!(dot(&weighted, b))));
    }
    Ok(Matrix::new(spectra.len(), entries))
}
