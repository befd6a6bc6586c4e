//! Our answers and Theta's, over many trials.

use anyhow::Result;
use datasketches::theta::{
    CompactThetaSketch, ThetaANotB, ThetaIntersection, ThetaSketchBuilder, ThetaUnion,
    ThetaUnionBuilder,
};
use ell_core::{SetCount, Sketch, Venn};

use crate::cases::Question;

/// 1,024 hashes of 8 bytes: the 8 KiB of our plain sketch.
const THETA_LG_K: u8 = 10;

/// The values of one part, which no other trial has.
fn values(sizes: &[u64], part: usize, trial: u64) -> impl Iterator<Item = u64> {
    let first = trial << 40 | (part as u64) << 32;
    first..first + sizes[part]
}

pub(crate) fn sketches(sizes: &[u64], trial: u64) -> Result<Vec<Sketch>> {
    let mut sets = vec![Sketch::default(); sizes.len().ilog2() as usize];
    for part in 1..sizes.len() {
        let own = Sketch::from_iter(values(sizes, part, trial));
        for (_, set) in sets
            .iter_mut()
            .enumerate()
            .filter(|(set, _)| part >> set & 1 == 1)
        {
            set.merge(&own)?;
        }
    }
    Ok(sets)
}

pub(crate) fn ours(sizes: &[u64], questions: &[Question], trial: u64) -> Result<Vec<SetCount>> {
    let venn = Venn::new(&sketches(sizes, trial)?)?;
    Ok(questions
        .iter()
        .map(|it| venn.count(&it.expression))
        .collect::<Result<_, _>>()?)
}

fn union(lg_k: u8) -> Result<ThetaUnion> {
    Ok(ThetaUnionBuilder::default().lg_k(lg_k).build()?)
}

/// Only what is stored is held to 8 KiB: the unions of a query have all the room that they need.
pub(crate) fn theta(sizes: &[u64], questions: &[Question], trial: u64) -> Result<Vec<f64>> {
    let mut sets = (0..sizes.len().ilog2())
        .map(|_| union(THETA_LG_K))
        .collect::<Result<Vec<_>>>()?;
    for part in 1..sizes.len() {
        let mut own = ThetaSketchBuilder::default().lg_k(THETA_LG_K).build()?;
        values(sizes, part, trial).for_each(|value| own.update(value));
        let own = own.compact(true);
        for (_, set) in sets
            .iter_mut()
            .enumerate()
            .filter(|(set, _)| part >> set & 1 == 1)
        {
            set.update(&own)?;
        }
    }
    let sets = Vec::from_iter(sets.iter().map(|it| it.to_sketch(true)));
    let answer = |question: &Question| {
        let mut all = union(THETA_LG_K + 4)?;
        for part in (1..sizes.len()).filter(|&it| (question.holds)(it)) {
            all.update(&theta_part(&sets, part)?)?;
        }
        Ok(all.to_sketch(false).estimate())
    };
    questions.iter().map(answer).collect()
}

fn theta_part(sets: &[CompactThetaSketch], part: usize) -> Result<CompactThetaSketch> {
    let (inside, outside): (Vec<_>, Vec<_>) = (0..sets.len()).partition(|set| part >> set & 1 == 1);
    let mut intersection = ThetaIntersection::default();
    inside
        .into_iter()
        .try_for_each(|set| intersection.update(&sets[set]))?;
    let shared = intersection.to_sketch(true).expect("a part is in some set");
    Ok(outside.into_iter().try_fold(shared, |rest, set| {
        ThetaANotB::default().compute(&rest, &sets[set], true)
    })?)
}
