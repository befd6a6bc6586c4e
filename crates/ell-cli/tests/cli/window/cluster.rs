//! Several processes on loopback.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Int64Array, RecordBatch, StringArray};
use ell_io::{RowFile, Sink};

use super::events::{Expected, JOB};
use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, late_rows, rows, sorted, stored_rows};
use crate::support::{Run, Scratch};

fn member(scratch: &Scratch, process: usize, flags: &str) -> Process {
    Process::start(
        scratch,
        &format!("window --hosts hosts --process {process} {flags}"),
    )
}

/// Three live processes that have closed the window from 0 to 10, and have the next one open.
fn running_cluster(scratch: &Scratch, flags: &str) -> [Process; 3] {
    write_hosts(scratch, 3);
    let flags = format!("- {PLAIN} --size 10s --watermark-delay 0s {flags}");
    let mut members = [0, 1, 2].map(|process| member(scratch, process, &flags));
    for (process, member) in members.iter_mut().enumerate() {
        member.send(&format!("t,v\n1,{process}\n11,{process}\n"));
    }
    assert_eq!(members[0].next_row().unwrap(), "0 10 3");
    members
}

#[track_caller]
fn assert_failed_with_no_further_result(run: Run, words: &[&str]) {
    assert_eq!(run.code, Some(1), "{run:?}");
    assert!(
        rows(&run.stdout).iter().all(|row| row == "0 10 3"),
        "{run:?}"
    );
    assert!(
        words.iter().all(|word| run.stderr.contains(word)),
        "{run:?}"
    );
    assert!(!run.stderr.contains("panic"), "{run:?}");
}

#[test]
fn three_processes_agree_with_the_model_although_one_has_no_input() {
    let (scratch, mut expected) = (Scratch::new(), Expected::default());
    expected.add_input(&scratch, "a", 3, 60);
    expected.add_input(&scratch, "b", 4, 25);
    write_hosts(&scratch, 3);
    let flags = format!("{JOB} --workers 2 --sketches out.parquet --late late.csv");
    let members = [(0, ""), (1, "a"), (2, "b")]
        .map(|(process, input)| member(&scratch, process, &format!("{input} {flags}")));

    let runs = members.map(Process::wait);
    assert!(
        runs.iter()
            .all(|run| run.stderr.contains(&expected.summary())),
        "{}",
        runs[1].stderr
    );
    let [first, second, third] = runs.map(Run::ok);
    assert_eq!(
        (rows(&first), second + &third),
        (expected.results(), String::new())
    );
    assert_eq!(
        stored_rows(&scratch.path("out.parquet")),
        expected.results()
    );
    assert_eq!(
        sorted(late_rows(&scratch.path("late.csv"))),
        sorted(expected.late)
    );
}

#[test]
fn late_rows_with_different_columns_share_one_file() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "t,v\n20,a\n1,b\n")
        .write("b.csv", "note,V,t\n,c,20\nhello,d,2\n");
    write_hosts(&scratch, 2);
    let flags = format!("{PLAIN} --size 10s --watermark-delay 0s");
    let second = member(&scratch, 1, &format!("b.csv {flags}"));
    let first = member(&scratch, 0, &format!("a.csv {flags} --late late.csv"));
    assert_eq!(rows(&first.wait().ok()), ["20 30 2"]);
    second.wait().ok();
    assert_eq!(
        sorted(late_rows(&scratch.path("late.csv"))),
        ["1,b,", "2,d,hello"]
    );
}

#[test]
fn a_missing_process_is_named_by_all_the_others() {
    let scratch = Scratch::new();
    let hosts = write_hosts(&scratch, 3);
    let flags = format!("{PLAIN} --size 10s --connect-timeout 3s");
    for member in [0, 2].map(|process| member(&scratch, process, &flags)) {
        member.wait().fails(
            1,
            &[&format!("process 1 ({}) did not join within 3s", hosts[1])],
        );
    }
}

