//! The integral of a trend against a kernel, as a function of the kernel's centre.
//!
//! It is tabulated by Fourier transforms at a ladder of scales, and interpolated between them. The
//! nodes follow the scale. A heavy tail gets further tables, each four times as coarse and as wide.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::Kernel;
use super::lattice::{Deposit, Stencil, Table};
use crate::geometry::{Partition, Window};

/// Rungs for each doubling of the scale, and the most cells that a table lays on the window's
/// frame.
const RUNGS: f64 = 8.0;
const MAX_CELLS: f64 = (1 << 20) as f64;
/// The most that a cache holds, in nodes of a table, which take four bytes each.
const MAX_CACHED: usize = 1 << 25;

/// Values that are made when they are first wanted, each with its size.
struct Cache<T>(Mutex<HashMap<i32, (Arc<T>, usize)>>);

impl<T> Cache<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: i32, make: impl FnOnce() -> (T, usize)) -> Arc<T> {
        let mut held = self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        while !held.contains_key(&key)
            && held.values().map(|entry| entry.1).sum::<usize>() > MAX_CACHED
        {
            let furthest = held.keys().copied().max_by_key(|other| other.abs_diff(key));
            held.remove(&furthest.unwrap_or(key));
        }
        let entry = held.entry(key).or_insert_with(|| {
            let (value, nodes) = make();
            (Arc::new(value), nodes)
        });
        entry.0.clone()
    }
}

/// What does not depend on the trend's values or on the scale.
pub struct Ladder {
    window: Window,
    partition: Partition,
    /// The kernel at rung zero.
    kernel: Kernel,
    deposits: Arc<Cache<Deposit>>,
    stencils: Cache<Vec<Stencil>>,
}

impl Ladder {
    pub fn new(window: Window, partition: Partition, kernel: Kernel) -> Self {
        Self { window, partition, kernel, deposits: Arc::new(Cache::new()), stencils: Cache::new() }
    }

    /// The same rungs for a kernel of another shape.
    pub fn reshaped(&self, kernel: &Kernel) -> Self {
        let kernel = Kernel { scale: self.kernel.scale, shape: kernel.shape.clone() };
        let fresh = Self::new(self.window.clone(), self.partition.clone(), kernel);
        Self { deposits: self.deposits.clone(), ..fresh }
    }

    /// The spacing of the nodes, as half-doublings below the frame's diagonal.
    fn level(&self, kernel: &Kernel) -> i32 {
        let frame = self.window.frame();
        let finest = (frame.area() / MAX_CELLS).sqrt().max(frame.diagonal() / 16384.0);
        let levels = |step: f64| 2.0 * (frame.diagonal() / step).log2();
        levels(0.5 * kernel.radius(0.75)).ceil().min(levels(finest).floor()) as i32
    }

    fn step(&self, level: i32) -> f64 {
        self.window.frame().diagonal() * (-0.5 * f64::from(level)).exp2()
    }

    /// The spacing of the nodes over the radius that holds a quarter of a kernel's mass. It is at
    /// most one half unless the limit on the cells is met.
    pub fn coarseness(&self, kernel: &Kernel) -> f64 {
        self.step(self.level(kernel)) / kernel.radius(0.75)
    }

    fn stencils(&self, rung: i32) -> (Vec<Stencil>, usize) {
        let scale = self.kernel.scale * (f64::from(rung) / RUNGS).exp2();
        let kernel = Kernel { scale, ..self.kernel.clone() };
        let (mut level, reach, mut stencils) =
            (self.level(&kernel), kernel.radius(1e-6), Vec::new());
        let far = kernel.radius(1e-3).max(2.0 * self.window.frame().diagonal());
        loop {
            let step = self.step(level);
            let deposit = self.deposits.get(level, || {
                let deposit = Deposit::new(&self.window, &self.partition, step);
                let size = deposit.size();
                (deposit, size)
            });
            let margin = reach.min(48.0 * step);
            stencils.push(Stencil::new(deposit, &kernel, margin, reach));
            if margin >= reach.min(far) {
                let nodes = stencils.iter().map(Stencil::size).sum();
                return (stencils, nodes);
            }
            level -= 4;
        }
    }
}

/// The tables at one scale, and their values binned by size, with the area that each bin stands
/// for.
struct Rung {
    tables: Vec<Table>,
    values: Vec<f64>,
    areas: Vec<f64>,
    /// The integral beyond the last table.
    beyond: f64,
}

