//! Matches column names as people mean them: `User ID` is `user_id`.

use foldhash::{HashMap, HashSet};

/// The characters that tell names apart.
pub(crate) fn essence(name: &str) -> String {
    name.chars()
        .filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-' | '\u{feff}'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The ways in which two names can be one, from the strictest.
const FOLDS: [fn(&str) -> String; 3] = [
    str::to_owned,
    |name| name.trim().to_ascii_lowercase(),
    essence,
];

/// Whether two names differ only in letter case, spaces, underscores and hyphens.
pub(crate) fn alike(a: &str, b: &str) -> bool {
    // This is asked of each field of nested JSON, and the first letters mostly settle it.
    let initial = |name: &str| name.bytes().next().filter(u8::is_ascii_alphanumeric);
    match (initial(a), initial(b)) {
        (Some(one), Some(other)) if !one.eq_ignore_ascii_case(&other) => false,
        _ => a == b || essence(a) == essence(b),
    }
}

/// Whether two fields of JSON records may be one. `_id` is a field of its own beside `id`.
pub(crate) fn alike_fields(a: &str, b: &str) -> bool {
    a.starts_with('_') == b.starts_with('_') && alike(a, b)
}

/// The indices of the names that match `wanted` best: exactly, else but for case, else loosely.
pub fn find_name(names: &[impl AsRef<str>], wanted: &str) -> Vec<usize> {
    let name = |index: &usize| names[*index].as_ref();
    let alike: Vec<_> = ((0..names.len()).filter(|it| alike(name(it), wanted))).collect();
    let mut tiers = FOLDS.iter().map(|fold| -> Vec<_> {
        let is_same = |index: &usize| fold(name(index)) == fold(wanted);
        alike.iter().copied().filter(is_same).collect()
    });
    tiers.find(|found| !found.is_empty()).unwrap_or_default()
}

/// The spellings that are not the column `wanted`, since some list has a better match beside them.
pub(crate) fn rivals<'a>(
    lists: impl Iterator<Item = &'a Vec<String>>,
    wanted: &str,
) -> Vec<&'a String> {
    let mut rivals = Vec::new();
    for list in lists {
        let best = find_name(list, wanted);
        let others = (0..)
            .zip(list)
            .filter(|(index, name)| !best.contains(index) && alike(name, wanted));
        rivals.extend(others.map(|(_, name)| name));
    }
    rivals.sort_unstable();
    rivals.dedup();
    rivals
}

/// Each name once, in order, up to a limit.
pub(crate) fn distinct<'a>(names: impl Iterator<Item = &'a String>, most: usize) -> Vec<String> {
    let mut seen = HashSet::default();
    names
        .filter(|name| seen.insert(*name))
        .take(most)
        .cloned()
        .collect()
}

/// The names of several lists as one list, and where each went.
///
/// Names that are alike are one, unless some list has both and so shows that they are two. A name
/// that a list repeats gets a number.
pub(crate) fn unite(lists: &[Vec<&str>]) -> (Vec<String>, Vec<Vec<usize>>) {
    let runs = || lists.chunk_by(|a, b| a == b);
    let mut loosest: HashMap<String, usize> = HashMap::default();
    for run in runs() {
        for (level, fold) in FOLDS.iter().enumerate().skip(1) {
            let mut spellings = HashMap::default();
            for name in &run[0] {
                if *spellings.entry(fold(name)).or_insert(name) != name {
                    let known = loosest.entry(essence(name)).or_insert(level);
                    *known = (level - 1).min(*known);
                }
            }
        }
    }
    let (mut united, mut places) = (Vec::new(), Vec::new());
    let (mut known, mut taken) = (HashMap::default(), HashSet::default());
    for run in runs() {
        let mut repeats = HashMap::default();
        let place = |name: &&str| {
            let key = FOLDS[*loosest.get(&essence(name)).unwrap_or(&2)](name);
            let repeat = *(repeats.entry(key.clone()).and_modify(|n| *n += 1)).or_insert(1usize);
            *known.entry((key, repeat)).or_insert_with(|| {
                let numbered = (repeat.max(2)..).map(|copy| format!("{name}_{copy}"));
                let mut choices = std::iter::once(name.to_string()).chain(numbered);
                united.extend(choices.find(|choice| taken.insert(choice.clone())));
                united.len() - 1
            })
        };
        let own: Vec<_> = run[0].iter().map(place).collect();
        places.extend(std::iter::repeat_n(own, run.len()));
    }
    (united, places)
}

/// The columns that a run may read. The others are neither parsed nor checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Named(Option<HashSet<String>>);

impl Named {
    /// Every column.
    pub const ALL: Self = Self(None);

    /// The columns that these names can mean. `user.id` may be a field of `user`.
    pub fn only(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut all = HashSet::default();
        for name in names {
            // A column that is repeated is known as `id_2`.
            let name = name.as_ref();
            let ends = name.match_indices(['.', '_']).map(|(end, _)| end);
            let is_parent = |&end: &usize| {
                name[end..].starts_with('.') || name[end + 1..].parse::<u32>().is_ok()
            };
            all.extend((ends.filter(is_parent).chain([name.len()])).map(|n| essence(&name[..n])));
        }
        Self(Some(all))
    }

    /// Whether these are all of `other`, or more.
    pub fn covers(&self, other: &Self) -> bool {
        (self.0.as_ref()).is_none_or(|own| other.0.as_ref().is_some_and(|it| it.is_subset(own)))
    }

    /// Whether a column of this name is among them.
    pub fn contains(&self, name: &str) -> bool {
        (self.0.as_ref()).is_none_or(|names| names.contains(&essence(name)))
    }
}
