//! Adaptive division of a partition, until some functions can be taken as constant on each element.
//!
//! Random probes estimate the error of the midpoint rule, and the data points are probed too, since
//! they gather on a narrow feature that a lattice misses. If the error is too large, the worst
//! elements are divided, again and again. An element with a sharp feature shows its neighbours where
//! that leaves it, so a road or a transect is followed from any one place where it was seen.

use std::collections::{BTreeMap, HashMap};

use super::{Partition, Patch, Points, Trapezoid, Window};
use crate::Result;
use crate::numerics::dense::Matrix;
use crate::numerics::random::{Stream, accumulate};

/// The most elements that refinement adds.
const MAX_LEAVES: usize = 600_000;
/// The share of a function's mass that may be on the wrong side of an element's edge.
const MISPLACED: f64 = 0.04;
/// The probes in each round. Rounds go on until they show that the error is small enough.
const PROBES: [u32; 5] = [1 << 12, 1 << 13, 1 << 14, 1 << 15, 1 << 17];
/// A feature is sharp if its second difference is this share of the function's mean size.
const SHARP: f64 = 0.05;
/// Errors cancel in the integral, except along a jump that runs with the lattice. Others count this
/// much.
const CANCELLING: f64 = 0.3;
/// Shares of the way across an element at which it is examined.
const STENCIL: [f64; 3] = [0.001, 0.5, 0.999];
/// Where an element is divided, across and up. Equal halves would make a lattice, along whose diagonals
/// the errors add up.
const CUTS: [f64; 2] = [0.46, 0.57];

/// Gives a column for each function and a row for each location. Whatever is constant on elements,
/// such as an image, is taken at the second set of locations. Values that are not finite are ignored.
pub type Integrands<'a> = dyn FnMut(&Points, &Points) -> Result<Matrix> + 'a;

/// An element, or a part of one, that has been examined.
struct Leaf {
    element: usize,
    shape: Trapezoid,
    /// Its area within the window.
    area: f64,
    /// For each function, the integral of its size and the error in that.
    masses: Vec<f64>,
    errors: Vec<f64>,
    /// The parts across and up that it is to be divided into, and the first of those once it is.
    parts: (usize, usize),
    first_child: Option<usize>,
    is_sharp: bool,
    /// Locations with values that the stencil does not explain.
    witnesses: Vec<(f64, f64)>,
}

pub struct Refinement<'a> {
    partition: &'a Partition,
    window: &'a Window,
    areas: Vec<f64>,
    integrands: &'a mut Integrands<'a>,
    /// The integral of each function's size. Errors are shares of these.
    totals: Vec<f64>,
    leaves: Vec<Leaf>,
    roots: HashMap<usize, usize>,
}

/// What two opposite probes say of the midpoint rule on an element.
struct Probe {
    element: usize,
    errors: Vec<f64>,
    /// The one of the two that differs more from the middle, if that is sharply.
    witness: Option<(f64, f64)>,
}

impl<'a> Refinement<'a> {
    pub fn new(
        partition: &'a Partition,
        window: &'a Window,
        totals: Vec<f64>,
        integrands: &'a mut Integrands<'a>,
    ) -> Self {
        let areas = partition.areas(window);
        let (leaves, roots) = (Vec::new(), HashMap::new());
        Self { partition, window, areas, integrands, totals, leaves, roots }
    }

