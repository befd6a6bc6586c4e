//! A progress bar on standard error, for long work on a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

const WITH_TOTAL: &str = "{wide_bar} {percent:>3}%  {decimal_bytes} of {decimal_total_bytes}  \
                          {decimal_bytes_per_sec}  {eta} left";
const WITHOUT_TOTAL: &str = "{spinner} {decimal_bytes}  {decimal_bytes_per_sec}  {elapsed}";

/// Shows how much of the input has been read, and erases itself when dropped.
pub struct Progress {
    bar: ProgressBar,
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// Starts to poll `bytes_read`. Without `total_bytes` there is a rate but no time left.
    pub fn start(total_bytes: Option<u64>, bytes_read: impl Fn() -> u64 + Send + 'static) -> Self {
        let template = if total_bytes.is_some() {
            WITH_TOTAL
        } else {
            WITHOUT_TOTAL
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = ProgressBar::with_draw_target(total_bytes, ProgressDrawTarget::hidden())
            .with_style(style);

        // A bar would write over someone who is typing the input.
        let is_typed = total_bytes.is_none() && io::stdin().is_terminal();
        let painter = (io::stderr().is_terminal() && !crate::exit::logs_json()).then(|| {
            let (stop, stopped) = mpsc::channel();
            let bar = bar.clone();
            let painter = thread::spawn(move || {
                while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    bar.set_position(bytes_read().min(total_bytes.unwrap_or(u64::MAX)));
                    let is_long = bar.elapsed() >= DELAY && (!is_typed || bar.position() > 1 << 20);
                    if is_long && bar.is_hidden() {
                        bar.set_draw_target(ProgressDrawTarget::stderr());
                    }
                }
            });
            (stop, painter)
        });
        Self { bar, painter }
    }

    /// Hides the bar while `print` writes to the terminal.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.painter.take() {
            drop(stop);
            let _ = painter.join();
        }
        self.bar.finish_and_clear();
    }
}
