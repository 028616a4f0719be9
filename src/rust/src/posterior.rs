//! Posterior sampling, modes and the histograms that a posterior keeps.

use coxrs_engine::Result;
use coxrs_engine::fields::CellValue;
use coxrs_engine::geometry::{Cells, PolygonIntegral, SortedPoints, Surface};
use coxrs_engine::posterior::{
    Block, CentreTrend, ClusterPosterior, Histograms, LatentModel, Law, Level, LgcpMode, Parameter,
    PoissonCells, Prior, Role, Sampler, Smooth, Stack, Trend, TrendCells, VoronoiPosterior,
};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::{Input, damaged};
use crate::output::Output;
use crate::record;
use crate::simulation::route_name;

impl Input {
    pub fn prior(&self) -> Result<Prior> {
        let law = match (self.text("family")?.as_str(), &self.numbers("values")?[..]) {
            ("normal", &[mean, sd]) => Law::Normal { mean, sd },
            ("lognormal", &[mean, sd]) => Law::LogNormal { mean, sd },
            ("gamma", &[shape, rate]) => Law::Gamma { shape, rate },
            ("tilt", &[mean, sd]) => Law::Tilt { mean, sd },
            ("anisotropy", &[sd]) => Law::Rayleigh { sd },
            ("loguniform", _) => Law::LogUniform,
            ("uniform" | "flat", _) => Law::Flat,
            _ => return Err(damaged("family")),
        };
        Ok(Prior {
            law,
            lower: self.number("lower")?,
            upper: self.number("upper")?,
            on_log: self.flag("on_log")?,
            origin: self.optional("origin", Self::number)?.unwrap_or_default(),
        })
    }

    pub fn priors(&self) -> Result<Vec<Prior>> {
        self.lists("priors")?.iter().map(Self::prior).collect()
    }

    pub fn free(&self) -> Result<Vec<Parameter>> {
        self.lists("free")?.iter().map(Self::parameter).collect()
    }

    fn parameter(&self) -> Result<Parameter> {
        let roles = [
            ("size", Role::Size),
            ("range", Role::Range),
            ("shape", Role::Shape),
            ("duration", Role::Duration),
            ("ratio", Role::Ratio),
            ("angle", Role::Angle),
        ];
        Ok(Parameter {
            name: self.text("name")?,
            role: self.choice("role", &roles)?,
            prior: self.prior()?,
            above: self.optional("above", Self::text)?,
        })
    }

    fn smooth(&self) -> Result<Smooth> {
        Ok(Smooth {
            parameter: self.list("prior")?.parameter()?,
            start: self.number("start")?,
            block: self.indices("block")?.pop().ok_or_else(|| damaged("block"))?,
            terms: self.indices("terms")?,
        })
    }

    /// The cells of a `layout`.
    pub fn cells(&self) -> Result<Cells> {
        Ok(Cells::new(self.grid("grid")?, &self.window("region")?))
    }

    pub fn cell_value(&self) -> Result<CellValue> {
        self.choice("cells", &[("centre", CellValue::Centre), ("average", CellValue::Average)])
    }

    /// Reads what R's `trend_block()` or `survey_block()` writes, on the cells of a `layout`.
    fn trend(&self, layout: &Self) -> Result<Trend> {
        let (window, region) = (layout.window("window")?, layout.window("region")?);
        let cells = layout.cells()?.stacked(layout.times()?.map_or(1, |times| times.len()));
        let level =
            |level: Self| Ok(Level { total: level.number("total")?, raw: level.flag("raw")? });
        let (design, count) = match self.optional("pieces", Self::list)? {
            Some(pieces) => (pieces.trend_on_pieces()?, self.number("count")?),
            None => {
                let (design, retention) = (self.design("design")?, self.numbers("retention")?);
                let design = TrendCells::new(design, retention, &window, &region, &cells);
                (design, self.points("points")?.len() as f64)
            }
        };
        Ok(Trend {
            design,
            cells,
            count,
            sums: self.numbers("sums")?,
            start: self.numbers("start")?,
            terms: self.matrix("terms")?,
            priors: self.priors()?,
            intercept: self.flag("intercept")?,
            level: self.optional("level", Self::list)?.map(level).transpose()?,
            reference: self.numbers("reference")?,
        })
    }

