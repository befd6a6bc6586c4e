//! Other systems' sketches. `theirs.jsonl` has what the programs themselves stored, and is written by
//! `crates/ell-python/tests/peers.py`.

use ell_core::{Error, HashKind, HllFormat, HllValue, Params, Sketch, SlidingSketch, Venn};

use HllFormat::{DataSketches, DataSketchesUtf16, PostgreSql, PostgreSqlBigint, Redis};

struct Stored {
    format: HllFormat,
    bytes: Vec<u8>,
    options: String,
    are_texts: bool,
    count: i64,
}

fn theirs() -> Vec<Stored> {
    let stored = |line: &str| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        Stored {
            format: row["format"].as_str().unwrap().parse().unwrap(),
            bytes: hex::decode(row["hex"].as_str().unwrap()).unwrap(),
            options: row["options"].as_str().unwrap_or_default().to_owned(),
            are_texts: row["texts"].is_i64(),
            count: row["texts"].as_i64().or(row["integers"].as_i64()).unwrap(),
        }
    };
    include_str!("theirs.jsonl").lines().map(stored).collect()
}

impl Stored {
    fn import(&self) -> Sketch {
        Sketch::from_hll(&self.bytes, self.format).unwrap()
    }

    fn record(&self) -> Sketch {
        let precision = self.import().params().precision();
        let mut sketch = self.format.empty_sketch(precision, 0).unwrap();
        for number in 0..self.count {
            match self.are_texts {
                true => sketch.insert_like(&*format!("é{number}"), self.format),
                false => sketch.insert_like(7 * number - 20, self.format),
            }
            .unwrap();
        }
        sketch
    }
}

fn like(format: HllFormat, precision: u8, d: u8, values: std::ops::Range<i64>) -> Sketch {
    let mut sketch = format.empty_sketch(precision, d).unwrap();
    values.for_each(|value| sketch.insert_like(value, format).unwrap());
    sketch
}

fn refusal(hex: &str, format: HllFormat) -> String {
    let error = Sketch::from_hll(&hex::decode(hex).unwrap(), format).unwrap_err();
    error.to_string()
}

#[test]
fn an_import_has_the_registers_that_we_record() {
    for stored in theirs() {
        let (imported, recorded) = (stored.import(), stored.record());
        assert_eq!(imported.hash_kind(), stored.format.hash_kind());
        // Registers of three bits have stopped at 7, and ours go on.
        if stored.options.starts_with("hll(4, 3") {
            assert_eq!(recorded.to_hll_with(&stored.options).unwrap(), stored.bytes);
        } else {
            assert_eq!(imported.to_registers(), recorded.to_registers());
        }
        // Coupons and explicit hashes become our tokens.
        if matches!(stored.bytes[0], 2 | 3 | 0x12) {
            assert_eq!(imported, recorded);
            assert_eq!(imported.estimate(), stored.count);
        }
        assert_eq!(
            Sketch::from_bytes(&imported.to_compressed_bytes()),
            Ok(imported)
        );
    }
}

#[test]
fn the_goldens_have_exceptions_in_both_forms() {
    let with_exceptions = theirs().into_iter().map(|it| it.bytes);
    let with_exceptions = with_exceptions.filter(|it| it[0] == 10 && it[36] > 0);
    assert_eq!(Vec::from_iter(with_exceptions.map(|it| it[5] & 8)), [8, 0]);
}

#[test]
fn an_export_is_what_they_store() {
    for stored in theirs() {
        let imported = stored.import();
        let exported = imported.to_hll_with(&stored.options).unwrap();
        let (bytes, is_datasketches) = (&stored.bytes, stored.bytes[2] == 7);
        match bytes[0] {
            b'H' | 0x11 | 0x13 | 0x14 if !is_datasketches => assert_eq!(&exported, bytes),
            // All but the running estimate, and the least register with its count.
            10 if bytes[7] == 10 => {
                assert_eq!(exported[16..32], bytes[16..32]);
                assert_eq!(exported[40..], bytes[40..]);
            }
            _ => {}
        }
        let again = Sketch::from_hll(&exported, stored.format).unwrap();
        assert_eq!(again.to_registers(), imported.to_registers());
        assert!(!is_datasketches || again == imported);
    }
}

#[test]
fn a_value_that_is_cut_short_or_too_long_is_refused() {
    for stored in theirs() {
        let (bytes, whole) = (&stored.bytes, stored.import());
        // PostgreSQL's hashes and sparse registers have no count, so a cut between two cannot be seen.
        let has_length = !matches!(bytes[0], 0x12 | 0x13);
        for length in (1..bytes.len()).filter(|it| *it < 200 || it % 61 == 0) {
            match Sketch::from_hll(&bytes[..length], stored.format) {
                Err(error) => assert!(error.to_string().contains("cut short"), "{error}"),
                // What is missing is a table of exceptions that has none.
                Ok(sketch) => assert!(!has_length || sketch == whole, "{length} of {bytes:?}"),
            }
        }
        assert!(Sketch::from_hll(&[bytes, &[0xff][..]].concat(), stored.format).is_err());
    }
}

