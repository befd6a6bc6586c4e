use clap::Args;
use ell_core::HllFormat;
use ell_io::{Columns, Filter, NamedCount};

// What is counted, and for which keys.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "What to count")]
pub(crate) struct ColumnFlags {
    /// The column whose distinct values are counted; repeat it to count combinations, in
    /// which a NULL is a part like any other
    #[arg(long, value_name = "COL")]
    pub(crate) value: Vec<String>,

    /// Merge a column of stored sketches, in place of --value
    #[arg(long, value_name = "COL", conflicts_with = "value")]
    pub(crate) sketch_column: Option<String>,

    /// The sketches are HyperLogLogs of datasketches (Spark), datasketches-utf16 (Druid), redis or
    /// postgresql
    #[arg(long, value_name = "FORMAT", requires = "sketch_column", conflicts_with_all = ["value", "counts"])]
    pub(crate) sketch_format: Option<HllFormat>,

    /// One of several counts, in place of --value, with a column of this name. A filter may follow,
    /// as in 'buyers=user where event=purchase'; may be repeated
    #[arg(long = "count", value_name = "NAME=COL", conflicts_with_all = ["value", "sketch_column"])]
    pub(crate) counts: Vec<NamedCount>,

    /// Give a count for each value of this column; may be repeated
    #[arg(long, value_name = "COL")]
    pub(crate) by: Vec<String>,

    /// Also give the totals over each prefix of the keys, and a column `grouping` as in SQL
    #[arg(long, requires = "by")]
    pub(crate) rollup: bool,

    /// Count only the rows with COL=VALUE, or the same with !=, <, <=, > or >=; may be repeated
    #[arg(long = "where", value_name = "COL=VALUE")]
    pub(crate) filters: Vec<Filter>,
}

impl ColumnFlags {
    /// The columns for the reader, without a time.
    pub(crate) fn columns(&self) -> Columns {
        let mut columns = Columns::default();
        columns.values = self.value.clone();
        columns.sketch = self.sketch_column.clone();
        columns.sketch_format = self.sketch_format;
        columns.counts = self.counts.clone();
        columns.filters = self.filters.clone();
        for key in &self.by {
            if !columns.keys.contains(key) {
                columns.keys.push(key.clone());
            }
        }
        columns
    }
}
