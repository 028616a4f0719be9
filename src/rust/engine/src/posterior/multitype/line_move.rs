//! Moves the trends' coefficients and the loadings, which both multiply something in the log
//! intensity: a covariate, or a latent field.
//!
//! Each moves alone, which suits sparse data. For informative data, the types also take on more of
//! that thing in proportion to their loadings on another latent field, and that field gives up as
//! much of it as the data would notice. This is a shear, so it has no Jacobian.

use super::chain::{TypeState, TypesChain};
use crate::numerics::random::Stream;
use crate::numerics::simd::{add_scaled, dot};
use crate::posterior::Sampler;
use crate::sampling::{Map, Slice};
use crate::{Control, Result};

#[derive(Clone, Copy)]
enum Term {
    Covariate(usize),
    Latent(usize),
}

/// What one unit of a step changes.
struct Line {
    term: Term,
    /// The term's coefficient in each type.
    rates: Vec<f64>,
    /// A latent field, and its noise.
    noise: Option<(usize, Vec<f64>)>,
    /// The fields of all the types.
    values: Vec<f64>,
}

/// A rough regression is enough, since any direction gives a valid move.
const REDUCTION: f64 = 0.05;

impl TypesChain<'_> {
    /// The change in a latent field's noise that best undoes one unit of a term with these
    /// `values`.
    fn undoing(&self, values: &[f64], latent: usize, control: &Control) -> Result<Vec<f64>> {
        let precision = self.precision(&self.latents[latent].loadings);
        let mut map = Map::new(&self.latents[latent].field);
        let right =
            map.backward(&values.iter().zip(&precision).map(|(v, p)| -v * p).collect::<Vec<_>>());
        map.solve(&precision, &right, REDUCTION, control)
    }

    /// `own` is the term's mean in each cell.
    fn line(
        &mut self,
        term: Term,
        own: &[f64],
        rates: Vec<f64>,
        giver: Option<usize>,
        control: &Control,
    ) -> Result<Line> {
        let mut values = vec![0.0; own.len() * rates.len()];
        if let Term::Latent(_) = term {
            values
                .chunks_mut(own.len())
                .zip(&rates)
                .for_each(|(values, &rate)| add_scaled(values, rate, own));
        }
        let noise = giver
            .map(|latent| self.undoing(own, latent, control).map(|noise| (latent, noise)))
            .transpose()?;
        if let Some((latent, noise)) = &noise {
            let latent = &mut self.latents[*latent];
            let sized = noise.iter().zip(&latent.field.amplitude).map(|(z, size)| z * size);
            latent.add_to(&mut sized.collect::<Vec<_>>(), &mut values);
        }
        Ok(Line { term, rates, noise, values })
    }

    /// The free parameters, and the types that change, at a step along a line.
    fn along(&self, line: &Line, step: f64) -> (Vec<f64>, Vec<(usize, TypeState)>) {
        let (mut position, mut changed) = (self.position.clone(), Vec::new());
        let changes = line.values.chunks(line.values.len() / line.rates.len());
        for (j, (&rate, change)) in line.rates.iter().zip(changes).enumerate() {
            if rate == 0.0 && change.iter().all(|&value| value == 0.0) {
                continue;
            }
            let (model, state) = (&self.model.types[j], &self.types[j]);
            let mut values = state.point.values.clone();
            add_scaled(&mut values, step, change);
            let (point, setting) = match line.term {
                Term::Covariate(column) => {
                    let mut coefficients = state.point.coefficients.clone();
                    coefficients[column] += step * rate;
                    let mut point = model.point(coefficients, &state.setting);
                    point.values = values;
                    (point, state.setting.clone())
                }
                Term::Latent(k) => {
                    let (before, rise) = (self.latents[k].loadings[j], step * rate);
                    self.model.loading(j, k).into_iter().for_each(|free| position[free] += rise);
                    state.with_field(
                        model,
                        values,
                        self.variances[k] * rise * (2.0 * before + rise),
                    )
                }
            };
            changed.push((j, TypeState::new(model, point, setting)));
        }
        (position, changed)
    }

    fn follow(&mut self, line: &Line, number: usize, adapt: bool, stream: &mut Stream) {
        let (slope, bend) = line.noise.as_ref().map_or((0.0, 0.0), |(latent, change)| {
            (dot(&self.noise[*latent], change), dot(change, change))
        });
        let gain = |step: f64| {
            let (position, changed) = self.along(line, step);
            let types = changed.iter().map(|(j, state)| state.density - self.types[*j].density);
            let prior = self.log_prior(&position) - self.log_prior(&self.position);
            (types.sum::<f64>() + prior - step * (slope + 0.5 * step * bend), (position, changed))
        };
        let mut slice = self.slices[number].clone();
        if let Some((step, (position, changed))) = slice.step(0.0, gain, adapt, stream) {
            self.position = position;
            changed.into_iter().for_each(|(j, state)| self.types[j] = state);
            if let Term::Latent(k) = line.term {
                add_scaled(&mut self.latents[k].loadings, step, &line.rates);
            }
            if let Some((latent, change)) = &line.noise {
                add_scaled(&mut self.noise[*latent], step, change);
            }
        }
        self.slices[number] = slice;
    }

    pub(super) fn move_along_lines(
        &mut self,
        adapt: bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let (model, types, latents) = (self.model, self.types.len(), self.latents.len());
        let covariates = (0..model.types[0].start.len()).map(Term::Covariate);
        let terms: Vec<Term> = covariates.chain((0..latents).map(Term::Latent)).collect();
        self.slices.resize(terms.len() * (types + latents), Slice::new(0.2));
        for (number, &term) in terms.iter().enumerate() {
            let is_free = |j: usize| match term {
                Term::Covariate(_) => true,
                Term::Latent(k) => model.loading(j, k).is_some(),
            };
            let own = match term {
                Term::Covariate(column) => model.types[0].trend.cell_means(column),
                Term::Latent(_) if !(0..types).any(is_free) => continue,
                Term::Latent(k) => Map::new(&self.latents[k].field).forward(&self.noise[k]),
            };
            // The papers' algorithm holds the noise.
            let givers = if self.sampler == Sampler::Hamiltonian { latents } else { 0 };
            for way in 0..types + givers {
                let giver = way.checked_sub(types);
                let rates: Vec<f64> = match giver {
                    Some(latent) => self.latents[latent].loadings.clone(),
                    None => (0..types).map(|j| f64::from(u8::from(j == way))).collect(),
                };
                let is_itself = matches!(term, Term::Latent(k) if giver == Some(k));
                let moved = || (0..types).filter(|&j| rates[j] != 0.0);
                if !is_itself && moved().count() > 0 && moved().all(is_free) {
                    let line = self.line(term, &own, rates, giver, control)?;
                    self.follow(&line, number * (types + latents) + way, adapt, stream);
                }
                control.check()?;
            }
        }
        Ok(())
    }
}
