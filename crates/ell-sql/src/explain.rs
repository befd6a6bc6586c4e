//! DataFusion's errors in the words of `ell sql`.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::anyhow;
use datafusion::common::{DataFusionError, SchemaError};
use datafusion::object_store;
use datafusion::sql::sqlparser::parser::ParserError;

/// The cause alone, without the layers of the engine that it passed through, and with its place.
pub(crate) fn explain(error: DataFusionError) -> anyhow::Error {
    let cause = match error.find_root() {
        DataFusionError::SchemaError(cause, _) => match cause.as_ref() {
            SchemaError::FieldNotFound {
                field,
                valid_fields,
            } if !valid_fields.is_empty() => {
                let mut names: Vec<_> = valid_fields
                    .iter()
                    .map(|valid| format!("{:?}", valid.name))
                    .collect();
                names.sort();
                names.dedup();
                format!(
                    "there is no column {field}; the columns are {}",
                    names.join(", ")
                )
            }
            other => other.to_string(),
        },
        // DataFusion words a wrong type of argument as a bug of its own.
        DataFusionError::Plan(cause) if cause.contains("but received String") => {
            let function = cause.split('\'').nth(1).unwrap_or("a function");
            format!(
                "{function} cannot take text. A column is text if any one cell is: \
                 name such cells with ⟨null⟩, or write TRY_CAST(column AS DOUBLE)"
            )
        }
        DataFusionError::External(cause) => cause.to_string(),
        DataFusionError::Execution(cause) | DataFusionError::Plan(cause) => cause.clone(),
        DataFusionError::SQL(cause, _) if **cause == ParserError::RecursionLimitExceeded => {
            "the statement nests deeper than the limit of 47 brackets and signs, or 23 subqueries"
                .to_owned()
        }
        DataFusionError::SQL(cause, _) => cause.to_string(),
        DataFusionError::ResourcesExhausted(cause) => {
            format!(
                "the query does not fit in memory; raise ⟨memory_limit⟩ or lower ⟨threads⟩: {cause}"
            )
        }
        other => other.strip_backtrace(),
    };
    match error.diagnostic().and_then(|diagnostic| diagnostic.span) {
        Some(span) if !cause.contains("Line: ") => {
            anyhow!(
                "line {}, column {}: {cause}",
                span.start.line,
                span.start.column
            )
        }
        _ => anyhow!(cause),
    }
}

/// Says which write failed, if one did. A running query writes only its spill files and the target
/// of its `COPY`, which goes through an object store.
pub(crate) fn explain_execution(error: DataFusionError, target: Option<&Path>) -> anyhow::Error {
    // For CSV and JSON, DataFusion keeps only the text of a failed write, or nothing of the last.
    match (target.map(Path::display), error.find_root()) {
        (Some(target), DataFusionError::Internal(text)) if text.contains("finalizing writes") => {
            return anyhow!("cannot write {target}: the last write failed; is the disk full?");
        }
        (Some(target), DataFusionError::Execution(text))
            if let Some(cause) = text.strip_prefix("Error writing to object store: ") =>
        {
            return anyhow!("cannot write {target}: {cause}");
        }
        _ => {}
    }
    let Some(cause) = causes(&error)
        .filter_map(|it| it.downcast_ref::<io::Error>())
        .last()
    else {
        return error.into();
    };
    let is_in_store = causes(&error).any(|it| it.is::<object_store::Error>());
    let is_ours = causes(&error).any(|it| it.is::<ell_io::Error>());
    let is_full = matches!(
        cause.kind(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge
    );
    let folder = std::env::temp_dir();
    match target {
        _ if is_ours => error.into(),
        Some(target) if is_full && is_in_store => {
            anyhow!("cannot write {}: {cause}", target.display())
        }
        _ if !is_in_store
            && (is_full || cause.to_string().contains(&*folder.to_string_lossy())) =>
        {
            anyhow!(
                "cannot spill to the temporary folder {} (TMPDIR names another): {cause}",
                folder.display()
            )
        }
        _ => error.into(),
    }
}

fn causes(error: &DataFusionError) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(Some(error as &(dyn Error + 'static)), |&error| {
        // The source of an `io::Error` skips the error that it wraps.
        match error
            .downcast_ref::<io::Error>()
            .and_then(io::Error::get_ref)
        {
            Some(wrapped) => Some(wrapped as &(dyn Error + 'static)),
            None => error.source(),
        }
    })
}
