//! A Parquet file as pieces, one for each row group that is needed.

use std::collections::VecDeque;
use std::iter::from_fn;
use std::ops::Range;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};

use super::columnar::decode;
use super::file::DataFile;
use super::footer::Footer;
use super::projection::Projection;
use super::ranges::Ranges;
use super::rows::Rows;
use super::statistics::GroupStatistics;
use crate::error::Result;
use crate::place::Pass;
use crate::source::{Piece, Pieces};

/// How far an object is fetched ahead of its reader.
const GROUPS_AHEAD: usize = 32;
const BYTES_AHEAD: u64 = 8 << 20;

struct Reading {
    file: Arc<DataFile>,
    footer: Footer,
    metadata: ArrowReaderMetadata,
    mask: ProjectionMask,
    leaves: Vec<usize>,
    /// Where each wanted column is among those that the reader gives, in the order of the file.
    order: Vec<usize>,
    batch_rows: usize,
    pass: Pass,
}

struct Group {
    number: usize,
    /// Its rows, by their numbers in the file, and the first that is wanted.
    rows: Range<u64>,
    first: u64,
    /// Its columns, if they have been asked for.
    columns: Option<Ranges>,
}

/// The rows after the first `skip`.
pub(super) fn open(
    file: Arc<DataFile>,
    schema: &SchemaRef,
    wanted: &Projection,
    skip: u64,
    pass: Pass,
) -> Result<Pieces<Rows>> {
    let (footer, metadata) = super::parquet::open(&file.place, schema)?;
    let mut indices = wanted.indices.clone();
    indices.sort_unstable();
    let stored = metadata.parquet_schema();
    let mask = ProjectionMask::roots(stored, indices.iter().copied());
    let position = |index| indices.partition_point(|it| it < index);
    let reading = Arc::new(Reading {
        leaves: (0..stored.num_columns())
            .filter(|&it| mask.leaf_included(it))
            .collect(),
        order: wanted.indices.iter().map(position).collect(),
        batch_rows: wanted.batch_rows,
        file,
        footer,
        metadata,
        mask,
        pass,
    });
    let statistics = GroupStatistics(&reading.metadata);
    let verdicts = wanted.groups.as_ref().and_then(|test| test.0(&statistics));
    let (mut groups, mut end, mut unread) = (VecDeque::new(), 0u64, reading.file.place.size);
    for (number, group) in reading.footer.metadata.row_groups().iter().enumerate() {
        let rows = end..end.saturating_add(group.num_rows().max(0) as u64);
        let (first, columns) = (rows.start.max(skip), None);
        end = rows.end;
        if first < end && verdicts.as_ref().is_none_or(|it| it[number]) {
            unread = unread.saturating_sub(reading.bytes_of(first..end));
            groups.push_back(Group {
                number,
                rows,
                first,
                columns,
            });
        }
    }
    reading.pass.advance(unread);

    let is_fetched = reading.file.place.is_object() && matches!(reading.pass, Pass::Read(_));
    let (mut asked, ahead) = (VecDeque::new(), reading.clone());
    let mut ask_ahead = move || {
        let has_room = |asked: &VecDeque<(Group, u64)>| {
            asked.len() < GROUPS_AHEAD && asked.iter().map(|it| it.1).sum::<u64>() < BYTES_AHEAD
        };
        while let Some(mut group) =
            groups.pop_front_if(|_| asked.is_empty() || is_fetched && has_room(&asked))
        {
            group.columns = is_fetched.then(|| ahead.columns(&group).ok()).flatten();
            let bytes = group.columns.as_ref().map_or(0, Ranges::start);
            asked.push_back((group, bytes));
        }
        asked.pop_front().map(|(group, _)| group)
    };
    // The first requests go out now, since a file may be opened well before its turn.
    let groups = ask_ahead().into_iter().chain(from_fn(ask_ahead));
    Ok(Box::new(
        groups.map(move |it| Ok(reading.clone().piece(it))),
    ))
}

impl Reading {
    /// The share of the file's size that these rows stand for.
    fn bytes_of(&self, rows: Range<u64>) -> u64 {
        let all = self.footer.metadata.file_metadata().num_rows().max(1) as u128;
        let before = |row| (u128::from(self.file.place.size) * u128::from(row) / all) as u64;
        before(rows.end).saturating_sub(before(rows.start))
    }

    fn columns(&self, group: &Group) -> Result<Ranges> {
        (self.footer).columns(&self.file.place, group.number, &self.leaves)
    }

    fn reader(&self, group: &mut Group) -> Result<ParquetRecordBatchReader> {
        let columns = group
            .columns
            .take()
            .map_or_else(|| self.columns(group), Ok)?;
        let mut builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(columns, self.metadata.clone())
                .with_row_groups(vec![group.number])
                .with_projection(self.mask.clone())
                .with_batch_size(self.batch_rows);
        if group.first > group.rows.start {
            builder = builder.with_offset((group.first - group.rows.start) as usize);
        }
        decode(&self.file.place, || builder.build())
    }

    fn piece(self: Arc<Self>, mut group: Group) -> Piece<Rows> {
        let (mut reader, mut row) = (None, group.first);
        let mut next = move || {
            let reader = match &mut reader {
                Some(reader) => reader,
                unopened => unopened.insert(self.reader(&mut group)?),
            };
            let decoded = || reader.next().map(|it| it?.project(&self.order)).transpose();
            let Some(batch) = decode(&self.file.place, decoded)? else {
                return Ok(None);
            };
            let numbers = row..row + batch.num_rows() as u64;
            row = numbers.end;
            self.pass.advance(self.bytes_of(numbers.clone()));
            let (mut rows, end) = Rows::of_batch(&self.file, batch, numbers.start);
            self.drop_deleted(&mut rows, numbers)?;
            Ok(Some((rows, end)))
        };
        Box::new(from_fn(move || next().transpose()))
    }

    fn drop_deleted(&self, rows: &mut Rows, numbers: Range<u64>) -> Result<()> {
        let deleted = self.file.place.deleted_rows();
        let [first, end] =
            [numbers.start, numbers.end].map(|row| deleted.partition_point(|&it| it < row));
        if first == end {
            return Ok(());
        }
        let mut keep = vec![true; rows.len()];
        (deleted[first..end].iter()).for_each(|row| keep[(row - numbers.start) as usize] = false);
        rows.retain(keep)
    }
}
