//! How far a free boundary is felt, and so how wide a margin makes a window like one in the plane.

use std::sync::Arc;

use super::super::agreement::variance;
use super::{GibbsChain, Scene, WEAK, Zone};
use crate::geometry::{Rectangle, Surface, Window};
use crate::models::Interaction;
use crate::numerics::random::Stream;
use crate::numerics::simd::sum;
use crate::{Control, Result};

/// The margins that are tried, and the side of the square that they surround, in ranges.
const MARGINS: [f64; 3] = [3.0, 6.0, 12.0];
const SIDE: f64 = 4.0;
const BATCHES: usize = 16;

fn square(activity: &[f64], interaction: &Arc<dyn Interaction>, margin: f64) -> Result<GibbsChain> {
    let frame = Rectangle::point((0.0, 0.0)).expanded((0.5 * SIDE + margin) * interaction.range());
    let activity = activity.iter().map(|&value| Surface::constant(frame, value)).collect();
    let scene = Scene::new(Window::rectangle(frame), false, activity, interaction.clone())?;
    let count = scene.total();
    Ok(GibbsChain::new(scene, Zone::Everywhere, &[], false, count))
}

/// The mean count in the inner square and its squared standard error, if the chain settles.
fn inner_count(
    mut chain: GibbsChain,
    stream: &mut Stream,
    control: &Control,
) -> Result<Option<(f64, f64)>> {
    let length = chain.run_length(None, stream, control)?;
    if length.doubt.is_some() {
        return Ok(None);
    }
    chain.run(length.steps / 2, stream, control)?;
    let half = 0.5 * SIDE * chain.scene.interaction.range();
    let mut batches = [0.0; BATCHES];
    for record in 0..8 * BATCHES {
        chain.run(length.steps / 32, stream, control)?;
        let inside = chain.sites.iter().filter(|site| site.x.abs().max(site.y.abs()) < half);
        batches[record / 8] += inside.count() as f64 / 8.0;
    }
    Ok(Some((sum(&batches) / BATCHES as f64, variance(&batches) / BATCHES as f64)))
}

/// The least margin whose doubling does not change the intensity within it, for a constant activity of
/// each type. A weak interaction needs no trial, as its influence falls geometrically with each range.
/// Chains that do not settle cannot tell, and the simulation itself reports that.
pub fn settled_margin(
    activity: &[f64],
    interaction: &Arc<dyn Interaction>,
    control: &Control,
) -> Result<f64> {
    let (range, stream) = (interaction.range(), &mut Stream::new(0, 0));
    if sum(activity) * range == 0.0 {
        return Ok(MARGINS[0] * range);
    }
    let mut first = square(activity, interaction, MARGINS[0])?;
    first.grow(stream, control)?;
    // With under one point to a square range, neighbours do not link up over a margin.
    let is_sparse = (first.sites.len() as f64) < (SIDE + 2.0 * MARGINS[0]).powi(2);
    let is_weak =
        first.scene.influence() < WEAK && (first.sites.len() as f64) < 2.0 * first.scene.total();
    if is_sparse && first.attracts || is_weak || first.is_fluid() {
        return Ok(MARGINS[0] * range);
    }
    let (mut narrow, mut change) = (inner_count(first, stream, control)?, 0.0);
    for margins in MARGINS.windows(2) {
        let Some(before) = narrow else { return Ok(margins[0] * range) };
        narrow = inner_count(square(activity, interaction, margins[1])?, stream, control)?;
        let Some(after) = narrow else { return Ok(margins[0] * range) };
        let gap = (after.0 - before.0).abs();
        if gap <= 0.005 * after.0 + 3.5 * (before.1 + after.1).sqrt() {
            return Ok(margins[0] * range);
        }
        change = 100.0 * gap / after.0.max(before.0);
    }
    let message = format!(
        "The boundary is felt across the widest margin: the intensity changed by {change:.1}% between margins of {} and {} ranges. `simulate(boundary = \"periodic\")` has no boundary.",
        MARGINS[1], MARGINS[2]
    );
    control.warn("margin", change, message);
    Ok(MARGINS[2] * range)
}
