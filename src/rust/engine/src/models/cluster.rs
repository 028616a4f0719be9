//! Neyman-Scott and shot-noise G Cox processes: a sum of weighted kernels about Poisson centres.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use super::SecondOrder;
use crate::kernels::Kernel;
use crate::numerics::quadrature::{adaptive, gauss_nodes};

/// The law of the weights. Both have the same second-order properties.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weights {
    Equal,
    /// Intensity proportional to w^(-alpha - 1) exp(-tau w), for any alpha under one.
    Gamma {
        alpha: f64,
    },
}

#[derive(Clone)]
pub struct Cluster {
    /// The intensity of the centres of the Neyman-Scott process that has the same g.
    pub kappa: f64,
    pub kernel: Kernel,
    pub weights: Weights,
}

impl SecondOrder for Cluster {
    fn pair_correlation(&self, r: f64) -> f64 {
        let scale = self.kernel.scale;
        1.0 + self.kernel.shape.pair_density(r / scale) / (self.kappa * scale * scale)
    }

    fn scale(&self) -> f64 {
        self.kernel.scale
    }

    fn excess(&self, r: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = r.iter().map(|r| r / self.kernel.scale).collect();
        self.kernel.shape.pair_within(&scaled).into_iter().map(|share| share / self.kappa).collect()
    }
}

impl Cluster {
    /// The chance that a typical point has no sibling in a set where it expects `x` of them, and
    /// the integral of that chance from zero to `x`.
    fn lonely(&self, x: f64) -> (f64, f64) {
        match self.weights {
            Weights::Equal => ((-x).exp(), -(-x).exp_m1()),
            Weights::Gamma { alpha } => {
                let log = (x / (1.0 - alpha)).ln_1p();
                let growth = if alpha == 0.0 { log } else { (alpha * log).exp_m1() / alpha };
                (((alpha - 1.0) * log).exp(), (1.0 - alpha) * growth)
            }
        }
    }

    /// The integral of `f` over the centres' offsets, in units of the scale, from a disc of radius
    /// `r`.
    fn over_centres(&self, r: f64, size: f64, f: impl Fn(f64, f64) -> f64) -> f64 {
        let shape = &self.kernel.shape;
        let reach = (self.kernel.radius(1e-13) / self.kernel.scale).min(1e9);
        // Panels widen away from the origin, where the kernel peaks, and from the disc's edge.
        let steps = || (-3..40).map(|k| 2f64.powi(k));
        let mut breaks: Vec<f64> = steps()
            .flat_map(|step| [step, r - step, r + step, step - r])
            .chain([0.0, r, r + reach])
            .collect();
        breaks.retain(|&at| (0.0..=r + reach).contains(&at));
        breaks.sort_by(f64::total_cmp);
        let along = |angle: f64| {
            let ray = |d: f64| TAU * d * f(d * angle.cos(), d * angle.sin());
            breaks.windows(2).map(|ends| adaptive(&ray, ends[0], ends[1], 1e-7 * size)).sum::<f64>()
        };
        if shape.is_isotropic() {
            along(0.0)
        } else {
            gauss_nodes(0.0, FRAC_PI_4).map(|(angle, weight)| weight * along(angle)).sum::<f64>()
                / FRAC_PI_4
        }
    }

    /// Minus the log of the chance that a disc is empty, for the stationary process.
    pub fn void_exponent(&self, intensity: f64, r: f64) -> f64 {
        let (scale, siblings) = (self.kernel.scale, intensity / self.kappa);
        let radius = r / scale;
        let occupied = |x: f64, y: f64| {
            self.lonely(siblings * self.kernel.shape.disc_mass(x, y, radius).max(0.0)).1
        };
        let size = (PI * radius * radius * siblings).min(PI * (radius + 1.0).powi(2));
        self.kappa * scale * scale * self.over_centres(radius, size, occupied)
    }

    /// J(r) of the stationary process: the chance that a typical point has no sibling within r.
    pub fn j_function(&self, intensity: f64, r: f64) -> f64 {
        let (shape, radius) = (&self.kernel.shape, r / self.kernel.scale);
        let crowded = |x: f64, y: f64| match shape.density(x, y) {
            0.0 => 0.0,
            density => {
                density
                    * (1.0
                        - self
                            .lonely(intensity / self.kappa * shape.disc_mass(x, y, radius).max(0.0))
                            .0)
            }
        };
        (1.0 - self.over_centres(radius, 0.1, crowded)).max(0.0)
    }
}
