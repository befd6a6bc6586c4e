//! A function's entry in the manual, as `information_schema.routines` shows it.

use datafusion_expr::{DocSection, Documentation};
use ell_arrow::functions::Manual;

pub(crate) fn documentation(manual: &Manual) -> Documentation {
    let section = DocSection {
        include: true,
        label: "ExaLogLog Functions",
        description: None,
    };
    Documentation::builder(section, manual.description, manual.syntax)
        .with_sql_example(manual.example)
        .build()
}
