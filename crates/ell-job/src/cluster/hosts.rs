//! The processes of a cluster and where they listen.

use std::path::Path;
use std::time::Duration;

use super::Secret;
use crate::{Error, Result};

/// This process's place in a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cluster {
    pub(crate) hosts: Vec<String>,
    pub(crate) process: usize,
    /// How long to wait at the start for the other processes.
    pub connect_timeout: Duration,
    /// How long a running process may be silent before it is taken for frozen.
    pub peer_timeout: Duration,
    /// Without one, any process that speaks the handshake can join.
    pub secret: Option<Secret>,
}

impl Cluster {
    /// Reads a file with one `host:port` a line, in which this is number `process`, from 0.
    /// Blank lines, and anything after a `#`, are ignored.
    pub fn from_hosts_file(path: &Path, process: usize) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(Error::file("read", path))?;
        let hosts = parse(&String::from_utf8_lossy(&bytes), process)
            .map_err(|cause| Error::Invalid(format!("{}: {cause}", path.display())))?;
        Ok(Self {
            hosts,
            process,
            connect_timeout: Duration::from_secs(30),
            peer_timeout: Duration::from_secs(10),
            secret: None,
        })
    }

    /// Whether only this machine can reach the processes, as far as their addresses show.
    pub(crate) fn is_loopback(&self) -> bool {
        self.hosts.iter().all(|host| {
            let address = host.parse::<std::net::SocketAddr>();
            address.is_ok_and(|it| it.ip().is_loopback()) || host.starts_with("localhost:")
        })
    }

    pub(crate) fn peer_error(&self, process: usize, problem: impl Into<String>) -> Error {
        Error::Peer {
            process,
            address: self.hosts.get(process).cloned().unwrap_or_default(),
            problem: problem.into(),
        }
    }
}

fn parse(text: &str, process: usize) -> Result<Vec<String>, String> {
    let mut hosts: Vec<String> = Vec::new();
    for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
        let address = line.split('#').next().unwrap_or_default().trim();
        if address.is_empty() {
            continue;
        }
        if !is_host_and_port(address) {
            let start: String = address.chars().take(80).collect();
            return Err(format!(
                "line {number}: expected host:port, such as 10.0.0.1:2101, but found {start:?}"
            ));
        }
        if hosts.iter().any(|host| host == address) {
            return Err(format!("line {number}: {address} is listed twice"));
        }
        hosts.push(address.to_owned());
    }
    match hosts.len() {
        0 => Err("no address is listed; write one host:port a line".to_owned()),
        count if process >= count => Err(format!(
            "there is no process {process}: the addresses listed are for 0 to {}",
            count - 1
        )),
        _ => Ok(hosts),
    }
}

fn is_host_and_port(address: &str) -> bool {
    address.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty()
            && !host.contains(|c: char| c.is_whitespace() || c == '/')
            && port.parse::<u16>().is_ok_and(|port| port != 0)
    })
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn comments_blank_lines_and_windows_habits_are_ignored() {
        let text = "\u{feff}# ours\r\n a:1 # first\r\n\r\n[::1]:2";
        assert_eq!(parse(text, 1).unwrap(), ["a:1", "[::1]:2"]);
    }

    #[test]
    fn mistakes_are_named() {
        for (text, process, cause) in [
            ("a:1\nb", 0, "line 2: expected host:port"),
            ("a:0", 0, "line 1: expected host:port"),
            ("a:1 b:2", 0, "line 1: expected host:port"),
            ("a:1\n\na:1", 0, "line 3: a:1 is listed twice"),
            ("# nothing", 0, "no address"),
            ("a:1\nb:1", 2, "no process 2"),
        ] {
            let message = parse(text, process).unwrap_err();
            assert!(message.contains(cause), "{message}");
        }
    }
}
