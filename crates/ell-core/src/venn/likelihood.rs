//! The joint likelihood of several sketches, as a function of the sizes of all the parts.
//!
//! The closed form for a pattern's probability is an alternating sum, which cancels for rare cells.
//! Here it is built up part by part, from positive terms alone. The derivatives come from the same
//! table: one more value of a part makes it no matter what its sets had seen before.

use super::evidence::Evidence;
use super::matrix::Matrix;
use super::patterns::{Pattern, TERNARY, packed, pattern_count, subsets};
use crate::cpu::{Cpu, kernel};
use crate::overlap::probability;

/// Cells this much rarer than the commonest say nothing more, unless one was seen.
const TELLING_RARITIES: usize = 16;

/// Vectors by part have a place for part 0, which is in no set and always empty.
#[derive(Clone)]
pub(super) struct Likelihood {
    all: usize,
    /// For each level, the probability that one value hits a cell.
    levels: Vec<f64>,
    /// Those that some sketch has seen.
    seen: Vec<Cells>,
    /// How many cells of each level some sets know, whatever they saw.
    known: Vec<Cells>,
    /// By part, the probability that one more value would hit a cell that its sets know as unseen.
    pub(super) unseen: Vec<f64>,
    /// The same, for the cells that no set has seen.
    blank: Vec<f64>,
}

/// Some cells of one level and pattern.
#[derive(Clone, Copy)]
struct Cells {
    level: usize,
    pattern: Pattern,
    count: f64,
}

/// The likelihood at some sizes.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) sizes: Vec<f64>,
    /// Its logarithm, which is −∞ where the sizes could not have given the sketches.
    pub(super) value: f64,
    /// Each pattern's probability at each level, given which sets know the cell.
    table: Vec<f64>,
}

impl Likelihood {
    pub(super) fn new(evidence: &Evidence) -> Self {
        let all = evidence.all;
        let (mut levels, mut seen, mut known) = (Vec::new(), Vec::new(), Vec::new());
        // By the mask of the sets that know a cell as unseen.
        let (mut unseen, mut blank) = (vec![0.0; all + 1], vec![0.0; all + 1]);
        let patterns = Vec::from_iter(Pattern::every(all));
        for (rarity, counts) in evidence
            .cells
            .iter()
            .enumerate()
            .filter(|it| !it.1.is_empty())
        {
            let (rho, level, seen_before) = (probability(rarity), levels.len(), seen.len());
            let mut by_known = vec![0.0; all + 1];
            for &pattern in patterns.iter().filter(|it| counts[it.index(all)] > 0) {
                let count = f64::from(counts[pattern.index(all)]);
                by_known[pattern.known] += count;
                unseen[pattern.known & !pattern.seen] += count * rho;
                match pattern.seen {
                    0 => blank[pattern.known] += count * rho,
                    _ => seen.push(Cells {
                        level,
                        pattern,
                        count,
                    }),
                }
            }
            if seen.len() > seen_before || level < TELLING_RARITIES {
                levels.push(rho);
                let groups = by_known.into_iter().enumerate().filter(|it| it.1 > 0.0);
                known.extend(groups.map(|(known, count)| Cells {
                    level,
                    pattern: Pattern { known, seen: 0 },
                    count,
                }));
            }
        }
        let by_part = |masses: Vec<f64>| {
            let touched = |part| {
                (0..=all)
                    .filter(|mask| mask & part != 0)
                    .map(|it| masses[it])
                    .sum()
            };
            (0..=all).map(touched).collect()
        };
        Self {
            all,
            levels,
            seen,
            known,
            unseen: by_part(unseen),
            blank: by_part(blank),
        }
    }

    pub(super) fn at(&self, sizes: Vec<f64>) -> Point {
        let (table, width) = (self.table(&sizes), self.levels.len());
        let of_cells =
            |it: &Cells| it.count * libm::log(table[it.pattern.index(self.all) * width + it.level]);
        let value = self.seen.iter().map(of_cells).sum::<f64>()
            - self
                .blank
                .iter()
                .zip(&sizes)
                .map(|(mass, size)| mass * size)
                .sum::<f64>();
        Point {
            sizes,
            value,
            table,
        }
    }

