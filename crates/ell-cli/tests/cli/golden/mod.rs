//! What releases have stored, which every later one must open. Never write these files again.
//!
//! Each release's `jobs` lists them with the command that made each. That had `--sketches` too, or else
//! `--workers 2 --checkpoint DIR --pause-at-end`. The `rest` files have the rows that came later.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::Scratch;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cli/golden")
        .join(name)
}

/// Copies a stored file, or all that a folder holds.
pub(crate) fn copy(name: &str, scratch: &Scratch, target: &str) {
    if stored(name).is_file() {
        scratch.write(target, fs::read(stored(name)).unwrap());
        return;
    }
    for entry in fs::read_dir(stored(name)).unwrap() {
        let entry = entry.unwrap().file_name().into_string().unwrap();
        copy(
            &format!("{name}/{entry}"),
            scratch,
            &format!("{target}/{entry}"),
        );
    }
}

struct Job {
    name: String,
    command: String,
    first: String,
    rest: String,
    /// Has copies of the three files.
    scratch: Scratch,
}

fn jobs(extensions: &[&str]) -> Vec<Job> {
    let mut jobs = Vec::new();
    for release in ["v1", "v2"] {
        let list = fs::read_to_string(stored(&format!("{release}/jobs"))).unwrap();
        for (name, command) in list.lines().filter_map(|line| line.split_once(": ")) {
            if !extensions.iter().any(|it| name.ends_with(it)) {
                continue;
            }
            let first = command.split(' ').nth(1).unwrap().to_owned();
            let (rest, scratch) = (first.replace("first", "rest"), Scratch::new());
            copy(&format!("{release}/{name}"), &scratch, name);
            for input in [&first, &rest] {
                let since = if input.contains("hll") { "v2" } else { "v1" };
                copy(&format!("{since}/{input}"), &scratch, input);
            }
            let (name, command) = (name.to_owned(), command.to_owned());
            jobs.push(Job {
                name,
                command,
                first,
                rest,
                scratch,
            });
        }
    }
    assert!(!jobs.is_empty());
    jobs
}

#[test]
fn each_checkpoint_goes_on_to_the_results_of_an_unbroken_run() {
    for Job {
        name,
        command,
        rest,
        scratch,
        ..
    } in jobs(&[".checkpoint"])
    {
        // In the first release the whole checkpoint was one file.
        match fs::read(scratch.path(&name)) {
            Ok(only) => _ = scratch.write("state/checkpoint", only),
            Err(_) => fs::rename(scratch.path(&name), scratch.path("state")).unwrap(),
        }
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
    for Job {
        name,
        command,
        first,
        rest,
        scratch,
    } in jobs(&[".parquet", ".table"])
    {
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
        let extension = name.rsplit('.').next().unwrap();
        let [first_run, whole] = ["first-run", "whole"].map(|it| format!("{it}.{extension}"));
        write(&format!("--sketches {first_run}"));
        assert_eq!(counts(&name), counts(&first_run), "{name}");

        write(&format!("{rest} --sketches {whole}"));
        assert_ne!(counts(&name), counts(&whole), "{name}");
        let rows = fs::read_to_string(scratch.path(&first)).unwrap();
        scratch.write(&first, rows.split_inclusive('\n').next().unwrap());
        write(&format!("{rest} --sketches {name} --if-exists merge"));
        assert_eq!(counts(&name), counts(&whole), "{name}");
    }
}

/// `count v1/first.csv --value value --by key --sketches` made it.
#[test]
fn the_first_sealed_file_opens_and_its_seal_is_checked() {
    let mut bytes = include_bytes!("sealed.parquet").to_vec();
    let scratch = Scratch::new();
    copy("v1/first.csv", &scratch, "first.csv");
    let count = "count s.parquet --sketch-column sketch --by key";
    assert_eq!(
        scratch.write("s.parquet", &bytes).ell(count).ok(),
        scratch.ell("count first.csv --value value --by key").ok()
    );
    bytes[500] ^= 1;
    (scratch.write("s.parquet", &bytes).ell(count)).fails(1, &["checksum"]);
}
