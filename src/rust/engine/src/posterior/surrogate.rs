//! Moves a covariance while holding noisy local averages of the field (Murray and Adams, 2010).
//!
//! Holding low frequencies holds them on the whole torus, and the unobserved part then pins the
//! parameters several times more tightly than the data do. Surrogate data at a few nodes hold the
//! field only where it is observed. Given them, the field is a prior draw plus a kriged correction,
//! and that draw stays as it is while the covariance changes.

use std::f64::consts::TAU;

use crate::fields::Field;
use crate::geometry::Cells;
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::numerics::{dense::Matrix, fourier::Fourier};

/// About the most nodes, which keeps their factorisation as cheap as a transform.
const NODES: f64 = 160.0;

pub struct Surrogate {
    /// The nodes' places on their lattice, and the variance of the noise on each.
    nodes: Vec<(usize, usize)>,
    variances: Vec<f64>,
    across: usize,
    /// The local average, as a factor on each coefficient.
    filter: Vec<f64>,
    at_nodes: Fourier,
    at_lags: Fourier,
}

/// What is held: the surrogate data less the prior draw's own noise, and that draw.
pub struct Held {
    data: Vec<f64>,
    errors: Vec<f64>,
    draw: Vec<f64>,
}

impl Surrogate {
    /// Each node stands for a block of cells, and is as precise as they are together.
    pub fn new(cells: &Cells, precision: &[f64], (width, height): (usize, usize)) -> Option<Self> {
        let ((dx, dy), grid) = (cells.grid.step(), &cells.grid);
        let side = (cells.len() as f64 * dx * dy / NODES).sqrt();
        let stride = [(side / dx, grid.nx), (side / dy, grid.ny)]
            .map(|(cells, most)| (cells.round() as usize).clamp(1, most));
        let (across, up) = (grid.nx.div_ceil(stride[0]), grid.ny.div_ceil(stride[1]));
        let mut blocks = vec![0.0; across * up];
        cells.positions().zip(precision).for_each(|((column, row), value)| {
            blocks[row / stride[1] * across + column / stride[0]] += value
        });
        let lattice = || (0..across * up).map(|k| (k % across, k / across));
        let (nodes, variances): (Vec<_>, Vec<_>) = lattice()
            .zip(blocks)
            .filter(|block| block.1 > 1e-3)
            .map(|(node, total)| (node, 1.0 / total))
            .unzip();
        let place = |(i, j): (usize, usize), half: usize| {
            (i * stride[0] + half * (stride[0] / 2), j * stride[1] + half * (stride[1] / 2))
        };
        let fits = nodes
            .iter()
            .map(|&node| place(node, 1))
            .all(|(column, row)| column < width && row < height);
        // A Gaussian with the variance of the block.
        let damping = |k: usize, length: usize, stride: usize| {
            (TAU * k.min(length - k) as f64 / length as f64).powi(2) * (stride * stride - 1) as f64
                / 24.0
        };
        let filter = (0..(width + 2) * height).map(|k| {
            (-damping(k / 2 / height, width, stride[0])
                - damping(k / 2 % height, height, stride[1]))
            .exp()
        });
        (fits && !nodes.is_empty() && nodes.len() as f64 <= 4.0 * NODES).then(|| Self {
            at_nodes: Fourier::new(width, height, nodes.iter().map(|&node| place(node, 1))),
            at_lags: Fourier::new(width, height, lattice().map(|node| place(node, 0))),
            filter: filter.collect(),
            nodes,
            variances,
            across,
        })
    }

    fn sizes(&self, field: &Field) -> Vec<f64> {
        field.amplitude.iter().zip(&self.filter).map(|(size, factor)| size * factor).collect()
    }

    /// The Cholesky factor of the surrogate data's covariance.
    fn root(&mut self, sizes: &[f64]) -> Option<Matrix> {
        let mut spectrum: Vec<f64> =
            sizes.chunks_exact(2).flat_map(|pair| [pair[0] * pair[0], 0.0]).collect();
        let mut lags = vec![0.0; self.at_lags.cells()];
        self.at_lags.synthesise(&mut spectrum, &mut lags);
        let entry = |i: usize, j: usize| {
            let (a, b) = (self.nodes[i], self.nodes[j]);
            lags[a.1.abs_diff(b.1) * self.across + a.0.abs_diff(b.0)]
                + if i == j { self.variances[i] } else { 0.0 }
        };
        Matrix::from_fn(self.nodes.len(), self.nodes.len(), entry).cholesky()
    }

    fn observe(&mut self, sizes: &[f64], noise: &[f64]) -> Vec<f64> {
        let (mut spectrum, mut values) = (
            sizes.iter().zip(noise).map(|(a, b)| a * b).collect::<Vec<_>>(),
            vec![0.0; self.nodes.len()],
        );
        self.at_nodes.synthesise(&mut spectrum, &mut values);
        values
    }

    /// The noise with the kriging `weights` of the nodes added.
    fn corrected(&mut self, sizes: &[f64], noise: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut corrected = vec![0.0; noise.len()];
        self.at_nodes.analyse(weights, &mut corrected);
        corrected
            .iter_mut()
            .zip(sizes.iter().zip(noise))
            .for_each(|(value, (size, z))| *value = z + size * *value);
        corrected
    }

    /// Draws what is to be held, given the field, and returns it with the surrogate data's log
    /// density.
    pub fn hold(
        &mut self,
        field: &Field,
        noise: &[f64],
        stream: &mut Stream,
    ) -> Option<(Held, f64)> {
        let sizes = self.sizes(field);
        let root = self.root(&sizes)?;
        let mut errors: Vec<f64> =
            self.variances.iter().map(|variance| variance.sqrt() * stream.normal()).collect();
        let mut data = self.observe(&sizes, noise);
        add_scaled(&mut data, 1.0, &errors);
        // The prior draw is the field, moved to agree with fresh surrogate data.
        let whitened = root.solve_lower(&data);
        let weights = root
            .solve_upper(&whitened.iter().map(|value| stream.normal() - value).collect::<Vec<_>>());
        errors
            .iter_mut()
            .zip(self.variances.iter().zip(&weights))
            .for_each(|(error, (variance, weight))| *error += variance * weight);
        Some((
            Held { data, errors, draw: self.corrected(&sizes, noise, &weights) },
            log_density(&root, &whitened),
        ))
    }

    /// The noise under another covariance, and the surrogate data's log density there.
    pub fn carry(&mut self, held: &Held, field: &Field) -> Option<(Vec<f64>, f64)> {
        let sizes = self.sizes(field);
        let root = self.root(&sizes)?;
        let gaps: Vec<f64> = self
            .observe(&sizes, &held.draw)
            .iter()
            .zip(held.data.iter().zip(&held.errors))
            .map(|(own, (data, error))| data - error - own)
            .collect();
        let weights = root.solve_upper(&root.solve_lower(&gaps));
        Some((
            self.corrected(&sizes, &held.draw, &weights),
            log_density(&root, &root.solve_lower(&held.data)),
        ))
    }
}

fn log_density(root: &Matrix, whitened: &[f64]) -> f64 {
    -0.5 * dot(whitened, whitened) - (0..root.rows()).map(|k| root.at(k, k).ln()).sum::<f64>()
}
