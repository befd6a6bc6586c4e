//! Puts the job's results on the board, a whole window at a time.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex};

use arrow::array::RecordBatch;
use ell_job::{Status, WindowCount};
use ell_timely::Span;

use super::board::{Board, Panel, lock};

const RECENT_WINDOWS: usize = 240;
/// More than are drawn, so that a key keeps its line while it changes places with others.
const RECENT_KEYS: usize = 30;
/// Past twice this, only the latest are kept.
const RECENT_SESSIONS: usize = 10_000;

/// Decides for how long a key's latest result stands.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    /// Until another window ends.
    Windows,
    /// Until its period ends, since a step has only the keys that have changed.
    Steps,
    Sessions,
}

pub(crate) struct Recorder {
    board: Arc<Mutex<Board>>,
    shape: Shape,
    sizes: Vec<Span>,
    /// The results of windows that may not be whole yet, in order.
    waiting: Vec<WindowCount>,
}

impl Recorder {
    pub(super) fn new(board: Arc<Mutex<Board>>, shape: Shape, sizes: &[Span]) -> Self {
        let (sizes, waiting) = (sizes.to_vec(), Vec::new());
        Self {
            board,
            shape,
            sizes,
            waiting,
        }
    }

    pub(crate) fn add(&mut self, table: &RecordBatch, counts: &[WindowCount]) {
        lock(&self.board).schema = Some(table.schema());
        self.waiting
            .extend(counts.iter().map(WindowCount::without_sketches));
        // The end of a file brings all its windows before it is said that any has closed.
        (counts.last().into_iter()).for_each(|last| self.close_until(last.window.end - 1));
    }

    pub(crate) fn close_until(&mut self, end: i64) {
        let whole = self.waiting.partition_point(|it| it.window.end <= end);
        let mut rest = self
            .waiting
            .drain(..whole)
            .collect::<Vec<_>>()
            .into_iter()
            .peekable();
        while let Some((end, is_final)) = rest.peek().map(|it| (it.window.end, it.is_final)) {
            let mut by_panel = vec![Vec::new(); self.sizes.len().max(1)];
            while let Some(count) =
                rest.next_if(|it| (it.window.end, it.is_final) == (end, is_final))
            {
                by_panel[self.panel_of(&count)].push(count);
            }
            for (panel, counts) in lock(&self.board).panels.iter_mut().zip(by_panel) {
                match is_final {
                    true => self.publish(panel, counts),
                    false => panel.early = Arc::new(counts),
                }
            }
        }
    }

    pub(crate) fn set_status(&mut self, status: Status) {
        lock(&self.board).status = Some(Arc::new(status));
    }

    /// Days and months vary in length, so the nearest size is the one.
    fn panel_of(&self, count: &WindowCount) -> usize {
        const MONTH: i64 = 2_629_746_000;
        let length = count.window.end.saturating_sub(count.window.start);
        let distance = |size: &Span| match size.to_duration() {
            Ok(size) => length.abs_diff(size.as_millis() as i64),
            Err(_) if *size == Span::months(length.saturating_add(MONTH / 2) / MONTH) => 0,
            Err(_) => u64::MAX,
        };
        (0..self.sizes.len())
            .min_by_key(|&it| distance(&self.sizes[it]))
            .unwrap_or(0)
    }

    /// Takes the results of one end.
    fn publish(&self, panel: &mut Panel, counts: Vec<WindowCount>) {
        let mut largest = Vec::from_iter(&counts);
        if largest.len() > RECENT_KEYS {
            largest.select_nth_unstable_by_key(RECENT_KEYS, |it| Reverse(it.estimate()));
        }
        panel
            .recent
            .push_back(largest.into_iter().take(RECENT_KEYS).cloned().collect());
        if panel.recent.len() > RECENT_WINDOWS {
            panel.recent.pop_front();
        }
        panel.early = Arc::default();
        let start = counts.first().map(|it| it.window.start);
        let has_new_period = || panel.latest.values().next().map(|it| it.window.start) < start;
        let by_key = counts.into_iter().map(|count| (count.key.clone(), count));
        match self.shape {
            Shape::Windows => panel.latest = Arc::new(by_key.collect()),
            Shape::Steps if panel.size.is_some() && has_new_period() => {
                panel.latest = Arc::new(by_key.collect())
            }
            Shape::Steps => Arc::make_mut(&mut panel.latest).extend(by_key),
            Shape::Sessions => {
                let latest = Arc::make_mut(&mut panel.latest);
                latest.extend(by_key);
                if latest.len() > 2 * RECENT_SESSIONS {
                    let mut ends = Vec::from_iter(latest.values().map(|it| Reverse(it.window.end)));
                    let Reverse(oldest) = *ends.select_nth_unstable(RECENT_SESSIONS).1;
                    latest.retain(|_, it| it.window.end >= oldest);
                }
            }
        }
    }
}
