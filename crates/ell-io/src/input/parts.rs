//! A file as a series of parts: cheap to take in order, and then decoded on any thread.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::RecordBatch;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;

use super::Result;
use super::bytes::{Pass, transcode};
use super::columnar::{self, Records};
use super::file::{InputFile, Layout, Projection};
use super::position::{self, Offset};
use super::rows::{Body, Rows};
use super::text::{self, Chunk, Chunks};

pub(super) struct Part {
    file: Arc<InputFile>,
    content: Content,
}

enum Content {
    Text(Chunk),
    RowGroup {
        footer: ArrowReaderMetadata,
        group: RowGroup,
        pass: Pass,
    },
    Records {
        records: RecordBatch,
        first_row: u64,
    },
}

struct RowGroup {
    index: usize,
    /// The first row to read, counted in the file and in the group.
    first_row: u64,
    skip: u64,
    /// Its share of the file's size.
    bytes: u64,
}

/// The parts of one file, in order. After an error there are no more.
pub(super) struct Parts {
    file: Arc<InputFile>,
    pass: Pass,
    batch_rows: usize,
    state: State,
}

enum State {
    Done,
    Text(Chunks),
    Parquet(ArrowReaderMetadata, VecDeque<RowGroup>),
    Arrow {
        reader: Records,
        /// What is left of the last batch, which starts at row `row`.
        rest: Option<RecordBatch>,
        row: u64,
        skip: u64,
        unreported_bytes: u64,
    },
}

impl Parts {
    pub(super) fn open(
        file: &Arc<InputFile>,
        wanted: &Projection,
        from: Option<&Offset>,
        pass: Pass,
    ) -> Result<Self> {
        let source = &file.source;
        source.check_size()?;
        let is_text = matches!(file.layout, Layout::Text(_));
        if !is_text && from.is_some_and(|from| *from != Offset::after_rows(from.at, source.size)) {
            return Err(position::changed(file.name()));
        }
        let skip = from.map_or(0, |from| from.at);
        let state = match &file.layout {
            Layout::Empty => State::Done,
            Layout::Text(layout) => State::Text(Chunks::open(source, layout, from, &pass)?),
            Layout::Parquet(schema) => {
                let footer = columnar::parquet_footer(source)?;
                if footer.schema() != schema {
                    return Err(file.error("it changed while it was read"));
                }
                let groups = row_groups(&footer, source.size, skip);
                pass.advance(source.size - groups.iter().map(|group| group.bytes).sum::<u64>());
                State::Parquet(footer, groups)
            }
            Layout::Arrow(_) => State::Arrow {
                reader: columnar::read_arrow(source)?,
                rest: None,
                row: 0,
                skip,
                unreported_bytes: source.size,
            },
        };
        Ok(Self {
            file: file.clone(),
            pass,
            batch_rows: wanted.batch_rows,
            state,
        })
    }

    /// Leaves out a last record of text that has no end, with a warning.
    pub(super) fn hold_back_last_line(&mut self) {
        if let State::Text(chunks) = &mut self.state {
            chunks.mark_unfinished();
        }
    }

    fn take(&mut self) -> Result<Option<Content>> {
        match &mut self.state {
            State::Done => Ok(None),
            State::Text(chunks) => match chunks.read()? {
                Some(chunk) if chunk.is_unfinished => {
                    (self.file).warn("its last line is unfinished, so it is left out");
                    Ok(None)
                }
                chunk => Ok(chunk.map(Content::Text)),
            },
            State::Parquet(footer, groups) => Ok(groups.pop_front().map(|group| {
                let (footer, pass) = (footer.clone(), self.pass.clone());
                Content::RowGroup {
                    footer,
                    group,
                    pass,
                }
            })),
            State::Arrow {
                reader,
                rest,
                row,
                skip,
                unreported_bytes,
            } => loop {
                let Some(all) = rest.take().filter(|rest| rest.num_rows() > 0) else {
                    *rest = columnar::decode(&self.file.source, || reader.next().transpose())?;
                    // The reader does not say where it is, so progress is an estimate.
                    let bytes = rest.as_ref().map_or(u64::MAX, approximate_size);
                    self.pass.advance(bytes.min(*unreported_bytes));
                    *unreported_bytes = unreported_bytes.saturating_sub(bytes);
                    match rest {
                        Some(_) => continue,
                        None => return self.file.source.check_size().map(|()| None),
                    }
                };
                let to_skip = skip.saturating_sub(*row) as usize;
                let length = if to_skip > 0 {
                    to_skip
                } else {
                    self.batch_rows
                };
                let length = length.min(all.num_rows());
                *rest = Some(all.slice(length, all.num_rows() - length));
                let (records, first_row) = (all.slice(0, length), *row);
                *row += length as u64;
                if to_skip == 0 {
                    return Ok(Some(Content::Records { records, first_row }));
                }
            },
        }
    }
}

