//! Gibbs processes: their simulators, their quadrature, draws of their statistics and their
//! posterior.

use std::sync::Arc;

use coxrs_engine::Result;
use coxrs_engine::fitting::{Boundary, GibbsData, Probe, Quadrature};
use coxrs_engine::geometry::{Cells, Neighbour, Site, Surface, Window};
use coxrs_engine::numerics::random::Stream;
use coxrs_engine::posterior::{Degraded, Exchange, StepFunction, StepPrior};
use coxrs_engine::simulation::{GibbsSimulator, Method, Scene, Simulator, Variety, settled_margin};
use extendr_api::{Robj, extendr, extendr_module};
use rayon::prelude::*;

use crate::call::{Recipe, guarded};
use crate::input::{Input, damaged};
use crate::output::Output;
use crate::record;

pub const METHODS: [(&str, Method); 4] = [
    ("auto", Method::Auto),
    ("perfect", Method::Perfect),
    ("metropolis", Method::Metropolis),
    ("birth_death", Method::BirthDeath),
];

impl Input {
    /// Reads what R's `process()` method for Gibbs models writes.
    pub fn gibbs_simulator(
        &self,
        region: Window,
        activities: Vec<Surface>,
    ) -> Result<Recipe<Box<dyn Simulator>>> {
        let tiles = self.optional("tiles", Self::indices)?.unwrap_or_default();
        let cox = self.optional("cox", Self::simulator)?;
        let given = self.optional("draws", Self::list)?.map(|draws| draws.variety()).transpose()?;
        let holder = self.optional("holder", Self::window)?.map(Arc::new);
        let count = self.optional("n", Self::count)?.map(|count| (count, holder));
        let run = (self.choice("method", &METHODS)?, self.optional("steps", Self::count)?);
        let scene = Scene::new(
            region,
            self.flag("periodic")?,
            activities,
            self.description("model")?.interaction()?,
        )?;
        Ok(Box::new(move |control| {
            let cox =
                cox.map(|recipe| recipe(control)).transpose()?.map(|cox| Variety::Cox(cox, tiles));
            Ok(Box::new(GibbsSimulator::new(
                scene,
                cox.or(given).unwrap_or(Variety::None),
                count,
                run,
                control,
            )?))
        }))
    }

    fn variety(&self) -> Result<Variety> {
        let (design, coefficients) = (self.design("design")?, self.vectors("coefficients")?);
        let interaction = |member: &Self| member.description("model")?.interaction();
        let interactions =
            self.lists("members")?.iter().map(interaction).collect::<Result<Vec<_>>>()?;
        Ok(Variety::Given(Box::new(move |index| {
            let k = index % interactions.len();
            (design.laid(&coefficients[k]), interactions[k].clone())
        })))
    }

    /// Reads what R's `sampled_steps()` writes.
    fn steps(&self, name: &str) -> Result<(StepPrior, StepFunction)> {
        let steps = self.list(name)?;
        let prior =
            StepPrior::new(steps.optional("mean", Self::number)?, steps.list("height")?.prior()?);
        Ok((prior, StepFunction { ends: steps.numbers("ends")?, logs: steps.numbers("logs")? }))
    }

    /// Reads what R's `gibbs_problem()` writes.
    fn gibbs_data(&self) -> Result<GibbsData> {
        use Boundary::*;
        let boundary = self.choice(
            "boundary",
            &[("free", Free), ("periodic", Periodic), ("border", Border), ("missing", Missing)],
        )?;
        let (points, marks) =
            (self.points("points")?, self.optional("marks", Self::numbers)?.unwrap_or_default());
        let site =
            |(id, (x, y))| Site { x, y, mark: marks.get(id).copied().unwrap_or_default(), id };
        GibbsData::new(
            points.iter().enumerate().map(site).collect(),
            [self.window("window")?, self.window("region")?],
            self.design("design")?,
            self.description("model")?.interaction()?,
            (boundary, self.number("border")?),
        )
    }
}

impl From<Quadrature> for Output {
    fn from(Quadrature { rows, groups, weights, statistics }: Quadrature) -> Self {
        record! { rows: Output::indices(rows), groups: Output::indices(groups), weights: weights, statistics: statistics }
    }
}

/// An interaction's canonical parameters, their derivatives in the logs of the `free` ones, its
/// range, and what one neighbour at each distance `r` adds to the statistics, if the point and
/// its neighbour have the two `marks`.
#[extendr]
fn engine_interaction(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let description = input.description("model")?;
        let model = description.interaction()?;
        let canonical = model.canonical();
        let [mark, other_mark] = input.numbers("marks")?[..] else { return Err(damaged("marks")) };
        let mut alone = vec![0.0; canonical.len()];
        model.add_statistics(mark, &[], &mut alone);
        let added = |dx: f64| {
            let (mut statistics, other) = (
                alone.iter().map(|value| -value).collect::<Vec<_>>(),
                [Neighbour { dx, dy: 0.0, squared: dx * dx, mark: other_mark, id: 0 }],
            );
            model.add_statistics(mark, &other[..usize::from(dx <= model.range())], &mut statistics);
            statistics
        };
        let statistics: Vec<f64> = input
            .optional("r", Input::numbers)?
            .unwrap_or_default()
            .into_iter()
            .flat_map(added)
            .collect();
        let mut jacobian = Vec::new();
        for name in input.optional("free", Input::texts)?.unwrap_or_default() {
            const STEP: f64 = 1e-5;
            let [down, up] = [-STEP, STEP].map(|step: f64| {
                let mut moved = description.clone();
                moved.parameters.set(&name, description.parameters.get(&name)? * step.exp());
                moved.interaction().map(|model| model.canonical())
            });
            jacobian.extend(up?.iter().zip(down?).map(|(up, down)| (up - down) / (2.0 * STEP)));
        }
        Ok(
            record! { canonical: canonical, jacobian: jacobian, range: model.range(), statistics: statistics },
        )
    })
}

