//! Archives of one stream, told by their first bytes.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::{GzDecoder, ZlibDecoder};

#[derive(Clone, Copy, Debug)]
pub(super) enum Compression {
    Gzip,
    Zlib,
    Zstd,
}

impl Compression {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // Hadoop's `.deflate`. Zlib's fourth header would be the text `x^`.
            [0x78, 0x01 | 0x9c | 0xda, ..] if str::from_utf8(head).is_err() => Some(Self::Zlib),
            // The second is a skippable frame, with which `pzstd` begins.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn unpack(
        self,
        packed: impl Read + Send + 'static,
    ) -> io::Result<Box<dyn Read + Send>> {
        let packed = BufReader::with_capacity(128 << 10, packed);
        Ok(match self {
            Self::Gzip => Members::boxed(packed, GzDecoder::new, GzDecoder::into_inner),
            Self::Zlib => Members::boxed(packed, ZlibDecoder::new, ZlibDecoder::into_inner),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                // What `zstd --long=31` writes.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(decoder)
            }
        })
    }
}

/// Archives one after another, with any zeros that a tape or a block device pads them with.
struct Members<R, D> {
    current: Option<D>,
    open: fn(R) -> D,
    close: fn(D) -> R,
}

impl<R: BufRead + 'static, D: Read + Send + 'static> Members<R, D> {
    fn boxed(packed: R, open: fn(R) -> D, close: fn(D) -> R) -> Box<dyn Read + Send> {
        let current = Some(open(packed));
        Box::new(Self {
            current,
            open,
            close,
        })
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            if let Some(mut rest) = self.current.take().map(self.close)
                && skip_zeros(&mut rest)?
            {
                self.current = Some((self.open)(rest));
            }
        }
        Ok(0)
    }
}

/// Says whether anything follows them.
pub(super) fn skip_zeros(stream: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let block = stream.fill_buf()?;
        let (zeros, length) = (
            block.iter().take_while(|&&byte| byte == 0).count(),
            block.len(),
        );
        stream.consume(zeros);
        if zeros < length || length == 0 {
            return Ok(length > 0);
        }
    }
}
