//! Makes `COPY … TO` whole or nothing. Left alone, DataFusion finishes the file with the rows that
//! it had when the query failed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail};
use arrow::datatypes::{DataType, FieldRef, Schema};
use datafusion::config::ConfigOptions;
use datafusion::functions::expr_fn::coalesce;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, cast, lit};
use datafusion::sql::parser::CopyToStatement;
use datafusion::sql::sqlparser::ast::Value;
use ell_io::{Draft, Format, Sink};
use url::Url;
use walkdir::WalkDir;

use crate::files::file_url;
use crate::lineage::Lineage;

/// Stands for a NULL key while DataFusion writes, since it refuses Hive's name for one. It is a
/// number that every float holds, so that floats need no cast, which would spell them otherwise.
const NULL_KEY: f32 = -((1u128 << 100) as f32);

/// Takes what the statement leaves unsaid from the target's name, for the names that we read.
pub(crate) fn infer_format(copy: &mut CopyToStatement) {
    if copy.target.ends_with('/') || Path::new(&copy.target).extension().is_none() {
        copy.stored_as.get_or_insert_with(|| "PARQUET".into());
        return;
    }
    let name = copy.target.to_lowercase();
    let (name, compression) = [(".gz", "gzip"), (".zst", "zstd")]
        .into_iter()
        .find_map(|(suffix, codec)| Some((name.strip_suffix(suffix)?, Some(codec))))
        .unwrap_or((&name, None));
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let (format, delimiter) = match Format::of_extension(extension) {
        Some(Format::Csv) => ("CSV", None),
        Some(Format::Tsv) => ("CSV", Some("\t")),
        Some(Format::Json) => ("JSON", None),
        Some(Format::Arrow) => ("ARROW", None),
        _ => return,
    };
    if !copy
        .stored_as
        .get_or_insert_with(|| format.into())
        .eq_ignore_ascii_case(format)
    {
        return;
    }
    for (option, value) in [("compression", compression), ("delimiter", delimiter)] {
        let is_given = copy
            .options
            .iter()
            .any(|(given, _)| given.to_lowercase().ends_with(option));
        if let (false, Some(value)) = (is_given, value) {
            copy.options.push((
                format!("format.{option}"),
                Value::SingleQuotedString(value.into()),
            ));
        }
    }
}

/// Points the statement at a draft.
pub(crate) fn redirect(copy: &mut CopyTo, config: &ConfigOptions) -> anyhow::Result<Draft> {
    // Such a file could not be read back.
    ell_io::check_type_depth(&copy.output_url, copy.input.schema().as_arrow())?;
    check_has_no_union(copy)?;
    let target = match Url::parse(&copy.output_url) {
        Ok(url) if url.scheme() == "file" => url
            .to_file_path()
            .ok()
            .context("the URL names no local file")?,
        _ => PathBuf::from(&copy.output_url),
    };
    mark_null_keys(copy, config)?;
    let (shown, parent) = (target.display(), target.parent().unwrap_or(Path::new("")));
    if target.exists() && !target.is_file() && !target.is_dir() {
        bail!("cannot COPY to {shown}, which is not a file; to print rows, use ⟨format⟩");
    } else if parent.is_file() {
        bail!("cannot write {shown}: {} is not a folder", parent.display());
    }
    match ell_io::is_url(&target) {
        true => ell_io::check_bucket(&target)?,
        false => {
            std::fs::create_dir_all(parent).with_context(|| format!("cannot write {shown}"))?
        }
    }
    let draft = Draft::create(&target)?;
    let mut url = file_url(draft.path().parent().unwrap_or(parent))?;
    if let Ok(mut segments) = url.path_segments_mut() {
        let is_folder = copy.output_url.ends_with('/') || target.is_dir();
        let name = draft
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        segments.push(&name).extend(is_folder.then_some(""));
    }
    copy.output_url = url.into();
    Ok(draft)
}

/// The Parquet writer would panic.
fn check_has_no_union(copy: &CopyTo) -> anyhow::Result<()> {
    let has_union = |field: &&FieldRef| {
        let leaves = Schema::new([Arc::clone(field)]);
        (leaves.flattened_fields().iter()).any(|it| matches!(it.data_type(), DataType::Union(..)))
    };
    match copy.input.schema().fields().iter().find(has_union) {
        Some(field) if copy.file_type.get_ext() == "parquet" => bail!(
            "Parquet cannot hold the column {:?}, which is a union; ell_id(…) is only for counting, \
             so store the column itself, or ell_sketch(ell_id(…))",
            field.name()
        ),
        _ => Ok(()),
    }
}

/// DataFusion would put the rows of a NULL key in the folder of 0, or of whatever else lay there.
fn mark_null_keys(copy: &mut CopyTo, config: &ConfigOptions) -> anyhow::Result<()> {
    let keeps_columns = copy
        .options
        .get("execution.keep_partition_by_columns")
        .map_or(config.execution.keep_partition_by_columns, |it| {
            it.trim() == "true"
        });
    if copy.partition_by.is_empty() || keeps_columns {
        return Ok(());
    }
    let as_text = |value| cast(value, DataType::Utf8);
    let columns = copy.input.schema().iter().map(|(table, field)| {
        let column = Expr::from((table, field));
        let (key, null_key) = match field.data_type() {
            _ if !field.is_nullable() || !copy.partition_by.contains(field.name()) => {
                return column;
            }
            DataType::Float32 => (column, lit(NULL_KEY)),
            DataType::Float64 => (column, lit(f64::from(NULL_KEY))),
            DataType::Date64 => (
                as_text(cast(column, DataType::Date32)),
                as_text(lit(NULL_KEY)),
            ),
            _ => (as_text(column), as_text(lit(NULL_KEY))),
        };
        coalesce(vec![key, null_key]).alias(field.name())
    });
    let columns: Vec<_> = columns.collect();
    copy.input = LogicalPlanBuilder::from(copy.input.clone())
        .project(columns)?
        .build()?
        .into();
    Ok(())
}

/// Gives the folders of NULL keys the name that other engines know.
fn rename_null_keys(draft: &Path) -> std::io::Result<()> {
    for folder in WalkDir::new(draft)
        .contents_first(true)
        .into_iter()
        .flatten()
    {
        let name = folder.file_name().to_string_lossy();
        if let Some((key, value)) = name.rsplit_once('=')
            && value.parse() == Ok(NULL_KEY)
        {
            let name = format!("{key}={}", ell_io::NULL_PARTITION);
            std::fs::rename(folder.path(), folder.path().with_file_name(name))?;
        }
    }
    Ok(())
}

/// Puts the files in place, with the record of what each column of sketches has counted.
pub(crate) fn finish(copy: &CopyTo, draft: Draft, columns: Vec<Lineage>) -> anyhow::Result<()> {
    rename_null_keys(draft.path())
        .with_context(|| format!("cannot write {}", draft.target().display()))?;
    let fields = copy.input.schema().fields().iter().cloned();
    let records: Vec<_> = fields
        .zip(columns.into_iter().map(|column| column.kinds))
        .collect();
    if let format @ ("parquet" | "arrow") = copy.file_type.get_ext().as_str() {
        ell_io::record_kinds(&draft, format == "arrow", &records)?;
    }
    Ok(draft.finish()?)
}
