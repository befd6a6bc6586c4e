//! The two ways to run a function: its accumulators alone, or whole queries.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, Schema};
use datafusion::execution::FunctionRegistry;
use datafusion::logical_expr::Accumulator;
use datafusion::physical_expr::aggregate::{AggregateExprBuilder, AggregateFunctionExpr};
use datafusion::physical_expr::expressions::Column;
use datafusion::prelude::SessionContext;
use datafusion::scalar::ScalarValue;
use tokio::runtime::Runtime;

fn context() -> SessionContext {
    let mut context = SessionContext::new();
    ell_datafusion::register_all(&mut context).expect("the functions register");
    context.add_optimizer_rule(ell_datafusion::optimizer_rule());
    context
}

pub(crate) fn aggregate(name: &str, input: &DataType) -> AggregateFunctionExpr {
    let function = context().udaf(name).expect("the function exists");
    AggregateExprBuilder::new(function, vec![Arc::new(Column::new("x", 0))])
        .schema(Arc::new(Schema::new(vec![Field::new(
            "x",
            input.clone(),
            true,
        )])))
        .alias(name)
        .build()
        .expect("the function takes this type")
}

/// The length of an accumulator's binary state.
pub(crate) fn state_bytes(accumulator: &mut dyn Accumulator) -> usize {
    match &accumulator.state().expect("it has a state")[..] {
        [ScalarValue::Binary(Some(state)) | ScalarValue::LargeBinary(Some(state))] => state.len(),
        other => panic!("the state is not binary: {other:?}"),
    }
}

/// A session with DataFusion's defaults, on all cores.
pub(crate) struct Session {
    context: SessionContext,
    runtime: Runtime,
}

impl Session {
    pub(crate) fn new() -> anyhow::Result<Self> {
        Ok(Self {
            context: context(),
            runtime: Runtime::new()?,
        })
    }

    pub(crate) fn run(&self, sql: &str) -> Vec<RecordBatch> {
        let rows = self
            .runtime
            .block_on(async { self.context.sql(sql).await?.collect().await });
        rows.unwrap_or_else(|error| panic!("{sql}: {error}"))
    }
}
