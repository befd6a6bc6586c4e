//! Guesses what bytes are when they are not a sketch of ours, to help whoever reads the error.

/// The end of the error's sentence, if the bytes are recognised.
#[cold]
pub(super) fn hint(bytes: &[u8]) -> Option<String> {
    if bytes.starts_with(&[super::SLIDING_MAGIC, super::VERSION]) {
        return Some("; this looks like a sliding sketch, which SlidingSketch reads".to_owned());
    } else if let Some(form) = text_form(bytes) {
        return Some(format!(
            "; this looks like a sketch as {form} text, so decode it first (in SQL: decode(x, '{form}'))"
        ));
    }
    let library = other_library(bytes)?;
    Some(format!(
        "; this looks like a sketch from {library}, which cannot be converted, so record the values again"
    ))
}

fn text_form(bytes: &[u8]) -> Option<&'static str> {
    let digits = bytes
        .strip_prefix(b"\\x")
        .or(bytes.strip_prefix(b"0x"))
        .unwrap_or(bytes);
    if digits
        .get(..4)
        .is_some_and(|start| start.eq_ignore_ascii_case(b"e101"))
    {
        Some("hex")
    } else {
        bytes.starts_with(b"4QE").then_some("base64")
    }
}

fn other_library(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [b'H', b'Y', b'L', b'L', ..] => "Redis",
        _ if bytes.len() == 16_384 && bytes.iter().all(|&byte| byte <= 51) => {
            "DataFusion's approx_distinct"
        }
        [2 | 3 | 10, 1, 7, ..] => "Apache DataSketches (HLL)",
        [2..=10, 1, 16, ..] => "Apache DataSketches (CPC)",
        [_, 3 | 4, 2 | 3, ..] => "Apache DataSketches (Theta)",
        [0x08, 0x70, ..] => "BigQuery (HLL++)",
        [0x11..=0x14, _, _, ..] => "PostgreSQL's hll extension",
        [2 | 3, 4..=16, _, _, ..] => "Trino or Presto",
        _ => return None,
    })
}
