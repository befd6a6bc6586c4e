//! A table that is read by our own reader.

use std::sync::{Arc, Mutex, PoisonError};

use arrow::datatypes::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use ell_io::{Selection, Source, Table};

use crate::found_files::FoundFiles;
use crate::pruning::{files_passing, group_test};

#[derive(Debug)]
pub(crate) struct ReadTable {
    state: Mutex<(Table, FoundFiles)>,
    /// So that all the scans of a statement see the same files.
    refreshing: tokio::sync::Mutex<()>,
}

pub(crate) fn external(
    error: impl Into<Box<dyn std::error::Error + Send + Sync>>,
) -> DataFusionError {
    DataFusionError::External(error.into())
}

impl ReadTable {
    pub(crate) fn new(table: Table, found: FoundFiles) -> Self {
        Self {
            state: Mutex::new((table, found)),
            refreshing: Default::default(),
        }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, (Table, FoundFiles)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn latest(&self) -> Table {
        self.state().0.clone()
    }

    /// A view outlives its statement, and must not read new files by the layout of the old.
    async fn current(&self) -> Result<Table> {
        let _turn = self.refreshing.lock().await;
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
        let support = |filter: &&Expr| match filter.is_volatile() {
            true => TableProviderFilterPushDown::Unsupported,
            false => TableProviderFilterPushDown::Inexact,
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
        let groups = group_test(&table, state, filters);

        // A file's rows keep their order, so one that has threads to spare decodes ahead on them.
        let threads = state.config().target_partitions();
        let count = threads.min(files.len()).max(1);
        let share = |first: usize| -> Result<Arc<dyn PartitionStream>> {
            let files = files.iter().copied().skip(first).step_by(count).collect();
            let source = table.select(files, &places).map_err(external)?;
            Ok(Arc::new(Share {
                source: source.with_groups_passing(groups.clone()),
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
