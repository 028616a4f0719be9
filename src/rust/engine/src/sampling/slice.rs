//! Slice sampling along a line (Neal, 2003), with a width that is learnt during warm-up.

use crate::numerics::random::Stream;

/// The most widths by which the first interval is stretched, and the most tries within it.
const STRETCH: usize = 8;
const TRIES: usize = 60;

#[derive(Debug, Clone)]
pub struct Slice {
    width: f64,
    lessons: f64,
}

impl Slice {
    pub fn new(width: f64) -> Self {
        Self { width, lessons: 0.0 }
    }

    /// A step from zero, where the log density is `here`, and what `density` made at its end. None
    /// means staying put.
    pub fn step<T>(
        &mut self,
        here: f64,
        mut density: impl FnMut(f64) -> (f64, T),
        adapt: bool,
        stream: &mut Stream,
    ) -> Option<(f64, T)> {
        let level = here - stream.exponential();
        let mut ends = [-stream.uniform() * self.width; 2];
        ends[1] += self.width;
        let leftwards = (stream.uniform() * (STRETCH + 1) as f64) as usize;
        for (end, (sign, most)) in
            ends.iter_mut().zip([(-1.0, leftwards), (1.0, STRETCH - leftwards)])
        {
            for _ in 0..most {
                if density(*end).0.partial_cmp(&level).is_none_or(|order| order.is_le()) {
                    break;
                }
                *end += sign * self.width;
            }
        }
        for _ in 0..TRIES {
            let step = stream.between(ends[0], ends[1]);
            let (height, made) = density(step);
            if height > level {
                if adapt {
                    self.lessons += 1.0;
                    self.width += (4.0 * step.abs() - self.width) / (2.0 + self.lessons / 3.0);
                }
                return Some((step, made));
            }
            ends[usize::from(step > 0.0)] = step;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_samples_a_skewed_density_from_a_poor_width() {
        let density = |x: f64| if x > 0.0 { 2.0 * x.ln() - x } else { f64::NAN };
        let (mut slice, mut stream, mut x, mut sums) =
            (Slice::new(1e-3), Stream::new(1, 0), 1.0, [0.0; 2]);
        for k in 0..100_200 {
            let step = slice.step(density(x), |step| (density(x + step), ()), k < 200, &mut stream);
            x += step.map_or(0.0, |step| step.0);
            sums = if k < 200 { sums } else { [sums[0] + x / 1e5, sums[1] + x * x / 1e5] };
        }
        assert!((sums[0] - 3.0).abs() < 0.04 && (sums[1] - 12.0).abs() < 0.35, "{sums:?}");
    }
}
