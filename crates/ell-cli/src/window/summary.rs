//! The closing lines on standard error.

use chrono::{DateTime, SecondsFormat};
use ell_job::{Job, Summary};

pub(super) fn describe(summary: &Summary, job: &Job, writes_results: bool) -> String {
    let counts = &summary.counts;
    let mut text = format!(
        "{} read, {} late, {} without a time",
        amount(counts.rows, "row"),
        counts.late_rows,
        counts.untimed_rows
    );
    if !job.columns.filters.is_empty() {
        text += &format!(", {} left out by --where", counts.filtered_rows);
    }
    if counts.bad_rows > 0 {
        text += &format!(", {} skipped as broken", counts.bad_rows);
    }
    if let Some(time) = counts.furthest_skewed {
        text += &format!(
            ", {} ahead by more than --max-skew (up to {})",
            counts.skewed_rows,
            rfc3339(time, job)
        );
    }
    text += &format!("; {}", amount(summary.results, "result"));
    if counts.late_rows > 0 && writes_results && job.late.is_none() {
        text += "\nLate rows count nowhere. Keep them with --late FILE, or wait longer with --watermark-delay.";
    }
    match (summary.stopped, summary.checkpointed) {
        (true, true) if job.pause_at_end => {
            text + "\nPaused at a checkpoint. The same command goes on from here, and without --pause-at-end it closes the open windows."
        }
        (true, true) => text + "\nStopped at a checkpoint. The same command goes on from here.",
        (true, false) => {
            text + "\nStopped. Windows that were still open are lost; --checkpoint DIR would keep them."
        }
        (false, _) => text,
    }
}

pub(super) fn amount(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn rfc3339(millis: i64, job: &Job) -> String {
    DateTime::from_timestamp_millis(millis).map_or_else(
        || format!("{millis} ms"),
        |time| {
            job.options
                .timezone
                .show(time)
                .to_rfc3339_opts(SecondsFormat::AutoSi, true)
        },
    )
}
