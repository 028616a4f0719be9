//! The latent Gaussian model, and its exact posterior.
//!
//! A sum of Gaussian [`Component`](component::Component)s gives a field f = A(θ) z for independent
//! normals z, with covariance C = A A'. Each [`Block`] has its own part of that field and a trend,
//! and sees them through an [`Observation`](observation::Observation). One type of point is one
//! block. Poisson and mixed Poisson processes are the cases without a component.
//!
//! The chain is guided by a Gaussian [`approximation`] to the field's posterior at every value of
//! the parameters. The field moves by Hamiltonian dynamics that are exact for the approximation. The
//! parameters move with the field's standardised deviation from it held, which is a transport map
//! (Osmundsen, Kleppe and Liesenfeld, 2021). Every move is accepted on the exact density.

mod approximation;
mod chain;
mod component;
mod field_move;
mod kriging;
mod likelihood;
mod observation;
mod parameter_move;
mod regions;
mod state;
mod target;
#[cfg(test)]
mod tests;
mod trend_move;

pub use chain::Sampler;
pub use likelihood::Derivatives;
pub use observation::PoissonCells;

use chain::LatentChain;
use component::{Component, GaussianPrior};
use observation::Observation;

use super::{Parameter, Role, Run, Schedule, Trend};
use crate::fields::{CellValue, Covariance, Latent, Plan, Route, TOLERANCE, cell_variance};
use crate::geometry::Cells;
use crate::models::{Description, Link, Multivariate};
use crate::{Control, Result};

/// The error in any correlation that a torus may have at the longest range that a chain is likely to
/// reach. It is far smaller at typical ones.
const EXTREME_TOLERANCE: f64 = 3e-4;

pub struct Block {
    pub trend: Trend,
    pub observation: Box<dyn Observation>,
}

pub struct LatentModel {
    /// The model, with starting values for its free parameters.
    pub description: Description,
    pub free: Vec<Parameter>,
    /// They share their cells.
    pub blocks: Vec<Block>,
    pub cell_value: CellValue,
    pub route: Route,
}

/// Whether the approximation uses the data. Without them it is the prior, and the parameters move
/// with the field's noise held, as in Møller and others (1998).
#[derive(Clone, Copy, PartialEq)]
enum Guide {
    Data,
    Prior,
}

/// All that follows from the parameters outside the trends.
struct Hyperparameters {
    /// The free parameters as the chain moves them, then the log of a mixed Poisson level.
    position: Vec<f64>,
    prior: GaussianPrior,
    /// Each block's map from the field to a factor of mean one.
    links: Vec<Link>,
    /// The log of the factor by which a raw level has changed since the start.
    log_level: f64,
    log_prior: f64,
}

impl LatentModel {
    fn cells(&self) -> &Cells {
        &self.blocks[0].trend.cells
    }

    fn count(&self) -> f64 {
        self.blocks.iter().map(|block| block.trend.count).sum()
    }

    fn is_mixed_poisson(&self) -> bool {
        self.description.family == "mixed_poisson"
    }

    fn is_multivariate(&self) -> bool {
        self.description.family == "multi_lgcp"
    }

    fn first_position(&self) -> Result<Vec<f64>> {
        let mut position = Parameter::start(&self.free, &self.description)?;
        position.extend(self.is_mixed_poisson().then_some(0.0));
        Ok(position)
    }

    fn covariance(&self, description: &Description) -> Result<Covariance> {
        Ok(description.covariance()?.on_cells(self.cell_value))
    }

    fn multivariate(&self, description: &Description) -> Result<Multivariate> {
        let mut model = description.multivariate()?;
        model.parts.iter_mut().for_each(|part| part.cells = self.cell_value);
        Ok(model)
    }

