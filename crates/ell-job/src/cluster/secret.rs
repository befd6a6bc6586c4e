//! The secret of a cluster, and the proof that a peer knows it.
//!
//! Each side opens with a hello that has a random challenge and no job. The caller then sends an
//! HMAC of both hellos, and only if that is right does the other side send its own.

use std::fmt;
use std::io::{self, Read, Write};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::hello::Hello;

/// The environment variable that holds it, for messages.
pub const SECRET_VARIABLE: &str = "ELL_CLUSTER_SECRET";

/// What the processes of a cluster prove to each other that they know.
#[derive(Clone)]
pub struct Secret(Vec<u8>);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret").finish_non_exhaustive()
    }
}

/// The two opening hellos of a connection.
pub(super) struct Opening<'a> {
    pub(super) caller: &'a Hello,
    pub(super) answerer: &'a Hello,
}

impl Secret {
    /// `None` if it is empty.
    pub fn new(bytes: Vec<u8>) -> Option<Self> {
        (!bytes.is_empty()).then_some(Self(bytes))
    }

    pub(super) fn challenge() -> io::Result<String> {
        let mut random = [0; 32];
        getrandom::fill(&mut random).map_err(|error| io::Error::other(error.to_string()))?;
        Ok(hex::encode(random))
    }

    pub(super) fn prove_as_caller(
        &self,
        stream: &mut (impl Read + Write),
        opening: &Opening,
    ) -> io::Result<()> {
        stream.write_all(&self.proof("caller", opening)?.finalize().into_bytes())?;
        self.check(stream, "answerer", opening)
    }

    pub(super) fn prove_as_answerer(
        &self,
        stream: &mut (impl Read + Write),
        opening: &Opening,
    ) -> io::Result<()> {
        if let Err(error) = self.check(stream, "caller", opening) {
            // An answer that is no proof tells the caller from one that was cut off.
            let _ = stream.write_all(&[0; 32]);
            return Err(error);
        }
        stream.write_all(&self.proof("answerer", opening)?.finalize().into_bytes())
    }

    fn check(&self, stream: &mut impl Read, role: &str, opening: &Opening) -> io::Result<()> {
        let mut theirs = [0; 32];
        stream.read_exact(&mut theirs)?;
        (self.proof(role, opening)?.verify_slice(&theirs)).map_err(|_| refusal("has another"))
    }

    /// The role keeps one side's proof from serving as the other's.
    fn proof(&self, role: &str, opening: &Opening) -> io::Result<Hmac<Sha256>> {
        let mac = Hmac::new_from_slice(&self.0).expect("HMAC takes a key of any length");
        let hellos = [opening.caller.to_bytes()?, opening.answerer.to_bytes()?];
        Ok(Mac::chain_update(mac, role).chain_update(hellos.concat()))
    }
}

pub(super) fn refusal(has: &str) -> io::Error {
    let problem = format!("it {has} {SECRET_VARIABLE}, which must be the same in every process");
    io::Error::new(io::ErrorKind::PermissionDenied, problem)
}
