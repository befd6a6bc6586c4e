//! From a script's text to its statements, within the limits on their size.
//!
//! The parser limits brackets, but reads `a + b + c …` in a loop, into a tree as deep as the chain
//! is long. Even dropping such a tree can overflow the stack, so chains are measured on the tokens.

use std::io::Read;

use anyhow::{Result, bail, ensure};
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use crate::explain::explain;
use crate::types;

const MAX_SCRIPT_BYTES: u64 = 2 << 20;
const MAX_OPERATORS: usize = 1_000;
const MAX_QUERIES: usize = 1_000;

/// Reads a script, within the limit on its length.
pub fn read_script(source: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_SCRIPT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_SCRIPT_BYTES,
        "the script is longer than the limit of {} MiB; rows of data belong in a file, as in FROM 'rows.csv'",
        MAX_SCRIPT_BYTES >> 20
    );
    Ok(String::from_utf8(bytes)?)
}

/// Each statement, with its words and the texts that it quotes.
pub(crate) fn parse(script: &str) -> Result<Vec<(Statement, Vec<String>)>> {
    let tokens = Tokenizer::new(&GenericDialect, script).tokenize_with_location()?;
    let word = |it: &TokenWithSpan| match &it.token {
        Token::Word(word) => Some(word.value.clone()),
        Token::SingleQuotedString(text) => Some(text.clone()),
        _ => None,
    };
    let mut words = Vec::new();
    for statement in tokens.split(|it| it.token == Token::SemiColon) {
        check_depth(statement)?;
        types::check_spelled(statement)?;
        words.push(Vec::from_iter(statement.iter().filter_map(word)));
    }
    words.retain(|words| !words.is_empty());
    let parser = DFParserBuilder::new(tokens)
        .with_dialect(&GenericDialect)
        .build();
    let statements = (parser.and_then(|mut parser| parser.parse_statements())).map_err(explain)?;
    // Some statement has semicolons of its own.
    if words.len() != statements.len() {
        words = vec![words.concat(); statements.len()];
    }
    Ok(statements.into_iter().zip(words).collect())
}

/// Whether a script ends with a semicolon that is outside quotes and comments.
pub fn is_complete(script: &str) -> bool {
    match Tokenizer::new(&GenericDialect, script).tokenize() {
        Ok(tokens) => {
            tokens
                .iter()
                .rfind(|token| !matches!(token, Token::Whitespace(_)))
                == Some(&Token::SemiColon)
        }
        Err(error) => {
            let is_open = ["Unterminated", "EOF"]
                .iter()
                .any(|word| error.message.contains(word));
            !is_open && script.trim_end().ends_with(';')
        }
    }
}

/// The expression that is being read inside one pair of brackets.
#[derive(Default)]
struct Level {
    operators: usize,
    /// The depth of its deepest part in brackets.
    inner: usize,
    /// The depth of the deepest expression before it in the same brackets.
    earlier: usize,
    /// In a `FROM` clause a comma is a join.
    lists_tables: bool,
}

impl Level {
    fn depth(&self) -> usize {
        self.earlier.max(self.operators + self.inner)
    }
}

fn check_depth(statement: &[TokenWithSpan]) -> Result<()> {
    let (mut level, mut outer, mut queries) = (Level::default(), Vec::new(), 0);
    let mut previous = Keyword::NoKeyword;
    for TokenWithSpan { token, span } in statement {
        if let Token::Word(word) = token {
            level.lists_tables = lists_tables(previous, word.keyword).unwrap_or(level.lists_tables);
            previous = word.keyword;
        }
        queries += usize::from(level.lists_tables && *token == Token::Comma);
        match role(token) {
            Role::Operand => {}
            Role::Operator => level.operators += 1,
            Role::Query => queries += 1,
            Role::Separator => {
                level = Level {
                    earlier: level.depth(),
                    lists_tables: level.lists_tables,
                    ..Level::default()
                }
            }
            Role::Open => {
                // A subscript applies to what comes before it, as an operator does.
                level.operators += usize::from(*token == Token::LBracket);
                outer.push(std::mem::take(&mut level));
            }
            Role::Close => {
                let inner = level.depth();
                level = outer.pop().unwrap_or_default();
                level.inner = level.inner.max(inner);
            }
        }
        let problem = if level.depth() + outer.len() > MAX_OPERATORS {
            format!(
                "the expression nests deeper than the limit of {MAX_OPERATORS} operators; for many alternatives, write IN (…)"
            )
        } else if queries > MAX_QUERIES {
            format!("the statement has more than the limit of {MAX_QUERIES} queries and joins")
        } else {
            continue;
        };
        bail!(
            "line {}, column {}: {problem}",
            span.start.line,
            span.start.column
        );
    }
    Ok(())
}

