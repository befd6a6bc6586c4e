//! PostgreSQL's `hll` extension: whole hashes, the registers that are not 0, or all of them.

use super::value::with_zeros_leading;
use super::{check_length, check_maxima, hll_params, invalid, maxima_of, of_maxima, split_header};
use crate::{Error, HashKind, Params, Sketch};

/// The first byte, which has the version 1 in its high half.
const UNDEFINED: u8 = 0x10;
const EMPTY: u8 = 0x11;
const EXPLICIT: u8 = 0x12;
const SPARSE: u8 = 0x13;
const FULL: u8 = 0x14;

pub(super) fn hash(bytes: &[u8], precision: u8) -> Option<u64> {
    of_their_hash(
        murmur3::murmur3_x64_128_of_slice(bytes, 0) as u64,
        precision,
    )
}

/// Their registers ignore a hash with no bit above the index, such as that of the empty text.
fn of_their_hash(theirs: u64, precision: u8) -> Option<u64> {
    (theirs >> precision != 0).then(|| with_zeros_leading(theirs, precision))
}

pub(super) fn read(bytes: &[u8]) -> Result<Sketch, Error> {
    if let Some(first) = bytes.first().filter(|it| !(UNDEFINED..=FULL).contains(it)) {
        return invalid(format_args!(
            "it starts with {first:#04x}, and not with {UNDEFINED:#04x} to {FULL:#04x}"
        ));
    }
    let (&[form, sizes, _], body) = split_header(bytes)?;
    if form <= EMPTY && !body.is_empty() {
        return invalid("it is too long: it says that it is empty, and has a body");
    } else if form == UNDEFINED {
        return Err(Error::UndefinedHll);
    }
    let (params, width) = (hll_params(sizes & 31)?, (sizes >> 5) + 1);
    let maxima = match form {
        EMPTY => return Ok(Sketch::with_hash_kind(params, HashKind::PostgreSql)),
        EXPLICIT => return read_hashes(body, params),
        SPARSE => read_sparse(body, params, width)?,
        _ => {
            let count = params.register_count();
            check_length(body, (count * usize::from(width)).div_ceil(8), "registers")?;
            let values = fields(body, width).take(count);
            values.map(|it| it as u8).collect()
        }
    };
    if check_maxima(&maxima, params.top_level() as u8)? == cap(width) {
        check_saturation(&maxima, params, width)?;
    }
    Ok(of_maxima(params, maxima, HashKind::PostgreSql))
}

fn read_hashes(body: &[u8], params: Params) -> Result<Sketch, Error> {
    check_length(body, body.len().next_multiple_of(8).max(8), "hashes")?;
    let hashes = body.as_chunks().0.iter().map(|&it| i64::from_be_bytes(it));
    if !hashes.clone().is_sorted_by(|a, b| a < b) {
        return invalid("its hashes are not in ascending order");
    }
    let mut sketch = Sketch::with_hash_kind(params, HashKind::PostgreSql);
    hashes
        .filter_map(|it| of_their_hash(it as u64, params.precision()))
        .for_each(|hash| sketch.insert_hash(hash));
    Ok(sketch)
}

fn read_sparse(body: &[u8], params: Params, width: u8) -> Result<Vec<u8>, Error> {
    let entry_bits = params.precision() + width;
    let spare_bits = 8 * body.len() % usize::from(entry_bits);
    if spare_bits >= 8 || body.last().is_some_and(|it| it % (1 << spare_bits) != 0) {
        return invalid("it is cut short in a register");
    }
    let (mut maxima, mut least_index) = (vec![0; params.register_count()], 0);
    let entries = fields(body, entry_bits).map(|it| (it as usize >> width, it as u8 & cap(width)));
    // The padding can hold a whole entry.
    for (index, value) in entries.filter(|&(_, value)| value > 0) {
        if index < least_index {
            return invalid("its registers are not in ascending order");
        }
        (maxima[index], least_index) = (value, index + 1);
    }
    Ok(maxima)
}

/// A register of this width stops here.
fn cap(width: u8) -> u8 {
    u8::MAX >> (8 - width)
}

/// A register at the cap means "at least", which ours cannot say. With a share f of them there, the
/// count is low by about f²/4, and that must stay under half the standard error.
fn check_saturation(maxima: &[u8], params: Params, width: u8) -> Result<(), Error> {
    let full = maxima.iter().filter(|&&it| it == cap(width)).count();
    let share = full as f64 / maxima.len() as f64;
    if share * share <= 2.0 * params.relative_error() {
        return Ok(());
    }
    Err(Error::UnsupportedHll(format!(
        "this sketch has outgrown its regwidth of {width}: {full} of its {} registers are full, \
         so its count would be wrong",
        maxima.len()
    )))
}

