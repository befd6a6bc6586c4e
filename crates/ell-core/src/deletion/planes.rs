//! Tables of numbers that are mostly zero, in memory that follows how many are not.

use foldhash::HashMap;

use super::table_size;
use crate::Params;
use crate::cells::Cell;

/// A number for each cell, with a plane for each level of rarity.
#[derive(Clone, Debug)]
pub(super) struct CellTable {
    t: u8,
    levels: Planes,
}

impl CellTable {
    pub(super) fn new(params: Params) -> Self {
        Self {
            t: params.t(),
            levels: Planes::new(params.register_count() << params.t()),
        }
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> u64 {
        let (level, slot) = self.place(cell);
        self.levels.get(level, slot)
    }

    /// Changes a cell's number, and gives what it was.
    #[inline]
    pub(super) fn update(&mut self, cell: Cell, change: impl FnOnce(u64) -> u64) -> u64 {
        let (level, slot) = self.place(cell);
        self.levels.update(level, slot, change)
    }

    pub(super) fn heap_size(&self) -> usize {
        self.levels.heap_size()
    }

    #[inline]
    fn place(&self, cell: Cell) -> (usize, u32) {
        let rank = cell.update_value() - 1;
        let step = rank & ((1 << self.t) - 1);
        (
            (rank >> self.t) as usize,
            cell.register_index() << self.t | step,
        )
    }
}

/// Any number of planes of equally many slots. Each is a hash table or an array, as suits it:
/// cells get rarer by half at each level, so the first planes fill up and the rest stay sparse.
#[derive(Clone, Debug)]
pub(super) struct Planes {
    slots: usize,
    planes: Vec<Plane>,
}

#[derive(Clone, Debug)]
enum Plane {
    Sparse(HashMap<u32, u64>),
    Dense { numbers: Box<[u64]>, nonzero: usize },
}

impl Planes {
    pub(super) fn new(slots: usize) -> Self {
        Self {
            slots,
            planes: Vec::new(),
        }
    }

    /// Every plane from this one up is all zero.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.planes.len()
    }

    #[inline]
    pub(super) fn get(&self, plane: usize, slot: u32) -> u64 {
        match self.planes.get(plane) {
            Some(Plane::Dense { numbers, .. }) => numbers[slot as usize],
            Some(Plane::Sparse(numbers)) => numbers.get(&slot).copied().unwrap_or(0),
            None => 0,
        }
    }

    /// Changes a number, and gives what it was.
    #[inline]
    pub(super) fn update(
        &mut self,
        plane: usize,
        slot: u32,
        change: impl FnOnce(u64) -> u64,
    ) -> u64 {
        if plane >= self.planes.len() {
            self.add_planes_up_to(plane);
        }
        let plane = &mut self.planes[plane];
        // The limits are far apart, so that a plane seldom changes its form.
        let (old, outgrown) = match plane {
            Plane::Dense { numbers, nonzero } => {
                let old = numbers[slot as usize];
                let new = change(old);
                numbers[slot as usize] = new;
                *nonzero = *nonzero + usize::from(new != 0) - usize::from(old != 0);
                (old, *nonzero < self.slots / 64)
            }
            Plane::Sparse(numbers) => {
                let old = update_sparse(numbers, slot, change);
                (old, numbers.len() > self.slots / 12)
            }
        };
        if outgrown {
            plane.change_form(self.slots);
        }
        old
    }

    /// Takes no spare room, which would depend on the order in which the planes were first used.
    #[cold]
    fn add_planes_up_to(&mut self, plane: usize) {
        self.planes.reserve_exact(plane + 1 - self.planes.len());
        self.planes
            .resize_with(plane + 1, || Plane::Sparse(HashMap::default()));
    }

    pub(super) fn heap_size(&self) -> usize {
        let contents = self.planes.iter().map(|plane| match plane {
            Plane::Sparse(numbers) => table_size::<(u32, u64)>(numbers.capacity()),
            Plane::Dense { numbers, .. } => size_of_val(&**numbers),
        });
        self.planes.capacity() * size_of::<Plane>() + contents.sum::<usize>()
    }
}

#[inline]
fn update_sparse(
    numbers: &mut HashMap<u32, u64>,
    slot: u32,
    change: impl FnOnce(u64) -> u64,
) -> u64 {
    let number = numbers.entry(slot).or_insert(0);
    let old = *number;
    *number = change(old);
    if *number == 0 {
        numbers.remove(&slot);
        if numbers.capacity() > 16 * (numbers.len() + 1) {
            numbers.shrink_to_fit();
        }
    }
    old
}

impl Plane {
    #[cold]
    fn change_form(&mut self, slots: usize) {
        *self = match self {
            Self::Sparse(sparse) => {
                let mut numbers = vec![0; slots].into_boxed_slice();
                for (&slot, &number) in sparse.iter() {
                    numbers[slot as usize] = number;
                }
                Self::Dense {
                    numbers,
                    nonzero: sparse.len(),
                }
            }
            Self::Dense { numbers, .. } => {
                let all = (0..).zip(numbers.iter().copied());
                Self::Sparse(all.filter(|(_, number)| *number != 0).collect())
            }
        };
    }
}
