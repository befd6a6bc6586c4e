//! Apache DataSketches' HLL: a list or a set of coupons, and then registers of 4, 6 or 8 bits.

use super::{check_length, check_maxima, hll_params, invalid, maxima_of, of_maxima, split_header};
use crate::registers::unpack_sixes;
use crate::sketch::State;
use crate::tokens::{MAX_LEVEL, hash_of, level_of};
use crate::{Error, HashKind, Params, Sketch};

const VERSION: u8 = 1;
const FAMILY: u8 = 7;

const EMPTY: u8 = 4;
const COMPACT: u8 = 8;
/// Tells their reader not to believe the running estimate, which we do not have.
const MERGED: u8 = 16;

const LIST: u8 = 0;
const SET: u8 = 1;
const REGISTERS: u8 = 2;
/// The length of each mode's header, in fours of bytes.
const HEADER_WORDS: [u8; 3] = [2, 3, 10];
const EIGHT_BITS: u8 = 2 << 2;

const MAX_VALUE: u8 = 63;
/// A coupon, or an exception of four-bit registers, has a value above so many bits of the hash.
const ADDRESS_BITS: u32 = 26;

pub(super) fn hash(bytes: &[u8]) -> Option<u64> {
    let both = murmur3::murmur3_x64_128_of_slice(bytes, 9001);
    let (address, zeros, low) = (both as u64, (both >> 64) as u64, (1 << ADDRESS_BITS) - 1);
    (!bytes.is_empty()).then_some(zeros & !low | address & low)
}

pub(super) fn read(bytes: &[u8], system: HashKind) -> Result<Sketch, Error> {
    // Druid stores the empty sketch so.
    if bytes.is_empty() {
        return Ok(Sketch::with_hash_kind(hll_params(12)?, system));
    }
    let (
        &[
            words,
            version,
            family,
            p,
            slots,
            flags,
            count_or_least,
            mode,
        ],
        rest,
    ) = split_header(bytes)?;
    if (version, family) != (VERSION, FAMILY) {
        return invalid(format_args!(
            "it has family {family} and version {version}, where an HLL has {FAMILY} and {VERSION}"
        ));
    } else if HEADER_WORDS.get(usize::from(mode & 3)) != Some(&words) || mode >> 2 > 2 {
        return invalid(format_args!(
            "there is no mode {mode} with a header of {words} words"
        ));
    } else if !(4..=21).contains(&p) || slots > 26 {
        return invalid(format_args!(
            "its precision is {p} and its table has 2^{slots} slots, which no sketch has"
        ));
    }
    let params = hll_params(p.min(20))?;
    let table_slots = (flags & COMPACT == 0).then_some(1 << slots);
    let (count, coupons) = match mode & 3 {
        LIST => (count_or_least.into(), rest),
        SET => split_header::<12>(bytes).map(|(header, rest)| (word_at(header, 8), rest))?,
        _ => {
            let (header, body) = split_header::<40>(bytes)?;
            let maxima = match mode >> 2 {
                0 => read_nibbles(body, p, count_or_least, word_at(header, 36), table_slots)?,
                1 => check_length(body, (3 << p) / 4 + 1, "registers")
                    .map(|()| unpack_sixes(&body[..body.len() - 1]))?,
                _ => check_length(body, 1 << p, "registers").map(|()| body.to_vec())?,
            };
            return Ok(of_maxima(params, fitted(maxima, params)?, system));
        }
    };
    let mut sketch = Sketch::with_hash_kind(params, system);
    for (value, address) in entries(coupons, count, table_slots, "coupons")? {
        let Some(level) = value.checked_sub(1) else {
            return invalid("a coupon has the value 0");
        };
        sketch.insert_hash(hash_of(address << 6 | u32::from(level).min(MAX_LEVEL)));
    }
    Ok(sketch)
}

fn word_at(header: &[u8], offset: usize) -> usize {
    u32::from_le_bytes(header.as_chunks().0[offset / 4]) as usize
}

/// The values and addresses in a run of `count` entries, or in a table with free slots.
fn entries<'a>(
    body: &'a [u8],
    count: usize,
    table_slots: Option<usize>,
    content: &str,
) -> Result<impl Iterator<Item = (u8, u32)> + 'a, Error> {
    check_length(
        body,
        table_slots.unwrap_or(count).saturating_mul(4),
        content,
    )?;
    let words = body.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it));
    let used = words.filter(|&word| word != 0);
    match used.clone().count() {
        found if found == count => {
            Ok(used.map(|it| ((it >> ADDRESS_BITS) as u8, it % (1 << ADDRESS_BITS))))
        }
        found => invalid(format_args!(
            "its header promises {count} {content}, and there are {found}"
        )),
    }
}