impl Rung {
    fn new(stencils: &[Stencil], values: &[f64]) -> Self {
        /// Sixteen bins for each doubling are told apart by the leading bits of a number.
        const SHIFT: u32 = 48;
        const BINS: usize = 400;
        let tables: Vec<Table> = stencils.iter().map(|stencil| stencil.apply(values)).collect();
        let (top, mut bins) = (tables[0].peak().to_bits() >> SHIFT, [(0.0, 0.0); BINS]);
        for (k, table) in tables.iter().enumerate() {
            table.each_node(k.checked_sub(1).map(|inner| &tables[inner]), |value, area| {
                let bin = &mut bins
                    [(top.saturating_sub(value.to_bits() >> SHIFT) as usize).min(BINS - 1)];
                *bin = (bin.0 + area * value, bin.1 + area);
            });
        }
        let (values, areas) =
            bins.iter().filter(|bin| bin.0 > 0.0).map(|bin| (bin.0 / bin.1, bin.1)).unzip();
        Self { beyond: tables[tables.len() - 1].beyond, tables, values, areas }
    }
}

/// The tables of one trend.
pub struct Coverage {
    pub ladder: Arc<Ladder>,
    /// The trend on each element.
    values: Vec<f64>,
    rungs: Cache<Rung>,
}

impl Coverage {
    pub fn new(ladder: Arc<Ladder>, values: Vec<f64>) -> Self {
        Self { ladder, values, rungs: Cache::new() }
    }

    pub fn at_scale(&self, scale: f64) -> Masses {
        let height = RUNGS * (scale / self.ladder.kernel.scale).log2();
        let rung = |number: i32| {
            self.rungs.get(number, || {
                let stencils = self.ladder.stencils.get(number, || self.ladder.stencils(number));
                let rung = Rung::new(&stencils, &self.values);
                let nodes = rung.tables.iter().map(Table::size).sum();
                (rung, nodes)
            })
        };
        let (below, rise) = (height.floor() as i32, height - height.floor());
        let shares =
            [(below, 1.0 - rise), (below + 1, rise)].into_iter().filter(|part| part.1 > 0.0);
        Masses(shares.map(|(number, share)| (share, rung(number))).collect())
    }
}

/// The integral at one scale.
#[derive(Clone)]
pub struct Masses(Vec<(f64, Arc<Rung>)>);

impl Masses {
    #[inline]
    pub fn at(&self, centre: (f64, f64)) -> f64 {
        let read =
            |rung: &Rung| rung.tables.iter().find_map(|table| table.at(centre)).unwrap_or(0.0);
        self.0.iter().map(|(share, rung)| share * read(rung)).sum()
    }

    /// The integral over all centres of a function of the mass, whose `slope` at zero is given.
    /// `sum` adds up its values at some masses, with weights.
    pub fn integrate(&self, slope: f64, sum: impl Fn(&[f64], &[f64]) -> f64) -> f64 {
        let integral = |rung: &Rung| sum(&rung.values, &rung.areas) + slope * rung.beyond;
        self.0.iter().map(|(share, rung)| share * integral(rung)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Points, Rectangle, Surface, Tiling};
    use crate::numerics::random::Stream;
    use crate::numerics::simd::dot;

    #[test]
    fn masses_are_the_shares_of_offspring_that_land_in_the_window() {
        let corners =
            Points { x: vec![0.0, 1.0, 0.9, 0.4, 0.0], y: vec![0.0, 0.1, 0.8, 0.33, 0.33] };
        let (window, mut stream) = (Window::polygon(&[corners]), Stream::new(1, 0));
        let tiling = Tiling { x: vec![0.0, 0.47, 1.0], y: vec![0.0, 0.8] };
        let trend = Surface { partition: tiling.clone().into(), values: vec![1.0, 0.4] };
        let families = [
            ("gaussian", f64::NAN, 1e-3),
            ("gaussian", 2.0, 4e-3),
            ("disc", f64::NAN, 1e-2),
            ("cauchy", f64::NAN, 4e-3),
            ("vargamma", f64::NAN, 1e-2),
        ];
        for (family, truncate, error) in families {
            let kernel = |scale| {
                let values = [("scale", scale), ("shape", 0.3), ("truncate", truncate)];
                Kernel::new(family, &values.into_iter().collect()).unwrap()
            };
            let ladder = Arc::new(Ladder::new(window.clone(), tiling.clone().into(), kernel(0.1)));
            let coverage = Coverage::new(ladder, trend.values.clone());
            for scale in [0.03, 0.17, 3.0] {
                let (masses, kernel) = (coverage.at_scale(scale), kernel(scale));
                assert!(
                    (masses.integrate(1.0, dot) / trend.integral(&window) - 1.0).abs() < 5e-3,
                    "{family} {scale}"
                );
                for _ in 0..8 {
                    let centre = Rectangle::UNIT.expanded(scale).sample(&mut stream);
                    let seen = |_| {
                        let (dx, dy) = kernel.sample(&mut stream);
                        let (x, y) = (centre.0 + dx, centre.1 + dy);
                        if window.contains(x, y) { trend.at(x, y) } else { 0.0 }
                    };
                    let mean = (0..1_000_000).map(seen).sum::<f64>() / 1e6;
                    let gap = (masses.at(centre) - mean).abs();
                    assert!(
                        gap < error + 4e-3 * (mean * (1.0 - mean)).sqrt(),
                        "{family} {scale} {gap}"
                    );
                }
            }
        }
    }
}
