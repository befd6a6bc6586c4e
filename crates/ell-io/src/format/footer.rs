//! The footer of a Parquet file, and the way from it to the columns.

use std::sync::Arc;

use parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataReader};

use super::columnar::decode;
use super::nesting;
use super::ranges::{self, Ranges};
use super::seal::{self, Seal};
use crate::error::{Error, Result};
use crate::place::Place;

/// The footer's length and the closing magic.
const CLOSING_BYTES: u64 = 8;

#[derive(Debug)]
pub(super) struct Footer {
    pub metadata: Arc<ParquetMetaData>,
    /// It counted the rows rightly. A reader gives none if it claims none, so that is mended here.
    pub has_right_total: bool,
    seal: Option<Seal>,
}

impl Footer {
    pub(super) fn read(place: &Place) -> Result<Self> {
        let closing = place.tail(place.size.saturating_sub(CLOSING_BYTES))?;
        let length = closing.first_chunk().filter(|_| closing.ends_with(b"PAR1"));
        let length = length.map_or(0, |it| u64::from(u32::from_le_bytes(*it)));
        // The decoder describes a length that makes no sense.
        let start = (place.size.checked_sub(length + CLOSING_BYTES))
            .unwrap_or(place.size - closing.len() as u64);
        let tail = place.tail(start.saturating_sub(seal::END_BYTES))?;
        let (before, own) = tail.split_at(start.min(seal::END_BYTES) as usize);
        let is_sealed = seal::check_footer(place, before, own)?;
        nesting::check_parquet_footer(place, own)?;
        let tail = Ranges::Tail(tail.clone(), place.size);
        let footer = decode(place, || {
            ParquetMetaDataReader::new().parse_and_finish(&tail)
        })?;
        let mut rows = 0i64;
        for group in footer.row_groups() {
            let mut flat =
                (group.columns().iter()).filter(|it| it.column_descr().max_rep_level() == 0);
            if group.num_rows() <= 0 && flat.any(|column| column.num_values() > 0) {
                let problem =
                    "it is damaged: its footer claims no rows for a row group that has some";
                return Err(Error::at(&place.name, problem));
            }
            rows = rows.saturating_add(group.num_rows());
        }
        Ok(Self {
            has_right_total: footer.file_metadata().num_rows() == rows,
            seal: Seal::read(place, &footer, is_sealed.then(|| start - seal::END_BYTES))?,
            metadata: Arc::new(with_file_metadata(footer, rows, [], None)),
        })
    }

    pub(super) fn is_sealed(&self) -> bool {
        self.seal.is_some()
    }

    /// Some leaf columns of one row group. Nothing is fetched yet.
    pub(super) fn columns(&self, place: &Place, group: usize, leaves: &[usize]) -> Result<Ranges> {
        let chunks = self.metadata.row_group(group).columns();
        Ok(match &self.seal {
            Some(seal) => {
                let chunk = |leaf| seal.chunk(place, group * chunks.len() + leaf);
                Ranges::of_chunks(leaves.iter().map(chunk).collect())
            }
            None if place.is_object() => {
                let range = |&leaf: &usize| ranges::range_of(&chunks[leaf], place.size);
                Ranges::of_chunks(ranges::joined(place, leaves.iter().filter_map(range)))
            }
            None => Ranges::Disk(place.on_disk().map_err(|it| place.failed(it))?.into()),
        })
    }

    /// Reads all of a sealed file's columns, for an engine that would not check them.
    pub(super) fn check_seal(&self, place: &Place) -> Result<()> {
        let Some(seal) = &self.seal else {
            return Ok(());
        };
        let chunks = self
            .metadata
            .row_groups()
            .iter()
            .flat_map(|it| it.columns());
        for mut chunk in (0..chunks.count()).map(|number| seal.chunk(place, number)) {
            let mut position = chunk.range.start;
            while position < chunk.range.end {
                position += chunk
                    .bytes_at(position)
                    .map_err(|it| place.failed(it))?
                    .len() as u64;
            }
        }
        Ok(())
    }
}

/// An entry of the metadata whose key says all. Spark cannot read a file if the value is absent.
pub(crate) fn bare_entry(key: String) -> KeyValue {
    KeyValue::new(key, String::new())
}

/// The footer with this number of rows, more bare entries, and perhaps another writer.
pub(crate) fn with_file_metadata(
    footer: ParquetMetaData,
    rows: i64,
    keys: impl IntoIterator<Item = String>,
    created_by: Option<String>,
) -> ParquetMetaData {
    let old = footer.file_metadata();
    let mut entries = old.key_value_metadata().cloned().unwrap_or_default();
    entries.extend(keys.into_iter().map(bare_entry));
    let new = FileMetaData::new(
        old.version(),
        rows,
        created_by.or(old.created_by().map(str::to_owned)),
        Some(entries),
        old.schema_descr_ptr(),
        old.column_orders().cloned(),
    );
    ParquetMetaData::new(new, footer.into_builder().take_row_groups())
}
