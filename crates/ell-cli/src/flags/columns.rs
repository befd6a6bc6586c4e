use clap::Args;
use ell_io::Columns;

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

    /// Give a count for each value of this column; may be repeated
    #[arg(long, value_name = "COL")]
    pub(crate) by: Vec<String>,
}

impl ColumnFlags {
    /// The columns for the reader, without a time.
    pub(crate) fn columns(&self) -> Columns {
        let mut columns = Columns::default();
        columns.values = self.value.clone();
        columns.sketch = self.sketch_column.clone();
        for key in &self.by {
            if !columns.keys.contains(key) {
                columns.keys.push(key.clone());
            }
        }
        columns
    }
}
