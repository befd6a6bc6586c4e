//! Finds two kinds of value that must not meet, and says what would make them one.

use std::fmt;

use super::kind::{FIELDS, Kinds};
use super::record::{ValueKinds, Witness};
use super::rules::{ID_TEXT, RULES, Rule, TYPED};
use crate::options::ValueType;

/// Two kinds of value in one count, so that one value could count twice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clash {
    /// Whether the count must stop. Otherwise it may be what was meant, and needs a warning.
    pub stops: bool,
    /// What met, and where.
    pub problem: String,
    /// What would make the two one.
    pub cure: Cure,
    /// The same for each clash of the same two kinds.
    pub(crate) topic: String,
}

/// What to do about a [`Clash`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cure {
    /// Count the new values so.
    CountAs(ValueType),
    /// Stored sketches have the fault, so their rows must be counted again, so.
    CountAgainAs(ValueType),
    /// It depends on how sketches that have no record were counted.
    Unknown,
    /// No type makes them one, since a value has several spellings.
    Respell,
    /// Count the same fields of each.
    AlignFields,
}

impl fmt::Display for Clash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = |it: ValueType| format!("{it:?}").to_lowercase();
        let advice = match self.cure {
            Cure::CountAs(it) => format!("pass ⟨value_type⟩ {}", name(it)),
            Cure::CountAgainAs(it) => {
                format!(
                    "count the stored rows again, and all with ⟨value_type⟩ {}",
                    name(it)
                )
            }
            Cure::Unknown => "older sketches there have no record: pass ⟨value_type⟩ text if \
                they counted ids as text, and otherwise ⟨value_type⟩ id"
                .to_owned(),
            Cure::Respell => "no ⟨value_type⟩ is sure to unite them, so give both one type and \
                spelling first, as SQL can"
                .to_owned(),
            Cure::AlignFields => "count the same fields of each, in one order".to_owned(),
        };
        write!(formatter, "{}; {advice}", self.problem)
    }
}

impl ValueKinds {
    /// The worst way in which one value could have counted twice, if there is any.
    pub fn clash(&self) -> Option<Clash> {
        let (parts, mut clashes) = (self.all(), Vec::new());
        for (part, &all) in parts.0.iter().filter(|(part, _)| !part.contains(FIELDS)) {
            for rule in RULES.iter().filter(|rule| !all.intersects(rule.unless)) {
                let holders = |side| self.0.iter().filter(move |it| rule.holds(it, part, side));
                let pairs = holders(0).flat_map(|one| holders(1).map(move |other| [one, other]));
                let pair = pairs.min_by_key(|[a, b]| (a.origin == b.origin, &a.origin, &b.origin));
                clashes.extend(pair.and_then(|pair| self.judge(rule, part, pair)));
            }
        }
        let worst = clashes.into_iter().min_by_key(|clash| !clash.stops);
        worst.or_else(|| self.clash_of_fields())
    }

    fn judge(&self, rule: &Rule, part: &str, pair: [&Witness; 2]) -> Option<Clash> {
        let has = |it: &Witness, kinds| it.kinds.get("").intersects(kinds);
        let ([a, b], [(_, one), (_, other)]) = (pair, rule.sides);
        // To ask for text is to say that its spellings are meant.
        if !rule.stops && rule.cure.is_some() && pair.iter().all(|it| has(it, Kinds::AS_TEXT)) {
            return None;
        }
        // Stored sketches that have both kinds got their warning when they were made.
        let has_both = |it: &Witness| (0..2).all(|side| rule.holds(it, part, side));
        let is_known = self.0.iter().any(|it| it.is_stored && has_both(it));
        // Only the user knows how sketches without a record were counted.
        let is_chosen = |it: &&Witness| !it.is_stored && has(it, Kinds::AS_IDS | Kinds::AS_TEXT);
        let is_overruled = self.is_partial() && pair.iter().any(is_chosen);
        Some(Clash {
            stops: rule.stops && a.origin != b.origin && !is_known && !is_overruled,
            problem: problem(part, pair, [one, other]),
            cure: self.cure(rule, part, pair),
            topic: format!("{part}{one}{other}"),
        })
    }

    fn cure(&self, rule: &Rule, part: &str, [typed, text]: [&Witness; 2]) -> Cure {
        use ValueType::{Id, Integer, Text};
        let stored = self.0.iter().filter(|it| it.is_stored);
        let stored: Kinds = stored.flat_map(|it| it.kinds.0.values().copied()).collect();
        let (one, other) = (typed.kinds.get(part), text.kinds.get(part));
        let is_inside = !part.is_empty() && typed.kinds.get("").contains(Kinds::MANY_SPELLINGS);
        let works = |cure| match cure {
            Id => !other.contains(Kinds::BINARY),
            Text => !is_inside && !(one | other).contains(Kinds::MANY_SPELLINGS),
            _ => !(one | other).intersects(Kinds::FRACTIONS | Kinds::DECIMALS) || !rule.stops,
        };
        let has_stored_text = text.is_stored || stored.intersects(ID_TEXT);
        let has_stored_types = typed.is_stored || stored.intersects(TYPED);
        let keeps_stored = |cure| match cure {
            Text => !has_stored_types && rule.stops,
            _ => !has_stored_text || (cure == Integer && !stored.intersects(ID_TEXT)),
        };
        let mut cures = rule
            .cure
            .into_iter()
            .flat_map(|it| [it, Text])
            .filter(|&it| works(it));
        match cures.clone().find(|&it| keeps_stored(it)) {
            _ if self.is_partial() && rule.stops && rule.cure == Some(Id) => Cure::Unknown,
            Some(cure) => Cure::CountAs(cure),
            None => cures.next().map_or(Cure::Respell, Cure::CountAgainAs),
        }
    }

    /// A hash goes by the number and the order of a value's fields, and not by their names.
    fn clash_of_fields(&self) -> Option<Clash> {
        let lists: Vec<_> = (self.0.iter())
            .flat_map(|it| it.kinds.field_lists().map(move |list| (it, list)))
            .collect();
        let mut pairs = lists.iter().flat_map(|a| lists.iter().map(move |b| (a, b)));
        let ((a, (part, one)), (b, (_, other))) = pairs.find(|((_, a), (_, b))| {
            let is_reordered = a.1 != b.1 && a.1.iter().all(|name| b.1.contains(name));
            a.0 == b.0 && (a.1.len() != b.1.len() || is_reordered)
        })?;
        let [one, other] = [one, other].map(|names| format!("the fields ({})", names.join(", ")));
        Some(Clash {
            stops: false,
            problem: problem(part, [a, b], [&one, &other]),
            cure: Cure::AlignFields,
            topic: format!("{part}{FIELDS}"),
        })
    }
}

fn problem(part: &str, [a, b]: [&Witness; 2], [one, other]: [&str; 2]) -> String {
    let column = &(if a.is_stored { b } else { a }).column;
    let part = (part.strip_prefix('.')).map_or(String::new(), |it| format!("part {it} of "));
    let (first, second) = (&a.origin, &b.origin);
    let holds = match first == second {
        true => format!("both {one} and {other} in {first}"),
        false => format!("{one} in {first} but {other} in {second}"),
    };
    format!("{part}{column:?} holds {holds}, so one value could count twice")
}
