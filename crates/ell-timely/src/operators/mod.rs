//! The operators: rows become partial sketches where they are, and windows where their key is.

mod assemble;
mod collect;
mod gate;
mod message;
mod windowed;

use std::cell::RefCell;
use std::rc::Rc;

#[cfg(feature = "arrow")]
use arrow_array::RecordBatch;
use ell_core::Sketch;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::StreamVec;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::{Capability, Concat};
use timely::dataflow::stream::AsStream;

pub(crate) use self::collect::Intake;
pub(crate) use self::message::Router;
pub use self::windowed::Windowed;
pub(crate) use self::windowed::{Delivery, Outlet};
use crate::batch::Buckets;
use crate::record::Records;
use crate::{Batch, Key, LateRows, Record, Watermark, WindowConfig};

/// Distinct counts in windows of event time, for streams whose timestamp is a [`Watermark`].
///
/// A row is judged late by the timestamp that it was sent with, never by the frontier when it
/// arrives, so results do not depend on timing or on the number of workers.
pub trait WindowDistinct<'scope, T: Watermark, D: 'static>:
    Sized + AsStream<'scope, T, Vec<D>>
{
    /// Counts the distinct values of [`Record`]s, such as `(time, key, value)`.
    ///
    /// ```
    /// use ell_timely::{Span, WindowDistinct, Windows};
    /// use timely::dataflow::operators::capture::Extract;
    /// use timely::dataflow::operators::{Capture, ToStream};
    ///
    /// let windows = Windows::tumbling(Span::seconds(10))?;
    /// let captured = timely::example(|scope| {
    ///     let visits = [(1_000, (), "ann"), (2_000, (), "bob"), (3_000, (), "ann")];
    ///     visits.to_stream(scope).container::<Vec<_>>().window_distinct(windows).results.capture()
    /// });
    /// let (window, (), sketch) = &captured.extract()[0].1[0];
    /// assert_eq!((window.start, window.end, sketch.estimate()), (0, 10_000, 2));
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    fn window_distinct(
        self,
        config: impl Into<WindowConfig<D::Key>>,
    ) -> Windowed<'scope, T, D::Key, D>
    where
        D: Record,
    {
        let mut hashes = Vec::new();
        build(self.as_stream(), config.into(), move |records, intake| {
            let mut rows = Records {
                records,
                hashes: &mut hashes,
            };
            intake
                .collector
                .add(&mut rows, intake.watermark, &mut intake.rejected);
            intake.late = take_rows(records, &intake.rejected.late);
        })
    }

    /// Merges ready-made sketches, given as `(time, key, sketch)`.
    ///
    /// They may differ in precision and `d`, and a window has the least of each. One with another `t`
    /// than the [configuration's](WindowConfig::with_params) is reported in
    /// [`errors`](Windowed::errors).
    ///
    /// ```
    /// use ell_core::{Params, Sketch};
    /// use ell_timely::{Span, WindowDistinct, Windows};
    /// use timely::dataflow::operators::capture::Extract;
    /// use timely::dataflow::operators::{Capture, ToStream};
    ///
    /// let mut coarse = Sketch::new(Params::with_precision(10)?);
    /// let mut fine = Sketch::new(Params::with_precision(14)?);
    /// coarse.insert("ann");
    /// fine.insert("bob");
    ///
    /// let windows = Windows::tumbling(Span::days(1))?;
    /// let captured = timely::example(|scope| {
    ///     let reports = [(0_i64, (), coarse), (60_000, (), fine)];
    ///     reports.to_stream(scope).container::<Vec<_>>().window_merge(windows).results.capture()
    /// });
    /// let (_, (), day) = &captured.extract()[0].1[0];
    /// assert_eq!((day.estimate(), day.params().precision()), (2, 10));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    fn window_merge<K: Key>(
        self,
        config: impl Into<WindowConfig<K>>,
    ) -> Windowed<'scope, T, K, (i64, K, Sketch)>
    where
        Self: AsStream<'scope, T, Vec<(i64, K, Sketch)>>,
    {
        let stream = AsStream::<T, Vec<(i64, K, Sketch)>>::as_stream(self);
        build(stream, config.into(), |sketches, intake| {
            intake
                .collector
                .add(sketches, intake.watermark, &mut intake.rejected);
            intake.late = take_rows(sketches, &intake.rejected.late);
        })
    }

    /// Counts [`Batch`]es of hashes or sketches.
    ///
    /// ```
    /// use ell_core::Value;
    /// use ell_timely::{Batch, Span, WindowDistinct, Windows};
    /// use timely::dataflow::operators::capture::Extract;
    /// use timely::dataflow::operators::{Capture, ToStream};
    ///
    /// let batch = Batch::of_hashes(vec![5; 100], (0..100).map(|id: i64| id.stable_hash()).collect())?;
    /// let windows = Windows::sessions(Span::minutes(30))?;
    /// let captured = timely::example(|scope| {
    ///     [batch].to_stream(scope).container::<Vec<_>>().window_batches(windows).results.capture()
    /// });
    /// let (session, (), sketch) = &captured.extract()[0].1[0];
    /// assert_eq!((session.start, session.end, sketch.estimate()), (5, 1_800_005, 100));
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    fn window_batches<K: Key, P: 'static>(
        self,
        config: impl Into<WindowConfig<K>>,
    ) -> Windowed<'scope, T, K, LateRows<P>>
    where
        Self: AsStream<'scope, T, Vec<Batch<K, P>>>,
    {
        let stream = AsStream::<T, Vec<Batch<K, P>>>::as_stream(self);
        let mut buckets = Buckets::default();
        build(stream, config.into(), move |batches, intake| {
            for batch in batches.drain(..) {
                let late = intake.add_batch(batch, &mut buckets);
                intake.late.extend(late);
            }
        })
    }

    /// Counts whole Arrow batches, whose values hash as they do in SQL.
    ///
    /// `key` makes a key from a row. It is called once for each group of a batch, and must depend
    /// only on the [`by`](crate::ArrowColumns::by) columns. Late rows come back as batches.
    ///
    /// ```
    /// use arrow_array::cast::AsArray;
    /// use arrow_array::record_batch;
    /// use ell_timely::{ArrowColumns, Span, WindowDistinct, Windows};
    /// use timely::dataflow::operators::capture::Extract;
    /// use timely::dataflow::operators::{Capture, ToStream};
    ///
    /// let visits = record_batch!(
    ///     ("at", Int64, [1_000, 2_000, 3_000]),
    ///     ("page", Utf8, ["home", "home", "pay"]),
    ///     ("user", Int32, [7, 8, 7])
    /// )?;
    /// let windows = Windows::tumbling(Span::minutes(1))?;
    /// let columns = ArrowColumns::values("at", "user").by("page");
    /// let captured = timely::example(|scope| {
    ///     let batches = [visits].to_stream(scope).container::<Vec<_>>();
    ///     let users = batches.window_arrow(windows, columns, |batch, row| {
    ///         batch["page"].as_string::<i32>().value(row).to_owned()
    ///     });
    ///     users.results.capture()
    /// });
    /// let (_, page, sketch) = &captured.extract()[0].1[0];
    /// assert_eq!((page.as_str(), sketch.estimate()), ("home", 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "arrow")]
    fn window_arrow<K: Key>(
        self,
        config: impl Into<WindowConfig<K>>,
        columns: crate::ArrowColumns,
        mut key: impl FnMut(&RecordBatch, usize) -> K + 'static,
    ) -> Windowed<'scope, T, K, RecordBatch>
    where
        Self: AsStream<'scope, T, Vec<RecordBatch>>,
    {
        let stream = AsStream::<T, Vec<RecordBatch>>::as_stream(self);
        let mut buckets = Buckets::default();
        build(stream, config.into(), move |batches, intake| {
            for batch in batches.drain(..) {
                if let Err(error) = columns.count(batch, &mut key, intake, &mut buckets) {
                    intake.rejected.errors.push(error);
                }
            }
        })
    }
}

