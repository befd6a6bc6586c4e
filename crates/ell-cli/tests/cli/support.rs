//! A scratch folder, and `ell` running in it.

use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use arrow::array::{ArrayRef, RecordBatch};
use parquet::arrow::ArrowWriter;
use tempfile::TempDir;

pub(crate) const ELL: &str = env!("CARGO_BIN_EXE_ell");

pub(crate) const FLIGHTS: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../examples/data/flights.parquet"
);

pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    pub(crate) fn write_parquet(&self, name: &str, columns: &[(&str, ArrayRef)]) -> &Self {
        let batch = RecordBatch::try_from_iter(columns.iter().cloned()).unwrap();
        let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        self.write(name, writer.into_inner().unwrap())
    }

    /// Runs `ell sql` with its results in CSV.
    #[cfg(feature = "sql")]
    pub(crate) fn sql(&self, flags: &str, statements: &str) -> Run {
        let mut command = self.command(&format!("sql --format csv {flags}"));
        Run::of(command.arg(statements), io::empty())
    }

    /// `ell` with every stream piped. `line` is split at spaces, and `FLIGHTS` names the sample.
    pub(crate) fn command(&self, line: &str) -> Command {
        self.prepare(Command::new(ELL), line)
    }

    pub(crate) fn prepare(&self, mut command: Command, line: &str) -> Command {
        let words = line
            .split_whitespace()
            .map(|word| if word == "FLIGHTS" { FLIGHTS } else { word });
        command.args(words).current_dir(&self.0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn ell(&self, line: &str) -> Run {
        self.pipe("", line)
    }

    /// Runs `ell` with `input` on its standard input.
    pub(crate) fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Run {
        Run::of(&mut self.command(line), input.as_ref())
    }
}

#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    /// Runs a command with `input`, which may be endless, on its standard input.
    pub(crate) fn of(command: &mut Command, mut input: impl Read + Send) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // A run that fails early closes the pipe, which is no fault of the test's.
            scope.spawn(move || io::copy(&mut input, &mut stdin));
            child.wait_with_output().unwrap().into()
        })
    }

    /// The standard output of a run that succeeded.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout
    }

    /// The lines below the header, of a run that succeeded with no warning.
    #[track_caller]
    pub(crate) fn quiet_rows(self) -> Vec<String> {
        assert!(!self.stderr.contains("warning"), "{self:?}");
        self.rows()
    }

    /// The lines below the header, of a run that succeeded with a warning that holds `words`.
    #[track_caller]
    pub(crate) fn warned_rows(self, words: &[&str]) -> Vec<String> {
        let holds_all = |line: &str| words.iter().all(|word| line.contains(word));
        let mut warnings = self.stderr.lines().filter(|it| it.starts_with("warning"));
        assert!(warnings.any(holds_all), "no {words:?} in {self:?}");
        self.rows()
    }

    #[track_caller]
    fn rows(self) -> Vec<String> {
        self.ok().lines().skip(1).map(str::to_owned).collect()
    }

    /// Checks that the run printed no result, and an error that holds each of `words`.
    #[track_caller]
    pub(crate) fn fails(self, code: i32, words: &[&str]) {
        assert_eq!(
            (self.code, self.stdout.as_str()),
            (Some(code), ""),
            "{self:?}"
        );
        self.ends(code, words);
    }

    /// Checks the exit code, and that standard error holds each of `words`.
    #[track_caller]
    pub(crate) fn ends(self, code: i32, words: &[&str]) {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for word in words {
            assert!(
                self.stderr.contains(word),
                "{word:?} is not in {:?}",
                self.stderr
            );
        }
    }
}