#[test]
fn a_value_of_another_system_is_named() {
    for stored in theirs() {
        for other in [DataSketches, Redis, PostgreSql] {
            let own = stored.format.to_string();
            let own = own.split([':', '-']).next().unwrap();
            if other.to_string() != own {
                let error = Sketch::from_hll(&stored.bytes, other).unwrap_err();
                assert!(error.to_string().ends_with(own), "{error}");
            }
            let error = Sketch::from_bytes(&stored.bytes).unwrap_err().to_string();
            assert!(error.contains(&format!("ell_from_hll(x, '{own}')")));
        }
    }
}

#[test]
fn impossible_contents_are_named() {
    let redis = "48594c4c010000000000000000000080";
    for (hex, format, cause) in [
        ("0201070c03080108 01000000", DataSketches, "the value 0"),
        (
            "0201070c03080208 2f823b04 00000000",
            DataSketches,
            "promises 2 coupons",
        ),
        ("02010716030c0008", DataSketches, "its precision is 22"),
        ("0301070c030c0008", DataSketches, "no mode 8"),
        (
            "0203030000 1acc93",
            DataSketches,
            "(Theta), which cannot be converted",
        ),
        ("4167454844414d49", DataSketches, "base64"),
        (&format!("{redis}7fff00"), Redis, "more than 16384"),
        (
            "128b7f 0000000000001000 0000000000000800",
            PostgreSql,
            "ascending",
        ),
        ("138b7f 0041 0021", PostgreSql, "ascending"),
        ("13ab7f 001f80", PostgreSql, "a register holds 63"),
        ("11817f", PostgreSql, "precision must be between 2 and 20"),
        ("14047f ffff", PostgreSql, "outgrown its regwidth of 1"),
        ("108b7f", PostgreSql, "undefined"),
        ("", PostgreSql, "cut short"),
    ] {
        let message = refusal(&hex.replace(' ', ""), format);
        assert!(message.contains(cause), "{hex}: {message}");
    }
    let dense = format!("48594c4c{}34", "00".repeat(12)) + &"00".repeat(12_287);
    assert!(refusal(&dense, Redis).contains("a register holds 52"));
    assert!(Sketch::from_hll(&[], DataSketchesUtf16).unwrap().is_empty());
}

#[test]
fn our_own_sketches_pass_if_they_have_the_hash() {
    let ours = like(Redis, 14, 0, 0..10);
    assert_eq!(Sketch::from_hll(&ours.to_bytes(), Redis), Ok(ours));
    let standard = Sketch::from_iter(0..10).to_bytes();
    assert!(Sketch::from_hll(&standard, Redis).is_err());
}

#[test]
fn the_header_has_each_hash_by_its_number() {
    let formats = [DataSketches, Redis, PostgreSql, DataSketchesUtf16];
    for (format, mode) in formats.into_iter().zip([0x20, 0x30, 0x40, 0x50]) {
        let stored = format.empty_sketch(14, 0).unwrap().to_bytes();
        assert_eq!(stored, [0xe1, 1, mode, 0, 0, 14, 0]);
        let kind = Sketch::from_bytes(&stored).unwrap().hash_kind();
        assert_eq!(kind.to_string(), format.to_string());
    }
}

/// Never write `ours.txt` again: users have stored sketches like these.
#[test]
fn our_stored_sketches_of_each_hash_still_open() {
    for line in include_str!("ours.txt").lines() {
        let [format, count, bytes] = Vec::from_iter(line.split(' ')).try_into().unwrap();
        let stored = Sketch::from_bytes(&hex::decode(bytes).unwrap()).unwrap();
        let (format, params) = (format.parse::<HllFormat>().unwrap(), stored.params());
        let mut fresh = format.empty_sketch(params.precision(), params.d()).unwrap();
        for number in 0..count.parse().unwrap() {
            fresh.insert_like(&*format!("é{number}"), format).unwrap();
        }
        assert_eq!(stored.into_register_form(), fresh.into_register_form());
    }
}

#[test]
fn hashes_do_not_mix() {
    let mut theirs = like(DataSketches, 12, 0, 0..10);
    let error = theirs.merge(&Sketch::from_iter(0..10)).unwrap_err();
    assert_eq!(
        error.to_string(),
        "a sketch with a datasketches hash cannot be combined with one with a standard hash; \
         to merge with datasketches sketches, count the values with ell_sketch_like(x, 'datasketches')"
    );
    assert!(theirs.merge(&like(DataSketchesUtf16, 12, 0, 0..1)).is_err());
    assert!(theirs.insert_like(1, Redis).is_err());
    assert!(Sketch::from_iter(0..10).to_hll().is_err());
    assert!(std::panic::catch_unwind(move || theirs.insert(1)).is_err());
}

