use clap::Args;
use ell_io::{Delimiter, Encoding, Format, Options, Quote, TimeFormat, ValueType, Zone};

// How files are read. Each flag overrides a guess.
#[allow(
    missing_docs,
    reason = "a doc comment would become a subcommand's help"
)]
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Input (each is guessed unless given)")]
pub struct InputFlags {
    /// parquet, arrow, csv, tsv, json or lines
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<Format>,

    /// What separates columns: one character, tab or space
    #[arg(long, value_name = "CHARACTER")]
    delimiter: Option<Delimiter>,

    /// What encloses a field: one character, or none if quotes are just text
    #[arg(long, value_name = "CHARACTER")]
    quote: Option<Quote>,

    /// The first row is data, and the columns are named column1, column2 and so on
    #[arg(long)]
    no_header: bool,

    /// The text's encoding, such as utf-8, utf-16le or windows-1252
    #[arg(long)]
    encoding: Option<Encoding>,

    /// A cell's text that means NULL, as an empty cell does; may be repeated
    #[arg(long = "null", value_name = "TEXT")]
    nulls: Vec<String>,

    /// day-first, month-first, epoch-d, epoch-s, epoch-ms, epoch-us, epoch-ns, excel, or a strftime
    /// pattern such as '%d.%m.%Y %H:%M'
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<TimeFormat>,

    /// The zone of times that name none, and of days and months, such as Europe/Paris
    #[arg(long, value_name = "ZONE", default_value = "UTC")]
    timezone: Zone,

    /// For sources that disagree on a type: id counts text that spells a whole number, a UUID or a
    /// date as that; text and integer cast every value
    #[arg(long, value_name = "TYPE")]
    value_type: Option<ValueType>,

    /// Leave out rows that cannot be read, and report them, where the run would stop
    #[arg(long)]
    skip_bad_rows: bool,
}

impl InputFlags {
    /// The reader's options.
    pub fn options(&self) -> Options {
        let flags = self.clone();
        let mut options = Options::default();
        options.format = flags.input_format;
        options.delimiter = flags.delimiter;
        options.quote = flags.quote;
        options.no_header = flags.no_header;
        options.encoding = flags.encoding;
        options.nulls = flags.nulls;
        options.time_format = flags.time_format;
        options.timezone = flags.timezone;
        options.value_type = flags.value_type;
        options.skip_bad_rows = flags.skip_bad_rows;
        options
    }
}
