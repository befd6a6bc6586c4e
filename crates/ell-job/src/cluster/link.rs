//! The control connection to one other process: messages in order, and a heartbeat between them.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use serde::{Deserialize, Serialize};

use super::Cluster;
use crate::Error;
use crate::checkpoint::format::{read_section, write_section};
use crate::protocol::{Inbox, Message};

const HEARTBEAT: Duration = Duration::from_millis(200);

#[derive(Serialize, Deserialize)]
pub(crate) enum Frame {
    Heartbeat,
    Message(Message),
    /// The last frame. Without it, the end of the connection means that the process died.
    Goodbye(Option<Failure>),
}

/// Why the job ended, passed on so that every process names the same cause.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(crate) process: usize,
    pub(crate) problem: String,
}

pub(crate) struct Link {
    outgoing: Sender<Frame>,
    /// Disconnects once both directions have ended.
    ended: Receiver<()>,
}

impl Link {
    pub(crate) fn start(
        stream: TcpStream,
        peer: usize,
        cluster: &Cluster,
        inbox: Inbox,
    ) -> io::Result<Self> {
        let (outgoing, frames) = crossbeam_channel::bounded(16);
        let (writing, ended) = crossbeam_channel::bounded::<()>(0);
        let reading = writing.clone();
        let (write_half, cluster) = (stream.try_clone()?, cluster.clone());
        thread::spawn(move || {
            // A broken connection is reported by the reading side, which knows more.
            let _ = write_frames(write_half, &frames);
            drop(writing);
        });
        thread::spawn(move || {
            if let Err(error) = read_frames(&stream, peer, &cluster, &inbox) {
                inbox.fail(error);
            }
            drop(reading);
        });
        Ok(Self { outgoing, ended })
    }

    pub(crate) fn send(&self, message: Message) {
        let _ = self.outgoing.send(Frame::Message(message));
    }

    pub(crate) fn say_goodbye(&self, failure: Option<Failure>, deadline: Instant) {
        let _ = (self.outgoing).send_deadline(Frame::Goodbye(failure), deadline);
    }

    pub(crate) fn wait_until_ended(&self, deadline: Instant) {
        let _ = self.ended.recv_deadline(deadline);
    }
}

fn write_frames(stream: TcpStream, frames: &Receiver<Frame>) -> io::Result<()> {
    let mut stream = BufWriter::new(stream);
    let mut frame = Frame::Heartbeat;
    loop {
        write_frame(&frame, &mut stream)?;
        stream.flush()?;
        if matches!(frame, Frame::Goodbye(_)) {
            return Ok(());
        }
        frame = match frames.recv_timeout(HEARTBEAT) {
            Ok(frame) => frame,
            Err(RecvTimeoutError::Timeout) => Frame::Heartbeat,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
    }
}

fn read_frames(
    stream: &TcpStream,
    peer: usize,
    cluster: &Cluster,
    inbox: &Inbox,
) -> Result<(), Error> {
    let mut reader = BufReader::new(stream);
    // The peer's first heartbeat comes only once it has met all the others.
    let mut timeout = cluster.connect_timeout.max(cluster.peer_timeout);
    loop {
        let frame = (stream.set_read_timeout(Some(timeout)))
            .and_then(|()| read_frame(&mut reader))
            // Whoever is writing to a frozen peer would wait for ever.
            .inspect_err(|_| drop(stream.shutdown(Shutdown::Both)))
            .map_err(|error| cluster.peer_error(peer, describe(&error, timeout)))?;
        timeout = cluster.peer_timeout;
        match frame {
            Frame::Heartbeat => {}
            Frame::Message(message) => inbox.deliver(peer, message),
            Frame::Goodbye(None) => return Ok(()),
            Frame::Goodbye(Some(failure)) => {
                return Err(cluster.peer_error(failure.process, failure.problem));
            }
        }
    }
}

pub(crate) fn read_frame(reader: &mut impl Read) -> io::Result<Frame> {
    bincode::deserialize(&read_section(reader)?).map_err(io::Error::other)
}

pub(crate) fn write_frame(frame: &Frame, out: &mut impl Write) -> io::Result<()> {
    write_section(&bincode::serialize(frame).map_err(io::Error::other)?, out)
}

fn describe(error: &io::Error, timeout: Duration) -> String {
    use io::ErrorKind::{ConnectionReset, TimedOut, UnexpectedEof, WouldBlock};
    match error.kind() {
        WouldBlock | TimedOut => format!(
            "has been silent for {timeout:?}: it is frozen or cut off (⟨peer_timeout⟩ sets the limit)"
        ),
        UnexpectedEof | ConnectionReset => "went away before the job was done".to_owned(),
        _ => format!("can no longer be reached: {error}"),
    }
}
