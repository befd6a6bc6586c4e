//! The [`Store`] that makes requests, through `object_store`.

mod connect;
mod failure;
mod runtime;
mod upload;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use futures::{StreamExt, TryStreamExt};
use object_store::path::Path as Key;
use object_store::{Error, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt};

pub use self::connect::object_store_of;
pub(crate) use self::failure::explain;
pub(crate) use self::runtime::runtime;
use self::runtime::{start, wait};
use super::address::Service;
use super::{Condition, Entry, Pending, Store, replaced};
use crate::notes::lock;

pub(super) struct Bucket {
    service: Service,
    url: String,
    client: Arc<dyn ObjectStore>,
    honours_conditions: Mutex<bool>,
}

/// Leaves out the URL and the client's settings, which may be secret.
impl std::fmt::Debug for Bucket {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.service.fmt(formatter)
    }
}

impl Bucket {
    /// A process has one for each URL, so that connections and tokens are reused.
    pub(super) fn shared(service: Service, url: &str) -> io::Result<Arc<Self>> {
        static KNOWN: Mutex<BTreeMap<String, Arc<Bucket>>> = Mutex::new(BTreeMap::new());
        let mut known = lock(&KNOWN);
        if let Some(bucket) = known.get(url) {
            return Ok(bucket.clone());
        }
        let bucket = Arc::new(Self {
            service,
            url: url.to_owned(),
            client: connect::connect(service, url, None)?,
            honours_conditions: Mutex::new(false),
        });
        known.insert(url.to_owned(), bucket.clone());
        Ok(bucket)
    }

    fn at(&self, key: &str) -> io::Result<(Arc<dyn ObjectStore>, Key)> {
        let key = Key::parse(key).map_err(io::Error::other)?;
        Ok((self.client.clone(), key))
    }
}

fn entry(meta: ObjectMeta) -> Entry {
    // Azure quotes a tag in a header, but not in a listing.
    let tag = meta.e_tag.map(|it| it.trim_matches('"').to_owned());
    Entry {
        key: meta.location.into(),
        size: meta.size,
        tag: tag.unwrap_or_else(|| meta.last_modified.to_rfc3339()),
        generation: meta.version,
    }
}

/// A signed URL allows `GET` alone, and the answer also shows whether the server knows ranges.
async fn find(client: &dyn ObjectStore, key: &Key, is_web: bool) -> io::Result<Option<Entry>> {
    let options = match is_web {
        true => GetOptions::new().with_range(Some(0..1)),
        false => GetOptions::new().with_head(true),
    };
    match client.get_opts(key, options).await {
        // Nothing would show that it has been replaced between two ranges.
        Ok(found) if found.meta.e_tag.is_none() && found.meta.last_modified.timestamp() == 0 => {
            Err(ErrorKind::Unsupported.into())
        }
        Ok(found) => Ok(Some(entry(found.meta))),
        Err(Error::NotFound { .. }) => Ok(None),
        Err(error) if is_web && failure::is_about_ranges(&error) => {
            Err(ErrorKind::Unsupported.into())
        }
        Err(error) => Err(explain(error)),
    }
}

impl Store for Bucket {
    fn find(&self, key: &str) -> io::Result<Option<Entry>> {
        let ((client, key), is_web) = (self.at(key)?, self.service == Service::Web);
        wait(async move { find(&client, &key, is_web).await })
    }

    fn list(&self, folder: &str, most: usize) -> io::Result<Vec<Entry>> {
        let (client, folder) = self.at(folder)?;
        let entries = client.list(Some(&folder)).take(most).map_ok(entry);
        wait(entries.map_err(explain).try_collect())
    }

    fn children(&self, folder: &str) -> io::Result<(Vec<Entry>, Vec<String>)> {
        let (client, folder) = self.at(folder)?;
        wait(async move {
            let found = client.list_with_delimiter(Some(&folder)).await;
            let found = found.map_err(explain)?;
            let folders = found.common_prefixes.into_iter().map(String::from);
            let objects = found.objects.into_iter().map(entry);
            Ok((objects.collect(), folders.collect()))
        })
    }

    fn fetch(&self, known: &Entry, range: Range<u64>) -> Pending {
        let (at, known) = (self.at(&known.key), known.clone());
        let is_web = self.service == Service::Web;
        start(async move {
            let (client, key) = at?;
            let is_same = |now: Entry| now.tag == known.tag && now.size == known.size;
            let options = GetOptions::new().with_range(Some(range.clone()));
            let fetched = match client.get_opts(&key, options).await {
                Ok(answer) if !is_same(entry(answer.meta.clone())) => return Err(replaced()),
                Ok(answer) => answer.bytes().await,
                Err(error) => Err(error),
            };
            match fetched {
                Ok(bytes) if bytes.len() as u64 == range.end - range.start => Ok(bytes),
                Ok(_) => Err(io::Error::other("the server sent only a part of it")),
                // The range may lie past the end of a new object.
                Err(error) => match find(&client, &key, is_web).await.map(|it| it.map(is_same)) {
                    Ok(None | Some(false)) => Err(replaced()),
                    _ => Err(explain(error)),
                },
            }
        })
    }

    fn download(&self, key: &str, file: &Path) -> io::Result<()> {
        let client = connect::connect(self.service, &self.url, Some(connect::LONG_TRANSFER))?;
        let (key, mut file) = (self.at(key)?.1, File::create(file)?);
        wait(async move {
            let answer = client.get(&key).await.map_err(explain)?;
            let (size, mut blocks) = (answer.meta.size, answer.into_stream());
            while let Some(block) = blocks.try_next().await.map_err(explain)? {
                file.write_all(&block)?;
            }
            // A download that was dropped is resumed by a range, which this server ignores.
            match file.metadata()?.len() == size {
                true => Ok(()),
                false => Err(io::Error::other("the download was cut short")),
            }
        })
    }

    fn upload(&self, key: &str, file: &Path, condition: &Condition) -> io::Result<()> {
        upload::upload(self, key, file, condition)
    }

    fn delete(&self, key: &str) -> io::Result<()> {
        let (client, key) = self.at(key)?;
        wait(async move {
            match client.delete(&key).await {
                Err(Error::NotFound { .. }) => Ok(()),
                deleted => deleted.map_err(explain),
            }
        })
    }

    fn check_conditions(&self, folder: &str) -> io::Result<()> {
        let mut is_known = lock(&self.honours_conditions);
        if !*is_known {
            let (client, folder) = self.at(folder)?;
            wait(upload::try_conditions(client, folder))?;
            *is_known = true;
        }
        Ok(())
    }
}
