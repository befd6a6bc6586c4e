//! Where a table's files are, and whether they have changed since they were found.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use ell_io::{Listing, Named, Options, Table};
use tokio::task::spawn_blocking;

type State = Option<(u64, SystemTime)>;

/// How many statements have ended. A store is listed once for each, however often it is read.
pub(crate) type Statements = Arc<AtomicU64>;

#[derive(Clone, Debug)]
pub(crate) struct FoundFiles {
    pub(crate) path: PathBuf,
    options: Options,
    listing: Listing,
    /// Of each file, and of the folders above it, which change when a file is added.
    states: BTreeMap<PathBuf, State>,
    statements: Statements,
    /// Their number when the listing was last known to hold.
    listed_after: Arc<AtomicU64>,
}

impl FoundFiles {
    pub(crate) async fn find(
        path: &Path,
        options: &Options,
        statements: &Statements,
    ) -> anyhow::Result<Self> {
        let (path, options, statements) = (path.to_owned(), options.clone(), statements.clone());
        let find = move || {
            let listing = Listing::open(&path, &options)?;
            let top = path
                .ancestors()
                .find(|part| part.exists())
                .unwrap_or(Path::new(""));
            let files = listing
                .paths()
                .into_iter()
                .filter(|_| path != Path::new("-") && !listing.is_remote_or_logged());
            let watched =
                files.flat_map(|file| file.ancestors().filter(|part| part.starts_with(top)));
            let states = watched.map(|path| (path.to_owned(), state(path))).collect();
            Ok(Self {
                path,
                options,
                listing,
                states,
                listed_after: Arc::new(statements.load(Relaxed).into()),
                statements,
            })
        };
        spawn_blocking(find).await?
    }

    /// The same path with its files as they are now, if they have changed.
    pub(crate) async fn changed(&self) -> anyhow::Result<Option<Self>> {
        let now = self.statements.load(Relaxed);
        let holds = match self.is_remote_or_logged() {
            true => self.listed_after.load(Relaxed) == now,
            false => self.states.iter().all(|(path, then)| state(path) == *then),
        };
        if holds {
            return Ok(None);
        }
        let found = Self::find(&self.path, &self.options, &self.statements).await?;
        if self.is_remote_or_logged() && self.listing.is_same_as(&found.listing) {
            self.listed_after.store(now, Relaxed);
            return Ok(None);
        }
        Ok(Some(found))
    }

    pub(crate) fn is_remote_or_logged(&self) -> bool {
        self.listing.is_remote_or_logged()
    }

    pub(crate) async fn table(&self, named: Named) -> anyhow::Result<Table> {
        let listing = self.listing.clone();
        Ok(spawn_blocking(move || Table::open(&listing, named)).await??)
    }
}

fn state(path: &Path) -> State {
    let metadata = Path::new(".").join(path).metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}
