//! Estimation of trends and of clustering.

use coxrs_engine::Result;
use coxrs_engine::fitting::{
    ClusterEstimator, Contrast, Design, Family, Refit, Target, cluster_information,
};
use coxrs_engine::geometry::Window;
use coxrs_engine::numerics::minimise::Search;
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::{Recipe, guarded};
use crate::input::Input;
use crate::record;

impl Input {
    pub fn design(&self, name: &str) -> Result<Design> {
        let design = self.list(name)?;
        Ok(Design {
            tiling: design.tiling("tiling")?,
            tiles: design.indices("tiles")?,
            areas: design.numbers("areas")?,
            offset: design.numbers("offset")?,
            matrix: design.matrix("matrix")?,
        })
    }

    pub fn family(&self) -> Result<Family> {
        let free = self.lists("free")?;
        let search = |p: &Self| {
            Ok(Search {
                lower: p.number("lower")?,
                upper: p.number("upper")?,
                starts: p.numbers("starts")?,
            })
        };
        Ok(Family {
            description: self.description("model")?,
            names: free.iter().map(|parameter| parameter.text("name")).collect::<Result<_>>()?,
            searches: free.iter().map(search).collect::<Result<_>>()?,
        })
    }

    /// Reads what R's `refit_spec()` writes.
    pub fn refit(&self) -> Result<Recipe<Refit>> {
        let (design, start, constant, family) = (
            self.design("design")?,
            self.numbers("start")?,
            self.flag("constant")?,
            self.family()?,
        );
        let window = self.window("window")?;
        let estimator = self
            .optional("settings", Self::list)?
            .map(|settings| settings.cluster_estimator(window))
            .transpose()?;
        Ok(Box::new(move |control| {
            Ok(Refit {
                design,
                start,
                constant,
                family,
                estimator: estimator.map(|recipe| recipe(control)).transpose()?,
            })
        }))
    }

    fn cluster_estimator(&self, window: Window) -> Result<Recipe<Box<dyn ClusterEstimator>>> {
        let (summary, contrast) = (self.list("spec")?.pair_estimator(window)?, self.contrast()?);
        Ok(Box::new(|control| Ok(Box::new((summary(control)?, contrast)))))
    }

    fn contrast(&self) -> Result<Contrast> {
        let target = self
            .choice("statistic", &[("K", Target::K), ("g", Target::G), ("log_g", Target::LogG)])?;
        Ok(Contrast { target, power: self.number("power")?, r: self.list("spec")?.numbers("r")? })
    }
}

/// The trend's coefficients and their Poisson information.
#[extendr]
fn engine_trend(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (design, sums, start) =
            (input.design("design")?, input.numbers("sums")?, input.numbers("start")?);
        let fit = input.run(|control| design.fit(&sums, &start, control))?;
        Ok(
            record! { coefficients: fit.coefficients, information: fit.information, converged: fit.converged },
        )
    })
}

/// What clustering adds to the variance of the trend's score.
#[extendr]
fn engine_cluster_information(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (design, coefficients) = (input.design("design")?, input.numbers("coefficients")?);
        let (window, model) =
            (input.window("window")?, input.description("model")?.second_order()?);
        Ok(input
            .run(|control| {
                cluster_information(&design, &coefficients, &window, model.as_ref(), control)
            })?
            .into())
    })
}

/// The free parameters that bring a model's curve closest to an estimate.
#[extendr]
fn engine_contrast(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (contrast, family, estimate) =
            (input.list("settings")?.contrast()?, input.family()?, input.numbers("estimate")?);
        let minimum = input.run(|control| contrast.fit(&estimate, &family, control))?;
        Ok(record! { values: minimum.at, objective: minimum.value, converged: minimum.converged })
    })
}

extendr_module! {
    mod fitting;
    fn engine_trend;
    fn engine_cluster_information;
    fn engine_contrast;
}
