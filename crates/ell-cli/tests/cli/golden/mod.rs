//! What the first release stored, which every later one must open. Never write these files again.
//!
//! `v1/jobs` lists each with the command that made it. That had `--sketches` too, or else
//! `--workers 2 --checkpoint DIR --pause-at-end`. The `rest` files have the rows that came later.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::Scratch;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cli/golden/v1")
        .join(name)
}

/// Each stored file with this extension, the command that made it, and a folder with copies of all.
fn jobs(extension: &str) -> Vec<(String, String, Scratch)> {
    let list = fs::read_to_string(stored("jobs")).unwrap();
    let jobs: Vec<_> = (list.lines().filter_map(|line| line.split_once(": ")))
        .filter(|(name, _)| name.ends_with(extension))
        .map(|(name, command)| {
            let scratch = Scratch::new();
            for name in [
                name,
                "first.csv",
                "first.parquet",
                "rest.csv",
                "rest.parquet",
            ] {
                scratch.write(name, fs::read(stored(name)).unwrap());
            }
            (name.to_owned(), command.to_owned(), scratch)
        })
        .collect();
    assert!(!jobs.is_empty());
    jobs
}

#[test]
fn each_checkpoint_goes_on_to_the_results_of_an_unbroken_run() {
    for (name, command, scratch) in jobs(".checkpoint") {
        scratch.write("state/checkpoint", fs::read(stored(&name)).unwrap());
        let rest = if command.contains("first.csv") {
            "rest.csv"
        } else {
            "rest.parquet"
        };
        let job = format!("{command} {rest} --format json");
        let before = scratch
            .ell(&format!(
                "{command} --format json --checkpoint fresh --pause-at-end"
            ))
            .ok();
        let after = scratch.ell(&format!("{job} --checkpoint state --workers 3"));
        let unbroken = scratch.ell(&job);
        assert!(
            after
                .stderr
                .contains("resuming from the checkpoint, after 400 rows"),
            "{name}: {after:?}"
        );
        let closing = unbroken.stderr.lines().find(|it| it.contains("rows read"));
        assert!(after.stderr.contains(closing.unwrap()), "{name}: {after:?}");
        assert!(!after.stdout.is_empty(), "{name}");
        assert_eq!(before + &after.ok(), unbroken.ok(), "{name}");
    }
}

#[test]
fn each_sketch_file_has_the_counts_of_its_rows_and_can_be_merged_into() {
    for (name, command, scratch) in jobs(".parquet") {
        let keys = if command.starts_with("window") {
            "--by window_start --by window_end --by key"
        } else {
            "--by key"
        };
        let counts = |file: &str| {
            scratch
                .ell(&format!(
                    "count {file} --sketch-column sketch {keys} --format csv"
                ))
                .ok()
        };
        let write = |rest: &str| scratch.ell(&format!("{command} {rest}")).ok();
        write("--sketches first-run.parquet");
        assert_eq!(counts(&name), counts("first-run.parquet"), "{name}");

        write("rest.csv --sketches whole.parquet");
        assert_ne!(counts(&name), counts("whole.parquet"), "{name}");
        scratch.write("first.csv", "time,key,value\n");
        write(&format!("rest.csv --sketches {name} --if-exists merge"));
        assert_eq!(counts(&name), counts("whole.parquet"), "{name}");
    }
}

/// `count v1/first.csv --value value --by key --sketches` made it.
#[test]
fn the_first_sealed_file_opens_and_its_seal_is_checked() {
    let mut bytes = include_bytes!("sealed.parquet").to_vec();
    let scratch = Scratch::new();
    scratch.write("first.csv", fs::read(stored("first.csv")).unwrap());
    let count = "count s.parquet --sketch-column sketch --by key";
    assert_eq!(
        scratch.write("s.parquet", &bytes).ell(count).ok(),
        scratch.ell("count first.csv --value value --by key").ok()
    );
    bytes[500] ^= 1;
    (scratch.write("s.parquet", &bytes).ell(count)).fails(1, &["checksum"]);
}
