//! One input file: what it is, and what columns it has.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;

use super::columnar::Description;
use super::footer::Footer;
use super::messages::Sample;
use super::text::{self, Syntax, TextLayout};
use super::{ipc, nesting, parquet};
use crate::error::{Error, Result};
use crate::kinds::ValueKinds;
use crate::names::{Named, alike};
use crate::notes::Notes;
use crate::options::{Format, Options};
use crate::place::{Place, encoding, names};
use crate::position::{Offset, Position, Seen};

/// What all the files of a run share.
#[derive(Debug)]
pub(crate) struct Context {
    pub options: Options,
    pub notes: Notes,
}

#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Empty,
    Text(Arc<TextLayout>),
    Parquet(Description),
    Arrow(Description),
}

#[derive(Debug)]
pub(crate) struct DataFile {
    pub place: Arc<Place>,
    pub layout: Layout,
    pub context: Arc<Context>,
    /// Its place among the files of the run, and a checksum of those up to it.
    pub index: usize,
    pub listing: u64,
    pub seen: Seen,
    /// A last record with no end is left out, with a warning.
    pub may_be_unfinished: bool,
    /// Only a topic has one.
    pub sample: Option<Sample>,
}

impl DataFile {
    pub(super) fn open(
        mut place: Place,
        in_header: &[String],
        named: &Named,
        distant: &mut BTreeSet<String>,
        context: &Arc<Context>,
    ) -> Result<Self> {
        let Context { options, notes } = &**context;
        let head = first_bytes(&mut place)?;
        if place.has_hole {
            notes.warn(&place.name, text::HAS_HOLE);
        }
        let format = columnar_format(&place, &head, options.format)?;
        if format.is_some() {
            place.make_seekable(|_| Ok(()))?;
        }
        let layout = match format {
            Some(Format::Arrow) => {
                let (about, _) = ipc::open(&place)?;
                nesting::check_type_depth(&place.name, &about.schema)?;
                Layout::Arrow(about)
            }
            Some(_) => Layout::Parquet(parquet::describe(&place, named, distant)?),
            None => {
                let marked = encoding_rs::Encoding::for_bom(&head).map(|(encoding, _)| encoding);
                let given = options.encoding.map(|encoding| encoding.0);
                place.encoding = marked.or(given).or_else(|| encoding::detect(&head));
                if place.encoding.is_none() && options.format.is_none() && is_binary(&head) {
                    let problem = "it is not text, Parquet or Arrow; if it is, pass ⟨input_format⟩";
                    return Err(Error::at(&place.name, problem));
                }
                let layout = text::sniff(&place, in_header, options, notes)?;
                layout.map_or(Layout::Empty, |layout| Layout::Text(Arc::new(layout)))
            }
        };
        if let Layout::Empty = layout {
            notes.warn(&place.name, "it is empty");
        }
        Ok(Self::new(place, layout, context))
    }

    pub(super) fn new(place: Place, layout: Layout, context: &Arc<Context>) -> Self {
        Self {
            place: Arc::new(place),
            layout,
            context: context.clone(),
            index: 0,
            listing: 0,
            seen: Seen::default(),
            may_be_unfinished: false,
            sample: None,
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.place.name
    }

    pub(crate) fn position(&self, offset: Offset) -> Position {
        let (split, listing) = (self.index as u64, self.listing);
        Position {
            split,
            listing,
            offset,
            seen: Some(self.seen),
        }
    }

    /// The offset after some rows of a columnar file.
    pub(crate) fn after_rows(&self, rows: u64) -> Offset {
        Offset::after_rows(rows, self.place.size)
    }

    fn description(&self) -> Option<&Description> {
        match &self.layout {
            Layout::Parquet(about) | Layout::Arrow(about) => Some(about),
            _ => None,
        }
    }

    /// The file's record of how the values of a column were counted. Messages call it `origin`.
    pub(crate) fn recorded_kinds(&self, column: &str, origin: &str) -> Option<ValueKinds> {
        let keys = self
            .description()
            .into_iter()
            .flat_map(|about| &about.metadata_keys);
        let mut records = keys.filter_map(|key| ValueKinds::from_metadata(origin, key));
        let found = records.find(|(name, _)| alike(name, column));
        found.map(|(_, kinds)| kinds)
    }

    /// What the sketches in a column have counted.
    pub(crate) fn kinds_in_sketches(&self, column: &str) -> ValueKinds {
        (self.recorded_kinds(column, self.name()))
            .unwrap_or_else(|| ValueKinds::unrecorded(self.name()))
    }

    pub(crate) fn is_sealed(&self) -> bool {
        self.description().is_some_and(|about| about.is_sealed)
    }

    pub(crate) fn check_seal(&self) -> Result<()> {
        match self.is_sealed() {
            true => Footer::read(&self.place)?.check_seal(&self.place),
            false => Ok(()),
        }
    }

    pub(crate) fn syntax(&self) -> Option<&Syntax> {
        match &self.layout {
            Layout::Text(layout) => Some(&layout.syntax),
            _ => None,
        }
    }

    pub(crate) fn is_json(&self) -> bool {
        matches!(self.syntax(), Some(Syntax::Json(_)))
    }

    pub(crate) fn schema(&self) -> Option<&SchemaRef> {
        self.description().map(|about| &about.schema)
    }

    /// The names in the header of delimited text, or the one name of plain lines.
    pub(crate) fn header(&self) -> Vec<String> {
        match self.syntax() {
            Some(Syntax::Delimited(dialect)) => dialect.names.clone(),
            Some(Syntax::Lines) => vec![text::LINE.to_owned()],
            _ => Vec::new(),
        }
    }

    pub(crate) fn warn(&self, warning: impl Into<String>) {
        self.context.notes.warn(self.name(), warning);
    }

    pub(crate) fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::at(self.name(), problem)
    }
}

