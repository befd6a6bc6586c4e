//! Counts of any expression over several sets, by joint maximum likelihood.
//!
//! As in `overlap`, the sets cut their values into parts, 255 for eight. An expression adds up its parts.

mod evidence;
mod expression;
mod fit;
mod likelihood;
mod matrix;
mod patterns;
mod solver;

use std::fmt;

use crate::estimate::{rounded, theory};
use crate::{Bounds, Error, Sketch};
use evidence::Evidence;
use expression::Parts;
use fit::Fit;

/// Up to so many tokens in all, about one pair of values shares a token, and counting them is enough.
const EXACT_TOKENS: usize = 16_384;

/// The estimated Venn diagram of up to eight sets, which answers any number of questions.
///
/// The sketches must be ones that [`Sketch::merge`] accepts. While they all hold tokens, the answers
/// are all but exact. After that a small answer can be lost in the noise of large sets, and then its
/// lower bound is 0.
///
/// ```
/// use ell_core::{Sketch, Venn};
///
/// let [web, app, bought] = [0..600, 400..900, 550..700].map(Sketch::from_iter);
/// let venn = Venn::new([&web, &app, &bought])?;
/// assert_eq!(venn.count("(a | b) & !c")?.estimate, 750);
/// assert_eq!(venn.funnel()[2].estimate, 50);
/// assert_eq!(venn.frequency()[1].estimate, 300);
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Venn {
    names: Vec<String>,
    /// The sketches that are not empty, in an order of their own, so that the caller's changes no rounding.
    sets: Vec<Set>,
    /// By the mask of those sets.
    sizes: Vec<f64>,
    basis: Basis,
}

#[derive(Clone, Copy)]
struct Set {
    /// Its place among the caller's.
    place: usize,
    /// Whether its sketch equals the one before.
    is_repeat: bool,
    /// That of its sketch alone.
    estimate: i64,
    /// It is all but sure to be no larger.
    ceiling: i64,
}

/// What the bounds come from.
#[derive(Clone)]
enum Basis {
    /// So many values may share a token with another.
    Tokens {
        collisions: i64,
    },
    Fit(Box<Fit>),
    /// A sketch is saturated, or is not of hashes at all.
    Nothing,
}

/// The estimated number of values in some of the parts of a [`Venn`], with 95 % bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SetCount {
    /// The likeliest number.
    pub estimate: i64,
    /// At most the estimate. If it is 0, the estimate cannot be told from noise.
    pub lower: i64,
    /// At least the estimate.
    pub upper: i64,
}

/// `a`, `b` and so on.
fn letters() -> impl Iterator<Item = String> {
    ('a'..).map(String::from)
}

/// Fails as [`Venn::count`] would for so many sketches with no names, but needs none.
pub fn check_set_expression(expression: &str, sets: usize) -> Result<(), Error> {
    expression::parse(
        expression,
        &Vec::from_iter(letters().take(sets.min(Venn::MAX_SETS))),
    )
    .map(drop)
}

impl Venn {
    /// The most sets that one diagram has.
    pub const MAX_SETS: usize = 8;

