//! Draws the clusters that have a point in a window, with no margin and no cut-off (after Brix and
//! Kendall, 2002).
//!
//! The trend is replaced by its maximum and the window by its frame, and points are thinned back.
//! Every point gets a uniform time. Candidates for a cluster's earliest point in the frame are a
//! Poisson process of the known intensity, and each implies a centre and a size-biased weight. The
//! cluster is kept if none of its other points comes earlier. So the cost follows the number of
//! points, whatever the scale and however many tiny weights there are.

use rand_distr::Gamma;

use crate::geometry::{Points, Rectangle, Surface, Window};
use crate::kernels::Kernel;
use crate::models::{Cluster, Weights};
use crate::numerics::random::{PoissonTable, Stream};
use crate::{Control, Result, invalid};

/// Centres whose rate or weights vary with their location.
pub struct Variation {
    /// The intensity that the centres at a location would give, as a share of the greatest.
    pub share: Surface,
    /// The factor on their weights.
    pub weight: Surface,
}

/// A centre, its weight under the dominating process, and where its points end in the pattern.
#[derive(Debug, Clone, Copy)]
pub struct Centre {
    pub at: (f64, f64),
    pub weight: f64,
    pub end: usize,
}

#[derive(Debug, Clone, Default)]
pub struct Brood {
    pub points: Points,
    pub centres: Vec<Centre>,
}

impl Brood {
    pub fn clear(&mut self) {
        self.points.clear();
        self.centres.clear();
    }

    /// Each centre with the places of its points.
    pub fn clusters(&self) -> impl Iterator<Item = (Centre, std::ops::Range<usize>)> + '_ {
        let starts = [0].into_iter().chain(self.centres.iter().map(|centre| centre.end));
        self.centres.iter().zip(starts).map(|(centre, start)| (*centre, start..centre.end))
    }
}

pub struct Clusters {
    pub model: Cluster,
    pub window: Window,
    pub trend: Surface,
    /// The trend's maximum.
    pub peak: f64,
    variation: Option<Variation>,
    /// The laws of a size-biased weight and, if it has one, of a plain weight, over the former's
    /// mean.
    biased: Option<Gamma<f64>>,
    plain: Option<Gamma<f64>>,
    /// The law of a cluster's size, if they all have the same modest mean.
    sizes: Option<PoissonTable>,
}

impl Clusters {
    pub fn new(
        model: Cluster,
        window: Window,
        trend: Surface,
        variation: Option<Variation>,
    ) -> Self {
        let gamma = |shape_less: f64| match model.weights {
            Weights::Gamma { alpha } => {
                Gamma::new(1.0 - alpha - shape_less, 1.0 / (1.0 - alpha)).ok()
            }
            Weights::Equal => None,
        };
        let peak = trend.values.iter().copied().fold(0.0, f64::max);
        let (biased, plain) = (gamma(0.0), gamma(1.0));
        let sizes = PoissonTable::new(peak / model.kappa).filter(|_| biased.is_none());
        Self { biased, plain, sizes, model, window, trend, peak, variation }
    }

    /// Whether a point of the dominating process is one of the real process.
    #[inline]
    pub fn retains(&self, (x, y): (f64, f64), stream: &mut Stream) -> bool {
        (self.trend.values.len() == 1 || stream.uniform() * self.peak < self.trend.at(x, y))
            && self.window.contains(x, y)
    }

    /// The chance of that.
    #[inline]
    pub fn retention(&self, (x, y): (f64, f64)) -> f64 {
        if self.window.contains(x, y) { self.trend.at(x, y) / self.peak } else { 0.0 }
    }

    /// The centre of a point of the dominating process, with its size-biased mean weight, unless the
    /// centres' variation thins it away.
    pub fn centre_of(&self, (x, y): (f64, f64), stream: &mut Stream) -> Option<((f64, f64), f64)> {
        let (dx, dy) = self.model.kernel.sample(stream);
        let (x, y, weight) = (x - dx, y - dy, self.peak / self.model.kappa);
        match &self.variation {
            None => Some(((x, y), weight)),
            Some(variation) => (stream.uniform() < variation.share.at(x, y))
                .then(|| ((x, y), weight * variation.weight.at(x, y))),
        }
    }

