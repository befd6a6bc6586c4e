//! Sets, as the number of values in each part of their Venn diagram, and questions about them.

pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) sets: usize,
    /// By the mask of the sets that a part's values are in.
    pub(crate) sizes: Vec<u64>,
    pub(crate) questions: Vec<Question>,
}

pub(crate) struct Question {
    pub(crate) name: String,
    pub(crate) expression: String,
    /// Given the mask of the sets that a value is in.
    pub(crate) holds: Box<dyn Fn(usize) -> bool>,
    /// The error that a separate simulation of joint maximum likelihood gave.
    pub(crate) expected_error: Option<f64>,
}

impl Case {
    fn new(name: &'static str, sets: usize, size: impl Fn(usize) -> f64) -> Self {
        let sizes = (0..1 << sets).map(|part| {
            if part > 0 {
                size(part).round() as u64
            } else {
                0
            }
        });
        Self {
            name,
            sets,
            sizes: sizes.collect(),
            questions: Vec::new(),
        }
    }

    fn of_parts(name: &'static str, sets: usize, parts: &[(usize, u64)]) -> Self {
        Self::new(name, sets, |part| {
            parts
                .iter()
                .find(|it| it.0 == part)
                .map_or(0.0, |it| it.1 as f64)
        })
    }

    fn asking(
        mut self,
        name: &str,
        expected_error: Option<f64>,
        holds: impl Fn(usize) -> bool + 'static,
    ) -> Self {
        self.questions
            .push(Question::new(name, self.sets, expected_error, holds));
        self
    }

    fn asking_at_least(self, least: u32, expected_error: Option<f64>) -> Self {
        let name = format!("in at least {least} of {}", self.sets);
        self.asking(&name, expected_error, move |sets| {
            sets.count_ones() >= least
        })
    }
}

impl Question {
    pub(crate) fn new(
        name: &str,
        sets: usize,
        expected_error: Option<f64>,
        holds: impl Fn(usize) -> bool + 'static,
    ) -> Self {
        let spelled = |part: usize| {
            let letters = ('a'..)
                .zip(0..sets)
                .map(|(it, set)| format!("{}{it}", if part >> set & 1 == 1 { "" } else { "!" }));
            Vec::from_iter(letters).join("&")
        };
        Self {
            name: name.to_owned(),
            expression: Vec::from_iter((1..1 << sets).filter(|&it| holds(it)).map(spelled))
                .join("|"),
            holds: Box::new(holds),
            expected_error,
        }
    }
}

/// The share of a population that is in just these sets, if each draws from it by itself.
fn share(part: usize, chances: &[f64]) -> f64 {
    let each = chances.iter().enumerate();
    each.map(|(set, chance)| {
        if part >> set & 1 == 1 {
            *chance
        } else {
            1.0 - chance
        }
    })
    .product()
}

pub(crate) fn days(sets: usize) -> Case {
    let groups = [(3e5, 0.9), (1e6, 0.4), (5e6, 0.05)];
    Case::new("Days", sets, |part| {
        groups
            .iter()
            .map(|&(users, chance)| users * share(part, &vec![chance; sets]))
            .sum()
    })
}

pub(crate) fn audiences() -> Case {
    Case::new("Audiences", 4, |part| {
        5e6 * share(part, &[0.2, 0.15, 0.3, 0.1])
    })
    .asking("(a ∪ b) ∩ c − d", Some(0.023), |sets| {
        sets & 3 != 0 && sets & 12 == 4
    })
}

pub(crate) fn usual() -> Vec<Case> {
    let funnel = [
        (1, 800_000),
        (3, 150_000),
        (7, 40_000),
        (15, 10_000),
        (2, 200_000),
        (4, 150_000),
        (8, 90_000),
    ];
    vec![
        Case::new("Three millions", 3, |part| {
            if part.count_ones() == 1 { 7e5 } else { 1e5 }
        })
        .asking_at_least(3, Some(0.05)),
        Case::of_parts("Funnel", 4, &funnel).asking_at_least(4, Some(0.07)),
        audiences(),
        days(7)
            .asking_at_least(7, Some(0.024))
            .asking_at_least(3, Some(0.01)),
    ]
}

/// Empty parts, and sizes far apart.
pub(crate) fn hard() -> Vec<Case> {
    let apart = |name, sets, size, shared| {
        Case::new(name, sets, move |part| match part.count_ones() as usize {
            1 => size,
            all if all == sets => shared,
            _ => 0.0,
        })
    };
    let first_only = |sets: usize| sets & 3 == 1;
    let second_only = |sets: usize| sets & 3 == 2;
    vec![
        apart("Disjoint", 3, 1e5, 0.0)
            .asking_at_least(1, None)
            .asking_at_least(2, None)
            .asking_at_least(3, None),
        apart("Disjoint", 8, 1e5, 0.0)
            .asking_at_least(1, None)
            .asking_at_least(2, None),
        apart("Sharing 1 %", 2, 99e4, 1e4).asking_at_least(2, None),
        apart("Sharing 1 %", 4, 99e4, 1e4)
            .asking_at_least(2, None)
            .asking_at_least(4, None),
        apart("Sharing 0.1 %", 3, 999e3, 1e3).asking_at_least(3, None),
        apart("Equal", 4, 0.0, 1e6)
            .asking_at_least(4, None)
            .asking("a − b", None, first_only),
        apart("Equal but for 200 each", 4, 200.0, 1e6)
            .asking("a − b", None, first_only)
            .asking("not in all", None, |it| it != 15),
        Case::of_parts(
            "Nested",
            4,
            &[(1, 800_000), (3, 150_000), (7, 40_000), (15, 10_000)],
        )
        .asking_at_least(4, None)
        .asking("a − b", None, first_only)
        .asking("b − a", None, second_only),
        Case::of_parts(
            "2,000 among two millions",
            3,
            &[
                (1, 15e5 as u64),
                (2, 15e5 as u64),
                (3, 500_000),
                (4, 1_000),
                (5, 600),
                (7, 400),
            ],
        )
        .asking("c", None, |it| it & 4 != 0)
        .asking("c ∩ a", None, |it| it & 5 == 5)
        .asking_at_least(3, None)
        .asking("c ∩ b − a", None, |it| it == 6),
        Case::of_parts(
            "500 within 500,000",
            3,
            &[(1, 450_000), (3, 49_500), (7, 500)],
        )
        .asking_at_least(3, None)
        .asking("c − a", None, |it| it & 5 == 4)
        .asking("c − b", None, |it| it & 6 == 4),
        Case::of_parts("500 beside 500,000", 2, &[(1, 500_000), (2, 500)])
            .asking_at_least(2, None)
            .asking("b − a", None, second_only),
        Case::of_parts(
            "Dozens beside 3,000",
            3,
            &[(1, 3_000), (2, 30), (3, 10), (4, 20), (6, 5), (7, 2)],
        )
        .asking("b ∩ c", None, |it| it & 6 == 6)
        .asking_at_least(3, None)
        .asking("b − a", None, second_only),
    ]
}
