#![no_main]

use ell_fuzz_checks::CHECKPOINT;

libfuzzer_sys::fuzz_target!(init: CHECKPOINT.write_seeds(), |input: &[u8]| CHECKPOINT.fuzz(input));
