//! One-dimensional integrals.

/// Positive nodes and weights of the eight-point Gauss-Legendre rule on [-1, 1].
const GAUSS_8: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

/// Nodes and weights of the eight-point Gauss-Legendre rule on `[a, b]`.
pub fn gauss_nodes(a: f64, b: f64) -> impl Iterator<Item = (f64, f64)> {
    let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
    GAUSS_8.into_iter().flat_map(move |(node, weight)| {
        [(middle - half * node, half * weight), (middle + half * node, half * weight)]
    })
}

/// The eight-point rule, exact for polynomials of degree 15.
pub fn gauss(f: &impl Fn(f64) -> f64, a: f64, b: f64) -> f64 {
    gauss_nodes(a, b).map(|(node, weight)| weight * f(node)).sum()
}

/// Nodes and weights of the three-point rule on an interval.
pub fn gauss_short_nodes(start: f64, width: f64) -> [(f64, f64); 3] {
    let offset = 0.15f64.sqrt();
    [(0.5 - offset, 5.0), (0.5, 8.0), (0.5 + offset, 5.0)]
        .map(|(node, weight)| (start + node * width, weight * width / 18.0))
}

/// That rule, for intervals that are short beside the integrand's features.
pub fn gauss_short(f: &impl Fn(f64) -> f64, a: f64, b: f64) -> f64 {
    let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
    let offset = half * 0.6f64.sqrt();
    half * (5.0 * (f(middle - offset) + f(middle + offset)) + 8.0 * f(middle)) / 9.0
}

/// The integral over `[a, b]` to about the absolute `tolerance`, by bisection.
pub fn adaptive(f: &impl Fn(f64) -> f64, a: f64, b: f64, tolerance: f64) -> f64 {
    fn refine(
        f: &impl Fn(f64) -> f64,
        ends: (f64, f64),
        whole: f64,
        tolerance: f64,
        budget: u32,
    ) -> f64 {
        let middle = 0.5 * (ends.0 + ends.1);
        let (left, right) = (gauss(f, ends.0, middle), gauss(f, middle, ends.1));
        let gap = (left + right - whole).abs();
        if budget == 0 || gap.is_nan() || gap <= tolerance.max(1e-12 * whole.abs()) {
            return left + right;
        }
        refine(f, (ends.0, middle), left, tolerance, budget - 1)
            + refine(f, (middle, ends.1), right, tolerance, budget - 1)
    }
    refine(f, (a, b), gauss(f, a, b), tolerance, 16)
}

/// The integrals of `f` from zero to each of the increasing distances `r`, for an `f` whose
/// features near zero are about `scale` wide and whose size at distance `s` is at most about `s`.
pub fn from_zero(f: &impl Fn(f64) -> f64, r: &[f64], scale: f64) -> Vec<f64> {
    let (mut from, mut total) = (0.0, 0.0);
    let integrate_to = |&to: &f64| {
        while from < to {
            // Panels double in length, so that none can step over a narrow peak at the origin.
            let end = to.min((2.0 * from).max(scale));
            total += if 16.0 * (end - from) < from.min(scale) {
                gauss_short(f, from, end)
            } else {
                adaptive(f, from, end, 1e-11 * end * end)
            };
            from = end;
        }
        total
    };
    r.iter().map(integrate_to).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Stream;

    #[test]
    fn integrals_from_zero_hold_at_any_scale() {
        let mut stream = Stream::new(2, 0);
        for _ in 0..50 {
            let scale = 10f64.powf(stream.between(-5.0, 1.0));
            let count = 1 + (stream.uniform() * 600.0) as usize;
            let r: Vec<f64> = (1..=count).map(|k| k as f64 / count as f64).collect();
            for (r, value) in r.iter().zip(from_zero(&|s| s * (-s / scale).exp(), &r, scale)) {
                let t = r / scale;
                let exact = scale * scale * (-(-t).exp_m1() - t * (-t).exp());
                assert!((value / exact - 1.0).abs() < 1e-8, "scale {scale}, r {r}");
            }
        }
    }

    #[test]
    fn bisection_handles_a_kink() {
        assert!((adaptive(&|x: f64| (x - 0.3).abs(), 0.0, 1.0, 1e-12) - 0.29).abs() < 1e-10);
    }
}
