//! The description of a job.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use ell_core::Params;
use ell_io::SketchFileOptions;
use ell_io::{Columns, Options, TopicAddress};
use ell_timely::Windows;

use crate::identity::{Identity, MAX_SKEW, VALUE_TYPE};
use crate::watermark::Policy;
use crate::{Cluster, Error, Observer, Result, Summary};

/// More threads than this are a slip of the finger, and Timely's channels grow with their square.
const MAX_WORKERS: usize = 256;

/// Everything that one process needs to know to run its part of a job.
///
/// In a cluster, the settings from `sketches` to `undo_jump` matter only in process 0.
///
/// ```
/// use arrow::array::RecordBatch;
/// use ell_io::Columns;
/// use ell_job::{Job, Observer, WindowCount};
/// use ell_timely::{Span, Windows};
///
/// struct Estimates(Vec<i64>);
///
/// impl Observer for Estimates {
///     fn results(&mut self, _: &RecordBatch, counts: &[WindowCount]) -> ell_io::Result<()> {
///         self.0.extend(counts.iter().map(|count| count.estimate()));
///         Ok(())
///     }
/// }
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("visits.csv");
/// std::fs::write(&path, "day,user\n2024-05-01,ann\n2024-05-02,ann\n2024-05-01,bo\n")?;
/// let mut columns = Columns::default();
/// columns.time = vec!["day".into()];
/// columns.values = vec!["user".into()];
///
/// let mut estimates = Estimates(Vec::new());
/// let job = Job::new(vec![path], columns, Windows::tumbling(Span::days(1))?);
/// let summary = job.run(&mut estimates)?;
/// assert_eq!((estimates.0, summary.counts.rows), (vec![2, 1], 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    /// This process's files, folders and globs, in order, or `-` for standard input, or a topic.
    pub paths: Vec<PathBuf>,
    /// The columns to read. There must be a time.
    pub columns: Columns,
    /// How to read them. The time zone is also that of the results.
    pub options: Options,
    /// The windows to count in.
    pub windows: Windows,
    /// Whether to add the totals over each prefix of the keys. Their sketches are not written.
    pub rollup: bool,
    /// How often to give the windows that end next, as they stand.
    pub early: Option<Duration>,
    /// Whether the observer wants the job's status, for which the state is measured now and then.
    pub is_watched: bool,
    /// The precision of new sketches, and the most that merged ones keep.
    pub precision: Option<u8>,
    /// How often the bounds of a result are to hold. Without it, results have none.
    pub confidence: Option<f64>,
    /// Timely's worker threads in each process.
    pub workers: NonZeroUsize,
    /// How far the watermark trails the greatest time. Without it, no row is late.
    pub watermark_delay: Option<Duration>,
    /// The greatest jump in time that moves the watermark at once.
    pub max_skew: Option<Duration>,
    /// How long a live input may be silent before its watermark follows the wall clock.
    pub idle_timeout: Option<Duration>,
    /// Where to write each window's sketch: a Parquet file, or with a checkpoint a folder of them.
    pub sketches: Option<PathBuf>,
    /// How to write the sketches.
    pub sketch_options: SketchFileOptions,
    /// Whether the observer needs each result's sketch.
    pub keep_sketches: bool,
    /// Where to write the late rows: a file, or with a checkpoint a folder of them.
    pub late: Option<PathBuf>,
    /// The folder in which to keep a checkpoint, and from which to resume.
    pub checkpoint: Option<PathBuf>,
    /// The time from the end of one checkpoint to the start of the next.
    pub checkpoint_every: Duration,
    /// Whether to resume from before a jump in time that later rows did not bear out.
    pub undo_jump: bool,
    /// Whether the end of this process's input stops the job, and closes no window.
    pub pause_at_end: bool,
    /// The other processes, if there are any.
    pub cluster: Option<Cluster>,
    /// Set this, in any process, to stop the whole job after a last checkpoint.
    pub stop: Arc<AtomicBool>,
}

impl Job {
    /// A job with one worker, no watermark, no checkpoint and no output but its observer.
    pub fn new(paths: Vec<PathBuf>, columns: Columns, windows: Windows) -> Self {
        Self {
            paths,
            columns,
            options: Options::default(),
            windows,
            rollup: false,
            early: None,
            is_watched: false,
            precision: None,
            confidence: None,
            workers: NonZeroUsize::MIN,
            watermark_delay: None,
            max_skew: None,
            idle_timeout: None,
            sketches: None,
            sketch_options: SketchFileOptions::default(),
            keep_sketches: false,
            late: None,
            checkpoint: None,
            checkpoint_every: Duration::from_secs(10),
            undo_jump: false,
            pause_at_end: false,
            cluster: None,
            stop: Arc::default(),
        }
    }

    /// Runs the job to its end, or until it is [stopped](Self::stop) or any process fails.
    ///
    /// Threads that wait on a pipe or on another process cannot be woken, and may outlive the call.
    pub fn run(&self, observer: &mut dyn Observer) -> Result<Summary> {
        self.check()?;
        crate::run::run(self, observer)
    }

