//! One input file: what it is, and what columns it has.

use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use encoding_rs::UTF_8;

use super::bytes::{Source, transcode};
use super::report::Report;
use super::text::{self, Syntax, TextLayout};
use super::{Error, Format, Options, Result, columnar, nesting, paths};

/// What all the files of a run share.
#[derive(Debug)]
pub(super) struct Context {
    pub options: Options,
    pub report: Report,
}

#[derive(Debug)]
pub(super) enum Layout {
    Empty,
    Text(Arc<TextLayout>),
    Parquet(SchemaRef),
    Arrow(SchemaRef),
}

#[derive(Debug)]
pub(super) struct InputFile {
    pub source: Arc<Source>,
    pub layout: Layout,
    pub context: Arc<Context>,
}

/// The columns to read from a file.
#[derive(Clone, Debug)]
pub(super) struct Projection {
    /// By position, for all but JSON. For columnar files they ascend.
    pub indices: Vec<usize>,
    /// By dotted name, for JSON.
    pub names: Vec<String>,
    pub batch_rows: usize,
}

impl Default for Projection {
    fn default() -> Self {
        Self {
            indices: Vec::new(),
            names: Vec::new(),
            batch_rows: 16 << 10,
        }
    }
}

impl InputFile {
    /// Reads as much of a file as tells its layout. The `wanted` names help to find a header.
    pub(super) fn open(
        mut source: Source,
        wanted: &[String],
        context: &Arc<Context>,
    ) -> Result<Self> {
        let Context { options, report } = &**context;
        let head = source.first_bytes()?;
        let layout = match columnar_format(&source, &head, options.format)? {
            Some(format) => {
                source.make_seekable(|_| Ok(()))?;
                match format {
                    Format::Arrow => Layout::Arrow(columnar::read_arrow(&source)?.schema()),
                    _ => Layout::Parquet(columnar::parquet_footer(&source)?.schema().clone()),
                }
            }
            None => {
                let marked = encoding_rs::Encoding::for_bom(&head).map(|(encoding, _)| encoding);
                let given = options.encoding.map(|encoding| encoding.0);
                source.encoding = marked.or(given).or_else(|| transcode::detect(&head));
                if source.encoding.is_none() && options.format.is_none() && is_binary(&head) {
                    let problem = "it is not text, Parquet or Arrow; if it is, pass --input-format";
                    return Err(Error::file(&source.name, problem));
                }
                let layout = text::sniff(&source, wanted, options, report)?;
                layout.map_or(Layout::Empty, |layout| Layout::Text(Arc::new(layout)))
            }
        };
        match &layout {
            Layout::Empty => report.warn(&source.name, "it is empty"),
            Layout::Parquet(schema) | Layout::Arrow(schema) => {
                nesting::check_type_depth(&source.name, schema)?
            }
            Layout::Text(_) => {}
        }
        Ok(Self {
            source: Arc::new(source),
            layout,
            context: context.clone(),
        })
    }

    pub(super) fn name(&self) -> &str {
        &self.source.name
    }

    pub(super) fn path(&self) -> &Path {
        &self.source.path
    }

    pub(super) fn syntax(&self) -> Option<&Syntax> {
        match &self.layout {
            Layout::Text(layout) => Some(&layout.syntax),
            _ => None,
        }
    }

    pub(super) fn is_json(&self) -> bool {
        matches!(self.syntax(), Some(Syntax::Json(_)))
    }

    pub(super) fn schema(&self) -> Option<&SchemaRef> {
        match &self.layout {
            Layout::Parquet(schema) | Layout::Arrow(schema) => Some(schema),
            _ => None,
        }
    }

    /// The names in the header of delimited text, or the one name of plain lines.
    pub(super) fn header(&self) -> Vec<String> {
        match self.syntax() {
            Some(Syntax::Delimited(dialect)) => dialect.names.clone(),
            Some(Syntax::Lines) => vec![text::LINE.to_owned()],
            _ => Vec::new(),
        }
    }

    /// Whether text that is not UTF-8 is an error, rather than Windows-1252.
    pub(super) fn must_be_utf8(&self) -> bool {
        (self.context.options.encoding).is_some_and(|encoding| encoding.0 == UTF_8)
    }

    pub(super) fn warn(&self, warning: impl Into<String>) {
        self.context.report.warn(self.name(), warning);
    }

    pub(super) fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::file(self.name(), problem)
    }
}

/// Parquet or Arrow if the file is one, `None` if it may be text, and otherwise an error.
fn columnar_format(source: &Source, head: &[u8], given: Option<Format>) -> Result<Option<Format>> {
    let refuse = |what: &str, advice: &str| {
        let problem = format!("it is {what}, which is not supported; {advice}");
        Err(Error::file(&source.name, problem))
    };
    let unpack = |tool: &str| format!("unpack it, or pipe it in from `{tool}`");
    let extension = paths::format_extension(&source.path);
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
        [b'O', b'b', b'j', 1, ..] => refuse("Avro", "convert it to Parquet"),
        _ if head.get(257..262) == Some(b"ustar") && head[256] == 0 => {
            refuse("a tar archive", "unpack it")
        }
        _ if given.is_some() && given != Some(Format::Lines) => Ok(None),
        _ if extension == "parquet" => Ok(Some(Format::Parquet)),
        _ if ["arrow", "arrows", "feather"].contains(&&*extension) => Ok(Some(Format::Arrow)),
        _ if ["gz", "zst"]
            .iter()
            .any(|suffix| is_cut_archive(source, head, suffix)) =>
        {
            Err(Error::file(&source.name, "the archive is truncated"))
        }
        _ => Ok(None),
    }
}

/// Whether an archive ends before its magic bytes do.
fn is_cut_archive(source: &Source, head: &[u8], suffix: &str) -> bool {
    let is_named = source.path.extension().is_some_and(|found| found == suffix);
    is_named && !source.is_compressed() && head.len() < 4
}

fn is_binary(head: &[u8]) -> bool {
    let is_control = |byte: &&u8| matches!(byte, 0 | 2..=8 | 14..=26);
    head.len() >= 64 && 16 * head.iter().filter(is_control).count() > head.len()
}
