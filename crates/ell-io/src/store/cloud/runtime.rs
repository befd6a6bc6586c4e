//! Requests run on threads of their own, so that any thread may wait for one.

use std::io;
use std::sync::LazyLock;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;
use tokio::task::AbortHandle;

use crate::store::REQUESTS_AT_ONCE;

static TURNS: Semaphore = Semaphore::const_new(REQUESTS_AT_ONCE);

pub(crate) fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(cores.min(8)).enable_all().build()
    });
    (RUNTIME.as_ref()).map_err(|cause| io::Error::other(format!("cannot start a thread: {cause}")))
}

struct Running(AbortHandle);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Starts a request. Calling the result waits for it, and dropping the result ends it.
pub(super) fn start<T: Send + 'static>(
    request: impl Future<Output = io::Result<T>> + Send + 'static,
) -> Box<dyn FnOnce() -> io::Result<T> + Send> {
    let (sender, answer) = crossbeam_channel::bounded(1);
    let running = runtime().map(|runtime| {
        let task = runtime.spawn(async move {
            let _turn = TURNS.acquire().await;
            _ = sender.send(request.await);
        });
        Running(task.abort_handle())
    });
    Box::new(move || {
        let _running = running?;
        (answer.recv()).unwrap_or_else(|_| Err(io::Error::other("the request crashed")))
    })
}

pub(super) fn wait<T: Send + 'static>(
    request: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    start(request)()
}
