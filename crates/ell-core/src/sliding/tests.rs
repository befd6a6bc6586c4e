//! Against a sketch for each pane, merged afresh for every window.

use super::*;
use crate::testing::Random;

fn merged(blank: &Sketch, panes: &[(i64, Sketch)], since: i64) -> Sketch {
    let mut union = blank.clone();
    for (_, sketch) in panes.iter().filter(|(pane, _)| *pane >= since) {
        union.merge(sketch).unwrap();
    }
    union
}

#[test]
fn every_window_has_the_bytes_and_the_count_of_its_panes_merged() {
    let mut random = Random(15);
    for case in 0..600 {
        let params = random.params(case as u8 % 4, 7);
        let (blank, limit) = (Sketch::new(params), params.token_limit());
        let lengths = [1, 2 + random.below(8), 10 + random.below(50)].map(|it| it as i64);
        // Some windows hover about the token limit, and some are far over it.
        let busiest = [
            3,
            2 * limit / lengths[1] as usize + 2,
            limit + 9,
            30 * limit + 9,
        ];
        let busiest = busiest[random.below(4)];
        let values = random.awkward_hashes([limit + 2, 3 * limit + 2, 20_000][case % 3]);

        let (mut sliding, mut panes, mut pane) = (SlidingSketch::new(params), Vec::new(), -40);
        for _ in 0..150 {
            pane += [0, 1, 1, 1, 1, 1, 2, 7][random.below(8)];
            let mut sketch = blank.clone();
            let rows = random.below(busiest) * random.below(3);
            (0..rows).for_each(|_| sketch.insert_hash(values[random.below(values.len())]));
            if random.below(100) == 0 {
                sketch = sketch.into_register_form();
            }
            sliding.push(pane, &sketch).unwrap();
            panes.push((pane, sketch));

            let now_and_then = 1 + random.below(lengths[2] as usize) as i64;
            for length in lengths.into_iter().chain([now_and_then]) {
                if random.below(5) > 0 && (length != now_and_then || case % 2 == 0) {
                    let since = pane + 1 - length;
                    let expected = merged(&blank, &panes, since);
                    assert_eq!(sliding.estimate_since(since), Ok(expected.estimate()));
                    assert_eq!(sliding.sketch_since(since), Ok(expected), "case {case}");
                }
            }
            sliding.forget_before(pane + 1 - lengths[2]);
            panes.retain(|(kept, _)| *kept >= sliding.horizon());
            if random.below(60) == 0 {
                sliding = SlidingSketch::from_bytes(&sliding.to_bytes()).unwrap();
            }
        }
    }
}

#[test]
fn more_tokens_than_count_exactly_are_estimated_as_a_sketch_does() {
    let params = Params::with_precision(15).unwrap();
    let mut sliding = SlidingSketch::new(params);
    for pane in 0..40 {
        (0..1_000).for_each(|row| sliding.insert(pane, pane * 1_000 + row).unwrap());
        let mut direct = Sketch::new(params);
        direct.extend((pane - 14).max(0) * 1_000..(pane + 1) * 1_000);
        assert_eq!(sliding.estimate_since(pane - 14), Ok(direct.estimate()));
    }
}

/// The most memory of a key whose values are all distinct.
fn peak_kibibytes(panes: i64, rows: i64, stream: i64) -> usize {
    let (mut sliding, mut peak) = (SlidingSketch::new(Params::DEFAULT), 0);
    for pane in 0..stream {
        let sketch = (pane * rows..(pane + 1) * rows).collect();
        sliding.push(pane, &sketch).unwrap();
        sliding.estimate_since(pane + 1 - panes).unwrap();
        peak = peak.max(sliding.memory_size());
        sliding.forget_before(pane + 2 - panes);
    }
    peak / 1024
}

