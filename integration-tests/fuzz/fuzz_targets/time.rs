#![no_main]

use ell_fuzz_checks::TIME;

libfuzzer_sys::fuzz_target!(init: TIME.write_seeds(), |input: &[u8]| TIME.fuzz(input));
