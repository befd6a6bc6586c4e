#![no_main]

use ell_fuzz_checks::HLL;

libfuzzer_sys::fuzz_target!(init: HLL.write_seeds(), |input: &[u8]| HLL.fuzz(input));