#[test]
fn a_different_job_is_refused_by_every_process() {
    for (odd_flags, cause) in [
        ("--size 20s", "the window is"),
        ("--size 10s --workers 2", "--workers is"),
    ] {
        let scratch = Scratch::new();
        write_hosts(&scratch, 3);
        let members = [(0, "--size 10s"), (1, odd_flags), (2, "--size 10s")]
            .map(|(process, flags)| member(&scratch, process, &format!("{PLAIN} {flags}")));
        for member in members {
            member.wait().fails(1, &["runs a different job", cause]);
        }
    }
}

#[test]
fn a_dead_process_fails_the_others() {
    for victim in [0, 2] {
        let scratch = Scratch::new();
        let mut members = Vec::from(running_cluster(&scratch, "--sketches out.parquet"));
        members.remove(victim).kill();
        for mut member in members {
            member.close_input();
            assert_failed_with_no_further_result(
                member.wait(),
                &[&format!("process {victim} "), "went away"],
            );
        }
        assert!(!scratch.path("out.parquet").exists());
    }
}

#[test]
fn a_frozen_process_fails_the_others_and_itself_when_it_thaws() {
    for victim in [0, 1] {
        let scratch = Scratch::new();
        let mut members = Vec::from(running_cluster(&scratch, "--peer-timeout 2s"));
        let frozen = members.remove(victim);
        frozen.signal("STOP");
        for member in members {
            assert_failed_with_no_further_result(
                member.wait(),
                &[&format!("process {victim} "), "silent for 2s"],
            );
        }
        frozen.signal("CONT");
        assert_failed_with_no_further_result(frozen.wait(), &["process"]);
    }
}

#[test]
fn a_quiet_process_is_not_taken_for_frozen() {
    let scratch = Scratch::new();
    let mut members = running_cluster(&scratch, "--peer-timeout 2s");
    std::thread::sleep(std::time::Duration::from_secs(3));
    members.iter_mut().for_each(Process::close_input);
    let [first, ..] = members.map(|member| member.wait().ok());
    assert_eq!(rows(&first), ["0 10 3", "10 20 3"]);
}

#[test]
fn a_broken_row_in_one_process_is_reported_by_all() {
    let scratch = Scratch::new();
    let mut members = running_cluster(&scratch, "");
    members[1].send("soon,x\n");
    for member in members {
        assert_failed_with_no_further_result(member.wait(), &["line 4", "soon"]);
    }
}

#[test]
fn stray_connections_do_no_harm() {
    let scratch = Scratch::new();
    let hosts = write_hosts(&scratch, 2);
    scratch
        .write("a.csv", "t,v\n1,a\n")
        .write("b.csv", "t,v\n2,b\n");
    let first = member(&scratch, 0, &format!("a.csv {PLAIN} --size 10s"));
    let _silent = wait_for(|| TcpStream::connect(&hosts[0]).ok());
    for words in [
        &b""[..],
        b"GET / HTTP/1.1\r\n\r\n",
        b"ell job\n\xff\xff\xff\xff",
        b"ell job\n\x02\0\0\0{}",
    ] {
        TcpStream::connect(&hosts[0])
            .unwrap()
            .write_all(words)
            .unwrap();
    }
    let second = member(&scratch, 1, &format!("b.csv {PLAIN} --size 10s"));
    assert_eq!(rows(&first.wait().ok()), ["0 10 2"]);
    second.wait().ok();
}

#[test]
fn an_address_in_use_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let scratch = Scratch::new();
    scratch.write("hosts", &address);
    member(&scratch, 0, &format!("{PLAIN} --size 1s"))
        .wait()
        .fails(1, &["cannot listen on", &address]);
}

#[test]
fn an_idle_process_that_has_not_even_a_header_holds_nothing_up() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    let flags = format!("- {PLAIN} --size 10s --watermark-delay 0s");
    let mut first = member(&scratch, 0, &flags);
    let _silent = member(&scratch, 1, &format!("{flags} --idle-timeout 100ms"));
    first.send("t,v\n1,a\n11,b\n");
    assert_eq!(first.next_row().unwrap(), "0 10 1");
}

