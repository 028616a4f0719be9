//! The summaries of simulated patterns, treated as the data were.

use crate::fitting::Refit;
use crate::geometry::{Points, Surface};
use crate::summaries::{Sample, Statistic};
use crate::{Control, Result};

/// How a pattern gets the intensity that inhomogeneous summaries divide by.
pub enum Treatment {
    Homogeneous,
    Known(Surface),
    /// A surface of unit integral, times the pattern's own count.
    Rescaled(Surface),
    /// The pattern's own fit. Curves that the fit determines are given less their fitted values.
    Refitted(Box<Refit>),
}

/// All the statistics of one pattern, laid end to end. It is empty if the pattern cannot be fitted.
pub fn curves(
    points: &Points,
    statistics: &[Box<dyn Statistic>],
    treatment: &Treatment,
    control: &Control,
) -> Result<Vec<f64>> {
    let scaled = |surface: &Surface, factor: f64| {
        Some(points.iter().map(|(x, y)| factor * surface.at(x, y)).collect())
    };
    let (intensity, model): (Option<Vec<f64>>, _) = match treatment {
        Treatment::Homogeneous => (None, None),
        Treatment::Known(surface) => (scaled(surface, 1.0), None),
        Treatment::Rescaled(surface) => (scaled(surface, points.len() as f64), None),
        Treatment::Refitted(refit) => match refit.fit(points, control)? {
            Some(fitted) => (fitted.intensity, Some(fitted.family.member(&fitted.values)?)),
            None => return Ok(Vec::new()),
        },
    };
    let mut all = Vec::new();
    for statistic in statistics {
        let mut curve =
            statistic.curve(Sample { points, intensity: intensity.as_deref() }, control)?;
        if let Some(theory) = model.as_ref().and_then(|model| statistic.theory(model.as_ref())) {
            curve.iter_mut().zip(theory).for_each(|(value, fitted)| *value -= fitted);
        }
        all.extend(curve);
    }
    Ok(all)
}
