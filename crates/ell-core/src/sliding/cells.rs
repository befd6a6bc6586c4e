//! Takes registers apart, for the log.

use crate::Params;
use crate::cells::VALUE_BITS;
use crate::cpu::kernel;
use crate::registers::{Word, seen_values, with_constant_params};
use crate::tokens::token_of_cell;

kernel! {
    /// A token for each cell that the registers have seen.
    pub(super) fn tokens_of_cells<W: Word>(words: &[W], params: Params) -> Vec<u32> {
        /// So many are written whether they are there or not, which spares most mispredicted branches.
        const AT_ONCE: usize = 4;
        with_constant_params!(params, {
            let cells = |word: &W| seen_values((*word).into(), params.d().into());
            let count: usize = words.iter().map(|word| cells(word).1.count_ones() as usize).sum();
            let (mut tokens, mut len) = (vec![0; count + AT_ONCE], 0);
            for (index, word) in words.iter().enumerate() {
                let (least, mut seen) = cells(word);
                loop {
                    let found = AT_ONCE.min(seen.count_ones() as usize);
                    for slot in &mut tokens[len..len + AT_ONCE] {
                        *slot = (index as u32) << VALUE_BITS | (least + seen.trailing_zeros());
                        seen &= seen.wrapping_sub(1);
                    }
                    len += found;
                    if seen == 0 {
                        break;
                    }
                }
            }
            tokens.truncate(count);
            for cell in &mut tokens {
                *cell = token_of_cell(*cell as usize >> VALUE_BITS, *cell % (1 << VALUE_BITS), params);
            }
            tokens
        })
    }
}