    fn table(&self, sizes: &[f64]) -> Vec<f64> {
        let (all, width) = (self.all, self.levels.len());
        let reached = seen_by(Cpu::best(), sizes, &self.levels);
        let mut table = vec![0.0; pattern_count(all) * width];
        for pattern in Pattern::every(all).rev() {
            let at = pattern.index(all) * width;
            let Some(halves) = pattern.refined(all) else {
                table[at..][..width].copy_from_slice(&reached[pattern.seen * width..][..width]);
                continue;
            };
            let ([unseen, seen], (lower, upper)) = (
                halves.map(|it| it.index(all) * width),
                table.split_at_mut(at),
            );
            for (sum, (unseen, seen)) in upper
                .iter_mut()
                .zip(lower[unseen..][..width].iter().zip(&lower[seen..]))
            {
                *sum = unseen + seen;
            }
        }
        table
    }

    /// For each subset of the sets that saw some cells, how much likelier their pattern would be
    /// with a value in each that is in just those.
    #[inline]
    fn lifts<'a>(&self, point: &'a Point, cells: &Cells) -> impl Iterator<Item = f64> + use<'a> {
        let (index, width, level) = (
            cells.pattern.index(self.all),
            self.levels.len(),
            cells.level,
        );
        let scale = 1.0 / point.table[index * width + level];
        subsets(cells.pattern.seen)
            .map(move |subset| point.table[(index + TERNARY[subset]) * width + level] * scale)
    }

    /// By part, what the seen cells add to the gradient. The rest of it is −`unseen`.
    pub(super) fn pull(&self, point: &Point) -> Vec<f64> {
        let all = self.all;
        // A pattern here stands for the parts that have just its seen sets, of its known ones.
        let mut pull = vec![0.0; pattern_count(all)];
        for cells in &self.seen {
            let (weight, known) = (cells.count * self.levels[cells.level], cells.pattern.known);
            for (seen, lift) in subsets(cells.pattern.seen).zip(self.lifts(point, cells)) {
                pull[Pattern { known, seen }.index(all)] += weight * (lift - 1.0);
            }
        }
        for pattern in Pattern::every(all) {
            for half in pattern.refined(all).into_iter().flatten() {
                pull[half.index(all)] += pull[pattern.index(all)];
            }
        }
        (0..=all).map(|part| pull[TERNARY[part]]).collect()
    }

    pub(super) fn gradient(&self, point: &Point) -> Vec<f64> {
        self.pull(point)
            .iter()
            .zip(&self.unseen)
            .map(|(pull, unseen)| pull - unseen)
            .collect()
    }

    /// The negated second derivatives.
    pub(super) fn curvature(&self, point: &Point) -> Matrix {
        self.curvature_of(point, self.seen.iter().copied())
    }

    /// The curvature that sketches of these sizes have on average: Fisher's information.
    pub(super) fn information(&self, point: &Point) -> Matrix {
        let expected = self.known.iter().flat_map(
            |&Cells {
                 level,
                 pattern: Pattern { known, .. },
                 count,
             }| {
                subsets(known).skip(1).map(move |seen| {
                    let pattern = Pattern { known, seen };
                    let share = point.table[pattern.index(self.all) * self.levels.len() + level];
                    Cells {
                        level,
                        pattern,
                        count: count * share,
                    }
                })
            },
        );
        // Any less could overflow.
        self.curvature_of(point, expected.filter(|it| it.count > 1e-100))
    }

    fn curvature_of(&self, point: &Point, cells: impl Iterator<Item = Cells>) -> Matrix {
        // Cells say the same of parts that differ only in sets which do not know them. So each mask
        // of known sets has a small matrix, which is added to that of one more set.
        let mut by_known =
            Vec::from_iter((0..=self.all).map(|known| Matrix::zeros(1 << known.count_ones())));
        // An entry is a product of two lifts, less the lift of the union. Those are summed apart.
        let mut unions = Vec::from_iter(by_known.iter().map(|it| vec![0.0; it.order()]));
        let (mut lifts, mut places) = (Vec::new(), Vec::new());
        for cells in cells {
            let (Pattern { known, seen }, rho) = (cells.pattern, self.levels[cells.level]);
            lifts.clear();
            lifts.extend(self.lifts(point, &cells));
            places.clear();
            places.extend(subsets(packed(seen, known)));
            let weight = cells.count * rho * rho;
            for (i, (&place, &lift)) in places.iter().zip(&lifts).enumerate().skip(1) {
                let (row, weighted) = (by_known[known].row_mut(place), weight * lift);
                unions[known][place] += weighted;
                for (&place, &other) in places[1..=i].iter().zip(&lifts[1..]) {
                    row[place] += weighted * other;
                }
            }
        }
        for (matrix, unions) in by_known.iter_mut().zip(unions) {
            for row in 1..matrix.order() {
                (1..=row).for_each(|column| matrix.row_mut(row)[column] -= unions[row | column]);
            }
            matrix.mirror();
        }
        for known in 0..self.all {
            let low_bits = (1 << known.trailing_ones()) - 1;
            let without_bit = |place: usize| (place >> 1 & !low_bits) | (place & low_bits);
            let (lower, upper) = by_known.split_at_mut(known | (known + 1));
            for row in 0..upper[0].order() {
                let own = lower[known].row(without_bit(row));
                for (column, sum) in upper[0].row_mut(row).iter_mut().enumerate() {
                    *sum += own[without_bit(column)];
                }
            }
        }
        by_known.swap_remove(self.all)
    }
}

