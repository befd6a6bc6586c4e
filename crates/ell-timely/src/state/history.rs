//! What a key keeps of its past panes for sliding windows.
//!
//! A pane goes by the start of the last window that holds it, so a window holds the panes from its
//! own start on. Snapshots store these types, so a change here needs a new snapshot version.

use std::collections::{BTreeSet, VecDeque};

use ell_core::internal::{has_registers, stored_size, stored_sliding_size};
use ell_core::{MergeQueue, Sketch, SlidingSketch};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{CHECKED_ON_ENTRY, Counts, PerColumn, Sketches};
use crate::config::SketchKind;
use crate::time::SlidingSizes;

/// Up to so many slides, a union for each pane takes about the memory of a busy key's cells, and
/// merging registers is far quicker than taking them apart.
const FEW_SLIDES: i64 = 64;

const IN_ORDER: &str = "panes come in order, and no window starts before the horizon";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct History {
    newest: i64,
    /// Empty once every pane has been forgotten.
    #[serde(deserialize_with = "super::read_short_list")]
    columns: PerColumn<Column>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Column {
    /// More than one only for ready-made sketches whose parameters differ.
    Cells(#[serde(deserialize_with = "super::read_short_list")] SmallVec<[Series; 1]>),
    Unions(Box<Unions>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Series {
    /// Even if that pane had no values.
    newest: i64,
    cells: SlidingSketch,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<(i64, Sketch)>", into = "Vec<(i64, Sketch)>")]
struct Unions {
    queue: MergeQueue,
    panes: VecDeque<i64>,
    /// How many panes in a row have come as tokens.
    quiet_panes: usize,
}

impl Default for History {
    fn default() -> Self {
        Self {
            newest: i64::MIN,
            columns: PerColumn::new(),
        }
    }
}

impl History {
    pub(crate) fn newest(&self) -> i64 {
        self.newest
    }

    /// A pane that is out of order, as moved boundaries can make one, counts with the newest.
    pub(crate) fn push(&mut self, pane: i64, sketches: Sketches, sizes: &SlidingSizes) {
        self.newest = self.newest.max(pane);
        self.columns.resize_with(sketches.len(), Column::new);
        for (column, sketch) in self.columns.iter_mut().zip(sketches) {
            match column {
                Column::Cells(_)
                    if has_registers(&sketch) && sizes.is_one_of_at_most(FEW_SLIDES) =>
                {
                    *column = Column::Unions(Box::new(column.suffixes().into()));
                }
                Column::Unions(unions) if unions.quiet_panes > unions.panes.len() => {
                    *column = Column::of(column.suffixes());
                }
                _ => {}
            }
            column.push(self.newest, sketch);
        }
    }

    /// Says whether any pane is left.
    pub(super) fn forget_before(&mut self, start: i64) -> bool {
        if self.newest < start {
            self.columns.clear();
        }
        for column in &mut self.columns {
            match column {
                Column::Cells(all) => all.retain(|series| {
                    series.cells.forget_before(start);
                    series.newest >= start
                }),
                Column::Unions(unions) => unions.forget_before(start),
            }
        }
        !self.columns.is_empty()
    }

    pub(super) fn counts_since(&mut self, start: i64, estimates: bool, kind: SketchKind) -> Counts {
        self.columns.resize_with(kind.columns, Column::new);
        let columns = self.columns.iter_mut();
        if estimates {
            Counts::Estimates(columns.map(|it| it.estimate_since(start)).collect())
        } else {
            let sketch = |it: &mut Column| it.sketch_since(start).unwrap_or_else(|| kind.blank());
            Counts::Sketches(columns.map(sketch).collect())
        }
    }

    pub(crate) fn panes(&self) -> impl Iterator<Item = i64> + '_ {
        self.columns.iter().flat_map(Column::panes)
    }

    /// Gives the panes other numbers, in the same order.
    pub(crate) fn renumber(&mut self, mut number: impl FnMut(i64) -> i64) {
        self.newest = i64::MIN;
        for column in &mut self.columns {
            let mut newest = i64::MIN;
            let mut suffixes = column.suffixes();
            for (pane, _) in &mut suffixes {
                newest = newest.max(number(*pane));
                *pane = newest;
            }
            (*column, self.newest) = (Column::of(suffixes), self.newest.max(newest));
        }
    }

    pub(crate) fn stored_size(&self) -> usize {
        let size = |column: &Column| match column {
            Column::Cells(all) => all
                .iter()
                .map(|it| 8 + stored_sliding_size(&it.cells))
                .sum(),
            Column::Unions(unions) => unions
                .sketches()
                .map(|it| 8 + stored_size(it))
                .sum::<usize>(),
        };
        12 + self.columns.iter().map(size).sum::<usize>()
    }

    /// Refuses one from a snapshot that no job of this kind can have made.
    pub(crate) fn check(&mut self, kind: SketchKind, sizes: &SlidingSizes) -> Result<(), String> {
        let mut is_sound = self.columns.is_empty() || self.columns.len() == kind.columns;
        for column in &mut self.columns {
            is_sound &= column.panes().all(|pane| pane <= self.newest);
            match column {
                Column::Cells(all) => {
                    for Series { newest, cells } in all {
                        is_sound &= cells.push(*newest, &Sketch::default()).is_ok();
                        if cells.panes().next().is_some() {
                            kind.admits_header(cells.params(), cells.hash_kind())?;
                        }
                    }
                }
                Column::Unions(unions) => {
                    is_sound &=
                        unions.panes.iter().is_sorted() && sizes.is_one_of_at_most(i64::MAX);
                    unions.sketches().try_for_each(|it| kind.admits(it))?;
                }
            }
        }
        (is_sound.then_some(())).ok_or_else(|| "its panes do not fit together".to_owned())
    }
}

impl Column {
    fn new() -> Self {
        Self::Cells(SmallVec::new())
    }

    fn of(panes: Vec<(i64, Sketch)>) -> Self {
        let mut column = Self::new();
        (panes.into_iter()).for_each(|(pane, sketch)| column.push(pane, sketch));
        column
    }

    fn push(&mut self, pane: i64, sketch: Sketch) {
        let all = match self {
            Self::Unions(unions) => return unions.push(pane, sketch),
            Self::Cells(all) => all,
        };
        let (params, hash) = (sketch.params(), sketch.hash_kind());
        let is_alike = |it: &Series| (it.cells.params(), it.cells.hash_kind()) == (params, hash);
        let index = all.iter().position(is_alike).unwrap_or_else(|| {
            let cells = SlidingSketch::with_hash_kind(params, hash);
            all.push(Series {
                newest: pane,
                cells,
            });
            all.len() - 1
        });
        all[index].newest = pane;
        all[index].cells.push(pane, &sketch).expect(IN_ORDER);
    }

    /// `None` if no pane is so recent.
    fn sketch_since(&mut self, start: i64) -> Option<Sketch> {
        match self {
            Self::Cells(all) => {
                let recent = all.iter_mut().filter(|series| series.newest >= start);
                let sketches = recent.map(|Series { cells, .. }| {
                    (cells.sketch_since(start.max(cells.horizon()))).expect(IN_ORDER)
                });
                sketches.reduce(|mut union, sketch| {
                    union.merge(&sketch).expect(CHECKED_ON_ENTRY);
                    union
                })
            }
            // With one size, no later window starts earlier.
            Self::Unions(unions) => {
                unions.forget_before(start);
                (!unions.queue.is_empty()).then(|| unions.queue.merged().expect(CHECKED_ON_ENTRY))
            }
        }
    }

    fn estimate_since(&mut self, start: i64) -> i64 {
        if let Self::Cells(all) = self
            && let [Series { cells, .. }] = &mut all[..]
        {
            return (cells.estimate_since(start.max(cells.horizon()))).expect(IN_ORDER);
        }
        self.sketch_since(start).map_or(0, |it| it.estimate())
    }

    fn panes(&self) -> impl Iterator<Item = i64> + '_ {
        let (all, unions) = match self {
            Self::Cells(all) => (&all[..], None),
            Self::Unions(unions) => (&[][..], Some(unions.panes.iter().copied())),
        };
        let of_cells = all
            .iter()
            .flat_map(|it| it.cells.panes().chain([it.newest]));
        of_cells.chain(unions.into_iter().flatten())
    }

    /// Each pane with a sketch of itself and perhaps of later ones, oldest first.
    fn suffixes(&mut self) -> Vec<(i64, Sketch)> {
        if let Self::Unions(unions) = self {
            return std::mem::take(&mut **unions).into();
        }
        let panes: BTreeSet<_> = self.panes().collect();
        let suffix = |pane| Some((pane, self.sketch_since(pane)?));
        panes.into_iter().filter_map(suffix).collect()
    }
}

impl Unions {
    fn push(&mut self, pane: i64, sketch: Sketch) {
        self.quiet_panes = if has_registers(&sketch) {
            0
        } else {
            self.quiet_panes + 1
        };
        self.queue.push(sketch);
        self.panes.push_back(pane);
    }

    fn forget_before(&mut self, start: i64) {
        while self.panes.pop_front_if(|pane| *pane < start).is_some() {
            self.queue.pop();
        }
    }

    fn sketches(&self) -> impl Iterator<Item = &Sketch> {
        self.queue.iter().map(|it| it.expect(CHECKED_ON_ENTRY))
    }
}

impl From<Vec<(i64, Sketch)>> for Unions {
    fn from(panes: Vec<(i64, Sketch)>) -> Self {
        let mut unions = Self::default();
        (panes.into_iter()).for_each(|(pane, sketch)| unions.push(pane, sketch));
        unions
    }
}

impl From<Unions> for Vec<(i64, Sketch)> {
    fn from(unions: Unions) -> Self {
        (unions.panes.iter().copied().zip(unions.sketches().cloned())).collect()
    }
}
