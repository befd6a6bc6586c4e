//! SpikeSketch's two estimators. The constants are its authors'.

use super::ring::{CELLS, FLAGGED_CELLS, Ring, TOP_LEVEL};
use super::{GROUPS, acceptance, group_of};

/// A group with fewer empty cells than this share is past linear counting.
const LEAST_EMPTY: f64 = 0.04;

pub(super) fn estimate(rings: &[Ring]) -> f64 {
    let cells = (CELLS * rings.len()) as f64;
    let linear: Vec<f64> = (0..GROUPS)
        .map(|group| (group, empty_share(rings, group)))
        .filter(|&(_, empty)| empty >= LEAST_EMPTY)
        .map(|(group, empty)| cells * empty.recip().ln() / acceptance(group))
        .collect();
    if linear.len() >= GROUPS - 1 {
        return linear.iter().sum::<f64>() / linear.len() as f64;
    }
    rings.iter().map(harmonic_estimate).sum()
}

/// A lifted cell may have seen nothing, so it is taken to be as empty as the cells below it.
fn empty_share(rings: &[Ring], group: usize) -> f64 {
    let mut by_level = [(0.0, 0.0); TOP_LEVEL as usize + 1];
    for ring in rings {
        for cell in (0..FLAGGED_CELLS).filter(|&cell| group_of(cell) == group) {
            let (all, lifted) = &mut by_level[usize::from(ring.levels[cell])];
            *all += 1.0;
            *lifted += f64::from(!ring.is_genuine(cell));
        }
    }
    let (mut cells, mut empty) = (0.0, 0.0);
    for (level, (all, lifted)) in by_level.into_iter().enumerate() {
        empty += match level {
            0 => all,
            1 => lifted,
            _ => lifted * empty / f64::max(cells, 1.0),
        };
        cells += all;
    }
    empty / cells
}

fn harmonic_estimate(ring: &Ring) -> f64 {
    let share = |cell| acceptance(group_of(cell)) / weight(ring, cell);
    0.573 * (CELLS * CELLS) as f64 / (0..CELLS).map(share).sum::<f64>()
}

fn weight(ring: &Ring, cell: usize) -> f64 {
    let level = ring.levels[cell];
    let flag = (cell < FLAGGED_CELLS).then(|| ring.is_flagged(cell));
    let factor = match (flag, ring.is_covered(cell)) {
        (Some(true), false) => 0.88,
        (Some(true), true) => 1.0,
        (Some(false), false) => 0.1,
        (Some(false), true) => return 4f64.powf(mean_genuine_level_below(ring, level)),
        (None, false) => 1.46,
        (None, true) => 1.12,
    };
    factor * 4f64.powi(level.into())
}

fn mean_genuine_level_below(ring: &Ring, level: u8) -> f64 {
    let (sum, count) = (0..FLAGGED_CELLS)
        .filter(|&cell| ring.levels[cell] < level && ring.is_genuine(cell))
        .fold((0, 0), |(sum, count), cell| {
            (sum + u32::from(ring.levels[cell]), count + 1)
        });
    match count {
        0 => f64::from(level) - 1.0,
        _ => f64::from(sum) / f64::from(count),
    }
}