fn read_nibbles(
    body: &[u8],
    precision: u8,
    least: u8,
    exceptions: usize,
    table_slots: Option<usize>,
) -> Result<Vec<u8>, Error> {
    const ELSEWHERE: u8 = 15;
    let (nibbles, table) = body.split_at(body.len().min(1 << (precision - 1)));
    check_length(nibbles, 1 << (precision - 1), "registers")?;
    let pairs = nibbles.iter().map(|pair| [pair & 15, pair >> 4]);
    let mut maxima = pairs.collect::<Vec<_>>().into_flattened();
    let mut missing = maxima.iter().filter(|&&it| it == ELSEWHERE).count();
    for value in &mut maxima {
        *value = match *value {
            ELSEWHERE => u8::MAX,
            nibble => nibble + least.min(MAX_VALUE + 1),
        };
    }
    // The header need not give the size of a table that was never used.
    let table_slots = match exceptions {
        0 => table_slots.map(|_| table.len().div_ceil(4)),
        _ => table_slots,
    };
    let mask = maxima.len() - 1;
    for (value, address) in entries(table, exceptions, table_slots, "exceptions")? {
        match &mut maxima[address as usize & mask] {
            register @ &mut u8::MAX => (*register, missing) = (value, missing - 1),
            _ => return invalid("an exception is for a register that has none"),
        }
    }
    match missing {
        0 => Ok(maxima),
        _ => invalid("a register refers to an exception that is not there"),
    }
}

/// Folds a precision of 21 to ours, and clamps what our shorter hash cannot give.
fn fitted(mut maxima: Vec<u8>, params: Params) -> Result<Vec<u8>, Error> {
    let highest = check_maxima(&maxima, MAX_VALUE)?;
    let upper = maxima.split_off(params.register_count());
    for (lower, upper) in maxima.iter_mut().zip(upper) {
        *lower = upper.max(*lower);
    }
    let most = params.max_update_value() as u8;
    if highest > most {
        maxima.iter_mut().for_each(|it| *it = most.min(*it));
    }
    Ok(maxima)
}

/// In the compact form, with registers of eight bits.
pub(super) fn write(sketch: &Sketch) -> Vec<u8> {
    let p = sketch.params.precision();
    let header = |mode: u8, slots, flags, count| {
        let (words, mode) = (HEADER_WORDS[usize::from(mode)], mode | EIGHT_BITS);
        vec![words, VERSION, FAMILY, p, slots, flags, count, mode]
    };
    let most_coupons = if p < 8 { 7 } else { 3 << (p - 5) };
    if let State::Tokens(tokens) = &sketch.state
        && tokens.len() <= most_coupons
    {
        let mut bytes = match tokens.len() {
            0 => header(LIST, 3, COMPACT | EMPTY, 0),
            count @ ..8 => header(LIST, 3, COMPACT, count as u8),
            count => {
                let slots = (4 * count).div_ceil(3).next_power_of_two().max(32);
                let start = header(SET, slots.ilog2() as u8, COMPACT, 0);
                [&start[..], &(count as u32).to_le_bytes()].concat()
            }
        };
        let coupon =
            |token: &u32| ((level_of(*token) + 1) << ADDRESS_BITS | token >> 6).to_le_bytes();
        tokens.with_sorted(|tokens| bytes.extend(tokens.iter().flat_map(coupon)));
        return bytes;
    }
    let maxima = maxima_of(sketch);
    let mut sums = [0.0f64; 2];
    for &value in &maxima {
        sums[usize::from(value >= 32)] += 1.0 / (1u64 << value) as f64;
    }
    let untouched = maxima.iter().filter(|&&it| it == 0).count() as u32;
    let mut bytes = header(REGISTERS, 0, COMPACT | MERGED, 0);
    bytes.extend([0.0, sums[0], sums[1]].map(f64::to_le_bytes).as_flattened());
    bytes.extend([untouched, 0].map(u32::to_le_bytes).as_flattened());
    bytes.extend(maxima);
    bytes
}
