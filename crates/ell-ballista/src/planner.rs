//! Decides where a plan runs. Executors can read only files, and write only Parquet as asked, so the
//! client does the rest.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::{MemTable, provider_as_source, source_as_provider};
use datafusion::error::Result;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, TableSource};
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};

#[derive(Debug)]
pub(crate) struct ClusterOrClient {
    pub(crate) cluster: Arc<dyn QueryPlanner + Send + Sync>,
}

#[async_trait]
impl QueryPlanner for ClusterOrClient {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        session: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let on_client = DefaultPhysicalPlanner::default();
        if !touches_only_files(plan)? || unites_gathered_rows(plan)? {
            return on_client.create_physical_plan(plan, session).await;
        }
        match plan {
            LogicalPlan::Copy(copy) if copy.file_type.get_ext() != "parquet" => {
                let query = self
                    .cluster
                    .create_physical_plan(&copy.input, session)
                    .await?;
                let schema = query.schema();
                let batches = collect(query, session.task_ctx()).await?;
                let schema = batches.first().map_or(schema, |batch| batch.schema());
                let rows = provider_as_source(Arc::new(MemTable::try_new(schema, vec![batches])?));
                let mut copy = copy.clone();
                copy.input = Arc::new(LogicalPlanBuilder::scan("rows", rows, None)?.build()?);
                on_client
                    .create_physical_plan(&LogicalPlan::Copy(copy), session)
                    .await
            }
            _ => self.cluster.create_physical_plan(plan, session).await,
        }
    }
}

/// Ballista 55 repeats the rows of a branch of a `UNION` that is gathered in one partition, or hangs.
fn unites_gathered_rows(plan: &LogicalPlan) -> Result<bool> {
    let gathers = |node: &LogicalPlan| {
        Ok(match node {
            LogicalPlan::Aggregate(it) => it.group_expr.is_empty(),
            LogicalPlan::Limit(_) | LogicalPlan::Sort(_) | LogicalPlan::Window(_) => true,
            _ => false,
        })
    };
    let mut is_found = false;
    plan.apply_with_subqueries(|node| {
        is_found |= matches!(node, LogicalPlan::Union(_)) && node.exists(gathers)?;
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(is_found)
}

/// Whether it has tables, and all of them are files.
fn touches_only_files(plan: &LogicalPlan) -> Result<bool> {
    let is_files = |source: &Arc<dyn TableSource>| {
        source_as_provider(source).is_ok_and(|table| table.is::<ListingTable>())
    };
    let mut tables = Vec::new();
    plan.apply_with_subqueries(|node| {
        match node {
            LogicalPlan::TableScan(scan) => tables.push(is_files(&scan.source)),
            LogicalPlan::Dml(change) => tables.push(is_files(&change.target)),
            _ => {}
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(!tables.is_empty() && !tables.contains(&false))
}
