//! Runs the files in `slt`.

use datafusion::error::DataFusionError;
use datafusion::prelude::{SessionConfig, SessionContext};
use sqllogictest::{AsyncDB, DBOutput, DefaultColumnType, Runner};

use crate::support::{cells, try_query, with_flights};

struct Session(SessionContext);

#[async_trait::async_trait]
impl AsyncDB for Session {
    type Error = DataFusionError;
    type ColumnType = DefaultColumnType;

    async fn run(&mut self, sql: &str) -> Result<DBOutput<DefaultColumnType>, DataFusionError> {
        let batch = try_query(&self.0, sql).await?;
        Ok(match batch.num_columns() {
            0 => DBOutput::StatementComplete(0),
            columns => DBOutput::Rows {
                types: vec![DefaultColumnType::Any; columns],
                rows: cells(&batch),
            },
        })
    }

    async fn shutdown(&mut self) {}
}

async fn run(name: &str) {
    for partitions in [1, 3] {
        let config = || SessionConfig::new().with_target_partitions(partitions);
        let mut runner = Runner::new(|| async { Ok(Session(with_flights(config()).await)) });
        let path = format!("{}/slt/{name}.slt", env!("CARGO_MANIFEST_DIR"));
        if let Err(error) = runner.run_file_async(path).await {
            panic!("with {partitions} partitions: {error}");
        }
    }
}

macro_rules! scripts {
    ($($name:ident),+) => {$(
        #[tokio::test]
        async fn $name() {
            run(stringify!($name)).await;
        }
    )+};
}

scripts!(counting, ids, merging, frames, stored, sets, errors);
