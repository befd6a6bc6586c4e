//! The files of a run, opened.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::file::{Context, DataFile, Layout};
use super::projection::Projection;
use super::rows::{Body, Rows};
use super::text::{self, Syntax};
use super::{parquet, pieces};
use crate::error::{Error, ErrorKind, Result};
use crate::names::{Named, find_name};
use crate::notes::Notes;
use crate::options::Options;
use crate::place::partition::{self, Partition};
use crate::place::{Pass, Place, folder, names, paths};
use crate::position::{self, Position};
use crate::source::{Piece, Pieces, Split};
use crate::store::is_url;
use crate::threads::map_on_threads;
use crate::topic::{Topic, TopicAddress};

/// The places that some paths name, before anything is known of what they hold.
#[derive(Clone, Debug)]
pub struct Listing {
    pub(crate) context: Arc<Context>,
    pub(crate) partitions: Vec<Arc<Partition>>,
    /// Each with the [`Position::listing`] of its rows.
    places: Vec<(Place, u64)>,
}

impl Listing {
    pub(crate) fn of(paths: &[impl AsRef<Path>], options: Options) -> Result<Self> {
        let notes = Notes::default();
        let places = paths::expand(paths, &notes)?;
        let named: HashSet<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let mut before = [0u64; 2];
        let open = |place: Place| {
            let (place, before_bytes) = (place.open()?, before.map(u64::to_le_bytes));
            let name = names::lasting_name(&place.path, &named);
            let listing = [before_bytes.as_flattened(), &name].concat();
            before = [position::checksum(&listing), place.size];
            Ok((place, before[0]))
        };
        Ok(Self {
            context: Arc::new(Context { options, notes }),
            partitions: partition::discover(&places),
            places: places.into_iter().map(open).collect::<Result<_>>()?,
        })
    }

    /// Of a place that is open.
    pub(crate) fn of_file(place: Place, options: Options) -> Self {
        let notes = Notes::default();
        Self {
            context: Arc::new(Context { options, notes }),
            partitions: Vec::new(),
            places: vec![(place, 0)],
        }
    }

    /// Finds the files of a [`Table`](crate::Table). A pipe is copied, to be read more than once.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let mut listing = Self::of(&[path], options.clone())?;
        // An endless record would fill the disk.
        let inspect = |start: Place| {
            let (options, notes) = (options.clone(), Notes::default());
            let context = Arc::new(Context { options, notes });
            let file = DataFile::open(start, &[], &Named::ALL, &mut BTreeSet::new(), &context);
            let read = |file| {
                pieces::open(
                    &Arc::new(file),
                    &Projection::of([]),
                    None,
                    Pass::Read(Arc::default()),
                )
            };
            match file
                .and_then(read)
                .and_then(|mut it| it.try_for_each(|piece| piece.map(drop)))
            {
                Err(error) if error.kind == ErrorKind::LongRecord => Err(error),
                // Any other fault may only be that the rest has yet to come.
                _ => Ok(()),
            }
        };
        for (place, _) in listing
            .places
            .iter_mut()
            .filter(|(place, _)| place.is_pipe())
        {
            place.make_seekable(inspect)?;
        }
        Ok(listing)
    }

    /// Where the files are. The copy of a pipe lives as long as the listing or a table of it.
    pub fn paths(&self) -> Vec<&Path> {
        self.places
            .iter()
            .map(|(place, _)| place.location())
            .collect()
    }

    /// Whether only a new listing can show that the files have changed.
    pub fn is_remote_or_logged(&self) -> bool {
        (self.places.iter()).any(|(it, _)| is_url(&it.path) || it.logged.is_some())
    }

    /// Whether a later listing has found just the same.
    pub fn is_same_as(&self, later: &Self) -> bool {
        fn state((it, _): &(Place, u64)) -> (&Path, u64, Option<&str>, &[u64]) {
            (it.location(), it.size, it.tag(), it.deleted_rows())
        }
        (self.places.iter().map(state)).eq(later.places.iter().map(state))
    }

    fn threads(&self) -> usize {
        folder::threads_for(self.places.iter().map(|(place, _)| place.location()))
    }

    /// The same, with nothing read or skipped yet.
    pub(crate) fn fork(&self) -> Self {
        let (options, notes) = (self.context.options.clone(), self.context.notes.fork());
        Self {
            context: Arc::new(Context { options, notes }),
            ..self.clone()
        }
    }

    pub(crate) fn find_partition(&self, name: &str) -> Option<&Arc<Partition>> {
        let names: Vec<_> = self.partitions.iter().map(|it| it.field.name()).collect();
        Some(&self.partitions[*find_name(&names, name).first()?])
    }
}

#[derive(Debug)]
pub(crate) struct Files {
    pub listing: Listing,
    pub all: Vec<Arc<DataFile>>,
    /// What the one file really is.
    pub topic: Option<Topic>,
}

