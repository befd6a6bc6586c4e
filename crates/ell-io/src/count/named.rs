//! One of several counts in a pass, as users write it.

use std::fmt;
use std::str::FromStr;

use super::filter::Filter;

/// `NAME=COL`, perhaps followed by `where` and filters that `and` joins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedCount {
    pub(super) name: String,
    pub(super) column: String,
    pub(super) filters: Vec<Filter>,
}

impl NamedCount {
    /// What its results and its sketches are called.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl FromStr for NamedCount {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "write NAME=COL, or in quotes 'NAME=COL where COL=VALUE'";
        let (counted, mut rest) = split_at_word(text, "where");
        let (name, column) = counted.split_once('=').ok_or(FORM)?;
        let (name, column) = (name.trim(), column.trim());
        let quoted = super::filter::unquoted(column);
        if name.is_empty() || column.is_empty() || (quoted.is_none() && column.contains('=')) {
            return Err(FORM);
        }
        let mut filters = Vec::new();
        while let Some(conditions) = rest {
            let first;
            (first, rest) = match split_at_word(conditions, "and") {
                // As in `genre=rock and roll`.
                (_, Some(more)) if !more.contains(['=', '<', '>']) => (conditions, None),
                split => split,
            };
            filters.push(first.parse()?);
        }
        Ok(Self {
            name: name.to_owned(),
            column: quoted.unwrap_or(column).to_owned(),
            filters,
        })
    }
}

/// What comes before and after the first such word that is not in quotes.
fn split_at_word<'a>(text: &'a str, word: &str) -> (&'a str, Option<&'a str>) {
    let (mut quote, mut previous) = (None, ' ');
    for (at, character) in text.char_indices() {
        match character {
            _ if quote == Some(character) => quote = None,
            '\'' | '"' if quote.is_none() && !previous.is_alphanumeric() => quote = Some(character),
            _ if quote.is_none() && character.is_whitespace() => {
                let rest = text[at..].trim_start();
                let (first, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                if first.eq_ignore_ascii_case(word) {
                    return (&text[..at], Some(after));
                }
            }
            _ => {}
        }
        previous = character;
    }
    (text, None)
}

/// Checkpoints store this text, so it must not change.
impl fmt::Display for NamedCount {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}={}", self.name, self.column)?;
        let mut joints = std::iter::once("where").chain(std::iter::repeat("and"));
        (self.filters.iter().zip(&mut joints))
            .try_for_each(|(filter, joint)| write!(formatter, " {joint} {filter}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_in_quotes_or_in_values_join_nothing() {
        for (written, column, filters) in [
            ("n = user id", "user id", &[][..]),
            ("n=a WHERE b=1  AND c>2", "a", &["b=1", "c>2"]),
            (
                "n='a where b' where c=rock and roll",
                "a where b",
                &["c=rock and roll"],
            ),
            (
                "n=a where b='x and y=1' and c=O'Neil",
                "a",
                &["b=x and y=1", "c=O'Neil"],
            ),
        ] {
            let count: NamedCount = written.parse().unwrap();
            assert_eq!((count.name(), &*count.column), ("n", column));
            assert_eq!(
                Vec::from_iter(count.filters.iter().map(Filter::to_string)),
                filters
            );
        }
        for refused in [
            "a",
            "=a",
            "n=",
            "n=a where",
            "a where b=1",
            "n=a if b=1",
            "n=a where b=1 or c=2",
        ] {
            assert!(refused.parse::<NamedCount>().is_err(), "{refused}");
        }
    }
}
