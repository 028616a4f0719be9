//! A range of lags in time, for the summaries in space and time.

/// The pairs whose times are more than `from` and at most `to` apart.
#[derive(Debug, Clone, Copy)]
pub struct TimeBand {
    pub from: f64,
    pub to: f64,
    /// The length of the study, if pairs are to have the translation correction in time.
    pub span: Option<f64>,
}

impl TimeBand {
    #[inline(always)]
    pub fn weight(&self, lag: f64) -> f64 {
        if lag.abs() <= self.from || lag.abs() > self.to {
            return 0.0;
        }
        self.span.map_or(1.0, |span| 1.0 / (span - lag.abs()))
    }
}
