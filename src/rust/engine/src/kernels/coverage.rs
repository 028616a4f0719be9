//! The integral of a trend against a kernel, as a function of the kernel's centre.
//!
//! It is tabulated by Fourier transforms at a ladder of scales and shapes, and interpolated between
//! them. The nodes follow the scale. A heavy tail gets further tables, each four times as coarse and as wide.
//! A kernel with an edge gets closer nodes and rungs where the window or the trend is too narrow to
//! smooth that edge.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::Kernel;
use super::lattice::{Deposit, Stencil, Table};
use crate::geometry::{Surface, Window};
use crate::numerics::simd::sum;

/// Rungs for each doubling of the kernel's standard deviation, and of its shape's dispersion.
const RUNGS: [f64; 2] = [8.0, 3.0];
/// The spacings of the nodes and the rungs are halved, at most this often, until another halving
/// would move less than this share of a table's integral.
const HALVINGS: i32 = 4;
const BLUR: f64 = 0.005;
/// The most cells that a table lays on the window's frame.
const MAX_CELLS: f64 = (1 << 20) as f64;
/// The most that a cache holds, in nodes of a table, which take four bytes each.
const MAX_CACHED: usize = 1 << 25;

/// Values that are made when they are first wanted, each with its size.
struct Cache<T>(Mutex<HashMap<Key, (Arc<T>, usize)>>);

/// A rung's place among the spreads and among the shapes, and the halvings of the former's spacing.
type Key = [i32; 3];

fn rungs_between(first: Key, second: Key) -> u32 {
    (first[0] >> first[2]).abs_diff(second[0] >> second[2])
}

impl<T> Cache<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: Key, make: impl FnOnce() -> (T, usize)) -> Arc<T> {
        let mut held = self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        while !held.contains_key(&key)
            && held.values().map(|entry| entry.1).sum::<usize>() > MAX_CACHED
        {
            let furthest = held.keys().copied().max_by_key(|&other| rungs_between(other, key));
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
    /// A typical trend, by which the tables' error is judged.
    trend: Surface,
    /// The kernel at rung zero.
    kernel: Kernel,
    deposits: Cache<Deposit>,
    stencils: Cache<Vec<Stencil>>,
    refinements: Cache<(i32, f64)>,
}

impl Ladder {
    pub fn new(window: Window, trend: Surface, kernel: Kernel) -> Self {
        let (deposits, stencils, refinements) = (Cache::new(), Cache::new(), Cache::new());
        Self { window, trend, kernel, deposits, stencils, refinements }
    }

    /// The spacing of the nodes that a kernel needs, as half-doublings below the frame's diagonal.
    fn wanted_level(&self, kernel: &Kernel) -> i32 {
        self.level_of(0.5 * kernel.radius(0.75)).ceil() as i32
    }

    fn finest_level(&self) -> i32 {
        let frame = self.window.frame();
        let step = (frame.area() / MAX_CELLS).sqrt().max(frame.diagonal() / 16384.0);
        self.level_of(step).floor() as i32
    }

    fn level_of(&self, step: f64) -> f64 {
        2.0 * (self.window.frame().diagonal() / step).log2()
    }

    fn step(&self, level: i32) -> f64 {
        self.window.frame().diagonal() * (-0.5 * f64::from(level)).exp2()
    }

    /// The halvings that a kernel gets, and the share of its table's integral that is still out of
    /// place. A smooth kernel has no detail between the nodes that it needs, in any window.
    pub fn refinement(&self, kernel: &Kernel) -> (i32, f64) {
        let [spread, shape] = self.heights(kernel).map(|height| height.floor() as i32);
        let key = [spread, shape, 0];
        if !kernel.has_edge() && self.wanted_level(kernel) <= self.finest_level() {
            return (0, 0.0);
        }
        *self.refinements.get(key, || (self.refine(&self.kernel_at(key)), 1))
    }

