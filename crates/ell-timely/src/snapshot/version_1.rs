//! The body of the first version, which has a sketch for each pane of a sliding window.

use bincode::Options;
use ell_core::Sketch;
use serde::Deserialize;

use super::consistency::{check_clock, check_window};
use crate::state::{Carried, Clock, History, Partial, Saved, Total};
use crate::time::{Layout, Pane};
use crate::{Key, Window, WindowConfig};

#[derive(Deserialize)]
pub(super) struct Body<K> {
    watermark: i64,
    horizon: i64,
    pending: Vec<(K, Pane, Sketch)>,
    /// Each sketch with the last window that it counts in, oldest first.
    carried: Vec<(K, Vec<(Window, Sketch)>)>,
}

impl<K: Key> Body<K> {
    pub(super) fn read(bytes: &[u8]) -> bincode::Result<Self> {
        let options = bincode::options().with_fixint_encoding();
        options.reject_trailing_bytes().deserialize(bytes)
    }

    pub(super) fn upgrade(self, config: &WindowConfig<K>) -> Result<Saved<K>, String> {
        let (layout, watermark) = (config.windows.layout(), self.watermark);
        let clock = Clock {
            watermark,
            horizon: self.horizon,
            ..Clock::default()
        };
        check_clock(clock, !self.carried.is_empty())?;
        // A pane off the grid can outwait its first window. It then joins the carried keys' next one.
        let may_be_overdue = matches!(layout, Layout::Sliding(_)) && !self.carried.is_empty();
        let mut saved = Saved {
            clock,
            ..Saved::default()
        };
        for (key, pane, sketch) in self.pending {
            check_window(
                &layout,
                pane.first,
                watermark < pane.first.end || may_be_overdue,
            )?;
            let sketches = [sketch].into();
            saved.pending.push(Partial {
                key,
                pane,
                sketches,
            });
        }
        for (key, panes) in self.carried {
            let (mut history, mut total) = (History::default(), None);
            for (window, sketch) in panes {
                check_window(&layout, window, window.start < watermark)?;
                (config.kind.admits(&sketch)).map_err(|reason| {
                    format!("the sketch of {window} cannot be merged: {reason}")
                })?;
                let sketches = [sketch].into();
                match &layout {
                    Layout::Sliding(sizes) => history.push(window.start, sketches, sizes),
                    _ => total = Some(Total { window, sketches }),
                }
            }
            saved.carried.push(match layout {
                Layout::Sliding(_) => (key, Carried::History(history)),
                _ => (key, Carried::Total(total)),
            });
        }
        Ok(saved)
    }
}
