//! DataFusion's writer of CSV, but with quotes around a padded field, which readers would trim.

use std::fmt;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::csv::{QuoteStyle, WriterBuilder};
use arrow::datatypes::SchemaRef;
use async_trait::async_trait;
use bytes::Bytes;
use datafusion::common::Result;
use datafusion::common::runtime::SpawnedTask;
use datafusion::datasource::file_format::csv::{CsvSerializer, CsvSink};
use datafusion::datasource::file_format::write::BatchSerializer;
use datafusion::datasource::file_format::write::demux::DemuxedStreamReceiver;
use datafusion::datasource::file_format::write::orchestration::spawn_writer_tasks_and_join;
use datafusion::datasource::physical_plan::{FileSink, FileSinkConfig};
use datafusion::datasource::sink::{DataSink, DataSinkExec};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::object_store::ObjectStore;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan};

/// The same plan, with this writer if it writes CSV.
pub(crate) fn quote_padding(plan: Arc<dyn ExecutionPlan>) -> Arc<dyn ExecutionPlan> {
    let exec = plan.downcast_ref::<DataSinkExec>();
    match exec.and_then(|exec| Some((exec, exec.sink().downcast_ref::<CsvSink>()?))) {
        Some((exec, sink)) if quotes_at_need(sink) => {
            let sink = Quoting(CsvSink::new(
                sink.config().clone(),
                sink.writer_options().clone(),
            ));
            Arc::new(DataSinkExec::new(
                exec.input().clone(),
                Arc::new(sink),
                exec.sort_order().clone(),
            ))
        }
        _ => plan,
    }
}

fn quotes_at_need(sink: &CsvSink) -> bool {
    matches!(
        sink.writer_options().writer_options.quote_style(),
        QuoteStyle::Necessary
    )
}

#[derive(Debug)]
struct Quoting<T>(T);

impl BatchSerializer for Quoting<WriterBuilder> {
    fn serialize(&self, batch: RecordBatch, initial: bool) -> Result<Bytes> {
        let Self(options) = self;
        let plain = CsvSerializer::new()
            .with_builder(options.clone())
            .with_header(options.header());
        let (text, quote) = (plain.serialize(batch, initial)?, options.quote());
        let (mut is_quoted, mut is_escaped) = (false, false);
        let fields = text.split_inclusive(|&byte| {
            is_quoted ^= byte == quote && !is_escaped;
            is_escaped =
                is_quoted && !is_escaped && !options.double_quote() && byte == options.escape();
            !is_quoted && [options.delimiter(), b'\n', b'\r'].contains(&byte)
        });
        let mut quoted = Vec::with_capacity(text.len());
        for (field, end) in fields.map(|field| field.split_at(field.len() - 1)) {
            let mark = if ell_io::needs_quotes(field) && field != options.null().as_bytes() {
                &[quote][..]
            } else {
                &[]
            };
            [mark, field, mark, end]
                .iter()
                .for_each(|part| quoted.extend_from_slice(part));
        }
        Ok(quoted.into())
    }
}

#[async_trait]
impl FileSink for Quoting<CsvSink> {
    fn config(&self) -> &FileSinkConfig {
        self.0.config()
    }

    async fn spawn_writer_tasks_and_join(
        &self,
        context: &Arc<TaskContext>,
        demux: SpawnedTask<Result<()>>,
        files: DemuxedStreamReceiver,
        store: Arc<dyn ObjectStore>,
    ) -> Result<u64> {
        let options = self.0.writer_options();
        let serializer = Arc::new(Quoting(options.writer_options.clone()));
        let (compression, level) = (options.compression.into(), options.compression_level);
        spawn_writer_tasks_and_join(context, serializer, compression, level, store, demux, files)
            .await
    }
}

#[async_trait]
impl DataSink for Quoting<CsvSink> {
    fn schema(&self) -> &SchemaRef {
        self.0.schema()
    }

    async fn write_all(
        &self,
        rows: SendableRecordBatchStream,
        context: &Arc<TaskContext>,
    ) -> Result<u64> {
        FileSink::write_all(self, rows, context).await
    }
}

impl DisplayAs for Quoting<CsvSink> {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt_as(format, formatter)
    }
}