impl Iterator for Parts {
    type Item = Result<Part>;

    fn next(&mut self) -> Option<Self::Item> {
        let content = self.take();
        if !matches!(content, Ok(Some(_))) {
            self.state = State::Done;
        }
        let file = self.file.clone();
        Some(content.transpose()?.map(|content| Part { file, content }))
    }
}

fn approximate_size(records: &RecordBatch) -> u64 {
    let sizes = (records.columns().iter()).map(|column| column.to_data().get_slice_memory_size());
    sizes.flatten().sum::<usize>() as u64
}

/// The row groups that have rows past the first `skip`.
fn row_groups(footer: &ArrowReaderMetadata, file_size: u64, skip: u64) -> VecDeque<RowGroup> {
    let sizes = || (footer.metadata().row_groups().iter()).map(|g| g.num_rows().max(0) as u64);
    let total = sizes().fold(0, u64::saturating_add);
    let (mut groups, mut start) = (VecDeque::new(), 0u64);
    for (index, rows) in sizes().enumerate() {
        let (first_row, end) = (start.max(skip), start.saturating_add(rows));
        if first_row < end {
            let share = u128::from(file_size) * u128::from(end - first_row) / u128::from(total);
            groups.push_back(RowGroup {
                index,
                first_row,
                skip: first_row - start,
                bytes: share as u64,
            });
        }
        start = end;
    }
    groups
}

impl Part {
    /// The part's rows: one batch of text, or the many of a row group.
    pub(super) fn decode(
        self,
        wanted: &Projection,
    ) -> Box<dyn Iterator<Item = Result<Rows>> + Send> {
        let Self { file, content } = self;
        let only = match content {
            Content::Text(chunk) => Ok(split(file, chunk, wanted)),
            Content::Records { records, first_row } => match records.project(&wanted.indices) {
                Ok(records) => Ok(Rows::of_records(file, records, first_row)),
                Err(error) => Err(file.error(error)),
            },
            Content::RowGroup {
                footer,
                group,
                pass,
            } => {
                let source = &file.source;
                match columnar::read_row_group(source, &footer, group.index, group.skip, wanted) {
                    Ok(reader) => return Box::new(batches(file, reader, group, pass)),
                    Err(error) => Err(error),
                }
            }
        };
        Box::new(std::iter::once(only))
    }
}

fn batches(
    file: Arc<InputFile>,
    mut reader: Records,
    group: RowGroup,
    pass: Pass,
) -> impl Iterator<Item = Result<Rows>> + Send {
    let mut row = group.first_row;
    std::iter::from_fn(move || {
        let Some(records) =
            columnar::decode(&file.source, || reader.next().transpose()).transpose()
        else {
            pass.advance(group.bytes);
            return None;
        };
        Some(records.map(|records| {
            let first_row = row;
            row += records.num_rows() as u64;
            Rows::of_records(file.clone(), records, first_row)
        }))
    })
}

fn split(file: Arc<InputFile>, mut chunk: Chunk, wanted: &Projection) -> Rows {
    let Layout::Text(layout) = &file.layout else {
        unreachable!("only text files have chunks");
    };
    let is_utf8 = simdutf8::basic::from_utf8(&chunk.text).is_ok();
    if !is_utf8 && !file.must_be_utf8() {
        file.warn("text that is not UTF-8 is read as Windows-1252; --encoding names another");
        chunk.text = transcode::repair(&chunk.text);
    }
    let mut grid = layout.split(chunk.text, chunk.line, wanted);
    if !is_utf8 && file.must_be_utf8() {
        text::reject_invalid_utf8(&mut grid);
    }
    text::apply_nulls(&mut grid, &file.context.options.nulls);
    if chunk.is_last && file.header().len() > 1 && text::ends_with_totals(&grid) {
        file.warn("its last row looks like a total, and is read as data");
    }
    Rows::new(file, Body::Text(grid), chunk.end)
}

/// The rows of a file from its start, on this thread.
pub(super) fn read_rows(
    file: &Arc<InputFile>,
    wanted: Projection,
    pass: Pass,
) -> Result<impl Iterator<Item = Result<Rows>> + Send + use<>> {
    let parts = Parts::open(file, &wanted, None, pass)?;
    Ok(parts.flat_map(move |part| match part {
        Ok(part) => part.decode(&wanted),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }))
}

/// Shows `each` the first rows of a file until it returns true, or a pipe has shown all it will.
pub(super) fn peek(
    file: &Arc<InputFile>,
    wanted: Projection,
    mut each: impl FnMut(Rows) -> Result<bool>,
) -> Result<()> {
    for rows in read_rows(file, wanted, Pass::Peek)? {
        match rows {
            Err(error) if error.is_end_of_peek() => break,
            rows => {
                if each(rows?)? {
                    break;
                }
            }
        }
    }
    Ok(())
}