    /// Reads what R's `centre_trend()` writes.
    fn centre_trend(&self, name: &str) -> Result<CentreTrend> {
        let trend = self.list(name)?;
        Ok(CentreTrend {
            partition: trend.partition("partition")?,
            matrix: trend.matrix("matrix")?,
            start: trend.numbers("start")?,
            terms: trend.matrix("terms")?,
            priors: trend.priors()?,
        })
    }

    fn block(&self, layout: &Self) -> Result<Block> {
        let trend = self.trend(layout)?;
        if let Some(survey) = self.optional("survey", Self::list)? {
            return Ok(Block { trend, observation: Box::new(survey.survey()?) });
        }
        let counts = match self.optional("counts", Self::numbers)? {
            Some(counts) => counts,
            None => trend.cells.count(&self.points("points")?, &layout.window("window")?),
        };
        Ok(Block { trend, observation: Box::new(PoissonCells { counts }) })
    }

    /// The midpoints of any periods.
    pub fn times(&self) -> Result<Option<Vec<f64>>> {
        self.optional("times", Self::numbers)
    }

    /// The periods or the replicates of a `layout`.
    fn stack(&self) -> Result<Option<Stack>> {
        if let Some(times) = self.times()? {
            let cells = self.cells()?;
            let (copies, pitch) = (times.len(), cells.grid.ny);
            return Ok(Some(Stack { copies, pitch, cells, times: Some(times) }));
        }
        let Some(stack) = self.optional("stack", Self::list)? else { return Ok(None) };
        let (copies, pitch) = (stack.count("copies")?, stack.count("pitch")?);
        Ok(Some(Stack { copies, pitch, cells: Cells::whole(stack.grid("grid")?), times: None }))
    }

    fn latent_model(&self) -> Result<LatentModel> {
        let layout = self.list("layout")?;
        Ok(LatentModel {
            description: self.description("model")?,
            free: self.free()?,
            blocks: self
                .lists("blocks")?
                .iter()
                .map(|block| block.block(&layout))
                .collect::<Result<_>>()?,
            stack: layout.stack()?,
            smooths: self.lists("smooths")?.iter().map(Self::smooth).collect::<Result<_>>()?,
            cell_value: layout.cell_value()?,
            route: layout.route("method")?,
        })
    }

    fn histograms(&self) -> Result<Histograms> {
        Ok(Histograms::from_parts(
            self.counts("counts")?,
            self.numbers("lowest")?,
            self.numbers("highest")?,
        ))
    }
}

impl From<Histograms> for Output {
    fn from(histograms: Histograms) -> Self {
        record! { counts: histograms.counts, lowest: histograms.lowest, highest: histograms.highest }
    }
}

/// Chains for the trends, the parameters and the field of a latent Gaussian model.
#[extendr]
fn engine_latent_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let model = input.latent_model()?;
        let samplers = [("hmc", Sampler::Hamiltonian), ("mala", Sampler::Langevin)];
        let sampler = input.choice("sampler", &samplers)?;
        let (run, route) =
            input.run_chains(|schedule, control| model.sample(sampler, schedule, control))?;
        Ok(Output::from(run).with("method", route.and_then(route_name)))
    })
}

