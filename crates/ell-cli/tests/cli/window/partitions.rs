//! A topic's partitions: their watermarks, their offsets, and their broker's faults.

use std::fs;

use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use super::broker::Broker;
use super::events::{Expected, JOB};
use super::listening::Served;
use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, late_rows, parts, rows, sorted, stored_rows};
use crate::support::Scratch;

const CSV: &str = "--csv-header t,k,v,id";

/// Disordered rows for each partition, and what they must give if each judges its own.
fn model(scratch: &Scratch, partitions: u64, files: i64) -> (Vec<Vec<String>>, Expected) {
    let mut expected = Expected::default();
    let of_partition = |partition| {
        let folder = format!("model-{partition}");
        expected.add_input(scratch, &folder, partition, files);
        late_rows(&scratch.path(&folder))
    };
    ((0..partitions).map(of_partition).collect(), expected)
}

fn live(broker: &Broker, flags: &str) -> String {
    format!(
        "window {} {PLAIN} --size 10s --watermark-delay 0s {flags}",
        broker.url
    )
}

#[test]
fn each_partition_judges_its_own_rows_in_any_number_of_processes() {
    let (scratch, broker) = (Scratch::new(), Broker::new(3));
    let (partitions, expected) = model(&scratch, 3, 30);
    (0..)
        .zip(&partitions)
        .for_each(|(number, lines)| broker.send_all(number, lines));
    for processes in [1, 2, 4] {
        write_hosts(&scratch, processes);
        let job = format!(
            "window {} --until-end {CSV} {JOB} --workers 2 --late late.csv --hosts hosts",
            broker.url
        );
        let all = Vec::from_iter(
            (0..processes).map(|it| Process::start(&scratch, &format!("{job} --process {it}"))),
        );
        let runs = Vec::from_iter(all.into_iter().map(Process::wait));
        assert_eq!(rows(&runs[0].stdout), expected.results());
        runs.into_iter()
            .for_each(|run| run.ends(0, &[&expected.summary()]));
        assert_eq!(
            sorted(late_rows(&scratch.path("late.csv"))),
            sorted(expected.late.clone())
        );
    }
}

#[test]
fn each_result_is_in_one_part_after_any_number_of_kills() {
    let (scratch, broker) = (Scratch::new(), Broker::new(3));
    let (partitions, expected) = model(&scratch, 3, 24);
    let job = format!(
        "window {} {CSV} {JOB} --checkpoint state --checkpoint-every 5ms --early 7ms --sketches out --late late --kafka-option group.id=g",
        broker.url
    );
    for round in 0..6 {
        let mut process = Process::start(&scratch, &format!("{job} --workers {}", 1 + round % 3));
        for (number, lines) in (0..).zip(&partitions) {
            broker.send_all(number, lines.chunks(160).nth(round).unwrap());
        }
        (0..1 + round * 20).for_each(|_| _ = process.next_row().unwrap());
        process.kill();
    }
    scratch
        .ell(&format!("{job} --until-end"))
        .ends(0, &[&expected.summary()]);
    assert_eq!(stored_rows(&scratch.path("out")), expected.results());
    assert_eq!(
        sorted(late_rows(&scratch.path("late"))),
        sorted(expected.late.clone())
    );
    assert_eq!(broker.committed("g"), [960; 3]);
}

#[test]
fn runs_that_pause_at_the_end_leave_no_partition_behind() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    let job = live(&broker, "--until-end --checkpoint state");
    broker.send(0, &[(1, "a"), (12, "a")]);
    broker.send(1, &[(2, "b"), (50, "b")]);
    assert_eq!(
        rows(&scratch.ell(&format!("{job} --pause-at-end")).ok()),
        ["0 10 2"]
    );
    broker.send(0, &[(13, "c"), (60, "a")]);
    assert_eq!(
        rows(&scratch.ell(&format!("{job} --pause-at-end")).ok()),
        ["10 20 2"]
    );
    broker.send(1, &[(51, "d")]);
    assert_eq!(rows(&scratch.ell(&job).ok()), ["50 60 2", "60 70 1"]);
}

