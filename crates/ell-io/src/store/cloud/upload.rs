//! Writes, each of which takes effect whole or not at all.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use object_store::path::Path as Key;
use object_store::{
    Error, MultipartUpload, ObjectStore, ObjectStoreExt, PutMode, PutPayload, UpdateVersion,
};

use super::failure::{explain, is_unanswered, is_unimplemented};
use super::{Bucket, connect, wait};
use crate::store::{Condition, Store};

const PART_BYTES: u64 = 16 << 20;
const PARTS_AT_ONCE: usize = 4;
/// S3's limits.
const MOST_PARTS: u64 = 10_000;
const MOST_IN_ONE_REQUEST: u64 = 5 << 30;
/// A condition needs the whole file in one request, and so in memory.
const MOST_HELD_FOR_ABSENT: u64 = 256 << 20;
const ATTEMPTS: usize = 5;

pub(super) fn upload(
    bucket: &Bucket,
    name: &str,
    file: &Path,
    condition: &Condition,
) -> io::Result<()> {
    let ((mut client, key), size) = (bucket.at(name)?, file.metadata()?.len());
    if size > PART_BYTES / 4 {
        client = connect::connect(bucket.service, &bucket.url, Some(connect::LONG_TRANSFER))?;
    }
    let mode = match condition {
        Condition::Absent if size > MOST_HELD_FOR_ABSENT => match bucket.find(name)? {
            Some(_) => return Err(ErrorKind::AlreadyExists.into()),
            None => PutMode::Overwrite,
        },
        Condition::Unchanged(_) if size > MOST_IN_ONE_REQUEST => {
            return Err(io::Error::other(
                "a merged object is past the limit of 5 GiB; ⟨partition_by⟩ makes smaller ones",
            ));
        }
        Condition::Any => PutMode::Overwrite,
        Condition::Absent | Condition::Unchanged(None) => PutMode::Create,
        Condition::Unchanged(Some(seen)) => PutMode::Update(UpdateVersion {
            e_tag: Some(format!("\"{}\"", seen.tag)),
            version: seen.generation.clone(),
        }),
    };
    if mode == PutMode::Overwrite && size > PART_BYTES {
        return wait(put_in_parts(client, key, File::open(file)?));
    }
    wait(put(client, key, std::fs::read(file)?.into(), mode))
}

/// The client does not repeat a conditional write that got no answer.
async fn put(
    client: Arc<dyn ObjectStore>,
    key: Key,
    bytes: Bytes,
    mode: PutMode,
) -> io::Result<()> {
    let mut attempts = 1..ATTEMPTS;
    loop {
        let written = client.put_opts(&key, bytes.clone().into(), mode.clone().into());
        let error = match written.await {
            Ok(_) => return Ok(()),
            Err(error) if mode == PutMode::Overwrite => return Err(explain(error)),
            Err(error) if is_unimplemented(&error) => return Err(has_no_conditions()),
            Err(error) if is_unanswered(&error) && attempts.next().is_some() => continue,
            Err(error) => error,
        };
        // What is in the way may be our own write, whose answer was lost.
        let is_ours = match client.get(&key).await {
            Ok(there) if there.meta.size == bytes.len() as u64 => {
                there.bytes().await.is_ok_and(|there| there == bytes)
            }
            _ => false,
        };
        return is_ours.then_some(()).ok_or_else(|| explain(error));
    }
}

async fn put_in_parts(client: Arc<dyn ObjectStore>, key: Key, file: File) -> io::Result<()> {
    let mut upload = client.put_multipart(&key).await.map_err(explain)?;
    let sent = send_parts(&mut *upload, file).await;
    if sent.is_err() {
        _ = upload.abort().await;
    }
    sent
}

async fn send_parts(upload: &mut dyn MultipartUpload, mut file: File) -> io::Result<()> {
    let size = file.metadata()?.len();
    let part_bytes = PART_BYTES.max(size.div_ceil(MOST_PARTS));
    let mut sending = futures::stream::FuturesUnordered::new();
    let mut parts = 0..size.div_ceil(part_bytes);
    loop {
        if sending.len() < PARTS_AT_ONCE && parts.next().is_some() {
            let mut part = Vec::with_capacity(part_bytes as usize);
            (&mut file).take(part_bytes).read_to_end(&mut part)?;
            sending.push(upload.put_part(part.into()));
        } else if let Some(sent) = futures::StreamExt::next(&mut sending).await {
            sent.map_err(explain)?;
        } else {
            return upload.complete().await.map(drop).map_err(explain);
        }
    }
}

/// Writes an empty hidden object, and then tries to replace it on two conditions that are false.
pub(super) async fn try_conditions(client: Arc<dyn ObjectStore>, folder: Key) -> io::Result<()> {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let key = folder.join(format!(
        ".ell-{}-{}.tmp",
        std::process::id(),
        now.as_nanos()
    ));
    (client.put(&key, PutPayload::new()).await).map_err(explain)?;
    let another = UpdateVersion {
        e_tag: Some("\"0x1\"".to_owned()),
        version: Some("1".to_owned()),
    };
    let mut verdict = Ok(());
    for mode in [PutMode::Create, PutMode::Update(another)] {
        verdict = verdict.and(check_is_refused(&client, &key, mode).await);
    }
    _ = client.delete(&key).await;
    verdict
}

async fn check_is_refused(client: &dyn ObjectStore, key: &Key, mode: PutMode) -> io::Result<()> {
    let mut attempts = 1..ATTEMPTS;
    loop {
        let written = client.put_opts(key, PutPayload::new(), mode.clone().into());
        return match written.await {
            Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => Ok(()),
            Err(error) if is_unanswered(&error) && attempts.next().is_some() => continue,
            Err(error) if !is_unimplemented(&error) => Err(explain(error)),
            _ => Err(has_no_conditions()),
        };
    }
}

fn has_no_conditions() -> io::Error {
    io::Error::other(
        "the store has no conditional writes, so one run could undo another; \
         only ⟨if_exists⟩ replace works there",
    )
}
