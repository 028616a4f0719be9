//! Reads surveys and trends that are given as pieces, and finds the zones that hold points.

use coxrs_engine::Result;
use coxrs_engine::geometry::holding_zones;
use coxrs_engine::posterior::{Detection, Key, Node, Response, Survey, TrendCells};
use extendr_api::{Robj, extendr, extendr_module};

use crate::call::guarded;
use crate::input::{Input, damaged};
use crate::output::Output;

impl Input {
    pub fn trend_on_pieces(&self) -> Result<TrendCells> {
        let (counted, mapped) = (self.summands("counted")?, self.summands("mapped")?);
        Ok(TrendCells::from_pieces(
            &self.matrix("matrix")?,
            (&self.summands("seen")?, self.count("cells")?),
            ([&counted, &mapped], self.numbers("areas")?),
        )
        .over(self.optional("periods", Self::periods)?))
    }

    pub fn survey(&self) -> Result<Survey> {
        let response = |(law, outcome): (String, f64)| match law.as_str() {
            "count" => Ok(Response::Count(outcome)),
            "presence" => Ok(Response::Presence(outcome > 0.0)),
            "case" => Ok(Response::Case(outcome > 0.0)),
            "point" => Ok(Response::Point),
            "effort" => Ok(Response::Effort),
            "unseen" => Ok(Response::Unseen),
            _ => Err(damaged("law")),
        };
        let units = self.texts("law")?.into_iter().zip(self.numbers("outcome")?);
        let survey = Survey::new(
            &self.matrix("matrix")?,
            &self.summands("pieces")?,
            units.map(response).collect::<Result<_>>()?,
            self.lists("detections")?.iter().map(Self::detection).collect::<Result<_>>()?,
        );
        Ok(match self.optional("periods", Self::periods)? {
            Some(periods) => survey.over(periods, self.count("cells")?),
            None => survey,
        })
    }

    fn detection(&self) -> Result<Detection> {
        let keys = [("half_normal", Key::HalfNormal), ("hazard_rate", Key::HazardRate)];
        let (logs, places) = (self.numbers("logs")?, self.numbers("places")?);
        let nodes = self.list("nodes")?;
        let (distances, weights) = (nodes.numbers("distance")?, nodes.numbers("weight")?);
        let node = |(k, unit)| Node { distance: distances[k], weight: weights[k], unit };
        Ok(Detection {
            key: self.choice("key", &keys)?,
            logs: [0, 1].map(|k| logs.get(k).copied().unwrap_or_default()),
            places: [0, 1]
                .map(|k| places.get(k).filter(|at| **at >= 1.0).map(|at| *at as usize - 1)),
            level: self.numbers("level")?,
            distances: self.numbers("distances")?,
            nodes: nodes.indices("unit")?.into_iter().enumerate().map(node).collect(),
        })
    }
}

/// The number of the zone that holds each point, or zero.
#[extendr]
fn engine_zones(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let zones = input.lists("zones")?;
        let zones = zones.iter().map(Input::as_window).collect::<Result<Vec<_>>>()?;
        let (points, reach) = (input.points("points")?, input.number("reach")?);
        let found = input.run(|control| holding_zones(&zones, &points, reach, control))?;
        let number = |zone: Option<usize>| zone.map_or(0.0, |zone| zone as f64 + 1.0);
        Ok(Output::Numbers(found.into_iter().map(number).collect()))
    })
}

extendr_module! {
    mod surveys;
    fn engine_zones;
}
