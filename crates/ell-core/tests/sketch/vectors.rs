//! Results from a separate, slow implementation of the specification.

use ell_core::{MartingaleSketch, Params, Sketch};
use serde_json::Value;

use crate::testing::Random;

fn hashes(row: &Value) -> Vec<u64> {
    if let Some(listed) = row["hashes"].as_array() {
        return listed
            .iter()
            .map(|hash| u64::from_str_radix(hash.as_str().unwrap(), 16).unwrap())
            .collect();
    }
    let mut random = Random(row["seed"].as_u64().unwrap());
    random.hashes(row["n"].as_u64().unwrap() as usize)
}

fn assert_close(actual: f64, expected: &Value, line: usize) {
    let expected = expected.as_f64().unwrap_or(f64::INFINITY);
    assert!(
        actual == expected || (actual / expected - 1.0).abs() < 1e-9,
        "line {line}: {actual} is not {expected}"
    );
}

#[test]
fn every_row_gives_its_bytes_and_estimates() {
    let rows: Vec<&str> = include_str!("../vectors/sketches.jsonl").lines().collect();
    assert_eq!(rows.len(), 68);
    for (line, row) in (1..).zip(rows) {
        let row: Value = serde_json::from_str(row).unwrap();
        let number = |name: &str| row[name].as_i64().unwrap();
        let params = Params::new(number("p"), number("t"), number("d")).unwrap();
        let hashes = hashes(&row);

        let mut sketch = Sketch::new(params);
        sketch.insert_hashes(&hashes);
        let bytes = sketch.to_bytes();
        assert_eq!(bytes.len() as i64, number("length"), "line {line}");
        if let Some(expected) = row["bytes"].as_str() {
            let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!(hex, expected, "line {line}");
        } else {
            let expected = u64::from_str_radix(row["bytes_xxh3"].as_str().unwrap(), 16).unwrap();
            assert_eq!(xxhash_rust::xxh3::xxh3_64(&bytes), expected, "line {line}");
        }
        assert_eq!(Sketch::from_bytes(&bytes).unwrap(), sketch, "line {line}");
        assert_close(sketch.unrounded_estimate(), &row["estimate"], line);

        let mut martingale = MartingaleSketch::new(params);
        hashes.iter().for_each(|&hash| martingale.insert_hash(hash));
        assert_close(martingale.unrounded_estimate(), &row["martingale"], line);
        assert_eq!(
            martingale.to_sketch(),
            sketch.into_register_form(),
            "line {line}"
        );
    }
}
