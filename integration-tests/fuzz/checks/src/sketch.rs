//! Stored sketches. An input is one, or two with [`SEPARATOR`] between them, which are merged.

use std::fs;

use ell_core::{Encoding, Params, Sketch};

use crate::allocation::allocating_at_most;
use crate::target::{Outcome, REFUSED, Target, in_repository};

/// The decoder of stored sketches, in all four encodings.
pub const SKETCH: Target = Target {
    check,
    seeds,
    outcomes: &[
        "tokens",
        "registers",
        "compressed tokens",
        "compressed registers",
    ],
};

const SEPARATOR: &[u8] = b"MERGE";
/// Larger sketches are only decoded: the rest would take a second for each input.
const MOST_REGISTERS: usize = 1 << 12;

fn check(input: &[u8]) -> Outcome {
    let separator = input.windows(SEPARATOR.len()).position(|w| w == SEPARATOR);
    let (first, second) = match separator {
        Some(at) => (&input[..at], Some(&input[at + SEPARATOR.len()..])),
        None => (input, None),
    };
    let bytes = with_right_checksum(first);
    let Some(sketch) = decode(&bytes) else {
        check_merge(&Sketch::default(), &bytes, None);
        return REFUSED;
    };
    let encoding = Encoding::of(&bytes).unwrap();
    if is_small(&sketch) {
        check_round_trips(&sketch, &bytes, encoding);
        check_estimates(&sketch);
        check_merge(&Sketch::default(), &bytes, Some(&sketch));
        let other_bytes = second.map_or(bytes, with_right_checksum);
        let other = decode(&other_bytes);
        if other.as_ref().is_none_or(is_small) {
            check_merge(&sketch, &other_bytes, other.as_ref());
        }
    }
    SKETCH.outcomes[encoding as usize]
}

fn is_small(sketch: &Sketch) -> bool {
    sketch.params().register_count() <= MOST_REGISTERS
}

fn with_right_checksum(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    if let Ok(Encoding::CompressedTokens | Encoding::CompressedRegisters) = Encoding::of(&bytes)
        && let Some((checked, checksum)) = bytes.split_last_chunk_mut()
    {
        *checksum = crc32c::crc32c(checked).to_le_bytes();
    }
    bytes
}

fn decode(bytes: &[u8]) -> Option<Sketch> {
    // Only compressed registers can hold far more than their length.
    let expansion = match Encoding::of(bytes) {
        Ok(Encoding::CompressedRegisters) => {
            (1 << 20) + 16 * Params::of(bytes).unwrap().register_count()
        }
        _ => 0,
    };
    let limit = 1024 + 16 * bytes.len() + expansion;
    allocating_at_most(limit, || Sketch::from_bytes(bytes)).ok()
}

fn check_round_trips(sketch: &Sketch, bytes: &[u8], encoding: Encoding) {
    assert_eq!(Params::of(bytes), Ok(sketch.params()));
    let (plain, compressed) = (sketch.to_bytes(), sketch.to_compressed_bytes());
    assert_eq!(Sketch::from_bytes(&plain).as_ref(), Ok(sketch));
    assert_eq!(Sketch::from_bytes(&compressed).as_ref(), Ok(sketch));
    assert!(compressed.len() <= plain.len());
    match encoding {
        Encoding::Tokens => assert_eq!(plain, bytes),
        // All-zero registers are read as no tokens.
        Encoding::Registers if !sketch.is_empty() => assert_eq!(plain, bytes),
        Encoding::CompressedTokens if bytes.len() < plain.len() => assert_eq!(compressed, bytes),
        _ => {}
    }
    let registers = sketch.to_registers();
    let imported = Sketch::from_registers(sketch.params(), &registers).unwrap();
    assert_eq!(imported.to_registers(), registers);
}

fn check_estimates(sketch: &Sketch) {
    let estimate = sketch.unrounded_estimate();
    assert!(estimate >= 0.0, "the estimate is {estimate}");
    assert_eq!(estimate == 0.0, sketch.is_empty());
    let (bounds, count) = (sketch.bounds(0.95).unwrap(), sketch.estimate());
    assert!(
        (bounds.lower..=bounds.upper).contains(&count),
        "{count} is outside {bounds:?}"
    );
}

/// `other` is what `bytes` decode to, if they do.
fn check_merge(sketch: &Sketch, bytes: &[u8], other: Option<&Sketch>) {
    let mut from_bytes = sketch.clone();
    let result = from_bytes.merge_bytes(bytes);
    if result.is_err() {
        assert_eq!(&from_bytes, sketch, "a refusal changed the sketch");
    }
    let Some(other) = other else {
        return assert!(result.is_err(), "only merge_bytes took the bytes");
    };
    let mut merged = sketch.clone();
    assert_eq!(merged.merge(other), result);
    assert_eq!(merged, from_bytes);

    let mut reversed = other.clone();
    assert_eq!(reversed.merge(sketch).is_ok(), result.is_ok());
    if result.is_ok() {
        assert_eq!(reversed, merged, "merging is not commutative");
        reversed.merge(other).unwrap();
        assert_eq!(reversed, merged, "merging is not idempotent");
        assert_eq!(Sketch::from_bytes(&merged.to_bytes()), Ok(merged));
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let golden = fs::read_dir(in_repository("crates/ell-core/tests/golden/compressed")).unwrap();
    let mut paths: Vec<_> = golden.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let mut seeds: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();

    // A mutation of a short body is far more often valid.
    let mut small = Vec::new();
    for (precision, values) in [(2, 0), (2, 100), (4, 1_000), (5, 3), (6, 20), (6, 40)] {
        let mut sketch = Sketch::new(Params::with_precision(precision).unwrap());
        sketch.extend(0..values);
        small.extend([sketch.to_bytes(), sketch.to_compressed_bytes()]);
    }
    let pairs = small.iter().zip(small.iter().rev());
    seeds.extend(pairs.map(|(first, second)| [first, SEPARATOR, second].concat()));
    seeds.extend(small);
    seeds
}
