//! The sockets that Timely is given. Timely panics when one fails; these report it instead.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use ell_timely::timely::communication::allocator::zero_copy::stream::Stream;

/// The control connection usually knows better why a peer went, so it gets to speak first.
const GRACE: Duration = Duration::from_secs(3);

pub(crate) struct DataStream {
    socket: TcpStream,
    on_failure: Arc<dyn Fn(io::Error) + Send + Sync>,
}

impl DataStream {
    pub(crate) fn new(
        socket: TcpStream,
        on_failure: impl Fn(io::Error) + Send + Sync + 'static,
    ) -> Self {
        let on_failure = Arc::new(on_failure);
        Self { socket, on_failure }
    }

    /// Timely's thread cannot be told of a failure without a panic that spreads to every worker,
    /// so it stays here for the rest of the process's life.
    fn give_up(&self, error: io::Error) -> ! {
        thread::sleep(GRACE);
        (self.on_failure)(error);
        loop {
            thread::park();
        }
    }
}

impl Read for DataStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.socket.read(buffer) {
                Ok(0) => self.give_up(io::ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.give_up(error),
                read => return read,
            }
        }
    }
}

impl Write for DataStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.socket.write_all(bytes) {
            Ok(()) => Ok(bytes.len()),
            Err(error) => self.give_up(error),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for DataStream {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self {
            socket: self.socket.try_clone()?,
            on_failure: self.on_failure.clone(),
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        // Fails only if the peer has already gone, which leaves nothing to shut down.
        let _ = self.socket.shutdown(how);
        Ok(())
    }
}
