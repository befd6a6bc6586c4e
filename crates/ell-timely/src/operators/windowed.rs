//! The streams of a windowed count, and the choice of what its results hold.

use std::cell::RefCell;
use std::rc::Rc;

use ell_core::Sketch;
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;

use crate::internal::{Counts, Cut, Event};
use crate::{Error, Key, Snapshot, Watermark, Window};

/// The streams that a windowed count produces. Any of them may be left unused.
#[non_exhaustive]
pub struct Windowed<'scope, T: Watermark, K, L, R = Sketch> {
    /// Each window of each key, once the frontier has reached its end. Of several columns it has
    /// the first, unless [all](Self::sketches_by_column) are asked for.
    ///
    /// A result's timestamp is the window's last instant, `end - 1`. It appears on the worker that
    /// owns the key, and each worker emits in order of end, then key.
    pub results: StreamVec<'scope, T, (Window, K, R)>,
    /// The rows that came too late to count, on the worker and at the timestamp where they came.
    pub late: StreamVec<'scope, T, L>,
    /// Why any other row was not counted, or empty windows were skipped. Results go on.
    pub errors: StreamVec<'scope, T, Error>,
    /// With [`Moment`](crate::Moment) timestamps, each worker's state at the end of each epoch.
    ///
    /// Keep an input open until they have come: a stream that has ended has no state.
    pub snapshots: StreamVec<'scope, T, Snapshot>,
    /// Until it has taken the place of the results.
    pub(super) counts: Option<StreamVec<'scope, T, (Window, K, Counts)>>,
    pub(crate) outlet: Rc<RefCell<Outlet<K>>>,
}

/// Where one worker's operators put what they make. It is settled before they first run.
pub(crate) struct Outlet<K> {
    pub(crate) wants_estimates: bool,
    pub(crate) delivery: Delivery<K>,
}

pub(crate) enum Delivery<K> {
    Results,
    Counts,
    Tap {
        events: Vec<Event<K>>,
        /// Whether snapshots will ever be wanted.
        is_kept: bool,
        /// What is still to do at the end of this epoch.
        cut: Cut,
    },
}

impl<K> Outlet<K> {
    pub(crate) fn cut(&mut self) -> Option<&mut Cut> {
        match &mut self.delivery {
            Delivery::Tap { cut, .. } => Some(cut),
            _ => None,
        }
    }

    pub(crate) fn events(&mut self) -> Option<&mut Vec<Event<K>>> {
        match &mut self.delivery {
            Delivery::Tap { events, .. } => Some(events),
            _ => None,
        }
    }
}

/// Each of these takes the place of [`results`](Self::results), so an earlier clone of that stream
/// stays empty.
impl<'scope, T: Watermark, K: Key, L> Windowed<'scope, T, K, L> {
    /// Gives each result as its [estimate](Sketch::estimate). In sliding windows that costs only
    /// what has changed since the window before, since no sketch is made.
    ///
    /// ```
    /// use ell_timely::timely::dataflow::operators::capture::Extract;
    /// use ell_timely::timely::dataflow::operators::{Capture, ToStream};
    /// use ell_timely::{Span, WindowDistinct, Windows, timely};
    ///
    /// let windows = Windows::tumbling(Span::seconds(10))?;
    /// let captured = timely::example(|scope| {
    ///     let visits = [(1_000, (), Some("ann")), (2_000, (), None), (3_000, (), Some("bob"))];
    ///     let visits = visits.to_stream(scope).container::<Vec<_>>();
    ///     visits.window_distinct(windows).estimates().results.capture()
    /// });
    /// let (_, (), users) = captured.extract()[0].1[0];
    /// assert_eq!(users, 2);
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    pub fn estimates(self) -> Windowed<'scope, T, K, L, i64> {
        self.with_results(true, |counts| estimates(counts).next().unwrap_or(0))
    }

    /// Gives each result as an estimate for each [column](crate::WindowConfig::with_columns).
    ///
    /// ```
    /// use ell_timely::timely::dataflow::operators::capture::Extract;
    /// use ell_timely::timely::dataflow::operators::{Capture, ToStream};
    /// use ell_timely::{Span, WindowConfig, WindowDistinct, Windows, timely};
    ///
    /// let config = WindowConfig::new(Windows::tumbling(Span::seconds(10))?).with_columns(2);
    /// let captured = timely::example(|scope| {
    ///     let visits = [(1_000, (), "ann", 404), (2_000, (), "ann", 200)];
    ///     let visits = visits.to_stream(scope).container::<Vec<_>>();
    ///     visits.window_distinct(config).estimates_by_column().results.capture()
    /// });
    /// let (_, (), users_and_codes) = &captured.extract()[0].1[0];
    /// assert_eq!(users_and_codes, &[1, 2]);
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    pub fn estimates_by_column(self) -> Windowed<'scope, T, K, L, Vec<i64>> {
        self.with_results(true, |counts| estimates(counts).collect())
    }

    /// Gives each result as a sketch for each [column](crate::WindowConfig::with_columns).
    pub fn sketches_by_column(self) -> Windowed<'scope, T, K, L, Vec<Sketch>> {
        self.with_results(false, |counts| sketches(counts).collect())
    }

    fn with_results<R: 'static>(
        self,
        wants_estimates: bool,
        convert: impl Fn(Counts) -> R + 'static,
    ) -> Windowed<'scope, T, K, L, R> {
        *self.outlet.borrow_mut() = Outlet {
            wants_estimates,
            delivery: Delivery::Counts,
        };
        let counts = self.counts.expect("the results are still sketches");
        Windowed {
            results: counts.map(move |(window, key, counts)| (window, key, convert(counts))),
            late: self.late,
            errors: self.errors,
            snapshots: self.snapshots,
            counts: None,
            outlet: self.outlet,
        }
    }
}

fn estimates(counts: Counts) -> impl Iterator<Item = i64> {
    match counts {
        Counts::Estimates(estimates) => estimates.into_iter(),
        Counts::Sketches(_) => unreachable!("the outlet asks for estimates"),
    }
}

pub(super) fn sketches(counts: Counts) -> impl Iterator<Item = Sketch> {
    match counts {
        Counts::Sketches(sketches) => sketches.into_iter(),
        Counts::Estimates(_) => unreachable!("the outlet asks for sketches"),
    }
}
