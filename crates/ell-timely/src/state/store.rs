//! Sketches that wait for the watermark, for windows of any shape.

use super::Partial;
use super::panes::Panes;
use super::sessions::Sessions;
use crate::config::SketchKind;
use crate::time::Layout;
use crate::{Key, Window};

pub(super) enum Store<K> {
    Panes(Panes<K>),
    Sessions(Sessions<K>),
}

impl<K: Key> Store<K> {
    /// A session is `due` at some watermark, and a pane at the end of its first window.
    pub(super) fn new(layout: &Layout, kind: SketchKind, due: fn(Window) -> i64) -> Self {
        match layout {
            Layout::Sessions { .. } => Self::Sessions(Sessions::new(kind, due)),
            _ => Self::Panes(Panes::new()),
        }
    }

    pub(super) fn merge(&mut self, partial: Partial<K>) {
        match self {
            Self::Panes(panes) => panes.merge(partial),
            Self::Sessions(sessions) => sessions.merge(partial),
        }
    }

    /// Gives up all that is due by the watermark, earliest first.
    pub(super) fn drain_until(&mut self, watermark: i64, mut take: impl FnMut(Partial<K>)) {
        match self {
            Self::Panes(panes) => {
                while let Some((pane, keys)) = panes.pop_until(watermark) {
                    for (key, sketches) in keys {
                        take(Partial {
                            key,
                            pane,
                            sketches,
                        });
                    }
                }
            }
            Self::Sessions(sessions) => {
                std::iter::from_fn(|| sessions.pop(watermark)).for_each(take);
            }
        }
    }
}
