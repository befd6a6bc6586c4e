//! The two guesses at an encoding that released commands make. No more are to be added.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Without a byte-order mark, UTF-16 shows in the zero half of each Latin letter.
pub(crate) fn detect(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head[..head.len().min(256)].as_chunks::<2>().0;
    let mostly = |test: fn(&&[u8; 2]) -> bool| 2 * pairs.iter().filter(test).count() > pairs.len();
    if mostly(|pair| matches!(pair, [1..=255, 0])) {
        Some(UTF_16LE)
    } else {
        mostly(|pair| matches!(pair, [0, 1..=255])).then_some(UTF_16BE)
    }
}

/// Reads each line that is not UTF-8 as Windows-1252. Going line by line makes the result
/// independent of where chunks are cut, and suits files that were joined from both kinds.
pub(crate) fn repair(text: &[u8]) -> Vec<u8> {
    let mut repaired = Vec::with_capacity(text.len() + text.len() / 8);
    for line in text.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
        match std::str::from_utf8(line) {
            Ok(_) => repaired.extend_from_slice(line),
            Err(_) => repaired.extend(WINDOWS_1252.decode_without_bom_handling(line).0.bytes()),
        }
    }
    repaired
}
