//! What Redis's `GET` gives for a HyperLogLog: runs of equal registers, or all of them in six bits each.

use super::{check_length, check_maxima, hll_params, invalid, maxima_of, of_maxima, split_header};
use crate::registers::{pack_sixes, unpack_sixes};
use crate::{Error, HashKind, Sketch};

pub(super) const PRECISION: u8 = 14;
const REGISTERS: usize = 1 << PRECISION;

const MAGIC: &[u8] = b"HYLL";
const DENSE: u8 = 0;
const SPARSE: u8 = 1;
/// Redis's default `hll-sparse-max-bytes`.
const MAX_SPARSE_BYTES: usize = 3000;

pub(super) fn hash(bytes: &[u8]) -> u64 {
    let theirs = murmur2::murmur64a(bytes, 0xadc8_3b19);
    super::value::with_zeros_leading(theirs, PRECISION)
}

pub(super) fn read(bytes: &[u8]) -> Result<Sketch, Error> {
    if !bytes.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
        return invalid("it does not start with HYLL");
    }
    let (header, body) = split_header::<16>(bytes)?;
    let params = hll_params(PRECISION)?;
    let maxima = match header[MAGIC.len()] {
        DENSE => {
            check_length(body, params.register_bytes(), "registers")?;
            unpack_sixes(body)
        }
        SPARSE => read_runs(body)?,
        other => return invalid(format_args!("there is no encoding {other}")),
    };
    check_maxima(&maxima, params.max_update_value() as u8)?;
    Ok(of_maxima(params, maxima, HashKind::Redis))
}

fn read_runs(body: &[u8]) -> Result<Vec<u8>, Error> {
    let mut maxima = Vec::with_capacity(REGISTERS);
    let mut bytes = body.iter().map(|&byte| usize::from(byte));
    while let Some(first) = bytes.next() {
        let (value, repeats) = match first >> 6 {
            0 => (0, first),
            1 => match bytes.next() {
                Some(second) => (0, (first & 63) << 8 | second),
                None => return invalid("it is cut short in a run"),
            },
            _ => ((first >> 2 & 31) + 1, first & 3),
        };
        if maxima.len() + repeats >= REGISTERS {
            return invalid(format_args!(
                "it is too long: its runs cover more than {REGISTERS} registers"
            ));
        }
        maxima.resize(maxima.len() + repeats + 1, value as u8);
    }
    match maxima.len() {
        REGISTERS => Ok(maxima),
        covered => invalid(format_args!(
            "it is cut short: its runs cover {covered} of {REGISTERS} registers"
        )),
    }
}

pub(super) fn write(sketch: &Sketch) -> Vec<u8> {
    let maxima = maxima_of(sketch);
    let mut bytes = [MAGIC, &[0; 12]].concat();
    // The top bit of the cached count marks it as stale.
    bytes[15] = 0x80;
    match runs(&maxima).filter(|runs| bytes.len() + runs.len() <= MAX_SPARSE_BYTES) {
        Some(runs) => {
            bytes[MAGIC.len()] = SPARSE;
            bytes.extend(runs);
        }
        None => pack_sixes(&maxima, &mut bytes),
    }
    bytes
}

/// `None` if a value is too great for a run.
fn runs(maxima: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for run in maxima.chunk_by(u8::eq) {
        match (run[0], run.len() - 1) {
            (0, repeats @ ..64) => bytes.push(repeats as u8),
            (0, repeats) => bytes.extend((0x4000 | repeats as u16).to_be_bytes()),
            (value @ ..=32, _) => {
                let piece = |it: &[u8]| 0x80 | (value - 1) << 2 | (it.len() - 1) as u8;
                bytes.extend(run.chunks(4).map(piece));
            }
            _ => return None,
        }
    }
    Some(bytes)
}
