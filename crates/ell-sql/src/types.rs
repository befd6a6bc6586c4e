//! The limit on how deep the types of a statement nest. Arrow follows a type by recursion, and a
//! stack overflow cannot be caught.

use anyhow::{Result, bail};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use ell_io::MAX_TYPE_DEPTH;

/// Checks the types that are spelled out, as `INT[][]` or as the text that `arrow_cast` takes.
pub(crate) fn check_spelled(statement: &[TokenWithSpan]) -> Result<()> {
    let (mut lists, mut has_cast) = (0, false);
    for TokenWithSpan { token, span } in statement {
        let mut depth = 0;
        match token {
            Token::LBracket => lists += 1,
            Token::RBracket | Token::Number(..) | Token::Whitespace(_) => {}
            Token::SingleQuotedString(text) if has_cast => {
                // The innermost type may have brackets of its own, for its unit.
                (lists, depth) = (0, bracket_depth(text).saturating_sub(1));
            }
            Token::Word(word) => {
                let casts = ["arrow_cast", "arrow_try_cast"];
                has_cast |= casts
                    .iter()
                    .any(|cast| word.value.eq_ignore_ascii_case(cast));
                lists = 0;
            }
            _ => lists = 0,
        }
        if depth.max(lists) > MAX_TYPE_DEPTH {
            let (line, column) = (span.start.line, span.start.column);
            bail!(
                "line {line}, column {column}: the type nests deeper than the limit of {MAX_TYPE_DEPTH}"
            );
        }
    }
    Ok(())
}

fn bracket_depth(text: &str) -> usize {
    let depths = text.bytes().scan(0usize, |depth, byte| {
        *depth = (*depth + usize::from(byte == b'(')).saturating_sub((byte == b')').into());
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}
