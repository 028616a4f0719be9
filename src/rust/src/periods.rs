//! What is particular to patterns in space and time: their pairs, their contrast and their forecasts.

use coxrs_engine::Result;
use coxrs_engine::fitting::Lagged;
use coxrs_engine::posterior::{Forecast, Histograms, Periods};
use coxrs_engine::summaries::{Sample, Statistic, TimeBand};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::Input;
use crate::output::Output;
use crate::record;

impl Input {
    pub fn periods(&self, name: &str) -> Result<Periods> {
        let periods = self.list(name)?;
        Ok(Periods { matrix: periods.matrix("matrix")?, offsets: periods.numbers("offset")? })
    }
}

/// K or g of each of some `patterns`, from its pairs in each band of lags.
#[extendr]
fn engine_pairs_by_lag(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let read = |one: &Input| {
            Ok((one.points("points")?, one.numbers("intensity")?, one.numbers("times")?))
        };
        let patterns = input.lists("patterns")?.iter().map(read).collect::<Result<Vec<_>>>()?;
        let span = input.optional("span", Input::number)?;
        let edges = input.numbers("from")?.into_iter().zip(input.numbers("to")?);
        let bands: Vec<_> = edges.map(|(from, to)| TimeBand { from, to, span }).collect();
        let recipe = input.list("spec")?.pair_estimator(input.window("window")?)?;
        input.run(|control| {
            let estimator = recipe(control)?;
            let curves = patterns.iter().map(|(points, intensity, times)| {
                let sample = Sample { points, intensity: Some(intensity) };
                estimator.by_band(sample, (times, &bands), control)
            });
            let values = Output::list(curves.collect::<Result<Vec<_>>>()?);
            Ok(record! { values: values, biased_from: estimator.biased_from() })
        })
    })
}

/// The free parameters that bring a model's curves at some lags closest to their estimates.
#[extendr]
fn engine_lagged_contrast(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (contrast, lags) = (input.list("settings")?.contrast()?, input.numbers("lags")?);
        let (family, estimates) = (input.family()?, input.numbers("estimates")?);
        Ok(input.run(|control| Lagged { contrast, lags }.fit(&estimates, &family, control))?.into())
    })
}

/// Draws of the log of the field's factor in later periods.
#[extendr]
fn engine_forecast(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (layout, mut model) = (input.list("layout")?, input.description("model")?);
        let (names, cell_value) = (input.texts("free")?, layout.cell_value()?);
        let covariance = |values: Vec<f64>| {
            names.iter().zip(values).for_each(|(name, value)| model.parameters.set(name, value));
            Ok(model.covariance()?.on_cells(cell_value))
        };
        let forecast = Forecast {
            cells: layout.cells()?,
            route: layout.route("method")?,
            covariances: input
                .vectors("draws")?
                .into_iter()
                .map(covariance)
                .collect::<Result<_>>()?,
            latest: input.vectors("latest")?,
            times: input.numbers("times")?,
            wanted: input.indices("wanted")?,
            repeats: input.count("repeats")?,
        };
        let seed = input.seed()?;
        let (periods, error) = input.run(|control| forecast.log_factors(seed, control))?;
        let periods = Output::list(periods.into_iter().map(Output::Pieces));
        Ok(record! { periods: periods, error: error })
    })
}

/// The histograms of the columns of a matrix, whose rows are cells.
#[extendr]
fn engine_histograms(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let draws = input.matrix("draws")?;
        let mut histograms = Histograms::new(draws.rows());
        draws.columns().for_each(|draw| histograms.add(draw));
        Ok(histograms.into())
    })
}

extendr_module! {
    mod periods;
    fn engine_pairs_by_lag;
    fn engine_lagged_contrast;
    fn engine_forecast;
    fn engine_histograms;
}
