//! Real two-dimensional Fourier transforms between a torus's half spectrum and some of its cells.
//!
//! Two real rows share one complex transform, and rows that hold no wanted cell are never
//! transformed. A spectrum is stored as real and imaginary parts in turn, with the frequency along
//! y running fastest and the frequency along x running from zero to half the torus's width.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::vectorised;

/// Rows that pass through the cache together.
const BLOCK: usize = 8;

/// The smallest even length of at least `least` whose transform is fast.
pub fn fast_length(least: usize) -> usize {
    let smooth = |&length: &usize| {
        let mut rest = length;
        for factor in [2, 3] {
            while rest % factor == 0 {
                rest /= factor;
            }
        }
        length % 2 == 0 && (length % 4 == 0 || length < 16) && matches!(rest, 1 | 5 | 7)
    };
    (least.max(2)..).find(smooth).unwrap_or(least)
}

/// Consecutive wanted cells of one row, and where they start in the packed vector of cells.
#[derive(Debug, Clone)]
struct Run {
    columns: Range<usize>,
    start: usize,
}

/// The plans for one torus and one set of wanted cells.
#[derive(Clone)]
pub struct Fourier {
    width: usize,
    height: usize,
    /// The runs of each row, up to the last row that has one.
    rows: Arc<Vec<Vec<Run>>>,
    /// Forward and inverse plans along x, then along y.
    plans: [[Arc<dyn Fft<f64>>; 2]; 2],
}

impl Fourier {
    /// Plans a torus of even `width` and `height`. The wanted `cells` are `(column, row)` pairs,
    /// sorted by row and then by column.
    pub fn new(
        width: usize,
        height: usize,
        cells: impl IntoIterator<Item = (usize, usize)>,
    ) -> Self {
        let mut planner = FftPlanner::new();
        let plans =
            [width, height].map(|n| [planner.plan_fft_forward(n), planner.plan_fft_inverse(n)]);
        let mut rows: Vec<Vec<Run>> = Vec::new();
        for (start, (column, row)) in cells.into_iter().enumerate() {
            if rows.len() <= row {
                rows.resize(row / 2 * 2 + 2, Vec::new());
            }
            match rows[row].last_mut() {
                Some(run) if run.columns.end == column => run.columns.end += 1,
                _ => rows[row].push(Run { columns: column..column + 1, start }),
            }
        }
        Self { width, height, rows: Arc::new(rows), plans }
    }

