//! The shapes of windows, as users describe them.

use std::fmt;

use crate::time::{DAY, Grid, Layout, Length, SlidingSizes, StepLayout, Zone, clamp_watermark};
use crate::{Error, Result, Span, TIME_RANGE, Window};

/// The most slides that a sliding window may span. One row yields this many results.
pub const MAX_SLIDES: i64 = 1_000_000;

/// The most sizes that share a state.
const MAX_SIZES: usize = 16;

/// The longest run of windows without rows that [`Windows::with_empty_windows`] fills.
pub const MAX_EMPTY_WINDOWS: i64 = 1_000_000;

/// How event time is cut into windows.
///
/// Windows are half-open. Elapsed durations align them to the epoch; days, weeks, months and
/// years align them to the calendar of a time zone, which is UTC unless [set](Self::with_timezone).
///
/// ```
/// use ell_timely::{Span, Windows};
///
/// // Each business day in New York, from 06:00 to 06:00, with a running count every hour.
/// let windows = Windows::cumulative(Some(Span::days(1)), Span::hours(1))?
///     .with_offset(Span::hours(6))?
///     .with_timezone("America/New_York")?;
/// assert_eq!(windows.to_string(), "size 1d, step 1h, offset 6h, in America/New_York");
/// # Ok::<(), ell_timely::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Windows {
    shape: Shape,
    offset: Span,
    zone: Zone,
    emit_empty: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Shape {
    /// The shortest size comes first.
    Sliding {
        sizes: Vec<Span>,
        slide: Span,
    },
    Cumulative {
        period: Option<Span>,
        step: Span,
    },
    Sessions {
        gap: Span,
    },
}

impl Windows {
    /// Windows that follow one another without overlap.
    ///
    /// # Errors
    /// If the size is not positive.
    pub fn tumbling(size: Span) -> Result<Self> {
        Self::sliding(size, size)
    }

    /// Windows of `size` that start every `slide`, which need not divide the size.
    ///
    /// # Errors
    /// If either is not positive, the slide is longer than the size, or the size spans more than
    /// [`MAX_SLIDES`].
    pub fn sliding(size: Span, slide: Span) -> Result<Self> {
        Self::sliding_sizes([size], slide)
    }

