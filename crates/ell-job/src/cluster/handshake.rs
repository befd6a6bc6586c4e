//! Connects every process to every other, within a deadline, and checks that all run one job.
//!
//! A process calls those listed before it, twice each: for Timely's data and for control.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::hello::{Hello, Purpose};
use super::secret::{Opening, refusal};
use super::{Cluster, Secret};
use crate::identity::Identity;
use crate::{Error, Result};

const POLL: Duration = Duration::from_millis(10);
const REDIAL: Duration = Duration::from_millis(50);
/// How long one attempt to connect, or a caller that says nothing, may take.
const PATIENCE: Duration = Duration::from_secs(5);
/// Callers beyond this many at once are dropped unheard. A real peer calls again.
const MAX_CALLERS: usize = 256;

/// The two connections to one other process.
pub(crate) struct Connections {
    pub(crate) data: TcpStream,
    pub(crate) control: TcpStream,
}

enum Attempt {
    Met(Hello, TcpStream),
    Failed(usize, io::Error),
}

#[derive(Default)]
struct Peer {
    data: Option<TcpStream>,
    control: Option<TcpStream>,
    differs: bool,
    was_refused: bool,
    last_failure: Option<io::Error>,
}

impl Peer {
    fn has_answered(&self) -> bool {
        self.differs || (self.data.is_some() && self.control.is_some())
    }
}

/// What the threads that call and answer know of this process.
struct Local {
    process: usize,
    job: Identity,
    secret: Option<Secret>,
    deadline: Instant,
}

/// Returns the connections by process, with `None` in this process's own place.
pub(crate) fn connect(
    cluster: &Cluster,
    job: Identity,
    stop: &AtomicBool,
    mut warn: impl FnMut(String),
) -> Result<Vec<Option<Connections>>> {
    let listener = listen(&cluster.hosts[cluster.process])?;
    let local = Arc::new(Local {
        process: cluster.process,
        job: job.with("the list of hosts", cluster.hosts.join(",")),
        secret: cluster.secret.clone(),
        deadline: Instant::now() + cluster.connect_timeout,
    });
    let (report, attempts) = crossbeam_channel::unbounded();
    for (process, address) in cluster.hosts[..cluster.process].iter().enumerate() {
        let (local, address, report) = (local.clone(), address.clone(), report.clone());
        thread::spawn(move || local.keep_calling(process, &address, &report));
    }

    let mut peers: Vec<Peer> = cluster.hosts.iter().map(|_| Peer::default()).collect();
    // A mismatch waits for the remaining peers, so that each of them learns of it too.
    let mut mismatch = None;
    while let Some(missing) =
        (0..peers.len()).find(|&peer| peer != cluster.process && !peers[peer].has_answered())
    {
        if stop.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        if Instant::now() >= local.deadline {
            return Err(mismatch.unwrap_or_else(|| absence(cluster, missing, &peers[missing])));
        }
        while let Ok((stream, _)) = listener.accept() {
            if Arc::strong_count(&local) <= MAX_CALLERS + peers.len() {
                let (local, report) = (local.clone(), report.clone());
                // Whatever fails to say hello is a stray connection, and is dropped.
                thread::spawn(move || local.answer(stream).map(|met| report.send(met).is_ok()));
            }
        }
        match attempts.recv_timeout(POLL) {
            Ok(Attempt::Met(hello, stream)) => {
                let Some(peer) = peers.get_mut(hello.process) else {
                    continue;
                };
                if let Some(difference) = local.job.difference(&hello.job) {
                    let problem = format!("runs a different job: {difference}");
                    mismatch.get_or_insert(cluster.peer_error(hello.process, problem));
                    peer.differs = true;
                } else if hello.purpose == Purpose::Data {
                    peer.data = Some(stream);
                } else {
                    peer.control = Some(stream);
                }
            }
            Ok(Attempt::Failed(process, error)) => {
                let Some(peer) = peers.get_mut(process) else {
                    continue;
                };
                // It may be a stranger, who must not be able to end the wait.
                let is_refusal = error.kind() == io::ErrorKind::PermissionDenied;
                if is_refusal && !std::mem::replace(&mut peer.was_refused, true) {
                    warn(format!(
                        "a connection with process {process} was dropped: {error}"
                    ));
                }
                if is_refusal || !peer.was_refused {
                    peer.last_failure = Some(error);
                }
            }
            Err(_) => {}
        }
    }
    let connections = |peer: Peer| {
        let (data, control) = peer.data.zip(peer.control)?;
        Some(Connections { data, control })
    };
    mismatch.map_or_else(|| Ok(peers.into_iter().map(connections).collect()), Err)
}

