//! Prior densities, up to their constants.

#[derive(Debug, Clone, Copy)]
pub enum Law {
    Flat,
    Normal {
        mean: f64,
        sd: f64,
    },
    LogNormal {
        mean: f64,
        sd: f64,
    },
    LogUniform,
    /// A normal density of the chain's own position, under which draws trace out the likelihood.
    Tilt {
        mean: f64,
        sd: f64,
    },
    /// For a ratio whose log is minus the length of two independent normals with this `sd`.
    Rayleigh {
        sd: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub law: Law,
    /// The support, within the parameter's own limits.
    pub lower: f64,
    pub upper: f64,
    /// Whether the chain moves the log of the parameter's distance from `origin`, which is one of
    /// its own limits.
    pub on_log: bool,
    pub origin: f64,
}

impl Prior {
    /// The parameter at a position of the chain.
    pub fn value(&self, position: f64) -> f64 {
        let side = if self.upper <= self.origin { -1.0 } else { 1.0 };
        if self.on_log { self.origin + side * position.exp() } else { position }
    }

    pub fn position(&self, value: f64) -> f64 {
        if self.on_log { (value - self.origin).abs().ln() } else { value }
    }

    /// The lowest and the highest position.
    pub fn limits(&self) -> [f64; 2] {
        let [a, b] = [self.lower, self.upper].map(|limit| self.position(limit));
        [a.min(b), a.max(b)]
    }

    /// The log density of a position.
    pub fn log_density(&self, position: f64) -> f64 {
        let value = self.value(position);
        if !(value > self.lower && value < self.upper) {
            return f64::NEG_INFINITY;
        }
        let density = match self.law {
            Law::Flat => 0.0,
            Law::Tilt { mean, sd } => return -0.5 * ((position - mean) / sd).powi(2),
            Law::Normal { mean, sd } => -0.5 * ((value - mean) / sd).powi(2),
            Law::LogNormal { mean, sd } => -0.5 * ((value.ln() - mean) / sd).powi(2) - value.ln(),
            Law::Rayleigh { sd } => {
                (-value.ln()).ln() - 0.5 * (value.ln() / sd).powi(2) - value.ln()
            }
            Law::LogUniform => -value.ln(),
            Law::Gamma { shape, rate } => (shape - 1.0) * value.ln() - rate * value,
        };
        if self.on_log { density + position } else { density }
    }

    /// The mean and precision of a normal that roughly matches the positions, for steering
    /// proposals.
    pub fn guide(&self) -> (f64, f64) {
        let (mean, variance) = match (self.law, self.on_log) {
            (Law::Normal { mean, sd }, false) | (Law::LogNormal { mean, sd }, true) => {
                (mean, sd * sd)
            }
            (Law::LogNormal { mean, sd }, false) => {
                ((mean + 0.5 * sd * sd).exp(), (sd * sd).exp_m1() * (2.0 * mean + sd * sd).exp())
            }
            (Law::Gamma { shape, rate }, false) => (shape / rate, shape / (rate * rate)),
            (Law::Gamma { shape, rate }, true) => ((shape / rate).ln(), 1.0 / shape),
            (_, false) if (self.upper - self.lower).is_finite() => {
                (0.5 * (self.lower + self.upper), (self.upper - self.lower).powi(2) / 12.0)
            }
            _ => (0.0, f64::INFINITY),
        };
        (mean, 1.0 / variance)
    }
}