#[test]
fn memory_is_that_of_the_cells_that_a_window_can_need() {
    for (panes, rows, stream, most) in [
        (60, 20, 600, 20),
        (1_440, 10, 6_000, 100),
        (1_440, 2_000, 3_000, 700),
        (300, 200_000, 400, 700),
    ] {
        let peak = peak_kibibytes(panes, rows, stream);
        assert!(peak <= most, "{panes} panes of {rows}: {peak} KiB");
    }
}

#[test]
fn one_value_over_and_over_takes_no_room() {
    let mut sliding = SlidingSketch::new(Params::DEFAULT);
    (0..100_000).for_each(|pane| sliding.insert(pane, "ann").unwrap());
    assert!(sliding.memory_size() < 2_000, "{}", sliding.memory_size());
    assert_eq!(sliding.estimate_since(0), Ok(1));
}

#[test]
fn what_would_miscount_is_refused() {
    let mut sliding = SlidingSketch::new(Params::DEFAULT);
    sliding.insert(5, "ann").unwrap();
    sliding.forget_before(3);
    let message = |result: Result<(), Error>| result.unwrap_err().to_string();
    assert_eq!(
        message(sliding.insert(4, "bob")),
        "pane 4 is too old: the earliest that can be used is 5"
    );
    assert!(message(sliding.estimate_since(2).map(drop)).ends_with("is 3"));

    let sketch: Sketch = ["bob"].into_iter().collect();
    assert!(message(sliding.push(6, &sketch.reduce(9, 24).unwrap())).contains("precision 9"));
    let mut custom = Sketch::with_hash_kind(Params::DEFAULT, HashKind::Custom);
    custom.insert_hash(1);
    assert!(message(sliding.push(6, &custom)).contains("custom hash"));
    assert_eq!(
        sliding.insert(5, "cy").and(sliding.estimate_since(3)),
        Ok(2)
    );
}

/// Never change these bytes.
const STORED: &[u8] = b"\xe2\x01\x00\x02\x18\x0b\xfe\xff\xff\xff\xff\xff\xff\xff\x02\x01\
    \x01\x01\x40\x00\x00\x00\xad\x02\x02\x80\x00\x00\x00\xc1\x00\x00\x00\x03";

#[test]
fn the_stored_form_is_as_specified() {
    let of_hashes = |hashes: &[u64]| {
        let mut sketch = Sketch::default();
        sketch.insert_hashes(hashes);
        sketch
    };
    let (old, new) = (1 << 63 | 1, [1 << 63 | 2, 1 << 62 | 3]);
    let mut sliding = SlidingSketch::new(Params::DEFAULT);
    sliding.forget_before(-2);
    sliding
        .push(-1, &of_hashes(&[old]).into_register_form())
        .unwrap();
    sliding.push(300, &of_hashes(&new)).unwrap();
    sliding.push(303, &Sketch::default()).unwrap();
    assert_eq!(sliding.to_bytes(), STORED);

    let mut read = SlidingSketch::from_bytes(STORED).unwrap();
    let all = of_hashes(&[old, new[0], new[1]]).into_register_form();
    assert_eq!(read.sketch_since(-2), Ok(all));
    assert_eq!(read.sketch_since(0), Ok(of_hashes(&new)));
    let refusal = Sketch::from_bytes(STORED).unwrap_err().to_string();
    assert!(refusal.contains("sliding sketch"), "{refusal}");
}

#[test]
fn damaged_bytes_are_refused_or_still_answer() {
    for end in 0..STORED.len() {
        assert!(SlidingSketch::from_bytes(&STORED[..end]).is_err());
        for byte in 0..=255 {
            let mut bytes = STORED.to_vec();
            bytes[end] = byte;
            if let Ok(mut sliding) = SlidingSketch::from_bytes(&bytes) {
                let since = sliding.horizon();
                let estimate = sliding.sketch_since(since).unwrap().estimate();
                assert_eq!(sliding.estimate_since(since), Ok(estimate));
            }
        }
    }
}
