//! The variance gamma kernel: a normal whose variance is twice a gamma of shape `order + 1`. The
//! difference of two offsets is again one, of order `2 order + 1`.

use std::f64::consts::{LN_2, PI};

use rand_distr::Gamma;

use super::Shape;
use crate::numerics::bessel::scaled_k;
use crate::numerics::random::Stream;
use crate::{Result, invalid};

pub struct VarianceGamma {
    order: f64,
    variance: Gamma<f64>,
}

impl VarianceGamma {
    pub fn new(order: f64) -> Result<Self> {
        let variance = Gamma::new(order + 1.0, 2.0)
            .map_err(|_| invalid!("`shape` must be above -1/2, not {order}."))?;
        Ok(Self { order, variance })
    }
}

impl Shape for VarianceGamma {
    fn density(&self, x: f64, y: f64) -> f64 {
        let (r, order) = (x.hypot(y).max(1e-90), self.order);
        if order > 0.1 {
            return scaled_k(order, r) / (4.0 * PI * order);
        }
        let log_factor = order * r.ln() - (order + 1.0) * LN_2 - libm::lgamma(order + 1.0);
        if r > 100.0 { 0.0 } else { log_factor.exp() * puruspe::Inu_Knu(order.abs(), r).1 / PI }
    }

    fn sample(&self, stream: &mut Stream) -> (f64, f64) {
        let spread = stream.sample(&self.variance).sqrt();
        (spread * stream.normal(), spread * stream.normal())
    }

    fn beyond(&self, r: f64) -> f64 {
        scaled_k(self.order + 1.0, r)
    }

    fn pair_density(&self, r: f64) -> f64 {
        let order = 2.0 * self.order + 1.0;
        scaled_k(order, r) / (4.0 * PI * order)
    }

    fn pair_within(&self, r: &[f64]) -> Vec<f64> {
        r.iter().map(|&r| 1.0 - scaled_k(2.0 * self.order + 2.0, r)).collect()
    }
}
