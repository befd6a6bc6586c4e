//! One run's turn at a table on disk. In a store there are no turns, and each write has its condition.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::sink::{folder_of, resolve};
use crate::output::upload::{address_of, check_bucket};
use crate::place::folder::remove_file;
use crate::store::is_url;

pub(super) struct Staging {
    table: PathBuf,
    /// The lock, and the folder of drafts.
    turn: Option<(File, PathBuf)>,
}

pub(in crate::output) fn check_can_be_made(table: &Path) -> Result<()> {
    let address = address_of(table)?;
    let is_file = match &address {
        Some(it) => it.find().is_ok_and(|it| it.is_some_and(|it| it.size > 0)),
        None => table.exists() && !table.is_dir(),
    };
    let problem = if is_file {
        "it is a file, but with ⟨partition_by⟩ it must be a folder".to_owned()
    } else if address.is_none() && !folder_of(table).is_dir() {
        format!("there is no folder {}", folder_of(table).display())
    } else {
        return check_bucket(table);
    };
    Err(Error::writing(table, problem))
}

impl Staging {
    /// Waits for other runs, and clears away the drafts of any that was killed.
    pub(super) fn begin(table: &Path) -> Result<Self> {
        let turn = (!is_url(table)).then(|| take_turn(table)).transpose();
        Ok(Self {
            table: table.to_owned(),
            turn: turn.map_err(|cause| Error::writing(table, cause))?,
        })
    }

    pub(super) fn drafts(&self) -> Option<&Path> {
        self.turn.as_ref().map(|(_, drafts)| drafts.as_path())
    }

    /// Removes a partition's one file, and the folders that this leaves empty.
    pub(super) fn remove_partition(&self, file: &Path) -> Result<()> {
        remove_file(file)?;
        let folders = file.ancestors().skip(1).take_while(|it| *it != self.table);
        _ = folders
            .filter(|_| self.turn.is_some())
            .try_for_each(fs::remove_dir);
        Ok(())
    }
}

/// Drafts lie beside the table if they can, since some engines read even its hidden files.
fn take_turn(table: &Path) -> io::Result<(File, PathBuf)> {
    fs::create_dir_all(table)?;
    let (table, turn) = (resolve(table), File::open(table)?);
    // Some file systems have no locks.
    _ = turn.lock();
    let name = format!(
        ".{}.ell-drafts",
        table.file_name().unwrap_or_default().display()
    );
    let (beside, inside) = (table.with_file_name(&name), table.join(&name));
    for drafts in [&beside, &inside] {
        _ = fs::remove_dir_all(drafts);
    }
    // The move fails if the table is a mount point, or its parent is not ours to write in.
    fs::create_dir(&inside)?;
    let is_beside = fs::rename(&inside, &beside).is_ok();
    Ok((turn, if is_beside { beside } else { inside }))
}

impl Drop for Staging {
    fn drop(&mut self) {
        _ = self.drafts().map(fs::remove_dir_all);
    }
}
