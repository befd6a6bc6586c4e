//! `ell window` with a large state: what a checkpoint costs, and the memory of a day of many keys.
//!
//! It runs the `ell` beside this binary, or the one that `BENCH_ELL` names.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};
use ell_bench::command::{ell, scramble};
use ell_bench::{Report, Target, Timings, bytes, duration, selected};

const KEYS: u64 = 1_000_000;
const CHECKPOINTS: usize = 7;

fn main() -> Result<()> {
    let ell = std::env::var_os("BENCH_ELL").map_or_else(ell, |it| Ok(it.into()))?;
    if selected("pause") {
        pause(&ell)?;
    }
    if selected("day") {
        day(&ell)?;
    }
    Ok(())
}

/// A job that reads a pipe, with its checkpoint in a folder of its own.
struct Job {
    child: Child,
    input: ChildStdin,
    folder: tempfile::TempDir,
    files: HashMap<PathBuf, SystemTime>,
}

impl Job {
    fn start(ell: &Path, flags: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let line = "window - --time t --time-format epoch-s --by key --value user --format csv";
        let mut command = Command::new(ell);
        command.args(line.split(' ')).args(flags.split(' '));
        command.arg("--checkpoint").arg(folder.path());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()?;
        let mut input = child.stdin.take().context("it has no input")?;
        input.write_all(b"t,key,user\n")?;
        let files = HashMap::new();
        Ok(Self {
            child,
            input,
            folder,
            files,
        })
    }

    /// The bytes that have been written since the last call, if a checkpoint has been saved since.
    fn new_checkpoint(&mut self) -> Result<Option<usize>> {
        let manifest = self.folder.path().join("checkpoint");
        let saved = manifest.metadata().and_then(|it| it.modified()).ok();
        if saved == self.files.get(&manifest).copied() {
            return Ok(None);
        }
        let mut written = 0;
        for (path, size, modified) in self.listing()? {
            written += size * usize::from(self.files.insert(path, modified) != Some(modified));
        }
        Ok(Some(written))
    }

    fn listing(&self) -> Result<Vec<(PathBuf, usize, SystemTime)>> {
        let describe = |entry: std::fs::DirEntry| {
            let about = entry.metadata().ok().filter(|it| it.is_file())?;
            Some((entry.path(), about.len() as usize, about.modified().ok()?))
        };
        Ok(std::fs::read_dir(&self.folder)?
            .flatten()
            .filter_map(describe)
            .collect())
    }

    fn peak_bytes(&self) -> Result<usize> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = peak.context("it has ended")?.trim_end_matches("kB").trim();
        Ok(kibibytes.parse::<usize>()? * 1024)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn rows(second: u64, keys_and_users: impl Iterator<Item = (u64, u64)>) -> Vec<u8> {
    let row = |(key, user)| format!("{second},k{key},{user}\n").into_bytes();
    keys_and_users.flat_map(row).collect()
}

/// Sends rows for some of a million keys, over and over. Gives the longest that the job left the
/// pipe unread at each checkpoint, in seconds, and the bytes that it wrote.
fn checkpoints(ell: &Path, changed_keys: u64) -> Result<[Timings; 2]> {
    let mut job = Job::start(ell, "--size 1d --checkpoint-every 3s")?;
    job.input
        .write_all(&rows(0, (0..KEYS).map(|key| (key, key))))?;
    let changes = rows(
        1,
        (0..changed_keys).map(|key| (key * (KEYS / changed_keys), 0)),
    );
    let (mut pauses, mut sizes, mut longest) = (Vec::new(), Vec::new(), Duration::ZERO);
    // The first two have the keys as they came.
    while pauses.len() < 2 + CHECKPOINTS {
        for some in changes.chunks(64 << 10) {
            let start = Instant::now();
            job.input.write_all(some)?;
            longest = longest.max(start.elapsed());
            if let Some(written) = job.new_checkpoint()? {
                pauses.push(std::mem::take(&mut longest).as_secs_f64());
                sizes.push(written as f64);
            }
        }
    }
    Ok([pauses, sizes].map(|mut it| Timings(it.split_off(2))))
}

fn pause(ell: &Path) -> Result<()> {
    let title = "A checkpoint of a million keys: 1 % changed (ours), against all (peer)";
    let report = Report::new(title, "Ratio");
    let ([pause, size], [whole_pause, whole_size]) =
        (checkpoints(ell, KEYS / 100)?, checkpoints(ell, KEYS)?);
    let (ours, peer) = (duration(pause.median()), duration(whole_pause.median()));
    report.row(
        "The pause",
        ours,
        peer,
        pause.over(&whole_pause),
        Target::AtMost(0.05),
    );
    let [ours, peer] = [&size, &whole_size].map(|it| bytes(it.median() as usize));
    report.row(
        "Written",
        ours,
        peer,
        size.over(&whole_size),
        Target::AtMost(0.05),
    );
    Ok(())
}

/// Users in the last 24 hours, each minute, for a day and a half in which every user is new.
fn day(ell: &Path) -> Result<()> {
    const DAY_KEYS: u64 = 10_000;
    const ROWS: u64 = 10 * DAY_KEYS;
    let mut job = Job::start(ell, "--size 24h --slide 1m --watermark-delay 5s")?;
    let (start, mut most_stored) = (Instant::now(), 0);
    for minute in 0..2_160 {
        let row = |row| (row % DAY_KEYS, scramble(minute * ROWS + row) >> 1);
        job.input
            .write_all(&rows(60 * minute, (0..ROWS).map(row)))?;
        most_stored = most_stored.max(job.listing()?.iter().map(|file| file.1).sum());
    }
    ensure!(job.new_checkpoint()?.is_some(), "it saved no checkpoint");
    let report = Report::new(
        "10,000 keys of ten rows a minute, in windows of 24 hours",
        "Ratio",
    );
    let (peak, values) = (
        job.peak_bytes()?,
        (1_440 * ROWS) as usize * size_of::<u64>(),
    );
    let work = format!(
        "Peak memory, against the bare values; {} in all, and at most {} stored",
        duration(start.elapsed().as_secs_f64()),
        bytes(most_stored)
    );
    let target = Target::AtMost((1.5e11 / values as f64).floor() / 100.0);
    report.row(
        work,
        bytes(peak),
        bytes(values),
        peak as f64 / values as f64,
        target,
    );
    Ok(())
}
