//! `ell window`, as real processes.

#[cfg(all(unix, feature = "kafka"))]
mod broker;
#[cfg(unix)]
mod cluster;
#[cfg(unix)]
mod early;
mod events;
#[cfg(unix)]
mod large_states;
#[cfg(unix)]
mod listening;
#[cfg(unix)]
mod live;
mod many_counts;
#[cfg(all(unix, feature = "kafka"))]
mod messages;
mod outputs;
#[cfg(all(unix, feature = "kafka"))]
mod partitions;
#[cfg(unix)]
mod pausing;
#[cfg(unix)]
mod process;
#[cfg(unix)]
mod recovery;
#[cfg(unix)]
mod secrets;
#[cfg(unix)]
mod warnings;
mod windows;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow::array::AsArray;
use arrow::util::display::array_value_to_string;
use ell_core::Sketch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

/// The flags for input whose columns are `t` (seconds since the epoch) and `v`.
const PLAIN: &str = "--time t --time-format epoch-s --value v --format csv";

/// The lines of CSV results, without the header, with times as seconds and spaces for commas.
fn rows(csv: &str) -> Vec<String> {
    let is_result = |line: &&str| !line.starts_with("window_start");
    csv.lines()
        .filter(is_result)
        .map(|line| row(line.split(',')))
        .collect()
}

fn row(cells: impl Iterator<Item = impl AsRef<str>>) -> String {
    let short = |cell: &str| match chrono::DateTime::parse_from_rfc3339(cell) {
        Ok(time) => time.timestamp().to_string(),
        Err(_) => cell.to_owned(),
    };
    cells
        .map(|cell| short(cell.as_ref()))
        .collect::<Vec<_>>()
        .join(" ")
}

/// A file, or the parts that a folder shows, in order.
fn parts(path: &Path) -> Vec<PathBuf> {
    if path.is_file() {
        return vec![path.to_owned()];
    }
    let entries = fs::read_dir(path)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path());
    let mut parts: Vec<_> = entries.filter(|path| path.is_file()).collect();
    parts.sort();
    parts
}

/// Each stored sketch, with its window and key in the form of [`rows`].
fn stored_sketches(path: &Path) -> Vec<(String, Sketch)> {
    let mut sketches = Vec::new();
    for part in parts(path) {
        let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(part).unwrap()).unwrap();
        for batch in reader.build().unwrap().map(Result::unwrap) {
            let (column, labels) = batch.columns().split_last().unwrap();
            for (index, bytes) in column.as_binary::<i64>().iter().enumerate() {
                let label = row(labels
                    .iter()
                    .map(|it| array_value_to_string(it, index).unwrap()));
                sketches.push((label, Sketch::from_bytes(bytes.unwrap()).unwrap()));
            }
        }
    }
    sketches
}

/// The stored sketches in the form of [`rows`].
fn stored_rows(path: &Path) -> Vec<String> {
    let as_row = |(label, sketch): (String, Sketch)| format!("{label} {}", sketch.estimate());
    stored_sketches(path).into_iter().map(as_row).collect()
}

/// The lines of a CSV file or folder of late rows, without headers.
fn late_rows(path: &Path) -> Vec<String> {
    let texts: Vec<_> = parts(path)
        .iter()
        .map(|part| fs::read_to_string(part).unwrap())
        .collect();
    texts
        .iter()
        .flat_map(|text| text.lines().skip(1))
        .map(str::to_owned)
        .collect()
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}
