//! Compressed sketches against DataSketches' CPC, and overlaps against inclusion-exclusion and Theta.
//!
//! Sections: `size`, `speed`, `overlap`, `noise`, `overlap-speed`.

use std::hint::black_box;
use std::ops::Range;

use anyhow::Result;
use datasketches::cpc::{CpcSketch, CpcUnion};
use datasketches::theta::{CompactThetaSketch, ThetaIntersection, ThetaSketchBuilder};
use ell_bench::{Clock, Ratio, Report, Target, duration, race, relative_error, selected};
use ell_core::{Params, Sketch};

const MILLION: u64 = 1_000_000;
/// A CPC sketch that has been merged errs by ln 2 / √k: 0.77 % here, to our 0.76 %.
const CPC_LG_K: u8 = 13;
/// 1,024 hashes of 8 bytes: the 8 KiB of our plain sketch.
const THETA_LG_K: u8 = 10;

fn main() -> Result<()> {
    if selected("size") {
        size()?;
    }
    if selected("speed") {
        speed()?;
    }
    if selected("overlap") {
        overlap()?;
    }
    if selected("noise") {
        noise()?;
    }
    if selected("overlap-speed") {
        overlap_speed()?;
    }
    Ok(())
}

/// Values that no other trial has.
fn values(trial: u64, count: u64) -> Range<u64> {
    trial << 32..(trial << 32) + count
}

fn cpc(values: Range<u64>) -> Result<CpcSketch> {
    let mut sketch = CpcSketch::new(CPC_LG_K)?;
    values.for_each(|value| sketch.update(value));
    let mut union = CpcUnion::new(CPC_LG_K)?;
    union.update(&sketch)?;
    Ok(union.to_sketch())
}

fn theta(values: Range<u64>) -> Result<CompactThetaSketch> {
    let mut sketch = ThetaSketchBuilder::default().lg_k(THETA_LG_K).build()?;
    values.for_each(|value| sketch.update(value));
    sketch.trim();
    Ok(sketch.compact(true))
}

fn theta_intersection(a: &CompactThetaSketch, b: &CompactThetaSketch) -> Result<f64> {
    let mut intersection = ThetaIntersection::default();
    intersection.update(a)?;
    intersection.update(b)?;
    Ok(intersection
        .to_sketch(false)
        .map_or(0.0, |both| both.estimate()))
}

fn size() -> Result<()> {
    const TRIALS: u64 = 100;
    let report = Report::new(
        "Mean stored bytes at equal error, against CPC",
        "Ours / peer",
    );
    let (mut ours, mut peer) = (0.0, 0.0);
    for count in [10, 100, 1_000, 2_000, 10_000, 100_000, MILLION] {
        (ours, peer) = (0.0, 0.0);
        for trial in 0..TRIALS {
            let sketch: Sketch = values(trial, count).collect();
            ours += sketch.to_compressed_bytes().len() as f64 / TRIALS as f64;
            peer += cpc(values(trial, count))?.serialize().len() as f64 / TRIALS as f64;
        }
        let work = format!("{count} values");
        report.row(work, ours.round(), peer.round(), ours / peer, Target::None);
    }
    report.row(
        "A million values, against the target",
        ours.round(),
        4_760,
        ours / 4_760.0,
        Target::AtMost(1.0),
    );
    let ours = 8.0 * ours * Params::DEFAULT.relative_error().powi(2);
    let peer = 8.0 * peer * std::f64::consts::LN_2.powi(2) / f64::from(1 << CPC_LG_K);
    let work = "Memory-variance product, with the variance in theory";
    report.row(
        work,
        format!("{ours:.2}"),
        format!("{peer:.2}"),
        ours / peer,
        Target::AtMost(1.0),
    );
    Ok(())
}