/// Whether a list of tables starts or ends at this keyword, if either does.
fn lists_tables(previous: Keyword, keyword: Keyword) -> Option<bool> {
    use Keyword::*;
    match keyword {
        FROM if previous != DISTINCT => Some(true),
        GROUP | ORDER | PARTITIONED | SELECT | VALUES | WHERE | WINDOW => Some(false),
        _ => None,
    }
}

enum Role {
    Operand,
    Operator,
    Query,
    Separator,
    Open,
    Close,
}

fn role(token: &Token) -> Role {
    use Keyword::*;
    match token {
        Token::Word(word) => match word.keyword {
            AND | AT | BETWEEN | COLLATE | DIV | ILIKE | IN | IS | LIKE | MATCH | MEMBER | NOT
            | NOTNULL | OPERATOR | OR | OVERLAPS | REGEXP | RLIKE | SIMILAR | XOR => Role::Operator,
            EXPLAIN | JOIN | SELECT | TABLE | VALUES => Role::Query,
            ELSE | THEN | WHEN => Role::Separator,
            _ => Role::Operand,
        },
        Token::Comma => Role::Separator,
        Token::LParen | Token::LBracket | Token::LBrace => Role::Open,
        Token::RParen | Token::RBracket | Token::RBrace => Role::Close,
        Token::Whitespace(_)
        | Token::Number(..)
        | Token::SingleQuotedString(_)
        | Token::HexStringLiteral(_)
        | Token::Placeholder(_) => Role::Operand,
        _ => Role::Operator,
    }
}

#[cfg(test)]
mod tests {
    use super::{is_complete, parse};

    #[test]
    fn a_statement_ends_at_a_semicolon_outside_quotes_and_comments() {
        for complete in ["SELECT 1;\n", "SELECT ';'; -- done\n"] {
            assert!(is_complete(complete), "{complete}");
        }
        for open in [
            "",
            "SELECT 1\n",
            "SELECT 'a;\n",
            "SELECT 1 -- no;\n",
            "SELECT /* a;\n",
        ] {
            assert!(!is_complete(open), "{open}");
        }
    }

    #[test]
    fn what_is_long_but_flat_is_within_the_limits() {
        for script in [
            format!("SELECT 1 IN ({}0)", "-1, ".repeat(2000)),
            format!("SELECT CASE {} END", "WHEN a = 1 THEN a + 1 ".repeat(2000)),
            format!("SELECT {}0", "(a + b * c) + ".repeat(900)),
            "SELECT 1 + 1;".repeat(2000),
            format!(
                "SELECT a IS DISTINCT FROM b{0} FROM t ORDER BY a{0}",
                ", t.a".repeat(2000)
            ),
        ] {
            assert!(parse(&script).is_ok(), "{}", &script[..40]);
        }
    }

    #[test]
    fn commas_between_tables_and_dots_between_names_count() {
        let refusal = |script: String| parse(&script).unwrap_err().to_string();
        assert!(refusal(format!("SELECT 1 FROM t{}", ", t".repeat(1000))).contains("joins"));
        assert!(refusal(format!("SELECT a{}", ".a".repeat(1001))).contains("operators"));
    }

    #[test]
    fn chains_inside_one_another_add_up() {
        let chain = " + 1".repeat(600);
        let error = parse(&format!("SELECT\nf(1{chain}, 2){chain}")).unwrap_err();
        assert!(
            error.to_string().starts_with("line 2, column 4009: "),
            "{error}"
        );
    }
}
