#![no_main]

use ell_fuzz_checks::SNIFFER;

libfuzzer_sys::fuzz_target!(init: SNIFFER.write_seeds(), |input: &[u8]| SNIFFER.fuzz(input));
