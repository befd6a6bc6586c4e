//! Finds a position of an earlier run in the files of this one.

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use super::file::DataFile;
use super::files::Files;
use crate::error::{Error, Result};
use crate::place::Place;
use crate::position::{self, Position, Seen, checksum};

const NOT_THE_FILES: &str = "the input files are not those that the checkpoint was made from: \
    one was added before the last that it read, removed, renamed or resized; \
    keep the files that were read, and give new ones names that sort after them; \
    of a log that was rotated, name the file that it was reading first, and then the newer ones";

impl Seen {
    /// What is known at the next place, after one of which this is known.
    pub(super) fn then(&self, previous: Option<&Place>, next: &Place) -> Self {
        let chain = |before: u64, own: &[u8]| checksum(&[&before.to_le_bytes(), own].concat());
        let Some(previous) = previous else {
            return Self {
                file: next.identity,
                ..*self
            };
        };
        let modified = previous
            .modified
            .and_then(|it| it.duration_since(UNIX_EPOCH).ok());
        let stamp = format!(
            "{:?} {}",
            modified.unwrap_or_default().as_nanos(),
            previous.tag().unwrap_or("")
        );
        let contents = [previous.size, previous.identity.map_or(0, |it| it.head)];
        Self {
            contents: chain(self.contents, contents.map(u64::to_le_bytes).as_flattened()),
            stamps: chain(self.stamps, stamp.as_bytes()),
            file: next.identity,
        }
    }
}

impl Files {
    /// The same position, which is in another file's place if a log has been rotated since.
    pub(crate) fn find(&self, position: &Position) -> Position {
        let Some((seen, known)) = position.seen.and_then(|it| Some((it, it.file?))) else {
            return position.clone();
        };
        let starts_alike = |file: &DataFile| known.is_start_of_contents(&file.place);
        let is_renamed = |file: &&Arc<DataFile>| {
            file.seen.file.is_some_and(|it| it.inode == known.inode && it.inode != 0)
                // What comes before it is skipped, so it must have been read.
                && (file.index == 0 || file.seen.contents == seen.contents)
                && starts_alike(file)
        };
        // Its text is checked at the position too. A folder's name would be part of its rows.
        let is_copy = |first: &&Arc<DataFile>| {
            first.syntax().is_some()
                && self.listing.partitions.is_empty()
                && starts_alike(first)
                && !self.all[1..].iter().any(|later| starts_alike(later))
        };
        let found = (self.all.iter().find(is_renamed)).or_else(|| self.all.first().filter(is_copy));
        found.map_or(position.clone(), |file| {
            let mut moved = file.position(position.offset.clone());
            if let (Some(now), 1..) = (&mut moved.seen, file.index) {
                now.stamps = seen.stamps;
            }
            moved
        })
    }

    /// Fails unless the files are those in which `position` was reached.
    pub(crate) fn check_listing(&self, position: &Position) -> Result<()> {
        let file = self.all.get(position.split as usize);
        let file = file.filter(|file| file.listing == position.listing);
        let file = file.ok_or_else(|| Error::new(NOT_THE_FILES))?;
        let Some(seen) = position.seen else {
            return Ok(());
        };
        let earlier = match &self.all[..file.index] {
            [only] => only.name().to_owned(),
            _ => format!("a file before {}", file.name()),
        };
        // An input that has moved between a disk and a bucket is known in other ways there.
        let is_comparable = seen.file.is_some() == file.seen.file.is_some();
        if is_comparable && seen.contents != file.seen.contents {
            return Err(position::changed(&earlier));
        }
        if seen.stamps != file.seen.stamps {
            let warning = format!(
                "{earlier} was written or copied after the checkpoint had read it, and is not read again; \
                 if its rows have changed, name a new ⟨checkpoint⟩ folder"
            );
            self.notes().warn_of_run("stamps", warning);
        }
        if let (Some(known), Some(_)) = (seen.file, file.seen.file) {
            let is_same = file.place.on_disk().and_then(|it| known.is_start_of(&it));
            if !is_same.map_err(|cause| file.place.failed(cause))? {
                return Err(position::changed(file.name()));
            }
        }
        Ok(())
    }
}
