//! What is kept of a chain: running moments, named draws, a few traces, and some whole fields.

use std::fmt::Display;

use super::Histograms;
use crate::numerics::simd::{dot, exp};
use crate::sampling::Transition;
use crate::vectorised;

/// The fractional part of the golden ratio. The draws whose multiples of it have the smallest
/// fractional parts are evenly spread, however many there turn out to be.
const GOLDEN: f64 = 0.618_033_988_749_894_9;

/// The mean and the sum of squared deviations in each cell.
#[derive(Debug, Clone)]
pub struct Moments {
    pub mean: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Moments {
    fn new(cells: usize) -> Self {
        Self { mean: vec![0.0; cells], squares: vec![0.0; cells] }
    }

    /// Welford's update for the `count`th draw.
    #[inline(always)]
    fn add(&mut self, values: &[f64], count: usize) {
        let share = 1.0 / count as f64;
        for ((mean, squares), value) in self.mean.iter_mut().zip(&mut self.squares).zip(values) {
            let gap = value - *mean;
            *mean += gap * share;
            *squares += gap * (value - *mean);
        }
    }
}

/// A table with a named column for each quantity, stored draw by draw.
#[derive(Debug, Clone, Default)]
pub struct Draws {
    pub names: Vec<String>,
    pub values: Vec<f64>,
}

impl Draws {
    pub fn column(&self, name: &str) -> Vec<f64> {
        let Some(first) = self.names.iter().position(|own| own == name) else { return Vec::new() };
        self.values[first..].iter().step_by(self.names.len()).copied().collect()
    }
}

/// One chain's draws. Its map is the log of the factor that multiplies the trend.
#[derive(Debug, Clone)]
pub struct ChainRecord {
    pub log_factor: Moments,
    pub factor: Moments,
    /// What the chain notes, then `total`, that of any parts, and each `traced[i]`.
    pub draws: Draws,
    pub fields: Vec<Vec<f64>>,
    /// The number of each kept field's draw.
    pub kept_draws: Vec<usize>,
    /// What lies behind each kept field: its clusters' centres, or its components in the last period.
    pub behind: Vec<Vec<f64>>,
    /// The sum over all draws of the centres in each cell.
    pub tallies: Vec<f64>,
    /// The step size, and the means over the transitions after warm-up.
    pub step: f64,
    pub acceptance: f64,
    pub gradients: f64,
}

struct Kept {
    priority: f64,
    draw: usize,
    field: Vec<f64>,
    behind: Option<Vec<f64>>,
}

pub struct Recorder<'a> {
    record: ChainRecord,
    histograms: Histograms,
    traced: &'a [usize],
    parts: &'a [usize],
    quota: usize,
    kept: Vec<Kept>,
    factors: Vec<f64>,
    draws: usize,
    transitions: usize,
}

impl<'a> Recorder<'a> {
    /// For maps of so many `cells`, of which it keeps `quota` whole.
    pub(super) fn new(cells: usize, traced: &'a [usize], quota: usize) -> Self {
        let record = ChainRecord {
            log_factor: Moments::new(cells),
            factor: Moments::new(cells),
            draws: Draws::default(),
            fields: Vec::new(),
            kept_draws: Vec::new(),
            behind: Vec::new(),
            tallies: vec![0.0; cells],
            step: 0.0,
            acceptance: 0.0,
            gradients: 0.0,
        };
        Self {
            record,
            histograms: Histograms::new(cells),
            traced,
            parts: &[],
            quota,
            kept: Vec::new(),
            factors: vec![0.0; cells],
            draws: 0,
            transitions: 0,
        }
    }

    /// The same, noting the total of each part of the map too. `parts` are their numbers of cells.
    pub(super) fn with_parts(self, parts: &'a [usize]) -> Self {
        Self { parts, ..self }
    }

