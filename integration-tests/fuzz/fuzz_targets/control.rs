#![no_main]

use ell_fuzz_checks::CONTROL;

libfuzzer_sys::fuzz_target!(init: CONTROL.write_seeds(), |input: &[u8]| CONTROL.fuzz(input));
