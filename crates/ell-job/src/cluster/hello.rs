//! The first thing that each side of a connection says: the magic, a `u32` length, and JSON.

use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use crate::identity::Identity;

const MAGIC: &[u8; 8] = b"ell job\n";
const MAX_BODY_BYTES: u32 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    Data,
    Control,
}

/// Sent as JSON, so that different versions can still tell each other that they differ.
#[derive(Serialize, Deserialize)]
pub(crate) struct Hello {
    pub(crate) process: usize,
    pub(crate) purpose: Purpose,
    pub(crate) job: Identity,
    /// Only in the opening hello of a process that has a secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) challenge: Option<String>,
}

impl Hello {
    pub(crate) fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let body = serde_json::to_vec(self)?;
        Ok([&MAGIC[..], &(body.len() as u32).to_le_bytes(), &body].concat())
    }

    /// Reads no further than its end, since other traffic follows it.
    pub(crate) fn read(stream: &mut impl Read) -> io::Result<Self> {
        let (mut magic, mut length) = ([0; MAGIC.len()], [0; 4]);
        stream.read_exact(&mut magic)?;
        stream.read_exact(&mut length)?;
        let length = u32::from_le_bytes(length);
        if &magic != MAGIC || length > MAX_BODY_BYTES {
            return Err(io::Error::other("what answers there is not ell"));
        }
        let mut body = vec![0; length as usize];
        stream.read_exact(&mut body)?;
        Ok(serde_json::from_slice(&body)?)
    }
}
