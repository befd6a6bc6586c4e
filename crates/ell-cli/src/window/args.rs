//! The flags of `ell window`, and the job that they describe.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgAction, ArgGroup, Args};
use ell_job::{Cluster, Job, SECRET_VARIABLE, Secret};
use ell_timely::{Span, Windows};

use super::places;
use super::top::Top;
use crate::flags::{
    ColumnFlags, InputFlags, OutputFlags, SketchFlags, TopFlags, parse_confidence, parse_positive,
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
    ell window logs/ --time at --value ip --size 1h --checkpoint state --sketches hours";

/// Count distinct values in windows of time, over files or a live stream
///
/// Prints window_start, window_end, the keys and the estimate, in order of window end and then key.
/// A window holds its start but not its end.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("counted").required(true).args(["value", "sketch_column"])))]
#[command(group(ArgGroup::new("shape").required(true).multiple(true).args(["size", "step", "gap"])))]
pub(crate) struct WindowArgs {
    /// Files, folders, globs or URLs, read in this order; - is standard input. None is standard
    /// input too, but in a cluster it is no input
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
    pub(super) columns: ColumnFlags,

    #[command(flatten)]
    shape: ShapeFlags,

    #[command(flatten)]
    watermark: WatermarkFlags,

    #[command(flatten)]
    pub(super) output: OutputFlags,

    #[command(flatten)]
    top: TopFlags,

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
#[command(next_help_heading = "Windows")]
struct ShapeFlags {
    /// The length of a window; with --step, of the period after which counting starts again.
    /// With --slide it may be a list, such as 5m,1h,24h
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_delimiter = ',', action = ArgAction::Set)]
    size: Vec<Span>,

    /// Start a window this often, so that windows overlap
    #[arg(long, value_name = "D", requires = "size", conflicts_with = "step")]
    slide: Option<Span>,

    /// Give the count so far this often
    #[arg(long, value_name = "D")]
    step: Option<Span>,

    /// Count in sessions, which end when a key has had no rows for this long
    #[arg(long, value_name = "D", conflicts_with_all = ["size", "slide", "step", "offset", "empty"])]
    gap: Option<Span>,

    /// Shift the start of every window, for days that begin at 4h or weeks that begin at -1d
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    offset: Option<Span>,

    /// Once a key has been seen, give it a zero in each later window in which it has no rows
    #[arg(long)]
    empty: bool,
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
        let options = self.input.options();
        let windows = self.shape.windows(options.timezone.name()).map_err(usage)?;
        let mut columns = self.columns.columns();
        columns.time = self.time.clone();

        let mut job = Job::new(self.files.clone(), columns, windows);
        job.options = options;
        job.rollup = self.columns.rollup;
        job.precision = self.sketch.precision;
        job.confidence = self.confidence;
        job.workers = self.workers;
        job.watermark_delay = self.watermark.watermark_delay;
        job.max_skew = self.watermark.max_skew;
        job.idle_timeout = self.watermark.idle_timeout;
        job.late = self.watermark.late.clone();
        job.sketches = self.sketch.sketches.clone();
        job.sketch_options = self.sketch.file_options();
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

    /// The time between the starts of windows, if it divides a day and the user has not moved them.
    pub(super) fn stride_in_a_day(&self) -> Option<Duration> {
        let ShapeFlags {
            ref size,
            slide,
            step,
            offset,
            ..
        } = self.shape;
        let stride = slide
            .or(size.first().copied())
            .or(step)
            .filter(|_| offset.is_none())?
            .to_duration()
            .ok();
        stride.filter(|stride| {
            Duration::from_hours(24)
                .as_millis()
                .is_multiple_of(stride.as_millis())
        })
    }

    pub(super) fn top(&self, job: &Job) -> Option<Top> {
        let (keys, has_size) = (job.columns.keys.len(), !self.shape.size.is_empty());
        Some(Top::new(self.top.top?, keys, has_size))
    }

    pub(super) fn writes_results(&self) -> bool {
        self.cluster.process.unwrap_or(0) == 0
    }
}

impl ShapeFlags {
    /// Several sizes must be multiples of the slide, so that their windows end together.
    fn check_sizes(&self) -> Result<(), String> {
        if self.size.len() < 2 {
            return Ok(());
        }
        let slide = self.slide.ok_or("a list in --size needs --slide")?;
        let millis = |span: Span| span.to_duration().ok().map(|it| it.as_millis());
        let is_odd = |size: &&Span| {
            millis(**size)
                .zip(millis(slide))
                .is_some_and(|(size, slide)| !size.is_multiple_of(slide))
        };
        match self.size.iter().find(is_odd) {
            Some(size) => Err(format!(
                "each size in a list must be a multiple of --slide {slide}, and {size} is not"
            )),
            None => Ok(()),
        }
    }

    fn windows(&self, zone: &str) -> Result<Windows, ell_timely::Error> {
        let mut windows = match (self.size.first().copied(), self.slide, self.step, self.gap) {
            (_, _, _, Some(gap)) => Windows::sessions(gap),
            (period, _, Some(step), _) => Windows::cumulative(period, step),
            (Some(_), Some(slide), ..) => Windows::sliding_sizes(self.size.clone(), slide),
            (Some(size), ..) => Windows::tumbling(size),
            _ => unreachable!("the parser requires --size, --step or --gap"),
        }?
        .with_timezone(zone)?;
        if let Some(offset) = self.offset {
            windows = windows.with_offset(offset)?;
        }
        if self.empty {
            windows = windows.with_empty_windows()?;
        }
        Ok(windows)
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

fn parse_duration(text: &str) -> Result<Duration> {
    Ok(text.parse::<Span>()?.to_duration()?)
}

fn parse_period(text: &str) -> Result<Duration> {
    let period = parse_duration(text)?;
    anyhow::ensure!(!period.is_zero(), "it must be longer than zero");
    Ok(period)
}

/// Heartbeats come five times a second.
fn parse_timeout(text: &str) -> Result<Duration> {
    let timeout = parse_duration(text)?;
    anyhow::ensure!(timeout >= Duration::from_secs(1), "it must be at least 1s");
    Ok(timeout)
}
