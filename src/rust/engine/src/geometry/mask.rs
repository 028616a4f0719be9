//! The boundary of a union of pixels.

use super::{Edge, Tiling};

/// The sides between inside and outside pixels, with straight stretches joined into one edge.
pub fn outline(pixels: &Tiling, inside: &[bool]) -> Vec<Edge> {
    let (nx, ny) = (pixels.nx(), pixels.ny());
    let level =
        |column: usize, row: usize| i8::from(column < nx && row < ny && inside[row * nx + column]);
    let mut edges = Vec::new();
    for (row, &y) in pixels.y.iter().enumerate() {
        let side = |column| level(column, row) - level(column, row.wrapping_sub(1));
        trace(&pixels.x, side, |x| (x, y), &mut edges);
    }
    for (column, &x) in pixels.x.iter().enumerate() {
        let side = |row| level(column.wrapping_sub(1), row) - level(column, row);
        trace(&pixels.y, side, |y| (x, y), &mut edges);
    }
    edges
}

/// Follows one grid line. `side` is 1 where the inside is on its left, -1 on its right, else 0.
fn trace(
    breaks: &[f64],
    side: impl Fn(usize) -> i8,
    place: impl Fn(f64) -> (f64, f64),
    edges: &mut Vec<Edge>,
) {
    let (mut start, mut current) = (breaks[0], 0);
    for (k, &position) in breaks.iter().enumerate() {
        let next = side(k);
        if next != current {
            match current {
                1 => edges.push(Edge { from: place(start), to: place(position) }),
                -1 => edges.push(Edge { from: place(position), to: place(start) }),
                _ => {}
            }
            (start, current) = (position, next);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::geometry::{Grid, Rectangle, Window};
    use crate::numerics::random::Stream;

    #[test]
    fn a_mask_covers_exactly_its_pixels() {
        let mut stream = Stream::new(6, 0);
        let pixels = Grid { frame: Rectangle::UNIT, nx: 9, ny: 7 }.tiling();
        let inside: Vec<bool> = (0..63).map(|_| stream.uniform() < 0.6).collect();
        let window = Window::mask(&pixels, &inside);
        for (tile, area) in window.areas(&pixels).into_iter().enumerate() {
            assert!((area * 63.0 - f64::from(u8::from(inside[tile]))).abs() < 1e-12);
            let (x, y) = pixels.tile(tile).sample(&mut stream);
            assert_eq!(window.contains(x, y), inside[tile]);
        }
    }
}