kernel! {
    /// By mask and level, the probability that just those sets have seen a cell.
    fn seen_by(sizes: &[f64], levels: &[f64]) -> Vec<f64> {
        let width = levels.len();
        let mut reached = vec![0.0; sizes.len() * width];
        reached[..width].fill(1.0);
        let (mut hit, mut miss) = (vec![0.0; width], vec![0.0; width]);
        for (part, &size) in sizes.iter().enumerate().filter(|it| *it.1 > 0.0) {
            for ((hit, miss), rho) in hit.iter_mut().zip(&mut miss).zip(levels) {
                *hit = -libm::expm1(-size * rho);
                *miss = if *hit < 0.5 { 1.0 - *hit } else { libm::exp(-size * rho) };
            }
            for from in (0..(part + 1).next_power_of_two()).filter(|from| from | part != *from) {
                let (lower, upper) = reached.split_at_mut((from | part) * width);
                let pairs = lower[from * width..][..width].iter_mut().zip(upper);
                for ((from, to), (hit, miss)) in pairs.zip(hit.iter().zip(&miss)) {
                    (*to, *from) = (*to + *from * hit, *from * miss);
                }
            }
        }
        reached
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Params, Sketch};

    fn example() -> (Evidence, Vec<f64>) {
        let params = Params::new(4, 2, 6).unwrap();
        let sketches = [0..900, 600..800, 700..3_000].map(|values| {
            let mut sketch = Sketch::new(params);
            sketch.extend(values);
            sketch
        });
        let sizes = vec![0.0, 500.0, 20.0, 90.0, 2_000.0, 80.0, 10.0, 110.0];
        (Evidence::of_registers(&sketches.each_ref(), params), sizes)
    }

    #[test]
    fn the_value_is_that_of_the_alternating_sum() {
        let (evidence, sizes) = example();
        let touching = |mask: usize| {
            (1..8)
                .filter(|part| part & mask != 0)
                .map(|it| sizes[it])
                .sum::<f64>()
        };
        let mut expected = 0.0;
        for (rarity, counts) in evidence
            .cells
            .iter()
            .enumerate()
            .filter(|it| !it.1.is_empty())
        {
            for pattern in Pattern::every(7).filter(|it| counts[it.index(7)] > 0) {
                let term = |within: usize| {
                    let sign = (-1f64).powi((pattern.seen ^ within).count_ones() as i32);
                    sign * (-probability(rarity) * touching(pattern.known & !within)).exp()
                };
                expected += f64::from(counts[pattern.index(7)])
                    * subsets(pattern.seen).map(term).sum::<f64>().ln();
            }
        }
        assert!((Likelihood::new(&evidence).at(sizes).value - expected).abs() < 1e-6);
    }

    #[test]
    fn derivatives_match_finite_differences() {
        let (evidence, sizes) = example();
        let likelihood = Likelihood::new(&evidence);
        let here = likelihood.at(sizes.clone());
        let (gradient, curvature) = (likelihood.gradient(&here), likelihood.curvature(&here));
        for part in 1..8 {
            let [below, above] = [-1e-3, 1e-3].map(|step| {
                let mut sizes = sizes.clone();
                sizes[part] += step;
                likelihood.at(sizes)
            });
            assert!(((above.value - below.value) / 2e-3 - gradient[part]).abs() < 1e-8);
            let (below, above) = (likelihood.gradient(&below), likelihood.gradient(&above));
            for other in 1..8 {
                assert!(
                    ((below[other] - above[other]) / 2e-3 - curvature.row(part)[other]).abs()
                        < 1e-10
                );
            }
        }
    }
}