/// Numbers of so many bits, from the high end of each byte.
fn fields(bytes: &[u8], bits: u8) -> impl Iterator<Item = u32> + '_ {
    let (mut bytes, mut pending, mut pending_bits) = (bytes.iter(), 0u64, 0);
    std::iter::from_fn(move || {
        while pending_bits < bits {
            pending = pending << 8 | u64::from(*bytes.next()?);
            pending_bits += 8;
        }
        pending_bits -= bits;
        Some((pending >> pending_bits) as u32 % (1 << bits))
    })
}

fn append_fields(bytes: &mut Vec<u8>, fields: impl Iterator<Item = u32>, bits: u8) {
    let (mut pending, mut pending_bits) = (0u64, 0);
    for field in fields {
        pending = pending << bits | u64::from(field);
        pending_bits += bits;
        while pending_bits >= 8 {
            pending_bits -= 8;
            bytes.push((pending >> pending_bits) as u8);
        }
    }
    if pending_bits > 0 {
        bytes.push((pending << (8 - pending_bits)) as u8);
    }
}

/// Never in the explicit form, since a token is only part of a hash.
pub(super) fn write(sketch: &Sketch, options: &str) -> Result<Vec<u8>, Error> {
    let precision = sketch.params.precision();
    let settings = Settings::parse(options, precision).map_err(Error::UnsupportedHll)?;
    let width = settings.width;
    let cutoff = u8::from(settings.allows_sparse) << 6 | settings.explicit_limit;
    let mut bytes = vec![EMPTY, (width - 1) << 5 | precision, cutoff];
    if sketch.is_empty() {
        return Ok(bytes);
    }
    let maxima = Vec::from_iter(maxima_of(sketch).iter().map(|&it| it.min(cap(width))));
    check_saturation(&maxima, hll_params(precision)?, width)?;
    let values = maxima.iter().map(|&it| u32::from(it));
    let used = values.clone().zip(0u32..).filter(|&(value, _)| value > 0);
    let sparse_bits = used.clone().count() * usize::from(precision + width);
    if settings.allows_sparse && sparse_bits < maxima.len() * usize::from(width) {
        bytes[0] = SPARSE;
        let entries = used.map(|(value, index)| index << width | value);
        append_fields(&mut bytes, entries, precision + width);
    } else {
        bytes[0] = FULL;
        append_fields(&mut bytes, values, width);
    }
    Ok(bytes)
}

/// What two sketches must share for their union, besides the precision.
struct Settings {
    width: u8,
    /// As it is stored.
    explicit_limit: u8,
    allows_sparse: bool,
}

impl Settings {
    /// In the order of a column's type.
    const NAMES: [&str; 4] = ["log2m", "regwidth", "expthresh", "sparseon"];
    const AUTOMATIC_LIMIT: u8 = 63;

    fn parse(options: &str, precision: u8) -> Result<Self, String> {
        let mut settings = Self {
            width: 5,
            explicit_limit: Self::AUTOMATIC_LIMIT,
            allows_sparse: true,
        };
        let options = options.trim().to_ascii_lowercase();
        let of_type = (options.strip_prefix("hll(")).and_then(|it| it.strip_suffix(')'));
        for (position, option) in of_type
            .unwrap_or(&options)
            .split_terminator(',')
            .enumerate()
        {
            let (name, value) = match of_type {
                Some(_) => (Self::NAMES.get(position).copied().unwrap_or(""), option),
                None => option.split_once('=').unwrap_or_default(),
            };
            match (name.trim(), value.trim().parse::<i32>()) {
                ("log2m", Ok(same)) if same == i32::from(precision) => {}
                ("log2m", Ok(other)) => {
                    return Err(format!(
                        "log2m is {other}, but the sketch has precision {precision}, which cannot change"
                    ));
                }
                ("regwidth", Ok(width @ 1..=7)) => settings.width = width as u8,
                ("expthresh", Ok(-1)) => settings.explicit_limit = Self::AUTOMATIC_LIMIT,
                ("expthresh", Ok(limit @ 0..=0x2_0000)) if limit.count_ones() <= 1 => {
                    settings.explicit_limit = (i32::BITS - limit.leading_zeros()) as u8;
                }
                ("sparseon", Ok(flag @ 0..=1)) => settings.allows_sparse = flag == 1,
                _ => {
                    return Err(format!(
                        "{:?} is not an option; write the column's type, such as hll(11, 5, -1, 1), or any of \
                         regwidth=1 to 7, expthresh=-1, 0 or a power of two, and sparseon=0 or 1, with commas between",
                        option.trim()
                    ));
                }
            }
        }
        Ok(settings)
    }
}