    /// Adds `count` points of the real process that belong to a centre.
    pub fn add_points(
        &self,
        centre: (f64, f64),
        count: usize,
        points: &mut Points,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (source, end) = (self.source(centre), points.len() + count);
        while points.len() < end {
            points.extend(self.propose(source, stream).filter(|&at| self.retains(at, stream)));
            control.check()?;
        }
        Ok(())
    }

    /// The mean weight of a centre, over the size-biased mean. It is zero if there are infinitely
    /// many.
    fn mean_weight(&self) -> f64 {
        match self.model.weights {
            Weights::Equal => 1.0,
            Weights::Gamma { alpha } => (-alpha / (1.0 - alpha)).max(0.0),
        }
    }

    /// Adds the clusters with a point that `keep` accepts. The centres' weights are multiplied by
    /// `boost`.
    pub fn draw(
        &self,
        boost: f64,
        keep: impl Fn((f64, f64), &mut Stream) -> bool,
        brood: &mut Brood,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (frame, kernel) = (self.window.frame(), &self.model.kernel);
        let (rate, siblings) = (boost * self.peak, boost * self.peak / self.model.kappa);
        // Centres near the frame are quicker to draw directly, if most of them have points in it.
        let mean = siblings * self.mean_weight();
        let near = |core: &f64| frame.expanded(core * kernel.scale);
        let core = kernel.shape.core().filter(|core| {
            self.variation.is_none() && mean > 1.0 && near(core).area() < 3.0 * frame.area()
        });
        let close = |at: (f64, f64), weight: f64, brood: &mut Brood| {
            if brood.points.len() > brood.centres.last().map_or(0, |last| last.end) {
                brood.centres.push(Centre { at, weight: weight / boost, end: brood.points.len() });
            }
            check_size(brood).and(control.check())
        };
        let supply = &mut Supply::default();
        if let Some(region) = core.as_ref().map(near) {
            for _ in 0..stream.count(rate * region.area() / mean)? {
                let (at, weight) = (
                    region.sample(stream),
                    siblings * self.plain.map_or(1.0, |law| stream.sample(&law)),
                );
                let source = self.source(at);
                let count = match &self.sizes {
                    Some(sizes) if boost == 1.0 && source.rate == 1.0 => sizes.draw(stream),
                    _ => stream.count(weight * source.rate)?,
                };
                self.scatter((source, count), &keep, (&mut brood.points, supply), stream, control)?;
                close(at, weight, brood)?;
            }
        }
        for _ in 0..stream
            .count(rate * frame.area() * core.map_or(1.0, |core| kernel.shape.beyond(core)))?
        {
            let first = frame.sample(stream);
            let (dx, dy) = match core {
                Some(core) => kernel.shape.sample_beyond(core, stream),
                None => kernel.shape.sample(stream),
            };
            let at = (first.0 - kernel.scale * dx, first.1 - kernel.scale * dy);
            let mut weight = siblings * self.biased.map_or(1.0, |law| stream.sample(&law));
            if core.is_some_and(|core| near(&core).depth(at.0, at.1) >= 0.0) {
                continue;
            }
            if let Some(variation) = &self.variation {
                if stream.uniform() >= variation.share.at(at.0, at.1) {
                    continue;
                }
                weight *= variation.weight.at(at.0, at.1);
            }
            let (source, time) = (self.source(at), stream.uniform());
            if self.is_empty_until(source, weight * time, stream, control)? {
                if keep(first, stream) {
                    brood.points.push(first);
                }
                let count = stream.count(weight * (1.0 - time) * source.rate)?;
                self.scatter((source, count), &keep, (&mut brood.points, supply), stream, control)?;
                close(at, weight, brood)?;
            }
        }
        Ok(())
    }

