//! Which kinds of value must not meet in one count.

use super::kind::Kinds;

/// Two groups of kinds in which one value could count twice.
pub(super) struct Rule {
    /// Each with what a message calls it. Where one side is text, it is the second.
    pub sides: [(Kinds, &'static str); 2],
    /// Whether two inputs stop the run. Otherwise the count may be what was meant, with a warning.
    pub stops: bool,
    /// The `ValueType` under which both are one.
    pub cure: &'static str,
    /// Kinds which show that the two are meant to differ.
    pub unless: Kinds,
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
const NUMBER_COLUMN: Kinds = any(&[K::INTEGER_COLUMN, K::FLOAT_COLUMN, K::DECIMAL_COLUMN]);

const fn stop(
    one: (Kinds, &'static str),
    other: (Kinds, &'static str),
    cure: &'static str,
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
    cure: &'static str,
) -> Rule {
    Rule {
        stops: false,
        ..stop(one, other, cure)
    }
}

/// The first that applies is reported.
#[rustfmt::skip]
pub(super) const RULES: [Rule; 19] = [
    stop((K::NUMBERS, "numbers"), (K::DIGIT_TEXT, "digits as text"), "id"),
    stop((K::UUIDS, "UUIDs as bytes"), (K::UUID_TEXT, "UUIDs as text"), "id"),
    stop((K::TIMES, "times"), (K::TIME_TEXT, "times as text"), "text"),
    stop((K::TIMES, "dates"), (K::DATE_TEXT, "dates as text"), "id"),
    stop((K::FRACTIONS.union(K::DECIMALS), "numbers"), (NUMBER_TEXT, "numbers as text"), "text"),
    stop((K::BOOLEANS, "booleans"), (K::BOOLEAN_TEXT, "booleans as text"), "text"),
    stop((K::INTEGER_COLUMN, "integers"), (K::TEXT_COLUMN, "text"), "id"),
    stop((K::FLOAT_COLUMN, "floats"), (TEXT, "text"), "id"),
    stop((K::DECIMAL_COLUMN, "decimals"), (TEXT, "text"), "id"),
    stop((K::TIME_COLUMN, "times"), (TEXT, "text"), "text"),
    stop((K::BOOLEAN_COLUMN, "booleans"), (TEXT.union(NUMBER_COLUMN).union(K::TIME_COLUMN), "other values"), "text"),
    stop((K::NESTED_COLUMN, "nested values"), (any(&[TEXT, NUMBER_COLUMN, K::TIME_COLUMN, K::BOOLEAN_COLUMN]), "plain ones"), "text"),
    stop((K::TIME_COLUMN, "times"), (NUMBER_COLUMN, "numbers"), "text"),
    stop((K::FLOAT_COLUMN, "floats"), (K::DECIMAL_COLUMN, "decimals"), "text"),
    warn((K::FRACTIONS, "floats"), (K::DECIMALS, "decimals"), "text"),
    warn((K::NESTED, "nested values"), (TYPED.union(TEXT), "plain ones"), "text"),
    warn((K::LOWER_UUID_TEXT, "UUIDs in lower case"), (K::UPPER_UUID_TEXT, "some in upper case"), "id"),
    warn((K::CAST_NUMBERS, "text cast to integers"), (LOOSE_TEXT, "text such as 007"), "integer"),
    // pandas writes a column of integers so on the days when it has a NULL.
    Rule {
        unless: K::FRACTION_TEXT,
        ..warn((K::NUMBERS.union(K::DIGIT_TEXT), "ids such as 7"), (K::WHOLE_TEXT, "ids such as 7.0"), "integer")
    },
];
