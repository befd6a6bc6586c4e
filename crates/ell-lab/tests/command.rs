//! The binary, as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn run(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ell-lab"));
    command.current_dir(folder).args(arguments.split(' '));
    command.output().unwrap()
}

fn succeeds(folder: &Path, arguments: &str) -> String {
    let output = run(folder, arguments);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn assert_fails(folder: &Path, arguments: &str, cause: &str) {
    let output = run(folder, arguments);
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        !output.status.success() && output.stdout.is_empty(),
        "{output:?}"
    );
    assert!(
        message.contains(cause) && !message.contains("panicked"),
        "{message}"
    );
}

#[test]
fn a_page_depends_on_the_seed_and_not_on_what_else_is_run() {
    let folder = tempfile::tempdir().unwrap();
    let figures = |arguments: &str| {
        succeeds(
            folder.path(),
            &format!("reproduce --quick --out a/b {arguments}"),
        );
        let page = fs::read_to_string(folder.path().join("a/b/bit-arrays.md")).unwrap();
        assert!(folder.path().join("a/b/bit-arrays.svg").exists());
        page.split_once("| Quantity").unwrap().1.to_owned()
    };
    assert_eq!(figures("bit-arrays"), figures("tokens bit-arrays"));
    assert_ne!(figures("bit-arrays"), figures("bit-arrays --seed 2"));
}

#[test]
fn simulations_refuse_bad_arguments_before_they_start() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("taken"), "").unwrap();
    for (arguments, cause) in [
        ("reproduce table-9", "bit-arrays"),
        ("reproduce --scale NaN", "from 0.001 to 100"),
        ("reproduce --out taken", "cannot create taken"),
        (
            "calibrate --out nowhere/tables.txt",
            "there is no folder nowhere",
        ),
    ] {
        assert_fails(folder.path(), arguments, cause);
    }
}

#[cfg(feature = "compare")]
mod compare {
    use super::*;

    /// 9,000 rows, of which 3,000 are distinct, and one with no value.
    fn folder_with_visits() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        let rows: String = (0..9000)
            .map(|row| format!("{row},{}\n", row % 3000))
            .collect();
        fs::write(
            folder.path().join("visits.csv"),
            format!("row,<u&>\n{rows}0,\n"),
        )
        .unwrap();
        folder
    }

    fn cells<'a>(report: &'a str, sketch: &str) -> Vec<&'a str> {
        let row = report
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{sketch}  ")));
        row.unwrap().split_whitespace().collect()
    }

    #[test]
    fn reports_every_sketch_against_the_exact_count() {
        let folder = folder_with_visits();
        let report = succeeds(
            folder.path(),
            "compare visits.csv --value <u&> --bytes 1024 --seeds 8",
        );
        assert!(
            report.starts_with("9,000 values, 3,000 distinct"),
            "{report}"
        );

        let mut sketch = ell_core::Sketch::new(ell_core::Params::with_precision(8).unwrap());
        (0..3000).for_each(|user| sketch.insert(user));
        let ours = cells(&report, "ExaLogLog (2, 24), ell's default");
        assert_eq!(ours[0].replace(',', ""), sketch.estimate().to_string());
        assert!(
            (0.3..4.0).contains(&ours[1].parse::<f64>().unwrap()),
            "{ours:?}"
        );
        assert_eq!((ours[3], ours[5]), ("1,030", "exact"));

        assert_eq!(cells(&report, "DLL4, Hybrid")[5], "inexact");
        assert_eq!(cells(&report, "CVM")[5], "none");
        assert_eq!(cells(&report, "SpikeSketch")[3], "1,024");
    }

    #[test]
    fn the_plot_keeps_a_column_name_as_text() {
        let folder = folder_with_visits();
        let arguments = "compare visits.csv --value <u&> --limit 1 --seeds 2 --plot out.svg";
        assert!(succeeds(folder.path(), arguments).starts_with("1 value, 1 distinct"));
        let plot = fs::read_to_string(folder.path().join("out.svg")).unwrap();
        assert!(plot.contains("&lt;u&amp;&gt;") && plot.contains("HyperTwoBits"));
    }

    #[test]
    fn bad_input_is_refused_with_its_cause() {
        let folder = folder_with_visits();
        fs::write(folder.path().join("blank.csv"), "a,b\n1,\n").unwrap();
        for (arguments, cause) in [
            ("missing.csv --value row", "missing.csv"),
            ("visits.csv --value customer", "customer"),
            ("blank.csv --value b", "no values to count in b"),
            ("visits.csv --value row --bytes 8", "from 256 to 65536"),
            (
                "visits.csv --value row --plot visits.csv",
                "must end in .svg",
            ),
            (
                "visits.csv --value row --plot nowhere/out.svg",
                "no folder nowhere",
            ),
        ] {
            assert_fails(folder.path(), &format!("compare {arguments}"), cause);
        }
    }
}
