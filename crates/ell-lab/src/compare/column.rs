//! The user's values, as hashes.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use ell_io::{Columns, Delimiter, Encoding, Format, Input, Options, Source as _, ValueType};
use ell_terminal::exit;
use foldhash::fast::FixedState;

#[derive(Args)]
pub(super) struct Source {
    /// Files, folders or globs, in any format that `ell count` reads; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The column to count. Repeat it to count combinations, or leave it out to count lines
    #[arg(long, value_name = "COL")]
    value: Vec<String>,
    /// Use only the first N values. Each takes 8 bytes of memory, and each distinct one 20 more
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// The format of the files, where it cannot be told from them
    #[arg(long, value_name = "FORMAT", help_heading = "Input")]
    input_format: Option<Format>,
    /// The character between fields, or tab, or space
    #[arg(long, value_name = "CHAR", help_heading = "Input")]
    delimiter: Option<Delimiter>,
    /// The first row is data, and the columns are column1, column2 and so on
    #[arg(long, help_heading = "Input")]
    no_header: bool,
    /// The encoding of text files
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    encoding: Option<Encoding>,
    /// Text that stands for a missing value; may be repeated
    #[arg(long, value_name = "TEXT", help_heading = "Input")]
    null: Vec<String>,
    /// Read every value as text, or as an integer
    #[arg(long, value_name = "TYPE", help_heading = "Input")]
    value_type: Option<ValueType>,
    /// Skip rows that cannot be read, and report them
    #[arg(long, help_heading = "Input")]
    skip_bad_rows: bool,
}

pub(super) struct Column {
    /// In the order of the files, without NULLs.
    pub(super) values: Vec<u64>,
    /// In the order of their first appearance.
    pub(super) distinct: Vec<u64>,
}

fn for_terminal(error: ell_io::Error) -> anyhow::Error {
    anyhow::anyhow!(exit::for_terminal(error))
}

impl Source {
    pub(super) fn describe(&self) -> String {
        match &self.value[..] {
            [] => "lines".to_owned(),
            names => names.join(", "),
        }
    }

    fn open(&self) -> Result<Input> {
        let mut columns = Columns::default();
        columns.values = self.value.clone();
        let mut options = Options::default();
        options.format = self.input_format;
        options.delimiter = self.delimiter;
        options.no_header = self.no_header;
        options.encoding = self.encoding;
        options.nulls = self.null.clone();
        options.value_type = self.value_type;
        options.skip_bad_rows = self.skip_bad_rows;
        Input::open(&self.files, &columns, &options).map_err(for_terminal)
    }

    pub(super) fn read(&self) -> Result<Column> {
        const TOO_MANY: &str = "the values do not fit in memory: use fewer, with --limit";
        let input = self.open()?;
        let limit = self.limit.map_or(usize::MAX, |limit| limit as usize);
        let (mut values, mut distinct) = (Vec::new(), Vec::new());
        let mut seen = HashSet::<u64, FixedState>::default();
        for batch in input.read(1, None)? {
            let (batch, _) = batch.map_err(for_terminal)?;
            (values.try_reserve(batch.len()))
                .and_then(|()| distinct.try_reserve(batch.len()))
                .and_then(|()| seen.try_reserve(batch.len()))
                .context(TOO_MANY)?;
            for hash in batch.hashes().iter().flatten().take(limit - values.len()) {
                values.push(hash);
                distinct.extend(seen.insert(hash).then_some(hash));
            }
            if values.len() == limit {
                break;
            }
        }
        for warning in input.warnings() {
            exit::note(format_args!("ell-lab: warning: {warning}"));
        }
        ensure!(
            !values.is_empty(),
            "there are no values to count in {}",
            self.describe()
        );
        Ok(Column { values, distinct })
    }
}
