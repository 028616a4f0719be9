//! The summaries of simulated patterns, treated as the data were.

use crate::fitting::Refit;
use crate::geometry::{Points, Surface};
use crate::models::SecondOrder;
use crate::simulation::Pattern;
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

/// A statistic of the whole pattern, of one type of point, or from one type to another.
pub struct Check {
    pub statistic: Box<dyn Statistic>,
    pub types: Vec<usize>,
}

/// Some points with their intensity, and the model that was refitted to them.
struct Treated {
    points: Points,
    intensity: Option<Vec<f64>>,
    model: Option<Box<dyn SecondOrder>>,
}

impl Treated {
    fn new(points: Points, treatment: &Treatment, control: &Control) -> Result<Option<Self>> {
        let scaled = |surface: &Surface, factor: f64| {
            Some(points.iter().map(|(x, y)| factor * surface.at(x, y)).collect())
        };
        let (intensity, model) = match treatment {
            Treatment::Homogeneous => (None, None),
            Treatment::Known(surface) => (scaled(surface, 1.0), None),
            Treatment::Rescaled(surface) => (scaled(surface, points.len() as f64), None),
            Treatment::Refitted(refit) => match refit.fit(&points, control)? {
                Some(fitted) => (fitted.intensity, Some(fitted.family.member(&fitted.values)?)),
                None => return Ok(None),
            },
        };
        Ok(Some(Self { points, intensity, model }))
    }

    fn sample(&self) -> Sample<'_> {
        Sample { points: &self.points, intensity: self.intensity.as_deref() }
    }
}

/// All the statistics of one pattern, laid end to end. It is empty if the pattern cannot be fitted.
/// There is one treatment, or one for each type if the checks have types.
pub fn curves(
    pattern: &Pattern,
    checks: &[Check],
    treatments: &[Treatment],
    control: &Control,
) -> Result<Vec<f64>> {
    let treat = |(number, treatment): (usize, &Treatment)| {
        let marked = pattern.points.iter().zip(&pattern.marks);
        let points = match checks.iter().all(|check| check.types.is_empty()) {
            true => pattern.points.clone(),
            false => {
                marked.filter(|point| *point.1 == number as f64).map(|point| point.0).collect()
            }
        };
        Treated::new(points, treatment, control)
    };
    let parts: Option<Vec<Treated>> =
        treatments.iter().enumerate().map(treat).collect::<Result<_>>()?;
    let (Some(parts), mut all) = (parts, Vec::new()) else { return Ok(Vec::new()) };
    for Check { statistic, types } in checks {
        let first = &parts[types.first().copied().unwrap_or_default()];
        let mut curve = match types[..] {
            [from, to] if from != to => {
                statistic.between(first.sample(), parts[to].sample(), control)?
            }
            _ => statistic.curve(first.sample(), control)?,
        };
        if let Some(theory) =
            first.model.as_ref().and_then(|model| statistic.theory(model.as_ref()))
        {
            curve.iter_mut().zip(theory).for_each(|(value, fitted)| *value -= fitted);
        }
        all.extend(curve);
    }
    Ok(all)
}
