//! One term of a covariance: a correlation function of distance in a metric of its own.

use std::sync::Arc;

use super::{Correlation, build};
use crate::{Parameters, Result};

/// Geometric anisotropy. Distances along `angle` are as they are, and those across it count
/// 1 / `ratio` times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Anisotropy {
    pub ratio: f64,
    /// In radians, anticlockwise from the x axis.
    pub angle: f64,
}

/// The squared length of a lag is `xx` x² + `yy` y² + 2 `xy` x y.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Metric {
    pub xx: f64,
    pub yy: f64,
    pub xy: f64,
}

impl Metric {
    const EUCLIDEAN: Self = Self { xx: 1.0, yy: 1.0, xy: 0.0 };

    #[inline(always)]
    pub fn length(&self, x: f64, y: f64) -> f64 {
        (self.xx * x * x + self.yy * y * y + 2.0 * self.xy * x * y).sqrt()
    }

    /// That of the lags with the sign of x changed.
    pub fn mirrored(self) -> Self {
        Self { xy: -self.xy, ..self }
    }

    /// The largest x and y of a lag of unit length.
    pub fn extents(&self) -> (f64, f64) {
        let determinant = self.xx * self.yy - self.xy * self.xy;
        ((self.yy / determinant).sqrt(), (self.xx / determinant).sqrt())
    }
}

/// The exponential decay of a term's correlation in time.
#[derive(Debug, Clone, PartialEq)]
pub struct Decay {
    /// Terms whose time scale is the same parameter change together.
    pub name: String,
    pub time_scale: f64,
}

#[derive(Clone)]
pub struct Term {
    /// Its part of the whole variance.
    pub share: f64,
    pub scale: f64,
    pub anisotropy: Option<Anisotropy>,
    /// A term without one lasts.
    pub decay: Option<Decay>,
    pub(super) correlation: Arc<dyn Correlation>,
    /// The parameters that its correlation in space was built from.
    pub(super) shape: Arc<Parameters>,
}

impl Term {
    /// A term and its variance. `form` is a family, or else a family and the names of its parameters,
    /// as in `matern:variance2,scale2,smoothness2`.
    pub(super) fn new(form: &str, all: &Parameters) -> Result<(Self, f64)> {
        let word = |name: &'_ str| name.trim_end_matches(char::is_numeric).to_owned();
        let (family, names) = form.split_once(':').unwrap_or((form, ""));
        let mut own = all.clone();
        if !names.is_empty() {
            let value = |name: &str| Ok((word(name), all.get(name)?));
            own = names.split(',').map(value).collect::<Result<_>>()?;
        }
        let anisotropy = own.find("ratio").zip(own.find("angle"));
        let name = names.split(',').find(|name| word(name) == "time_scale").map(str::to_owned);
        let mut shape = own.clone();
        shape.set("variance", 1.0);
        shape.set("time_scale", 1.0);
        let term = Self {
            share: 1.0,
            scale: own.get("scale")?,
            anisotropy: anisotropy
                .map(|(ratio, degrees)| Anisotropy { ratio, angle: degrees.to_radians() }),
            decay: name
                .zip(own.find("time_scale"))
                .map(|(name, time_scale)| Decay { name, time_scale }),
            correlation: build(family, &own)?,
            shape: Arc::new(shape),
        };
        Ok((term, own.get("variance")?))
    }

    /// The shortest scale in any direction over the longest.
    pub fn ratio(&self) -> f64 {
        self.anisotropy.map_or(1.0, |anisotropy| anisotropy.ratio)
    }

    pub fn metric(&self) -> Metric {
        let Some(Anisotropy { ratio, angle }) = self.anisotropy else { return Metric::EUCLIDEAN };
        let (sin, cos) = angle.sin_cos();
        let across = ratio.powi(-2);
        Metric {
            xx: cos * cos + across * sin * sin,
            yy: sin * sin + across * cos * cos,
            xy: (1.0 - across) * sin * cos,
        }
    }

    /// The correlation at a length in the term's metric.
    #[inline]
    pub fn correlation(&self, length: f64) -> f64 {
        self.correlation.at(length / self.scale)
    }

    pub fn correlations(&self, lengths: &[f64], values: &mut [f64]) {
        self.correlation.at_each(lengths, self.scale, values);
    }

    pub fn has_spectral_floor(&self) -> bool {
        self.correlation.has_spectral_floor()
    }

    /// The correlation between two times.
    pub fn persistence(&self, lag: f64) -> f64 {
        self.decay.as_ref().map_or(1.0, |decay| (-lag.abs() / decay.time_scale).exp())
    }
}
