//! What a topic's messages are read as, and how a topic is named.

use rdkafka::producer::BaseRecord;

use super::broker::{Broker, TOPIC};
use super::{PLAIN, late_rows, rows};
use crate::support::{ELL, Run, Scratch};

#[test]
fn messages_give_the_bytes_of_a_file_in_every_codec() {
    let lines = Vec::from_iter(
        (0..9_000).map(|it| format!(r#"{{"k":{},"user":{{"id":"u{}"}}}}"#, it % 3, it / 2)),
    );
    let scratch = Scratch::new();
    let flags = "--value user.id --by k --format csv --if-exists replace --sketches";
    let expected = scratch
        .pipe(lines.join("\n"), &format!("count {flags} file.parquet"))
        .ok();
    for codec in ["none", "gzip", "snappy", "lz4", "zstd"] {
        let broker = Broker::compressing(codec, 4);
        (0..)
            .zip(lines.chunks(3_000))
            .for_each(|(partition, lines)| broker.send_all(partition, lines));
        assert_eq!(
            scratch
                .ell(&format!("count {} {flags} topic.parquet", broker.url))
                .ok(),
            expected
        );
        let stored = |name| super::stored_sketches(&scratch.path(name));
        assert_eq!(stored("topic.parquet"), stored("file.parquet"));
    }
}

#[test]
fn envelopes_are_columns_and_tombstones_are_skipped() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    let record = |partition, millis| BaseRecord::to(TOPIC).partition(partition).timestamp(millis);
    broker.queue(
        record(0, 1_000)
            .key(&b"ann"[..])
            .payload(&b"{\n  \"v\": 1\n}\n"[..]),
    );
    broker.queue(record(0, 2_000).key(&b"bob"[..]));
    broker.queue(
        record(0, 3_000)
            .key(&b"\xff"[..])
            .payload(&b"\0\0\0\0\xc8{\"v\":2}"[..]),
    );
    broker.queue(record(0, 25_000).key(&b"\xfe"[..]).payload(&b"{}"[..]));
    broker.queue(record(0, 4_000).key(&b"7"[..]).payload(&b"{\"v\":\n3}"[..]));
    broker.queue(record(1, 5_000).payload(&b"{\"v\":4}"[..]));
    broker.flush();
    let counts = "--time kafka_timestamp --count keys=kafka_key --count v=v --by kafka_partition --size 10s --format csv";
    for late in ["late.jsonl", "late.csv"] {
        let run = scratch.ell(&format!(
            "window {} --until-end --watermark-delay 0s {counts} --late {late}",
            broker.url
        ));
        assert_eq!(rows(&run.ok()), ["0 10 0 2 2", "0 10 1 0 1", "20 30 0 1 0"]);
        assert_eq!(
            rows(&scratch.ell(&format!("window {late} {counts}")).ok()),
            ["0 10 0 1 1"]
        );
    }
    assert_eq!(
        late_rows(&scratch.path("late.csv")),
        ["3,7,0,1970-01-01T00:00:04Z"]
    );
}

#[test]
fn a_broken_message_of_csv_spoils_no_other() {
    let (scratch, broker) = (Scratch::new(), Broker::new(2));
    broker.send_all(
        1,
        [
            "1;a",
            "2;\"open",
            "\u{feff}3;b\"",
            "4;\"two\nlines\"",
            "t;v\n5;c\n6;d\n",
            "7",
        ],
    );
    let job = format!("window {} --until-end {PLAIN} --size 10s", broker.url);
    let csv = format!("{job} --csv-header t;v");
    scratch.ell(&csv).fails(
        1,
        &["clicks, partition 1, offset 1", "quote", "--skip-bad-rows"],
    );
    let run = scratch.ell(&format!("{csv} --skip-bad-rows"));
    assert!(
        run.stderr.contains("2 skipped as broken") && run.stderr.contains("offset 5"),
        "{run:?}"
    );
    assert_eq!(rows(&run.ok()), ["0 10 5"]);
    scratch
        .ell(&job)
        .fails(1, &["partition 1, offset 0", "not a JSON object"]);
    scratch
        .ell(&format!("{job} --input-format csv"))
        .fails(1, &["--csv-header"]);
    scratch
        .ell(&format!("{job} --csv-header t;w"))
        .fails(1, &["no column \"v\""]);
}

#[test]
fn binary_messages_are_named() {
    for (payload, name) in [
        (
            &b"\0\0\0\0\x01\x06ann"[..],
            "Avro or Protobuf, in a schema registry's frame",
        ),
        (b"Obj\x01\x04", "is Avro"),
        (b"\x0a\x03ann\x10\x07", "perhaps Avro or Protobuf"),
    ] {
        let broker = Broker::new(1);
        broker.send_all(0, [&br#"{"v":1}"#[..], payload]);
        for format in ["--value v", ""] {
            let run = Scratch::new().ell(&format!("count {} {format}", broker.url));
            run.fails(1, &["partition 0, offset 1", name]);
        }
    }
}

#[test]
fn a_misspelled_field_is_refused_or_if_it_may_yet_come_warned_of() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    let count = format!("count {} --value w --format csv", broker.url);
    assert_eq!(scratch.ell(&count).quiet_rows(), ["0,0,0"]);
    broker.send(0, &[(1, "a")]);
    scratch
        .ell(&count)
        .fails(1, &["no column \"w\"; its columns are: t, v"]);
    broker.send_all(0, [r#"{"w":1}"#]);
    broker.send(0, &[(1, "a"); 3_000]);
    assert_eq!(
        scratch
            .ell(&count)
            .warned_rows(&["latest messages have no field \"w\""]),
        ["1,1,1"]
    );
}

#[test]
fn a_mistake_in_the_settings_is_named_and_shows_no_secret() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    scratch.write("bad", "# ours\nsasl.password=hunter2\nhunter2\n");
    scratch.write(
        "java",
        "\u{feff}sasl.jaas.config = Module password=\"hunter2\";\r\n",
    );
    let url = &broker.url;
    for (flags, code, cause) in [
        (format!("{url} --kafka-option hunter2"), 2, "KEY=VALUE"),
        (
            format!("{url} --kafka-option sasl.pasword=hunter2"),
            1,
            "sasl.pasword",
        ),
        (format!("{url} --kafka-config bad"), 1, "bad, line 3"),
        (format!("{url} --kafka-config java"), 1, "JAAS"),
        (
            format!(
                "{url} --kafka-option security.protocol=ssl --kafka-option ssl.key.pem=hunter2"
            ),
            1,
            "ssl.key.pem",
        ),
        (format!("{url}?sasl.password=hunter2"), 2, "--kafka-config"),
        (url.replace("//", "//ann:hunter2@"), 2, "--kafka-config"),
        (url.replace("/clicks", ""), 2, "kafka://HOST:PORT/TOPIC"),
        (url.replace("clicks", "clacks"), 1, "no such topic"),
        (format!("{url} a.json"), 2, "the only input"),
        (format!("{url} --from yesterday"), 2, "earliest, latest"),
        ("a.json --from latest".to_owned(), 2, "kafka://"),
    ] {
        let run = scratch.ell(&format!("count --value v {flags}"));
        assert!(!run.stderr.contains("hunter2"), "{run:?}");
        run.fails(code, &[cause]);
    }
    let run = scratch.ell(&format!(
        "count {url} --value v --format csv --kafka-option isolation.level=read_uncommitted"
    ));
    assert_eq!(run.warned_rows(&["left at read_committed"]), ["0,0,0"]);
}

#[test]
fn the_commands_of_the_manual_count_a_topic() {
    let broker = Broker::new(2);
    let click = r#"{"at":"2024-05-01T09:00:00Z","user_id":1,"device_id":2,"event":"purchase","country":"NZ"}"#;
    broker.send_all(1, [click]);
    let pages = [
        include_str!("../../../../../README.md"),
        include_str!("../../../../../docs/kafka.md"),
        include_str!("../../../../../docs/dashboard.md"),
    ];
    let text = pages.concat().replace("\\\n", "");
    let commands = text
        .lines()
        .filter_map(|line| line.split_once("ell window kafka://127.0.0.1:9092/clicks"));
    let runs = commands.map(|(_, flags)| {
        let flags = flags
            .replace(":9464", ":0")
            .replace("%d/kafka", "/dev/null");
        let (scratch, mut shell) = (Scratch::new(), std::process::Command::new("sh"));
        shell.args([
            "-c",
            &format!("'{ELL}' window {} --until-end {flags}", broker.url),
        ]);
        let run = Run::of(&mut scratch.prepare(shell, ""), &b""[..]);
        assert!(
            !run.stderr.contains("warning") && run.ok().contains("NZ"),
            "{flags}"
        );
    });
    assert_eq!(runs.count(), 4);
}

#[test]
fn the_markers_of_transactions_are_passed_over_and_checksums_are_verified() {
    let (scratch, broker) = (Scratch::new(), Broker::new(1));
    let job = format!(
        "window {} {PLAIN} --csv-header t,v --size 10s --until-end --checkpoint state --kafka-option group.id=g",
        broker.url
    );
    broker.transact(&["1,a", "1,b"]);
    broker.transact(&["1,c"]);
    // The mock gives its markers no checksum.
    scratch
        .ell(&job)
        .fails(1, &["partition 0", "offset 2", "CRC"]);
    let run = scratch.ell(&format!("{job} --kafka-option check.crcs=false"));
    assert_eq!(rows(&run.ok()), ["0 10 3"]);
    assert_eq!(broker.committed("g"), [5]);
}
