use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use ell_core::Params;
use ell_io::{Columns, IfExists, SketchFileOptions};

// The size of sketches, and the file that keeps them.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Sketches")]
pub(crate) struct SketchFlags {
    /// Each step up doubles a sketch's size and divides its error by 1.4 [default: 11, which is
    /// 8 KiB and 0.76%]
    #[arg(long, value_name = "P", value_parser = parse_precision)]
    pub(crate) precision: Option<u8>,

    /// Also write the sketches to a Parquet file or object, in a column named sketch, or one
    /// for each --count
    #[arg(long, value_name = "OUT.parquet", value_parser = PathBufValueParser::new().try_map(check_name))]
    pub(crate) sketches: Option<PathBuf>,

    /// Compress the sketches in that file, without loss
    #[arg(long, requires = "sketches")]
    compress: bool,

    /// What to do when that file exists [default: error]
    #[arg(long, value_name = "ACTION", value_enum, requires = "sketches")]
    if_exists: Option<Action>,

    /// Make --sketches a folder with a key=value partition for each value of this --by column or, in
    /// `ell window`, of window_day. Repeat it for several. --if-exists applies to each partition
    #[arg(long, value_name = "COL", requires = "sketches")]
    partition_by: Vec<String>,

    /// Write only this partition. --if-exists replace needs it, and empties the partition if there
    /// are no results for it. Repeat it for several
    #[arg(long, value_name = "COL=VALUE", requires = "partition_by", value_parser = parse_partition)]
    partition: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Action {
    Error,
    Replace,
    Merge,
}

impl SketchFlags {
    /// The parameters of new sketches.
    pub(crate) fn params(&self) -> Params {
        let chosen = self.precision.and_then(|p| Params::with_precision(p).ok());
        chosen.unwrap_or(Params::DEFAULT)
    }

    /// How the sketch file is written.
    pub(crate) fn file_options(&self, columns: &Columns) -> SketchFileOptions {
        let mut options = SketchFileOptions::default();
        options.names = columns.count_names();
        options.compress = self.compress;
        options.if_exists = match self.if_exists {
            None | Some(Action::Error) => IfExists::Error,
            Some(Action::Replace) => IfExists::Replace,
            Some(Action::Merge) => IfExists::Merge,
        };
        options.partitioning.by = self.partition_by.clone();
        options.partitioning.only = self.partition.clone();
        options
    }
}

fn check_name(path: PathBuf) -> Result<PathBuf, &'static str> {
    const OTHER_FORMATS: [&str; 9] = [
        "arrow", "csv", "gz", "json", "jsonl", "ndjson", "svg", "tsv", "zst",
    ];
    let extension = path.extension().unwrap_or_default();
    if path.as_os_str() == "-"
        || OTHER_FORMATS
            .iter()
            .any(|other| extension.eq_ignore_ascii_case(other))
    {
        return Err("sketches go to a Parquet file; give a name that ends in .parquet");
    }
    Ok(path)
}

fn parse_partition(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        // An unset variable in a script must not name some other partition.
        Some((_, "")) => Err("the value is missing; for NULL, write __HIVE_DEFAULT_PARTITION__"),
        Some((name, value)) => Ok((name.to_owned(), value.to_owned())),
        None => Err("write COL=VALUE, such as day=2024-05-07"),
    }
}

fn parse_precision(text: &str) -> Result<u8, String> {
    let is_valid = |&p: &u8| Params::with_precision(p).is_ok();
    text.parse().ok().filter(is_valid).ok_or_else(|| {
        let least = (0..=u8::MAX).find(is_valid).unwrap_or_default();
        let most = (0..=u8::MAX).rfind(is_valid).unwrap_or_default();
        format!("the precision is a whole number from {least} to {most}")
    })
}

pub(crate) fn parse_confidence(text: &str) -> Result<f64, &'static str> {
    let confidence = text
        .parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0);
    confidence.ok_or("the confidence is a fraction between 0 and 1, such as 0.99")
}
