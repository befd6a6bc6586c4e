//! The flags of `ell window`, and the job that they describe.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgGroup, Args};
use ell_job::{Cluster, Job, SECRET_VARIABLE, Secret};
use ell_timely::Span;

use super::places;
use super::shape::ShapeFlags;
use super::top::Top;
use crate::dashboard::{self, Recorder};
use crate::flags::{
    ColumnFlags, InputFlags, KafkaFlags, OutputFlags, SketchFlags, TopFlags, parse_confidence,
    parse_positive,
};
use ell_terminal::exit::usage;

const EXAMPLES: &str = "\
Durations are like 500ms, 30s, 5m, 1h, 7d, 1w, 3mo or 1y.

Examples:
  Users in the last seven days, for each day and country:
    ell window events/ --time at --value user_id --by country --size 7d --slide 1d
  Users so far today in Paris, hour by hour:
    ell window events/ --time at --value user_id --size 1d --step 1h --timezone Europe/Paris
  Pages in each visit:
    ell window clicks.csv --time at --value page --by user_id --gap 30m
  A live log, with each minute printed ten seconds after it ends:
    tail -f app.jsonl | ell window - --time at --value user.id --size 1m --watermark-delay 10s
  A long job that goes on from where it was, if it is run again:
    ell window logs/ --time at --value ip --size 1h --checkpoint state --sketches hours
  A dashboard of two counts and three sizes, from Kafka:
    ell window kafka://localhost:9092/clicks --time at --watermark-delay 30s --idle-timeout 1m \\
      --count users=user_id --count 'buyers=user_id where event=purchase' --by country --rollup \\
      --size 5m,1h,24h --slide 1m --checkpoint state --listen 127.0.0.1:9464";

/// Count distinct values in windows of time, over files or a live stream
///
/// Prints window_start, window_end, the keys and the estimate, in order of window end and then key.
/// A window holds its start but not its end.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("counted").required(true).args(["value", "sketch_column", "counts"])))]
#[command(group(ArgGroup::new("shape").required(true).multiple(true).args(["size", "step", "gap"])))]
pub(crate) struct WindowArgs {
    /// Files, folders, globs or URLs, read in this order, or a Kafka topic; - is standard input.
    /// None is standard input too, but in a cluster it is no input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The column that holds each row's time; give it twice for a date and a time of day
    #[arg(
        long,
        value_name = "COL",
        required = true,
        help_heading = "What to count"
    )]
    time: Vec<String>,

    #[command(flatten)]
    columns: ColumnFlags,

    #[command(flatten)]
    pub(super) shape: ShapeFlags,

    #[command(flatten)]
    watermark: WatermarkFlags,

    #[command(flatten)]
    pub(super) output: OutputFlags,

    #[command(flatten)]
    top: TopFlags,

    /// Also print this often the window of each size that ends next, as it stands, and a column `final`
    #[arg(long, value_name = "D", value_parser = parse_period, requires = "watermark_delay", conflicts_with = "gap", help_heading = "Output")]
    early: Option<Duration>,

    /// Also print a lower and an upper bound, which hold the true count this often, such as 0.95
    #[arg(long, value_name = "FRACTION", value_parser = parse_confidence, help_heading = "Output")]
    confidence: Option<f64>,

    /// Also draw a line for each key, with its confidence band
    #[arg(
        long,
        value_name = "OUT.svg",
        conflicts_with = "checkpoint",
        help_heading = "Output"
    )]
    pub(super) plot: Option<PathBuf>,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    recovery: RecoveryFlags,

    #[command(flatten)]
    cluster: ClusterFlags,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    kafka: KafkaFlags,

    #[command(flatten)]
    serving: ServingFlags,

    /// How many threads count, in each process; past 8, at most one for each core
    #[arg(
        long,
        visible_alias = "threads",
        value_name = "N",
        default_value = "1",
        value_parser = parse_positive,
        help_heading = "Resources"
    )]
    workers: NonZeroUsize,
}

#[derive(Args)]
#[command(next_help_heading = "Disorder")]
struct WatermarkFlags {
    /// Close a window once the input has shown a time this far past its end [default: close all
    /// windows when the input ends]
    #[arg(long, value_name = "D", value_parser = parse_duration, allow_hyphen_values = true)]
    watermark_delay: Option<Duration>,

    /// Believe a greater jump in time only once ten rows in a row bear it out
    #[arg(long, value_name = "D", value_parser = parse_duration, requires = "watermark_delay")]
    max_skew: Option<Duration>,

    /// When a live input has been silent for this long, close windows by the wall clock
    #[arg(long, value_name = "D", value_parser = parse_period, requires = "watermark_delay")]
    idle_timeout: Option<Duration>,

    /// Keep the rows that came after their window had closed, as .csv, .jsonl, .parquet or .arrow
    #[arg(long, value_name = "FILE")]
    late: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Recovery")]
struct RecoveryFlags {
    /// Keep the job's state in this folder, and resume from it. --sketches and --late then name
    /// folders of finished parts
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,

    /// The time between checkpoints [default: 10s]
    #[arg(long, value_name = "D", value_parser = parse_period, requires = "checkpoint")]
    checkpoint_every: Option<Duration>,

    /// When the input ends, save a checkpoint and leave the open windows to a later run
    #[arg(long, requires = "checkpoint")]
    pause_at_end: bool,

    /// Resume from just before a row from the future closed the open windows
    #[arg(long, requires_all = ["checkpoint", "max_skew"])]
    undo_jump: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Serving")]
struct ServingFlags {
    /// Serve /metrics, /healthz, /counts and a page of plots at this address, such as
    /// 127.0.0.1:9464. Set ELL_LISTEN_TOKEN to keep strangers out
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    listen: Option<String>,

