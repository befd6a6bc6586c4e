//! Inputs that are cut short under a running command.

use std::fs::{self, File};
use std::io::Write;
use std::process::Child;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch};

use super::{as_arrow, as_parquet};
use crate::support::{Run, Scratch};

/// The same rows as CSV, Parquet and Arrow. They are far more than a pipe and the read-ahead hold.
fn encodings() -> [Vec<u8>; 3] {
    let ids = || 1_000_000_000..1_000_300_000;
    let csv: String = ids().map(|id| format!("{id}\n")).collect();
    let column: ArrayRef = Arc::new(Int64Array::from_iter_values(ids()));
    let batch = RecordBatch::try_from_iter([("id", column)]).unwrap();
    [
        format!("id\n{csv}").into(),
        as_parquet(&batch),
        as_arrow(&batch),
    ]
}

fn shrink_and_wait(scratch: &Scratch, child: Child) -> Run {
    let file = File::options().write(true).open(scratch.path("data"));
    file.unwrap().set_len(1000).unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn count_and_window_fail_and_keep_the_earlier_sketches() {
    for content in encodings() {
        for command in ["count", "window --time id --size 1y"] {
            let scratch = Scratch::new();
            scratch
                .write("data", &content)
                .write("out.parquet", "earlier");
            let line =
                format!("{command} data - --value id --sketches out.parquet --if-exists replace");
            let mut child = scratch.command(&line).spawn().unwrap();
            // Once the pipe has taken this, the file is open and the run waits for the line's end.
            let unfinished_header = format!("id,{}", "x".repeat(1 << 20));
            (child
                .stdin
                .as_mut()
                .unwrap()
                .write_all(unfinished_header.as_bytes()))
            .unwrap();
            shrink_and_wait(&scratch, child).fails(1, &["cannot read data: it shrank"]);
            assert_eq!(fs::read(scratch.path("out.parquet")).unwrap(), b"earlier");
        }
    }
}

#[cfg(feature = "sql")]
#[test]
fn sql_fails_in_the_middle_of_its_results() {
    use std::io::Read;

    for content in encodings() {
        let scratch = Scratch::new();
        let mut command = scratch
            .write("data", content)
            .command("sql --threads 1 --format csv");
        let mut child = command.arg("SELECT * FROM 'data'").spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        shrink_and_wait(&scratch, child).ends(1, &["cannot read data: it shrank"]);
    }
}