#[test]
fn a_silent_partition_holds_the_windows_until_it_is_idle() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    broker.send(0, &[(1, "a"), (15, "a")]);
    let mut held = Process::start(&scratch, &live(&broker, ""));
    let warning = held.next_note();
    assert!(
        warning.contains("partition 1 is silent") && warning.contains("--idle-timeout"),
        "{warning}"
    );
    broker.send(1, &[(2, "b"), (11, "b")]);
    assert_eq!(held.next_row().unwrap(), "0 10 2");

    let mut freed = Process::start(&scratch, &live(&broker, "--idle-timeout 100ms"));
    assert_eq!(
        [freed.next_row(), freed.next_row()].map(Option::unwrap),
        ["0 10 2", "10 20 2"]
    );
}

#[test]
fn an_idle_partition_goes_on_at_the_jobs_watermark_and_not_the_clocks() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    write_hosts(&scratch, 3);
    let job = live(
        &broker,
        "--idle-timeout 3s --hosts hosts --listen 127.0.0.1:0 --process",
    );
    broker.send(0, &[(1, "a")]);
    let _others = [1, 2].map(|it| Process::start(&scratch, &format!("{job} {it}")));
    let mut leader = Served::start(&mut scratch.command(&format!("{job} 0")));
    let keep_busy_until = |leader: &Served, time, name: &str, wanted: f64| {
        wait_for(|| {
            broker.send(0, &[(time, "a")]);
            (leader.metric(name) == Some(wanted)).then_some(())
        })
    };
    keep_busy_until(&leader, 15, "ell_watermark_timestamp_seconds", 15.0);
    broker.send(1, &[(9, "late"), (11, "b"), (21, "b")]);
    keep_busy_until(&leader, 25, "ell_watermark_timestamp_seconds", 21.0);
    assert_eq!(
        [(); 2].map(|()| leader.process.next_row().unwrap()),
        ["0 10 1", "10 20 2"]
    );
    assert_eq!(leader.metric("ell_rows_late_total"), Some(1.0));
}

#[test]
fn a_partition_is_not_idle_while_its_messages_cannot_be_fetched() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    broker.send(0, &[(1, "a")]);
    let mut job = Served::start(&mut scratch.command(&live(
        &broker,
        "--idle-timeout 3s --listen 127.0.0.1:0 --health-timeout 4s",
    )));
    job.wait_for("ell_rows_read_total", 1.0);
    let faults = [RDKafkaRespErr::RD_KAFKA_RESP_ERR_NOT_LEADER_FOR_PARTITION; 10_000];
    broker.cluster.request_errors(RDKafkaApiKey::Fetch, &faults);
    broker.send(0, &[(2, "b")]);
    job.wait_for("ell_kafka_lag_messages{partition=\"0\"}", 1.0);
    job.wait_for("ell_healthy", 0.0);
    broker.cluster.clear_request_errors(RDKafkaApiKey::Fetch);
    assert_eq!(job.process.next_row().unwrap(), "0 10 2");
    job.wait_for("ell_healthy", 1.0);
}

#[test]
fn a_broker_that_is_away_is_waited_for_and_closes_no_window() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    broker.send(0, &[(1, "a")]);
    broker.cluster.broker_down(1).unwrap();
    let mut job = Served::start(&mut scratch.command(&live(
        &broker,
        "--idle-timeout 4s --listen 127.0.0.1:0 --health-timeout 1s",
    )));
    for (time, value) in [(2, "b"), (3, "c")] {
        let warning = job.process.next_note();
        assert!(
            warning.contains("waiting") && warning.contains("127.0.0.1"),
            "{warning}"
        );
        let (status, body) = job.get("/healthz");
        assert!(status == 503 && body.contains("out of reach"), "{body}");
        broker.cluster.broker_up(1).unwrap();
        assert!(job.process.next_note().contains("read again"));
        broker.send(0, &[(time, value)]);
        job.wait_for("ell_rows_read_total", time as f64);
        if time == 2 {
            broker.cluster.broker_down(1).unwrap();
        }
    }
    assert_eq!(job.process.next_row().unwrap(), "0 10 3");
}