/// Chains for the centres, the trend and the parameters of a cluster process.
#[extendr]
fn engine_cluster_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (layout, block) = (input.list("layout")?, input.list("block")?);
        let window = layout.window("window")?;
        let model = ClusterPosterior {
            description: input.description("model")?,
            free: input.free()?,
            tied: input.flag("tied")?,
            data: SortedPoints::new(&block.points("points")?, window.frame()),
            window,
            region: input.flag("maps")?.then(|| layout.window("region")).transpose()?,
            lists_barren: input.flag("lists_barren")?,
            trend: block.trend(&layout)?,
            centres: input.optional("centres", Input::centre_trend)?,
        };
        Ok(input.run_chains(|schedule, control| model.sample(schedule, control))?.into())
    })
}

/// Chains for the tiles and the parameters of a Voronoi intensity.
#[extendr]
fn engine_voronoi_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let layout = input.list("layout")?;
        let (window, cells) = (layout.window("window")?, layout.cells()?);
        let region = layout.window("region")?;
        let model = VoronoiPosterior {
            region: PolygonIntegral::new(&Surface::constant(region.frame(), 1.0), &region),
            description: input.description("model")?,
            free: input.free()?,
            points: input.points("points")?,
            retention: PolygonIntegral::new(&input.surface("retention")?, &window),
            observed: cells.select(&window.areas(&cells.grid.tiling())),
            cells,
        };
        Ok(input.run_chains(|schedule, control| model.sample(schedule, control))?.into())
    })
}

/// Draws of the complete-data score, and the mean complete-data Hessian, of each chain.
#[extendr]
fn engine_derivatives(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (model, curvature) = (input.latent_model()?, input.flag("curvature")?);
        let chains = input
            .run_chains(|schedule, control| model.derivatives(schedule, curvature, control))?;
        let chains = chains.into_iter().map(|chain| {
            record! { scores: chain.scores, hessian: chain.hessian, error: chain.error }
        });
        Ok(record! { chains: Output::list(chains) })
    })
}

/// The mode of the field of a log Gaussian Cox process.
#[extendr]
fn engine_lgcp_mode(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let layout = input.list("layout")?;
        let (points, trend) = (input.points("points")?, input.surface("trend")?);
        let (window, cells) = (layout.window("window")?, layout.cells()?);
        let covariance = input.description("model")?.covariance()?.on_cells(layout.cell_value()?);
        let (field, jacobian) = ((covariance, layout.route("method")?), input.flag("jacobian")?);
        input.run(|control| {
            let problem = LgcpMode::new(&points, &window, &trend, cells, field, control)?;
            Ok(record! { log_factor: problem.mode(jacobian, control)?, error: problem.field.error })
        })
    })
}

/// Pools the histograms from several workers.
#[extendr]
fn engine_merge_histograms(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let parts = input.lists("parts")?;
        let (first, others) = parts.split_first().ok_or_else(|| damaged("parts"))?;
        let mut pooled = first.histograms()?;
        for other in others {
            pooled.merge(&other.histograms()?);
        }
        Ok(pooled.into())
    })
}

/// Each cell's quantiles at `probs`, and its chance of exceeding each vector of `levels`.
#[extendr]
fn engine_read_histograms(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let histograms = input.list("histograms")?.histograms()?;
        let (probs, levels) = (input.numbers("probs")?, input.vectors("levels")?);
        input.run(|control| {
            let column = |read: &dyn Fn(usize) -> f64| {
                control
                    .check()
                    .map(|()| Output::Numbers((0..histograms.lowest.len()).map(read).collect()))
            };
            let quantiles = probs.iter().map(|&p| column(&|cell| histograms.quantile(cell, p)));
            let chances = levels
                .iter()
                .map(|levels| column(&|cell| histograms.exceedance(cell, levels[cell])));
            Ok(Output::List(quantiles.chain(chances).collect::<Result<_>>()?))
        })
    })
}

extendr_module! {
    mod posterior;
    fn engine_latent_posterior;
    fn engine_cluster_posterior;
    fn engine_voronoi_posterior;
    fn engine_derivatives;
    fn engine_lgcp_mode;
    fn engine_merge_histograms;
    fn engine_read_histograms;
}
