#![no_main]

use ell_fuzz_checks::SLIDING;

libfuzzer_sys::fuzz_target!(init: SLIDING.write_seeds(), |input: &[u8]| SLIDING.fuzz(input));
