//! Densities of an offspring's offset from its centre. To add one, write its [`Shape`] and list it
//! in [`Kernel::new`].

mod cauchy;
mod coverage;
mod disc;
mod gaussian;
mod lattice;
mod truncated;
mod variance_gamma;

pub use coverage::{Coverage, Ladder, Masses};

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::geometry::Points;
use crate::numerics::quadrature::{adaptive, from_zero};
use crate::numerics::random::Stream;
use crate::{Parameters, Result, invalid};

/// A kernel of unit scale. Its density must not rise along any ray or axis from the origin.
pub trait Shape: Send + Sync {
    fn density(&self, x: f64, y: f64) -> f64;

    /// The densities at many places, for a kernel of the given centre and scale.
    fn densities(&self, places: &Points, (u, v): (f64, f64), scale: f64, densities: &mut [f64]) {
        let (inverse, places) = (1.0 / scale, places.x.iter().zip(&places.y));
        crate::vectorised!(for (density, (x, y)) in densities.iter_mut().zip(places) {
            *density = self.density((x - u) * inverse, (y - v) * inverse) * (inverse * inverse);
        });
    }

    /// The log density of all the offsets, for a kernel of the given scale.
    fn log_density(&self, offsets: &Points, scale: f64) -> f64 {
        let logs = offsets.iter().map(|(x, y)| self.density(x / scale, y / scale).ln());
        logs.sum::<f64>() - 2.0 * scale.ln() * offsets.len() as f64
    }

    /// In a family with a shape parameter, a member's variance over that of some other.
    fn dispersion(&self) -> f64 {
        1.0
    }

    /// The member of such a family that has this [`Shape::dispersion`].
    fn with_dispersion(&self, _: f64) -> Option<Arc<dyn Shape>> {
        None
    }

    fn sample(&self, stream: &mut Stream) -> (f64, f64);

    /// Many offsets, as x and y in turn.
    fn fill(&self, offsets: &mut [f64], stream: &mut Stream) {
        offsets.chunks_exact_mut(2).for_each(|offset| (offset[0], offset[1]) = self.sample(stream));
    }

    /// The mass further than `r` from the origin, or for a shape that is not isotropic a bound on
    /// it.
    fn beyond(&self, r: f64) -> f64;

    /// The density of the difference of two offsets, averaged over the circle of radius `r`.
    fn pair_density(&self, r: f64) -> f64;

    /// The chance that two offsets are within each of the increasing distances of each other.
    fn pair_within(&self, r: &[f64]) -> Vec<f64> {
        from_zero(&|s| TAU * s * self.pair_density(s), r, 1.0)
    }

    /// A radius that holds nearly all the mass, if [`Shape::sample_beyond`] is quick for it.
    fn core(&self) -> Option<f64> {
        None
    }

    /// An offset given that it is further than `r` from the origin.
    fn sample_beyond(&self, r: f64, stream: &mut Stream) -> (f64, f64) {
        std::iter::repeat_with(|| self.sample(stream))
            .find(|(x, y)| x * x + y * y > r * r)
            .unwrap_or_default()
    }

    /// Shapes that are not must still have the symmetry of a square.
    fn is_isotropic(&self) -> bool {
        true
    }

    /// Whether the density is a function of x times the same function of y.
    fn is_separable(&self) -> bool {
        false
    }

    /// Whether the density is constant on the unit disc and zero beyond it.
    fn is_flat_disc(&self) -> bool {
        false
    }

    /// The mass in the disc of radius `r` about `(x, y)`, as an integral round its circle.
    fn disc_mass(&self, x: f64, y: f64, r: f64) -> f64 {
        let centre = x.hypot(y);
        // Away from the disc the whole turns cancel, and leaving them out keeps the digits.
        let whole = if centre > r + 0.1 { 0.0 } else { 1.0 };
        let sweep = |angle: f64| {
            let bend = 2.0 * (0.5 * angle).sin().powi(2);
            let squared = (r - centre).powi(2) + 2.0 * r * centre * bend;
            (whole - self.beyond(squared.sqrt())) * r * (r - centre + centre * bend)
                / (PI * squared)
        };
        let (near, tolerance) = ((8.0 / r).min(PI), 1e-10 * (r * r).min(1.0));
        adaptive(&sweep, 0.0, near, tolerance) + adaptive(&sweep, near, PI, tolerance)
    }
}

/// An offset of the given length in a random direction.
fn turned(length: f64, stream: &mut Stream) -> (f64, f64) {
    let [x, y]: [f64; 2] = stream.sample(&rand_distr::UnitCircle);
    (length * x, length * y)
}

