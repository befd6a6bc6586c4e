//! A table that is read by our own reader.

use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{Array, AsArray};
use arrow::datatypes::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DFSchema, DataFusionError, Result, plan_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Expr, TableProviderFilterPushDown, TableType, expr_rewriter::unnormalize_cols,
};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use ell_io::{Selection, Source, Table};

use crate::found_files::FoundFiles;

#[derive(Debug)]
pub(crate) struct ReadTable(Mutex<(Table, FoundFiles)>);

fn external(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> DataFusionError {
    DataFusionError::External(error.into())
}

impl ReadTable {
    pub(crate) fn new(table: Table, found: FoundFiles) -> Self {
        Self(Mutex::new((table, found)))
    }

    fn state(&self) -> std::sync::MutexGuard<'_, (Table, FoundFiles)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn latest(&self) -> Table {
        self.state().0.clone()
    }

    /// A view outlives its statement, and must not read new files by the layout of the old.
    async fn current(&self) -> Result<Table> {
        let (known, found) = self.state().clone();
        let Some(found) = found.changed().await.map_err(external)? else {
            return Ok(known);
        };
        let table = found.table(known.named().clone()).await.map_err(external)?;
        if table.schema() != known.schema() {
            return plan_err!(
                "the columns of {} have changed; create its view again",
                found.path.display()
            );
        }
        *self.state() = (table.clone(), found);
        Ok(table)
    }
}

/// The files whose `key=value` folders pass the filters.
fn files_passing(table: &Table, state: &dyn Session, filters: &[Expr]) -> Result<Vec<usize>> {
    let Some(filter) = conjunction(unnormalize_cols(filters.to_vec())) else {
        return Ok((0..table.files().len()).collect());
    };
    let folders = table.partitions().map_err(external)?;
    let filter = state.create_physical_expr(filter, &DFSchema::try_from(folders.schema())?)?;
    let verdicts = filter.evaluate(&folders)?.into_array(folders.num_rows())?;
    let passes = |&file: &usize| {
        verdicts
            .as_boolean_opt()
            .is_none_or(|it| it.is_valid(file) && it.value(file))
    };
    Ok((0..folders.num_rows()).filter(passes).collect())
}

#[async_trait]
impl TableProvider for ReadTable {
    fn schema(&self) -> SchemaRef {
        self.state().0.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let folders = self.latest().partitions().map_err(external)?.schema();
        let is_folder = |name: &String| folders.index_of(name).is_ok();
        let support = |filter: &&Expr| {
            if !filter.is_volatile()
                && filter
                    .column_refs()
                    .iter()
                    .all(|column| is_folder(&column.name))
            {
                TableProviderFilterPushDown::Inexact
            } else {
                TableProviderFilterPushDown::Unsupported
            }
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let table = self.current().await?;
        let places = projection
            .cloned()
            .unwrap_or_else(|| (0..table.schema().fields().len()).collect());
        let schema = Arc::new(table.schema().project(&places)?);
        let files = files_passing(&table, state, filters)?;

        // A file's rows keep their order, so one that has threads to spare decodes ahead on them.
        let threads = state.config().target_partitions();
        let count = threads.min(files.len()).max(1);
        let share = |first: usize| -> Result<Arc<dyn PartitionStream>> {
            let files = files.iter().copied().skip(first).step_by(count).collect();
            let source = table.select(files, &places).map_err(external)?;
            Ok(Arc::new(Share {
                source,
                threads: threads / count,
                schema: schema.clone(),
            }))
        };
        let shares = (0..count).map(share).collect::<Result<_>>()?;
        Ok(Arc::new(StreamingTableExec::try_new(
            schema,
            shares,
            None,
            [],
            false,
            limit,
        )?))
    }
}

/// The files of one of DataFusion's partitions.
#[derive(Clone, Debug)]
struct Share {
    source: Selection,
    threads: usize,
    schema: SchemaRef,
}

impl PartitionStream for Share {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, context: Arc<TaskContext>) -> SendableRecordBatchStream {
        let mut stream = RecordBatchReceiverStreamBuilder::new(self.schema.clone(), 2);
        let (sender, this) = (stream.tx(), self.clone());
        let batch_rows = context.session_config().batch_size();
        stream.spawn_blocking(move || {
            for batch in this.source.read(this.threads, None).map_err(external)? {
                let (batch, _) = batch.map_err(external)?;
                for start in (0..batch.num_rows()).step_by(batch_rows) {
                    let part = batch.slice(start, batch_rows.min(batch.num_rows() - start));
                    if sender.blocking_send(Ok(part)).is_err() {
                        return Ok(());
                    }
                }
            }
            Ok(())
        });
        stream.build()
    }
}
