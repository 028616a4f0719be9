//! Parameter values by name, as the R constructors spell them.

use crate::{Result, invalid};

/// A short list of named numbers. Models are built from one, and estimators vary one.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Parameters(Vec<(String, f64)>);

impl Parameters {
    pub fn get(&self, name: &str) -> Result<f64> {
        self.find(name).ok_or_else(|| invalid!("The model has no value for `{name}`."))
    }

    /// The value of `name`, if it has one.
    pub fn find(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|(key, value)| key == name && !value.is_nan()).map(|entry| entry.1)
    }

    /// The parameters whose names are a word and then `suffix`, by that word.
    pub fn ending_in(&self, suffix: &str) -> Self {
        let word = |(name, value): &(String, f64)| {
            let word =
                name.strip_suffix(suffix).filter(|word| word.chars().all(char::is_alphabetic));
            word.map(|word| (word.to_owned(), *value))
        };
        self.0.iter().filter_map(word).collect()
    }

    /// The values of `word[...]`, in their order, whatever is in the brackets.
    pub fn indexed(&self, word: &str) -> Vec<f64> {
        let is_own = |name: &str| name.strip_prefix(word).is_some_and(|rest| rest.starts_with('['));
        let own = self.0.iter().filter(|(name, value)| is_own(name) && !value.is_nan());
        own.map(|entry| entry.1).collect()
    }

    pub fn set(&mut self, name: &str, value: f64) {
        match self.0.iter_mut().find(|(key, _)| key == name) {
            Some(entry) => entry.1 = value,
            None => self.0.push((name.to_owned(), value)),
        }
    }
}

impl<Name: Into<String>> FromIterator<(Name, f64)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (Name, f64)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}