#[test]
fn a_partition_that_is_far_ahead_waits() {
    let (scratch, broker) = (Scratch::new(), Broker::compressing("zstd", 100));
    broker.send_all(
        0,
        (0..100_000).map(|time| format!(r#"{{"t":{time},"v":1}}"#)),
    );
    let mut job = Served::start(
        &mut scratch.command(&live(&broker, "--listen 127.0.0.1:0 --health-timeout 1s")),
    );
    while !job.process.next_note().contains("is silent") {}
    assert!(
        job.metric("ell_kafka_lag_messages{partition=\"0\"}")
            .unwrap()
            > 0.0
    );
    (1..100).for_each(|partition| broker.send(partition, &[(100_000, "a")]));
    while job.process.next_row().unwrap() != "99980 99990 1" {}
    job.wait_for("ell_rows_read_total", 100_099.0);
}

#[test]
fn a_new_job_starts_where_it_is_told_and_a_new_partition_at_the_watermark() {
    let (scratch, before, after) = (Scratch::new(), Broker::new(1), Broker::new(2));
    [&before, &after]
        .iter()
        .for_each(|broker| broker.send(0, &[(1, "skipped")]));
    let flags = "--from latest --until-end --checkpoint state";
    scratch
        .ell(&live(&before, &format!("{flags} --pause-at-end")))
        .ends(0, &["0 rows read"]);
    [&before, &after]
        .iter()
        .for_each(|broker| broker.send(0, &[(2, "a"), (12, "a")]));
    let run = scratch.ell(&live(&before, &format!("{flags} --pause-at-end")));
    assert_eq!(rows(&run.ok()), ["0 10 1"]);
    after.send(1, &[(3, "late"), (11, "b")]);
    let run = scratch.ell(&live(&after, flags));
    assert_eq!(rows(&run.stdout), ["10 20 2"]);
    run.ends(0, &["4 rows read, 1 late"]);
}

#[test]
fn deleted_messages_and_a_new_topic_stop_the_job_until_it_is_told_to_go_on() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    let flags = "--until-end --checkpoint state --pause-at-end";
    broker.send(0, &[(1, "a"), (2, "b")]);
    scratch.ell(&live(&broker, flags)).ok();
    let saved = || {
        Vec::from_iter(
            parts(&scratch.path("state"))
                .iter()
                .map(|it| fs::read(it).unwrap()),
        )
    };
    let before = saved();

    let (shorter, longer) = (Broker::new(1), Broker::new(1));
    shorter.send(0, &[(3, "c")]);
    longer.send(0, &[(3, "c"), (4, "d"), (15, "e")]);
    scratch
        .ell(&live(&shorter, flags))
        .fails(1, &["made anew", "1 short", "--skip-missing"]);
    scratch
        .ell(&live(&longer, flags))
        .fails(1, &["another message at offset 1", "the 3 that"]);
    // The mock keeps 5 MiB of each partition.
    let padded = format!(r#"{{"t":5,"v":"f","pad":"{}"}}"#, "x".repeat(900_000));
    (0..8).for_each(|_| broker.send_all(0, [&padded]));
    scratch
        .ell(&live(&broker, flags))
        .fails(1, &["3 messages were deleted", "2 to 4 of partition 0"]);
    assert_eq!(saved(), before);

    let flags = format!("{flags} --skip-missing");
    scratch
        .ell(&live(&broker, &flags))
        .ends(0, &["warning", "deleted", "7 rows read"]);
    let run = scratch.ell(&live(&longer, &flags));
    assert_eq!(run.warned_rows(&["made anew"]).len(), 1);
    let run = scratch.ell(&live(&longer, "--until-end --checkpoint state"));
    run.ends(0, &["10 rows read, 0 late"]);
}

#[test]
fn a_row_from_the_future_in_one_partition_can_be_undone() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    let flags = "--until-end --checkpoint state";
    let paused = live(&broker, &format!("{flags} --pause-at-end"));
    (0..2).for_each(|partition| broker.send(partition, &[(1, "a"); 10]));
    scratch.ell(&paused).ok();
    broker.send(0, &[(900_000, "wrong")]);
    broker.send(0, &[(2, "b"); 12]);
    broker.send(1, &[(15, "a")]);
    let run = scratch.ell(&paused);
    assert_eq!(rows(&run.stdout), ["0 10 1"]);
    run.ends(0, &["the time jumped", "12 late"]);
    let run = scratch.ell(&live(
        &broker,
        &format!("{flags} --undo-jump --max-skew 1h"),
    ));
    assert_eq!(rows(&run.ok()), ["0 10 2", "10 20 1", "900000 900010 1"]);
}

#[test]
fn a_stop_does_not_wait_for_a_commit_that_cannot_be_made() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    broker.send(0, &[(1, "a"), (10, "a")]);
    let mut job = Process::start(
        &scratch,
        &live(&broker, "--checkpoint state --kafka-option group.id=g"),
    );
    job.next_row().unwrap();
    broker.cluster.broker_down(1).unwrap();
    assert!(job.next_note().contains("waiting"));
    job.signal("TERM");
    job.wait()
        .ends(0, &["lag monitors", "Stopped at a checkpoint"]);
}

