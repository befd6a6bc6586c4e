#![no_main]

use ell_fuzz_checks::HANDSHAKE;

libfuzzer_sys::fuzz_target!(init: HANDSHAKE.write_seeds(), |input: &[u8]| HANDSHAKE.fuzz(input));