    /// How long progress or a checkpoint may be overdue before /healthz fails [default: 1m]
    #[arg(long, value_name = "D", value_parser = parse_timeout, requires = "listen")]
    health_timeout: Option<Duration>,
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
struct ClusterFlags {
    /// Run one job in several processes, whose addresses this file lists, one host:port a line.
    /// Set ELL_CLUSTER_SECRET to keep strangers out. The traffic is not encrypted
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,

    /// Which of them this is, from 0. Process 0 writes the results
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,

    /// How long to wait for the others to start [default: 30s]
    #[arg(long, value_name = "D", value_parser = parse_timeout, requires = "hosts")]
    connect_timeout: Option<Duration>,

    /// How long another process may be silent before it is taken for frozen [default: 10s]
    #[arg(long, value_name = "D", value_parser = parse_timeout, requires = "hosts")]
    peer_timeout: Option<Duration>,
}

impl WindowArgs {
    pub(super) fn job(&self) -> Result<Job> {
        if self.top.top.is_some() && self.shape.gap.is_some() {
            return Err(usage(
                "--top ranks the keys of a window, but with --gap each key has windows of its own",
            ));
        }
        if self.plot.is_some() && self.shape.size.len() > 1 {
            return Err(usage("--plot draws one --size, not a list"));
        }
        self.shape.check_sizes().map_err(usage)?;
        let mut options = self.input.options();
        options.topic = self.kafka.options(&self.files)?;
        let windows = self.shape.windows(options.timezone.name()).map_err(usage)?;
        let mut columns = self.columns.columns();
        columns.time = self.time.clone();

        let mut job = Job::new(self.files.clone(), columns, windows);
        job.options = options;
        job.rollup = self.columns.rollup;
        job.early = self.early;
        job.is_watched = self.serving.listen.is_some();
        job.precision = self.sketch.precision;
        job.confidence = self.confidence;
        job.workers = self.workers;
        job.watermark_delay = self.watermark.watermark_delay;
        job.max_skew = self.watermark.max_skew;
        job.idle_timeout = self.watermark.idle_timeout;
        job.late = self.watermark.late.clone();
        job.sketches = self.sketch.sketches.clone();
        job.sketch_options = self.sketch.file_options(&job.columns);
        job.keep_sketches = self.plot.is_some();
        job.checkpoint = self.recovery.checkpoint.clone();
        job.checkpoint_every = self
            .recovery
            .checkpoint_every
            .unwrap_or(job.checkpoint_every);
        job.pause_at_end = self.recovery.pause_at_end;
        job.undo_jump = self.recovery.undo_jump;
        job.cluster = self.cluster.cluster()?;
        if job.paths.is_empty() && job.cluster.is_none() {
            job.paths.push("-".into());
        }
        places::check_outputs_are_apart(&job, &self.plot)?;
        if self.writes_results() {
            places::check_folders_are_not_read(&job)?;
        }
        job.check().map_err(usage)?;
        Ok(job)
    }

    pub(super) fn top(&self, job: &Job) -> Option<Top> {
        let (keys, has_size) = (job.columns.keys.len(), !self.shape.size.is_empty());
        Some(Top::new(self.top.top?, keys, has_size))
    }

    /// Only the process that has the results serves.
    pub(super) fn listen(&self, job: &Job) -> Result<Option<Recorder>> {
        let timeout = self
            .serving
            .health_timeout
            .unwrap_or(Duration::from_mins(1));
        let (shape, sizes) = self.shape.shape();
        (self
            .serving
            .listen
            .as_ref()
            .filter(|_| self.writes_results()))
        .map(|address| dashboard::listen(address, job, (shape, &sizes), timeout))
        .transpose()
    }

    pub(super) fn writes_results(&self) -> bool {
        self.cluster.process.unwrap_or(0) == 0
    }
}

impl ClusterFlags {
    fn cluster(&self) -> Result<Option<Cluster>> {
        let Some((hosts, process)) = self.hosts.as_ref().zip(self.process) else {
            return Ok(None);
        };
        let mut cluster = Cluster::from_hosts_file(hosts, process)?;
        cluster.connect_timeout = self.connect_timeout.unwrap_or(cluster.connect_timeout);
        cluster.peer_timeout = self.peer_timeout.unwrap_or(cluster.peer_timeout);
        cluster.secret =
            std::env::var_os(SECRET_VARIABLE).and_then(|it| Secret::new(it.into_encoded_bytes()));
        Ok(Some(cluster))
    }
}

fn parse_address(text: &str) -> Result<String> {
    let is_whole = |(host, port): (&str, &str)| {
        !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok()
    };
    anyhow::ensure!(
        text.rsplit_once(':').is_some_and(is_whole),
        "write HOST:PORT, such as 127.0.0.1:9464"
    );
    Ok(text.to_owned())
}

fn parse_duration(text: &str) -> Result<Duration> {
    Ok(text.parse::<Span>()?.to_duration()?)
}

fn parse_period(text: &str) -> Result<Duration> {
    let period = parse_duration(text)?;
    anyhow::ensure!(!period.is_zero(), "it must be longer than zero");
    Ok(period)
}

/// Heartbeats and pulses come five times a second.
fn parse_timeout(text: &str) -> Result<Duration> {
    let timeout = parse_duration(text)?;
    anyhow::ensure!(timeout >= Duration::from_secs(1), "it must be at least 1s");
    Ok(timeout)
}
