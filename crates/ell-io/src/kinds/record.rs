//! The record of which kinds of value a count has met, and its stored form.

use arrow::array::ArrayRef;
use serde::{Deserialize, Serialize};

use super::kind::{Kinds, KindsByPart};

/// Starts a key of a file's metadata. The record is all in the key: Arrow's readers pass over a key
/// with no value, and engines refuse to unite schemas whose metadata differ.
const METADATA_KEY: &str = "ell.value_kinds ";

/// Which kinds of value a count has met, such as numbers or digits as text, and where.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValueKinds(pub(super) Vec<Witness>);

/// What one input has held.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Witness {
    pub origin: String,
    pub column: String,
    /// Its values have been counted already, so no option can change how.
    pub is_stored: bool,
    pub kinds: KindsByPart,
}

impl ValueKinds {
    /// What the values of `array` are, as a column of `origin`.
    pub fn of_array(origin: &str, column: &str, array: &ArrayRef) -> Self {
        let mut kinds = KindsByPart::default();
        kinds.observe("", array, false);
        // An engine may have guessed this type, and what integers can clash with shows in the values.
        (kinds.0.values_mut()).for_each(|it| it.remove(Kinds::INTEGER_COLUMN));
        Self::of(origin, column, kinds)
    }

    pub(crate) fn of(origin: &str, column: &str, kinds: KindsByPart) -> Self {
        let (origin, column) = (origin.to_owned(), column.to_owned());
        Self(vec![Witness {
            origin,
            column,
            is_stored: false,
            kinds,
        }])
    }

    /// For stored sketches that have no record. What they are merged into keeps this mark.
    pub fn unrecorded(origin: &str) -> Self {
        let mut kinds = KindsByPart::default();
        kinds.add("", Kinds::UNRECORDED);
        Self::of(origin, "", kinds).into_stored(str::to_owned)
    }

    /// Whether some of the sketches have no record.
    pub(crate) fn is_partial(&self) -> bool {
        self.all().get("").contains(Kinds::UNRECORDED)
    }

    /// Whether none of them has one.
    pub fn is_unrecorded(&self) -> bool {
        self.all().0.into_values().eq([Kinds::UNRECORDED])
    }

    /// Whether nothing has been counted.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds what another count has met, and says whether any of it is new.
    pub fn add(&mut self, other: &Self) -> bool {
        if other.is_empty() {
            return false;
        }
        let mut all = self.0.clone();
        for new in &other.0 {
            let is_same =
                |it: &&mut Witness| it.is_stored == new.is_stored && it.origin == new.origin;
            match all.iter_mut().find(is_same) {
                Some(known) => known.kinds.add_all(&new.kinds),
                None => all.push(new.clone()),
            }
        }
        // Two witnesses of one thing are enough to find a clash between different inputs.
        let before = std::mem::take(&mut self.0);
        for new in all {
            let is_alike = |it: &&Witness| it.is_stored == new.is_stored && it.kinds == new.kinds;
            if self.0.iter().filter(is_alike).count() < 2 {
                self.0.push(new);
            }
        }
        self.0 != before
    }

    /// The record as it stands once the values are in stored sketches. `rename` is given each origin.
    #[must_use]
    pub fn into_stored(mut self, rename: impl Fn(&str) -> String) -> Self {
        for witness in &mut self.0 {
            (witness.origin, witness.is_stored) = (rename(&witness.origin), true);
        }
        let mut stored = Self::default();
        stored.add(&self);
        stored
    }

    /// The record as another process should know it.
    #[must_use]
    pub fn in_process(mut self, process: usize) -> Self {
        for witness in self.0.iter_mut().filter(|it| !it.is_stored) {
            witness.origin += &format!(" of process {process}");
        }
        self
    }

    pub(crate) fn all(&self) -> KindsByPart {
        let mut all = KindsByPart::default();
        self.0.iter().for_each(|it| all.add_all(&it.kinds));
        all
    }

    /// The key under which a file's metadata keeps the record for `column`.
    pub(crate) fn to_metadata(&self, column: &str) -> Option<String> {
        let record = serde_json::to_string(&(column, self.all())).ok()?;
        (!self.is_unrecorded()).then(|| format!("{METADATA_KEY}{record}"))
    }

    /// The column and the record in a key of the metadata of `file`, if it holds one.
    pub(crate) fn from_metadata(file: &str, key: &str) -> Option<(String, Self)> {
        let (column, kinds): (String, _) =
            serde_json::from_str(key.strip_prefix(METADATA_KEY)?).ok()?;
        let record = Self::of(file, &column, kinds).into_stored(str::to_owned);
        Some((column, record))
    }
}
