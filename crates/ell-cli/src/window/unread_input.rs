//! Warns a process of a cluster that has rows on its standard input, and was not told to read them.

use std::io::{self, IsTerminal};
use std::sync::Once;

use ell_terminal::exit;
use rustix::event::{PollFd, PollFlags, poll};

/// Looks once more as the job ends, which may be before the thread has.
pub(super) struct UnreadInput;

impl UnreadInput {
    /// Nothing is read, since the rows may be meant for another command.
    pub(super) fn watch() -> Self {
        std::thread::spawn(|| {
            let _ = poll(&mut [PollFd::new(&io::stdin(), PollFlags::IN)], None);
            warn_of_any_rows();
        });
        Self
    }
}

impl Drop for UnreadInput {
    fn drop(&mut self) {
        warn_of_any_rows();
    }
}

fn warn_of_any_rows() {
    static WARNING: Once = Once::new();
    let stdin = io::stdin();
    if !stdin.is_terminal() && rustix::io::ioctl_fionread(&stdin).is_ok_and(|bytes| bytes > 0) {
        WARNING.call_once(|| {
            exit::note("warning: standard input has rows, which are not counted: in a cluster it is read only if - is named as the file");
        });
    }
}