#[test]
fn a_job_that_starts_at_the_latest_remembers_where_at_once() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    broker.send(0, &[(1, "skipped")]);
    let line = live(
        &broker,
        "--from latest --checkpoint state --checkpoint-every 1h",
    );
    let job = Process::start(&scratch, &line);
    wait_for(|| scratch.path("state/checkpoint").exists().then_some(()));
    job.kill();
    broker.send(0, &[(2, "a")]);
    assert_eq!(
        rows(&scratch.ell(&format!("{line} --until-end")).ok()),
        ["0 10 1"]
    );
    scratch
        .ell(&line)
        .fails(1, &["cannot go on past its end", "--pause-at-end"]);
}

#[test]
fn runs_that_pause_name_a_silent_partition_and_can_free_it() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    let job = live(&broker, "--until-end --pause-at-end --checkpoint state");
    broker.send(0, &[(1, "a"), (15, "a")]);
    assert!(
        scratch
            .ell(&job)
            .warned_rows(&["partition 1 is silent"])
            .is_empty()
    );
    assert!(
        scratch
            .ell(&format!("{job} --idle-timeout 1h"))
            .quiet_rows()
            .is_empty()
    );
    broker.send(0, &[(16, "b")]);
    let freed = || rows(&scratch.ell(&format!("{job} --idle-timeout 1ms")).ok());
    assert_eq!([freed(), freed()], [["0 10 1"], ["10 20 2"]]);
}

#[test]
fn a_silent_partition_of_another_process_is_named() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    broker.send(0, &[(1, "a"), (600, "a")]);
    broker.send(1, &[(1, "a")]);
    write_hosts(&scratch, 2);
    let job = live(&broker, "--hosts hosts --process");
    let [mut leader, _other] = [0, 1].map(|it| Process::start(&scratch, &format!("{job} {it}")));
    assert!(leader.next_note().contains("partition 1 is silent"));
}

/// A run with `--pause-at-end` stored it, before the last two messages came.
#[test]
fn a_released_checkpoint_of_a_topic_still_resumes() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    broker.send(0, &[(1, "a"), (11, "b")]);
    broker.send(1, &[(2, "c"), (12, "d")]);
    broker.send(0, &[(13, "e"), (3, "late")]);
    crate::golden::copy("v2/topic", &scratch, "state");
    let run = scratch.ell(&live(&broker, "--until-end --checkpoint state"));
    assert!(run.stderr.contains("6 rows read, 1 late"), "{}", run.stderr);
    assert_eq!(rows(&run.ok()), ["10 20 3"]);
}
