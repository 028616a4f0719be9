//! Results as plain data, turned into R objects only once the engine has finished.

use coxrs_engine::geometry::Points;
use coxrs_engine::numerics::dense::Matrix;
use extendr_api::{Doubles, List, Robj};

pub enum Output {
    Null,
    Flag(bool),
    Numbers(Vec<f64>),
    /// One vector, which is still in pieces.
    Pieces(Vec<Vec<f64>>),
    Counts(Vec<u32>),
    Text(String),
    List(Vec<Output>),
    Record(Vec<(&'static str, Output)>),
}

/// Builds a named list.
#[macro_export]
macro_rules! record {
    ($($name:ident: $value:expr),* $(,)?) => {
        $crate::output::Output::Record(vec![$((stringify!($name), $value.into())),*])
    };
}

impl Output {
    /// R's indices, which count from one.
    pub fn indices(indices: impl IntoIterator<Item = usize>) -> Self {
        Self::Counts(indices.into_iter().map(|index| index as u32 + 1).collect())
    }

    pub fn list<T: Into<Self>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    /// A record with one more field.
    pub fn with(mut self, name: &'static str, value: impl Into<Self>) -> Self {
        if let Self::Record(fields) = &mut self {
            fields.push((name, value.into()));
        }
        self
    }

    /// Each vector is freed as soon as it has been copied, so a large result is never held twice.
    pub fn into_r(self) -> Robj {
        match self {
            Self::Null => ().into(),
            Self::Flag(flag) => flag.into(),
            Self::Numbers(numbers) => Robj::from(numbers.as_slice()),
            Self::Pieces(pieces) => {
                let mut joined = Doubles::new(pieces.iter().map(Vec::len).sum());
                let mut start = 0;
                for piece in pieces {
                    joined[start..]
                        .iter_mut()
                        .zip(&piece)
                        .for_each(|(slot, &value)| *slot = value.into());
                    start += piece.len();
                }
                joined.into()
            }
            Self::Counts(counts) => Robj::from(
                counts.into_iter().map(|count| count as i32).collect::<Vec<_>>().as_slice(),
            ),
            Self::Text(text) => text.into(),
            Self::List(items) => List::from_values(items.into_iter().map(Self::into_r)).into(),
            Self::Record(fields) => {
                let fields: Vec<_> =
                    fields.into_iter().map(|(name, value)| (name, value.into_r())).collect();
                List::from_pairs(fields).into()
            }
        }
    }
}

macro_rules! convert {
    ($($source:ty => $make:expr),* $(,)?) => {
        $(impl From<$source> for Output {
            fn from(value: $source) -> Self {
                $make(value)
            }
        })*
    };
}

convert! {
    bool => Output::Flag,
    String => Output::Text,
    Vec<f64> => Output::Numbers,
    Vec<u32> => Output::Counts,
    &str => |text: &str| Output::Text(text.to_owned()),
    f64 => |number| Output::Numbers(vec![number]),
    usize => |count| Output::Numbers(vec![count as f64]),
    Matrix => |matrix: Matrix| Output::Numbers(matrix.into_values()),
    Points => |points: Points| record! { x: points.x, y: points.y },
}

impl<T: Into<Output>> From<Option<T>> for Output {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
