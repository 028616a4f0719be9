//! What is seen of another simulator's patterns: the points in a smaller window, perhaps thinned.

use super::{Intensity, Method, Pattern, Simulator, Trace, Worker};
use crate::geometry::{Surface, Window};
use crate::numerics::random::Stream;
use crate::{Control, Result};

pub struct Observed {
    pub whole: Box<dyn Simulator>,
    pub window: Window,
    pub retention: Surface,
}

impl Simulator for Observed {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new((self, self.whole.worker()))
    }

    fn field_error(&self) -> f64 {
        self.whole.field_error()
    }

    fn run(&self) -> Option<(Method, f64)> {
        self.whole.run()
    }
}

impl Worker for (&Observed, Box<dyn Worker + '_>) {
    fn draw(&mut self, index: usize, stream: &mut Stream, control: &Control) -> Result<Pattern> {
        let (whole, mut seen) = (self.1.draw(index, stream, control)?, Pattern::default());
        for (k, (x, y)) in whole.points.iter().enumerate() {
            if self.0.window.contains(x, y) && stream.uniform() < self.0.retention.at(x, y) {
                seen.points.push((x, y));
                seen.marks.extend(whole.marks.get(k));
            }
        }
        Ok(seen)
    }

    fn intensity(&mut self, stream: &mut Stream, control: &Control) -> Result<Intensity> {
        self.1.intensity(stream, control)
    }

    fn trace(&mut self) -> Option<Trace> {
        self.1.trace()
    }
}
