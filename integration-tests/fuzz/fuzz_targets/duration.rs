#![no_main]

use ell_fuzz_checks::DURATION;

libfuzzer_sys::fuzz_target!(init: DURATION.write_seeds(), |input: &[u8]| DURATION.fuzz(input));