    /// Chooses how to propose a centre's points: from the kernel, or uniformly on the frame if the
    /// kernel is so flat there that this wastes fewer.
    fn source(&self, at: (f64, f64)) -> Source {
        let (frame, kernel) = (self.window.frame(), &self.model.kernel);
        let gap = (
            at.0 - at.0.clamp(frame.left, frame.right),
            at.1 - at.1.clamp(frame.bottom, frame.top),
        );
        let narrow = gap == (0.0, 0.0) && 100.0 * kernel.scale * kernel.scale < frame.area();
        let ceiling = if narrow { f64::INFINITY } else { kernel.density(gap.0, gap.1) };
        Source { at, ceiling, rate: (ceiling * frame.area()).min(1.0) }
    }

    #[inline]
    fn propose(&self, source: Source, stream: &mut Stream) -> Option<(f64, f64)> {
        let (frame, kernel, (cx, cy)) = (self.window.frame(), &self.model.kernel, source.at);
        if source.rate < 1.0 {
            let (x, y) = frame.sample(stream);
            (stream.uniform() * source.ceiling < kernel.density(x - cx, y - cy)).then_some((x, y))
        } else {
            let (dx, dy) = kernel.sample(stream);
            (frame.depth(cx + dx, cy + dy) >= 0.0).then_some((cx + dx, cy + dy))
        }
    }

    fn is_empty_until(
        &self,
        source: Source,
        weight: f64,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<bool> {
        let mut left = weight * source.rate - stream.exponential();
        while left > 0.0 {
            if self.propose(source, stream).is_some() {
                return Ok(false);
            }
            left -= stream.exponential();
            control.check()?;
        }
        Ok(true)
    }

    #[inline]
    fn scatter(
        &self,
        (source, count): (Source, usize),
        keep: &impl Fn((f64, f64), &mut Stream) -> bool,
        (points, supply): (&mut Points, &mut Supply),
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (frame, kernel, mut left) = (self.frame(), &self.model.kernel, count);
        if (points.len() + count) >> 16 != points.len() >> 16 {
            control.check_room(points.len() + count)?;
        }
        while left > 0 {
            if source.rate < 1.0 {
                points.extend(self.propose(source, stream).filter(|&point| keep(point, stream)));
                left -= 1;
            } else {
                let (offsets, mut end) = (supply.take(left, kernel, stream), points.len());
                left -= offsets.len() / 2;
                points.resize(end + offsets.len() / 2);
                for d in offsets.chunks_exact(2) {
                    let (x, y) =
                        (source.at.0 + kernel.scale * d[0], source.at.1 + kernel.scale * d[1]);
                    (points.x[end], points.y[end]) = (x, y);
                    end += usize::from(frame.depth(x, y) >= 0.0 && keep((x, y), stream));
                }
                points.resize(end);
            }
            control.check()?;
        }
        Ok(())
    }

    pub fn frame(&self) -> Rectangle {
        self.window.frame()
    }
}

fn check_size(brood: &Brood) -> Result<()> {
    if brood.points.len() as f64 > 2.0 * crate::numerics::random::MAX_POINTS {
        return Err(invalid!(
            "A simulated pattern grew past the limit on its points. Lower the cluster size."
        ));
    }
    Ok(())
}

/// A centre, with the kernel's greatest density on the frame and the proposals per unit of weight.
#[derive(Debug, Clone, Copy)]
struct Source {
    at: (f64, f64),
    ceiling: f64,
    rate: f64,
}

/// Offsets that are drawn in ever larger batches, as one cluster has too few to vectorise.
#[derive(Default)]
struct Supply {
    offsets: Vec<f64>,
    used: usize,
}

impl Supply {
    /// From one to `most` offsets, as x and y in turn.
    #[inline]
    fn take(&mut self, most: usize, kernel: &Kernel, stream: &mut Stream) -> &[f64] {
        if self.used == self.offsets.len() {
            self.offsets.resize((2 * self.used).clamp(16, 1024), 0.0);
            kernel.shape.fill(&mut self.offsets, stream);
            self.used = 0;
        }
        let start = self.used;
        self.used = self.offsets.len().min(start + 2 * most);
        &self.offsets[start..self.used]
    }
}
