//! The ways into private parsers, for `integration-tests/fuzz`.

use std::path::Path;

use crate::error::Result;
use crate::format::text::Chunks;
use crate::format::{Files, Layout, Listing, Projection};
use crate::names::Named;
use crate::options::Options;
use crate::place::Pass;
use crate::time::Clock;

/// One cell's time in nanoseconds since 1970, or the message that refuses it.
pub fn read_time(text: &[u8], options: &Options) -> Result<i64, String> {
    let clock = Clock::new(options);
    (clock.read(text)).map_err(|problem| clock.explain(text, problem))
}

/// How a text file splits into records.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Records {
    pub header: Vec<String>,
    pub is_json: bool,
    /// The line and the text of each record that is whole.
    pub good: Vec<(u64, Vec<u8>)>,
    /// The line of each that is broken.
    pub bad: Vec<u64>,
}

/// Sniffs a file, and splits it as if it came `chunk_bytes` at a time.
pub fn split_records(path: &Path, options: &Options, chunk_bytes: usize) -> Result<Records> {
    let files = Files::open(Listing::of(&[path], options.clone())?, &[], &Named::ALL)?;
    let file = &files.all[0];
    let mut records = Records {
        header: file.header(),
        is_json: file.is_json(),
        ..Records::default()
    };
    let Layout::Text(layout) = &file.layout else {
        return Ok(records);
    };
    let mut chunks = Chunks::open(&file.place, layout, None, &Pass::Peek)?.with_size(chunk_bytes);
    while let Some(chunk) = chunks.read()? {
        let grid = layout.split(chunk.text, chunk.line, &Projection::of([]));
        for record in &grid.records {
            let line = grid.line_at(record.start as usize);
            records.good.push((line, record.of(&grid.text).to_vec()));
        }
        (records.bad).extend(grid.faults.iter().map(|fault| grid.line_at(fault.at)));
    }
    Ok(records)
}
