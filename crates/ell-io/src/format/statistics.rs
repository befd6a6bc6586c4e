//! What a Parquet footer says of the values in each row group, so that an engine can rule some out.

use std::fmt;
use std::sync::Arc;

use arrow::array::{ArrayRef, UInt64Array};
use arrow::datatypes::{DataType, Field};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;

/// The row groups of one file. Each array has a value for each, which is NULL where it is not known.
#[derive(Debug)]
pub struct GroupStatistics<'a>(pub(super) &'a ArrowReaderMetadata);

impl GroupStatistics<'_> {
    /// How many rows each has.
    pub fn rows(&self) -> UInt64Array {
        let groups = self.0.metadata().row_groups().iter();
        groups.map(|it| u64::try_from(it.num_rows()).ok()).collect()
    }

    /// The least values, the greatest, and the numbers of NULLs, if the file has just this column and
    /// all writers agree on its order. That leaves out floats, for their NaNs.
    pub fn of(&self, column: &Field) -> Option<[ArrayRef; 3]> {
        let (schema, groups) = (self.0.schema(), self.0.metadata().row_groups());
        let own = schema.field_with_name(column.name()).ok()?.data_type();
        let found = StatisticsConverter::try_new(column.name(), schema, self.0.parquet_schema());
        let found = found.ok()?.with_missing_null_counts_as_zero(false);
        let leaf = found.parquet_column_index()?;
        // Old writers compared everything as signed.
        let is_old = (groups.iter().filter_map(|it| it.column(leaf).statistics()))
            .any(|it| it.is_min_max_deprecated());
        let is_ordered = own.is_signed_integer()
            || matches!(own, DataType::Date32 | DataType::Timestamp(..))
            || (!is_old && (own.is_string() || own.is_integer()));
        if !is_ordered || own != column.data_type() {
            return None;
        }
        Some([
            found.row_group_mins(groups).ok()?,
            found.row_group_maxes(groups).ok()?,
            Arc::new(found.row_group_null_counts(groups).ok()?),
        ])
    }
}

/// Says of each row group whether it may hold a wanted row. `None` keeps them all.
pub type GroupTest = dyn Fn(&GroupStatistics) -> Option<Vec<bool>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct SharedTest(pub Arc<GroupTest>);

impl fmt::Debug for SharedTest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("GroupTest")
    }
}
