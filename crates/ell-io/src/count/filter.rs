//! A condition on one column, as users write it.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

/// `COL=VALUE`, or the same with `!=`, `<`, `<=`, `>` or `>=`. NULL passes none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Filter {
    pub(super) column: String,
    pub(super) comparison: Comparison,
    pub(super) literal: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A sign comes before those that it starts with.
const SIGNS: [(&str, Comparison); 8] = [
    ("==", Comparison::Equal),
    ("<>", Comparison::Unequal),
    ("!=", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("=", Comparison::Equal),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
];

impl Comparison {
    pub(super) fn is_of_equality(self) -> bool {
        matches!(self, Self::Equal | Self::Unequal)
    }

    pub(super) fn accepts(self, cell: Ordering) -> bool {
        match self {
            Self::Equal => cell.is_eq(),
            Self::Unequal => cell.is_ne(),
            Self::Less => cell.is_lt(),
            Self::AtMost => cell.is_le(),
            Self::Greater => cell.is_gt(),
            Self::AtLeast => cell.is_ge(),
        }
    }
}

impl FromStr for Filter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "write COL=VALUE, or the same with !=, <, <=, > or >=; \
                            in a shell, put quotes round all of it";
        let split_at = |(at, _)| {
            let (column, rest) = text.split_at(at);
            let found = |&(sign, it)| Some((column.trim(), it, rest.strip_prefix(sign)?.trim()));
            SIGNS.iter().find_map(found)
        };
        let (column, comparison, written) = text.char_indices().find_map(split_at).ok_or(FORM)?;
        let literal = match unquoted(written) {
            _ if column.is_empty() => return Err(FORM),
            Some(literal) => literal,
            None if written.is_empty() => return Err("it has no value; empty text is written ''"),
            None if written.starts_with(['=', '<', '>', '~']) => return Err(FORM),
            None if joins_conditions(written) => {
                return Err("give each condition by itself, or put quotes round the value");
            }
            None => written,
        };
        Ok(Self {
            column: unquoted(column).unwrap_or(column).to_owned(),
            comparison,
            literal: literal.to_owned(),
        })
    }
}

pub(super) fn unquoted(text: &str) -> Option<&str> {
    let within = |quote| {
        text.strip_prefix(quote)?
            .strip_suffix(quote)
            .filter(|it| !it.contains(quote))
    };
    ['\'', '"'].into_iter().find_map(within)
}

/// As one value, `a and b!=c` would differ from every cell.
fn joins_conditions(text: &str) -> bool {
    let is_joint = |word: &str| ["and", "or", "&&", "||"].contains(&&*word.to_lowercase());
    text.contains(['=', '<', '>']) && text.split_whitespace().any(is_joint)
}

/// Checkpoints store this text, so it must not change.
impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let usual = SIGNS.iter().rfind(|it| it.1 == self.comparison);
        let (sign, _) = usual.expect("each comparison has a sign");
        write!(formatter, "{}{sign}{}", self.column, self.literal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_sign_ends_the_column() {
        for (written, read) in [
            ("a = b c", "a=b c"),
            ("a=='b '", "a=b "),
            ("\"é!\"<>/x?y=1", "é!!=/x?y=1"),
            ("a>=-1", "a>=-1"),
            ("a<=\"=\"", "a<=="),
            ("a=rock and roll", "a=rock and roll"),
        ] {
            assert_eq!(written.parse::<Filter>().unwrap().to_string(), read);
        }
        for refused in [
            "a",
            "=b",
            "a=",
            "a=>1",
            "a=~b",
            "a!=1 AND b=2",
            "a!='x' or b='y'",
        ] {
            assert!(refused.parse::<Filter>().is_err(), "{refused}");
        }
    }
}
