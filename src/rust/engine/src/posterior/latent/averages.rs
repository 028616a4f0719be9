//! The averages over a stretch of warm-up, about which the approximation is made.

use super::target::{Target, Values};
use crate::numerics::simd::add_scaled;

/// Sums over some states of a chain. Fields are on the window's cells, block by block.
#[derive(Default)]
pub struct Averages {
    count: f64,
    coordinates: Vec<f64>,
    fields: Vec<f64>,
    scores: Vec<f64>,
    /// The trend's exposure times the field's factor.
    expected: Vec<f64>,
}

impl Averages {
    pub fn add(&mut self, target: &Target, values: &Values, field: &[f64]) {
        let add = |sums: &mut Vec<f64>, terms: Vec<f64>| {
            sums.resize(terms.len(), 0.0);
            add_scaled(sums, 1.0, &terms);
        };
        self.count += 1.0;
        add(&mut self.coordinates, target.coordinates(values));
        add(&mut self.fields, target.each(values, field, |_, at| at.field.to_vec()).concat());
        let scores = target.each(values, field, |block, at| block.observation.score(at));
        add(&mut self.scores, scores.concat());
        let expected = target.each(values, field, |_, at| {
            let masses = &at.state.exposure().masses;
            at.factors().iter().zip(masses).map(|(a, b)| a * b).collect::<Vec<_>>()
        });
        add(&mut self.expected, expected.concat());
    }

    pub fn coordinates(&self) -> Vec<f64> {
        self.coordinates.iter().map(|sum| sum / self.count).collect()
    }

    fn mean(&self, target: &Target, sums: &[f64]) -> Vec<f64> {
        let blocks = sums.chunks(sums.len() / target.model.blocks.len());
        target.on_sites(blocks.map(|sums| sums.iter().map(|sum| sum / self.count).collect()))
    }

    pub fn field(&self, target: &Target) -> Vec<f64> {
        self.mean(target, &self.fields)
    }

    pub fn score(&self, target: &Target) -> Vec<f64> {
        self.mean(target, &self.scores)
    }

    /// The field that gives the mean expected counts, which lies above the mean field.
    pub fn typical_field(&self, target: &Target, values: &Values) -> Vec<f64> {
        let cells = self.fields.len() / target.model.blocks.len();
        let blocks = self.fields.chunks(cells).zip(self.expected.chunks(cells)).enumerate();
        target.on_sites(blocks.map(|(k, (fields, expected))| {
            let trend = &values.trends[k];
            let invert = |((field, expected), mass): ((&f64, &f64), &f64)| {
                let factor = expected / (self.count * trend.factor * mass);
                values.hyperparameters.links[k].inverse(factor, field / self.count)
            };
            fields.iter().zip(expected).zip(&trend.exposure().masses).map(invert).collect()
        }))
    }
}
