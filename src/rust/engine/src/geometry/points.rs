//! A set of locations.

/// Coordinates in separate arrays, which is what both R and SIMD loops want.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Points {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.x.len()
    }

    pub fn is_empty(&self) -> bool {
        self.x.is_empty()
    }

    pub fn at(&self, index: usize) -> (f64, f64) {
        (self.x[index], self.y[index])
    }

    #[inline]
    pub fn push(&mut self, (x, y): (f64, f64)) {
        self.x.push(x);
        self.y.push(y);
    }

    pub fn clear(&mut self) {
        self.resize(0);
    }

    #[inline]
    pub fn resize(&mut self, length: usize) {
        self.x.resize(length, 0.0);
        self.y.resize(length, 0.0);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + '_ {
        self.x.iter().copied().zip(self.y.iter().copied())
    }

    /// The number of points that repeat an earlier one exactly.
    pub fn duplicates(&self) -> usize {
        // An open-addressing table of indices, at most a quarter full.
        let bits = (4 * self.len().max(1)).next_power_of_two().trailing_zeros();
        let mut slots = vec![u32::MAX; 1 << bits];
        let mut repeats = 0;
        for (index, (x, y)) in self.iter().enumerate() {
            const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
            // Adding zero turns -0.0 into 0.0.
            let mixed = [x, y].iter().fold(0, |hash: u64, value| {
                let folded = hash ^ (value + 0.0).to_bits();
                (folded ^ folded >> 32).wrapping_mul(MIXER)
            });
            let mut slot = (mixed >> (64 - bits)) as usize;
            while slots[slot] != u32::MAX && self.at(slots[slot] as usize) != (x, y) {
                slot = (slot + 1) & (slots.len() - 1);
            }
            repeats += usize::from(slots[slot] != u32::MAX);
            slots[slot] = index as u32;
        }
        repeats
    }
}

impl Extend<(f64, f64)> for Points {
    #[inline]
    fn extend<I: IntoIterator<Item = (f64, f64)>>(&mut self, locations: I) {
        locations.into_iter().for_each(|location| self.push(location));
    }
}

impl FromIterator<(f64, f64)> for Points {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(locations: I) -> Self {
        let (x, y) = locations.into_iter().unzip();
        Self { x, y }
    }
}
