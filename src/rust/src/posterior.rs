//! Posterior sampling, modes and the histograms that a posterior keeps.

use coxrs_engine::geometry::{Cells, PolygonIntegral, SortedPoints};
use coxrs_engine::posterior::{
    ChainRecord, ClusterPosterior, Free, Hierarchy, Histograms, Law, Level, LgcpPosterior, Moments,
    Multitype, Prior, Sampler, Schedule, TrendCells, VoronoiPosterior,
};
use coxrs_engine::{Control, Result};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::{Input, damaged};
use crate::output::Output;
use crate::record;
use crate::simulation::route_name;

impl Input {
    fn lgcp_posterior(
        &self,
    ) -> Result<impl FnOnce(&Control) -> Result<LgcpPosterior> + Send + use<>> {
        let (points, window, trend) =
            (self.points("points")?, self.window("window")?, self.surface("trend")?);
        let (grid, region) = (self.grid("grid")?, self.window("region")?);
        let field = (self.description("model")?.covariance()?, self.route("method")?);
        Ok(move |control: &Control| {
            LgcpPosterior::new(&points, &window, &trend, Cells::new(grid, &region), field, control)
        })
    }

    pub fn prior(&self) -> Result<Prior> {
        let law = match (self.text("family")?.as_str(), &self.numbers("values")?[..]) {
            ("normal", &[mean, sd]) => Law::Normal { mean, sd },
            ("lognormal", &[mean, sd]) => Law::LogNormal { mean, sd },
            ("gamma", &[shape, rate]) => Law::Gamma { shape, rate },
            ("spotlight", &[mean, sd]) => Law::Spotlight { mean, sd },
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

    pub fn free(&self) -> Result<Vec<Free>> {
        let free = |free: &Self| Ok(Free { name: free.text("name")?, prior: free.prior()? });
        self.lists("free")?.iter().map(free).collect()
    }

    /// Reads what R's `hierarchy()` writes.
    pub fn hierarchy(&self) -> Result<Hierarchy> {
        let (window, region) = (self.window("window")?, self.window("region")?);
        let cells = Cells::new(self.grid("grid")?, &region);

        let level =
            |level: Self| Ok(Level { total: level.number("total")?, raw: level.flag("raw")? });
        Ok(Hierarchy {
            description: self.description("model")?,
            free: self.free()?,
            trend: TrendCells::new(
                self.design("design")?,
                self.numbers("retention")?,
                &window,
                &region,
                &cells,
            ),
            counts: cells.count(&self.points("points")?, &window),
            cells,
            sums: self.numbers("sums")?,
            start: self.numbers("start")?,
            terms: self.matrix("terms")?,
            priors: self.lists("priors")?.iter().map(Self::prior).collect::<Result<_>>()?,
            intercept: self.flag("intercept")?,
            level: self.optional("level", Self::list)?.map(level).transpose()?,
        })
    }

    fn sampler(&self) -> Result<Sampler> {
        self.choice("sampler", &[("hmc", Sampler::Hamiltonian), ("mala", Sampler::Langevin)])
    }

    pub fn schedule(&self) -> Result<Schedule> {
        Ok(Schedule {
            seed: self.seed()?,
            chains: self.indices("indices")?,
            all_chains: self.count("chains")?,
            warmup: self.count("warmup")?,
            draws: self.count("draws")?,
            thin: self.count("thin")?,
            keep: self.count("keep")?,
            traced: self.indices("traced")?,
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

impl From<Moments> for Output {
    fn from(moments: Moments) -> Self {
        record! { mean: moments.mean, squares: moments.squares }
    }
}

impl From<ChainRecord> for Output {
    fn from(chain: ChainRecord) -> Self {
        record! {
            log_factor: chain.log_factor,
            factor: chain.factor,
            totals: chain.totals,
            traces: chain.traces,
            parameters: chain.parameters,
            fields: Output::list(chain.fields),
            tallies: chain.tallies,
            sites: Output::list(chain.sites),
            step: chain.tuning.step,
            acceptance: chain.tuning.acceptance,
            gradients: chain.tuning.gradients,
        }
    }
}

/// Chains for the field of a log Gaussian Cox process.
#[extendr]
fn engine_lgcp_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (prepare, schedule) = (input.lgcp_posterior()?, input.schedule()?);
        let sampler = input.sampler()?;
        input.run(|control| {
            let posterior = prepare(control)?;
            let (chains, histograms) = posterior.sample(sampler, &schedule, control)?;
            Ok(record! {
                chains: Output::list(chains),
                histograms: histograms,
                error: posterior.field.error,
                method: route_name(posterior.field.route()),
            })
        })
    })
}

/// Chains for a model's trend, parameters and field together.
#[extendr]
fn engine_full_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (model, schedule, reference) =
            (input.hierarchy()?, input.schedule()?, input.numbers("reference")?);
        let (sampler, route) = (input.sampler()?, input.route("method")?);
        let (chains, histograms, route) =
            input.run(|control| model.sample(sampler, route, &reference, &schedule, control))?;
        Ok(
            record! { chains: Output::list(chains), histograms: histograms, method: route.and_then(route_name) },
        )
    })
}

