//! From a chunk as it was read to its cells.

use encoding_rs::UTF_8;

use super::chunks::Chunk;
use super::grid::Grid;
use super::layout::{Syntax, TextLayout};
use super::marks::is_line_end;
use crate::error::Fault;
use crate::format::projection::Projection;
use crate::options::Options;
use crate::place::{HOLE, encoding};

pub(crate) const HAS_HOLE: &str =
    "it has a run of zeros, as a log that has lost lines does; they are left out";

impl TextLayout {
    pub(crate) fn decode(&self, mut chunk: Chunk, wanted: &Projection, options: &Options) -> Grid {
        let mut warnings = Vec::new();
        if memchr::memchr(0, &chunk.text).is_some() && drop_holes(&mut chunk.text) {
            warnings.push(HAS_HOLE);
        }
        let is_utf8 = simdutf8::basic::from_utf8(&chunk.text).is_ok();
        let must_be_utf8 = options.encoding.is_some_and(|encoding| encoding.0 == UTF_8);
        if !is_utf8 && !must_be_utf8 {
            warnings
                .push("text that is not UTF-8 is read as Windows-1252; ⟨encoding⟩ names another");
            chunk.text = encoding::repair(&chunk.text);
        }
        let mut grid = self.split(chunk.text, chunk.line, wanted);
        grid.end = chunk.end.at;
        if !is_utf8 && must_be_utf8 {
            reject_invalid_utf8(&mut grid);
        }
        grid.mark_nulls(&options.nulls);
        let is_table = matches!(&self.syntax, Syntax::Delimited(it) if it.names.len() > 1);
        if chunk.is_last && is_table && ends_with_totals(&grid) {
            warnings.push("its last row looks like a total, and is read as data");
        }
        grid.warnings
            .extend(warnings.into_iter().map(str::to_owned));
        grid
    }
}

/// Says whether any line started with one.
fn drop_holes(text: &mut Vec<u8>) -> bool {
    let lines = text.split_inclusive(|&byte| is_line_end(byte)).map(|line| {
        let zeros = line.iter().take_while(|&&byte| byte == 0).count();
        &line[if zeros < HOLE.len() { 0 } else { zeros }..]
    });
    let kept = lines.collect::<Vec<_>>().concat();
    std::mem::replace(text, kept).len() > text.len()
}

/// Turns the records that are not UTF-8 into faults.
fn reject_invalid_utf8(grid: &mut Grid) {
    let is_valid = |row| std::str::from_utf8(grid.record(row)).is_ok();
    let keep: Vec<_> = (0..grid.records.len()).map(is_valid).collect();
    let invalid = grid.records.iter().zip(&keep).filter(|(_, keep)| !**keep);
    let problem = "it is not valid UTF-8; check ⟨encoding⟩";
    let faults = invalid.map(|(record, _)| Fault::new(record.start as usize, None, problem));
    grid.faults.extend(faults);
    grid.retain(&keep);
}

/// Whether the last record looks like the totals that a spreadsheet puts under a table.
fn ends_with_totals(grid: &Grid) -> bool {
    let last = grid.records.last().map(|record| record.of(&grid.text));
    let mut words = last.unwrap_or_default().split(|b| b",;\t|\":".contains(b));
    let first = words.find(|word| !word.is_empty()).unwrap_or_default();
    let labels = ["total", "totals", "grand total"];
    (labels.iter()).any(|label| first.eq_ignore_ascii_case(label.as_bytes()))
}
