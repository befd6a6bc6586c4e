//! What makes two runs the same job, for the handshake and for checkpoints.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) const VALUE_TYPE: &str = "--value-type";
pub(crate) const MAX_SKEW: &str = "--max-skew";

/// Settings by the name of their flag. One that is not given is absent, so that a flag added in a
/// later version does not disown older checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Identity(BTreeMap<String, String>);

impl Identity {
    pub(crate) fn with(self, setting: &str, value: impl ToString) -> Self {
        self.with_optional(setting, Some(value))
    }

    pub(crate) fn with_optional(mut self, setting: &str, value: Option<impl ToString>) -> Self {
        if let Some(value) = value {
            self.0.insert(setting.to_owned(), value.to_string());
        }
        self
    }

    /// Takes one setting from `other`, and says whether it differed.
    pub(crate) fn adopt(&mut self, setting: &str, other: &Self) -> bool {
        let before = self.0.remove(setting);
        *self = std::mem::take(self).with_optional(setting, other.0.get(setting));
        before.as_ref() != self.0.get(setting)
    }

    /// Names each setting in which `theirs` differs, if there is any.
    pub(crate) fn difference(&self, theirs: &Self) -> Option<String> {
        let only_theirs = theirs.0.keys().filter(|key| !self.0.contains_key(*key));
        let differences: Vec<String> = (self.0.keys().chain(only_theirs))
            .filter(|setting| self.0.get(*setting) != theirs.0.get(*setting))
            .map(|setting| {
                let (there, here) = (theirs.show(setting), self.show(setting));
                format!("{setting} is {there} there and {here} here")
            })
            .collect();
        (!differences.is_empty()).then(|| differences.join("; "))
    }

    fn show(&self, setting: &str) -> &str {
        self.0.get(setting).map_or("not given", String::as_str)
    }
}
