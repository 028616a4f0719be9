//! A log-linear trend integrated over the cells of a field, at the covariates' own resolution.

use std::collections::HashMap;

use super::Summand;
use crate::fitting::Design;
use crate::geometry::{Cells, Grid, Overlay, Partition, Rectangle, Window};
use crate::numerics::dense::Matrix;
use crate::numerics::simd::{add_scaled, dot, exp, sum};
use crate::vectorised;

/// The part of a window that is in one cell and has the covariates of one row.
#[derive(Debug, Clone, Copy)]
struct Share {
    row: usize,
    cell: usize,
    /// The integral of the offset's exponential, before thinning and after.
    whole: f64,
    seen: f64,
}

/// One share for each row and cell.
fn merged(mut shares: Vec<Share>) -> Vec<Share> {
    shares.sort_by_key(|share| (share.row, share.cell));
    shares.dedup_by(|next, kept| {
        let is_same = (next.row, next.cell) == (kept.row, kept.cell);
        if is_same {
            kept.whole += next.whole;
            kept.seen += next.seen;
        }
        is_same
    });
    shares
}

/// A sparse matrix from rows to cells.
#[derive(PartialEq)]
struct Weights(Vec<(u32, u32, f64)>);

impl Weights {
    /// Neighbours in the list have different cells where they can, so that no sum waits for the last.
    fn new(shares: &[Share], weight: impl Fn(&Share) -> f64) -> Self {
        let quarter = shares.len().div_ceil(4);
        let order = (0..quarter).flat_map(|k| (k..shares.len()).step_by(quarter));
        Self(
            order
                .map(|k| (shares[k].row as u32, shares[k].cell as u32, weight(&shares[k])))
                .collect(),
        )
    }

    fn to_cells(&self, by_row: &[f64], cells: usize) -> Vec<f64> {
        let mut sums = vec![0.0; cells];
        self.0
            .iter()
            .for_each(|&(row, cell, weight)| sums[cell as usize] += weight * by_row[row as usize]);
        sums
    }

    fn to_rows(&self, by_cell: &[f64], rows: usize) -> Vec<f64> {
        let mut sums = vec![0.0; rows];
        self.0
            .iter()
            .for_each(|&(row, cell, weight)| sums[row as usize] += weight * by_cell[cell as usize]);
        sums
    }
}

/// The trend at some coefficients.
#[derive(Debug, Clone, Default)]
pub struct Exposure {
    /// The intensity of each row, before thinning and where the offset is greatest.
    intensity: Vec<f64>,
    /// What multiplies that in each period.
    levels: Vec<f64>,
    /// The expected count of observed points in each cell, period by period.
    pub masses: Vec<f64>,
    /// The integral over the observed window, before thinning.
    pub total: f64,
}

impl Exposure {
    /// Some values times each period's level in turn.
    fn by_period(&self, values: Vec<f64>) -> Vec<f64> {
        if self.levels == [1.0] {
            return values;
        }
        let mut all = Vec::with_capacity(self.levels.len() * values.len());
        self.levels.iter().for_each(|level| all.extend(values.iter().map(|value| level * value)));
        all
    }

    pub fn scale(&mut self, factor: f64) {
        self.intensity.iter_mut().chain(&mut self.masses).for_each(|value| *value *= factor);
        self.total *= factor;
    }
}

/// The part of a log trend that changes in time alone: a row of the design and an offset for each
/// period. It is added to the part in space, so their product is never formed.
#[derive(Debug, Clone)]
pub struct Periods {
    pub matrix: Matrix,
    pub offsets: Vec<f64>,
}

/// An element of the partition, with its row and the factors that its offset and thinning give.
#[derive(Debug, Clone, Copy, Default)]
struct Element {
    row: usize,
    factor: f64,
    retention: f64,
}