fn speed() -> Result<()> {
    // Enough different sketches that the processor cannot learn their branches.
    const SKETCHES: u64 = 32;
    let report = Report::new(
        "Compressing and expanding, against CPC",
        "Our time / peer's",
    );
    for count in [100, 1_000, 10_000, MILLION] {
        let ours: Vec<Sketch> = (0..SKETCHES)
            .map(|trial| values(trial, count).collect())
            .collect();
        let peers = (0..SKETCHES)
            .map(|trial| cpc(values(trial, count)))
            .collect::<Result<Vec<_>>>()?;
        let our_bytes: Vec<_> = ours.iter().map(Sketch::to_compressed_bytes).collect();
        let peer_bytes: Vec<_> = peers.iter().map(CpcSketch::serialize).collect();
        let row = |work: &str, target, ours: &mut dyn FnMut(), peer: &mut dyn FnMut()| {
            let [ours, peer] = race(Clock::Thread, 101, [ours, peer]);
            let [our_time, peer_time] =
                [&ours, &peer].map(|all| duration(all.median() / SKETCHES as f64));
            report.row(
                format!("{count} values: {work}"),
                our_time,
                peer_time,
                ours.over(&peer),
                target,
            );
        };
        if count == MILLION {
            row(
                "compress",
                Target::None,
                &mut || each(&ours, Sketch::to_compressed_bytes),
                &mut || each(&peers, CpcSketch::serialize),
            );
            row(
                "expand",
                Target::None,
                &mut || each(&our_bytes, |bytes| Sketch::from_bytes(bytes).unwrap()),
                &mut || each(&peer_bytes, |bytes| CpcSketch::deserialize(bytes).unwrap()),
            );
        }
        row(
            "both",
            if count == MILLION {
                Target::AtMost(4.0)
            } else {
                Target::None
            },
            &mut || {
                each(&ours, |sketch| {
                    Sketch::from_bytes(&sketch.to_compressed_bytes()).unwrap()
                })
            },
            &mut || {
                each(&peers, |sketch| {
                    CpcSketch::deserialize(&sketch.serialize()).unwrap()
                })
            },
        );
    }
    Ok(())
}

fn each<T, R>(items: &[T], work: impl Fn(&T) -> R) {
    for item in items {
        black_box(work(black_box(item)));
    }
}

/// The values of two sets with these numbers only in A, only in B, and in both.
fn sets(trial: u64, [only_a, only_b, both]: [u64; 3]) -> [Range<u64>; 2] {
    let all = values(trial, only_a + both + only_b);
    [all.start..all.end - only_b, all.start + only_a..all.end]
}

fn inclusion_exclusion(a: &Sketch, b: &Sketch) -> Result<f64> {
    let mut union = a.clone();
    union.merge(b)?;
    Ok(a.unrounded_estimate() + b.unrounded_estimate() - union.unrounded_estimate())
}

