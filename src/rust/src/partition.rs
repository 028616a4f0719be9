//! Partitions and the surfaces on them: reading them, dividing them and finding their nodes.

use coxrs_engine::geometry::{Partition, Patch, Points, Refinement, Surface, Trapezoid, support};
use coxrs_engine::{Error, Result};
use extendr_api::{Operators, Robj, extendr, extendr_module, pairlist};

use crate::call::guarded;
use crate::input::{Input, damaged};
use crate::output::Output;
use crate::record;

impl Input {
    /// The breaks `x` and `y`, and any `patches` as seven numbers each.
    pub fn partition(&self, name: &str) -> Result<Partition> {
        let numbers = self.list(name)?.optional("patches", Self::numbers)?.unwrap_or_default();
        let patch = |numbers: &[f64]| match *numbers {
            [tile, left, right, a, b, c, d] => Ok(Patch {
                tile: tile as usize,
                shape: Trapezoid { left, right, bottom: [a, b], top: [c, d] },
            }),
            _ => Err(damaged("patches")),
        };
        Ok(Partition::new(self.tiling(name)?, numbers.chunks(7).map(patch).collect::<Result<_>>()?))
    }

    pub fn surface(&self, name: &str) -> Result<Surface> {
        self.list(name)?.as_surface()
    }

    pub fn as_surface(&self) -> Result<Surface> {
        Ok(Surface { partition: self.partition("partition")?, values: self.numbers("values")? })
    }
}

fn patch_numbers(patches: &[Patch]) -> Vec<f64> {
    let numbers = |&Patch { tile, shape: Trapezoid { left, right, bottom, top } }: &Patch| {
        [tile as f64, left, right, bottom[0], bottom[1], top[0], top[1]]
    };
    patches.iter().flat_map(numbers).collect()
}

/// The patches that follow some outlines.
#[extendr]
fn engine_divide(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let outlines = input.lists("outlines")?;
        let outlines = outlines.iter().map(Input::as_window).collect::<Result<Vec<_>>>()?;
        let tiling = input.tiling("partition")?;
        input.run(|_| Ok(patch_numbers(Partition::along(tiling, &outlines).patches()).into()))
    })
}

/// The elements that meet a window, with their areas within it and their nodes, and the number of
/// all the elements.
#[extendr]
fn engine_elements(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let partition = input.partition("partition")?;
        let areas = partition.areas(&input.window("window")?).into_iter().enumerate();
        let (elements, areas): (Vec<usize>, Vec<f64>) = areas.filter(|area| area.1 > 0.0).unzip();
        let Points { x, y } = elements.iter().map(|&element| partition.node(element)).collect();
        let elements = Output::indices(elements);
        Ok(record! { x: x, y: y, elements: elements, areas: areas, size: partition.size() })
    })
}

/// The element that holds each point.
#[extendr]
fn engine_locate(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (partition, points) = (input.partition("partition")?, input.points("points")?);
        Ok(Output::indices(points.iter().map(|(x, y)| partition.locate(x, y))))
    })
}

/// The patches that resolve the R function `integrands`, or NULL if none is needed, and the error that
/// is left. It runs on R's thread. The function returns NULL to stop it.
#[extendr]
fn engine_refine(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (partition, window) = (input.partition("partition")?, input.window("window")?);
        let function = input.field("integrands")?;
        let mut integrands = |nodes: &Points, anchors: &Points| {
            let places = record! { nodes: nodes.clone(), anchors: anchors.clone() }.into_r();
            let answer = function.call(pairlist!(places)).map_err(|_| Error::Interrupted)?;
            Input::new(answer).matrix("values").map_err(|_| Error::Interrupted)
        };
        let refinement =
            Refinement::new(&partition, &window, input.numbers("totals")?, &mut integrands);
        let (weights, points) = (input.numbers("weights")?, input.points("points")?);
        let (patches, error) = refinement.run(weights, &points, input.number("tolerance")?)?;
        Ok(record! { patches: patches.as_deref().map(patch_numbers), error: error })
    })
}

/// The rings round the part of a window where a surface is positive.
#[extendr]
fn engine_support(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (surface, window) = (input.surface("surface")?, input.window("window")?);
        input.run(|_| Ok(Output::list(support(&surface, &window))))
    })
}

extendr_module! {
    mod partition;
    fn engine_divide;
    fn engine_elements;
    fn engine_locate;
    fn engine_refine;
    fn engine_support;
}
