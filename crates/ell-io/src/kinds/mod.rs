//! The record of which kinds of value were counted, which says whether two counts may meet.

mod kind;
mod rules;

use std::fmt;

use arrow::array::ArrayRef;
use serde::{Deserialize, Serialize};

pub(crate) use self::kind::{Kinds, KindsByPart};
use self::rules::{ID_TEXT, RULES, Rule, TYPED};

/// Starts a key of a file's metadata. The record is all in the key: Arrow's readers pass over a key
/// with no value, and engines refuse to unite schemas whose metadata differ.
const METADATA_KEY: &str = "ell.value_kinds ";

/// Which kinds of value a count has met, such as numbers or digits as text, and where.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValueKinds(Vec<Witness>);

/// What one input has held.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Witness {
    origin: String,
    column: String,
    /// Its values have been counted already, so no option can change how.
    is_stored: bool,
    kinds: KindsByPart,
}

/// Two kinds of value in one count, so that one value could count twice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clash {
    /// Whether the count must stop. Otherwise it may be what was meant, and needs a warning.
    pub stops: bool,
    /// What met, and where.
    pub problem: String,
    /// Whether the rule for ids makes the two kinds one.
    pub is_cured_by_ids: bool,
    /// Whether sketches that cannot be made again have counted ids as text.
    pub has_stored_text: bool,
    /// The same for each clash of the same two kinds.
    pub(crate) topic: String,
    advice: String,
}

impl fmt::Display for Clash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}; {}", self.problem, self.advice)
    }
}

impl ValueKinds {
    /// What the values of `array` are, as a column of `origin`.
    pub fn of_array(origin: &str, column: &str, array: &ArrayRef) -> Self {
        let mut kinds = KindsByPart::default();
        kinds.observe("", array, false);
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

    /// Whether nothing is known, as of sketches from a tool that keeps no record.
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

    /// The worst way in which one value could have counted twice, if there is any.
    pub fn clash(&self) -> Option<Clash> {
        let mut clashes = Vec::new();
        for (part, all) in self.all().0 {
            for rule in RULES.iter().filter(|rule| !all.intersects(rule.unless)) {
                let has =
                    |it: &Witness, side: usize| it.kinds.get(&part).intersects(rule.sides[side].0);
                let holders = |side| self.0.iter().filter(move |it| has(it, side));
                // Stored sketches that have both kinds got their warning when they were made.
                let is_known = holders(0).any(|it| it.is_stored && has(it, 1));
                let pairs = holders(0).flat_map(|one| holders(1).map(move |other| [one, other]));
                let pair = pairs.min_by_key(|[a, b]| (a.origin == b.origin, &a.origin, &b.origin));
                clashes.extend(pair.map(|pair| self.describe(rule, &part, pair, is_known)));
            }
        }
        clashes.into_iter().min_by_key(|clash| !clash.stops)
    }

    fn describe(&self, rule: &Rule, part: &str, [a, b]: [&Witness; 2], is_known: bool) -> Clash {
        let ([(_, one), (_, other)], cure) = (rule.sides, rule.cure);
        let column = &(if a.is_stored { b } else { a }).column;
        let part = part
            .strip_prefix('.')
            .map_or(String::new(), |it| format!("part {it} of "));
        let (first, second) = (&a.origin, &b.origin);
        let holds = match first == second {
            true => format!("both {one} and {other} in {first}"),
            false => format!("{one} in {first} but {other} in {second}"),
        };
        let stored = self.0.iter().filter(|it| it.is_stored);
        let stored: Kinds = stored.flat_map(|it| it.kinds.0.values().copied()).collect();
        let has_stored_text = b.is_stored || stored.intersects(ID_TEXT);
        let has_stored_types = stored.intersects(TYPED);
        let advice = match (has_stored_text, has_stored_types) {
            _ if a.is_stored && b.is_stored && first != second && cure == "id" => format!(
                "count {first} again with ⟨value_type⟩ text, or {second} with ⟨value_type⟩ id"
            ),
            (true, false) if rule.stops => "pass ⟨value_type⟩ text".to_owned(),
            (false, _) if cure != "text" || !has_stored_types => {
                format!("pass ⟨value_type⟩ {cure}")
            }
            _ => format!("count all the rows again with ⟨value_type⟩ {cure}"),
        };
        Clash {
            stops: rule.stops && first != second && !is_known,
            problem: format!("{part}{column:?} holds {holds}, so one value could count twice"),
            is_cured_by_ids: cure == "id",
            has_stored_text,
            topic: format!("{part}{one}{other}"),
            advice,
        }
    }

    /// The key under which a file's metadata keeps the record for `column`.
    pub(crate) fn to_metadata(&self, column: &str) -> Option<String> {
        let record = serde_json::to_string(&(column, self.all())).ok()?;
        (!self.is_empty()).then(|| format!("{METADATA_KEY}{record}"))
    }

    /// The column and the record in a key of the metadata of `file`, if it holds one.
    pub(crate) fn from_metadata(file: &str, key: &str) -> Option<(String, Self)> {
        let (column, kinds): (String, _) =
            serde_json::from_str(key.strip_prefix(METADATA_KEY)?).ok()?;
        let record = Self::of(file, &column, kinds).into_stored(str::to_owned);
        Some((column, record))
    }
}