    /// The same torus, with the block of `nx` by `ny` at its origin as the wanted cells.
    pub fn on_block(&self, nx: usize, ny: usize) -> Self {
        let row =
            |k: usize| Vec::from_iter((k < ny).then_some(Run { columns: 0..nx, start: k * nx }));
        Self { rows: Arc::new((0..ny.next_multiple_of(2)).map(row).collect()), ..self.clone() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Room for a block of rows, and for the transforms' own use.
    fn workspace(&self) -> (Vec<Complex64>, Vec<Complex64>) {
        let scratch = self.plans.iter().flatten().map(|plan| plan.get_inplace_scratch_len()).max();
        (vec![Complex64::ZERO; self.width * BLOCK / 2], vec![Complex64::ZERO; scratch.unwrap_or(0)])
    }

    /// Plans a torus whose wanted cells are the block of `nx` by `ny` at its origin.
    pub fn with_block(width: usize, height: usize, nx: usize, ny: usize) -> Self {
        Self::new(width, height, []).on_block(nx, ny)
    }

    /// The number of wanted cells.
    pub fn cells(&self) -> usize {
        self.rows.iter().flatten().map(|run| run.columns.len()).sum()
    }

    /// The number of reals in a spectrum.
    pub fn spectrum_len(&self) -> usize {
        2 * (self.width / 2 + 1) * self.height
    }

    /// How many frequencies of the full spectrum the real at `index` stands for, over the number of
    /// cells in the torus. Scaling by this makes `synthesise` the inverse of `analyse`.
    pub fn weight(&self, index: usize) -> f64 {
        let own_mirror = index < 2 * self.height || index >= self.width * self.height;
        (if own_mirror { 1.0 } else { 2.0 }) / (self.width * self.height) as f64
    }

    /// The parts of a spectrum that share a frequency along x, each with its [`Fourier::weight`].
    pub fn columns<'a>(
        &'a self,
        spectrum: &'a mut [f64],
    ) -> impl Iterator<Item = (&'a mut [f64], f64)> {
        spectrum
            .chunks_mut(2 * self.height)
            .enumerate()
            .map(|(k, column)| (column, self.weight(2 * k * self.height)))
    }

    /// Sets each wanted cell u to the sum over the half spectrum of Re(S(k) exp(i k.u)). The
    /// spectrum is overwritten.
    pub fn synthesise(&self, spectrum: &mut [f64], cells: &mut [f64]) {
        let spectrum: &mut [Complex64] = bytemuck::cast_slice_mut(spectrum);
        let (mut lines, mut scratch) = self.workspace();
        self.plans[1][1].process_with_scratch(spectrum, &mut scratch);
        let (width, height, half) = (self.width, self.height, self.width / 2);
        vectorised!(for (block, rows) in self.rows.chunks(BLOCK).enumerate() {
            if rows.iter().all(Vec::is_empty) {
                continue;
            }
            let lines = &mut lines[..width * rows.len() / 2];
            for (pair, line) in lines.chunks_exact_mut(width).enumerate() {
                let row = block * BLOCK + 2 * pair;
                for k in [0, half] {
                    line[k] = Complex64::new(
                        spectrum[k * height + row].re,
                        spectrum[k * height + row + 1].re,
                    );
                }
                let (low, high) = line[1..].split_at_mut(half - 1);
                let mirrored = low.iter_mut().zip(high.iter_mut().rev());
                for ((low, high), column) in mirrored.zip(spectrum[height..].chunks_exact(height)) {
                    let (a, b) = (0.5 * column[row], 0.5 * column[row + 1]);
                    *low = Complex64::new(a.re - b.im, a.im + b.re);
                    *high = Complex64::new(a.re + b.im, b.re - a.im);
                }
            }
            self.plans[0][1].process_with_scratch(lines, &mut scratch);
            for (line, pair) in lines.chunks_exact(width).zip(rows.chunks_exact(2)) {
                for run in &pair[0] {
                    let values = &line[run.columns.clone()];
                    cells[run.start..]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(cell, value)| *cell = value.re);
                }
                for run in &pair[1] {
                    let values = &line[run.columns.clone()];
                    cells[run.start..]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(cell, value)| *cell = value.im);
                }
            }
        });
    }

    /// The discrete Fourier transform of `cells`, with zeros elsewhere on the torus. It is the
    /// adjoint of [`Fourier::synthesise`].
    pub fn analyse(&self, cells: &[f64], spectrum: &mut [f64]) {
        let spectrum: &mut [Complex64] = bytemuck::cast_slice_mut(spectrum);
        let (mut lines, mut scratch) = self.workspace();
        let (width, height, half) = (self.width, self.height, self.width / 2);
        vectorised!({
            for column in spectrum.chunks_exact_mut(height) {
                column[self.rows.len()..].fill(Complex64::ZERO);
            }
            for (block, rows) in self.rows.chunks(BLOCK).enumerate() {
                let lines = &mut lines[..width * rows.len() / 2];
                lines.fill(Complex64::ZERO);
                for (line, pair) in lines.chunks_exact_mut(width).zip(rows.chunks_exact(2)) {
                    for run in &pair[0] {
                        let values = &mut line[run.columns.clone()];
                        values
                            .iter_mut()
                            .zip(&cells[run.start..])
                            .for_each(|(value, cell)| value.re = *cell);
                    }
                    for run in &pair[1] {
                        let values = &mut line[run.columns.clone()];
                        values
                            .iter_mut()
                            .zip(&cells[run.start..])
                            .for_each(|(value, cell)| value.im = *cell);
                    }
                }
                if !rows.iter().all(Vec::is_empty) {
                    self.plans[0][0].process_with_scratch(lines, &mut scratch);
                }
                for (pair, line) in lines.chunks_exact(width).enumerate() {
                    let row = block * BLOCK + 2 * pair;
                    spectrum[row] = line[0].re.into();
                    spectrum[row + 1] = line[0].im.into();
                    let mirrored = line[1..=half].iter().zip(line.iter().rev());
                    for ((low, high), column) in
                        mirrored.zip(spectrum[height..].chunks_exact_mut(height))
                    {
                        column[row] = 0.5 * Complex64::new(low.re + high.re, low.im - high.im);
                        column[row + 1] = 0.5 * Complex64::new(low.im + high.im, high.re - low.re);
                    }
                }
            }
        });
        self.plans[1][0].process_with_scratch(spectrum, &mut scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{random::Stream, simd::dot};
    use std::f64::consts::TAU;

    #[test]
    fn transforms_match_direct_sums_and_are_adjoint() {
        let mut stream = Stream::new(3, 0);
        for (width, height) in [(2, 2), (6, 20), (14, 4), (12, 10)] {
            let all = (0..height).flat_map(|row| (0..width).map(move |column| (column, row)));
            let wanted: Vec<_> = all.filter(|cell| cell.1 == 0 || stream.uniform() < 0.5).collect();
            let fourier = Fourier::new(width, height, wanted.iter().copied());
            let (mut spectrum, mut cells) =
                (vec![0.0; fourier.spectrum_len()], vec![0.0; wanted.len()]);
            stream.fill_normal(&mut spectrum);
            fourier.synthesise(&mut spectrum.clone(), &mut cells);
            for (&(x, y), value) in wanted.iter().zip(&cells) {
                let wave = |(k, s): (usize, &[f64])| {
                    let turns = (k / height * x) as f64 / width as f64
                        + (k % height * y) as f64 / height as f64;
                    s[0] * (TAU * turns).cos() - s[1] * (TAU * turns).sin()
                };
                assert!(
                    (spectrum.chunks(2).enumerate().map(wave).sum::<f64>() - value).abs() < 1e-10
                );
            }
            let (mut other, mut transformed) = (cells.clone(), spectrum.clone());
            stream.fill_normal(&mut other);
            fourier.analyse(&other, &mut transformed);
            assert!((dot(&other, &cells) - dot(&transformed, &spectrum)).abs() < 1e-9);
        }
    }
}