    /// Windows of each of these sizes, which start together every `slide`.
    ///
    /// They share one state, which is about that of the longest alone. A row is late for all of
    /// them once the first window that holds it has closed.
    ///
    /// ```
    /// use ell_timely::{Span, Windows};
    ///
    /// let sizes = [Span::minutes(5), Span::hours(1), Span::hours(24)];
    /// let windows = Windows::sliding_sizes(sizes, Span::minutes(1))?;
    /// assert_eq!(windows.to_string(), "size 5m,1h,24h, slide 1m");
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`sliding`](Self::sliding) for each size, and unless there are from 1 to 16 of them.
    pub fn sliding_sizes(sizes: impl IntoIterator<Item = Span>, slide: Span) -> Result<Self> {
        let sizes = sizes.into_iter().take(MAX_SIZES + 1);
        let mut sizes: Vec<_> = sizes
            .map(|it| positive("size", it))
            .collect::<Result<_>>()?;
        let slide = positive("slide", slide)?;
        if !(1..=MAX_SIZES).contains(&sizes.len()) {
            return Err(Error::Windows(format!(
                "there must be from 1 to {MAX_SIZES} sizes"
            )));
        }
        for &size in &sizes {
            if can_exceed(slide, size) {
                return Err(Error::Windows(format!(
                    "the slide {slide} can be longer than the size {size}, \
                     which would leave some rows in no window"
                )));
            }
            let slides = size.length().typical() / slide.length().typical();
            if slides > MAX_SLIDES {
                return Err(Error::Windows(format!(
                    "the size {size} spans {slides} slides of {slide}, and the most is {MAX_SLIDES}"
                )));
            }
        }
        sizes.sort_by_cached_key(|size| (size.length().typical(), size.to_string()));
        sizes.dedup();
        Ok(Self::new(Shape::Sliding { sizes, slide }))
    }

    /// Windows that grow from the start of each `period`. A key's window is emitted at each
    /// `step` in which it had rows, and at the period's end.
    ///
    /// Without a period the count never resets, and a key's window starts with the step of its
    /// earliest row.
    ///
    /// # Errors
    /// If either is not positive, or the step is longer than the period.
    pub fn cumulative(period: Option<Span>, step: Span) -> Result<Self> {
        let period = period.map(|period| positive("size", period)).transpose()?;
        let step = positive("step", step)?;
        if let Some(period) = period.filter(|&period| can_exceed(step, period)) {
            return Err(Error::Windows(format!(
                "the step {step} can be longer than the size {period}"
            )));
        }
        Ok(Self::new(Shape::Cumulative { period, step }))
    }

    /// A window for each run of a key's rows that lie less than `gap` apart. It ends one gap after
    /// its last row. The gap is elapsed time, so a day is 24 hours.
    ///
    /// # Errors
    /// If the gap is not positive, or is in months or years.
    pub fn sessions(gap: Span) -> Result<Self> {
        positive("gap", gap)?.to_duration()?;
        Ok(Self::new(Shape::Sessions { gap }))
    }

    fn new(shape: Shape) -> Self {
        Self {
            shape,
            offset: Span::millis(0),
            zone: Zone::UTC,
            emit_empty: false,
        }
    }

    /// Moves every boundary later, or earlier if the offset is negative. Calendar windows move on
    /// the wall clock: days with an offset of `6h` start at 06:00 all year.
    ///
    /// # Errors
    /// For sessions, and for an offset in months unless windows start every so many months.
    pub fn with_offset(self, offset: Span) -> Result<Self> {
        let stride = match self.shape {
            Shape::Sliding { slide, .. } => slide,
            Shape::Cumulative { period, step } => period.unwrap_or(step),
            Shape::Sessions { .. } => {
                return Err(Error::Windows(
                    "sessions start at their first row, so they take no offset".into(),
                ));
            }
        };
        if is_months(offset.checked()?) && !is_months(stride) {
            return Err(Error::Windows(format!(
                "the offset {offset} needs windows that start every so many months, \
                 not every {stride}"
            )));
        }
        Ok(Self { offset, ..self })
    }

    /// Follows the calendar of an IANA time zone such as `Europe/Paris`, or of a fixed offset such
    /// as `+05:30`.
    ///
    /// # Errors
    /// If there is no such zone.
    pub fn with_timezone(self, name: &str) -> Result<Self> {
        Ok(Self {
            zone: Zone::named(name)?,
            ..self
        })
    }

    /// Once a key has been seen, emits a result for it in every later window, rows or not: as far
    /// as the watermark goes, and at the end of the stream up to the last window of any row.
    ///
    /// Keys are then never forgotten.
    ///
    /// # Errors
    /// For sessions.
    pub fn with_empty_windows(self) -> Result<Self> {
        if let Shape::Sessions { .. } = self.shape {
            return Err(Error::Windows(
                "sessions are made of rows, so none is empty".into(),
            ));
        }
        Ok(Self {
            emit_empty: true,
            ..self
        })
    }

    /// Whether a row at `time` that arrives under `watermark` is late.
    ///
    /// In tumbling and sliding windows it is late once the watermark has reached the end of its
    /// first window; in cumulative windows, the end of its period; and in sessions, once it is
    /// behind the watermark.
    ///
    /// ```
    /// use ell_timely::{Span, Windows};
    ///
    /// let windows = Windows::tumbling(Span::millis(10))?;
    /// assert!(!windows.is_late(4, 9));
    /// assert!(windows.is_late(4, 10));
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    pub fn is_late(&self, time: i64, watermark: i64) -> bool {
        let watermark = clamp_watermark(watermark);
        time < watermark && TIME_RANGE.contains(&time) && {
            let layout = self.layout();
            watermark >= layout.late_from(&layout.locate(time).pane)
        }
    }

    /// Whether a ready-made sketch of the window `stored`, counted at `time`, lands in exactly the
    /// windows that its rows would have: no window or step starts or ends inside `stored`, or
    /// between it and `time`.
    ///
    /// Sessions have no fixed boundaries, so everything fits them. In other windows a `time`
    /// outside [`TIME_RANGE`] fits nothing, since it is not counted.
    ///
    /// ```
    /// use ell_timely::{Span, Window, Windows};
    ///
    /// const DAY: i64 = 86_400_000;
    /// let months = Windows::tumbling(Span::months(1))?;
    /// let start = 28 * DAY; // 29 January 1970
    /// assert!(months.fits(start, Window { start, end: start + DAY }));
    /// assert!(!months.fits(start, Window { start, end: start + 7 * DAY }));
    /// # Ok::<(), ell_timely::Error>(())
    /// ```
    pub fn fits(&self, time: i64, stored: Window) -> bool {
        if let Shape::Sessions { .. } = self.shape {
            return true;
        }
        TIME_RANGE.contains(&time) && {
            let pane = self.layout().locate(time).times;
            pane.start <= stored.start && stored.end <= pane.end
        }
    }

    pub(crate) fn emits_empty(&self) -> bool {
        self.emit_empty
    }

    /// Whether new time zone data can move the boundaries.
    pub(crate) fn has_named_zone(&self) -> bool {
        matches!(self.zone, Zone::Named(_))
    }

    pub(crate) fn layout(&self) -> Layout {
        let grid = |stride| Grid::new(stride, self.offset, self.zone);
        match self.shape {
            Shape::Sliding { ref sizes, slide } => {
                let sizes = sizes.iter().map(|size| size.length());
                Layout::Sliding(SlidingSizes::new(grid(slide), sizes))
            }
            Shape::Cumulative {
                period: Some(period),
                step,
            } => Layout::Cumulative(StepLayout::Periodic {
                periods: grid(period),
                step: step.length(),
            }),
            Shape::Cumulative { period: None, step } => {
                Layout::Cumulative(StepLayout::Endless { steps: grid(step) })
            }
            Shape::Sessions { gap } => Layout::Sessions {
                gap: gap.length().typical(),
            },
        }
    }
}

