//! Compressed sketches against their specification, their golden files and damage.

mod specification;

use std::path::Path;

use ell_core::{Params, Sketch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use specification::{choose_scale, expand, pack, with_checksum, write_registers};

fn recorded((t, d, p): (u8, u8, u8), values: std::ops::Range<u64>) -> Sketch {
    let mut sketch = Sketch::new(Params::new(p, t, d).unwrap());
    values.for_each(|value| sketch.insert(value));
    sketch
}

const DEFAULT: (u8, u8, u8) = (2, 24, 11);

fn check_round_trip(sketch: &Sketch) -> Vec<u8> {
    let (plain, stored) = (sketch.to_bytes(), sketch.to_compressed_bytes());
    assert!(stored.len() < plain.len() || stored == plain);
    assert_eq!(Sketch::from_bytes(&stored).unwrap().to_bytes(), plain);
    assert_eq!(expand(&stored), plain);
    stored
}

fn refusal(bytes: &[u8]) -> String {
    Sketch::from_bytes(bytes).unwrap_err().to_string()
}

fn any_params() -> impl Strategy<Value = (u8, u8, u8)> {
    (0..=3_u8).prop_flat_map(|t| (Just(t), 0..=58 - t, 2..=9_u8))
}

/// The valid register with this maximum, and with `history` for the cells that it knows.
fn register(d: u8, maximum: u64, history: u64) -> u64 {
    let d = u64::from(d);
    let known = maximum.saturating_sub(1).min(d);
    let zero = if (1..=d).contains(&maximum) {
        1 << (d - maximum)
    } else {
        0
    };
    maximum << d | (history % (1 << known)) << (d - known) | zero
}

fn plain_registers((t, d, p): (u8, u8, u8), registers: &[u64]) -> Vec<u8> {
    [
        &[0xE1, 1, 1, t, d, p][..],
        &pack(registers, u64::from(6 + t + d)),
    ]
    .concat()
}

/// Registers with maxima around any level, some or all of them replaced by arbitrary ones.
fn any_registers() -> impl Strategy<Value = ((u8, u8, u8), Vec<u64>)> {
    any_params().prop_flat_map(|(t, d, p)| {
        let largest = u64::from(65 - p - t) << t;
        let noise = prop::collection::vec((0..=largest, any::<u64>(), 0..64_u64), 1 << p);
        (1..=largest, 0..=64_u64, noise).prop_map(move |(usual, wildness, noise)| {
            let registers = noise
                .iter()
                .enumerate()
                .map(
                    |(index, &(maximum, history, luck))| match index > 0 && luck < wildness {
                        true => register(d, maximum, history),
                        false => register(d, usual, u64::MAX),
                    },
                );
            ((t, d, p), registers.collect())
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn recorded_sketches_round_trip(params in any_params(), log_count in 0.0..17.0_f64, first: u32) {
        let first = u64::from(first);
        check_round_trip(&recorded(params, first..first + log_count.exp2() as u64));
    }

    #[test]
    fn improbable_registers_are_written_as_specified((params, registers) in any_registers()) {
        let plain = plain_registers(params, &registers);
        let scale = choose_scale(params.0, params.1, &registers);
        let specified = write_registers(&plain[..6], &registers, scale);
        let expected = if specified.len() < plain.len() { &specified } else { &plain };
        prop_assert_eq!(&check_round_trip(&Sketch::from_bytes(&plain).unwrap()), expected);
    }

    #[test]
    fn any_scale_is_read((params, registers) in any_registers(), scale: u8) {
        let plain = plain_registers(params, &registers);
        let stored = write_registers(&plain[..6], &registers, scale);
        prop_assert_eq!(Sketch::from_bytes(&stored).unwrap().to_bytes(), plain);
    }

    #[test]
    fn improbable_tokens_round_trip(
        // Hashes crowded at either end give the longest gaps, and tokens that share their 26 bits.
        hashes in prop::collection::vec((prop_oneof![0..9_u64, 0..1_u64 << 26, (1_u64 << 26) - 9..1 << 26], 0..=38_u32), 0..600),
        most_zeros in 0..=38_u32,
    ) {
        let mut sketch = Sketch::default();
        for (low, zeros) in hashes {
            sketch.insert_hash((1 << 63 >> zeros.min(most_zeros)) >> 26 << 26 | low);
        }
        check_round_trip(&sketch);
    }

    #[test]
    fn damage_under_a_right_checksum_is_refused_or_valid(
        params in any_params(),
        count in prop_oneof![10..200_u64, 200..5_000_u64],
        edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        cut in 0..4_usize,
    ) {
        let stored = recorded(params, 0..count).to_compressed_bytes();
        let mut bytes = stored[..stored.len() - cut - 2].to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        if let Ok(sketch) = Sketch::from_bytes(&with_checksum(&bytes)) {
            prop_assert_eq!(Sketch::from_bytes(&sketch.to_bytes()).unwrap(), sketch);
        }
    }
}

#[test]
fn golden_files_are_read_and_written() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/compressed");
    let mut checked = 0;
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() == "plain" {
            let sketch = Sketch::from_bytes(&std::fs::read(&path).unwrap()).unwrap();
            let golden = std::fs::read(path.with_extension("compressed")).unwrap();
            assert!(golden[2] % 16 >= 2, "{path:?}");
            assert!(check_round_trip(&sketch) == golden, "{path:?}");
            checked += 1;
        }
    }
    assert_eq!(checked, 12);
}

#[test]
fn the_manuals_examples_are_right() {
    assert_eq!(specification::crc32c(b"123456789"), 0xE306_9283);
    let stream = [
        0x03, 0x00, 0x00, 0x0c, 0x00, 0x00, 0x40, 0xff, 0xff, 0xff, 0x03,
    ];
    let stored = with_checksum(&[&[0xE1, 1, 2, 2, 24, 11, 3][..], &stream].concat());
    let tokens = [65_u32, 66, 1 << 31].map(u32::to_le_bytes).concat();
    assert_eq!(Sketch::from_bytes(&stored).unwrap().to_bytes()[7..], tokens);
}

#[test]
fn a_million_values_take_little_more_than_their_entropy() {
    let stored = check_round_trip(&recorded(DEFAULT, 0..1_000_000));
    assert!((4_450..4_660).contains(&stored.len()), "{}", stored.len());
}

#[test]
fn tiny_sketches_stay_plain() {
    for count in 0..5 {
        let sketch = recorded(DEFAULT, 0..count);
        assert_eq!(sketch.to_compressed_bytes(), sketch.to_bytes());
    }
}

#[test]
fn the_highest_precision_round_trips() {
    for (count, encoding) in [(300_000, 2), (1_500_000, 3)] {
        let sketch = recorded((2, 24, 20), 0..count);
        let stored = sketch.to_compressed_bytes();
        assert_eq!(stored[2], encoding);
        assert!(Sketch::from_bytes(&stored).unwrap() == sketch);
    }
}

#[test]
fn the_callers_own_hash_stays_marked() {
    let sketch = recorded(DEFAULT, 0..5_000);
    let imported = Sketch::from_registers(sketch.params(), &sketch.to_registers()).unwrap();
    assert_eq!(check_round_trip(&imported)[2], 0x13);
}

#[test]
fn compressed_sketches_merge_as_plain_ones_do() {
    let mut merged = Sketch::default();
    for (p, values) in [
        (12, 0..300),
        (10, 200..9_000),
        (11, 8_000..20_000),
        (11, 20_000..20_100),
    ] {
        merged
            .merge_bytes(&recorded((2, 24, p), values).to_compressed_bytes())
            .unwrap();
    }
    assert_eq!(merged, recorded((2, 24, 10), 0..20_100));
}

#[test]
fn every_flipped_bit_and_every_cut_is_refused() {
    for count in [60, 5_000] {
        let stored = recorded((2, 24, 7), 0..count).to_compressed_bytes();
        for bit in 0..stored.len() * 8 {
            let mut damaged = stored.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let message = refusal(&damaged);
            assert!(bit < 48 || message.contains("checksum"), "{message}");
        }
        for length in 0..stored.len() {
            refusal(&stored[..length]);
        }
        assert!(refusal(&[&stored[..], &[0]].concat()).contains("checksum"));
    }
}

#[test]
fn a_wrong_length_under_a_right_checksum_is_named() {
    for count in [60, 5_000] {
        let stored = recorded((2, 24, 7), 0..count).to_compressed_bytes();
        let body = &stored[..stored.len() - 4];
        assert!(refusal(&with_checksum(&body[..body.len() - 2])).contains("cut short"));
        assert!(refusal(&with_checksum(&[body, &[0, 0]].concat())).contains("left over"));
    }
}

#[test]
fn a_few_bytes_cannot_claim_a_huge_sketch() {
    let tokens = [0xE1, 1, 2, 2, 56, 20, 0x80, 0x80, 0x40, 0xFF];
    assert!(refusal(&with_checksum(&tokens)).contains("cut short"));
    let registers = [0xE1, 1, 3, 2, 56, 20, 0, 0, 0, 1, 0, 0, 0, 1, 0];
    assert!(refusal(&with_checksum(&registers)).contains("cut short"));
}

#[test]
fn impossible_tokens_are_named() {
    let stored = |count: u8, stream: &[u8]| {
        with_checksum(&[&[0xE1, 1, 2, 2, 24, 2, count], stream].concat())
    };
    assert!(refusal(&stored(3, &[0xFF; 10])).contains("too many tokens"));
    // One token has 25 bits of gap. Here z is 39, and then the gap is 2^26.
    assert!(refusal(&stored(1, &[1, 0, 0, 0, 0, 0, 0, 0, 2])).contains("no hash"));
    assert!(refusal(&stored(1, &[4, 0, 0, 0x10])).contains("no hash"));
    // The token 0 twice.
    assert!(refusal(&stored(2, &[1, 0, 0, 6, 0, 0, 8])).contains("ascending"));
}
