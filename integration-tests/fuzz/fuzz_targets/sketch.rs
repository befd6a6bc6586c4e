#![no_main]

use ell_fuzz_checks::SKETCH;

libfuzzer_sys::fuzz_target!(init: SKETCH.write_seeds(), |input: &[u8]| SKETCH.fuzz(input));
