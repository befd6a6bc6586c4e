//! For the suites that run the `ell` command: its files of data, its output and what it uses.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The `ell` beside this binary.
pub fn ell() -> Result<PathBuf> {
    let path = std::env::current_exe()?.with_file_name("ell");
    ensure!(path.exists(), "{} is not built", path.display());
    Ok(path)
}

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// What a process used.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// User and system time, of all its threads.
    pub cpu_seconds: f64,
    /// The most memory that it had resident.
    pub peak_bytes: usize,
}

/// Runs a command under GNU `time`, and discards its output.
pub fn usage(command: &Command) -> Result<Usage> {
    let note = tempfile::NamedTempFile::new()?;
    let mut time = Command::new("time");
    time.args(["-f", "%U %S %M", "-o"]).arg(note.path());
    time.arg(command.get_program()).args(command.get_args());
    output(time.stdout(Stdio::null()))?;
    let note = std::fs::read_to_string(note.path())?;
    let mut numbers = note.split_whitespace().map(str::parse::<f64>);
    let mut next = || anyhow::Ok(numbers.next().context("`time` is not GNU's")??);
    Ok(Usage {
        cpu_seconds: next()? + next()?,
        peak_bytes: next()? as usize * 1024,
    })
}

/// Writes a file of a header and a line for each row.
pub fn generate(
    path: &Path,
    header: &str,
    rows: u64,
    row: impl Fn(&mut BufWriter<File>, u64) -> io::Result<()>,
) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    file.write_all(header.as_bytes())?;
    for index in 0..rows {
        row(&mut file, index)?;
        file.write_all(b"\n")?;
    }
    // Otherwise the system would write it out during the first rounds.
    Ok(file.into_inner()?.sync_all()?)
}

/// A number that looks random, and is the same in every run.
pub fn scramble(number: u64) -> u64 {
    ell_core::hash::integer(number as i64)
}
