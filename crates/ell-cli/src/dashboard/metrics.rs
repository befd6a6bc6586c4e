//! `/metrics`, in Prometheus's text format.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fmt::Display;

use ell_io::Key;
use ell_job::Status;

use super::board::{Board, Panel};

pub(super) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Each key is a series for each count and size, and Prometheus pays for every one.
const MAX_KEYS: usize = 100;

/// Ours, and those that Prometheus adds or gives a meaning.
const RESERVED_LABELS: [&str; 8] = [
    "count", "size", "grouping", "null", "job", "instance", "le", "quantile",
];

type Labels = Vec<(String, String)>;

#[derive(Default)]
struct Exposition(String);

impl Exposition {
    /// A name that ends in `_total` is a counter.
    fn family<V: Display>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Labels, V)>,
    ) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        let mut heading = Some(format!(
            "# HELP ell_{name} {help}\n# TYPE ell_{name} {kind}\n"
        ));
        // Two keys can have one spelling, such as some bytes and their hexadecimal text.
        let mut seen = HashSet::new();
        for (labels, value) in samples {
            let escaped = |text: &str| {
                text.replace('\\', r"\\")
                    .replace('"', "\\\"")
                    .replace('\n', r"\n")
            };
            let pairs = labels
                .iter()
                .map(|(name, value)| format!("{name}=\"{}\"", escaped(value)));
            let labels = match Vec::from_iter(pairs).join(",") {
                none if none.is_empty() => none,
                pairs => format!("{{{pairs}}}"),
            };
            if seen.insert(labels.clone()) {
                self.0.extend(heading.take());
                self.0 += &format!("ell_{name}{labels} {value}\n");
            }
        }
    }

    fn single(&mut self, name: &str, help: &str, value: Option<impl Display>) {
        self.family(name, help, value.map(|it| (Labels::new(), it)));
    }
}

pub(super) fn render(board: &Board) -> String {
    let mut out = Exposition::default();
    out.single(
        "healthy",
        "Whether /healthz succeeds.",
        Some(u8::from(board.illness().is_none())),
    );
    if let Some(status) = &board.status {
        add_status(&mut out, status, board.job.reads_topic());
    }
    add_counts(&mut out, board);
    out.0
}

fn seconds(millis: i64) -> f64 {
    millis as f64 / 1e3
}

fn label(name: &str, value: impl Display) -> (String, String) {
    (name.to_owned(), value.to_string())
}

fn add_status(out: &mut Exposition, status: &Status, reads_topic: bool) {
    let counts = &status.counts;
    for (name, help, value) in [
        (
            "rows_read_total",
            "Rows read, without the bad ones.",
            counts.rows,
        ),
        (
            "rows_late_total",
            "Rows that came too late to count.",
            counts.late_rows,
        ),
        (
            "rows_bad_total",
            "Rows that were skipped as broken.",
            counts.bad_rows,
        ),
        (
            "rows_untimed_total",
            "Rows without a time.",
            counts.untimed_rows,
        ),
        (
            "rows_filtered_total",
            "Rows that --where left out.",
            counts.filtered_rows,
        ),
        ("results_total", "Final results written.", status.results),
    ] {
        out.single(name, help, Some(value));
    }
    let lag = status
        .watermark
        .map(|it| chrono::Utc::now().timestamp_millis() - it);
    out.single(
        "watermark_timestamp_seconds",
        "The time up to which windows have closed.",
        status.watermark.map(seconds),
    );
    out.single(
        "watermark_lag_seconds",
        "How far the watermark is behind the wall clock.",
        lag.map(seconds),
    );
    let lags = status
        .lags
        .iter()
        .map(|(partition, lag)| (vec![label("partition", partition)], lag));
    out.family(
        "kafka_lag_messages",
        "Offsets that are yet to be read.",
        lags,
    );
    out.single(
        "kafka_reachable",
        "Whether the brokers answer.",
        reads_topic.then_some(u8::from(status.is_in_touch)),
    );
    out.single(
        "keys",
        "Keys in the state, with those of totals.",
        status.keys,
    );
    out.single(
        "state_bytes",
        "The size of the state, as a checkpoint stores it.",
        status.state_bytes,
    );
    let age = status.checkpointed_at.map(|it| it.elapsed().as_secs_f64());
    out.single(
        "checkpoint_age_seconds",
        "The time since the last checkpoint, or since the start.",
        age,
    );
}

fn add_counts(out: &mut Exposition, board: &Board) {
    let of_size = |panel: &Panel| Labels::from_iter(panel.size.map(|it| label("size", it)));
    let ends = board.panels.iter().filter_map(|panel| {
        let end = panel.latest.values().map(|it| it.window.end).max()?;
        Some((of_size(panel), seconds(end)))
    });
    out.family(
        "window_end_timestamp_seconds",
        "The end of the latest window that had rows.",
        ends,
    );

    let (names, key_labels, mut samples) = (
        board.count_names(),
        label_names(&board.job.columns.keys),
        Vec::new(),
    );
    for key in largest_keys(board) {
        let mut of_key = Labels::from_iter(
            key_labels
                .iter()
                .zip(key.texts())
                .filter_map(|(name, text)| Some(label(name, text?))),
        );
        // To Prometheus an empty label is an absent one, so NULL and totals need labels of their own.
        let nulls = key_labels
            .iter()
            .zip(key.texts())
            .filter(|it| it.1.is_none());
        let nulls = Vec::from_iter(nulls.map(|it| it.0.as_str())).join(",");
        of_key.extend((!nulls.is_empty()).then(|| label("null", nulls)));
        of_key.extend(
            board
                .job
                .rollup
                .then(|| label("grouping", key.grouping(key_labels.len()))),
        );
        for panel in &board.panels {
            let estimates = panel
                .latest
                .get(key)
                .into_iter()
                .flat_map(|it| &it.estimates);
            for (name, estimate) in names.iter().zip(estimates) {
                samples.push((
                    [vec![label("count", name)], of_size(panel), of_key.clone()].concat(),
                    estimate.value,
                ));
            }
        }
    }
    out.family(
        "distinct",
        "Distinct values in the latest window, for the largest keys.",
        samples,
    );
}

/// By their first count, in any size.
fn largest_keys(board: &Board) -> Vec<&Key> {
    let mut candidates = Vec::new();
    for panel in &board.panels {
        let mut own = Vec::from_iter(
            panel
                .latest
                .iter()
                .map(|(key, it)| (Reverse(it.estimate()), key)),
        );
        if own.len() > MAX_KEYS {
            own.select_nth_unstable(MAX_KEYS);
        }
        candidates.extend(own.into_iter().take(MAX_KEYS));
    }
    candidates.sort_unstable();
    let mut seen = HashSet::new();
    (candidates
        .into_iter()
        .map(|it| it.1)
        .filter(|&it| seen.insert(it))
        .take(MAX_KEYS))
    .collect()
}

/// Valid and distinct, and as near to the columns' names as that allows.
fn label_names(columns: &[String]) -> Vec<String> {
    let mut names = Vec::new();
    for column in columns {
        let mut name = column.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        while !name.starts_with(|it: char| it.is_ascii_alphabetic())
            || RESERVED_LABELS.contains(&&*name)
            || names.contains(&name)
        {
            name.insert_str(0, "key_");
        }
        names.push(name);
    }
    names
}
