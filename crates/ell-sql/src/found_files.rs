//! Where a table's files are, and whether they have changed since they were found.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ell_io::{Listing, Named, Options, Table};
use tokio::task::spawn_blocking;

type State = Option<(u64, SystemTime)>;

#[derive(Clone, Debug)]
pub(crate) struct FoundFiles {
    pub(crate) path: PathBuf,
    options: Options,
    listing: Listing,
    /// Of each file, and of the folders above it, which change when a file is added.
    states: BTreeMap<PathBuf, State>,
}

impl FoundFiles {
    pub(crate) async fn find(path: &Path, options: &Options) -> anyhow::Result<Self> {
        let (path, options) = (path.to_owned(), options.clone());
        let find = move || {
            let listing = Listing::open(&path, &options)?;
            let top = path
                .ancestors()
                .find(|part| part.exists())
                .unwrap_or(Path::new(""));
            let files = listing
                .paths()
                .into_iter()
                .filter(|_| path != Path::new("-"));
            let watched =
                files.flat_map(|file| file.ancestors().filter(|part| part.starts_with(top)));
            let states = watched.map(|path| (path.to_owned(), state(path))).collect();
            Ok(Self {
                path,
                options,
                listing,
                states,
            })
        };
        spawn_blocking(find).await?
    }

    /// The same path with its files as they are now, if they have changed.
    pub(crate) async fn changed(&self) -> anyhow::Result<Option<Self>> {
        match self.states.iter().all(|(path, then)| state(path) == *then) {
            true => Ok(None),
            false => Self::find(&self.path, &self.options).await.map(Some),
        }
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
