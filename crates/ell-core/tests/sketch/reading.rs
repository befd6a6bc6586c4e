use ell_core::{Params, Sketch};

use crate::testing::Random;

fn bytes(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

fn assert_refused(stored: &[u8], cause: &str) {
    let message = Sketch::from_bytes(stored).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
    let mut sketch: Sketch = (0..3).collect();
    assert_eq!(sketch.merge_bytes(stored).unwrap_err().to_string(), message);
    assert_eq!(sketch, (0..3).collect());
}

#[test]
fn each_fault_is_named() {
    for (hex, cause) in [
        ("", "cut short"),
        ("e1010002", "cut short"),
        ("ff010002180b 00", "starts with 0xff"),
        ("e1020002180b 00", "version 2"),
        ("e1010402180b 00", "encoding 4"),
        ("e1016002180b 00", "hash 6"),
        ("e10100021815 00", "precision must be between 2 and 20"),
        ("e1010004180b 00", "t must be"),
        ("e1010002180b", "cut short"),
        ("e1010002180b 8000", "shortest form"),
        ("e1010002180b 8108", "too many tokens"),
        ("e1010002180b ffffffffff", "too many tokens"),
        ("e1010002180b 01 0000", "cut short"),
        ("e1010002180b 00 00", "too long"),
        ("e1010002180b 02 40000000 40000000", "ascending"),
        ("e1010002180b 01 27000000", "no hash can produce"),
        ("e1010102180b 00", "cut short"),
        (
            "e10101021802 00000000 00000000 01000000 00000000",
            "register 2",
        ),
        (
            "e10101021802 00000001 00000000 00000000 00000000",
            "register 0",
        ),
        ("e10101000102 000000f0", "spare bits"),
    ] {
        assert_refused(&bytes(hex), cause);
    }
}

#[test]
fn text_and_other_libraries_are_recognised() {
    assert_refused(b"E1010002180B00", "as hex text");
    assert_refused(b"\\xe1010002180b00", "as hex text");
    assert_refused(b"4QEAAhgLAA==", "as base64 text");
    assert_refused(b"HYLL\x01\0\0\0", "Redis");
    assert_refused(&bytes("0201070c030c0008"), "DataSketches");
    assert_refused(&[3; 16_384], "approx_distinct");
}

#[test]
fn registers_that_are_all_zero_are_the_empty_sketch() {
    let stored = [bytes("e10101021802"), vec![0; 16]].concat();
    assert_eq!(
        Sketch::from_bytes(&stored).unwrap(),
        Sketch::new(Params::with_precision(2).unwrap())
    );
}

#[test]
fn damaged_bytes_are_refused_or_are_another_valid_sketch() {
    let mut random = Random(30);
    let mut refused = 0;
    for case in 0..20_000 {
        let mut sketch = Sketch::new(random.params(case as u8 % 4, 4));
        let count = random.below(40);
        sketch.insert_hashes(&random.awkward_hashes(count));
        let mut stored = sketch.to_bytes();
        let at = random.below(stored.len());
        stored[at] ^= 1 << random.below(8);
        match Sketch::from_bytes(&stored) {
            Ok(read) => assert!(read.is_empty() || read.to_bytes() == stored || stored[2] & 2 != 0),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 5_000);
}

#[test]
fn serde_holds_the_stored_bytes_as_one_byte_string() {
    for count in [0, 3, 5_000] {
        let sketch: Sketch = (0..count).collect();
        let encoded = bincode::serialize(&sketch).unwrap();
        let stored = sketch.to_bytes();
        assert_eq!(
            encoded,
            [&(stored.len() as u64).to_le_bytes(), &stored[..]].concat()
        );
        assert_eq!(bincode::deserialize::<Sketch>(&encoded).unwrap(), sketch);
        assert_eq!(
            serde_json::from_value::<Sketch>(serde_json::to_value(&sketch).unwrap()).unwrap(),
            sketch
        );
    }
}