/// Chains for the trends, parameters and fields of several types.
#[extendr]
fn engine_multitype_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let types = input.lists("types")?.iter().map(Input::hierarchy).collect::<Result<_>>()?;
        let model =
            Multitype { description: input.description("model")?, free: input.free()?, types };
        let (sampler, schedule, reference) =
            (input.sampler()?, input.schedule()?, input.numbers("reference")?);
        let (chains, histograms) =
            input.run(|control| model.sample(sampler, &reference, &schedule, control))?;
        Ok(record! { chains: Output::list(chains), histograms: histograms, method: "circulant" })
    })
}

/// Chains for the centres, the trend and the parameters of a cluster process.
#[extendr]
fn engine_cluster_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (trend, window) = (input.list("trend")?, input.list("trend")?.window("window")?);
        let model = ClusterPosterior {
            description: input.description("model")?,
            free: input.free()?,
            tied: input.flag("tied")?,
            data: SortedPoints::new(&trend.points("points")?, window.frame()),
            window,
            region: input.flag("maps")?.then(|| trend.window("region")).transpose()?,
            lists_barren: input.flag("lists_barren")?,
            trend: trend.hierarchy()?,
        };
        let (schedule, reference) = (input.schedule()?, trend.numbers("reference")?);
        let (chains, histograms) =
            input.run(|control| model.sample(&reference, &schedule, control))?;
        Ok(record! { chains: Output::list(chains), histograms: histograms })
    })
}

/// Chains for the tiles and the parameters of a Voronoi intensity.
#[extendr]
fn engine_voronoi_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (window, schedule) = (input.window("window")?, input.schedule()?);
        let cells = Cells::new(input.grid("grid")?, &input.window("region")?);
        let model = VoronoiPosterior {
            description: input.description("model")?,
            free: input.free()?,
            points: input.points("points")?,
            retention: PolygonIntegral::new(&input.surface("retention")?, &window),
            observed: cells.select(&window.areas(&cells.grid.tiling())),
            cells,
        };
        let (chains, histograms) = input.run(|control| model.sample(&schedule, control))?;
        Ok(record! { chains: Output::list(chains), histograms: histograms })
    })
}

/// Draws of the complete-data score, and the mean complete-data Hessian, of each chain.
#[extendr]
fn engine_derivatives(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (model, schedule, route, curvature) = (
            input.hierarchy()?,
            input.schedule()?,
            input.route("method")?,
            input.flag("curvature")?,
        );
        let chains =
            input.run(|control| model.derivatives(route, &schedule, curvature, control))?;
        Ok(
            record! { chains: Output::list(chains.into_iter().map(|chain| record! { scores: chain.scores, hessian: chain.hessian, error: chain.error })) },
        )
    })
}

/// The mode of the field of a log Gaussian Cox process.
#[extendr]
fn engine_lgcp_mode(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (prepare, jacobian) = (input.lgcp_posterior()?, input.flag("jacobian")?);
        input.run(|control| {
            let posterior = prepare(control)?;
            Ok(record! { log_factor: posterior.mode(jacobian, control)?, error: posterior.field.error })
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
    fn engine_lgcp_posterior;
    fn engine_full_posterior;
    fn engine_multitype_posterior;
    fn engine_cluster_posterior;
    fn engine_voronoi_posterior;
    fn engine_derivatives;
    fn engine_lgcp_mode;
    fn engine_merge_histograms;
    fn engine_read_histograms;
}
