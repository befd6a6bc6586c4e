//! `ELL_CLUSTER_SECRET`.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, rows};
use crate::support::Scratch;

const SECRET: &str = "correct horse battery staple";

fn member(scratch: &Scratch, process: usize, secret: &str, flags: &str) -> Process {
    scratch.write(&format!("{process}.csv"), format!("t,v\n1,{process}\n"));
    let line = format!(
        "window {process}.csv {PLAIN} --size 10s --hosts hosts --process {process} {flags}"
    );
    Process::spawn(scratch.command(&line).env("ELL_CLUSTER_SECRET", secret))
}

#[test]
fn those_without_the_secret_can_neither_join_nor_end_a_forming_cluster() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    let mut first = member(&scratch, 0, SECRET, "");
    for (secret, cause) in [
        ("guess", "has another ELL_CLUSTER_SECRET"),
        ("", "wants this process to have an"),
    ] {
        let mut stranger = member(&scratch, 1, secret, "--precision 9");
        assert!(stranger.next_note().contains(cause));
    }
    assert!(
        first
            .next_note()
            .contains("a connection with process 1 was dropped")
    );
    let second = member(&scratch, 1, SECRET, "");
    assert_eq!(rows(&first.wait().ok()), ["0 10 2"]);
    second.wait().ok();
}

#[test]
fn a_wrong_secret_is_the_cause_that_a_timeout_gives_and_other_flags_are_still_named() {
    let scratch = Scratch::new();
    for (secret, flags, cause) in [
        (
            "guess",
            "--connect-timeout 4s",
            "did not join within 4s: it has another",
        ),
        (SECRET, "--precision 9", "runs a different job: --precision"),
    ] {
        write_hosts(&scratch, 2);
        let first = member(&scratch, 0, SECRET, "--connect-timeout 4s");
        for member in [member(&scratch, 1, secret, flags), first] {
            let run = member.wait();
            assert!(!run.stderr.contains(SECRET), "{}", run.stderr);
            run.fails(1, &[cause]);
        }
    }
}

#[test]
fn a_caller_that_proves_nothing_learns_nothing_and_gets_a_new_challenge_each_time() {
    let scratch = Scratch::new();
    let hosts = write_hosts(&scratch, 2);
    let _first = member(&scratch, 0, SECRET, "");
    let answers = [0, 1].map(|_| {
        let mut stream = wait_for(|| TcpStream::connect(&hosts[0]).ok());
        let hello = br#"{"process":1,"purpose":"Control","job":{},"challenge":"00"}"#;
        let length = (hello.len() as u32).to_le_bytes();
        stream
            .write_all(&[&b"ell job\n"[..], &length, hello, &[7; 32]].concat())
            .unwrap();
        let mut answer = Vec::new();
        stream.read_to_end(&mut answer).unwrap();
        assert!(answer.ends_with(&[0; 32]));
        String::from_utf8_lossy(&answer).into_owned()
    });
    assert!(
        answers[0].contains(r#""job":{}"#) && answers[0] != answers[1],
        "{answers:?}"
    );
}

#[test]
fn without_one_there_is_a_warning_unless_all_hosts_are_loopback() {
    let scratch = Scratch::new();
    let own = write_hosts(&scratch, 1).remove(0);
    // Process 0 calls nobody, so nothing is sent to the other address.
    for (other, secret, warns) in [
        ("far.invalid:1", "", true),
        ("far.invalid:1", SECRET, false),
        ("localhost:1", "", false),
    ] {
        scratch.write("hosts", format!("{own}\n{other}"));
        let run = member(&scratch, 0, secret, "--connect-timeout 1s").wait();
        assert_eq!(
            run.stderr.contains("set ELL_CLUSTER_SECRET"),
            warns,
            "{}",
            run.stderr
        );
    }
}