/// Elements with the same covariates share a row, so a fine offset, retention or outline adds nothing
/// to the cost of a step.
pub struct TrendCells {
    pub partition: Partition,
    pub matrix: Matrix,
    /// The observed area on which the trend is not zero.
    pub support: f64,
    elements: Vec<Option<Element>>,
    greatest_offset: f64,
    /// For the observed window after thinning. Then before it, for that window and for the region,
    /// where those differ from the first.
    seen: Weights,
    unthinned: [Option<Weights>; 2],
    /// Each row's total over the observed window, before thinning.
    totals: Vec<f64>,
    /// The number of cells in the field, and the area of each in the map.
    cells: usize,
    areas: Vec<f64>,
    periods: Option<Periods>,
}

/// The distinct rows of a matrix, and the place of each row among them.
pub(super) fn distinct_rows(matrix: &Matrix) -> (Matrix, Vec<usize>) {
    let (mut places, mut firsts) = (HashMap::new(), Vec::new());
    let place = |row: usize| {
        let key: Vec<u64> = matrix.columns().map(|column| column[row].to_bits()).collect();
        *places.entry(key).or_insert_with(|| {
            firsts.push(row);
            firsts.len() - 1
        })
    };
    let rows = (0..matrix.rows()).map(place).collect();
    (Matrix::from_fn(firsts.len(), matrix.width(), |k, column| matrix.at(firsts[k], column)), rows)
}

impl TrendCells {
    /// The design and `cells` cover `region`, which holds the observed `window`.
    pub fn new(
        design: Design,
        retention: Vec<f64>,
        window: &Window,
        region: &Window,
        cells: &Cells,
    ) -> Self {
        let (matrix, rows) = distinct_rows(&design.matrix);
        let greatest_offset = design.offset.iter().copied().fold(f64::MIN, f64::max);
        let mut elements = vec![None; design.partition.size()];
        for (k, &element) in design.elements.iter().enumerate() {
            let factor = (design.offset[k] - greatest_offset).exp();
            elements[element] = Some(Element { row: rows[k], factor, retention: retention[k] });
        }
        let shares = |window: &Window| -> Vec<Share> {
            let find = |piece: &crate::geometry::Piece| {
                let Element { row, factor, retention } = elements[piece.element as usize]?;
                let cell = cells.indices.binary_search(&(piece.cell as usize)).ok()?;
                let whole = piece.area * factor;
                Some(Share { row, cell, whole, seen: whole * retention })
            };
            let overlay = Overlay::new(window, &cells.grid, &design.partition);
            merged(overlay.pieces.iter().filter_map(find).collect())
        };
        let observed = shares(window);
        let seen = Weights::new(&observed, |share| share.seen);
        let unthinned = [&observed, &shares(region)].map(|shares| {
            Some(Weights::new(shares, |share| share.whole)).filter(|weights| *weights != seen)
        });
        let mut totals = vec![0.0; matrix.rows()];
        observed.iter().for_each(|share| totals[share.row] += share.whole);
        let areas = cells.areas.clone();
        let rows = design.areas.iter().zip(&design.offset);
        let support = rows.filter(|row| row.1.is_finite()).map(|row| row.0).sum();
        let partition = design.partition;
        Self {
            partition,
            support,
            matrix,
            elements,
            greatest_offset,
            seen,
            unthinned,
            totals,
            cells: areas.len(),
            areas,
            periods: None,
        }
    }

    /// The trend on pieces whose weights include the offset, which has no partition. The `seen` ones
    /// add to the field's `cells`. By their groups, the `counted` ones add to the totals and the
    /// `mapped` ones to the integrals of a map that has these `areas`.
    pub fn from_pieces(
        matrix: &Matrix,
        (seen, cells): (&[Summand], usize),
        ([counted, mapped], areas): ([&[Summand]; 2], Vec<f64>),
    ) -> Self {
        let (matrix, rows) = distinct_rows(matrix);
        let shares = |pieces: &[Summand], cell: fn(&Summand) -> usize| {
            let share = |piece: &Summand| Share {
                row: rows[piece.row],
                cell: cell(piece),
                whole: piece.weight,
                seen: piece.weight,
            };
            merged(pieces.iter().map(share).collect())
        };
        let weights = |shares: &[Share]| Weights::new(shares, |share| share.whole);
        let mut totals = vec![0.0; matrix.rows()];
        counted.iter().for_each(|piece| totals[rows[piece.row]] += piece.weight);
        Self {
            partition: Partition::new(Grid::covering(Rectangle::UNIT, 1).tiling(), Vec::new()),
            support: 0.0,
            elements: Vec::new(),
            greatest_offset: 0.0,
            seen: weights(&shares(seen, |piece| piece.cell)),
            unthinned: [counted, mapped]
                .map(|pieces| Some(weights(&shares(pieces, |piece| piece.group)))),
            matrix,
            totals,
            cells,
            areas,
            periods: None,
        }
    }