    /// Each type's map has all the parts in turn.
    fn part_totals(&self, masses: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.parts.len()];
        let mut first = 0;
        for (part, size) in self.parts.iter().enumerate().cycle() {
            let Some(own) = masses.get(first..first + size) else { break };
            totals[part] += dot(&self.factors[first..first + size], own);
            first += size;
        }
        totals
    }

    /// Records one quantity. Every draw must note the same ones in the same order.
    pub fn note(&mut self, name: impl Display, value: f64) {
        if self.draws == 0 {
            self.record.draws.names.push(name.to_string());
        }
        self.record.draws.values.push(value);
    }

    pub fn tally(&mut self, cell: usize, count: f64) {
        self.record.tallies[cell] += count;
    }

    /// Keeps what lies behind the field that [`Recorder::map`] has just kept.
    pub fn keep_behind(&mut self, values: Vec<f64>) {
        if let Some(kept) = self.kept.last_mut() {
            kept.behind = Some(values);
        }
    }

    /// Records a draw's map, and says whether it was kept whole.
    ///
    /// `masses` are the trend's integrals over the observed part of each cell. Any values of
    /// `field` beyond those cells are summarised, but not kept.
    pub fn map(&mut self, field: &[f64], masses: &[f64]) -> bool {
        let count = self.draws + 1;
        let Self { record, factors, .. } = self;
        let total = vectorised!({
            factors.iter_mut().zip(field).for_each(|(factor, &value)| *factor = exp(value));
            record.log_factor.add(field, count);
            record.factor.add(factors, count);
            dot(&factors[..masses.len()], masses)
        });
        self.histograms.add(field);
        self.note("total", total);
        for (k, total) in self.part_totals(masses).into_iter().enumerate() {
            self.note(format_args!("total[{}]", k + 1), total);
        }
        for (k, &cell) in self.traced.iter().enumerate() {
            self.note(format_args!("traced[{}]", k + 1), field[cell]);
        }
        self.keep(&field[..masses.len()], (count as f64 * GOLDEN).fract())
    }

    fn keep(&mut self, field: &[f64], priority: f64) -> bool {
        if self.kept.len() == self.quota {
            let order =
                |a: &usize, b: &usize| self.kept[*a].priority.total_cmp(&self.kept[*b].priority);
            match (0..self.quota).max_by(order) {
                Some(last) if self.kept[last].priority > priority => drop(self.kept.remove(last)),
                _ => return false,
            }
        }
        self.kept.push(Kept { priority, draw: self.draws, field: field.to_vec(), behind: None });
        true
    }

    pub(super) fn add_transition(&mut self, transition: Transition) {
        self.transitions += 1;
        self.record.acceptance += transition.acceptance;
        self.record.gradients += transition.gradients as f64;
    }

    pub(super) fn end_draw(&mut self) {
        self.draws += 1;
    }

    pub(super) fn draws(&self) -> &Draws {
        &self.record.draws
    }

    pub(super) fn finish(self, step: f64) -> (ChainRecord, Histograms) {
        let mut record = ChainRecord { step, ..self.record };
        record.acceptance /= self.transitions as f64;
        record.gradients /= self.transitions as f64;
        for kept in self.kept {
            record.fields.push(kept.field);
            record.kept_draws.push(kept.draw);
            record.behind.extend(kept.behind);
        }
        (record, self.histograms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_fields_are_evenly_spread_over_any_number_of_draws() {
        for draws in [20, 333, 1000] {
            let mut recorder = Recorder::new(1, &[], 20);
            for draw in 0..draws {
                recorder.map(&[f64::from(draw)], &[1.0]);
                recorder.end_draw();
            }
            let ChainRecord { fields, kept_draws, .. } = recorder.finish(0.0).0;
            assert!(fields.iter().zip(kept_draws).all(|(field, draw)| field[0] == draw as f64));
            assert_eq!(fields.len(), 20);
            for pair in fields.windows(2) {
                let gap = (pair[1][0] - pair[0][0]) / (f64::from(draws) / 20.0);
                assert!((0.4..2.0).contains(&gap), "{draws}: {gap}");
            }
        }
    }
}
