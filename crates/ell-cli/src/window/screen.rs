//! Shows a running job: results on standard output and in the plot, the rest on standard error.

use std::io::{self, IsTerminal, Stdout};
use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use chrono::DateTime;
use ell_io::Input;
use ell_io::ResultWriter;
use ell_job::{Job, Notice, Observer, Status, WindowCount};

use super::notices;
use super::top::Top;
use crate::dashboard::Recorder;
use crate::flags::OutputFlags;
use crate::plot::{self, Plot};
use ell_terminal::Progress;
use ell_terminal::exit;

pub(super) struct Screen<'a> {
    job: &'a Job,
    flags: OutputFlags,
    writer: Option<ResultWriter<Stdout>>,
    /// Whether the reader of standard output has gone, and the job goes on for its files' sake.
    reader_has_gone: bool,
    plot: Option<Plot>,
    top: Option<Top>,
    recorder: Option<Recorder>,
    input: Option<Input>,
    progress: Option<Progress>,
    warnings_given: Vec<String>,
    /// The round time at which windows are expected to start, until one does not.
    stride: Option<Duration>,
}

impl<'a> Screen<'a> {
    pub(super) fn new(
        job: &'a Job,
        flags: OutputFlags,
        plot: Option<Plot>,
        top: Option<Top>,
        recorder: Option<Recorder>,
        stride: Option<Duration>,
    ) -> Self {
        Self {
            job,
            flags,
            writer: None,
            reader_has_gone: false,
            plot,
            top,
            recorder,
            input: None,
            progress: None,
            warnings_given: Vec::new(),
            stride,
        }
    }

    /// Erases the progress bar, prints the reader's remaining warnings and gives back the plot.
    pub(super) fn close(self) -> Option<Plot> {
        drop(self.progress);
        for warning in self.input.iter().flat_map(Input::warnings) {
            if !self.warnings_given.contains(&warning) {
                exit::note(format_args!("warning: {warning}"));
            }
        }
        self.plot
    }

    fn print(
        &mut self,
        print: impl FnOnce(&mut Option<ResultWriter<Stdout>>) -> ell_io::Result<()>,
    ) -> ell_io::Result<()> {
        if self.reader_has_gone {
            return Ok(());
        }
        // On one terminal, the results themselves show the progress.
        if self.progress.is_some() && self.writer.is_some() && io::stdout().is_terminal() {
            self.progress = None;
        }
        match print(&mut self.writer) {
            Err(error) if error.is_closed_pipe() && self.outlives_its_reader() => {
                self.reader_has_gone = true;
                Ok(())
            }
            printed => printed,
        }
    }

    /// `| head` should not cost the files that were asked for, but it must end an endless job.
    fn outlives_its_reader(&self) -> bool {
        // Without a watermark there are results only once the input has ended.
        self.has_files() && !(self.job.is_live() && self.job.watermark_delay.is_some())
    }

    pub(super) fn has_files(&self) -> bool {
        self.job.sketches.is_some() || self.job.late.is_some() || self.plot.is_some()
    }

    /// Hours are counted from midnight in UTC, which is not where a clock in Kolkata has them.
    fn check_start(&mut self, start: i64) {
        let (Some(stride), Some(start)) = (self.stride, DateTime::from_timestamp_millis(start))
        else {
            return;
        };
        let (stride, local) = (
            stride.as_millis() as i64,
            self.job.options.timezone.show(start).naive_local(),
        );
        let past = local.and_utc().timestamp_millis().rem_euclid(stride);
        if past > 0 && start.timestamp_millis() % stride == 0 {
            self.stride = None;
            self.note(format!(
                "warning: windows of hours or less are counted from midnight in UTC, so one starts at {}; to follow the local clock pass --offset {}, and to keep them --offset 0s",
                local.time(),
                ell_timely::Span::millis(stride - past),
            ));
        }
    }

    fn print_table(&mut self, table: &RecordBatch) -> ell_io::Result<()> {
        self.start_writer(table.schema());
        self.print(|writer| writer.as_mut().map_or(Ok(()), |writer| writer.write(table)))
    }

    fn start_writer(&mut self, schema: SchemaRef) {
        self.writer.get_or_insert_with(|| self.flags.writer(schema));
    }

    fn note(&self, message: String) {
        match &self.progress {
            Some(progress) => progress.suspend(|| exit::note(message)),
            None => exit::note(message),
        }
    }
}

impl Observer for Screen<'_> {
    fn results(&mut self, table: &RecordBatch, counts: &[WindowCount]) -> ell_io::Result<()> {
        for count in counts.first().into_iter().chain(counts.last()) {
            self.check_start(count.window.start);
        }
        if let Some(plot) = &mut self.plot {
            for count in counts {
                if let Some(sketch) = &count.estimates[0].sketch {
                    let key = plot::key_label(&count.key, self.job.columns.keys.len());
                    plot.add(&key, count.window, sketch);
                }
            }
        }
        self.recorder
            .iter_mut()
            .for_each(|it| it.add(table, counts));
        match &mut self.top {
            Some(top) => Ok(top.add(table, counts).map_err(io::Error::other)?),
            None => self.print_table(table),
        }
    }

    fn closed_until(&mut self, end: i64) -> ell_io::Result<()> {
        self.recorder.iter_mut().for_each(|it| it.close_until(end));
        let table = self.top.as_mut().and_then(|top| top.take_until(end));
        table.map_or(Ok(()), |table| self.print_table(&table))
    }

    fn flush(&mut self) -> ell_io::Result<()> {
        self.print(|writer| writer.as_mut().map_or(Ok(()), ResultWriter::flush))
    }

    fn finish(&mut self, schema: SchemaRef) -> ell_io::Result<()> {
        self.start_writer(schema);
        self.print(|writer| {
            writer
                .take()
                .map(ResultWriter::finish)
                .transpose()
                .map(drop)
        })
    }

    fn status(&mut self, status: Status) {
        if let Some(recorder) = &mut self.recorder {
            recorder.set_status(status);
        }
    }

    fn notice(&mut self, notice: Notice) {
        match notice {
            Notice::Opened(input) => {
                let watched = input.clone();
                self.progress = Some(Progress::start(input.total_bytes(), move || {
                    watched.bytes_read()
                }));
                self.input = Some(input);
            }
            Notice::Warning(warning) if !self.warnings_given.contains(&warning) => {
                self.note(format!("warning: {warning}"));
                self.warnings_given.push(warning);
            }
            other => (notices::describe(&other, self.job).into_iter()).for_each(|it| self.note(it)),
        }
    }
}
