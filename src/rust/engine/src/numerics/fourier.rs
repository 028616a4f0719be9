//! Real two-dimensional Fourier transforms between a torus's half spectrum and some of its cells.
//!
//! Rows that hold no wanted cell are never transformed, and columns pass through the cache a few at a
//! time. A spectrum is stored as real and imaginary parts in turn, with the frequency along y
//! running fastest and the frequency along x running from zero to half the torus's width.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::vectorised;

/// Columns that are transformed together. A row of them fills a cache line.
const BLOCK: usize = 4;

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
    forward_x: Arc<dyn RealToComplex<f64>>,
    inverse_x: Arc<dyn ComplexToReal<f64>>,
    forward_y: Arc<dyn Fft<f64>>,
    inverse_y: Arc<dyn Fft<f64>>,
}

/// The stage between cells and a spectrum: the transform along x of each of the [`Fourier::rows`],
/// which is padded to whole blocks of columns.
struct Strip {
    values: Vec<[Complex64; BLOCK]>,
    blocks: usize,
    scratch: Vec<Complex64>,
}

impl Strip {
    /// Copies a block into `columns` of this `height`, with zeros above the strip.
    fn read(&self, block: usize, columns: &mut [Complex64], height: usize) {
        let rows = self.values.len() / self.blocks;
        vectorised!(for (k, column) in columns.chunks_exact_mut(height).take(BLOCK).enumerate() {
            let values = column.iter_mut().zip(self.values.chunks_exact(self.blocks));
            values.for_each(|(value, row)| *value = row[block][k]);
            column[rows..].fill(Complex64::ZERO);
        });
    }

    fn write(&mut self, block: usize, columns: &[Complex64], height: usize) {
        vectorised!(for (k, column) in columns.chunks_exact(height).take(BLOCK).enumerate() {
            let values = column.iter().zip(self.values.chunks_exact_mut(self.blocks));
            values.for_each(|(value, row)| row[block][k] = *value);
        });
    }
}

impl Fourier {
    /// Plans a torus of even `width` and `height`. The wanted `cells` are `(column, row)` pairs,
    /// sorted by row and then by column.
    pub fn new(
        width: usize,
        height: usize,
        cells: impl IntoIterator<Item = (usize, usize)>,
    ) -> Self {
        let mut rows: Vec<Vec<Run>> = Vec::new();
        for (start, (column, row)) in cells.into_iter().enumerate() {
            if rows.len() <= row {
                rows.resize(row + 1, Vec::new());
            }
            match rows[row].last_mut() {
                Some(run) if run.columns.end == column => run.columns.end += 1,
                _ => rows[row].push(Run { columns: column..column + 1, start }),
            }
        }
        let mut real = RealFftPlanner::new();
        let mut complex = FftPlanner::new();
        Self {
            width,
            height,
            rows: Arc::new(rows),
            forward_x: real.plan_fft_forward(width),
            inverse_x: real.plan_fft_inverse(width),
            forward_y: complex.plan_fft_forward(height),
            inverse_y: complex.plan_fft_inverse(height),
        }
    }

    /// The same torus, with the block of `nx` by `ny` at its origin as the wanted cells.
    pub fn on_block(&self, nx: usize, ny: usize) -> Self {
        let row = |k: usize| vec![Run { columns: 0..nx, start: k * nx }];
        Self { rows: Arc::new((0..ny).map(row).collect()), ..self.clone() }
    }

