//! `--rollup` and `--top` in `ell count`.

use crate::support::Scratch;

const VISITS: &str = "a,b,v\nx,1,ann\nx,2,ann\nx,2,bo\n,1,cy\ny,,ann\ny,,bo\ny,,di\n";

fn count(scratch: &Scratch, input: &str, flags: &str) -> Vec<String> {
    let rows = scratch.pipe(
        input,
        &format!("count --value v --by a --by b --format csv {flags}"),
    );
    let without_bounds = |row: String| row.rsplitn(3, ',').last().unwrap().to_owned();
    rows.quiet_rows().into_iter().map(without_bounds).collect()
}

#[test]
fn totals_differ_from_null_keys_and_are_not_stored() {
    let scratch = Scratch::new();
    assert_eq!(
        count(&scratch, VISITS, "--rollup --sketches with.parquet"),
        [
            ",,3,4", "x,,1,2", "x,1,0,1", "x,2,0,2", "y,,1,3", "y,,0,3", ",,1,1", ",1,0,1"
        ]
    );
    assert_eq!(
        count(&scratch, VISITS, "--rollup --top 1 --sketches top.parquet"),
        [",,3,4", "y,,1,3", "y,,0,3"]
    );
    count(&scratch, VISITS, "--sketches without.parquet");
    let bytes = |name| std::fs::read(scratch.path(name)).unwrap();
    assert_eq!(bytes("with.parquet"), bytes("without.parquet"));
    assert_eq!(bytes("top.parquet"), bytes("without.parquet"));
}

#[test]
fn no_rows_have_a_total_of_zero() {
    assert_eq!(count(&Scratch::new(), "a,b,v\n", "--rollup"), [",,3,0"]);
}

#[test]
fn the_earlier_key_wins_a_tie() {
    assert_eq!(
        count(&Scratch::new(), VISITS, "--top 3"),
        ["y,,3", "x,2,2", "x,1,1"]
    );
}

#[cfg(feature = "sql")]
#[test]
fn the_flights_have_the_totals_of_sql() {
    let scratch = Scratch::new();
    let flags = "--by origin --by carrier --rollup --where dest>=M --format csv";
    let ours = scratch
        .ell(&format!("count FLIGHTS --value tailnum {flags}"))
        .quiet_rows();
    let mut ours: Vec<_> = ours
        .iter()
        .filter_map(|row| row.rsplitn(3, ',').last())
        .collect();
    let query = format!(
        "SELECT origin, carrier, grouping(origin, carrier), approx_distinct_ell(tailnum) \
         FROM '{}' WHERE dest >= 'M' GROUP BY ROLLUP (origin, carrier)",
        crate::support::FLIGHTS
    );
    let mut theirs = scratch.sql("", &query).quiet_rows();
    ours.sort();
    theirs.sort();
    assert!(ours.len() > 20);
    assert_eq!(ours, theirs);
}
