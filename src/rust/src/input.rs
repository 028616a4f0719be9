//! Reads the named lists that R passes. Values are copied, so no other thread touches R's memory.

use coxrs_engine::models::Description;
use coxrs_engine::numerics::dense::Matrix;
use coxrs_engine::{Result, invalid};
use extendr_api::{AsStrIter, Attributes, Conversions, Robj};

pub struct Input(Robj);

impl Input {
    pub fn new(list: Robj) -> Self {
        Self(list)
    }

    fn find(&self, name: &str) -> Option<Robj> {
        let (_, value) = self.0.as_list()?.iter().find(|(key, _)| *key == name)?;
        (!extendr_api::Rinternals::is_null(&value)).then_some(value)
    }

    pub fn field(&self, name: &str) -> Result<Robj> {
        self.find(name).ok_or_else(|| damaged(name))
    }

    /// Reads a field that may be absent or NULL.
    pub fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.find(name).map(|_| read(self, name)).transpose()
    }

    pub fn list(&self, name: &str) -> Result<Self> {
        self.field(name).map(Self)
    }

    /// The elements of a list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        Ok(self.field(name)?.as_list().ok_or_else(|| damaged(name))?.values().map(Self).collect())
    }

    fn as_numbers(&self) -> Option<Vec<f64>> {
        let widen = |value: i32| if value == i32::MIN { f64::NAN } else { f64::from(value) };
        self.0
            .as_real_slice()
            .map(<[f64]>::to_vec)
            .or_else(|| {
                Some(self.0.as_integer_slice()?.iter().map(|&value| widen(value)).collect())
            })
            .or_else(|| {
                Some(self.0.as_logical_slice()?.iter().map(|value| widen(value.0)).collect())
            })
    }

    /// A double, integer or logical vector, with NA as NaN.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.list(name)?.as_numbers().ok_or_else(|| damaged(name))
    }

    /// The elements of a list of numeric vectors.
    pub fn vectors(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        self.lists(name)?
            .iter()
            .map(|vector| vector.as_numbers().ok_or_else(|| damaged(name)))
            .collect()
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.numbers(name)?.first().copied().ok_or_else(|| damaged(name))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.number(name)? != 0.0)
    }

    pub fn counts(&self, name: &str) -> Result<Vec<u32>> {
        let counts = self.field(name)?;
        Ok(counts
            .as_integer_slice()
            .ok_or_else(|| damaged(name))?
            .iter()
            .map(|&count| count as u32)
            .collect())
    }

    /// R's indices, made to count from zero.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.numbers(name)?.into_iter().map(|index| (index - 1.0) as usize).collect())
    }

    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.field(name)?.as_str().ok_or_else(|| damaged(name))?.to_owned())
    }

    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        Ok(self
            .field(name)?
            .as_str_iter()
            .ok_or_else(|| damaged(name))?
            .map(str::to_owned)
            .collect())
    }

    /// The option whose label is the field's text.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        let text = self.text(name)?;
        options
            .iter()
            .find(|option| option.0 == text)
            .map(|option| option.1)
            .ok_or_else(|| damaged(name))
    }

    pub fn matrix(&self, name: &str) -> Result<Matrix> {
        let rows = self
            .field(name)?
            .dim()
            .and_then(|dim| dim.first().copied())
            .ok_or_else(|| damaged(name))?;
        Ok(Matrix::new(rows.0 as usize, self.numbers(name)?))
    }

    pub fn description(&self, name: &str) -> Result<Description> {
        let model = self.list(name)?;
        Ok(Description {
            family: model.text("family")?,
            form: model.text("form")?,
            parameters: model.texts("names")?.into_iter().zip(model.numbers("values")?).collect(),
        })
    }
}

pub fn damaged(name: &str) -> coxrs_engine::Error {
    invalid!(
        "An object has a missing or damaged part, `{name}`. Make it again with its constructor."
    )
}
