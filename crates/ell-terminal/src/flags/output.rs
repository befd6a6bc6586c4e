use std::io::{self, Stdout};

use arrow::datatypes::SchemaRef;
use clap::{Args, ValueEnum};
use ell_io::{OutputFormat, ResultWriter};

// How results are printed. Not a doc comment, which would replace a subcommand's own.
#[allow(missing_docs)]
#[derive(Args, Clone, Debug)]
pub struct OutputFlags {
    /// How to print results [default: table]
    #[arg(long, value_enum, ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Format {
    /// Aligned columns
    Table,
    /// A header, then a record for each row
    Csv,
    /// The same, with no cell that a spreadsheet would run as a formula
    Spreadsheet,
    /// One object a line
    #[value(alias = "jsonl", alias = "ndjson")]
    Json,
}

impl OutputFlags {
    /// The format that was asked for, if any.
    pub fn chosen_format(&self) -> Option<OutputFormat> {
        self.format.map(|format| match format {
            Format::Table => OutputFormat::Table,
            Format::Csv => OutputFormat::Csv,
            Format::Spreadsheet => OutputFormat::Spreadsheet,
            Format::Json => OutputFormat::Json,
        })
    }

    /// A writer of one result to standard output.
    pub fn writer(&self, schema: SchemaRef) -> ResultWriter<Stdout> {
        ResultWriter::new(
            io::stdout(),
            self.chosen_format().unwrap_or_default(),
            schema,
        )
    }
}