fn overlap() -> Result<()> {
    // A share of 95 % is then measured to 0.4 %.
    const TRIALS: u32 = 3_000;
    // Theta takes much longer to fill, so it gets only the first trials.
    const THETA_TRIALS: u32 = 500;
    // With each, the error that a separate simulation of joint maximum likelihood gave.
    let cases = [
        ([500_000, 500_000, 500_000], 0.015),
        ([900_000, 900_000, 100_000], 0.056),
        ([990_000, 990_000, 10_000], 0.46),
        ([MILLION, 10_000, 10_000], 0.08),
    ];
    let percent = |share: f64| format!("{:.1} %", 100.0 * share);
    let report = Report::new(
        "Relative error of the intersection, and how often 95 % bounds hold",
        "Ours / peer",
    );
    for (parts, expected) in cases {
        let (mut ours, mut naive, mut peer, mut held) = (vec![], vec![], vec![], [0; 3]);
        for trial in 0..TRIALS {
            let [a, b] = sets(trial.into(), parts);
            if trial < THETA_TRIALS {
                peer.push(theta_intersection(&theta(a.clone())?, &theta(b.clone())?)?);
            }
            let [a, b] = [a, b].map(Sketch::from_iter);
            let overlap = a.overlap(&b)?;
            ours.push(overlap.both() as f64);
            naive.push(inclusion_exclusion(&a, &b)?);
            let bounds = [
                overlap.only_a_bounds(),
                overlap.only_b_bounds(),
                overlap.both_bounds(),
            ];
            for ((held, bounds), truth) in held.iter_mut().zip(bounds).zip(parts) {
                *held += u32::from((bounds.lower..=bounds.upper).contains(&(truth as i64)));
            }
        }
        let row = |work: &str, ours: f64, peer: f64, target| {
            report.row(
                format!("{parts:?}: {work}"),
                percent(ours),
                percent(peer),
                ours / peer,
                target,
            );
        };
        let [ours, naive, theta] = [ours, naive, peer]
            .map(|all| relative_error(all.into_iter().map(|estimate| (estimate, parts[2] as f64))));
        row(
            "against the expected error",
            ours,
            expected,
            Target::AtMost(1.1),
        );
        row("against inclusion-exclusion", ours, naive, Target::None);
        row("against Theta at 8 KiB", ours, theta, Target::None);
        for (part, held) in ["only_a", "only_b", "both"].into_iter().zip(held) {
            row(
                &format!("bounds of {part} hold"),
                f64::from(held) / f64::from(TRIALS),
                0.93,
                Target::AtLeast(1.0),
            );
        }
    }
    Ok(())
}

/// How large an overlap the bounds leave open where there is none.
fn noise() -> Result<()> {
    const TRIALS: u64 = 201;
    let report = Report::new(
        "Median upper bound for disjoint sets, against √(|A|·|B|)",
        "Bound / root",
    );
    for [only_a, only_b] in [
        [10_000, 10_000],
        [MILLION, MILLION],
        [MILLION, 10_000],
        [MILLION, 500],
    ] {
        let mut uppers = Vec::new();
        for trial in 0..TRIALS {
            let [a, b] = sets(trial, [only_a, only_b, 0]).map(Sketch::from_iter);
            uppers.push(a.overlap(&b)?.both_bounds().upper as f64);
        }
        let (upper, root) = (Ratio::of(uppers).median, ((only_a * only_b) as f64).sqrt());
        report.row(
            format!("{only_a} and {only_b}"),
            upper,
            root.round(),
            upper / root,
            Target::None,
        );
    }
    Ok(())
}

fn overlap_speed() -> Result<()> {
    const PAIRS: u64 = 16;
    let report = Report::new(
        "Time for an overlap, against Theta's intersection",
        "Our time / peer's",
    );
    for parts in [[60, 60, 40], [900_000, 900_000, 100_000]] {
        let pairs = || (0..PAIRS).map(|trial| sets(trial, parts));
        let ours: Vec<_> = pairs().map(|sets| sets.map(Sketch::from_iter)).collect();
        let peers = pairs()
            .map(|[a, b]| Ok([theta(a)?, theta(b)?]))
            .collect::<Result<Vec<_>>>()?;
        let with_bounds = |[a, b]: &[Sketch; 2]| {
            let overlap = a.overlap(b).unwrap();
            [
                overlap.only_a_bounds(),
                overlap.only_b_bounds(),
                overlap.both_bounds(),
            ]
        };
        let [estimates, bounds, peer] = race(
            Clock::Thread,
            51,
            [
                &mut || each(&ours, |[a, b]| a.overlap(b).unwrap()),
                &mut || each(&ours, with_bounds),
                &mut || each(&peers, |[a, b]| theta_intersection(a, b).unwrap()),
            ],
        );
        for (work, ours) in [("estimates", estimates), ("with all bounds", bounds)] {
            let [our_time, peer_time] =
                [&ours, &peer].map(|all| duration(all.median() / PAIRS as f64));
            report.row(
                format!("{parts:?}: {work}"),
                our_time,
                peer_time,
                ours.over(&peer),
                Target::None,
            );
        }
    }
    Ok(())
}