    /// Fits the sketches, which expressions call `a`, `b` and so on.
    pub fn new<'a>(sketches: impl IntoIterator<Item = &'a Sketch>) -> Result<Self, Error> {
        Self::named(letters().zip(sketches))
    }

    /// Fits sketches that have names, of letters, digits and `_`.
    pub fn named<'a>(
        sketches: impl IntoIterator<Item = (impl Into<String>, &'a Sketch)>,
    ) -> Result<Self, Error> {
        let (names, sketches): (Vec<String>, Vec<_>) = sketches
            .into_iter()
            .map(|(name, it)| (name.into(), it))
            .unzip();
        if names.len() > Self::MAX_SETS {
            return Err(Error::TooManySets(names.len()));
        }
        for (place, name) in names.iter().enumerate() {
            if name.is_empty()
                || !name.chars().all(expression::is_in_name)
                || names[..place].contains(name)
            {
                return Err(Error::InvalidSetName(name.clone()));
            }
        }
        let mut order =
            Vec::from_iter((0..names.len()).filter(|&place| !sketches[place].is_empty()));
        for pair in order.windows(2) {
            sketches[pair[0]]
                .check_compatible(sketches[pair[1]].params, sketches[pair[1]].hash_kind)?;
        }
        order.sort_by_key(|&place| sketches[place]);
        let sorted = Vec::from_iter(order.iter().map(|&place| sketches[place]));
        let mut sets = Vec::new();
        for (index, place) in order.into_iter().enumerate() {
            let is_repeat = index > 0 && sorted[index - 1] == sorted[index];
            let ceiling = sorted[index].bounds(0.9999)?.upper;
            sets.push(Set {
                place,
                is_repeat,
                estimate: sorted[index].estimate(),
                ceiling,
            });
        }
        let (sizes, basis) = estimate_parts(&sorted)?;
        Ok(Self {
            names,
            sets,
            sizes,
            basis,
        })
    }

    /// Counts the values in an expression such as `(a | b) & c & !d`.
    ///
    /// `!` binds tightest, then `&`, and then `|` and `-` from the left.
    ///
    /// # Errors
    /// If it does not parse, names no sketch, or takes in values that are in no set, as `!a` does.
    /// It may have 10,000 characters, and nest 64 deep.
    pub fn count(&self, expression: &str) -> Result<SetCount, Error> {
        let parts = expression::parse(expression, &self.names)?;
        Ok(self.count_where(|sets| parts.has(sets)))
    }

    /// The values in the first set, in the first two, and so on. No figure rises along the list.
    pub fn funnel(&self) -> Vec<SetCount> {
        self.narrowing(|sets, steps| sets.trailing_ones() >= steps)
    }

    /// The values in at least one of the sets, in at least two, and so on. No figure rises along the list.
    pub fn frequency(&self) -> Vec<SetCount> {
        self.narrowing(|sets, least| sets.count_ones() >= least)
    }

    fn narrowing(&self, test: impl Fn(usize, u32) -> bool) -> Vec<SetCount> {
        let steps = 1..=self.names.len() as u32;
        let mut counts =
            Vec::from_iter(steps.map(|step| self.count_where(|sets| test(sets, step))));
        // Only by widening, which cannot make a bound fail.
        for step in 1..counts.len() {
            counts[step].lower = counts[step].lower.min(counts[step - 1].lower);
        }
        for step in (1..counts.len()).rev() {
            counts[step - 1].upper = counts[step - 1].upper.max(counts[step].upper);
        }
        counts
    }

    /// `test` is given a bit for each of the caller's sets that a value is in.
    fn count_where(&self, test: impl Fn(usize) -> bool) -> SetCount {
        let mut places = Vec::from_iter(self.sets.iter().map(|it| it.place));
        let parts = self.least_parts(&mut places, 0, &test);
        let chosen = || (1..self.sizes.len()).filter(|&part| parts.has(part));
        let covers = (1..self.sizes.len()).filter(|&sets| chosen().all(|part| part & sets != 0));
        let covers = Vec::from_iter(covers);
        // No figure is above the sum of any sets that hold all these values.
        let capped = |figure: i64, of: fn(&Set) -> i64| {
            let sum = |cover: &usize| {
                let own = (0..self.sets.len()).filter(|set| cover >> set & 1 == 1);
                own.fold(0, |sum, set| of(&self.sets[set]).saturating_add(sum))
            };
            covers.iter().map(sum).fold(figure, i64::min)
        };
        let likeliest = rounded(solver::sum_of(&self.sizes, parts));
        let estimate = capped(likeliest, |set| set.estimate);
        let (lower, upper) = match &self.basis {
            _ if chosen().next().is_none() => (0, 0),
            Basis::Tokens { collisions } => (estimate - collisions, estimate + collisions),
            Basis::Fit(fit) => {
                let (lower, upper) = fit.bounds(parts);
                (lower.ceil() as i64, upper.floor() as i64)
            }
            Basis::Nothing => (0, i64::MAX),
        };
        SetCount {
            estimate,
            lower: lower.clamp(0, estimate),
            upper: capped(upper, |set| set.ceiling).max(estimate),
        }
    }

    /// Our parts that pass a test. Equal sketches have no order, so it tries them in each, from the
    /// set `from` on, and takes the least.
    fn least_parts(
        &self,
        places: &mut [usize],
        from: usize,
        test: &impl Fn(usize) -> bool,
    ) -> Parts {
        if from == places.len() {
            let mut theirs = [0; 1 << Self::MAX_SETS];
            return Parts::such_that(|part| {
                (1..self.sizes.len()).contains(&part) && {
                    theirs[part] =
                        theirs[part & (part - 1)] | 1 << places[part.trailing_zeros() as usize];
                    test(theirs[part])
                }
            });
        }
        let repeats = self.sets[from + 1..]
            .iter()
            .take_while(|it| it.is_repeat)
            .count();
        // Of sets that the test cannot tell apart, one will do. Else eight would have 40,320 orders.
        let are_alike = |a: usize, b: usize| {
            (0..1 << self.names.len())
                .filter(|sets| sets >> a & 1 > sets >> b & 1)
                .all(|sets| test(sets) == test(sets ^ (1 << a | 1 << b)))
        };
        let is_new = |&other: &usize| !(from..other).any(|it| are_alike(places[it], places[other]));
        let others = Vec::from_iter((from..=from + repeats).filter(is_new));
        let each = others.into_iter().map(|other| {
            places.swap(from, other);
            let parts = self.least_parts(places, from + 1, test);
            places.swap(from, other);
            parts
        });
        each.min().expect("a set can stay where it is")
    }
}

