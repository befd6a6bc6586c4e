//! Each key's sessions, which join as rows bridge them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::{Addend, Partial, Sketches, Sweep, Visitor};
use crate::config::SketchKind;
use crate::time::Pane;
use crate::{Key, Window};

pub(crate) struct Sessions<K> {
    kind: SketchKind,
    /// The watermark at which a session leaves.
    due: fn(Window) -> i64,
    keys: IndexMap<K, Schedule, RandomState>,
    next_id: u64,
    /// By key number and start. One tree for all keys, since most have a single session.
    sessions: BTreeMap<(u64, i64), Session>,
    /// When to look at each key again. A session that grows leaves its entry too early, which is
    /// put right when the entry comes up, so that a row costs no heap operation.
    agenda: BinaryHeap<Reverse<(i64, K)>>,
}

struct Schedule {
    id: u64,
    /// The time of the key's one valid entry in the agenda.
    due: i64,
}

struct Session {
    end: i64,
    sketches: Sketches,
}

impl<K: Key> Sessions<K> {
    pub(super) fn new(kind: SketchKind, due: fn(Window) -> i64) -> Self {
        Self {
            kind,
            due,
            keys: IndexMap::default(),
            next_id: 0,
            sessions: BTreeMap::new(),
            agenda: BinaryHeap::new(),
        }
    }

    pub(super) fn keys(&self) -> usize {
        self.keys.len()
    }

    pub(super) fn merge(&mut self, partial: Partial<K>) {
        self.add(&partial.key, partial.pane.first, partial.sketches);
    }

    pub(super) fn add(&mut self, key: &K, mut window: Window, addend: impl Addend) {
        let id = self.schedule(key, (self.due)(window));
        let before_end = (id, i64::MIN)..(id, window.end);
        if let Some((&(_, start), latest)) = self.sessions.range_mut(before_end.clone()).next_back()
            && (start..latest.end).contains(&window.start)
        {
            latest.end = latest.end.max(window.end);
            return addend.add_to(&mut latest.sketches);
        }
        let mut sketches = addend.into_sketches(self.kind, 0);
        while let Some((&place, latest)) = self.sessions.range(before_end.clone()).next_back()
            && latest.end > window.start
            && let Some(mut joined) = self.sessions.remove(&place)
        {
            window = Window {
                start: window.start.min(place.1),
                end: window.end.max(joined.end),
            };
            sketches.add_to(&mut joined.sketches);
            sketches = joined.sketches;
        }
        self.sessions.insert(
            (id, window.start),
            Session {
                end: window.end,
                sketches,
            },
        );
    }

    /// Makes sure that the key comes up by `due`, and gives its number.
    fn schedule(&mut self, key: &K, due: i64) -> u64 {
        let id = match self.keys.get_mut(key) {
            Some(schedule) if schedule.due <= due => return schedule.id,
            Some(schedule) => {
                schedule.due = due;
                schedule.id
            }
            None => {
                self.next_id += 1;
                self.keys.insert(
                    key.clone(),
                    Schedule {
                        id: self.next_id,
                        due,
                    },
                );
                self.next_id
            }
        };
        self.agenda.push(Reverse((due, key.clone())));
        id
    }

    /// When the first session is due, if that is by the watermark.
    pub(super) fn next_due(&mut self, watermark: i64) -> Option<i64> {
        loop {
            let Reverse((listed, key)) = self.agenda.peek().filter(|top| top.0.0 <= watermark)?;
            let Some(schedule) = self.keys.get_mut(key).filter(|valid| valid.due == *listed) else {
                self.agenda.pop();
                continue;
            };
            let due = first_window(&self.sessions, schedule.id).map(self.due);
            if due == Some(*listed) {
                return due;
            }
            match due {
                Some(due) => {
                    schedule.due = due;
                    self.agenda.peek_mut()?.0.0 = due;
                }
                None => {
                    self.keys.swap_remove(key);
                    self.agenda.pop();
                }
            }
        }
    }

    /// Removes the next session that is due by the watermark, in order of time and then key.
    pub(super) fn pop(&mut self, watermark: i64) -> Option<Partial<K>> {
        self.next_due(watermark)?;
        let Reverse((_, key)) = self.agenda.peek()?;
        let id = self.keys.get(key)?.id;
        let window = first_window(&self.sessions, id)?;
        let Session { sketches, .. } = self.sessions.remove(&(id, window.start))?;
        Some(Partial {
            key: key.clone(),
            pane: Pane::only(window),
            sketches,
        })
    }

    /// Goes from the last key to the first, since a removal moves a key only towards the first.
    pub(super) fn sweep(&self, sweep: &mut Sweep<K>, visitor: &mut impl Visitor<K>) -> bool {
        let left = &self.keys[..sweep.keys_left.min(self.keys.len())];
        for (index, (key, &Schedule { id, .. })) in left.iter().enumerate().rev() {
            for (&(_, start), session) in self.sessions.range((id, i64::MIN)..(id, i64::MAX)) {
                let end = session.end;
                visitor.pending(key, Pane::only(Window { start, end }), &session.sketches);
            }
            if visitor.is_full() {
                sweep.keys_left = index;
                return false;
            }
        }
        true
    }
}

fn first_window(sessions: &BTreeMap<(u64, i64), Session>, id: u64) -> Option<Window> {
    let (&(_, start), session) = sessions.range((id, i64::MIN)..(id, i64::MAX)).next()?;
    Some(Window {
        start,
        end: session.end,
    })
}
