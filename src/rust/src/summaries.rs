//! Summary functions of patterns and models.

use coxrs_engine::Result;
use coxrs_engine::summaries::{Correction, Divisor, PairCurve, PairEstimator, Sample};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::Input;
use crate::record;

impl Input {
    fn pair_curve(&self) -> Result<PairCurve> {
        let Some(bandwidth) = self.optional("bandwidth", Self::number)? else {
            return Ok(PairCurve::K);
        };
        Ok(PairCurve::G {
            bandwidth,
            divisor: self.choice("divisor", &[("r", Divisor::Circle), ("area", Divisor::Area)])?,
        })
    }

    fn pair_correction(&self) -> Result<Correction> {
        use Correction::*;
        self.choice(
            "correction",
            &[
                ("translation", Translation),
                ("isotropic", Isotropic),
                ("border", Border),
                ("periodic", Periodic),
                ("none", None),
            ],
        )
    }
}

/// An estimate of K, or of g if there is a bandwidth, at the distances that the window supports.
#[extendr]
fn engine_pairs(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (points, window, r) =
            (input.points("points")?, input.window("window")?, input.numbers("r")?);
        let (curve, correction) = (input.pair_curve()?, input.pair_correction()?);
        let intensity = input.optional("intensity", Input::numbers)?;
        input.run(|control| {
            let estimator = PairEstimator::new(window, curve, &r, correction, control)?;
            let value = estimator
                .estimate(Sample { points: &points, intensity: intensity.as_deref() }, control)?;
            Ok(record! { value: value, biased_from: estimator.biased_from() })
        })
    })
}

/// A model's K, if `cumulative`, or else its g.
#[extendr]
fn engine_second_order(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (model, r) = (input.description("model")?.second_order()?, input.numbers("r")?);
        let cumulative = input.flag("cumulative")?;
        input.run(|_| {
            Ok(if cumulative {
                model.k_function(&r)
            } else {
                r.iter().map(|&r| model.pair_correlation(r)).collect()
            }
            .into())
        })
    })
}

extendr_module! {
    mod summaries;
    fn engine_pairs;
    fn engine_second_order;
}
