//! Guesses what bytes are when they are not what was expected, to help whoever reads the error.

use crate::HashKind;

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
    let (library, format) = other_library(bytes)?;
    Some(match format {
        Some(format) => format!(
            "; this looks like a sketch from {library}, so import it with ell_from_hll(x, '{format}') \
             or --sketch-format {format}"
        ),
        None => cannot_convert(library),
    })
}

/// As [`hint`], for bytes that should have been this system's.
#[cfg(feature = "hll")]
#[cold]
pub(crate) fn import_hint(bytes: &[u8], system: HashKind) -> Option<String> {
    let start = &bytes[..bytes.len().min(16)];
    if start.first() == Some(&0) && start.windows(4).any(|it| it == b"HYLL") {
        return Some("; this looks like what Redis's DUMP gives, so use GET".to_owned());
    } else if start.len() >= 6 && start.iter().all(u8::is_ascii_graphic) {
        return Some(
            "; this looks like text, which must be whole hex or base64, and in a column of text"
                .to_owned(),
        );
    }
    match (other_library(bytes)?, system) {
        ((_, Some(HashKind::DataSketches)), HashKind::DataSketchesUtf16) => None,
        ((library, Some(format)), _) => (format != system).then(|| {
            format!("; this looks like a sketch from {library}, whose format is {format}")
        }),
        ((library, None), _) => Some(cannot_convert(library)),
    }
}

fn cannot_convert(library: &str) -> String {
    format!(
        "; this looks like a sketch from {library}, which cannot be converted, so record the values again"
    )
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

/// With the format that imports it, if any does.
fn other_library(bytes: &[u8]) -> Option<(&'static str, Option<HashKind>)> {
    Some(match bytes {
        [b'H', b'Y', b'L', b'L', ..] => ("Redis", Some(HashKind::Redis)),
        _ if bytes.len() == 16_384 && bytes.iter().all(|&byte| byte <= 51) => {
            ("DataFusion's approx_distinct", None)
        }
        [2 | 3 | 10, 1, 7, ..] => ("Apache DataSketches (HLL)", Some(HashKind::DataSketches)),
        [2..=10, 1, 16, ..] => ("Apache DataSketches (CPC)", None),
        [0x11..=0x14, _, _, ..] => ("PostgreSQL's hll extension", Some(HashKind::PostgreSql)),
        [_, 3 | 4, 2 | 3, ..] => ("Apache DataSketches (Theta)", None),
        [0x08, 0x70, ..] => ("BigQuery (HLL++)", None),
        [2 | 3, 4..=16, _, _, ..] => ("Trino or Presto", None),
        _ => return None,
    })
}
