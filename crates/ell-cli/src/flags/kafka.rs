use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use ell_io::{Start, TopicAddress, TopicOptions};
use ell_terminal::exit::usage;

// How a topic is read.
#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Kafka, for an input kafka://HOST:PORT/TOPIC")]
pub(crate) struct KafkaFlags {
    /// Where a new job starts: earliest, latest, or the messages' timestamp [default: earliest]
    #[arg(long, value_name = "WHERE")]
    from: Option<Start>,

    /// Stop at the offsets that the topic has at the start. `ell count` always does
    #[arg(long)]
    until_end: bool,

    /// The messages are CSV, with these columns, such as at,user,country [default: they are JSON]
    #[arg(long, value_name = "NAMES")]
    csv_header: Option<String>,

    /// One of librdkafka's settings; may be repeated. Other users can see a command's arguments,
    /// so put passwords in --kafka-config
    // Parsed later, since the parser's errors would quote it.
    #[arg(long, value_name = "KEY=VALUE")]
    kafka_option: Vec<String>,

    /// A file of such settings, one a line
    #[arg(long, value_name = "FILE")]
    kafka_config: Option<PathBuf>,

    /// Go on where messages were deleted before they were read, or the topic was made anew
    #[arg(long)]
    skip_missing: bool,
}

impl KafkaFlags {
    pub(crate) fn options(&self, inputs: &[PathBuf]) -> Result<TopicOptions> {
        if TopicAddress::among(inputs).map_err(usage)?.is_none() && *self != Self::default() {
            return Err(usage(
                "--from, --until-end, --csv-header, --skip-missing and the --kafka flags need an input kafka://HOST:PORT/TOPIC",
            ));
        }
        let mut options = TopicOptions::default();
        options.from = self.from.clone().unwrap_or_default();
        options.until_end = self.until_end;
        options.csv_header = self.csv_header.clone();
        options.skip_missing = self.skip_missing;
        if let Some(path) = &self.kafka_config {
            options.settings.add_file(path)?;
        }
        for setting in &self.kafka_option {
            (options.settings.add(setting))
                .map_err(|it| usage(format_args!("--kafka-option: {it}")))?;
        }
        Ok(options)
    }
}
