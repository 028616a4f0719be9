//! Estimation of trends and of clustering.

use coxrs_engine::Result;
use coxrs_engine::fitting::{Contrast, Design, Family, Target, cluster_information};
use coxrs_engine::numerics::minimise::Search;
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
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

    pub fn contrast(&self) -> Result<Contrast> {
        let target = self
            .choice("statistic", &[("K", Target::K), ("g", Target::G), ("log_g", Target::LogG)])?;
        Ok(Contrast { target, power: self.number("power")?, r: self.numbers("r")? })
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
            (input.contrast()?, input.family()?, input.numbers("estimate")?);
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
