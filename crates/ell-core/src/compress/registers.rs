//! Encoding 3: each register's maximum, then the cells that it knows, eight at a time.

use super::Fault;
use super::model::{CELLS_PER_SYMBOL, CellTables, fit_scale, maximum_table};
use super::rans::{Decoder, Encoder};
use crate::Params;

/// The maximum, and up to 58 cells.
const MOST_SYMBOLS_PER_REGISTER: usize = 9;

/// How many cells below `maximum` a register knows.
#[inline]
fn known_cells(maximum: u32, d: u32) -> u32 {
    maximum.saturating_sub(1).min(d)
}

/// Appends the body to `out`, or gives up once it is sure to be longer than `limit` bytes.
pub(super) fn encode(
    params: Params,
    registers: &[u64],
    limit: usize,
    out: &mut Vec<u8>,
) -> Option<()> {
    let d = u32::from(params.d());
    let scale = fit_scale(
        params.t(),
        registers.iter().map(|register| (register >> d) as usize),
    );
    let maxima = maximum_table(params, scale);
    let cells = CellTables::new(params.t(), scale);
    let mut words = vec![0; limit / 2 + MOST_SYMBOLS_PER_REGISTER];
    let mut encoder = Encoder::new(&mut words);
    for &register in registers.iter().rev() {
        let maximum = (register >> d) as u32;
        let known = known_cells(maximum, d);
        let mut bits = register >> (d - known);
        let partial = known % CELLS_PER_SYMBOL;
        let mut top = maximum + partial - known;
        if partial > 0 {
            let prefix = (bits % (1 << partial)) as usize;
            encoder.put(
                cells.starting_at(top - 1),
                prefix,
                CELLS_PER_SYMBOL - partial,
            );
            bits >>= partial;
        }
        for _ in 0..known / CELLS_PER_SYMBOL {
            top += CELLS_PER_SYMBOL;
            encoder.put(cells.starting_at(top - 1), usize::from(bits as u8), 0);
            bits >>= CELLS_PER_SYMBOL;
        }
        encoder.put(&maxima, maximum as usize, 0);
        if encoder.words_written() > limit / 2 {
            return None;
        }
    }
    out.push(scale);
    encoder.finish(out);
    Some(())
}

/// Every register that this gives is one that some set of hashes produces.
pub(super) fn decode(params: Params, body: &[u8]) -> Result<Vec<u64>, Fault> {
    let (&scale, stream) = body.split_first().ok_or(Fault::Short)?;
    let mut decoder = Decoder::new(stream)?;
    let d = u32::from(params.d());
    let maxima = maximum_table(params, scale);
    let cells = CellTables::new(params.t(), scale);
    let mut registers = vec![0; 1 << params.precision()];
    for register in &mut registers {
        let maximum = decoder.take(&maxima, 0) as u32;
        let known = known_cells(maximum, d);
        let mut bits = u64::from(maximum);
        let mut top = maximum;
        for _ in 0..known / CELLS_PER_SYMBOL {
            bits = bits << CELLS_PER_SYMBOL | decoder.take(cells.starting_at(top - 1), 0) as u64;
            top -= CELLS_PER_SYMBOL;
        }
        let partial = known % CELLS_PER_SYMBOL;
        if partial > 0 {
            let prefix = decoder.take(cells.starting_at(top - 1), CELLS_PER_SYMBOL - partial);
            bits = bits << partial | prefix as u64;
        }
        // The update value 0 always counts as seen, so it is not stored.
        let zero_bit = if (1..=d).contains(&maximum) {
            1 << (d - maximum)
        } else {
            0
        };
        *register = bits << (d - known) | zero_bit;
        if decoder.is_overrun() {
            return Err(Fault::Short);
        }
    }
    decoder.finish()?;
    Ok(registers)
}
