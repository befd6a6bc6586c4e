//! The connections between the processes of a job. A job on its own is a cluster of one.

mod data_stream;
mod handshake;
pub(crate) mod hello;
mod hosts;
pub(crate) mod link;
mod secret;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use data_stream::DataStream;
pub use hosts::Cluster;
use link::{Failure, Link};
pub use secret::{SECRET_VARIABLE, Secret};

use crate::protocol::{Inbox, Message, Report};
use crate::{Error, Job, Notice, Observer, Result};

/// Changes with what the processes say to each other.
const PROTOCOL: u32 = 2;

/// How long a process that is ending waits for the others to hear why.
const LINGER: Duration = Duration::from_secs(2);

/// Sends messages to any process, this one included.
#[derive(Clone)]
pub(crate) struct Network {
    process: usize,
    links: Arc<[Option<Link>]>,
    pub(crate) inbox: Inbox,
}

impl Network {
    /// Meets the other processes. Also returns the sockets for Timely, by process.
    pub(crate) fn join(
        job: &Job,
        inbox: Inbox,
        observer: &mut dyn Observer,
    ) -> Result<(Self, Vec<Option<DataStream>>)> {
        let (mut links, mut sockets) = (Vec::new(), Vec::new());
        if let Some(cluster) = &job.cluster {
            let identity = (job.identity())
                .with("--workers", job.workers)
                .with("the version of ell", env!("CARGO_PKG_VERSION"))
                .with("the version of its protocol", PROTOCOL);
            let mut warn = |warning| observer.notice(Notice::Warning(warning));
            if cluster.secret.is_none() && !cluster.is_loopback() {
                warn(format!(
                    "anything that reaches this process can join the cluster or end it; set {SECRET_VARIABLE} to one long random text in every process"
                ));
            }
            let peers = handshake::connect(cluster, identity, &job.stop, warn)?;
            for (peer, connections) in peers.into_iter().enumerate() {
                let (link, socket) = (connections.map(|it| start(it, peer, cluster, &inbox)))
                    .transpose()?
                    .unzip();
                links.push(link);
                sockets.push(socket);
            }
        }
        let (process, links) = (job.process(), links.into());
        Ok((
            Self {
                process,
                links,
                inbox,
            },
            sockets,
        ))
    }

    pub(crate) fn send(&self, to: usize, message: Message) {
        match self.links.get(to) {
            Some(Some(link)) => link.send(message),
            _ => self.inbox.deliver(self.process, message),
        }
    }

    pub(crate) fn broadcast(&self, message: impl Fn() -> Message) {
        (0..self.links.len().max(1)).for_each(|to| self.send(to, message()));
    }

    pub(crate) fn report(&self, report: Report) {
        self.send(0, Message::Report(report));
    }

    /// Tells the others that this process is going, and why if it failed.
    pub(crate) fn leave(&self, error: Option<&Error>) {
        let failure = error.map(|error| match error {
            Error::Peer {
                process, problem, ..
            } => Failure {
                process: *process,
                problem: problem.clone(),
            },
            own => Failure {
                process: self.process,
                problem: format!("failed: {own}"),
            },
        });
        let deadline = Instant::now() + LINGER;
        for link in self.links.iter().flatten() {
            link.say_goodbye(failure.clone(), deadline);
        }
        for link in self.links.iter().flatten() {
            link.wait_until_ended(deadline);
        }
    }
}

fn start(
    connections: handshake::Connections,
    peer: usize,
    cluster: &Cluster,
    inbox: &Inbox,
) -> Result<(Link, DataStream)> {
    let link = Link::start(connections.control, peer, cluster, inbox.clone());
    let (cluster, inbox) = (cluster.clone(), inbox.clone());
    let socket = DataStream::new(connections.data, move |error| {
        inbox.fail(cluster.peer_error(peer, format!("lost its data connection: {error}")));
    });
    Ok((link.map_err(Error::internal)?, socket))
}