impl<'scope, T: Watermark, D: 'static> WindowDistinct<'scope, T, D> for StreamVec<'scope, T, D> {}

impl<K: Key, L> Intake<'_, K, L> {
    pub(crate) fn add_batch<P>(
        &mut self,
        mut batch: Batch<K, P>,
        buckets: &mut Buckets,
    ) -> Option<LateRows<P>> {
        self.collector
            .add(&mut batch.rows(buckets), self.watermark, &mut self.rejected);
        let rows = std::mem::take(&mut self.rejected.late);
        (!rows.is_empty()).then_some(LateRows {
            payload: batch.payload,
            rows,
        })
    }
}

fn build<'scope, T: Watermark, D: 'static, K: Key, L: 'static>(
    rows: StreamVec<'scope, T, D>,
    config: WindowConfig<K>,
    take_in: impl FnMut(&mut Vec<D>, &mut Intake<'_, K, L>) + 'static,
) -> Windowed<'scope, T, K, L> {
    let outlet = Rc::new(RefCell::new(Outlet {
        wants_estimates: false,
        delivery: Delivery::Results,
    }));
    let collected = collect::collect(rows, &config, outlet.clone(), take_in);
    let assembled = assemble::assemble(collected.partials, config, outlet.clone());
    Windowed {
        results: assembled.results,
        late: collected.late,
        errors: collected.errors.concat(assembled.errors),
        snapshots: assembled.snapshots,
        counts: Some(assembled.counts),
        outlet,
    }
}

/// Moves out the rows at ascending positions.
fn take_rows<D>(rows: &mut Vec<D>, positions: &[usize]) -> Vec<D> {
    if positions.is_empty() {
        return Vec::new();
    }
    let mut positions = positions.iter().peekable();
    let is_wanted = |(position, _): &(usize, D)| positions.next_if_eq(&position).is_some();
    rows.drain(..)
        .enumerate()
        .filter(is_wanted)
        .map(|(_, row)| row)
        .collect()
}

type Output<T, D> = OutputBuilder<T, CapacityContainerBuilder<Vec<D>>>;

fn send<T: Watermark, D: 'static>(output: &mut Output<T, D>, at: &Capability<T>, mut data: Vec<D>) {
    output.activate().session(at).give_container(&mut data);
}