    /// Refines to a relative `tolerance`. Probes fall on each element in proportion to `weights`.
    /// Returns the patches of a finer partition, if one is needed, and the error that is left.
    pub fn run(
        mut self,
        mut weights: Vec<f64>,
        points: &Points,
        tolerance: f64,
    ) -> Result<(Option<Vec<Patch>>, f64)> {
        let total = accumulate(&mut weights);
        let mut stream = Stream::new(0, 0);
        let mut error = 0.0;
        let mut suspects = self.probe_points(points)?;
        for (round, count) in PROBES.into_iter().enumerate() {
            let (mut places, mut factors) = (Vec::new(), Vec::new());
            for k in 0..count {
                let height = (f64::from(k) + stream.uniform()) * total / f64::from(count);
                let element = weights.partition_point(|&sum| sum <= height).min(weights.len() - 1);
                if self.areas[element] > 0.0 && !self.roots.contains_key(&element) {
                    let weight = weights[element] - weights[..element].last().unwrap_or(&0.0);
                    places.push((element, stream.uniform(), stream.uniform()));
                    factors.push(total / (weight * f64::from(count)));
                }
            }
            let probes = self.probe(&places)?;
            let [bias, noise, misplaced] = self.estimate(&probes, &factors, &suspects);
            if bias + noise <= tolerance && misplaced <= MISPLACED {
                break;
            }
            let is_last = round + 1 == PROBES.len();
            if is_last || bias - 2.0 * noise > tolerance || misplaced > MISPLACED {
                let is_suspect = |probe: &Probe| is_last || probe.witness.is_some();
                suspects.extend(probes.into_iter().filter(is_suspect));
                let mut first: BTreeMap<usize, Vec<(f64, f64)>> = BTreeMap::new();
                for probe in suspects.drain(..) {
                    first.entry(self.root(probe.element)).or_default().extend(probe.witness);
                }
                self.follow(first)?;
                error = self.divide_worst(0.5 * tolerance)?;
            }
        }
        Ok((self.patches(), error))
    }

    /// An error in each function as the largest share of its total.
    fn relative(&self, errors: &[f64]) -> f64 {
        let shares = errors.iter().zip(&self.totals).map(|(error, total)| error.abs() / total);
        shares.fold(0.0, f64::max)
    }

    fn is_sharp(&self, differences: &[f64]) -> bool {
        self.relative(differences) * self.window.area() > SHARP
    }

    /// The error of the integrals, its standard error, and the mass that is in the wrong place.
    fn estimate(&self, probes: &[Probe], factors: &[f64], at_points: &[Probe]) -> [f64; 3] {
        let [mut sums, mut squares, mut sizes] = [0; 3].map(|_| vec![0.0; self.totals.len()]);
        for (probe, factor) in probes.iter().zip(factors) {
            for (k, error) in probe.errors.iter().enumerate() {
                sums[k] += factor * error;
                squares[k] += (factor * error).powi(2);
                sizes[k] += factor * error.abs();
            }
        }
        let spreads: Vec<f64> = squares.into_iter().map(f64::sqrt).collect();
        let mut seen: BTreeMap<usize, f64> = BTreeMap::new();
        for probe in at_points {
            let worst = seen.entry(probe.element).or_default();
            *worst = worst.max(self.relative(&probe.errors));
        }
        let misplaced = self.relative(&sizes).max(seen.values().sum());
        [self.relative(&sums), self.relative(&spreads), misplaced]
    }

    /// The probes at data points that show a sharp feature.
    fn probe_points(&mut self, points: &Points) -> Result<Vec<Probe>> {
        let place = |(x, y): (f64, f64)| {
            let element = self.partition.locate(x, y);
            let (u, v) = self.partition.element(element).shape.shares(x, y);
            (self.areas[element] > 0.0).then_some((element, u, v))
        };
        let places: Vec<_> = points.iter().filter_map(place).collect();
        Ok(self.probe(&places)?.into_iter().filter(|probe| probe.witness.is_some()).collect())
    }

