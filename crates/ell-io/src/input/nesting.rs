//! The limit on how deep the types of Parquet and Arrow columns nest.
//!
//! The Parquet decoder follows a schema by recursion, and a stack overflow cannot be caught. So the
//! depth is first read here from the footer, which is in Thrift's compact encoding.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use arrow::datatypes::{DataType, Schema};

use super::bytes::Source;
use super::{Error, Result};

/// How deep a column's type may nest. Arrow's own decoder of schemas stops just past this.
pub const MAX_TYPE_DEPTH: usize = 60;
/// A list or a map is two groups in Parquet, and the schema itself is one.
const MAX_GROUPS: usize = 2 * MAX_TYPE_DEPTH + 1;

pub(super) fn too_deep(file: &str) -> Error {
    let problem = format!("a column's type nests deeper than the limit of {MAX_TYPE_DEPTH}");
    Error::file(file, problem)
}

/// Refuses the schema of a file that is past [`MAX_TYPE_DEPTH`].
pub fn check_type_depth(file: &str, schema: &Schema) -> Result<()> {
    match (schema.fields().iter()).any(|field| depth(field.data_type()) > MAX_TYPE_DEPTH) {
        true => Err(too_deep(file)),
        false => Ok(()),
    }
}

fn depth(data_type: &DataType) -> usize {
    use DataType::*;
    match data_type {
        Struct(fields) => 1 + (fields.iter().map(|it| depth(it.data_type())).max()).unwrap_or(0),
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _)
        | Map(item, _) => 1 + depth(item.data_type()),
        _ => 0,
    }
}

/// A footer that makes no sense passes, for the decoder to describe.
pub(super) fn check_parquet_footer(source: &Source) -> Result<()> {
    match Footer::of(source.file()?).and_then(Footer::nests_too_deep) {
        Some(true) => Err(too_deep(&source.name)),
        _ => Ok(()),
    }
}

struct Footer(BufReader<File>);

impl Footer {
    const SCHEMA_FIELD: u64 = 2;
    const CHILDREN_FIELD: u64 = 5;

    fn of(mut file: File) -> Option<Self> {
        let mut length = [0; 4];
        file.seek(SeekFrom::End(-8)).ok()?;
        file.read_exact(&mut length).ok()?;
        let length = i64::from(u32::from_le_bytes(length));
        file.seek(SeekFrom::End(-8 - length)).ok()?;
        Some(Self(BufReader::new(file)))
    }

    /// The schema is a list of its nodes, depth first, each with its number of children.
    fn nests_too_deep(mut self) -> Option<bool> {
        let mut id = 0;
        loop {
            match self.field(&mut id)? {
                STOP => return None,
                _ if id == Self::SCHEMA_FIELD => break,
                kind => self.skip(kind, 0)?,
            }
        }
        let mut children_to_come: Vec<u64> = Vec::new();
        for _ in 0..self.list_length()? {
            while children_to_come.pop_if(|left| *left == 0).is_some() {}
            if let Some(left) = children_to_come.last_mut() {
                *left -= 1;
            }
            children_to_come.extend(Some(self.children_of_node()?).filter(|&count| count > 0));
            if children_to_come.len() > MAX_GROUPS {
                return Some(true);
            }
        }
        Some(false)
    }

    fn children_of_node(&mut self) -> Option<u64> {
        let (mut id, mut children) = (0, 0);
        loop {
            match self.field(&mut id)? {
                STOP => return Some(children),
                _ if id == Self::CHILDREN_FIELD => children = self.natural()?,
                kind => self.skip(kind, 0)?,
            }
        }
    }

    /// The kind of a struct's next field. `id` moves from the last field's to this one's.
    fn field(&mut self, id: &mut u64) -> Option<u8> {
        let header = self.byte()?;
        *id = match header >> 4 {
            0 if header != STOP => self.natural()?,
            step => id.saturating_add(step.into()),
        };
        Some(header & 15)
    }

    fn list_length(&mut self) -> Option<u64> {
        match self.byte()? >> 4 {
            15 => self.varint(),
            short => Some(short.into()),
        }
    }

    /// Passes over a value of the kinds that a schema is made of.
    fn skip(&mut self, kind: u8, level: usize) -> Option<()> {
        match kind {
            TRUE | FALSE => Some(()),
            BYTE => self.byte().map(drop),
            I16..=I64 => self.varint().map(drop),
            BINARY => {
                let length = self.varint()?.try_into().ok()?;
                self.0.seek_relative(length).ok()
            }
            STRUCT if level < MAX_TYPE_DEPTH => loop {
                match self.field(&mut 0)? {
                    STOP => return Some(()),
                    kind => self.skip(kind, level + 1)?,
                }
            },
            _ => None,
        }
    }

    /// A signed number that is not negative.
    fn natural(&mut self) -> Option<u64> {
        Some(self.varint()? >> 1)
    }

    fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn byte(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.0.read_exact(&mut byte).ok().map(|()| byte[0])
    }
}

// Thrift's kinds of value.
const STOP: u8 = 0;
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I64: u8 = 6;
const BINARY: u8 = 8;
const STRUCT: u8 = 12;
