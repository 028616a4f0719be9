//! A pattern that is small enough for the law of its partition to be found by quadrature.

use std::sync::Arc;

use super::given::{Given, Slopes};
use super::partition::Partition;
use crate::geometry::{Cells, Grid, Points, Rectangle, SortedPoints, Surface, Window};
use crate::kernels::{Coverage, Kernel, Ladder};
use crate::models::WeightLaw;
use crate::numerics::dense::Matrix;
use crate::numerics::random::{Stream, assert_mean};
use crate::posterior::{Trend, TrendCells};

/// An intensity of 4 on the unit square, whose centres are three times as dense on the right.
fn slopes(kernel: &Kernel) -> Arc<Slopes> {
    let window = Window::rectangle(Rectangle::UNIT);
    let flat = Surface::constant(Rectangle::UNIT, 4.0);
    let cells = Cells::whole(Grid::covering(Rectangle::UNIT, 1));
    let design = TrendCells::from_pieces(&Matrix::zeros(1, 0), (&[], 1), ([&[], &[]], vec![1.0]));
    let trend = Trend {
        cells,
        design,
        count: 3.0,
        sums: Vec::new(),
        start: Vec::new(),
        terms: Matrix::zeros(0, 0),
        priors: Vec::new(),
        intercept: false,
        level: None,
        reference: Vec::new(),
    };
    let halves = Grid { frame: Rectangle::UNIT, nx: 2, ny: 1 }.tiling().into();
    let centres = Some(Arc::new(Surface { partition: halves, values: vec![0.5, 1.5] }));
    let ladder = Arc::new(Ladder::new(window, flat.clone(), kernel.clone()));
    let coverage = Coverage::new(ladder, flat.values, centres.clone());
    let state = trend.state(Vec::new());
    Arc::new(Slopes { values: Vec::new(), state, coverage, centres, peak: 1.5, log_prior: 0.0 })
}

/// The chances of one, two and three clusters.
fn exact_chances(points: &Points, given: &Given) -> [f64; 3] {
    let grid = Grid::covering(Rectangle::UNIT.expanded(1.0), 600);
    let cluster = |members: &[usize]| -> f64 {
        let density = |(x, y): (f64, f64)| {
            let each =
                members.iter().map(|&k| given.kernel.density(points.x[k] - x, points.y[k] - y));
            let weight = given.law.log_cluster(members.len(), given.mass((x, y))).exp();
            each.product::<f64>() * weight * given.rate((x, y))
        };
        (0..grid.size()).map(|cell| density(grid.centre(cell)) * 2.5e-5).sum()
    };
    let pairs = (0..3).map(|k| cluster(&[k]) * cluster(&[(k + 1) % 3, (k + 2) % 3])).sum();
    let weights: [f64; 3] = [cluster(&[0, 1, 2]), pairs, (0..3).map(|k| cluster(&[k])).product()];
    weights.map(|weight| weight / weights.iter().sum::<f64>())
}

/// Checks a move, in turn with that of the centres, for equal and for gamma weights.
pub fn assert_invariant(step: impl Fn(&mut Partition, &Given, &mut Stream)) {
    const BATCHES: usize = 40;
    const LENGTH: usize = 10_000;
    let points = Points { x: vec![0.35, 0.55, 0.6], y: vec![0.1, 0.05, 0.3] };
    let data = SortedPoints::new(&points, Rectangle::UNIT);
    for (family, scale, alpha) in [("gaussian", 0.1, f64::NAN), ("disc", 0.25, -2.0)] {
        let parameters = [("scale", scale), ("kappa", 6.0), ("alpha", alpha)].into_iter().collect();
        let kernel = Kernel::new(family, &parameters).unwrap();
        let law = WeightLaw::new(&parameters, 4.0);
        let given = Given { law, average: 4.0, ..Given::new(slopes(&kernel), kernel) };
        // A short reach brings in the points that must keep their owners.
        let given = Given { reach: 0.7 * given.reach, ..given };
        let (mut partition, stream) =
            (Partition::new(&data, Rectangle::UNIT), &mut Stream::new(1, 0));
        partition.reallocate(&given, stream, &Default::default()).unwrap();
        let mut shares = [[0.0; BATCHES]; 3];
        for sweep in 0..BATCHES * LENGTH {
            step(&mut partition, &given, stream);
            partition.move_centres(&given, stream);
            shares[partition.clusters.len() - 1][sweep / LENGTH] += 1.0 / LENGTH as f64;
        }
        for (shares, exact) in shares.iter().zip(exact_chances(&points, &given)) {
            assert_mean(shares, exact);
        }
    }
}