    /// Probes each element at some shares of the way across and up, and opposite. If those are
    /// uniform, the errors are unbiased.
    fn probe(&mut self, places: &[(usize, f64, f64)]) -> Result<Vec<Probe>> {
        let (mut nodes, mut anchors) = (Points::default(), Points::default());
        for &(element, u, v) in places {
            let (shape, node) =
                (self.partition.element(element).shape, self.partition.node(element));
            nodes.extend([node, shape.at(u, v), shape.at(1.0 - u, 1.0 - v)]);
            anchors.extend([node; 3]);
        }
        let values = self.evaluate(&nodes, &anchors)?;
        let read = |(number, &(element, u, _)): (usize, &(usize, f64, f64))| {
            let shape = self.partition.element(element).shape;
            let is_whole = self.areas[element] >= (1.0 - 1e-9) * shape.area();
            let [near, far] = [(1, u), (2, 1.0 - u)].map(|(offset, u)| {
                let (x, y) = nodes.at(3 * number + offset);
                let counts = is_whole || self.window.contains(x, y);
                let weight = f64::from(u8::from(counts)) * shape.height(u) / shape.height(0.5);
                let change = |column: &[f64]| column[3 * number + offset] - column[3 * number];
                values.columns().map(|column| finite(weight * change(column))).collect::<Vec<_>>()
            });
            let bends: Vec<f64> = near.iter().zip(&far).map(|(a, b)| a + b).collect();
            let odd = 1 + usize::from(self.relative(&far) > self.relative(&near));
            Probe {
                element,
                witness: self.is_sharp(&bends).then(|| nodes.at(3 * number + odd)),
                errors: bends.iter().map(|bend| 0.5 * bend * shape.area()).collect(),
            }
        };
        Ok(places.iter().enumerate().map(read).collect())
    }

    fn evaluate(&mut self, nodes: &Points, anchors: &Points) -> Result<Matrix> {
        if nodes.is_empty() {
            return Ok(Matrix::new(1, Vec::new()));
        }
        (self.integrands)(nodes, anchors)
    }

    fn add_leaf(&mut self, element: usize, shape: Trapezoid, area: f64) -> usize {
        self.leaves.push(Leaf {
            element,
            shape,
            area,
            masses: Vec::new(),
            errors: Vec::new(),
            parts: (2, 2),
            first_child: None,
            is_sharp: false,
            witnesses: Vec::new(),
        });
        self.leaves.len() - 1
    }

    /// The leaf of a whole element, which is made if need be.
    fn root(&mut self, element: usize) -> usize {
        if !self.roots.contains_key(&element) {
            let shape = self.partition.element(element).shape;
            let leaf = self.add_leaf(element, shape, self.areas[element]);
            self.roots.insert(element, leaf);
        }
        self.roots[&element]
    }

    /// The undivided leaf at a location, at or below `leaf`.
    fn descend(&self, mut leaf: usize, (x, y): (f64, f64)) -> usize {
        while let Leaf { first_child: Some(first), shape, parts, .. } = &self.leaves[leaf] {
            let (u, v) = shape.shares(x, y);
            let is_beyond = [parts.0 == 2 && u >= CUTS[0], parts.1 == 2 && v >= CUTS[1]];
            leaf = first + usize::from(is_beyond[1]) * parts.0 + usize::from(is_beyond[0]);
        }
        leaf
    }

