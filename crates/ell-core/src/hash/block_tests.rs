//! The kernels that hash many values at once, against the XXH3 library.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::integers::hash_integers;
use super::spans::{hash_spans, hash_spans_on};
use super::views::hash_views_on;
use crate::cpu::Cpu;
use crate::testing::Random;

/// Arrow's view of a text that lies at this offset in this buffer.
pub(crate) fn view_of(text: &[u8], buffer: u8, offset: usize) -> [u8; 16] {
    let mut view = [0; 16];
    view[..4].copy_from_slice(&(text.len() as u32).to_le_bytes());
    if text.len() <= 12 {
        view[4..4 + text.len()].copy_from_slice(text);
    } else {
        view[4..8].copy_from_slice(&text[..4]);
        view[8] = buffer;
        view[12..].copy_from_slice(&(offset as u32).to_le_bytes());
    }
    view
}

/// Columns of each fixed length and of mixed lengths, with odd row counts.
fn columns() -> Vec<Vec<Vec<u8>>> {
    let mut random = Random(1);
    let fixed = (0..130).chain([241]).map(|length| (length, length));
    fixed
        .chain([
            (0, 3),
            (1, 3),
            (60, 130),
            (4, 8),
            (9, 12),
            (5, 24),
            (0, 70),
            (30, 300),
        ])
        .map(|(shortest, longest)| {
            (0..128 + random.below(70))
                .map(|_| {
                    let length = shortest + random.below(longest - shortest + 1);
                    (0..length).map(|_| random.next() as u8).collect()
                })
                .collect()
        })
        .collect()
}

#[test]
fn integers_equal_the_library_on_each_instruction_set() {
    let values: Vec<i64> = Random(2).hashes(203).iter().map(|&v| v as i64).collect();
    for cpu in Cpu::supported() {
        for start in 0..9 {
            let mut hashes = vec![0; values.len() - start];
            hash_integers(cpu, &values[start..], &mut hashes);
            for (value, hash) in values[start..].iter().zip(hashes) {
                assert_eq!(hash, xxh3_64_with_seed(&value.to_le_bytes(), 1), "{cpu:?}");
            }
        }
    }
}

#[test]
fn strings_equal_the_library_on_each_instruction_set() {
    for column in columns() {
        let expected: Vec<u64> = column.iter().map(|text| xxh3_64(text)).collect();
        let mut data = vec![0; 3];
        let mut offsets = vec![3];
        let mut views = Vec::new();
        for text in &column {
            views.push(view_of(text, 1, data.len()));
            data.extend(text);
            offsets.push(data.len() as i32);
        }
        let data = data.into_boxed_slice();
        for cpu in Cpu::supported() {
            let mut hashes = vec![0; column.len()];
            hash_spans_on(cpu, &data, &offsets, &mut hashes);
            assert_eq!(hashes, expected, "{cpu:?}");
            hashes.fill(0);
            hash_views_on(cpu, &views, &[&[][..], &data], &mut hashes);
            assert_eq!(hashes, expected, "{cpu:?}");
        }
    }
}

#[test]
fn spans_outside_the_data_are_empty() {
    let offsets: Vec<i64> = (-2..200).map(|row| row * 8).collect();
    let mut hashes = [0; 201];
    hash_spans(&[1; 16], &offsets, &mut hashes);
    for (row, hash) in hashes.into_iter().enumerate() {
        let text: &[u8] = if (2..4).contains(&row) { &[1; 8] } else { &[] };
        assert_eq!(hash, xxh3_64(text));
    }
}

#[test]
fn strings_of_every_class_that_pass_the_end_of_their_buffer_are_empty() {
    let mut random = Random(4);
    let data: Vec<u8> = random.hashes(20_000).iter().map(|&h| h as u8).collect();
    let mut offsets = vec![0i64];
    for row in 0..256 {
        offsets.push(offsets[row] + random.below(72) as i64);
    }
    let spans = || {
        offsets
            .windows(2)
            .map(|ends| ends[0] as usize..ends[1] as usize)
    };
    let views: Vec<_> = spans()
        .map(|span| view_of(&data[span.clone()], 0, span.start))
        .collect();
    for cpu in Cpu::supported() {
        for short in [0, 1_000, 5_001].map(|length| &data[..length]) {
            let mut hashes = [0; 256];
            hash_spans_on(cpu, short, &offsets, &mut hashes);
            for (span, hash) in spans().zip(hashes) {
                assert_eq!(
                    hash,
                    xxh3_64(short.get(span).unwrap_or_default()),
                    "{cpu:?}"
                );
            }
            for buffers in [&[short][..], &[]] {
                hash_views_on(cpu, &views, buffers, &mut hashes);
                for (span, hash) in spans().zip(hashes) {
                    let buffer = if span.len() <= 12 {
                        &data
                    } else {
                        buffers.first().copied().unwrap_or_default()
                    };
                    assert_eq!(
                        hash,
                        xxh3_64(buffer.get(span).unwrap_or_default()),
                        "{cpu:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn one_odd_view_in_a_block_of_one_length_is_noticed() {
    let data: Vec<u8> = Random(3).hashes(4_000).iter().map(|&h| h as u8).collect();
    for (length, odd_length, odd_shift) in [
        (8, 7, 0),
        (8, 264, 0),
        (9, 8, 0),
        (12, 13, 0),
        (20, 21, 0),
        (20, 20, 1),
    ] {
        for odd_row in 0..64 {
            let span = |row: usize| match row * length {
                start if row == odd_row => start + odd_shift..start + odd_shift + odd_length,
                start => start..start + length,
            };
            let spans = || (0..64).map(span);
            let views: Vec<_> = spans()
                .map(|span| view_of(&data[span.clone()], 0, span.start))
                .collect();
            let expected: Vec<_> = spans().map(|span| xxh3_64(&data[span])).collect();
            for cpu in Cpu::supported() {
                let mut hashes = vec![0; 64];
                hash_views_on(cpu, &views, &[&data[..]], &mut hashes);
                assert_eq!(hashes, expected, "{cpu:?}");
            }
        }
    }
}
