//! `/counts`: the latest results, each as `--format json` prints it.

use std::io::Write;

use anyhow::Result;
use ell_io::{OutputFormat, ResultWriter};
use ell_job::results_table;

use super::board::Board;
use super::query::Query;

/// A reply is held in memory until its client has taken it.
const MAX_RESULTS: usize = 50_000;

pub(super) fn render(board: &Board, query: &Query) -> Result<Vec<u8>> {
    let all = query
        .panels(board)
        .flat_map(|it| it.latest.values().chain(&*it.early));
    let mut admitted = all.filter(|it| query.admits(it));
    let counts = Vec::from_iter(admitted.by_ref().take(MAX_RESULTS));
    let mut body = Vec::new();
    write!(body, "{{\"omitted\":{},\"results\":[", admitted.count())?;
    if let Some(schema) = &board.schema {
        let mut writer = ResultWriter::new(Vec::new(), OutputFormat::Json, schema.clone());
        writer.write(&results_table(&board.job, schema.clone(), &counts)?)?;
        let lines = writer.finish()?;
        let objects = lines
            .split(|&byte| byte == b'\n')
            .filter(|it| !it.is_empty());
        body.extend(Vec::from_iter(objects).join(&b",\n"[..]));
    }
    body.extend(b"]}\n");
    Ok(body)
}
