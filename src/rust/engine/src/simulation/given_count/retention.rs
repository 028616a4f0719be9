//! The share of a centre's offspring that the window and the trend retain, by quasi-Monte Carlo.

use std::f64::consts::TAU;

use super::super::clusters::Clusters;
use crate::kernels::Kernel;

/// Nodes with weights.
type Nodes = Vec<((f64, f64), f64)>;

pub enum Retention {
    /// Offsets from the centre, which suit a kernel that is narrower than the window.
    Offsets(Nodes),
    /// Places in the window, which suit a wider one.
    Places(Nodes),
}

/// A sequence of low discrepancy in the unit square, whose steps are powers of the plastic number.
fn spread(number: usize) -> (f64, f64) {
    let along = |step: f64| (0.5 + step * number as f64).fract();
    (along(0.754_877_666_246_692_7), along(0.569_840_290_998_053_2))
}

/// The distance beyond which an isotropic kernel has this share of its mass.
fn quantile(kernel: &Kernel, share: f64) -> f64 {
    let (mut low, mut high) = (-40.0f64, 60.0f64);
    for _ in 0..36 {
        let middle = 0.5 * (low + high);
        if kernel.shape.beyond(middle.exp2()) > share { low = middle } else { high = middle }
    }
    kernel.scale * high.exp2()
}

impl Retention {
    /// A Fibonacci spiral that favours the tail, or a square of nodes if the kernel is not isotropic.
    pub fn offsets(kernel: &Kernel, count: usize) -> Self {
        let half = kernel.radius(1e-6);
        let node = |number: usize| {
            if kernel.shape.is_isotropic() {
                let root = (number as f64 + 0.5) / count as f64;
                let (sin, cos) = (TAU * 0.618_033_988_749_894_9 * number as f64).sin_cos();
                let length = quantile(kernel, root * root);
                ((length * cos, length * sin), root)
            } else {
                let (u, v) = spread(number);
                let (x, y) = (half * (2.0 * u - 1.0), half * (2.0 * v - 1.0));
                ((x, y), kernel.density(x, y))
            }
        };
        let nodes: Nodes = (0..count).map(node).filter(|node| node.1 > 0.0).collect();
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        Self::Offsets(nodes.into_iter().map(|(at, weight)| (at, weight / total)).collect())
    }

    pub fn places(clusters: &Clusters, count: usize) -> Self {
        let (frame, mut nodes, mut tried) = (clusters.frame(), Nodes::new(), 0);
        while nodes.len() < count && tried < 1000 * count {
            let (u, v) = spread(tried);
            let at = (frame.left + u * frame.width(), frame.bottom + v * frame.height());
            nodes.extend(Some((at, clusters.retention(at))).filter(|node| node.1 > 0.0));
            tried += 1;
        }
        nodes.iter_mut().for_each(|node| node.1 *= frame.area() / tried as f64);
        Self::Places(nodes)
    }

    pub fn size(&self) -> usize {
        let (Self::Offsets(nodes) | Self::Places(nodes)) = self;
        nodes.len()
    }

    pub fn at(&self, clusters: &Clusters, (x, y): (f64, f64)) -> f64 {
        match self {
            Self::Offsets(nodes) => nodes
                .iter()
                .map(|((dx, dy), weight)| weight * clusters.retention((x + dx, y + dy)))
                .sum(),
            Self::Places(nodes) => nodes
                .iter()
                .map(|(at, weight)| weight * clusters.model.kernel.density(at.0 - x, at.1 - y))
                .sum(),
        }
    }
}
