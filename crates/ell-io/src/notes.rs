//! What a run has to tell its user: progress, guesses worth checking, and skipped rows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many skipped rows are described.
pub(crate) const EXAMPLES: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Notes {
    pub bytes_read: Arc<AtomicU64>,
    skipped: AtomicU64,
    /// The first skipped rows, as file, line and description.
    examples: Mutex<BTreeSet<(String, u64, String)>>,
    /// The files that each warning applies to.
    warnings: Mutex<BTreeMap<String, BTreeSet<String>>>,
    /// Warnings that name their own places, by topic.
    of_run: Mutex<BTreeMap<String, String>>,
    /// The first of each warning and the first skipped rows, until they are taken.
    news: Mutex<Vec<String>>,
    announced: Mutex<BTreeSet<String>>,
}

impl Notes {
    pub(crate) fn warn(&self, file: &str, warning: impl Into<String>) {
        let mut warnings = lock(&self.warnings);
        let files = warnings
            .entry(warning.into())
            .or_insert_with_key(|warning| {
                lock(&self.news).push(format!("{file}: {warning}"));
                BTreeSet::new()
            });
        files.insert(file.to_owned());
    }

    /// Gives only the first warning on a topic.
    pub(crate) fn warn_of_run(&self, topic: &str, warning: String) {
        lock(&self.of_run)
            .entry(topic.to_owned())
            .or_insert_with(|| {
                lock(&self.news).push(warning.clone());
                warning
            });
    }

    /// For news that may be out of date by the end.
    pub(crate) fn announce_once(&self, warning: String) {
        if lock(&self.announced).insert(warning.clone()) {
            lock(&self.news).push(warning);
        }
    }

    /// The same warnings, for another pass over the same files.
    pub(crate) fn fork(&self) -> Self {
        let warnings = Mutex::new(lock(&self.warnings).clone());
        Self {
            warnings,
            ..Self::default()
        }
    }

    pub(crate) fn count_skipped(&self, rows: usize) {
        self.skipped.fetch_add(rows as u64, Relaxed);
    }

    pub(crate) fn describe_skipped(&self, file: &str, line: u64, description: String) {
        let mut examples = lock(&self.examples);
        let news = format!("skipped {description}");
        let is_new = examples.insert((file.to_owned(), line, description));
        if examples.len() > EXAMPLES {
            examples.pop_last();
        } else if is_new {
            lock(&self.news).push(news);
        }
    }

    pub(crate) fn take_news(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.news))
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut lines: Vec<_> = lock(&self.of_run).values().cloned().collect();
        for (warning, files) in &*lock(&self.warnings) {
            let first = files.first().map_or("", String::as_str);
            lines.push(match files.len() {
                1 => format!("{first}: {warning}"),
                all => format!("{first} and {} more: {warning}", all - 1),
            });
        }
        let mut summary = match self.skipped.load(Relaxed) {
            0 => return lines,
            1 => "skipped 1 bad row:".to_owned(),
            rows if rows <= EXAMPLES as u64 => format!("skipped {rows} bad rows:"),
            rows => format!("skipped {rows} bad rows, among them:"),
        };
        for (_, _, description) in &*lock(&self.examples) {
            summary = format!("{summary}\n  {description}");
        }
        lines.push(summary);
        lines
    }
}

/// Locks a mutex even if its last holder panicked: that panic is reported by its own thread.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