    /// A way to build the field that serves the ranges up to those at the position `widest`.
    fn plan(&self, widest: &[f64], control: &Control) -> Result<Option<Plan>> {
        if self.description.form.is_empty() {
            return Ok(None);
        }
        let description = Parameter::described(&self.free, &self.description, widest);
        let is_known = self.free.iter().all(|free| free.role == Role::Size);
        let tolerance = if is_known { TOLERANCE } else { EXTREME_TOLERANCE };
        let whole = Cells::whole(self.cells().grid);
        let limit = Plan::limit(&whole);
        if self.is_multivariate() {
            return self.multivariate(&description)?.plan(whole, limit, tolerance, control).map(Some);
        }
        let covariance = self.covariance(&description)?;
        if is_known {
            return Plan::known(&covariance, self.cells(), self.route, control).map(Some);
        }
        if let Some(plan) = Plan::dense(self.cells(), self.route)? {
            return Ok(Some(plan));
        }
        let error = |plan: &Plan| Ok(plan.on_torus(&covariance, control)?.error);
        Plan::search(whole, &covariance, limit, tolerance, error).map(Some)
    }

    /// The hyperparameters at a position, unless its density is zero.
    fn hyperparameters(
        &self,
        position: Vec<f64>,
        plan: Option<&Plan>,
        guide: Guide,
        control: &Control,
    ) -> Result<Option<Hyperparameters>> {
        let mut log_prior = Parameter::log_prior(&self.free, &position);
        if !log_prior.is_finite() {
            return Ok(None);
        }
        let description = Parameter::described(&self.free, &self.description, &position);
        let grid = &self.cells().grid;
        let mut log_level = 0.0;
        let mut nugget = None;
        let (latents, links) = match plan {
            Some(plan) if self.is_multivariate() => {
                let model = self.multivariate(&description)?;
                let link = |variance: f64| Link::Exponential { mean: -0.5 * variance };
                let links = model.cell_variances(grid).into_iter().map(link).collect();
                (model.latents(plan, control)?, links)
            }
            Some(plan) => {
                let covariance = self.covariance(&description)?;
                let Some(mut field) = plan.field(&covariance, control)? else { return Ok(None) };
                if guide == Guide::Data && plan.route() == Route::Circulant && crate::tune("NUG", 1.0) > 0.0 {
                    nugget = Some(field.take_nugget());
                }
                let mut link = description.field_cox()?.link;
                if self.blocks[0].trend.level.is_some_and(|level| level.raw) {
                    log_level = link.log_norm() - self.description.field_cox()?.link.log_norm();
                }
                if let Link::Exponential { mean } = &mut link {
                    *mean = -0.5 * cell_variance(&covariance, grid);
                }
                (vec![Latent::new(field, vec![1.0])], vec![link])
            }
            None if self.is_mixed_poisson() => {
                let shape = description.parameters.get("shape")?;
                let log = position[self.free.len()];
                log_prior += shape * (shape.ln() + log - log.exp()) - libm::lgamma(shape);
                (Vec::new(), vec![Link::Exponential { mean: log }])
            }
            None => (Vec::new(), vec![Link::Exponential { mean: 0.0 }]),
        };
        let components = latents.into_iter().map(|latent| Box::new(latent) as Box<dyn Component>);
        let sites = self.blocks.len() * plan.map_or(self.cells(), Plan::cells).len();
        let prior = GaussianPrior { components: components.collect(), sites, nugget };
        Ok(Some(Hyperparameters { position, prior, links, log_level, log_prior }))
    }

    /// Runs the chains. A draw's map is the log of each block's intensity over its trend's
    /// reference and then, if there are several, the log of each one's share of the intensity. Also
    /// gives the route by which the field was built.
    pub fn sample(
        &self,
        sampler: Sampler,
        schedule: &Schedule,
        control: &Control,
    ) -> Result<(Run, Option<Route>)> {
        let position = self.first_position()?;
        let plan = self.plan(&position, control)?;
        let maps = if self.blocks.len() > 1 { 2 * self.blocks.len() } else { 1 };
        let run = schedule.run(maps * self.cells().len(), control, |stream| {
            let start = Parameter::scattered(&self.free, &position, 0.3, stream);
            let warmup = schedule.warmup * schedule.thin;
            LatentChain::new(self, (plan.clone(), start), sampler, warmup, stream, control)
                .map(LatentChain::with_parameter_moves)
        })?;
        Ok((run, plan.as_ref().map(Plan::route)))
    }
}
