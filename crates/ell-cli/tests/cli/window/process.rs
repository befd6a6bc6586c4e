//! An `ell` that is still running.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::{Child, ChildStdin, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Run, Scratch};

/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(120);

/// Is killed when dropped, so that a failed test leaves nothing running.
pub(super) struct Process {
    child: Child,
    lines: Receiver<String>,
    stdout: String,
}

impl Process {
    pub(super) fn start(scratch: &Scratch, line: &str) -> Self {
        Self::spawn(&mut scratch.command(line))
    }

    pub(super) fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let stdout = child.stdout.take();
        // With no room in the channel, a process can run only a pipe's length ahead of the test.
        let (sender, lines) = mpsc::sync_channel(0);
        thread::spawn(move || {
            let Some(mut stdout) = stdout.map(BufReader::new) else {
                return;
            };
            let mut line = String::new();
            while stdout.read_line(&mut line).is_ok() && line.ends_with('\n') {
                let _ = sender.send(std::mem::take(&mut line));
            }
        });
        Self {
            child,
            lines,
            stdout: String::new(),
        }
    }

    pub(super) fn send(&mut self, text: &str) {
        self.child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(text.as_bytes())
            .unwrap();
    }

    pub(super) fn take_input(&mut self) -> ChildStdin {
        self.child.stdin.take().unwrap()
    }

    pub(super) fn close_input(&mut self) {
        self.child.stdin = None;
    }

    /// Waits for the next result, in the form of `rows`. `None` once the output has ended.
    pub(super) fn next_row(&mut self) -> Option<String> {
        loop {
            let line = match self.lines.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) => panic!("no result came after {:?}", self.stdout),
                line => line.ok()?,
            };
            self.stdout += &line;
            if let Some(row) = super::rows(&line).pop() {
                return Some(row);
            }
        }
    }

    /// Waits for the next line on standard error, which `wait` then leaves out.
    pub(super) fn next_note(&mut self) -> String {
        let mut stderr = self.child.stderr.take().unwrap();
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let (mut line, mut byte) = (Vec::new(), [0]);
            while stderr.read_exact(&mut byte).is_ok() && byte != *b"\n" {
                line.extend(byte);
            }
            let _ = sender.send((line, stderr));
        });
        let (line, stderr) = receiver.recv_timeout(PATIENCE).expect("no note came");
        self.child.stderr = Some(stderr);
        String::from_utf8(line).unwrap()
    }

    pub(super) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// The processor time used so far, in hundredths of a second.
    #[cfg(target_os = "linux")]
    pub(super) fn cpu_ticks(&self) -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
        let user_and_system = stat.split(' ').skip(13).take(2);
        user_and_system.map(|it| it.parse::<u64>().unwrap()).sum()
    }

    pub(super) fn kill(mut self) -> Run {
        self.child.kill().unwrap();
        self.wait()
    }

    /// Waits for the end, with the input still open unless it has been closed.
    pub(super) fn wait(mut self) -> Run {
        while self.next_row().is_some() {}
        let mut stderr = String::new();
        self.child
            .stderr
            .take()
            .unwrap()
            .read_to_string(&mut stderr)
            .unwrap();
        let code = self.child.wait().unwrap().code();
        Run {
            code,
            stdout: std::mem::take(&mut self.stdout),
            stderr,
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Writes the file `hosts`, with free ports on loopback, and returns its addresses.
pub(super) fn write_hosts(scratch: &Scratch, processes: usize) -> Vec<String> {
    let listeners: Vec<_> = (0..processes)
        .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
        .collect();
    let addresses: Vec<_> = listeners
        .iter()
        .map(|it| it.local_addr().unwrap().to_string())
        .collect();
    scratch.write("hosts", addresses.join("\n"));
    addresses
}

pub(super) fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain");
        thread::sleep(Duration::from_millis(5));
    }
}