#[test]
fn only_datasketches_change_their_precision() {
    for count in [3, 50_000] {
        let (fine, coarse) = [12, 9].map(|p| like(DataSketches, p, 0, 0..count)).into();
        assert_eq!(fine.reduce(9, 0), Ok(coarse));

        let (fine, mut coarse) = [12, 9]
            .map(|p| like(PostgreSqlBigint, p, 2, 0..count))
            .into();
        for outcome in [
            fine.reduce(9, 2).map(drop),
            coarse.clone().into_precision(12).map(drop),
            fine.overlap(&coarse).map(drop),
            Venn::new([&fine, &coarse]).map(drop),
            coarse.merge(&fine),
            coarse.merge_bytes(&fine.to_bytes()),
        ] {
            assert!(matches!(outcome, Err(Error::FixedPrecision { .. })));
        }
        let without_history = like(PostgreSqlBigint, 12, 0, 0..count);
        assert_eq!(fine.to_hll(), without_history.to_hll());
        assert_eq!(fine.reduce(12, 0), Ok(without_history));
    }
}

#[test]
fn imports_give_bounds_set_expressions_and_windows() {
    let import = |values| Sketch::from_hll(&like(Redis, 14, 0, values).to_hll().unwrap(), Redis);
    let (a, b) = (
        import(0..100_000).unwrap(),
        import(60_000..150_000).unwrap(),
    );
    let bounds = a.bounds(0.99).unwrap();
    assert!((bounds.lower..=bounds.upper).contains(&100_000));
    let only_a = Venn::new([&a, &b]).unwrap().count("a - b").unwrap();
    assert!((only_a.lower..=only_a.upper).contains(&60_000));
    assert!(only_a.upper - only_a.lower < 4_000);

    let mut days = SlidingSketch::with_hash_kind(a.params(), HashKind::Redis);
    days.push(1, &a).and(days.push(2, &b)).unwrap();
    assert_eq!(days.sketch_since(1), import(0..150_000));
}

#[test]
fn a_type_that_a_system_has_no_one_hash_for_is_refused() {
    let params = Params::new(14, 0, 0).unwrap();
    let refusal = |format: &str, value: HllValue| {
        let hash = format
            .parse::<HllFormat>()
            .and_then(|it| it.hash(value, params));
        hash.unwrap_err().to_string()
    };
    for (format, value, cause) in [
        (
            "postgresql",
            1.into(),
            "postgresql:integer, postgresql:bigint",
        ),
        ("postgresql", 1.0.into(), "postgresql:double"),
        (
            "postgresql:integer",
            (1i64 << 31).into(),
            "2147483648 is out of range",
        ),
        ("postgresql:bigint", u64::MAX.into(), "out of range"),
        ("postgresql:bigint", "1".into(), "no hash for text"),
        ("postgresql:double", 1.into(), "no hash for an integer"),
        ("postgresql:uuid", "7".into(), "not a UUID"),
        ("postgresql:uuid", 7.into(), "no hash for an integer"),
        ("redis", 1.0.into(), "no hash for a float"),
        ("datasketches", true.into(), "no hash for a boolean"),
        (
            "datasketches",
            HllValue::Uuid([0; 16]),
            "no hash for a UUID",
        ),
        ("spark", 1.into(), "datasketches (for Spark too)"),
    ] {
        assert!(refusal(format, value).contains(cause), "{format} {value:?}");
    }
    assert!(Redis.empty_sketch(12, 0).is_err());
}

#[test]
fn options_are_postgresqls() {
    let sketch = like(PostgreSqlBigint, 11, 0, 0..0);
    let header = |options| sketch.to_hll_with(options).map(hex::encode);
    assert_eq!(header("").unwrap(), "118b7f");
    assert_eq!(header("regwidth = 6, expthresh=0").unwrap(), "11ab40");
    assert_eq!(header("HLL(11,6,4,0)").unwrap(), "11ab03");
    for wrong in ["hll(12)", "expthresh=3", "width=5", "6", "hll(11,5,-1,1,0)"] {
        assert!(header(wrong).is_err(), "{wrong}");
    }
    assert!(like(Redis, 14, 0, 0..1).to_hll_with("regwidth=6").is_err());
    let too_narrow = like(PostgreSqlBigint, 11, 0, 0..100_000).to_hll_with("regwidth=3");
    assert!(too_narrow.unwrap_err().to_string().contains("outgrown"));
}
