//! The frames of a cluster's control connection. An input is what a peer sends after the handshake.

use ell_job::fuzzing::{read_frame, sample_frames};
use ell_timely::{Span, Windows};

use crate::allocation::{RESERVED_BYTES, allocating_at_most};
use crate::dataflow;
use crate::target::{Outcome, REFUSED, Target};

/// The reader of control frames.
pub const CONTROL: Target = Target {
    check,
    seeds,
    outcomes: &["frame"],
};

const LENGTH_BYTES: usize = 8;
/// A compressed sketch unpacks to at most this.
const SKETCH_BYTES: usize = 16 << 20;

fn check(input: &[u8]) -> Outcome {
    // A mutation that moves the end of the body would otherwise never get past the length.
    let body = input.get(LENGTH_BYTES..).unwrap_or_default();
    check_stream(input);
    check_stream(&[&(body.len() as u64).to_le_bytes(), body].concat())
}

fn check_stream(stream: &[u8]) -> Outcome {
    let mut rest = stream;
    let limit = RESERVED_BYTES + (64 + SKETCH_BYTES / 64) * stream.len();
    let Ok(written) = allocating_at_most(limit, || read_frame(&mut rest)) else {
        return REFUSED;
    };
    let taken = &stream[..stream.len() - rest.len()];
    let length = (taken.len() - LENGTH_BYTES) as u64;
    assert!(taken.starts_with(&length.to_le_bytes()), "it read too far");
    assert!(read_frame(&mut &taken[..taken.len() - 1]).is_err());
    assert_eq!(read_frame(&mut &written[..]).unwrap(), written);
    "frame"
}

fn seeds() -> Vec<Vec<u8>> {
    let windows = Windows::tumbling(Span::seconds(1)).unwrap();
    sample_frames(
        dataflow::run(windows.into(), &[(3, 'k')], 0)
            .snapshot
            .unwrap(),
    )
}
