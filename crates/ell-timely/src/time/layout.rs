//! Which windows a time belongs to.

use super::{END_OF_TIME, Grid, Length, Pane, Window, last_at_most};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Layout {
    Sliding(SlidingLayout),
    Cumulative(StepLayout),
    Sessions { gap: i64 },
}

/// A pane, and the times that fall in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Located {
    pub(crate) pane: Pane,
    pub(crate) times: Window,
}

impl Layout {
    /// The pane of a row that is not behind the watermark.
    pub(crate) fn locate(&self, time: i64) -> Located {
        match self {
            Self::Sliding(layout) => layout.locate(time),
            Self::Cumulative(layout) => layout.locate(time),
            Self::Sessions { gap } => Located {
                pane: Pane::only(Window {
                    start: time,
                    end: time + gap,
                }),
                times: Window {
                    start: time,
                    end: time + 1,
                },
            },
        }
    }

    /// The least watermark at which a pane's rows are late.
    #[inline]
    pub(crate) fn late_from(&self, pane: &Pane) -> i64 {
        match self {
            Self::Sliding(_) => pane.first.end,
            Self::Cumulative(_) => pane.last.end,
            Self::Sessions { .. } => pane.first.start + 1,
        }
    }

    /// The usual distance from one window's end to the next.
    pub(crate) fn typical_stride(&self) -> i64 {
        match self {
            Self::Sliding(layout) => layout.starts.typical_stride(),
            Self::Cumulative(StepLayout::Periodic { step, .. }) => step.typical(),
            Self::Cumulative(StepLayout::Endless { steps }) => steps.typical_stride(),
            Self::Sessions { .. } => 1,
        }
    }
}

/// Tumbling and sliding windows. Time is cut at each window's start and end, so a slide holds
/// two panes at most, even if it does not divide the size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlidingLayout {
    pub(crate) starts: Grid,
    pub(crate) size: Length,
}

impl SlidingLayout {
    /// The first window that is still open at a watermark.
    pub(crate) fn first_open(&self, watermark: i64) -> Window {
        self.window(self.last_closed(watermark) + 1)
    }

    /// The window that follows another.
    pub(crate) fn after(&self, window: Window) -> Window {
        // Where a zone skipped a whole day, two windows share a start, or one has no length.
        let mut index = self.starts.index(window.start);
        loop {
            let next = self.window(index);
            if next > window && next.start < next.end {
                return next;
            }
            index += 1;
        }
    }

    /// The window that is most like one that other zone data gave.
    pub(crate) fn nearest(&self, to: Window) -> Option<Window> {
        let index = self.starts.index(to.start);
        (index - 1..=index + 1)
            .map(|index| self.window(index))
            .filter(|window| window.start < window.end)
            .min_by_key(|window| (window.start.abs_diff(to.start), window.end.abs_diff(to.end)))
    }

    fn locate(&self, time: i64) -> Located {
        let (closed, started) = (self.last_closed(time), self.starts.index(time));
        let pane = Pane {
            first: self.window(closed + 1),
            last: self.window(started),
        };
        let times = Window {
            start: pane.last.start.max(self.window(closed).end),
            end: pane.first.end.min(self.starts.at(started + 1)),
        };
        Located { pane, times }
    }

    fn last_closed(&self, time: i64) -> i64 {
        let guess = self.starts.guess(time - self.size.typical());
        last_at_most(time, guess, |index| self.window(index).end)
    }

    fn window(&self, index: i64) -> Window {
        let end = self.starts.starting_at(index, self.size).at(1);
        // 24 hours from the start of a 25-hour day must not leave an hour in no window.
        Window {
            start: self.starts.at(index),
            end: end.max(self.starts.at(index + 1)),
        }
    }
}

/// The steps of cumulative windows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StepLayout {
    /// Steps count from the start of each period, whose end cuts the last one short.
    Periodic {
        periods: Grid,
        step: Length,
    },
    Endless {
        steps: Grid,
    },
}

impl StepLayout {
    /// A time's step, as a pane whose last window is the whole period.
    pub(crate) fn locate(&self, time: i64) -> Located {
        let cell = |grid: &Grid, index| Window {
            start: grid.at(index),
            end: grid.at(index + 1),
        };
        let (period, step) = match self {
            Self::Periodic { periods, step } => {
                let index = periods.index(time);
                let steps = periods.starting_at(index, *step);
                (cell(periods, index), cell(&steps, steps.index(time)))
            }
            Self::Endless { steps } => {
                let step = cell(steps, steps.index(time));
                (
                    Window {
                        start: step.start,
                        end: END_OF_TIME,
                    },
                    step,
                )
            }
        };
        let end = step.end.min(period.end);
        Located {
            pane: Pane {
                first: Window {
                    start: period.start,
                    end,
                },
                last: period,
            },
            times: Window {
                start: step.start,
                end,
            },
        }
    }
}
