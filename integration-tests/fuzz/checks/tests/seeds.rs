//! Runs every check on its seeds.

use ell_fuzz_checks::{
    CHECKPOINT, CONTROL, DURATION, HANDSHAKE, HLL, SKETCH, SLIDING, SNIFFER, TIME,
};

/// One test, since the limits on allocation count every thread of the process.
#[test]
fn seeds_pass_their_checks_and_reach_every_outcome() {
    for target in [
        CHECKPOINT, CONTROL, DURATION, HANDSHAKE, HLL, SKETCH, SLIDING, SNIFFER, TIME,
    ] {
        let seeds = (target.seeds)();
        let reached: Vec<_> = seeds.iter().map(|seed| (target.check)(seed)).collect();
        for outcome in target.outcomes {
            assert!(reached.contains(outcome), "no seed is {outcome:?}");
        }
    }
}
