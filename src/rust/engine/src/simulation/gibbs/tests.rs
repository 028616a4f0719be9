//! The three samplers against an exact law.

use super::*;
use crate::geometry::{Rectangle, Surface};
use crate::models::Description;

const BETAS: [f64; 2] = [3.0, 1.5];
const GAMMAS: [f64; 3] = [0.8, 0.5, 0.9];

/// Two types whose ranges span the window, so that the density depends on the counts alone.
fn two_types() -> Scene {
    let gammas = ["gamma[a,a]", "gamma[a,b]", "gamma[b,b]"].into_iter().zip(GAMMAS);
    let parameters = gammas.chain([("range", 2.0), ("hardcore", 0.0), ("types", 2.0)]).collect();
    let description =
        Description { family: "multi_strauss".into(), form: String::new(), parameters };
    let activities = BETAS.map(|beta| Surface::constant(Rectangle::UNIT, beta)).to_vec();
    let interaction = description.interaction().unwrap();
    Scene::new(Window::rectangle(Rectangle::UNIT), false, activities, interaction).unwrap()
}

/// The means of each count and of their product, given any `total`.
fn exact_means(total: Option<usize>) -> [f64; 3] {
    let alone = |count: usize, beta: f64, gamma: f64| {
        (0..count).map(|k| beta * gamma.powi(k as i32) / (k + 1) as f64).product::<f64>()
    };
    let mut sums = [0.0; 4];
    let counts = (0..30).flat_map(|a| (0..30).map(move |b| (a, b)));
    for (a, b) in counts.filter(|(a, b)| total.is_none_or(|total| a + b == total)) {
        let weight = alone(a, BETAS[0], GAMMAS[0])
            * alone(b, BETAS[1], GAMMAS[2])
            * GAMMAS[1].powi((a * b) as i32);
        let terms = sums.iter_mut().zip([a, b, a * b, 1]);
        terms.for_each(|(sum, term)| *sum += weight * term as f64);
    }
    [0, 1, 2].map(|k| sums[k] / sums[3])
}

#[test]
fn every_sampler_has_the_law_of_the_counts_of_two_types() {
    const PATTERNS: usize = 4000;
    let control = &Control::default();
    let cases = [
        (Method::Perfect, None),
        (Method::Metropolis, None),
        (Method::BirthDeath, None),
        (Method::Metropolis, Some(4)),
    ];
    for (method, total) in cases {
        let count = total.map(|total| (total, None));
        let simulator =
            GibbsSimulator::new(two_types(), Variety::None, count, (method, None), control)
                .unwrap();
        let mut worker = simulator.worker();
        let mut moments = [[0.0; 2]; 3];
        for index in 0..PATTERNS {
            let marks =
                worker.draw(index, &mut Stream::new(1, index as u64), control).unwrap().marks;
            let second: f64 = marks.iter().sum();
            let first = marks.len() as f64 - second;
            for ([sum, squares], value) in moments.iter_mut().zip([first, second, first * second]) {
                *sum += value / PATTERNS as f64;
                *squares += value * value / PATTERNS as f64;
            }
        }
        for ([mean, square], exact) in moments.into_iter().zip(exact_means(total)) {
            let error = ((square - mean * mean) / PATTERNS as f64).sqrt();
            assert!((mean - exact).abs() < 4.0 * error, "{method:?} {total:?}: {mean} {exact}");
        }
    }
}