    /// Examines some leaves, each with further witnesses, and then every neighbour into which a sharp
    /// feature of theirs may run unseen.
    fn follow(&mut self, mut waiting: BTreeMap<usize, Vec<(f64, f64)>>) -> Result<()> {
        const BATCH: usize = 20_000;
        const MOST_WITNESSES: usize = 16;
        const AROUND: [f64; 3] = [-0.001, 0.5, 1.001];
        while !waiting.is_empty() {
            let mut numbers = Vec::new();
            for (number, witnesses) in std::mem::take(&mut waiting) {
                let every = witnesses.len().div_ceil(MOST_WITNESSES).max(1);
                self.leaves[number].witnesses.extend(witnesses.into_iter().step_by(every));
                numbers.extend((self.leaves[number].area > 0.0).then_some(number));
            }
            numbers.chunks(BATCH).try_for_each(|batch| self.examine(batch))?;
            numbers.retain(|&number| self.leaves[number].is_sharp);
            for number in numbers {
                let shape = self.leaves[number].shape;
                for (x, y) in AROUND.iter().flat_map(|&u| AROUND.map(|v| shape.at(u, v))) {
                    let element = self.partition.locate(x, y);
                    if self.areas[element] > 0.0 {
                        let root = self.root(element);
                        let other = self.descend(root, (x, y));
                        let Leaf { errors, is_sharp, shape: theirs, .. } = &self.leaves[other];
                        if errors.is_empty() || !is_sharp && theirs.area() > 15.0 * shape.area() {
                            waiting.entry(other).or_default().push((x, y));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Finds the errors of some leaves, from a stencil of nine nodes and from their witnesses.
    fn examine(&mut self, numbers: &[usize]) -> Result<()> {
        let (mut nodes, mut anchors) = (Points::default(), Points::default());
        for leaf in numbers.iter().map(|&number| &self.leaves[number]) {
            nodes.extend(STENCIL.iter().flat_map(|&v| STENCIL.map(|u| leaf.shape.at(u, v))));
            nodes.extend(leaf.witnesses.iter().copied());
            let anchor = self.partition.node(leaf.element);
            anchors.extend(std::iter::repeat_n(anchor, 9 + leaf.witnesses.len()));
        }
        let (values, mut start) = (self.evaluate(&nodes, &anchors)?, 0);
        for &number in numbers {
            let end = start + 9 + self.leaves[number].witnesses.len();
            let own: Vec<&[f64]> = values.columns().map(|column| &column[start..end]).collect();
            self.judge(number, &own);
            start = end;
        }
        Ok(())
    }

    fn judge(&mut self, number: usize, values: &[&[f64]]) {
        let leaf = &self.leaves[number];
        let stencils: Vec<Stencil> = values.iter().map(|values| Stencil::new(values)).collect();
        let each = |read: &dyn Fn(&Stencil) -> f64| stencils.iter().map(read).collect::<Vec<_>>();
        let [across, up] = [0, 1].map(|axis| self.relative(&each(&|one| one.bends[axis])));
        let ranges = each(&|one| one.highest - one.lowest);
        let is_partial = leaf.area < (1.0 - 1e-9) * leaf.shape.area();
        let mut parts = match (across, up) {
            _ if is_partial => (2, 2),
            _ if across > 8.0 * up => (2, 1),
            _ if up > 8.0 * across => (1, 2),
            _ => (2, 2),
        };
        let is_aligned_jump = parts != (2, 2) && across + up > 0.5 * self.relative(&ranges);
        let weight = leaf.area * if is_aligned_jump { 1.0 } else { CANCELLING };
        // The node of an element that the boundary cuts is not at the centroid of what is left.
        let slope = if is_partial { 0.25 } else { 0.0 };
        let mut errors = each(&|one| {
            weight * ((one.bends[0] + one.bends[1]) / 6.0 + slope * (one.highest - one.lowest))
        });
        let mut witnesses = Vec::new();
        for (k, &witness) in leaf.witnesses.iter().enumerate() {
            let surprises: Vec<f64> =
                stencils.iter().zip(values).map(|(one, own)| one.surprise(own[9 + k])).collect();
            if self.is_sharp(&surprises) {
                for (error, surprise) in errors.iter_mut().zip(surprises) {
                    *error = error.max(0.25 * leaf.area * surprise);
                }
                witnesses.push(witness);
                parts = (2, 2);
            }
        }
        let is_sharp = self.is_sharp(&each(&|one| one.bends[0] + one.bends[1]));
        let masses = each(&|one| leaf.area * one.middle.abs());
        let leaf = &mut self.leaves[number];
        (leaf.errors, leaf.masses, leaf.witnesses) = (errors, masses, witnesses);
        (leaf.parts, leaf.is_sharp) = (parts, is_sharp);
    }

    /// Divides the leaves with the largest errors until the sum of all is within `tolerance`, and
    /// no one holds much of that. Returns the sum.
    fn divide_worst(&mut self, tolerance: f64) -> Result<f64> {
        loop {
            let error = |leaf: &Leaf| self.relative(&leaf.errors).min(1.0);
            let errors: Vec<f64> = self.leaves.iter().map(error).collect();
            let can_divide = |leaf: &Leaf| {
                let least = 1e4 * leaf.shape.bounds().rounding() + 1e-3 * self.window.tolerance();
                (leaf.shape.right - leaf.shape.left).min(leaf.shape.height(0.5)) > least
            };
            let divisible = || (0..errors.len()).filter(|&k| can_divide(&self.leaves[k]));
            let worst = divisible().map(|k| errors[k]).fold(0.0, f64::max);
            let open: f64 = divisible().map(|k| errors[k]).sum();
            let room = MAX_LEAVES.saturating_sub(self.leaves.len() - self.roots.len()) / 4;
            if room == 0 || open <= tolerance && worst <= 0.01 * tolerance {
                return Ok(errors.iter().sum());
            }
            let chosen: Vec<usize> =
                divisible().filter(|&k| errors[k] >= 0.25 * worst).take(room).collect();
            self.divide(&chosen)?;
        }
    }

    fn divide(&mut self, chosen: &[usize]) -> Result<()> {
        let (first, mut children) = (self.leaves.len(), BTreeMap::new());
        for &number in chosen {
            self.leaves[number].first_child = Some(self.leaves.len());
            let Leaf { element, shape, area, parts: (across, up), .. } = self.leaves[number];
            let ends = |k: usize, parts: usize, cut: f64| match (k, parts) {
                (_, 1) => [0.0, 1.0],
                (0, _) => [0.0, cut],
                _ => [cut, 1.0],
            };
            for k in 0..across * up {
                let part =
                    shape.part(ends(k % across, across, CUTS[0]), ends(k / across, up, CUTS[1]));
                let is_whole = area >= (1.0 - 1e-9) * shape.area();
                let area = if is_whole { part.area() } else { self.window.area_within(&part) };
                children.insert(self.add_leaf(element, part, area), Vec::new());
            }
            for witness in std::mem::take(&mut self.leaves[number].witnesses) {
                children.entry(self.descend(number, witness)).or_default().push(witness);
            }
            self.leaves[number].errors.clear();
        }
        let last = self.leaves.len();
        self.follow(children)?;
        let old = chosen.iter().map(|&number| (number, -1.0));
        for (number, sign) in (first..last).map(|number| (number, 1.0)).chain(old) {
            for (total, mass) in self.totals.iter_mut().zip(&self.leaves[number].masses) {
                *total = (*total + sign * mass).max(0.0);
            }
        }
        Ok(())
    }

    /// The old patches that were not examined, and the undivided leaves that are not whole tiles.
    fn patches(&self) -> Option<Vec<Patch>> {
        let tiles = self.partition.tiling.size();
        let is_patch = |(number, leaf): &(usize, &Leaf)| {
            leaf.first_child.is_none()
                && (leaf.element >= tiles || self.roots[&leaf.element] != *number)
        };
        let new = self.leaves.iter().enumerate().filter(is_patch).map(|(_, leaf)| Patch {
            tile: self.partition.element(leaf.element).tile,
            shape: leaf.shape,
        });
        let old = (tiles..self.partition.size()).filter(|k| !self.roots.contains_key(k));
        (self.leaves.len() > self.roots.len())
            .then(|| old.map(|element| self.partition.element(element)).chain(new).collect())
    }
}

fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// One function on the nine nodes of a leaf.
struct Stencil {
    middle: f64,
    lowest: f64,
    highest: f64,
    /// The mean size of the second differences across, and up.
    bends: [f64; 2],
}

impl Stencil {
    fn new(values: &[f64]) -> Self {
        let bend = |middle: usize, step: usize| {
            finite(values[middle - step] - 2.0 * values[middle] + values[middle + step]).abs()
        };
        let mean = |step: usize, side: usize| {
            0.25 * (bend(4 - side, step) + 2.0 * bend(4, step) + bend(4 + side, step))
        };
        let known = || values[..9].iter().copied().filter(|value| value.is_finite());
        Self {
            middle: finite(values[4]),
            lowest: known().reduce(f64::min).unwrap_or_default(),
            highest: known().reduce(f64::max).unwrap_or_default(),
            bends: [mean(1, 3), mean(3, 1)],
        }
    }

    /// How much further from the nodes' values another is than they are from each other.
    fn surprise(&self, value: f64) -> f64 {
        let beyond = (value - self.highest).max(self.lowest - value);
        finite(beyond - (self.highest - self.lowest)).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, Rectangle};
    use std::f64::consts::{PI, TAU};

    /// The integral over the unit square from 64 tiles a side, and the number of patches.
    fn integral(f: impl Fn(f64, f64) -> f64, points: &Points) -> (f64, usize) {
        let window = Window::rectangle(Rectangle::UNIT);
        let integrate = |partition: &Partition| {
            let areas = partition.areas(&window).into_iter().enumerate();
            let mass = |(k, area): (usize, f64)| area * f(partition.node(k).0, partition.node(k).1);
            areas.map(mass).sum::<f64>()
        };
        let base = Partition::from(Grid::covering(Rectangle::UNIT, 64).tiling());
        let mut integrands = |nodes: &Points, _: &Points| {
            Ok(Matrix::new(nodes.len(), nodes.iter().map(|(x, y)| f(x, y)).collect()))
        };
        let refinement = Refinement::new(&base, &window, vec![integrate(&base)], &mut integrands);
        let (patches, error) = refinement.run(vec![1.0; base.size()], points, 1e-3).unwrap();
        assert!(error < 5e-3, "{error}");
        let fine = Partition::new(base.tiling.clone(), patches.unwrap_or_default());
        (integrate(&fine), fine.patches().len())
    }

    #[test]
    fn a_smooth_function_is_left_alone() {
        let (value, patches) = integral(|x, y| (2.0 * x - y).exp(), &Points::default());
        assert_eq!(patches, 0);
        assert!((value / (0.5 * 2f64.exp_m1() * -(-1f64).exp_m1()) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn roads_ridges_and_peaks_are_found_from_one_point_on_them() {
        let mut stream = Stream::new(34, 0);
        for slope in [0.0, 0.3, 0.5] {
            let (level, width) = (stream.between(0.2, 0.4), stream.between(1e-3, 2e-3));
            let gap = |x: f64, y: f64| (y - level - slope * x) / width;
            let point = Points { x: vec![0.37], y: vec![level + slope * 0.37] };
            let road = integral(|x, y| f64::from(u8::from(gap(x, y).abs() < 0.5)), &point).0;
            assert!((road / width - 1.0).abs() < 2e-3, "road {slope}: {}", road / width);
            let ridge = integral(|x, y| (-0.5 * gap(x, y).powi(2)).exp(), &point).0;
            assert!((ridge / (width * TAU.sqrt()) - 1.0).abs() < 2e-3, "ridge {slope}");
            let peak =
                |x: f64, y: f64| (-((x - 0.37) / width).powi(2) - gap(0.37, y).powi(2)).exp();
            assert!((integral(peak, &point).0 / (PI * width * width) - 1.0).abs() < 2e-3);
        }
    }

    #[test]
    fn a_singularity_is_resolved() {
        let value = integral(|x, y| 1.0 / (x - 0.5).hypot(y - 0.5), &Points::default()).0;
        assert!((value / (4.0 * 1f64.asinh()) - 1.0).abs() < 2e-3, "{value}");
    }
}