/// No sketch may be empty.
fn estimate_parts(sketches: &[&Sketch]) -> Result<(Vec<f64>, Basis), Error> {
    let (mut sizes, tokens) = (
        vec![0.0; 1 << sketches.len()],
        evidence::shared_tokens(sketches),
    );
    if let Some(tokens) = tokens.as_ref().filter(|it| it.len() <= EXACT_TOKENS) {
        tokens.iter().for_each(|&(_, part)| sizes[part] += 1.0);
        let collisions =
            Bounds::of_tokens(tokens.len(), tokens.len() as f64, 0.95)?.upper - tokens.len() as i64;
        return Ok((sizes, Basis::Tokens { collisions }));
    }
    let (evidence, correction) = match evidence::common_params(sketches) {
        Some(params) => (
            Evidence::of_registers(sketches, params),
            theory::correction(params),
        ),
        None => (
            Evidence::of_tokens(sketches.len(), &tokens.unwrap_or_default()),
            1.0,
        ),
    };
    let own = Vec::from_iter(sketches.iter().map(|it| it.unrounded_estimate()));
    let fit = own
        .iter()
        .all(|it| it.is_finite())
        .then(|| Fit::new(&evidence, &own))
        .flatten();
    match &fit {
        Some(fit) if sketches.iter().any(|it| *it != sketches[0]) => {
            sizes = fit.sizes().iter().map(|size| size * correction).collect();
        }
        // As if each set held all the smaller ones, which for one sketch is its own estimate.
        _ => {
            for &size in &own {
                let part = (0..own.len())
                    .filter(|&set| own[set] >= size)
                    .map(|set| 1 << set)
                    .sum::<usize>();
                sizes[part] = size
                    - own
                        .iter()
                        .copied()
                        .filter(|&it| it < size)
                        .fold(0.0, f64::max);
            }
        }
    }
    Ok((
        sizes,
        fit.map_or(Basis::Nothing, |it| Basis::Fit(it.into())),
    ))
}

impl fmt::Debug for Venn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Venn")
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}