fn positive(role: &str, span: Span) -> Result<Span> {
    if span.checked()?.length().typical() > 0 {
        Ok(span)
    } else {
        Err(Error::Windows(format!(
            "the {role} must be more than zero, not {span}"
        )))
    }
}

fn is_months(span: Span) -> bool {
    matches!(span.length(), Length::Months(_))
}

/// Whether some run of months can make `inner` longer than `outer`.
fn can_exceed(inner: Span, outer: Span) -> bool {
    match (inner.length(), outer.length()) {
        (Length::Months(inner), Length::Months(outer)) => inner > outer,
        (Length::Months(count), outer) => {
            (count / 12 * 366 + count % 12 * 31) * DAY > outer.typical()
        }
        (inner, Length::Months(count)) => {
            inner.typical() > (count / 12 * 365 + count % 12 * 28) * DAY
        }
        (inner, outer) => inner.typical() > outer.typical(),
    }
}

/// Equal windows read the same. Snapshots hold this text, so it must not change.
impl fmt::Display for Windows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.shape {
            Shape::Sliding { ref sizes, slide } if sizes == &[slide] => write!(f, "size {slide}"),
            Shape::Sliding { ref sizes, slide } => {
                let sizes: Vec<_> = sizes.iter().map(Span::to_string).collect();
                write!(f, "size {}, slide {slide}", sizes.join(","))
            }
            Shape::Cumulative {
                period: Some(size),
                step,
            } => write!(f, "size {size}, step {step}"),
            Shape::Cumulative { period: None, step } => write!(f, "step {step}"),
            Shape::Sessions { gap } => write!(f, "gap {gap}"),
        }?;
        if self.offset != Span::millis(0) {
            write!(f, ", offset {}", self.offset)?;
        }
        if self.zone != Zone::UTC {
            write!(f, ", in {}", self.zone)?;
        }
        if self.emit_empty {
            f.write_str(", with empty windows")?;
        }
        Ok(())
    }
}