    /// The same, with its cells repeated in each of any `periods`.
    pub fn over(self, periods: Option<Periods>) -> Self {
        Self { periods, ..self }
    }

    /// The intensity of observed points on every element.
    pub fn on_elements(&self, exposure: &Exposure) -> Vec<f64> {
        let seen = |one: Element| exposure.intensity[one.row] * one.factor * one.retention;
        self.elements.iter().map(|element| element.map_or(0.0, seen)).collect()
    }

    pub fn exposure(&self, coefficients: &[f64]) -> Exposure {
        let mut intensity = vec![0.0; self.matrix.rows()];
        self.matrix.apply(coefficients, &mut intensity);
        vectorised!(for value in &mut intensity {
            *value = exp(*value + self.greatest_offset);
        });
        let mut levels = vec![1.0];
        if let Some(Periods { matrix, offsets }) = &self.periods {
            levels.resize(offsets.len(), 0.0);
            matrix.apply(coefficients, &mut levels);
            levels.iter_mut().zip(offsets).for_each(|(level, log)| *level = (*level + log).exp());
        }
        let total = sum(&levels) * vectorised!(dot(&intensity, &self.totals));
        let masses = self.seen.to_cells(&intensity, self.cells);
        let exposure = Exposure { intensity, levels, masses: Vec::new(), total };
        Exposure { masses: exposure.by_period(masses), ..exposure }
    }

    /// The expected sum of each covariate over the points, if the cells have the given factors.
    pub fn expected_sums(&self, exposure: &Exposure, factors: &[f64]) -> Vec<f64> {
        let mut pooled = vec![0.0; self.cells];
        let periods = || factors.chunks(self.cells).zip(&exposure.levels);
        vectorised!(periods().for_each(|(own, &level)| add_scaled(&mut pooled, level, own)));
        let mut by_row = self.seen.to_rows(&pooled, self.matrix.rows());
        by_row.iter_mut().zip(&exposure.intensity).for_each(|(sum, value)| *sum *= value);
        let mut sums = vec![0.0; self.matrix.width()];
        self.matrix.apply_transpose(&by_row, &mut sums);
        if let Some(Periods { matrix, .. }) = &self.periods {
            let pairs = factors.chunks(self.cells).zip(exposure.masses.chunks(self.cells));
            let counts: Vec<f64> = vectorised!(pairs.map(|(a, b)| dot(a, b)).collect());
            sums.iter_mut().zip(matrix.columns()).for_each(|(sum, own)| *sum += dot(own, &counts));
        }
        sums
    }

    /// The mean of one covariate over the observed window, weighted by the trend before thinning.
    pub fn average(&self, exposure: &Exposure, column: &[f64]) -> f64 {
        let rows = self.totals.iter().zip(&exposure.intensity).zip(column);
        rows.map(|((total, intensity), value)| total * intensity * value).sum::<f64>()
            / exposure.total
    }

    /// Before thinning: each cell's mean over the region, and its integral over the observed
    /// window.
    pub fn unthinned(&self, exposure: &Exposure) -> (Vec<f64>, Vec<f64>) {
        let [integrals, mut means] = self.unthinned.each_ref().map(|weights| match weights {
            Some(weights) => {
                exposure.by_period(weights.to_cells(&exposure.intensity, self.areas.len()))
            }
            None => exposure.masses.clone(),
        });
        means.iter_mut().zip(self.areas.iter().cycle()).for_each(|(mean, area)| *mean /= area);
        (means, integrals)
    }
}
