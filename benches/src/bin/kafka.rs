//! `ell window` on a topic: its rate, and one job for a dashboard against the 18 that it replaces.
//!
//! It runs the `ell` beside this binary, or the one that `BENCH_ELL` names. The broker is librdkafka's
//! mock, on a thread of this process.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ell_bench::command::{ell, generate, output, scramble, usage};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, race, selected};
use rdkafka::ClientConfig;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{Offset, TopicPartitionList};

const TOPIC: &str = "clicks";
const MESSAGES: u64 = 4_000_000;
/// The mock keeps only 5 MiB of each.
const PARTITIONS: i32 = 48;
/// They span 28 hours.
const MESSAGES_A_SECOND: u64 = 40;
const COUNTRIES: u64 = 20;
const ROUNDS: usize = 5;
const PATIENCE: Duration = Duration::from_secs(60);

const TIME: &str = "--time at --watermark-delay 30s --format csv";

fn click(number: u64) -> String {
    let (at, random) = (
        1_714_521_600_000 + number * 1000 / MESSAGES_A_SECOND,
        scramble(number),
    );
    let user = random % 1_000_000;
    let (device, country) = (3 * user + (random >> 40) % 3, user % COUNTRIES);
    let event = if random >> 60 == 0 {
        "purchase"
    } else {
        "view"
    };
    format!(
        r#"{{"at":{at},"user_id":{user},"device_id":"d{device}","event":"{event}","country":"c{country}"}}"#
    )
}

fn main() -> Result<()> {
    let ell = std::env::var_os("BENCH_ELL").map_or_else(ell, |it| Ok(it.into()))?;
    let cluster = MockCluster::new(1)?;
    cluster.create_topic(TOPIC, PARTITIONS, 1)?;
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", cluster.bootstrap_servers());
    config.set("enable.metrics.push", "false");
    fill(
        config
            .clone()
            .set("compression.codec", "lz4")
            .set("linger.ms", "1000"),
    )?;
    let url = format!("kafka://{}/{TOPIC}", cluster.bootstrap_servers());
    let bench = Bench { ell, url };
    if selected("rate") {
        bench.rate(
            config
                .set("group.id", "bench")
                .set("enable.auto.commit", "false"),
        )?;
    }
    if selected("dashboard") {
        bench.dashboard()?;
    }
    Ok(())
}

fn fill(config: &ClientConfig) -> Result<()> {
    let producer: BaseProducer = config.create()?;
    for number in 0..MESSAGES {
        let (click, partition) = (click(number), (number % PARTITIONS as u64) as i32);
        let record = BaseRecord::<(), _>::to(TOPIC)
            .partition(partition)
            .payload(&click);
        producer.send(record).map_err(|(error, _)| error)?;
        if (number + 1) % 50_000 == 0 {
            producer.flush(PATIENCE)?;
        }
    }
    Ok(producer.flush(PATIENCE)?)
}

/// Polls every message and does nothing with it.
fn consume(config: &ClientConfig) -> Result<()> {
    let consumer: BaseConsumer = config.create()?;
    let mut partitions = TopicPartitionList::new();
    partitions.add_partition_range(TOPIC, 0, PARTITIONS - 1);
    partitions.set_all_offsets(Offset::Offset(0))?;
    consumer.assign(&partitions)?;
    for _ in 0..MESSAGES {
        consumer.poll(PATIENCE).context("no message came")??;
    }
    Ok(())
}

struct Bench {
    ell: PathBuf,
    url: String,
}

impl Bench {
    fn window(&self, input: &str, flags: &str) -> Command {
        let mut command = Command::new(&self.ell);
        command
            .args(["window", input])
            .args(format!("{TIME} {flags}").split_whitespace());
        command
    }

    fn on_topic(&self, flags: &str) -> Command {
        self.window(&self.url, &format!("--until-end {flags}"))
    }

    fn on_pipe(&self, file: &Path, flags: &str) -> Result<String> {
        let mut cat = Command::new("cat")
            .stdin(File::open(file)?)
            .stdout(Stdio::piped())
            .spawn()?;
        let results = output(
            self.window("-", flags)
                .stdin(cat.stdout.take().context("it has no output")?),
        );
        cat.wait()?;
        results
    }

    fn rate(&self, config: &ClientConfig) -> Result<()> {
        const JOB: &str = "--value user_id --by country --size 1h";
        let file = tempfile::NamedTempFile::new()?;
        generate(file.path(), "", MESSAGES, |out, number| {
            std::io::Write::write_all(out, click(number).as_bytes())
        })?;
        let expected = self.on_pipe(file.path(), JOB)?;
        ensure!(
            output(&mut self.on_topic(JOB))? == expected,
            "the topic gives other results"
        );
        // By default it rests for a second whenever its buffer is full.
        let mut tuned = config.clone();
        tuned.set("fetch.queue.backoff.ms", "5");
        let [ours, default, tuned, pipe] = race(
            Clock::Wall,
            ROUNDS,
            [
                &mut || drop(output(&mut self.on_topic(JOB)).unwrap()),
                &mut || consume(config).unwrap(),
                &mut || consume(&tuned).unwrap(),
                &mut || drop(self.on_pipe(file.path(), JOB).unwrap()),
            ],
        );
        let report = Report::new("The time for a message of a topic", "Speed-up");
        let slower_is_pipe = pipe.median() > tuned.median();
        for (peer, times, is_slower) in [
            ("A consumer that only counts, as it comes", default, false),
            (
                "The same, with fetch.queue.backoff.ms=5",
                tuned,
                !slower_is_pipe,
            ),
            ("The same job on a pipe", pipe, slower_is_pipe),
        ] {
            let target = if is_slower {
                Target::AtLeast(0.7)
            } else {
                Target::None
            };
            report.speed_up(peer, MESSAGES as usize, &ours, &times, target);
        }
        Ok(())
    }

    fn dashboard(&self) -> Result<()> {
        let checkpointed = |mut command: Command| {
            let folder = tempfile::tempdir()?;
            usage(
                command
                    .args(["--slide", "1m", "--checkpoint"])
                    .arg(folder.path()),
            )
        };
        let (mut one, mut all, mut peaks) = (Timings::default(), Timings::default(), [0; 2]);
        for _ in 0..3 {
            let mut job = self.on_topic(
                "--count users=user_id --count devices=device_id --by country --rollup --size 5m,1h,24h --listen 127.0.0.1:0",
            );
            job.args(["--count", "buyers=user_id where event=purchase"]);
            let used = checkpointed(job)?;
            one.0.push(used.cpu_seconds);
            peaks = [used.peak_bytes, 0];
            let sum = all.0.push_mut(0.0);
            for value in ["user_id", "device_id", "user_id --where event=purchase"] {
                for size in ["5m", "1h", "24h"] {
                    for keys in ["--by country", ""] {
                        let used = checkpointed(
                            self.on_topic(&format!("--value {value} --size {size} {keys}")),
                        )?;
                        (*sum, peaks[1]) = (*sum + used.cpu_seconds, peaks[1] + used.peak_bytes);
                    }
                }
            }
        }
        let report = Report::new("One job for a dashboard, against 18", "Ours over theirs");
        let [ours, theirs] = [&one, &all].map(|it| duration(it.median()));
        report.row(
            "CPU time",
            ours,
            theirs,
            one.over(&all),
            Target::AtMost(0.25),
        );
        let ratio = peaks[0] as f64 / peaks[1] as f64;
        report.row(
            "Peak memory",
            bytes(peaks[0]),
            bytes(peaks[1]),
            ratio,
            Target::None,
        );
        Ok(())
    }
}
