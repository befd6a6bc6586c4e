//! Prints what statements give.

use std::io::Stdout;
use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use ell_io::ResultWriter;
use ell_sql::{Listener, ScanProgress};

use crate::exit;
use crate::flags::OutputFlags;
use crate::progress::Progress;

pub(super) struct Printer {
    output: OutputFlags,
    timing: bool,
    running: Option<(Progress, Option<ResultWriter<Stdout>>)>,
}

impl Printer {
    pub(super) fn new(output: OutputFlags, timing: bool) -> Self {
        Self {
            output,
            timing,
            running: None,
        }
    }
}

impl Listener for Printer {
    fn start(&mut self, schema: Option<SchemaRef>, reading: ScanProgress) {
        let progress = Progress::start(reading.total_bytes(), move || reading.bytes_read());
        self.running = Some((progress, schema.map(|schema| self.output.writer(schema))));
    }

    fn rows(&mut self, batch: &RecordBatch) -> ell_io::Result<()> {
        match &mut self.running {
            Some((progress, Some(writer))) => progress.suspend(|| writer.write(batch)),
            _ => Ok(()),
        }
    }

    fn end(&mut self, elapsed: Option<Duration>) -> ell_io::Result<()> {
        let writer = self.running.take().and_then(|(_, writer)| writer);
        if let Some(elapsed) = elapsed {
            writer.map(ResultWriter::finish).transpose()?;
            if self.timing {
                exit::note(format_args!("elapsed: {:.6} s", elapsed.as_secs_f64()));
            }
        }
        Ok(())
    }

    fn warn(&mut self, warning: &str) {
        exit::note(format_args!("warning: {warning}"));
    }
}