    /// The last table's error is taken as half its distance from the one before.
    fn refine(&self, kernel: &Kernel) -> (i32, f64) {
        let table = |level: i32| self.stencil(kernel, level).0.apply(&self.trend.values);
        let (finest, first) = (self.finest_level(), self.wanted_level(kernel));
        let most = if kernel.has_edge() { ((finest - first) / 2).clamp(0, HALVINGS) } else { 0 };
        if most == 0 {
            let level = first.min(finest);
            return (0, 0.5 * table(level).variation_from(&table(level - 2)));
        }
        let (mut coarse, mut blur) = (table(first), 0.0);
        for halvings in 0..most {
            let fine = table(first + 2 * halvings + 2);
            blur = fine.variation_from(&coarse);
            if blur < BLUR {
                return (halvings, blur);
            }
            coarse = fine;
        }
        (most, 0.5 * blur)
    }

    /// Where a kernel stands among the rungs.
    fn heights(&self, kernel: &Kernel) -> [f64; 2] {
        let dispersion = (kernel.shape.dispersion() / self.kernel.shape.dispersion()).log2();
        let spread = (kernel.scale / self.kernel.scale).log2() + 0.5 * dispersion;
        [RUNGS[0] * spread, RUNGS[1] * dispersion]
    }

    fn kernel_at(&self, rung: Key) -> Kernel {
        let spread = (f64::from(rung[0]) / f64::from(1 << rung[2]) / RUNGS[0]).exp2();
        let dispersion = (f64::from(rung[1]) / RUNGS[1]).exp2();
        let own = &self.kernel.shape;
        let shape = own.with_dispersion(own.dispersion() * dispersion).unwrap_or(own.clone());
        Kernel { scale: self.kernel.scale * spread / dispersion.sqrt(), shape }
    }

    /// A kernel's stencil at one level, and how far beyond the frame its table reaches.
    fn stencil(&self, kernel: &Kernel, level: i32) -> (Stencil, f64) {
        let (step, reach) = (self.step(level), kernel.radius(1e-6));
        let deposit = self.deposits.get([level, 0, 0], || {
            let deposit = Deposit::new(&self.window, &self.trend.partition, step);
            let size = deposit.size();
            (deposit, size)
        });
        let margin = if kernel.has_edge() { reach } else { reach.min(48.0 * step) };
        (Stencil::new(deposit, kernel, margin, reach), margin)
    }

    fn stencils(&self, rung: Key) -> (Vec<Stencil>, usize) {
        let (kernel, mut stencils) = (self.kernel_at(rung), Vec::new());
        let mut level = (self.wanted_level(&kernel) + 2 * rung[2]).min(self.finest_level());
        let far = kernel.radius(1e-3).max(2.0 * self.window.frame().diagonal());
        loop {
            let (stencil, margin) = self.stencil(&kernel, level);
            stencils.push(stencil);
            if margin >= kernel.radius(1e-6).min(far) {
                let nodes = stencils.iter().map(Stencil::size).sum();
                return (stencils, nodes);
            }
            level -= 4;
        }
    }
}

/// The tables of one kernel, and their values binned by size. Each bin stands for an area, which is
/// weighted by any relative intensity of the centres.
struct Rung {
    tables: Vec<Table>,
    values: Vec<f64>,
    areas: Vec<f64>,
    /// The integral beyond the last table.
    beyond: f64,
}

impl Rung {
    fn new(stencils: &[Stencil], values: &[f64], centres: Option<&Surface>) -> Self {
        /// The leading bits of a number tell sixteen bins apart in each doubling. Those under a
        /// sixteenth of the peak hold little, and are taken four at a time.
        const SHIFT: u32 = 48;
        const FINE: usize = 64;
        const BINS: usize = 150;
        let tables: Vec<Table> = stencils.iter().map(|stencil| stencil.apply(values)).collect();
        let (top, mut bins) = (tables[0].peak().to_bits() >> SHIFT, [(0.0, 0.0); BINS]);
        let mut outermost = 1.0;
        for (k, (table, stencil)) in tables.iter().zip(stencils).enumerate() {
            let rates = centres.map(|surface| stencil.means(surface));
            outermost = rates.as_ref().map_or(1.0, |rates| sum(rates) / rates.len() as f64);
            table.each_node(k.checked_sub(1).map(|inner| &tables[inner]), |node, value, area| {
                let area = rates.as_ref().map_or(area, |rates| area * rates[node]);
                let depth = top.saturating_sub(value.to_bits() >> SHIFT) as usize;
                let bin = &mut bins[depth.min((depth + 3 * FINE) / 4).min(BINS - 1)];
                *bin = (bin.0 + area * value, bin.1 + area);
            });
        }
        let (values, areas) =
            bins.iter().filter(|bin| bin.0 > 0.0).map(|bin| (bin.0 / bin.1, bin.1)).unzip();
        Self { beyond: outermost * tables[tables.len() - 1].beyond, tables, values, areas }
    }
}

/// The tables of one trend.
pub struct Coverage {
    pub ladder: Arc<Ladder>,
    /// The trend on each element.
    values: Vec<f64>,
    /// The relative intensity of the centres, unless it is one.
    centres: Option<Arc<Surface>>,
    rungs: Cache<Rung>,
}

impl Coverage {
    pub fn new(ladder: Arc<Ladder>, values: Vec<f64>, centres: Option<Arc<Surface>>) -> Self {
        Self { ladder, values, centres, rungs: Cache::new() }
    }

