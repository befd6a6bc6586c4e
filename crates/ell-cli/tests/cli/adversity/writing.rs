//! Outputs that cannot be written.

use std::fs::File;
use std::io;

use crate::support::{Run, Scratch};

const WINDOW: &str = "window --time t --time-format epoch-s --value v --size 1s";

/// `few.csv`, and `many.csv`, whose second half goes back in time.
fn inputs() -> Scratch {
    let scratch = Scratch::new();
    let many: String = (0..4000).map(|v| format!("{},{v}\n", v % 2000)).collect();
    scratch
        .write("few.csv", "t,v\n1,a\n")
        .write("many.csv", format!("t,v\n{many}"));
    scratch
}

/// Runs `ell` where no file can grow past 8 KiB, and checks that it fails and changes no file.
#[track_caller]
fn fails_on_a_full_disk(scratch: &Scratch, line: &str, input: &str, message: &str) {
    let before = scratch.files();
    let mut command = scratch.limited("-f 16", line);
    Run::of(command.env("TMPDIR", scratch.path("")), input.as_bytes()).ends(1, &[message]);
    assert!(scratch.files() == before, "{line}");
}

#[test]
fn a_full_disk_leaves_each_earlier_file_whole() {
    for (job, file) in [
        (
            "count --value v --by t --if-exists replace --sketches",
            "out.parquet",
        ),
        (
            "count --value v --by t --if-exists merge --sketches",
            "out.parquet",
        ),
        ("WINDOW --if-exists replace --sketches", "out.parquet"),
        ("WINDOW --if-exists merge --sketches", "out.parquet"),
        ("WINDOW --watermark-delay 0s --late", "late.csv"),
        ("WINDOW --watermark-delay 0s --late", "late.jsonl"),
        ("WINDOW --watermark-delay 0s --late", "late.parquet"),
        ("WINDOW --watermark-delay 0s --late", "late.arrow"),
        ("WINDOW --plot", "out.svg"),
    ] {
        let (scratch, job) = (inputs(), job.replace("WINDOW", WINDOW));
        scratch.ell(&format!("{job} {file} few.csv")).ok();
        let message = format!("error: cannot write {file}: File too large");
        fails_on_a_full_disk(&scratch, &format!("{job} {file} many.csv"), "", &message);
    }
}

#[test]
fn a_checkpoint_that_does_not_fit_leaves_the_earlier_checkpoint_and_parts() {
    let scratch = inputs();
    let job = format!("{WINDOW} few.csv --checkpoint state --pause-at-end");
    scratch.ell(&job).ok();
    fails_on_a_full_disk(
        &scratch,
        &format!("{job} many.csv"),
        "",
        "cannot write state/state-00000002: File too large",
    );

    scratch
        .ell(&format!(
            "{WINDOW} few.csv --checkpoint first --sketches parts"
        ))
        .ok();
    scratch.write("second/lock", "");
    let job = format!(
        "{WINDOW} many.csv --checkpoint second --pause-at-end --sketches parts --if-exists replace"
    );
    fails_on_a_full_disk(
        &scratch,
        &job,
        "",
        "cannot write second/state-00000001: File too large",
    );
}

#[test]
fn a_full_temporary_folder_is_named() {
    let parquet = format!("PAR1\x15{}", "x".repeat(20_000));
    fails_on_a_full_disk(
        &Scratch::new(),
        "count --value v",
        &parquet,
        "standard input: cannot copy it to the temporary folder",
    );
}

#[test]
fn a_full_standard_output_is_an_error() {
    let scratch = inputs();
    scratch.write("query.sql", "SELECT * FROM 'many.csv'");
    let window = format!("{WINDOW} few.csv");
    let sql = cfg!(feature = "sql").then_some("sql --file query.sql");
    for line in ["count few.csv", "count many.csv --value v --by t", &window]
        .into_iter()
        .chain(sql)
    {
        let full = File::options().write(true).open("/dev/full").unwrap();
        Run::of(scratch.command(line).stdout(full), io::empty())
            .fails(1, &["cannot write the results", "No space left"]);
    }
}

#[test]
fn a_folder_that_nobody_may_write_to_is_refused_before_any_work() {
    let scratch = inputs();
    scratch.write("copy.sql", "COPY (SELECT 1) TO '/proc/out'");
    let flags = ["--sketches", "--late", "--plot", "--checkpoint"];
    let mut lines = flags
        .map(|flag| format!("{WINDOW} few.csv {flag} /proc/out"))
        .to_vec();
    lines.push("count few.csv --sketches /proc/out".into());
    lines.extend(cfg!(feature = "sql").then(|| "sql --file copy.sql".into()));
    for line in lines {
        scratch.ell(&line).fails(1, &["error: cannot", "/proc/out"]);
    }
}

#[cfg(feature = "sql")]
#[test]
fn a_copy_to_a_full_disk_leaves_the_earlier_files() {
    let (known, lost) = ("File too large", "the last write failed; is the disk full?");
    for (target, cause) in [
        ("out.parquet", known),
        ("out.arrow", known),
        ("folder/", known),
        ("out.csv", lost),
        ("out.jsonl", lost),
    ] {
        let scratch = inputs();
        let copy = |input| format!("COPY (SELECT * FROM '{input}') TO '{target}'");
        scratch.pipe(copy("few.csv"), "sql").ok();
        let message = format!("error: cannot write {target}: {cause}");
        fails_on_a_full_disk(&scratch, "sql", &copy("many.csv"), &message);
    }
}

#[cfg(feature = "sql")]
#[test]
fn a_spill_to_a_full_disk_names_the_temporary_folder() {
    let scratch = Scratch::new();
    scratch.write("out.csv", "earlier\n");
    let query = "COPY (SELECT approx_distinct_ell(value) FROM range(20000)
        GROUP BY repeat(value::TEXT, 100)) TO 'out.csv'";
    fails_on_a_full_disk(
        &scratch,
        "sql --threads 1 --memory-limit 2MB",
        query,
        "cannot spill to the temporary folder",
    );
}

#[cfg(feature = "sql")]
#[test]
fn a_copy_that_runs_out_of_memory_leaves_the_earlier_file() {
    let scratch = Scratch::new();
    let before = scratch.write("out.csv", "earlier\n").files();
    let query = "COPY (SELECT approx_distinct_ell(value, 20) FROM range(600000)) TO 'out.csv'";
    scratch
        .pipe(query, "sql --threads 1 --memory-limit 1MB")
        .fails(1, &["raise --memory-limit"]);
    assert_eq!(scratch.files(), before);
}