#[test]
fn ctrl_c_in_one_process_checkpoints_them_all() {
    let scratch = Scratch::new();
    let members = running_cluster(&scratch, "--checkpoint state");
    members[2].signal("INT");
    for member in members {
        member.wait().ok();
    }

    let flags = format!("- {PLAIN} --size 10s --watermark-delay 0s --checkpoint state --workers 2");
    let mut members = [0, 1, 2].map(|process| member(&scratch, process, &flags));
    for member in &mut members {
        member.send("t,v\n12,new\n");
        member.close_input();
    }
    let [first, ..] = members.map(|member| member.wait().ok());
    assert_eq!(rows(&first), ["10 20 4"]);
}

/// A Parquet file with one row, at time 1.
fn write_parquet(scratch: &Scratch, name: &str, columns: &[(&str, ArrayRef)]) {
    let time = ("t", Arc::new(Int64Array::from(vec![1])) as ArrayRef);
    let batch = RecordBatch::try_from_iter(columns.iter().cloned().chain([time])).unwrap();
    let mut file = RowFile::create(scratch.path(name), &batch.schema()).unwrap();
    file.write(&batch).and_then(|()| file.finish()).unwrap();
}

fn run_pair(scratch: &Scratch, inputs: [&str; 2], flags: &str) -> [Run; 2] {
    write_hosts(scratch, 2);
    let flags = |process: usize| format!("{} {PLAIN} --size 10s {flags}", inputs[process]);
    [0, 1]
        .map(|process| member(scratch, process, &flags(process)))
        .map(Process::wait)
}

#[test]
fn values_that_are_numbers_here_and_text_there_need_a_type() {
    let scratch = Scratch::new();
    write_parquet(
        &scratch,
        "number.parquet",
        &[("v", Arc::new(Int64Array::from(vec![7])))],
    );
    write_parquet(
        &scratch,
        "text.parquet",
        &[("v", Arc::new(StringArray::from(vec!["7"])))],
    );
    scratch
        .write("number.csv", "t,v\n1,7\n")
        .write("text.jsonl", "{\"t\":1,\"v\":\"7\"}\n");
    for inputs @ [first, second] in [
        ["number.parquet", "text.parquet"],
        ["number.csv", "text.parquet"],
        ["text.jsonl", "number.csv"],
    ] {
        let files = [
            format!("{first} of process 0"),
            format!("{second} of process 1"),
        ];
        for run in run_pair(&scratch, inputs, "") {
            run.fails(1, &[&files[0], &files[1], "--value-type"]);
        }
        let [results, _] = run_pair(&scratch, inputs, "--value-type text").map(Run::ok);
        assert_eq!(rows(&results), ["0 10 1"]);
    }
    let [results, _] = run_pair(&scratch, ["number.csv", "number.parquet"], "").map(Run::ok);
    assert_eq!(rows(&results), ["0 10 1"]);
}

#[test]
fn a_key_that_is_a_date_here_and_text_there_is_one_key() {
    let scratch = Scratch::new();
    let columns: [(_, ArrayRef); 2] = [
        ("v", Arc::new(StringArray::from(vec!["a"]))),
        ("k", Arc::new(Date32Array::from(vec![1]))),
    ];
    write_parquet(&scratch, "a.parquet", &columns);
    let text = "t,k,v\n2,1970-01-02,b\n";
    scratch.write("b.csv", text);
    let [results, _] = run_pair(&scratch, ["a.parquet", "b.csv"], "--by k").map(Run::ok);
    assert_eq!(rows(&results), ["0 10 1970-01-02 2"]);

    write_hosts(&scratch, 2);
    let flags = format!("{PLAIN} --size 10s --by k");
    let first = member(&scratch, 0, &format!("a.parquet {flags}"));
    let mut live = member(&scratch, 1, &format!("- {flags}"));
    live.send(text);
    live.close_input();
    assert_eq!(rows(&first.wait().ok()), ["0 10 1970-01-02 2"]);
}
