//! From `(a | b) & !c` to the parts of a Venn diagram that it covers.

use std::ops::{BitAnd, BitOr, Not};

use super::Venn;
use crate::Error;

/// Enough to list every part of eight sets.
const MAX_CHARACTERS: usize = 10_000;
const MAX_DEPTH: usize = 64;

/// Some of the parts. Part p has the values that are in just the sets whose bits p has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Parts([u128; 2]);

impl Parts {
    pub(super) fn such_that(mut test: impl FnMut(usize) -> bool) -> Self {
        let mut words = [0; 2];
        for part in (0..1 << Venn::MAX_SETS).filter(|&part| test(part)) {
            words[part / 128] |= 1 << (part % 128);
        }
        Self(words)
    }

    #[inline]
    pub(super) fn has(self, part: usize) -> bool {
        self.0[part / 128] >> (part % 128) & 1 == 1
    }
}

impl BitAnd for Parts {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }
}

impl BitOr for Parts {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

impl Not for Parts {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(Not::not))
    }
}

pub(super) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Set i has the i-th name.
pub(super) fn parse(text: &str, names: &[String]) -> Result<Parts, Error> {
    let mut parser = Parser {
        text,
        names,
        at: 0,
        depth: 0,
    };
    if let Some((at, _)) = text.char_indices().nth(MAX_CHARACTERS) {
        return Err(parser.error(
            at,
            format!("it is longer than the limit of {MAX_CHARACTERS} characters"),
        ));
    }
    let (parts, negation) = parser.union()?;
    match parser.peek() {
        Some(')') => Err(parser.error(parser.at, "this bracket closes none")),
        Some(_) => Err(parser.error(parser.at, "expected &, | or -")),
        None if parts.has(0) => Err(parser.error(
            negation,
            "this takes in the values that are in no set, which no sketch has seen; take it from a set, as in a & !b",
        )),
        None => Ok(parts),
    }
}

struct Parser<'a> {
    text: &'a str,
    names: &'a [String],
    at: usize,
    depth: usize,
}

/// Some parts and, if they have the values in no set, where the `!` is that let those in.
type Parsed = (Parts, usize);

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest.chars().next()
    }

    fn takes(&mut self, sign: char) -> bool {
        let is_next = self.peek() == Some(sign);
        self.at += usize::from(is_next);
        is_next
    }

    fn union(&mut self) -> Result<Parsed, Error> {
        let (mut parts, mut negation) = self.intersection()?;
        loop {
            if self.takes('|') {
                let (more, own) = self.intersection()?;
                (parts, negation) = (parts | more, if parts.has(0) { negation } else { own });
            } else if self.takes('-') {
                parts = parts & !self.intersection()?.0;
            } else {
                return Ok((parts, negation));
            }
        }
    }

    fn intersection(&mut self) -> Result<Parsed, Error> {
        let (mut parts, negation) = self.operand()?;
        while self.takes('&') {
            parts = parts & self.operand()?.0;
        }
        Ok((parts, negation))
    }

    fn operand(&mut self) -> Result<Parsed, Error> {
        let (first, start) = (self.peek(), self.at);
        let Some(sign @ ('!' | '(')) = first else {
            let set = self.name()?;
            return Ok((Parts::such_that(|part| part >> set & 1 == 1), start));
        };
        if self.depth == MAX_DEPTH {
            return Err(self.error(
                start,
                format!("it nests deeper than the limit of {MAX_DEPTH}"),
            ));
        }
        (self.at, self.depth) = (start + 1, self.depth + 1);
        let parsed = match sign {
            '!' => (!self.operand()?.0, start),
            _ => self.union()?,
        };
        self.depth -= 1;
        match self.peek() {
            _ if sign == '!' || self.takes(')') => Ok(parsed),
            None => Err(self.error(start, "this bracket is never closed")),
            Some(_) => Err(self.error(self.at, "expected &, |, - or )")),
        }
    }

    fn name(&mut self) -> Result<usize, Error> {
        let rest = &self.text[self.at..];
        let name = &rest[..rest.find(|it| !is_in_name(it)).unwrap_or(rest.len())];
        let mut alike =
            (0..self.names.len()).filter(|&it| self.names[it].eq_ignore_ascii_case(name));
        let only_alike = alike.next().filter(|_| alike.next().is_none());
        let Some(set) = self.names.iter().position(|it| it == name).or(only_alike) else {
            return Err(self.error(
                self.at,
                match self.names {
                    _ if name.is_empty() => "expected the name of a set, ! or (".to_owned(),
                    [] => "there are no sketches".to_owned(),
                    names => format!("no sketch has this name; they are {}", names.join(", ")),
                },
            ));
        };
        self.at += name.len();
        Ok(set)
    }

    /// Quotes the text around the place, and marks that.
    fn error(&self, at: usize, problem: impl Into<String>) -> Error {
        const SHOWN: usize = 30;
        let (before, after) = self.text.split_at(at);
        let position = before.chars().count() + 1;
        let dots = |is_cut| if is_cut { "…" } else { "" };
        let excerpt = format!(
            "{}{}▸{}{}",
            dots(position - 1 > SHOWN),
            String::from_iter(before.chars().skip((position - 1).saturating_sub(SHOWN))),
            String::from_iter(after.chars().take(SHOWN)),
            dots(after.chars().nth(SHOWN).is_some()),
        );
        Error::InvalidExpression {
            position,
            excerpt,
            problem: problem.into(),
        }
    }
}
