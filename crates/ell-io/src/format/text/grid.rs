//! The cells of a chunk of text, as spans of its bytes.

use std::ops::Range;

use crate::error::Fault;

/// What the format says of a cell's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)] // A span with padding is slower to copy.
pub(crate) enum CellForm {
    Null,
    /// A CSV cell or a line: a whole number if it spells one plainly, and otherwise text.
    Untyped,
    Text,
    /// A JSON number, boolean, array or object, as it was written.
    Json,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
    pub kind: CellForm,
}

impl Span {
    pub(crate) const NULL: Self = Self::new(0..0, CellForm::Null);

    pub(crate) const fn new(range: Range<usize>, kind: CellForm) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
            kind,
        }
    }

    #[inline]
    pub(crate) fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..self.end as usize]
    }
}

/// Some columns of the records in one chunk.
#[derive(Debug, Default)]
pub(crate) struct Grid {
    /// The chunk, followed by the cells that had to be unescaped.
    pub text: Vec<u8>,
    /// The number of the chunk's first line.
    pub line: u64,
    /// Where the chunk ends in its file.
    pub end: u64,
    /// The messages in the text, if it is a topic's. No record spans two.
    pub frames: Option<Vec<Range<usize>>>,
    pub records: Vec<Span>,
    pub columns: Vec<Vec<Span>>,
    /// The records that could not be split into cells, each at its offset.
    pub faults: Vec<Fault>,
    /// A fault after which the rest of the file would be misread, so that it cannot be skipped.
    pub refusal: Option<Fault>,
    pub warnings: Vec<String>,
    /// The names of JSON's outermost fields, if those are wanted, each with its column if it has one.
    pub names: Vec<(String, Option<usize>)>,
}

impl Grid {
    pub(crate) fn line_at(&self, offset: usize) -> u64 {
        self.line + super::marks::count_lines(&self.text[..offset])
    }

    pub(crate) fn record(&self, row: usize) -> &[u8] {
        self.records[row].of(&self.text)
    }

    /// Makes the cells NULL that have one of these texts.
    pub(crate) fn mark_nulls(&mut self, nulls: &[String]) {
        for null in nulls {
            let cells = self.columns.iter_mut().flatten();
            (cells.filter(|cell| cell.of(&self.text) == null.as_bytes()))
                .for_each(|cell| cell.kind = CellForm::Null);
        }
    }

    /// Drops the rows whose flag is false.
    pub(crate) fn retain(&mut self, keep: &[bool]) {
        for spans in self.columns.iter_mut().chain([&mut self.records]) {
            let mut flags = keep.iter();
            spans.retain(|_| flags.next() == Some(&true));
        }
    }
}

/// Holds the cells whose text is not in the chunk as it stands.
pub(crate) struct Unescaped {
    chunk_length: usize,
    pub text: Vec<u8>,
}

impl Unescaped {
    pub(crate) fn after(chunk: &[u8]) -> Self {
        Self {
            chunk_length: chunk.len(),
            text: Vec::new(),
        }
    }

    /// The span that `cell` will have once this text is appended to the chunk.
    pub(crate) fn push(&mut self, cell: &[u8], kind: CellForm) -> Span {
        let start = self.chunk_length + self.text.len();
        self.text.extend_from_slice(cell);
        Span::new(start..start + cell.len(), kind)
    }
}
