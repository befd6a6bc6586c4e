//! Which kinds of value must not meet in one count.

use super::kind::Kinds;
use super::record::Witness;
use crate::options::ValueType::{self, Id, Integer, Text};

/// Two groups of kinds in which one value could count twice.
pub(super) struct Rule {
    /// Each with what a message calls it. Where one side is text, it is the second.
    pub sides: [(Kinds, &'static str); 2],
    /// Whether two inputs stop the run. Otherwise the count may be what was meant, with a warning.
    pub stops: bool,
    /// The type under which both are one, if there is any.
    pub cure: Option<ValueType>,
    /// Kinds which show that the two are meant to differ.
    pub unless: Kinds,
}

impl Rule {
    pub(super) fn holds(&self, witness: &Witness, part: &str, side: usize) -> bool {
        let kinds = witness.kinds.get(part);
        // Text that was spelled from one type agrees with itself.
        let is_own_text = side == 1 && kinds.intersects(self.sides[0].0 & SPELLED);
        kinds.intersects(self.sides[side].0) && !is_own_text
    }
}

const fn any(kinds: &[Kinds]) -> Kinds {
    match kinds {
        [first, rest @ ..] => first.union(any(rest)),
        [] => Kinds::empty(),
    }
}

use Kinds as K;

/// Text that the rule for ids counts as something else.
pub(super) const ID_TEXT: Kinds = any(&[K::DIGIT_TEXT, K::UUID_TEXT, K::DATE_TEXT]);
const NUMBER_TEXT: Kinds = any(&[K::WHOLE_TEXT, K::FRACTION_TEXT]);
const LOOSE_TEXT: Kinds = any(&[K::WHOLE_TEXT, K::PADDED_TEXT]);
const OTHER_TEXT: Kinds = any(&[K::BOOLEAN_TEXT, K::TIME_TEXT, K::OTHER_TEXT]);
pub(super) const TEXT: Kinds = any(&[ID_TEXT, NUMBER_TEXT, LOOSE_TEXT, OTHER_TEXT, K::TEXT_COLUMN]);
pub(super) const TYPED: Kinds = any(&[
    K::NUMBERS,
    K::FRACTIONS,
    K::DECIMALS,
    K::BOOLEANS,
    K::TIMES,
    K::UUIDS,
]);
const SPELLED: Kinds = any(&[K::SPELLED_FLOATS, K::SPELLED_DECIMALS, K::SPELLED_TIMES]);
const NUMBER_COLUMN: Kinds = any(&[K::INTEGER_COLUMN, K::FLOAT_COLUMN, K::DECIMAL_COLUMN]);

const fn stop(
    one: (Kinds, &'static str),
    other: (Kinds, &'static str),
    cure: Option<ValueType>,
) -> Rule {
    Rule {
        sides: [one, other],
        stops: true,
        cure,
        unless: K::empty(),
    }
}

const fn warn(
    one: (Kinds, &'static str),
    other: (Kinds, &'static str),
    cure: Option<ValueType>,
) -> Rule {
    Rule {
        stops: false,
        ..stop(one, other, cure)
    }
}

/// The first that applies is reported.
#[rustfmt::skip]
pub(super) const RULES: [Rule; 22] = [
    stop((K::NUMBERS, "numbers"), (K::DIGIT_TEXT, "digits as text"), Some(Id)),
    stop((K::UUIDS, "UUIDs as bytes"), (K::UUID_TEXT, "UUIDs as text"), Some(Id)),
    stop((K::TIMES, "times"), (K::TIME_TEXT, "times as text"), Some(Text)),
    stop((K::TIMES, "dates"), (K::DATE_TEXT, "dates as text"), Some(Id)),
    stop((K::FRACTIONS.union(K::DECIMALS), "numbers"), (NUMBER_TEXT, "numbers as text"), Some(Text)),
    stop((K::BOOLEANS, "booleans"), (K::BOOLEAN_TEXT, "booleans as text"), Some(Text)),
    stop((K::INTEGER_COLUMN, "integers"), (K::TEXT_COLUMN, "text"), Some(Id)),
    stop((K::FLOAT_COLUMN, "floats"), (TEXT, "text"), Some(Id)),
    stop((K::DECIMAL_COLUMN, "decimals"), (TEXT, "text"), Some(Id)),
    stop((K::TIME_COLUMN, "times"), (TEXT, "text"), Some(Text)),
    stop((K::BOOLEAN_COLUMN, "booleans"), (TEXT.union(NUMBER_COLUMN).union(K::TIME_COLUMN), "other values"), Some(Text)),
    stop((K::NESTED_COLUMN, "nested values"), (any(&[TEXT, NUMBER_COLUMN, K::TIME_COLUMN, K::BOOLEAN_COLUMN]), "plain ones"), Some(Text)),
    stop((K::TIME_COLUMN, "times"), (NUMBER_COLUMN, "numbers"), Some(Text)),
    stop((K::FLOAT_COLUMN, "floats"), (K::DECIMAL_COLUMN, "decimals"), Some(Integer)),
    warn((K::FRACTIONS, "floats"), (K::DECIMALS, "decimals"), None),
    warn((K::NESTED, "nested values"), (TYPED.union(TEXT), "plain ones"), None),
    warn((K::SPELLED_FLOATS, "floats cast to text"), (NUMBER_TEXT.union(K::DIGIT_TEXT), "other text of numbers"), None),
    warn((K::SPELLED_DECIMALS, "decimals cast to text"), (NUMBER_TEXT.union(K::DIGIT_TEXT), "other text of numbers"), None),
    warn((K::SPELLED_TIMES, "times cast to text"), (K::TIME_TEXT.union(K::DATE_TEXT), "other text of times"), None),
    warn((K::LOWER_UUID_TEXT, "UUIDs in lower case"), (K::UPPER_UUID_TEXT, "some in upper case"), Some(Id)),
    warn((K::CAST_NUMBERS, "text cast to integers"), (LOOSE_TEXT, "text such as 007"), Some(Integer)),
    // pandas writes a column of integers so on the days when it has a NULL.
    Rule {
        unless: K::FRACTION_TEXT,
        ..warn((K::NUMBERS.union(K::DIGIT_TEXT), "ids such as 7"), (K::WHOLE_TEXT, "ids such as 7.0"), Some(Integer))
    },
];
