//! What a job tells its caller.

use std::time::Instant;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use ell_core::Sketch;
use ell_io::{Alert, Input, Key};
use ell_timely::Window;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// Receives the results of a job, on the thread that runs it. An error ends the job.
///
/// Only process 0 has results, so `results`, `flush` and `finish` are called only there.
pub trait Observer {
    /// Takes the next windows, in order of end and then key. `table` has a row for each of
    /// `counts`, with the columns `window_start`, `window_end`, the keys, any `grouping`, the
    /// estimates, any bounds and any `final`.
    fn results(&mut self, table: &RecordBatch, counts: &[WindowCount]) -> ell_io::Result<()>;

    /// Hears that there will be no more results for windows that end by this time. After early
    /// results that is the end of time, until the next results.
    fn closed_until(&mut self, _end: i64) -> ell_io::Result<()> {
        Ok(())
    }

    /// Hands on the results so far, because an input is live or a checkpoint is about to pass them.
    fn flush(&mut self) -> ell_io::Result<()> {
        Ok(())
    }

    /// Ends the results. `schema` is that of the tables, even if there were none.
    fn finish(&mut self, _schema: SchemaRef) -> ell_io::Result<()> {
        Ok(())
    }

    /// Hears how the job is getting on, a few times a second, if it [is watched](crate::Job::is_watched).
    fn status(&mut self, _status: Status) {}

    /// Hears of something that the user may want to know.
    fn notice(&mut self, _notice: Notice) {}
}

/// The result for one key in one window.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WindowCount {
    /// The window, in milliseconds since the epoch.
    pub window: Window,
    /// The key. That of a [total](crate::Job::rollup) has fewer cells.
    pub key: Key,
    /// One for each count.
    pub estimates: SmallVec<[Estimate; 1]>,
    /// False for an [early](crate::Job::early) result.
    pub is_final: bool,
}

/// One count of a result.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimated number of distinct values.
    pub value: i64,
    /// Where the true number lies, if the job has a [confidence](crate::Job::confidence).
    pub bounds: Option<std::ops::RangeInclusive<i64>>,
    /// The sketch, if the job writes sketches or [keeps them](crate::Job::keep_sketches).
    pub sketch: Option<Sketch>,
}

impl WindowCount {
    /// The first count.
    pub fn estimate(&self) -> i64 {
        self.estimates.first().map_or(0, |it| it.value)
    }

    /// A copy that takes little memory.
    #[must_use]
    pub fn without_sketches(&self) -> Self {
        let bare = |it: &Estimate| Estimate {
            value: it.value,
            bounds: it.bounds.clone(),
            sketch: None,
        };
        Self {
            key: self.key.clone(),
            estimates: self.estimates.iter().map(bare).collect(),
            ..*self
        }
    }

    pub(crate) fn sketches(&self) -> impl Iterator<Item = &Sketch> {
        self.estimates.iter().flat_map(|it| &it.sketch)
    }

    pub(crate) fn memory_size(&self) -> usize {
        let further = self.estimates.len().saturating_sub(1) * size_of::<Estimate>();
        size_of::<Self>() + further + self.sketches().map(Sketch::memory_size).sum::<usize>()
    }
}

/// How a running job stands, in all its processes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// What has become of the rows.
    pub counts: Counts,
    /// Final results written, including those before a checkpoint.
    pub results: u64,
    /// In milliseconds since the epoch, once there is one.
    pub watermark: Option<i64>,
    /// For each partition of a topic, the offsets that are yet to be read.
    pub lags: Vec<(i32, u64)>,
    /// False while a broker is out of reach.
    pub is_in_touch: bool,
    /// The keys in the state, when that was last measured.
    pub keys: Option<usize>,
    /// About the bytes that it would take in a checkpoint.
    pub state_bytes: Option<usize>,
    /// When every process last answered, and either rows were read or none were known to wait.
    pub progressed_at: Instant,
    /// When this run last saved a checkpoint, or else began. `None` if it saves none.
    pub checkpointed_at: Option<Instant>,
    /// When the next should begin.
    pub checkpoint_due: Option<Instant>,
}

/// Something that happened in this process. Times are in milliseconds since the epoch.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// The input is open. It can be asked for its progress and its warnings.
    Opened(Input),
    /// Something that the user should check. A live input gives its own warnings so too.
    Warning(String),
    /// News of a topic, which is worth telling each time.
    Broker(Alert),
    /// The job goes on from a checkpoint.
    #[non_exhaustive]
    Resumed {
        /// The rows that this process had read.
        rows: u64,
        /// Whether its input had ended. A further row is then late on a pipe, and an error in a file.
        input_ended: bool,
    },
    /// For the first time, rows that jumped ahead in time were not borne out.
    #[non_exhaustive]
    Skewed {
        /// The furthest of them, in milliseconds since the epoch.
        time: i64,
    },
    /// The watermark has jumped, and the rows since or the wall clock speak against it.
    #[non_exhaustive]
    Jumped {
        /// The greatest time before.
        from: i64,
        /// The time that it jumped to.
        to: i64,
        /// Whether a checkpoint has the state from before.
        can_be_undone: bool,
    },
    /// The job goes on from before such a jump.
    JumpUndone,
    /// It was asked to, and has none that is in doubt.
    NoJumpToUndo,
    /// A long run of rows has been late.
    #[non_exhaustive]
    AllLate {
        /// Where the last of them is.
        place: String,
        /// How many there are.
        rows: u64,
        /// What they are behind.
        watermark: i64,
    },
    /// A resumed live input starts well past the checkpoint's last rows.
    #[non_exhaustive]
    Gap {
        /// The time that the checkpoint had reached.
        from: i64,
        /// The earliest of the first rows since.
        to: i64,
    },
}

/// What became of the rows of every process, including those read before a checkpoint.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Rows read, including late and filtered ones and those without a time.
    pub rows: u64,
    /// Rows that came too late to count.
    pub late_rows: u64,
    /// Rows without a time.
    pub untimed_rows: u64,
    /// Rows that did not pass the filters.
    pub filtered_rows: u64,
    /// Broken rows that were skipped, which are not among `rows`.
    pub bad_rows: u64,
    /// Rows that jumped ahead in time and were not borne out. They count in their own windows.
    pub skewed_rows: u64,
    /// The greatest time among the skewed rows, in milliseconds since the epoch.
    pub furthest_skewed: Option<i64>,
}

impl Counts {
    pub(crate) fn add(&mut self, other: &Self) {
        for (sum, more) in [
            (&mut self.rows, other.rows),
            (&mut self.late_rows, other.late_rows),
            (&mut self.untimed_rows, other.untimed_rows),
            (&mut self.filtered_rows, other.filtered_rows),
            (&mut self.bad_rows, other.bad_rows),
            (&mut self.skewed_rows, other.skewed_rows),
        ] {
            *sum = sum.saturating_add(more);
        }
        self.furthest_skewed = self.furthest_skewed.max(other.furthest_skewed);
    }
}

/// How a job ended. Every process gets the same summary.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// What became of the rows.
    pub counts: Counts,
    /// Results written, including those before a checkpoint.
    pub results: u64,
    /// Whether the job was stopped before its inputs ended, so that open windows were not written.
    pub stopped: bool,
    /// Whether the job's state is in a checkpoint.
    pub checkpointed: bool,
    /// Whether any process had a live input.
    pub live: bool,
}