/// An object that is named and ends as Parquet is spared the request for its start.
fn first_bytes(place: &mut Place) -> Result<Vec<u8>> {
    if place.is_object() {
        let is_named = place.path.extension().is_some_and(|it| it == "parquet");
        if is_named && place.tail(place.size.saturating_sub(4))? == "PAR1" {
            return Ok(b"PAR1\0".to_vec());
        }
        place.look_at_start()?;
    }
    place.first_bytes()
}

/// Parquet or Arrow if the file is one, `None` if it may be text, and otherwise an error.
fn columnar_format(place: &Place, head: &[u8], given: Option<Format>) -> Result<Option<Format>> {
    let refuse = |what: &str, advice: &str| {
        let problem = format!("it is {what}, which is not supported; {advice}");
        Err(Error::at(&place.name, problem))
    };
    let unpack = |tool: &str| format!("unpack it, or pipe it in from `{tool}`");
    let extension = names::format_extension(&place.path);
    match head {
        _ if matches!(given, Some(Format::Parquet | Format::Arrow)) => Ok(given),
        // The byte after the magic keeps out a text that starts with an id such as `PAR123`.
        [b'P', b'A', b'R', b'1', 0..=8 | 14..=31 | 128..=255, ..] => Ok(Some(Format::Parquet)),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => {
            Ok(Some(Format::Arrow))
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] if extension != "zip" => {
            refuse("a spreadsheet or a zip archive", "save it as CSV")
        }
        [b'P', b'K', 3, 4, ..] => refuse("a zip archive", &unpack("unzip -p")),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => refuse("bzip2", &unpack("bzcat")),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => refuse("xz", &unpack("xzcat")),
        [0x04, 0x22, 0x4d, 0x18, ..] => refuse("LZ4", &unpack("lz4cat")),
        [0x1f, 0x9d, ..] => refuse("an archive of `compress`", &unpack("zcat")),
        [0x89, b'L', b'Z', b'O', ..] => refuse("LZO", &unpack("lzop -dc")),
        [b'7', b'z', 0xbc, 0xaf, ..] => refuse("a 7z archive", "unpack it"),
        [b'O', b'b', b'j', 1, ..] => refuse("Avro", "convert it to Parquet"),
        [b'O', b'R', b'C', ..] if extension == "orc" => refuse("ORC", "convert it to Parquet"),
        // These have no mark of their own.
        _ if ["br", "lz4", "lzma", "lzo_deflate", "snappy", "sz"].contains(&&*extension)
            && (head.contains(&0)
                || str::from_utf8(head).is_err_and(|it| it.error_len().is_some())) =>
        {
            refuse(&format!("compressed as {extension}"), "unpack it")
        }
        _ if head.get(257..262) == Some(b"ustar") && head[256] == 0 => {
            refuse("a tar archive", "unpack it")
        }
        _ if given.is_some() && given != Some(Format::Lines) => Ok(None),
        _ if let named @ Some(Format::Parquet | Format::Arrow) =
            Format::of_extension(&extension) =>
        {
            Ok(named)
        }
        _ if ["gz", "zst"]
            .iter()
            .any(|suffix| is_cut_archive(place, head, suffix)) =>
        {
            Err(Error::at(&place.name, "the archive is truncated"))
        }
        _ => Ok(None),
    }
}

/// Whether an archive ends before its magic bytes do.
fn is_cut_archive(place: &Place, head: &[u8], suffix: &str) -> bool {
    let is_named = place.path.extension().is_some_and(|found| found == suffix);
    is_named && !place.is_compressed() && head.len() < 4
}

fn is_binary(head: &[u8]) -> bool {
    let is_control = |byte: &&u8| matches!(byte, 0 | 2..=8 | 14..=26);
    head.len() >= 64 && 16 * head.iter().filter(is_control).count() > head.len()
}
