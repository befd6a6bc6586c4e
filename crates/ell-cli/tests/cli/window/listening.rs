//! `--listen` and `--log-format`.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::{Value, json};

use super::process::{Process, wait_for};
use crate::support::Scratch;

const JOB: &str = "window - --time t --time-format epoch-s --watermark-delay 0s --format csv --listen 127.0.0.1:0";

/// A job that listens.
pub(super) struct Served {
    pub(super) process: Process,
    address: String,
}

impl Served {
    pub(super) fn start(command: &mut Command) -> Self {
        let mut process = Process::spawn(command);
        let note = process.next_note();
        let address = note.split('/').nth(2).expect(&note).to_owned();
        Self { process, address }
    }

    fn exchange(&self, request: &str) -> (u16, String) {
        let (mut stream, mut reply) = (TcpStream::connect(&self.address).unwrap(), Vec::new());
        // A request that is refused early may be cut off.
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8(reply).unwrap();
        let body = reply.split_once("\r\n\r\n").unwrap().1;
        (reply[9..12].parse().unwrap(), body.to_owned())
    }

    pub(super) fn get(&self, path: &str) -> (u16, String) {
        self.exchange(&format!("GET {path} HTTP/1.1\r\nHost: ell\r\n\r\n"))
    }

    pub(super) fn metric(&self, series: &str) -> Option<f64> {
        let (_, text) = self.get("/metrics");
        (text.lines()).find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    pub(super) fn wait_for(&self, series: &str, value: f64) {
        wait_for(|| self.metric(series).filter(|&it| it == value));
    }

    fn counts(&self, query: &str) -> Vec<Value> {
        let reply: Value = serde_json::from_str(&self.get(&format!("/counts{query}")).1).unwrap();
        reply["results"].as_array().unwrap().clone()
    }
}

#[test]
fn the_latest_results_are_served_with_their_keys_as_text() {
    const KEY: &str = "</text><script>\"\\\n&";
    let scratch = Scratch::new();
    let flags = "--count n=v --count m=t --by size --rollup --size 10s,20s --slide 10s --top 1";
    let mut job = Served::start(&mut scratch.command(&format!("{JOB} {flags}")));
    assert!(job.counts("").is_empty() && job.get("/").1.contains("No results yet"));
    let keys = [
        json!("gone"),
        json!(KEY),
        json!(KEY),
        json!(""),
        json!(null),
        json!("open"),
    ];
    for (key, time) in keys.iter().zip([1, 11, 12, 13, 14, 20]) {
        job.process
            .send(&format!("{}\n", json!({"t": time, "size": key, "v": 7})));
    }
    job.wait_for("ell_results_total", 13.0);
    for (labels, value) in [
        (r#"count="m",size="20s",grouping="1""#, 5.0),
        (r#"count="n",size="10s",grouping="1""#, 1.0),
        (
            r#"count="m",size="10s",key_size="</text><script>\"\\\n&",grouping="0""#,
            2.0,
        ),
        (r#"count="m",size="10s",key_size="",grouping="0""#, 1.0),
        (r#"count="m",size="10s",null="key_size",grouping="0""#, 1.0),
    ] {
        assert_eq!(
            job.metric(&format!("ell_distinct{{{labels}}}")),
            Some(value),
            "{labels}"
        );
    }
    assert_eq!(
        (job.counts("").len(), job.counts("?size=10s").len()),
        (9, 4)
    );
    assert_eq!(job.counts("?key=gone").len(), 1);
    let found = job.counts(
        "?size=20s&key=%3C/text><script>%22%5C%0A%26"
            .replace('<', "%3C")
            .replace('>', "%3E")
            .as_str(),
    );
    let (start, end) = ("1970-01-01T00:00:00Z", "1970-01-01T00:00:20Z");
    assert_eq!(
        found,
        [
            json!({"window_start": start, "window_end": end, "size": KEY, "grouping": 0, "n": 1, "m": 2})
        ]
    );
    let (status, page) = job.get("/?count=m");
    assert_eq!((status, page.matches("<svg").count()), (200, 2));
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    for path in [
        "/counts?size=7s",
        "/counts?key=a&key=b",
        "/?count=x",
        "/counts?country=NZ",
    ] {
        assert_eq!(job.get(path).0, 400, "{path}");
    }
}

#[test]
fn metrics_have_only_the_largest_keys() {
    let scratch = Scratch::new();
    let flags =
        "--value v --by k --size 10s --top 1 --checkpoint state --skip-bad-rows --workers 2";
    let mut job = Served::start(&mut scratch.command(&format!("{JOB} {flags}")));
    let rows = (0..150).flat_map(|key| (0..=key).map(move |value| format!("1,{key},{value}\n")));
    job.process.send(&format!(
        "t,k,v\n{}x,0,0\n10,0,0\n10,1,0\n2,0,0\n",
        String::from_iter(rows)
    ));
    job.wait_for("ell_results_total", 150.0);
    job.wait_for("ell_rows_late_total", 1.0);
    job.wait_for("ell_keys", 2.0);
    assert_eq!(
        job.get("/metrics").1.matches("\nell_distinct{").count(),
        100
    );
    assert_eq!(
        job.metric(r#"ell_distinct{count="estimate",size="10s",k="50"}"#),
        Some(51.0)
    );
    assert_eq!(job.metric("ell_rows_bad_total"), Some(1.0));
    assert_eq!(job.metric("ell_watermark_timestamp_seconds"), Some(10.0));
    assert!(
        job.metric("ell_state_bytes") > Some(0.0)
            && job.metric("ell_checkpoint_age_seconds").is_some()
    );
}

#[test]
fn a_step_keeps_the_keys_that_it_does_not_change() {
    let scratch = Scratch::new();
    let mut job = Served::start(
        &mut scratch.command(&format!("{JOB} --value v --by k --size 30s --step 10s")),
    );
    job.process.send("t,k,v\n1,x,a\n11,y,a\n21,y,b\n");
    job.wait_for("ell_results_total", 2.0);
    assert_eq!(job.counts("").len(), 2);
    job.process.send("31,z,a\n41,z,a\n");
    job.wait_for("ell_results_total", 5.0);
    assert_eq!(job.counts("").len(), 1);
}

#[test]
fn a_token_guards_all_but_the_health_check() {
    let (scratch, line) = (Scratch::new(), format!("{JOB} --value v --size 10s"));
    let job = Served::start(scratch.command(&line).env("ELL_LISTEN_TOKEN", "a:b"));
    let status = |path, credentials| {
        job.exchange(&format!(
            "GET {path} HTTP/1.1\r\nAuthorization: {credentials}\r\n\r\n"
        ))
        .0
    };
    for path in ["/", "/metrics", "/counts"] {
        assert_eq!(job.get(path).0, 401);
        assert_eq!(
            ["Bearer a:b", "Basic dTphOmI="].map(|it| status(path, it)),
            [200; 2]
        );
        assert_eq!(
            ["Bearer a:", "Bearer", "Basic YTpi", "a:b"].map(|it| status(path, it)),
            [401; 4]
        );
    }
    assert_eq!(job.get("/healthz"), (200, "ok\n".to_owned()));
    let mut empty = scratch.command(&line);
    crate::support::Run::of(empty.env("ELL_LISTEN_TOKEN", ""), &b""[..]).fails(2, &["is empty"]);
    scratch
        .ell(&line.replace("127.0.0.1:0", &job.address))
        .fails(1, &["cannot listen on", "in use"]);
    scratch
        .ell(&line.replace("127.0.0.1:0", "9464"))
        .fails(2, &["HOST:PORT"]);
}

#[test]
fn idle_and_huge_requests_hold_up_nothing() {
    let scratch = Scratch::new();
    let mut job = Served::start(&mut scratch.command(&format!("{JOB} --value v --size 10s")));
    let _idle = Vec::from_iter((0..100).map(|_| TcpStream::connect(&job.address).unwrap()));
    assert_eq!(
        job.exchange(&format!("GET / HTTP/1.1\r\nX: {}", "x".repeat(20_000)))
            .0,
        431
    );
    assert_eq!(
        job.exchange("POST /counts HTTP/1.1\r\nContent-Length: 9999999999\r\n\r\n")
            .0,
        405
    );
    assert_eq!((job.get("/healthz").0, job.get("/../x").0), (200, 404));
    job.process.send("t,v\n1,a\n10,a\n");
    assert_eq!(job.process.next_row().unwrap(), "0 10 1");
}

#[test]
fn the_health_check_fails_while_the_output_is_not_read() {
    let scratch = Scratch::new();
    let mut job = Served::start(&mut scratch.command(&format!(
        "{JOB} --value v --size 1s --empty --health-timeout 1s"
    )));
    job.process.send("t,v\n0,a\n20000,a\n");
    let body = wait_for(|| Some(job.get("/healthz")).filter(|it| it.0 == 503)).1;
    assert!(
        body.contains("no progress") || body.contains("not got going"),
        "{body}"
    );
    while job.process.next_row().unwrap() != "19999 20000 0" {}
    job.wait_for("ell_healthy", 1.0);
}

#[test]
fn each_message_is_one_object_of_json() {
    let (scratch, line) = (
        Scratch::new(),
        "window --log-format json --time t --value v --size 1d --input-format csv",
    );
    let levels = |run: crate::support::Run| {
        let objects = run
            .stderr
            .lines()
            .map(|it| serde_json::from_str::<Value>(it).unwrap());
        let objects =
            objects.inspect(|it| assert!(it["time"].is_string() && it["message"].is_string()));
        Vec::from_iter(objects.map(|it| it["level"].as_str().unwrap().to_owned()))
    };
    let input = "t,v\n2024-05-01,a\n\"x\n\",b\n";
    assert_eq!(levels(scratch.pipe(input, line)), ["info", "error"]);
    let run = scratch.pipe(input, &format!("{line} --skip-bad-rows"));
    assert_eq!(levels(run), ["info", "warning", "warning", "info"]);
}
