//! Arrow files and streams.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use arrow::ipc::reader::{FileReader, StreamReader};

use super::columnar::{Description, decode};
use crate::error::Result;
use crate::place::{Pass, Place, Seekable};

type Buffered = BufReader<Box<dyn Seekable>>;
type Batches = Box<dyn Iterator<Item = Result<RecordBatch, ArrowError>> + Send>;

/// The batches of a file or a stream, with all their columns.
pub(super) fn open(place: &Place) -> Result<(Description, Batches)> {
    let mut file = BufReader::new(place.file(&Pass::Peek).map_err(|it| place.failed(it))?);
    let describe = |schema, metadata_keys| Description {
        schema,
        metadata_keys,
        is_plain_parquet: false,
        is_sealed: false,
    };
    decode(place, || -> Result<(_, Batches), ArrowError> {
        if file.fill_buf()?.starts_with(b"ARROW1") {
            let reader = FileReader::try_new(file, None)?;
            let keys = reader.custom_metadata().keys().cloned().collect();
            return Ok((describe(reader.schema(), keys), Box::new(reader)));
        }
        // The reader takes a stream that stops between two batches for a whole one.
        let mut last = [0; 8];
        file.seek(SeekFrom::End(-8))?;
        file.read_exact(&mut last)?;
        if last != [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0] {
            return Err(refusal("no end-of-stream marker"));
        }
        file.rewind()?;
        let mut reader = open_stream(file)?;
        let description = describe(reader.schema(), Vec::new());
        let place = place.clone();
        let batches = std::iter::from_fn(move || next_batch(&place, &mut reader).transpose());
        Ok((description, Box::new(batches)))
    })
}

/// Goes on into the next stream, where several were joined.
fn next_batch(
    place: &Place,
    reader: &mut StreamReader<Buffered>,
) -> Result<Option<RecordBatch>, ArrowError> {
    loop {
        let batch = reader.next().transpose()?;
        let rest = reader.get_mut();
        if batch.is_some() || rest.fill_buf()?.is_empty() {
            return Ok(batch);
        }
        let (position, mut file) = (rest.stream_position()?, place.file(&Pass::Peek)?);
        file.seek(SeekFrom::Start(position))?;
        let next = open_stream(BufReader::new(file))?;
        if next.schema().fields() != reader.schema().fields() {
            return Err(refusal(
                "after the end of the stream comes one with other columns",
            ));
        }
        *reader = next;
    }
}

/// Unlike that of files, the reader of streams would take the bytes of numbers in the wrong order.
fn open_stream(mut file: Buffered) -> Result<StreamReader<Buffered>, ArrowError> {
    let (start, mut prefix, mut message) = (file.stream_position()?, [0; 8], Vec::new());
    file.read_exact(&mut prefix)?;
    (&mut file)
        .take(u64::from_le_bytes(prefix) >> 32)
        .read_to_end(&mut message)?;
    let schema = arrow::ipc::root_as_message(&message)
        .ok()
        .and_then(|it| it.header_as_schema());
    if schema.is_some_and(|schema| !schema.endianness().equals_to_target_endianness()) {
        return Err(refusal("its endianness is not this machine's"));
    }
    file.seek(SeekFrom::Start(start))?;
    StreamReader::try_new(file, None)
}

fn refusal(problem: &str) -> ArrowError {
    ArrowError::IpcError(problem.to_owned())
}