impl Files {
    /// Reads as much of each file as tells its layout. The names `in_header` help to find a header.
    pub(crate) fn open(listing: Listing, in_header: &[String], named: &Named) -> Result<Self> {
        let context = &listing.context;
        let open = |(index, (place, checksum)): (usize, &(Place, u64))| {
            let mut distant = BTreeSet::new();
            let mut file = DataFile::open(place.clone(), in_header, named, &mut distant, context)?;
            let may_grow = index + 1 == listing.places.len() || file.place.is_pipe();
            file.may_be_unfinished = may_grow && context.options.may_be_unfinished;
            (file.index, file.listing) = (index, *checksum);
            Ok((file, distant))
        };
        let opened = map_on_threads(listing.threads(), listing.places.iter().enumerate(), open)?;
        let (mut all, distant): (Vec<_>, Vec<_>) = opened.into_iter().unzip();
        let mut distant: BTreeSet<_> = distant.into_iter().flatten().collect();
        // A column has one unit in all the files.
        for file in &mut all {
            if let (Layout::Parquet(about), false) = (&mut file.layout, distant.is_empty()) {
                *about = parquet::describe(&file.place, named, &mut distant)?;
            }
        }
        for index in 0..all.len() {
            let previous = index.checked_sub(1).map(|previous| &all[previous]);
            let seen = previous.map(|it| it.seen).unwrap_or_default();
            all[index].seen = seen.then(previous.map(|it| &*it.place), &all[index].place);
        }
        for name in distant {
            let range =
                "has times outside the range of 1677 to 2262, so it is read in microseconds";
            all[0].warn(format!("column {name:?} {range}"));
        }
        let all = all.into_iter().map(Arc::new).collect();
        let files = Self {
            listing,
            all,
            topic: None,
        };
        files.warn_of_missing_headers();
        Ok(files)
    }

    /// Waits for the broker. The topic is then one file, whose rows come from its partitions in turn.
    pub(crate) fn of_topic(url: &Path, address: TopicAddress, options: Options) -> Result<Self> {
        let layout = text::of_messages(&options).map_err(|it| Error::at(url.display(), it))?;
        let (topic, sample) = Topic::open(address, &options)?;
        let place = Place::at(url);
        let listing = Listing::of_file(place.clone(), options);
        let mut file = DataFile::new(place, Layout::Text(layout.into()), &listing.context);
        file.sample = Some(sample);
        let (all, topic) = (vec![file.into()], Some(topic));
        Ok(Self {
            listing,
            all,
            topic,
        })
    }

    /// A file that was cut into parts has its header in the first alone.
    fn warn_of_missing_headers(&self) {
        let mut tables = self
            .all
            .iter()
            .filter(|it| matches!(it.syntax(), Some(Syntax::Delimited(_))));
        let Some(first) = tables.next() else { return };
        let known = Named::only(first.header());
        for file in tables.filter(|it| !it.header().iter().any(|name| known.contains(name))) {
            file.warn(format!(
                "its first row is taken for a header, but has none of the names in {}; if it is data, \
                 join the files into one, or pass ⟨no_header⟩",
                first.name()
            ));
        }
    }

    /// Takes a look at each file, and at many at once where that is mostly waiting.
    pub(crate) fn map<T: Send>(
        &self,
        look: impl Fn(&Arc<DataFile>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        map_on_threads(self.listing.threads(), &self.all, look)
    }

    pub(crate) fn notes(&self) -> &Notes {
        &self.listing.context.notes
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.notes().bytes_read.load(Relaxed)
    }

    pub(crate) fn split(&self, index: usize) -> Split {
        let place = &self.all[index].place;
        let bytes = (!place.is_pipe() && self.topic.is_none()).then_some(place.size);
        Split {
            path: place.path.clone(),
            bytes,
        }
    }

    /// The rows of one file. A pipe cannot go back, so it is always read from what it is sent next.
    pub(crate) fn read(
        &self,
        index: usize,
        wanted: &Projection,
        from: Option<&Position>,
    ) -> Result<Pieces<Rows>> {
        let (file, pass) = (
            &self.all[index],
            Pass::Read(self.notes().bytes_read.clone()),
        );
        if let Some(topic) = &self.topic {
            let (file, wanted) = (file.clone(), Arc::new(wanted.clone()));
            return Ok(Box::new(topic.messages().map(move |run| {
                let (run, file, wanted) = (run?, file.clone(), wanted.clone());
                pass.advance(run.bytes() as u64);
                // Its marks say where a topic goes on.
                let decode = move || {
                    Ok((
                        run.decode(&file, &wanted),
                        file.position(file.after_rows(0)),
                    ))
                };
                Ok(Box::new(std::iter::once_with(decode)) as Piece<Rows>)
            })));
        }
        if from.is_some() {
            pass.advance(self.all[..index].iter().map(|file| file.place.size).sum());
        }
        let can_resume = !file.place.is_pipe() && !file.place.is_standard_input();
        pieces::open(
            file,
            wanted,
            from.filter(|_| can_resume).map(|it| &it.offset),
            pass,
        )
    }

    /// Whether a column of a columnar file has only NULLs, so that its type says nothing.
    pub(crate) fn is_blank(&self, index: usize, column: usize) -> Result<bool> {
        let has_value = pieces::peek(&self.all[index], &Projection::of([column]), |rows| {
            Ok(
                !matches!(&rows.body, Body::Columns { batch, .. } if batch.column(0).logical_null_count() == rows.len()),
            )
        });
        Ok(!has_value?)
    }
}