fn listen(address: &str) -> Result<TcpListener> {
    TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|source| Error::Listen {
            address: address.to_owned(),
            cause: source,
        })
}

fn absence(cluster: &Cluster, process: usize, peer: &Peer) -> Error {
    let cause = (peer.last_failure.as_ref()).map_or(String::new(), |error| format!(": {error}"));
    let advice = match peer.was_refused {
        true => "",
        false => "; start it with the same ⟨hosts⟩, or raise ⟨connect_timeout⟩",
    };
    let problem = format!(
        "did not join within {:?}{cause}{advice}",
        cluster.connect_timeout
    );
    cluster.peer_error(process, problem)
}

impl Local {
    fn keep_calling(&self, process: usize, address: &str, report: &Sender<Attempt>) {
        for purpose in [Purpose::Data, Purpose::Control] {
            loop {
                let attempt = (self.call(process, address, purpose))
                    .unwrap_or_else(|error| Attempt::Failed(process, error));
                let met = matches!(attempt, Attempt::Met(..));
                if report.send(attempt).is_err() {
                    return;
                }
                if met {
                    break;
                }
                thread::sleep(REDIAL);
            }
        }
    }

    fn call(&self, process: usize, address: &str, purpose: Purpose) -> io::Result<Attempt> {
        let mut stream = Err(io::Error::other("the host has no address"));
        for address in address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
        }
        let mut stream = stream?;
        // Hanging up early could leave the other side holding a connection that we gave up on.
        let remaining = self.deadline.saturating_duration_since(Instant::now());
        stream.set_read_timeout(Some(remaining + PATIENCE))?;
        stream.set_nodelay(true)?;
        let own = self.say_hello(&mut stream, purpose, self.secret.is_some())?;
        let mut hello = Hello::read(&mut stream)?;
        if let Some(secret) = self.secret_for(&hello)? {
            let (caller, answerer) = (&own, &hello);
            secret.prove_as_caller(&mut stream, &Opening { caller, answerer })?;
            hello = self.exchange_jobs(&mut stream, hello, purpose)?;
        }
        stream.set_read_timeout(None)?;
        if hello.process != process {
            let other = hello.process;
            return Err(io::Error::other(format!("process {other} answers there")));
        }
        Ok(Attempt::Met(hello, stream))
    }

    fn answer(&self, mut stream: TcpStream) -> io::Result<Attempt> {
        stream.set_nonblocking(false)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        let mut hello = Hello::read(&mut stream)?;
        let (process, purpose) = (hello.process, hello.purpose);
        let own = self.say_hello(&mut stream, purpose, self.secret.is_some())?;
        if process <= self.process {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let proven = self.secret_for(&hello).and_then(|secret| {
            let (caller, answerer) = (&hello, &own);
            let opening = Opening { caller, answerer };
            secret
                .map(|it| it.prove_as_answerer(&mut stream, &opening))
                .transpose()
        });
        match proven {
            Ok(Some(())) => hello = self.exchange_jobs(&mut stream, hello, purpose)?,
            Ok(None) => {}
            Err(error) => return Ok(Attempt::Failed(process, error)),
        }
        stream.set_read_timeout(None)?;
        Ok(Attempt::Met(hello, stream))
    }

    /// Fails unless both sides have a secret, or neither.
    fn secret_for(&self, theirs: &Hello) -> io::Result<Option<&Secret>> {
        match (&self.secret, &theirs.challenge) {
            (Some(_), None) => Err(refusal("has no")),
            (None, Some(_)) => Err(refusal("wants this process to have an")),
            (secret, _) => Ok(secret.as_ref()),
        }
    }

    /// The job is told only to a peer that has proved itself.
    fn exchange_jobs(
        &self,
        stream: &mut TcpStream,
        proven: Hello,
        purpose: Purpose,
    ) -> io::Result<Hello> {
        self.say_hello(stream, purpose, false)?;
        let job = Hello::read(stream)?.job;
        Ok(Hello { job, ..proven })
    }

    fn say_hello(
        &self,
        stream: &mut TcpStream,
        purpose: Purpose,
        challenges: bool,
    ) -> io::Result<Hello> {
        let hello = Hello {
            process: self.process,
            purpose,
            job: if challenges {
                Identity::default()
            } else {
                self.job.clone()
            },
            challenge: challenges.then(Secret::challenge).transpose()?,
        };
        stream.write_all(&hello.to_bytes()?)?;
        Ok(hello)
    }
}
