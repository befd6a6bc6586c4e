//! Tumbling and sliding windows, of one size or of several that start together.
//!
//! Time is cut at each window's start and end, so a slide holds one more pane than there are sizes
//! at most, even if it divides none of them.

use smallvec::SmallVec;

use super::{Grid, Length, Located, Pane, TIME_RANGE, Window, last_at_most};

/// Windows with one end, in order of start.
pub(crate) type WindowList = SmallVec<[Window; 4]>;

/// At least one, the shortest first.
#[derive(Clone, Debug)]
pub(crate) struct SlidingSizes(SmallVec<[OneSize; 1]>);

impl SlidingSizes {
    pub(crate) fn new(starts: Grid, sizes: impl Iterator<Item = Length>) -> Self {
        Self(sizes.map(|size| OneSize { starts, size }).collect())
    }

    pub(crate) fn typical_stride(&self) -> i64 {
        self.0[0].starts.typical_stride()
    }

    /// The typical length of the longest windows.
    pub(crate) fn longest(&self) -> i64 {
        self.0[self.0.len() - 1].size.typical()
    }

    /// Whether there is a single size, of at most so many slides.
    pub(crate) fn is_one_of_at_most(&self, slides: i64) -> bool {
        self.0.len() == 1 && self.longest() / self.typical_stride() <= slides
    }

    /// The start of the earliest window that is still open at a watermark, or a time that is as
    /// good for the windows that can have rows.
    pub(crate) fn open_from(&self, watermark: i64) -> i64 {
        match watermark {
            i64::MAX => i64::MAX,
            _ if watermark < TIME_RANGE.start => i64::MIN,
            _ => (self.0.iter()).fold(i64::MAX, |from, it| {
                from.min(it.first_open(watermark).start)
            }),
        }
    }

    /// The windows that are the first to end after a time.
    pub(crate) fn ending_next(&self, time: i64) -> WindowList {
        let mut windows = WindowList::new();
        for size in &self.0 {
            // A month from 29, 30 and 31 January is the same instant.
            let first = size.first_open(time);
            let same_end =
                |window: &Window| Some(size.after(*window)).filter(|it| it.end == first.end);
            windows.extend(std::iter::successors(Some(first), same_end));
        }
        windows.sort_unstable();
        windows.dedup();
        let end = windows[0].end;
        windows.retain(|window| window.end == end);
        windows
    }

    /// The window that is most like one that other zone data gave.
    pub(crate) fn nearest(&self, to: Window) -> Option<Window> {
        let index = self.0[0].starts.index(to.start);
        (self.0.iter())
            .flat_map(|size| (index - 1..=index + 1).map(|index| size.window(index)))
            .filter(|window| window.start < window.end)
            .min_by_key(|window| (window.start.abs_diff(to.start), window.end.abs_diff(to.end)))
    }

    pub(super) fn locate(&self, time: i64) -> Located {
        let located = self.0[1..].iter().map(|size| size.locate(time));
        located.fold(self.0[0].locate(time), |a, b| Located {
            pane: Pane {
                first: a.pane.first.min(b.pane.first),
                last: a.pane.last.max(b.pane.last),
            },
            times: Window {
                start: a.times.start.max(b.times.start),
                end: a.times.end.min(b.times.end),
            },
        })
    }
}

#[derive(Clone, Copy, Debug)]
struct OneSize {
    starts: Grid,
    size: Length,
}

impl OneSize {
    /// The first window that is still open at a watermark.
    fn first_open(&self, watermark: i64) -> Window {
        self.window(self.last_closed(watermark) + 1)
    }

    /// The window that follows another.
    fn after(&self, window: Window) -> Window {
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
