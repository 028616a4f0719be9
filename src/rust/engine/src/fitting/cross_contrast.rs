//! Minimum contrast for several types of point: the sum of the contrasts of all pairs of types
//! (Møller and others, 1998, Example 2).

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{Contrast, Family, Target};
use crate::models::{Multivariate, pairs};
use crate::numerics::least_squares::least_squares;
use crate::numerics::minimise::{Minimum, Search};
use crate::numerics::quadrature::gauss_nodes;
use crate::numerics::simd::{add_scaled, dot, exp};
use crate::{Control, Result, invalid, vectorised};

/// Panels of the integral for K below the first distance.
const PANELS: usize = 16;

/// The coordinate of the search: a log, unless the parameter may have either sign.
fn coordinate(search: &Search, value: f64) -> f64 {
    if search.lower < 0.0 { value } else { value.ln() }
}

pub struct CrossContrast<'a> {
    contrast: &'a Contrast,
    family: &'a Family,
    /// The transformed estimate for each pair of types.
    observed: Vec<Vec<f64>>,
    /// The distances at which g is needed, and for K their weights, eight to a panel.
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> CrossContrast<'a> {
    /// `estimates` are in the order of [`pairs`].
    pub fn new(contrast: &'a Contrast, family: &'a Family, estimates: &[Vec<f64>]) -> Result<Self> {
        let defined =
            |value: &f64| if value.is_nan() { *value } else { contrast.transform(*value) };
        let observed: Vec<Vec<f64>> =
            estimates.iter().map(|curve| curve.iter().map(defined).collect()).collect();
        if observed.iter().any(|curve| curve.iter().filter(|value| value.is_finite()).count() < 4) {
            return Err(invalid!("{}", super::contrast::NOTHING_TO_FIT));
        }
        let below = (0..PANELS).map(|k| contrast.r[0] * k as f64 / PANELS as f64);
        let ends: Vec<f64> = below.chain(contrast.r.iter().copied()).collect();
        let rule = ends.windows(2).flat_map(|ends| gauss_nodes(ends[0], ends[1]));
        let (nodes, weights) = match contrast.target {
            Target::K => rule.map(|(r, weight)| (r, TAU * r * weight)).unzip(),
            _ => (contrast.r.clone(), Vec::new()),
        };
        Ok(Self { contrast, family, observed, nodes, weights })
    }

    fn values(&self, at: &[f64]) -> Vec<f64> {
        let value = |(search, &at): (&Search, &f64)| if search.lower < 0.0 { at } else { at.exp() };
        self.family.searches.iter().zip(at).map(value).collect()
    }

    fn residuals(&self, model: &Multivariate) -> Vec<f64> {
        let tables: Vec<Vec<f64>> = model
            .parts
            .iter()
            .map(|part| self.nodes.iter().map(|&r| part.at(r)).collect())
            .collect();
        let mut residuals = Vec::new();
        for ((i, j), observed) in pairs(model.types).zip(&self.observed) {
            let mut curve = vec![0.0; self.nodes.len()];
            vectorised!({
                let terms =
                    model.weights(i, j).into_iter().zip(&tables).filter(|term| term.0 != 0.0);
                terms.for_each(|(weight, table)| add_scaled(&mut curve, weight, table));
                curve.iter_mut().for_each(|value| *value = exp(*value));
            });
            if self.contrast.target == Target::K {
                let panels = curve.chunks(8).zip(self.weights.chunks(8)).map(|(g, w)| dot(g, w));
                let sums =
                    panels.scan(0.0, |sum, panel| Some(*sum + panel).inspect(|next| *sum = *next));
                curve = sums.skip(PANELS - 1).collect();
            }
            let share = (observed.len() as f64).sqrt();
            let gaps = curve.iter().zip(observed).map(|(&value, observed)| {
                if observed.is_finite() {
                    (self.contrast.transform(value) - observed) / share
                } else {
                    0.0
                }
            });
            residuals.extend(gaps);
        }
        residuals
    }

    /// The values with the free cross-variances shrunk as far as a valid model needs, if any can
    /// be.
    fn made_valid(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        let model = |values: &[f64]| self.family.described(values).multivariate();
        let first = model(&values)?;
        let (rooms, _) = first.headroom();
        let mut crosses = Vec::new();
        for ((i, j), room) in pairs(first.types).zip(rooms).filter(|(pair, _)| pair.0 != pair.1) {
            let name = format!("variance[{},{}]", i + 1, j + 1);
            if let Some(k) = self.family.names.iter().position(|free| *free == name) {
                values[k] *= room.min(1.0);
                crosses.push(k);
            }
        }
        let room = if first.types > 2 { model(&values)?.headroom().1.min(1.0) } else { 1.0 };
        crosses.into_iter().for_each(|k| values[k] *= room);
        Ok(values)
    }

    /// The best valid member of the family.
    pub fn fit(&self, control: &Control) -> Result<Minimum> {
        let searches = &self.family.searches;
        let mut bounds: Vec<_> =
            searches.iter().map(|s| (coordinate(s, s.lower), coordinate(s, s.upper))).collect();
        let residuals =
            |values: &[f64]| Ok(self.residuals(&self.family.described(values).multivariate()?));
        let descend = |k: usize| {
            let start = searches.iter().map(|s| coordinate(s, s.starts[k % s.starts.len()]));
            least_squares(&|at| residuals(&self.values(at)), start.collect(), &bounds, control)
        };
        let starts = searches.iter().map(|search| search.starts.len()).max().unwrap_or(1);
        let found = (0..starts).into_par_iter().map(descend).collect::<Result<Vec<_>>>()?;
        let best = found.into_iter().min_by(|a, b| a.value.total_cmp(&b.value));
        let mut best = best.ok_or_else(|| invalid!("The fit has no starting value."))?;
        if self.made_valid(self.values(&best.at))? != self.values(&best.at) {
            // Each type keeps its own covariance, and the others are sought among the valid ones.
            let types = self.observed.len();
            let is_own = |name: &String| (1..=types).any(|j| name.ends_with(&format!("[{j},{j}]")));
            for ((bound, &at), name) in bounds.iter_mut().zip(&best.at).zip(&self.family.names) {
                *bound = if is_own(name) { (at, at) } else { *bound };
            }
            let valid = |at: &[f64]| residuals(&self.made_valid(self.values(at))?);
            best = least_squares(&valid, best.at, &bounds, control)?;
        }
        Ok(Minimum { at: self.made_valid(self.values(&best.at))?, ..best })
    }
}