/// The margin that a window needs to be like one in the plane, for a constant `activity` of each type.
#[extendr]
fn engine_margin(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let interaction = input.description("model")?.interaction()?;
        let activity = input.numbers("activity")?;
        Ok(input.run(|control| settled_margin(&activity, &interaction, control))?.into())
    })
}

/// The quadrature points of the pseudolikelihood.
#[extendr]
fn engine_quadrature(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (data, grid, shared) =
            (input.gibbs_data()?, input.grid("grid")?, input.flag("shared")?);
        let [points, dummies] = input.run(|control| data.quadrature(grid, shared, control))?;
        Ok(record! { data: points, dummies: dummies })
    })
}

/// Two estimates of what the dependence adds to the variance of the pseudolikelihood's score.
#[extendr]
fn engine_dependence(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (data, coefficients) = (input.gibbs_data()?, input.numbers("coefficients")?);
        let nodes = input.count("nodes")?;
        Ok(Output::list(input.run(|control| data.dependence(&coefficients, nodes, control))?))
    })
}

/// The conditional intensity over the activity, to a `power`: at each data point given the others,
/// and at the locations `at`, for each type in turn or else integrated over the marks.
#[extendr]
fn engine_conditional(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (data, at, power) = (input.gibbs_data()?, input.points("at")?, input.number("power")?);
        input.run(|control| {
            let interaction = data.scene.interaction.as_ref();
            let buckets = data.buckets(interaction);
            let probe = || Probe { interaction, buckets: &buckets, room: Vec::new() };
            let own = |probe: &mut Probe, site: &Site| {
                control
                    .check()
                    .map(|()| interaction.factor(site.mark, buckets.near(site, &mut probe.room)))
            };
            let integrated = |probe: &mut Probe, number: usize| {
                let mut totals = vec![0.0; interaction.types()];
                probe.each_mark(at.at(number), number, |_, mark, width, near| {
                    totals[data.scene.type_of(mark)] += Some(interaction.factor(mark, near))
                        .filter(|&factor| factor > 0.0)
                        .map_or(0.0, |factor| width * factor.powf(power));
                });
                control.check().map(|()| totals)
            };
            let points: Vec<f64> =
                data.sites.par_iter().map_init(probe, own).collect::<Result<_>>()?;
            let values: Vec<Vec<f64>> =
                (0..at.len()).into_par_iter().map_init(probe, integrated).collect::<Result<_>>()?;
            Ok(record! { at_points: points, values: values.concat() })
        })
    })
}

/// Each chain's draws of the sufficient statistics: under the model, and given the data.
#[extendr]
fn engine_gibbs_draws(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (data, seed, indices) = (input.gibbs_data()?, input.seed()?, input.indices("indices")?);
        let data = if input.flag("given_count")? { data.given_count() } else { data };
        let scene = data.scene_at(&input.numbers("coefficients")?, data.scene.interaction.clone());
        let (count, thin) = (input.count("draws")?, input.count("thin")?);
        input.run(|control| {
            let spacing = data.spacing(&scene, thin, seed, control)?;
            control.expect(indices.len() * count * (1 + usize::from(data.boundary == Boundary::Missing)));
            let chain = |&index: &usize| {
                let stream = &mut Stream::new(seed, index as u64);
                let [free, given] = [false, true].map(|given| data.draws(scene.clone(), given, (count, spacing), stream, control));
                Ok(record! { free: free?, given: given? })
            };
            Ok(record! { chains: Output::List(indices.par_iter().with_max_len(1).map(chain).collect::<Result<_>>()?) })
        })
    })
}

/// Chains for the parameters of a Gibbs process.
#[extendr]
fn engine_exchange(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let data = input.gibbs_data()?;
        let model = Exchange {
            description: input.description("model")?,
            free: input.free()?,
            start: input.numbers("start")?,
            terms: input.matrix("terms")?,
            priors: input.priors()?,
            intercept: input.flag("intercept")?,
            steps: input.optional("steps", Input::steps)?,
            smoothing: input.optional("smoothing", Input::number)?,
            root: input.matrix("root")?,
            cells: Cells::new(input.grid("grid")?, &data.window),
            divisions: input.count("divisions")?,
            period: input.count("period")?,
            data,
        };
        Ok(input.run_chains(|schedule, control| model.sample(schedule, control))?.into())
    })
}

/// Chains for the true pattern behind one that was degraded.
#[extendr]
fn engine_degraded_posterior(arguments: Robj) -> Robj {
    guarded(arguments, |input| {
        let (window, activity) = (input.window("window")?, input.surface("activity")?);
        let interaction = input.description("model")?.interaction()?;
        let model = Degraded {
            cells: Cells::new(input.grid("grid")?, &window),
            scene: Scene::new(window, false, vec![activity], interaction)?,
            seen: input.points("points")?,
            retention: input.surface("retention")?,
            displacement: input.number("displacement")?,
            ghosts: input.numbers("ghosts")?,
        };
        Ok(input.run_chains(|schedule, control| model.sample(schedule, control))?.into())
    })
}

extendr_module! {
    mod gibbs;
    fn engine_interaction;
    fn engine_margin;
    fn engine_quadrature;
    fn engine_dependence;
    fn engine_conditional;
    fn engine_gibbs_draws;
    fn engine_exchange;
    fn engine_degraded_posterior;
}
