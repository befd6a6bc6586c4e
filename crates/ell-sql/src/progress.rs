//! How far a query has got, judged by how much of its files it has read.

use std::sync::Arc;

use datafusion::datasource::physical_plan::FileScanConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_plan::ExecutionPlan;
use ell_io::Table;

/// A scan by DataFusion's Parquet reader. It skips columns, so its rows tell more than its bytes.
struct Scan {
    plan: Arc<dyn ExecutionPlan>,
    bytes: u64,
    rows: usize,
}

/// How much of its files a running statement has read. Any thread may ask.
pub struct ScanProgress {
    scans: Vec<Scan>,
    /// Those that our own reader serves.
    tables: Vec<Table>,
    read_before: u64,
}

impl ScanProgress {
    pub(crate) fn of(plan: &Arc<dyn ExecutionPlan>, tables: Vec<Table>) -> Self {
        let (mut scans, read_before) = (Vec::new(), tables.iter().map(Table::bytes_read).sum());
        find_scans(plan, &mut scans);
        Self {
            scans,
            tables,
            read_before,
        }
    }

    /// The size of the files, if it reads any.
    pub fn total_bytes(&self) -> Option<u64> {
        let files = self
            .tables
            .iter()
            .flat_map(Table::files)
            .map(|(_, bytes)| bytes);
        Some(self.scans.iter().map(|scan| scan.bytes).chain(files).sum()).filter(|&total| total > 0)
    }

    /// About how much of that has been read. It is more if a file is read twice.
    pub fn bytes_read(&self) -> u64 {
        let scanned = self.scans.iter().map(|scan| {
            let rows = scan
                .plan
                .metrics()
                .and_then(|metrics| metrics.output_rows());
            (scan.bytes as f64 * rows.unwrap_or(0) as f64 / scan.rows.max(1) as f64) as u64
        });
        scanned
            .chain(self.tables.iter().map(Table::bytes_read))
            .sum::<u64>()
            - self.read_before
    }
}

fn find_scans(plan: &Arc<dyn ExecutionPlan>, scans: &mut Vec<Scan>) {
    let source = plan
        .downcast_ref::<DataSourceExec>()
        .map(DataSourceExec::data_source);
    if let Some(config) = source.and_then(|source| source.downcast_ref::<FileScanConfig>())
        && let Some(&rows) = config.statistics().num_rows.get_value()
    {
        let files = config.file_groups.iter().flat_map(|group| group.iter());
        let bytes = files.map(|file| file.effective_size()).sum();
        scans.push(Scan {
            plan: plan.clone(),
            bytes,
            rows,
        });
    }
    plan.children()
        .into_iter()
        .for_each(|child| find_scans(child, scans));
}
