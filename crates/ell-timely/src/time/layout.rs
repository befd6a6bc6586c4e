//! Which windows a time belongs to.

use super::{END_OF_TIME, Grid, Length, Pane, SlidingSizes, Window};

#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Sliding(SlidingSizes),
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
            Self::Sliding(layout) => layout.typical_stride(),
            Self::Cumulative(StepLayout::Periodic { step, .. }) => step.typical(),
            Self::Cumulative(StepLayout::Endless { steps }) => steps.typical_stride(),
            Self::Sessions { .. } => 1,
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
