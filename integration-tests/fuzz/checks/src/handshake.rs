//! The hello that opens each connection of a cluster. An input is what a peer sends.

use std::io::Read;

use ell_job::fuzzing::{job_difference, read_hello};
use serde_json::Value;

use crate::allocation::allocating_at_most;
use crate::target::{Outcome, REFUSED, Target};

/// The reader of hellos, and the comparison of their jobs.
pub const HANDSHAKE: Target = Target {
    check,
    seeds,
    outcomes: &["same job", "other job"],
};

const MAGIC: &[u8] = b"ell job\n";
const HEADER_BYTES: usize = MAGIC.len() + 4;
const MAX_BODY_BYTES: usize = 1 << 20;
const OURS: &str = r#"{"process":0,"purpose":"Data","job":{"--value":"v","the window":"size 1h"}}"#;

fn check(input: &[u8]) -> Outcome {
    // A mutation that moves the end of the body would otherwise never get past the length.
    match input.starts_with(b"{") {
        true => check_stream(&framed(input)),
        false => check_stream(input),
    }
}

fn check_stream(stream: &[u8]) -> Outcome {
    let mut rest = stream;
    let limit = MAX_BODY_BYTES + 4096 + 64 * stream.len();
    let hello = allocating_at_most(limit, || read_hello(&mut rest)).ok();
    let (front, back) = stream.split_at(stream.len() / 3);
    assert_eq!(read_hello(&mut front.chain(back)).ok(), hello);
    let Some(hello) = hello else {
        return REFUSED;
    };
    let taken = &stream[..stream.len() - rest.len()];
    assert_eq!(taken, framed(&taken[HEADER_BYTES..]), "it read too far");
    assert!(read_hello(&mut &taken[..taken.len() - 1]).is_err());
    assert_eq!(read_hello(&mut &hello[..]).unwrap(), hello);

    let ours = framed(OURS.as_bytes());
    let is_same = job_of(&hello) == job_of(&ours);
    assert_eq!(job_difference(&ours, taken).unwrap().is_none(), is_same);
    assert_eq!(job_difference(taken, &ours).unwrap().is_none(), is_same);
    if is_same { "same job" } else { "other job" }
}

fn framed(body: &[u8]) -> Vec<u8> {
    [MAGIC, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn job_of(hello: &[u8]) -> Value {
    serde_json::from_slice::<Value>(&hello[HEADER_BYTES..]).unwrap()["job"].take()
}

fn seeds() -> Vec<Vec<u8>> {
    let later_version =
        r#"{"process":12,"purpose":"Control","job":{"--by":"\u00e9\n"},"new":[1.5e3,null,{}]}"#;
    let mut seeds = vec![b"GET / HTTP/1.1\r\n\r\n".to_vec()];
    for body in [OURS, later_version].map(str::as_bytes) {
        seeds.extend([body.to_vec(), [&framed(body), &b"data"[..]].concat()]);
    }
    seeds
}
