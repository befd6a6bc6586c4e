//! `docs/sql-functions.md` is written from the functions' own documentation and their real results.
//! To rewrite it, run this test with `ELL_UPDATE_DOCS=1`.

use datafusion::arrow::util::pretty::pretty_format_batches;
use datafusion::prelude::SessionConfig;

use crate::support::{query, with_flights};

const INTRODUCTION: &str = "\
# SQL functions

<!-- Written by integration-tests/tests/sql/manual.rs from the functions' documentation. -->

[Using them](sql.md) covers registering, frames and recipes. The examples read `examples/data/flights.parquet`
as the table `flights`. The first five functions are aggregates. [Ids](ids.md) says when to use `ell_id`.
";

#[tokio::test]
async fn the_page_matches_the_functions() {
    let context = with_flights(SessionConfig::new()).await;
    let (aggregates, scalars) = (
        ell_datafusion::aggregate_functions(),
        ell_datafusion::scalar_functions(),
    );
    let entries = (aggregates
        .iter()
        .map(|function| (function.name(), function.documentation())))
    .chain(
        scalars
            .iter()
            .map(|function| (function.name(), function.documentation())),
    );

    let mut page = INTRODUCTION.to_owned();
    for (name, documentation) in entries {
        let documentation = documentation.unwrap();
        let (syntax, description) = (&documentation.syntax_example, &documentation.description);
        let example = documentation.sql_example.as_ref().unwrap();
        let result = pretty_format_batches(&[query(&context, example).await]).unwrap();
        let example = example
            .replace(" FROM ", "\nFROM ")
            .replace(", ell_sketch(", ",\n    ell_sketch(");
        page += &format!(
            "\n## {name}\n\n`{syntax}`\n\n{description}\n\n```sql\n{example};\n```\n```text\n{result}\n```\n"
        );
    }

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/sql-functions.md");
    if std::env::var_os("ELL_UPDATE_DOCS").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), page);
}
