//! The ways a computation can fail. Messages are written for the R user.

/// Why the engine gave no result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input cannot be used. The text names the cause and the remedy.
    #[error("{0}")]
    Invalid(String),
    /// The caller asked the computation to stop.
    #[error("The computation was interrupted.")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Builds an [`Error::Invalid`] from a format string.
#[macro_export]
macro_rules! invalid {
    ($($text:tt)*) => { $crate::Error::Invalid(format!($($text)*)) };
}