    /// Whether this process reads a pipe, a terminal or a topic, whose rows arrive over time.
    pub fn is_live(&self) -> bool {
        let is_stream = |path: &Path| {
            path.metadata()
                .is_ok_and(|it| !it.is_file() && !it.is_dir())
        };
        (self.paths.iter()).any(|path| path == Path::new("-") || is_stream(path))
            || (self.reads_topic() && !self.options.topic.until_end)
    }

    /// Whether the input is a Kafka topic.
    pub fn reads_topic(&self) -> bool {
        self.paths.iter().any(|path| ell_io::is_topic(path))
    }

    /// Fails if the settings make no sense, whatever the input. [`run`](Self::run) does this too.
    pub fn check(&self) -> Result<()> {
        let problem = if self.columns.time.is_empty() {
            "a job needs a time column".to_owned()
        } else if let Err(error) = TopicAddress::among(&self.paths) {
            error.to_string()
        } else if self.workers.get() > MAX_WORKERS {
            format!("⟨workers⟩ can be at most {MAX_WORKERS}")
        } else if self.pause_at_end && self.cluster.is_some() && !self.is_live() {
            // The first process to reach its end would stop the others, in every run.
            "in a cluster, ⟨pause_at_end⟩ is only for a process that reads a pipe".to_owned()
        } else if let Some(url) = self.checkpoint.as_ref().filter(|it| ell_io::is_url(it)) {
            format!(
                "⟨checkpoint⟩ {}: a checkpoint needs a folder on a file system, not a URL",
                url.display()
            )
        } else if self.checkpoint.is_some() && self.sketch_options.is_table() {
            "⟨partition_by⟩ does not go with ⟨checkpoint⟩, whose sketches are a folder of parts"
                .to_owned()
        } else if let Err(problem) = self
            .sketch_options
            .check_partitions(&self.columns.keys, true)
        {
            problem
        } else if let Some(Err(error)) = self
            .confidence
            .map(|it| ell_core::Sketch::default().bounds(it))
        {
            error.to_string()
        } else if let Err(problem) = crate::output::check_names(self) {
            problem
        } else {
            return self.params().map(drop);
        };
        Err(Error::Invalid(problem))
    }

    pub(crate) fn params(&self) -> Result<Params> {
        (self
            .precision
            .map_or(Ok(Params::DEFAULT), Params::with_precision))
        .map_err(|error| Error::Invalid(error.to_string()))
    }

    /// More workers than this would only wait for a core, and Timely's traffic grows with their square.
    pub(crate) fn useful_workers(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(MAX_WORKERS, NonZeroUsize::get);
        self.workers.get().min(cores.max(8))
    }

    pub(crate) fn process(&self) -> usize {
        self.cluster.as_ref().map_or(0, |cluster| cluster.process)
    }

    pub(crate) fn processes(&self) -> usize {
        (self.cluster.as_ref()).map_or(1, |cluster| cluster.hosts.len())
    }

    pub(crate) fn policy(&self) -> Policy {
        let millis = |duration: Duration| duration.as_millis().try_into().unwrap_or(i64::MAX);
        Policy {
            delay: self.watermark_delay.map(millis),
            max_skew: self.max_skew.map(millis),
        }
    }

    /// The settings that decide the results. Checkpoints store this text, so it must not change.
    pub(crate) fn identity(&self) -> Identity {
        let list = |names: &[String]| (!names.is_empty()).then(|| names.join(", "));
        let millis =
            |duration: Option<Duration>| duration.map(|it| format!("{}ms", it.as_millis()));
        let precision = (self.precision).or(self
            .columns
            .sketch
            .is_none()
            .then(|| Params::DEFAULT.precision()));
        let value_type = (self.options.value_type).map(|it| format!("{it:?}").to_lowercase());
        let mut filters = Vec::from_iter(self.columns.filters.iter().map(ToString::to_string));
        filters.sort();
        let counts = Vec::from_iter(self.columns.counts.iter().map(ToString::to_string));
        let topic = TopicAddress::among(&self.paths).ok().flatten();
        Identity::default()
            .with_optional("the topic", topic.map(|it| it.topic))
            .with_optional("--count", list(&counts))
            .with("the window", &self.windows)
            .with("--timezone", self.options.timezone.name())
            .with_optional("--time", list(&self.columns.time))
            .with_optional("--value", list(&self.columns.values))
            .with_optional(VALUE_TYPE, value_type)
            .with_optional("--sketch-column", self.columns.sketch.as_ref())
            .with_optional(
                "--sketch-format",
                self.columns.sketch_format.map(|it| it.hash_kind()),
            )
            .with_optional("--by", list(&self.columns.keys))
            .with_optional("--where", list(&filters))
            .with_optional("--rollup", self.rollup.then_some("given"))
            .with_optional("--precision", precision)
            .with_optional("--watermark-delay", millis(self.watermark_delay))
            .with_optional(MAX_SKEW, millis(self.max_skew))
    }
}
