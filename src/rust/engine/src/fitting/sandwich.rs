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

/// The integral over pairs of locations of z(u) z(v)' rho(u) rho(v) (g(u - v) - 1).
pub fn cluster_information(
    design: &Design,
    coefficients: &[f64],
    window: &Window,
    model: &dyn SecondOrder,
    control: &Control,
) -> Result<Matrix> {
    let grid = Grid::covering(window.frame(), RESOLUTION);
    let overlay = Overlay::new(window, &grid, &design.tiling);
    let mut integral = LagIntegral::new(grid, f64::INFINITY);
    let excess = model.excess(integral.radii());
    let kernel = integral.kernel(&excess);
    let intensity = design.intensity(coefficients);
    let mut spectra = Vec::new();
    for column in design.matrix.columns() {
        let values = design.on_tiles(column.iter().zip(&intensity).map(|(z, rho)| z * rho));
        spectra.push(integral.transform(&overlay.integrate(&values)));
        control.check()?;
    }
    let mut entries = Vec::new();
    for a in &spectra {
        let weighted: Vec<f64> = a.iter().zip(&kernel).map(|(a, weight)| a * weight).collect();
        entries.extend(spectra.iter().map(|b| vectorised!(dot(&weighted, b))));
    }
    Ok(Matrix::new(spectra.len(), entries))
}