    pub fn width(&self) -> usize {
        self.width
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

    /// The places in a spectrum that share a frequency along x, each with its [`Fourier::weight`].
    pub fn columns(&self) -> impl Iterator<Item = (Range<usize>, f64)> {
        let size = 2 * self.height;
        (0..=self.width / 2).map(move |k| (k * size..(k + 1) * size, self.weight(k * size)))
    }

    fn strip(&self) -> Strip {
        let blocks = (self.width / 2 + 1).div_ceil(BLOCK);
        let along_x = self.forward_x.get_scratch_len().max(self.inverse_x.get_scratch_len());
        let along_y =
            self.forward_y.get_inplace_scratch_len().max(self.inverse_y.get_inplace_scratch_len());
        Strip {
            values: bytemuck::zeroed_vec(blocks * self.rows.len()),
            blocks,
            scratch: vec![Complex64::ZERO; along_x.max(along_y)],
        }
    }

    fn analyse_rows(&self, cells: &[f64]) -> Strip {
        let mut strip = self.strip();
        let mut line = vec![0.0; self.width];
        let rows = self.rows.iter().zip(strip.values.chunks_exact_mut(strip.blocks));
        for (runs, row) in rows.filter(|row| !row.0.is_empty()) {
            line.fill(0.0);
            for Run { columns, start } in runs {
                line[columns.clone()].copy_from_slice(&cells[*start..][..columns.len()]);
            }
            let row = &mut row.as_flattened_mut()[..=self.width / 2];
            let done = self.forward_x.process_with_scratch(&mut line, row, &mut strip.scratch);
            debug_assert!(done.is_ok());
        }
        strip
    }

    fn synthesise_rows(&self, mut strip: Strip, cells: &mut [f64]) {
        let mut line = vec![0.0; self.width];
        let rows = self.rows.iter().zip(strip.values.chunks_exact_mut(strip.blocks));
        vectorised!(for (runs, row) in rows.filter(|row| !row.0.is_empty()) {
            let row = &mut row.as_flattened_mut()[..=self.width / 2];
            // The real transform counts every frequency twice, but for these two.
            for k in [0, self.width / 2] {
                row[k] = Complex64::from(2.0 * row[k].re);
            }
            let done = self.inverse_x.process_with_scratch(row, &mut line, &mut strip.scratch);
            debug_assert!(done.is_ok());
            for Run { columns, start } in runs {
                let values = cells[*start..].iter_mut().zip(&line[columns.clone()]);
                values.for_each(|(cell, value)| *cell = 0.5 * value);
            }
        });
    }

    /// The places in a spectrum of each block of columns.
    fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        let size = 2 * BLOCK * self.height;
        let end = self.spectrum_len();
        (0..end).step_by(size).map(move |start| start..end.min(start + size))
    }

    /// Sets each wanted cell u to the sum over the half spectrum of Re(S(k) exp(i k.u)).
    pub fn synthesise(&self, spectrum: &[f64], cells: &mut [f64]) {
        self.synthesise_from(|places, part| part.copy_from_slice(&spectrum[places]), cells);
    }

    /// The same for a spectrum that is never stored. `fill` gives its part at some places.
    pub fn synthesise_from(
        &self,
        mut fill: impl FnMut(Range<usize>, &mut [f64]),
        cells: &mut [f64],
    ) {
        let mut strip = self.strip();
        let mut buffer = vec![Complex64::ZERO; BLOCK * self.height];
        for (block, places) in self.blocks().enumerate() {
            let columns = &mut buffer[..places.len() / 2];
            fill(places, bytemuck::cast_slice_mut(columns));
            self.inverse_y.process_with_scratch(columns, &mut strip.scratch);
            strip.write(block, columns, self.height);
        }
        self.synthesise_rows(strip, cells);
    }

    /// The discrete Fourier transform of `cells`, with zeros elsewhere on the torus. It is the
    /// adjoint of [`Fourier::synthesise`].
    pub fn analyse(&self, cells: &[f64], spectrum: &mut [f64]) {
        let mut strip = self.analyse_rows(cells);
        for (block, places) in self.blocks().enumerate() {
            let columns = bytemuck::cast_slice_mut(&mut spectrum[places]);
            strip.read(block, columns, self.height);
            self.forward_y.process_with_scratch(columns, &mut strip.scratch);
        }
    }

    /// Analyses `cells`, lets `change` alter each part of the spectrum, and synthesises it again.
    pub fn filter(&self, cells: &mut [f64], mut change: impl FnMut(Range<usize>, &mut [f64])) {
        let mut strip = self.analyse_rows(cells);
        let mut buffer = vec![Complex64::ZERO; BLOCK * self.height];
        for (block, places) in self.blocks().enumerate() {
            let columns = &mut buffer[..places.len() / 2];
            strip.read(block, columns, self.height);
            self.forward_y.process_with_scratch(columns, &mut strip.scratch);
            change(places, bytemuck::cast_slice_mut(columns));
            self.inverse_y.process_with_scratch(columns, &mut strip.scratch);
            strip.write(block, columns, self.height);
        }
        self.synthesise_rows(strip, cells);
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
            fourier.synthesise(&spectrum, &mut cells);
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
            let change = |places: Range<usize>, part: &mut [f64]| {
                part.iter_mut().zip(&spectrum[places]).for_each(|(value, size)| *value *= size);
            };
            fourier.filter(&mut other, change);
            change(0..spectrum.len(), &mut transformed);
            fourier.synthesise(&transformed, &mut cells);
            assert_eq!(other, cells);
        }
    }
}