#[derive(Clone)]
pub struct Kernel {
    pub scale: f64,
    pub shape: Arc<dyn Shape>,
}

impl Kernel {
    /// Whether the density ends within a few scales.
    pub fn has_edge(&self) -> bool {
        self.shape.beyond(4.0) == 0.0
    }

    pub fn new(family: &str, parameters: &Parameters) -> Result<Self> {
        let shape: Arc<dyn Shape> = match family {
            "gaussian" => match parameters.find("truncate").filter(|half| half.is_finite()) {
                Some(half) => Arc::new(truncated::TruncatedGaussian::new(half)),
                None => Arc::new(gaussian::Gaussian),
            },
            "disc" => Arc::new(disc::Disc),
            "cauchy" => Arc::new(cauchy::Cauchy),
            "vargamma" => Arc::new(variance_gamma::VarianceGamma::new(parameters.get("shape")?)?),
            _ => return Err(invalid!("There is no kernel called \"{family}\".")),
        };
        Ok(Self { scale: parameters.get("scale")?, shape })
    }

    #[inline]
    pub fn density(&self, dx: f64, dy: f64) -> f64 {
        self.shape.density(dx / self.scale, dy / self.scale) / (self.scale * self.scale)
    }

    #[inline]
    pub fn sample(&self, stream: &mut Stream) -> (f64, f64) {
        let (x, y) = self.shape.sample(stream);
        (self.scale * x, self.scale * y)
    }

    #[inline]
    pub fn densities(&self, offsets: &Points, densities: &mut [f64]) {
        self.shape.densities(offsets, (0.0, 0.0), self.scale, densities);
    }

    /// The densities at many places, if the kernel has this centre.
    #[inline]
    pub fn densities_about(&self, centre: (f64, f64), places: &Points, densities: &mut [f64]) {
        self.shape.densities(places, centre, self.scale, densities);
    }

    /// The distance beyond which the mass is at most `share`, to within 2% above.
    pub fn radius(&self, share: f64) -> f64 {
        let (mut low, mut high) = (-20.0f64, 60.0f64);
        for _ in 0..12 {
            let middle = 0.5 * (low + high);
            if self.shape.beyond(middle.exp2()) > share { low = middle } else { high = middle }
        }
        self.scale * high.exp2()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_agrees_with_its_own_samples() {
        let mut stream = Stream::new(17, 0);
        let cases = [
            ("gaussian", f64::INFINITY),
            ("gaussian", 1.2),
            ("disc", 0.0),
            ("cauchy", 0.0),
            ("vargamma", -0.25),
            ("vargamma", 2.0),
        ];
        for (family, extra) in cases {
            let parameters =
                [("scale", 1.0), ("truncate", extra), ("shape", extra)].into_iter().collect();
            let shape = Kernel::new(family, &parameters).unwrap().shape;
            let draws: Vec<_> = (0..200_000).map(|_| shape.sample(&mut stream)).collect();
            let close = |hits: usize, count: f64, chance: f64| {
                (hits as f64 / count - chance).abs()
                    <= 4.0 * (chance * (1.0 - chance) / count).sqrt()
            };
            let offsets: Points = draws[..100].iter().map(|(x, y)| (3.0 * x, 3.0 * y)).collect();
            let whole = shape.log_density(&offsets, 3.0);
            let each: f64 =
                draws[..100].iter().map(|&(x, y)| (shape.density(x, y) / 9.0).ln()).sum();
            assert!((whole - each).abs() < 1e-7, "{family} log density");
            for (x, y, r) in [(0.0, 0.0, 0.6), (0.5, 0.7, 0.8), (1.3, 0.2, 0.5)] {
                let inside = draws.iter().filter(|at| (at.0 - x).hypot(at.1 - y) <= r).count();
                assert!(close(inside, 2e5, shape.disc_mass(x, y, r)), "{family} mass");
                let pairs = draws
                    .chunks(2)
                    .filter(|p| (p[0].0 - p[1].0).hypot(p[0].1 - p[1].1) <= r)
                    .count();
                assert!(close(pairs, 1e5, shape.pair_within(&[r])[0]), "{family} pairs");
                let slope = shape.pair_within(&[r - 1e-4, r + 1e-4]);
                assert!(
                    ((slope[1] - slope[0]) / (2e-4 * TAU * r * shape.pair_density(r)) - 1.0).abs()
                        < 1e-4,
                    "{family} slope"
                );
            }
            assert!(
                (shape.disc_mass(0.3, 0.4, 0.005) / (PI * 2.5e-5 * shape.density(0.3, 0.4)) - 1.0)
                    .abs()
                    < 1e-3,
                "{family} density"
            );
        }
    }
}
