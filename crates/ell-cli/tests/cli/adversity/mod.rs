//! Full disks, shrinking files and input past the limits. These need Linux's `ulimit` and devices,
//! and pass for root as for any user.

mod limits;
mod shrinking;
mod writing;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use arrow::array::RecordBatch;
use arrow::ipc::writer::FileWriter;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::support::{ELL, Scratch};

/// The rows in each part of a columnar file.
const GROUP_ROWS: usize = 5000;

impl Scratch {
    /// Like `command`, under a limit in the words of `ulimit`, such as `-f 32`.
    pub(crate) fn limited(&self, limit: &str, line: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!(r#"ulimit {limit} && exec "$0" "$@""#), ELL]);
        self.prepare(shell, line)
    }

    /// Every file below the folder, hidden ones too, with its contents.
    fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut folders) = (BTreeMap::new(), vec![self.path("")]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()) {
                if path.is_dir() {
                    folders.push(path);
                } else {
                    files.insert(path.clone(), fs::read(path).unwrap());
                }
            }
        }
        files
    }
}

/// A batch as an Arrow file.
fn as_arrow(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    for start in (0..batch.num_rows()).step_by(GROUP_ROWS) {
        let rows = GROUP_ROWS.min(batch.num_rows() - start);
        writer.write(&batch.slice(start, rows)).unwrap();
    }
    writer.into_inner().unwrap()
}

/// A batch as a Parquet file.
fn as_parquet(batch: &RecordBatch) -> Vec<u8> {
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(GROUP_ROWS));
    let mut writer =
        ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}
