//! The one decoder. It checks everything, and plain bodies need no allocation.

use super::{Encoding, HEADER_BYTES, MAGIC, VERSION, foreign};
use crate::cpu::Cpu;
use crate::registers::Packed;
use crate::tokens::{MAX_LEVEL, level_of};
use crate::{Error, HashKind, Params, Sketch, compress};

#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub(crate) encoding: Encoding,
    pub(crate) hash_kind: HashKind,
    pub(crate) params: Params,
}

pub(crate) struct Stored<'a> {
    pub(crate) hash_kind: HashKind,
    pub(crate) params: Params,
    pub(crate) body: Body<'a>,
}

pub(crate) enum Body<'a> {
    /// Little-endian, ascending and within the limit.
    Tokens(&'a [[u8; 4]]),
    /// Not all zero.
    Registers(Packed<'a>),
    /// What a compressed body held.
    Expanded(Box<Sketch>),
}

#[cold]
fn refuse<T>(cause: std::fmt::Arguments<'_>) -> Result<T, Error> {
    Err(Error::InvalidBytes(cause.to_string()))
}

#[inline]
pub(crate) fn decode(bytes: &[u8]) -> Result<Stored<'_>, Error> {
    let header @ Header {
        encoding,
        hash_kind,
        params,
    } = header(bytes)?;
    let body = &bytes[HEADER_BYTES..];
    let body = match encoding {
        Encoding::Tokens => Body::Tokens(tokens(params, body)?),
        Encoding::Registers => match Packed::new(Cpu::best(), params, body)? {
            packed if packed.is_untouched() => Body::Tokens(&[]),
            packed => Body::Registers(packed),
        },
        Encoding::CompressedTokens | Encoding::CompressedRegisters => {
            Body::Expanded(Box::new(compress::expand(&header, bytes)?))
        }
    };
    Ok(Stored {
        hash_kind,
        params,
        body,
    })
}

#[inline]
pub(crate) fn header(bytes: &[u8]) -> Result<Header, Error> {
    if let Some(first) = bytes.first().filter(|&&first| first != MAGIC) {
        let hint = foreign::hint(bytes).unwrap_or_default();
        return refuse(format_args!(
            "it starts with {first:#04x}, not {MAGIC:#04x}{hint}"
        ));
    }
    let Some(&[_, version, mode, t, d, p]) = bytes.first_chunk() else {
        return refuse(format_args!(
            "it is cut short: the header takes {HEADER_BYTES} bytes, and there are {}",
            bytes.len()
        ));
    };
    if version != VERSION {
        return refuse(format_args!(
            "unknown format version {version}: this release reads version {VERSION}"
        ));
    }
    let encoding = match mode & 0xf {
        0 => Encoding::Tokens,
        1 => Encoding::Registers,
        2 => Encoding::CompressedTokens,
        3 => Encoding::CompressedRegisters,
        other => return refuse(format_args!("unknown encoding {other} in the mode byte")),
    };
    let hash_kind = match mode >> 4 {
        0 => HashKind::Standard,
        1 => HashKind::Custom,
        2 => HashKind::DataSketches,
        3 => HashKind::Redis,
        4 => HashKind::PostgreSql,
        5 => HashKind::DataSketchesUtf16,
        other => {
            return refuse(format_args!(
                "unknown kind of hash {other} in the mode byte"
            ));
        }
    };
    match Params::new(p, t, d) {
        Ok(params) => Ok(Header {
            encoding,
            hash_kind,
            params,
        }),
        Err(error) => refuse(format_args!("{error}")),
    }
}

#[inline]
fn tokens(params: Params, body: &[u8]) -> Result<&[[u8; 4]], Error> {
    let (count, rest) = token_count(params, body)?;
    if rest.len() != 4 * count {
        let fault = if rest.len() < 4 * count {
            "cut short"
        } else {
            "too long"
        };
        return refuse(format_args!(
            "it is {fault}: {count} tokens take {} bytes, and there are {}",
            4 * count,
            rest.len()
        ));
    }
    let tokens = rest.as_chunks().0;
    if are_valid(tokens) {
        return Ok(tokens);
    }
    let mut previous = None;
    for (index, &token) in tokens.iter().enumerate() {
        let token = u32::from_le_bytes(token);
        if level_of(token) > MAX_LEVEL {
            return refuse(format_args!(
                "token {index} is {token:#x}, which no hash can produce"
            ));
        }
        if Some(token) <= previous {
            return refuse(format_args!("token {index} is not in ascending order"));
        }
        previous = Some(token);
    }
    Ok(tokens)
}

/// With no early exit, so that it vectorises.
#[inline]
fn are_valid(tokens: &[[u8; 4]]) -> bool {
    let tokens = || tokens.iter().map(|&token| u32::from_le_bytes(token));
    let faults = tokens()
        .zip(tokens().skip(1))
        .fold(0, |faults, (token, next)| {
            faults | u32::from(next <= token) | u32::from(level_of(next) > MAX_LEVEL)
        });
    faults == 0
        && tokens()
            .next()
            .is_none_or(|first| level_of(first) <= MAX_LEVEL)
}

/// Reads the number of tokens, as minimal LEB128, and returns it with the bytes after it.
#[inline]
pub(crate) fn token_count(params: Params, body: &[u8]) -> Result<(usize, &[u8]), Error> {
    /// Enough for the greatest token limit.
    const MAX_BYTES: usize = 3;
    let limit = params.token_limit();
    let mut count = 0;
    for (index, &byte) in body.iter().take(MAX_BYTES).enumerate() {
        count |= usize::from(byte & 0x7f) << (7 * index);
        if byte == 0 && index > 0 {
            return refuse(format_args!(
                "the number of tokens is not in its shortest form"
            ));
        }
        if byte < 0x80 && count <= limit {
            return Ok((count, &body[index + 1..]));
        }
        if byte < 0x80 || index + 1 == MAX_BYTES {
            return refuse(format_args!("too many tokens: {params} allows {limit}"));
        }
    }
    refuse(format_args!("it is cut short in the number of tokens"))
}
