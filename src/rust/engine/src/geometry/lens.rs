//! The overlap of two discs.

use std::f64::consts::PI;

/// The area shared by the unit disc and one of radius `r` whose centre is `d` away.
pub fn lens(d: f64, r: f64) -> f64 {
    if d <= (1.0 - r).abs() {
        return PI * r.min(1.0).powi(2);
    }
    let segment = |own: f64, other: f64| {
        let angle =
            2.0 * ((d * d + own * own - other * other) / (2.0 * d * own)).clamp(-1.0, 1.0).acos();
        0.5 * own * own * (angle - angle.sin())
    };
    segment(1.0, r) + segment(r, 1.0)
}
