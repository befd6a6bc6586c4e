//! Checkpoints: a manifest that is replaced atomically, and the files of state that it lists.

pub(crate) mod format;
mod store;

use std::path::PathBuf;

use ell_io::{KindsByCount, ValueKinds};
use ell_timely::internal::{Kept, Needs};
use serde::{Deserialize, Deserializer, Serialize};
pub(crate) use store::Store;

use crate::Job;
use crate::cursor::Cursor;
use crate::identity::{Identity, MAX_SKEW, VALUE_TYPE};
use crate::watermark::Policy;

/// Stored by the names of its fields, and so are its parts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) job: Identity,
    /// Counts checkpoints from 1. The parts with numbers up to this one are finished.
    pub(crate) sequence: u64,
    /// One for each process.
    pub(crate) cursors: Vec<Cursor>,
    pub(crate) results: u64,
    /// The kinds of value that the job has met.
    #[serde(default = "unrecorded", deserialize_with = "one_or_several")]
    pub(crate) kinds: KindsByCount,
    /// The types of the keys, as Arrow spells them.
    #[serde(default)]
    pub(crate) key_types: Vec<String>,
    /// Oldest first.
    #[serde(default)]
    pub(crate) state: Vec<StateFile>,
    /// About the size of the state alone, without what is outdated.
    #[serde(default)]
    state_bytes: usize,
    /// The job as it was before a jump in time that has not been borne out.
    #[serde(default)]
    pub(crate) before_jump: Option<BeforeJump>,
}

/// The snapshots of one checkpoint.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct StateFile {
    sequence: u64,
    bytes: u64,
    crc32c: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BeforeJump {
    cursors: Vec<Cursor>,
    state: Vec<StateFile>,
}

/// What messages call the values that were counted before a resume.
pub(crate) const EARLIER: &str = "the checkpoint";

fn unrecorded() -> KindsByCount {
    KindsByCount::from_iter([ValueKinds::unrecorded(EARLIER)])
}

/// Older checkpoints have the bare record of their one count.
fn one_or_several<'de, D: Deserializer<'de>>(stored: D) -> Result<KindsByCount, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Stored {
        Several(KindsByCount),
        One(ValueKinds),
    }
    Ok(match Stored::deserialize(stored)? {
        Stored::Several(kinds) => kinds,
        Stored::One(kinds) => KindsByCount::from_iter([kinds]),
    })
}

impl Manifest {
    /// That of a job which has not begun.
    pub(crate) fn before(job: &Job) -> Self {
        // Going on into other folders would leave both old and new with only some of the parts.
        let folder = |path: &Option<PathBuf>| {
            let name = path.as_deref()?.file_name().unwrap_or_default();
            Some(name.to_string_lossy().into_owned())
        };
        let job = (job.identity())
            .with("the number of processes", job.processes())
            .with_optional("--sketches", folder(&job.sketches))
            .with_optional("--late", folder(&job.late));
        Self {
            job,
            ..Self::default()
        }
    }

    /// Takes the settings that may change between runs, and names any other that differs.
    fn adopt(&mut self, job: &Identity) -> Option<String> {
        // The record then says whether the values still meet, and another type may be the cure.
        if !self.kinds.get(0).is_unrecorded() && self.job.adopt(VALUE_TYPE, job) {
            self.kinds = self
                .kinds
                .clone()
                .map(|it| it.into_stored(|_| EARLIER.to_owned()));
        }
        self.job.adopt(MAX_SKEW, job);
        job.difference(&self.job)
    }

    /// What the workers need to know to keep the folder small.
    pub(crate) fn kept(&self) -> Kept {
        let next = self.sequence + 1;
        Kept {
            since: self.state.first().map_or(next, |oldest| oldest.sequence),
            next,
            bytes: self.state.iter().map(|it| it.bytes as usize).sum(),
            state_bytes: self.state_bytes,
        }
    }

    pub(crate) fn add_state(&mut self, file: StateFile, needs: Needs) {
        self.state_bytes = needs.state_bytes;
        self.state.retain(|it| it.sequence >= needs.since);
        self.state.push(file);
    }

    /// Keeps this state for as long as a jump is in doubt. `jumped` has the processes whose time is
    /// about to jump, each with its cursor before that.
    pub(crate) fn watch_jumps(&mut self, jumped: Vec<(usize, Cursor)>) {
        let (has_jumped, mut cursors) = (!jumped.is_empty(), self.cursors.clone());
        (jumped.into_iter()).for_each(|(process, cursor)| cursors[process] = cursor);
        let mut earlier = cursors.iter().flat_map(Cursor::all_jumps);
        let is_needed = self.before_jump.is_some() && earlier.any(|it| it.in_doubt().is_some());
        drop(earlier);
        if has_jumped && !is_needed {
            let state = self.state.clone();
            self.before_jump = Some(BeforeJump { cursors, state });
        } else if !self
            .cursors
            .iter()
            .flat_map(Cursor::all_jumps)
            .any(|it| it.is_watching())
        {
            self.before_jump = None;
        }
    }

    /// Goes back to before a jump that is in doubt, and says whether there was one. The parts that
    /// were written since keep their numbers.
    pub(crate) fn undo_jump(&mut self, policy: Policy) -> bool {
        let in_doubt = |cursor: &Cursor| cursor.all_jumps().find_map(|it| it.in_doubt());
        let jumps: Vec<_> = self.cursors.iter().map(in_doubt).collect();
        let Some(before) = (self.before_jump).take_if(|_| jumps.iter().any(Option::is_some)) else {
            return false;
        };
        let watermark = self.cursors.iter().map(|it| it.watermark(policy)).min();
        let reached = watermark
            .unwrap_or(i64::MAX)
            .saturating_add(policy.delay.unwrap_or(0));
        // While other processes hold the windows back, they keep all that they have counted.
        // A topic can always be read again, and its other partitions have gone on without these rows.
        let has_closed_windows = jumps.iter().flatten().any(|it| it.is_followed_by(reached))
            || self.cursors.iter().any(|it| it.partitions.is_some());
        for ((cursor, mut earlier), jump) in self.cursors.iter_mut().zip(before.cursors).zip(jumps)
        {
            earlier.distrust_as(cursor);
            if !has_closed_windows {
                earlier.watermark.trust(reached);
            }
            if has_closed_windows || jump.is_some() {
                *cursor = earlier;
            }
        }
        if has_closed_windows {
            self.state = before.state;
        }
        true
    }

    fn needs(&self, sequence: u64) -> bool {
        let before_jump = self.before_jump.iter().flat_map(|it| &it.state);
        (self.state.iter().chain(before_jump)).any(|file| file.sequence == sequence)
    }
}