    fn rung(&self, key: Key) -> Arc<Rung> {
        self.rungs.get(key, || {
            let stencils = self.ladder.stencils.get(key, || self.ladder.stencils(key));
            let rung = Rung::new(&stencils, &self.values, self.centres.as_deref());
            let nodes = rung.tables.iter().map(Table::size).sum();
            (rung, nodes)
        })
    }

    pub fn of(&self, kernel: &Kernel) -> Masses {
        let ([spread, shape], halvings) =
            (self.ladder.heights(kernel), self.ladder.refinement(kernel).0);
        let [spreads, shapes] = [spread * f64::from(1 << halvings), shape].map(|height| {
            let (below, rise) = (height.floor() as i32, height - height.floor());
            [(below, 1.0 - rise), (below + 1, rise)]
        });
        let corners =
            spreads.into_iter().flat_map(|a| shapes.map(|b| ([a.0, b.0, halvings], a.1 * b.1)));
        let used = corners.filter(|corner| corner.1 > 0.0);
        Masses(used.map(|(key, share)| (share, self.rung(key))).collect())
    }
}

/// The integral for one kernel.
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
    use crate::geometry::{CircleFractions, Grid, Points, Rectangle, Tiling};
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
            let kernel = |scale: f64| {
                let values = [("scale", scale), ("shape", scale.sqrt()), ("truncate", truncate)];
                Kernel::new(family, &values.into_iter().collect()).unwrap()
            };
            let ladder = Arc::new(Ladder::new(window.clone(), trend.clone(), kernel(0.1)));
            let coverage = Coverage::new(ladder, trend.values.clone(), None);
            for scale in [0.03, 0.17, 3.0] {
                let (masses, kernel) = (coverage.of(&kernel(scale)), kernel(scale));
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

    #[test]
    fn a_wide_disc_has_the_right_mass_in_a_narrow_strip() {
        let corners = Points { x: vec![0.0, 1.0, 1.0, 0.0], y: vec![0.0, 0.48, 0.5, 0.02] };
        let (window, mut stream) = (Window::polygon(&[corners]), Stream::new(2, 0));
        let partition = Grid::covering(window.frame(), 1).tiling();
        let flat = Surface { values: vec![1.0; partition.size()], partition: partition.into() };
        let disc = |scale: f64| Kernel::new("disc", &[("scale", scale)].into_iter().collect());
        let ladder = Arc::new(Ladder::new(window.clone(), flat.clone(), disc(0.1).unwrap()));
        let coverage = Coverage::new(ladder, flat.values, None);
        for scale in [0.03, 0.17, 0.52] {
            let masses = coverage.of(&disc(scale).unwrap());
            let (mut gaps, mut total) = (0.0, 0.0);
            for _ in 0..20_000 {
                let centre = window.frame().expanded(1.2 * scale).sample(&mut stream);
                let within = |square: f64| square / (scale * scale);
                let mut exact =
                    CircleFractions::default().radial_mass(&window, centre, scale, within);
                // The circle's angle is counted from a centre that is in the window.
                exact -= f64::from(u8::from(!window.contains(centre.0, centre.1)));
                gaps += (masses.at(centre) - exact).abs();
                total += exact;
            }
            assert!(0.5 * gaps / total < 2.0 * BLUR, "{scale} {}", gaps / total);
        }
    }
}
