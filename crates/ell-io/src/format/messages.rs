//! A topic's messages as rows. Each is decoded by itself, so a bad one spoils no other.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Int32Array, TimestampMillisecondArray};
use arrow::datatypes::{DataType, Field, TimeUnit};

use super::cells::{Column, Texts};
use super::file::{DataFile, Layout};
use super::projection::Projection;
use super::rows::{Body, Rows};
use super::text::{CellForm, Grid, Span};
use crate::error::Fault;
use crate::names::alike;
use crate::topic::Mark;

/// As for a chunk of a file.
const RUN_BYTES: usize = 256 << 10;

pub(crate) struct Message<'a> {
    pub offset: i64,
    pub timestamp: Option<i64>,
    pub key: Option<&'a [u8]>,
    /// `None` in a tombstone.
    pub payload: Option<&'a [u8]>,
}

/// Consecutive messages of one partition, without the tombstones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Messages {
    pub partition: Option<i32>,
    /// The payloads, each with a line end after it.
    text: Vec<u8>,
    keys: Vec<u8>,
    entries: Vec<Entry>,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Debug)]
struct Entry {
    payload: Range<usize>,
    offset: i64,
    timestamp: Option<i64>,
    key: Span,
}

/// The messages that stand for a topic while its columns are found.
#[derive(Debug)]
pub(crate) struct Sample {
    pub runs: Vec<Messages>,
    pub coverage: Coverage,
}

/// What it means if a sample lacks a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coverage {
    /// No message has it.
    Whole,
    /// It may be misspelled, or rare.
    Latest,
    /// Nothing, since an earlier run has looked.
    Resumed,
}

impl Messages {
    pub(crate) fn of(partition: i32) -> Self {
        let partition = Some(partition);
        Self {
            partition,
            ..Self::default()
        }
    }

    pub(crate) fn push(&mut self, message: &Message) {
        let Some(payload) = message.payload else {
            return;
        };
        let (start, key_start) = (self.text.len(), self.keys.len());
        self.text.extend_from_slice(payload);
        self.text.push(b'\n');
        let key = message.key.map_or(Span::NULL, |key| {
            match key.is_ascii() || str::from_utf8(key).is_ok() {
                true => self.keys.extend_from_slice(key),
                false => self.keys.extend(format!("\\x{}", hex::encode(key)).bytes()),
            }
            Span::new(key_start..self.keys.len(), CellForm::Untyped)
        });
        self.entries.push(Entry {
            payload: start..start + payload.len(),
            offset: message.offset,
            timestamp: message.timestamp,
            key,
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len() + self.keys.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes() >= RUN_BYTES
    }

    /// Checkpoints store these, so they must not change.
    fn checksum(&self, entry: &Entry) -> u64 {
        crate::position::checksum(&self.text[entry.payload.clone()])
            ^ entry.timestamp.unwrap_or(0) as u64
    }

    /// With its offset.
    pub(crate) fn last_checksum(&self) -> Option<(i64, u64)> {
        self.entries.last().map(|it| (it.offset, self.checksum(it)))
    }

    pub(crate) fn checksum_at(&self, partition: i32, offset: i64) -> Option<u64> {
        let mut entries = self
            .entries
            .iter()
            .filter(|_| self.partition == Some(partition));
        entries
            .find(|it| it.offset == offset)
            .map(|it| self.checksum(it))
    }

    /// The offset of the message that a place in the text is in.
    pub(crate) fn offset_at(&self, at: usize) -> i64 {
        self.entry_at(at).offset
    }

    fn entry_at(&self, at: usize) -> &Entry {
        &self.entries[self.entries.partition_point(|it| it.payload.end < at)]
    }

    pub(crate) fn decode(mut self, file: &Arc<DataFile>, wanted: &Projection) -> Rows {
        let Layout::Text(layout) = &file.layout else {
            unreachable!("a topic is text");
        };
        let mut grid = Grid {
            text: std::mem::take(&mut self.text),
            ..Grid::default()
        };
        let is_utf8 = simdutf8::basic::from_utf8(&grid.text).is_ok();
        let frames = grid.frames.insert(Vec::with_capacity(self.len()));
        for Range { start, end } in self.entries.iter().map(|it| it.payload.clone()) {
            match find_text(&grid.text[start..end], is_utf8) {
                Ok(skipped) => frames.push(start + skipped..end),
                Err(problem) => grid.faults.push(Fault::new(start, None, problem)),
            }
        }
        layout.split_grid(&mut grid, wanted);
        grid.mark_nulls(&file.context.options.nulls);
        grid.warnings
            .drain(..)
            .for_each(|warning| file.warn(warning));
        let mut rows = Rows::new(file.clone(), Body::Text(grid));
        rows.messages = Some(Box::new(self));
        rows
    }
}

/// Where a message's text starts, or what it is if it has none.
#[inline]
fn find_text(payload: &[u8], is_utf8: bool) -> Result<usize, String> {
    let start = match payload {
        [b'{', b'"', ..] if is_utf8 => return Ok(0),
        // A schema registry's frame, around JSON.
        [0, _, _, _, _, b'{', ..] if payload.trim_ascii_end().ends_with(b"}") => 5,
        [0xef, 0xbb, 0xbf, ..] => 3,
        _ => 0,
    };
    let text = &payload[start..];
    let is_control = |byte: &u8| matches!(byte, 0 | 2..=8 | 14..=26);
    let is_binary = text.iter().take(32).any(is_control);
    let what = match text {
        _ if !is_binary && (is_utf8 || str::from_utf8(text).is_ok()) => return Ok(start),
        [0, _, _, _, _, ..] => "Avro or Protobuf, in a schema registry's frame",
        [b'O', b'b', b'j', 1, ..] | [0xc3, 1, ..] => "Avro",
        [0x1f, 0x8b, ..] => "compressed with gzip by its sender",
        _ if is_binary => "binary, perhaps Avro or Protobuf",
        _ => "not UTF-8, and perhaps Avro or Protobuf",
    };
    Err(format!(
        "the message is {what}, but only JSON and CSV are read"
    ))
}

/// A column that a message has beside its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Envelope {
    Key,
    Partition,
    Timestamp,
}

impl Envelope {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let all = [Self::Key, Self::Partition, Self::Timestamp];
        all.into_iter().find(|it| alike(it.field().name(), name))
    }

    pub(crate) fn field(self) -> Field {
        let time = || DataType::Timestamp(TimeUnit::Millisecond, Some("UTC".into()));
        match self {
            Self::Key => Field::new("kafka_key", DataType::Utf8, true),
            Self::Partition => Field::new("kafka_partition", DataType::Int32, true),
            Self::Timestamp => Field::new("kafka_timestamp", time(), true),
        }
    }

    /// For these rows of some messages. A key is untyped, like a cell of CSV.
    pub(crate) fn column(self, rows: &Rows, chosen: impl Iterator<Item = usize>) -> Column<'_> {
        let messages = rows
            .messages
            .as_deref()
            .expect("only a topic has envelopes");
        let entries = chosen.map(|row| messages.entry_at(rows.offset(row)));
        match self {
            Self::Key => Column::Text(Texts {
                bytes: &messages.keys,
                spans: entries.map(|it| it.key).collect(),
            }),
            Self::Partition => Column::Array(Arc::new(Int32Array::from_iter(
                entries.map(|_| messages.partition),
            ))),
            Self::Timestamp => {
                let times = TimestampMillisecondArray::from_iter(entries.map(|it| it.timestamp));
                Column::Array(Arc::new(times.with_timezone("UTC")))
            }
        }
    }
}
