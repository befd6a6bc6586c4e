//! The names of a result's columns.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::datatypes::{Schema, SchemaRef};

/// DataFusion names a result after its expression, with the whole path in front of each column. It
/// also lets two columns of a join share a name, which a JSON object cannot.
pub(crate) fn headings(schema: &Schema, paths: &[String]) -> SchemaRef {
    let mut taken = HashSet::new();
    let fields = schema.fields().iter().map(|field| {
        let plain = match paths {
            [path] => without_path(field.name(), path),
            _ => field.name().clone(),
        };
        let (mut name, mut repeat) = (plain.clone(), 0);
        while !taken.insert(name.clone()) {
            repeat += 1;
            name = format!("{plain}:{repeat}");
        }
        field.as_ref().clone().with_name(name)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// `path.column` as `column`, wherever it starts a name.
fn without_path(text: &str, path: &str) -> String {
    let text = text.strip_prefix(&format!("{path}.")).unwrap_or(text);
    text.replace(&format!("({path}."), "(")
        .replace(&format!(" {path}."), " ")
}
