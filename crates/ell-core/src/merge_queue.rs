use crate::{Error, Sketch};

/// The union of a sliding run of sketches, for a constant number of merges a step on average.
///
/// The union has the parameters of the sketches that are in the queue now, so it becomes fine again
/// when a coarse one leaves. Each merge takes time in proportion to the size of the union, so to
/// unite many small sketches just once, use [`Sketch::merge`].
///
/// ```
/// use ell_core::{MergeQueue, Sketch};
///
/// let mut last_two_days = MergeQueue::new();
/// for day in [0..10, 5..20, 15..30] {
///     last_two_days.push(day.collect::<Sketch>());
///     if last_two_days.len() > 2 {
///         last_two_days.pop();
///     }
/// }
/// assert_eq!(last_two_days.merged()?.estimate(), 25);
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MergeQueue {
    /// The older sketches, the oldest last, each merged with those before it here. An error waits
    /// until it is asked for, since its cause may leave the queue first.
    older: Vec<Union>,
    /// The newer sketches as they came.
    newer: Vec<Sketch>,
    newer_union: Option<Union>,
    /// The memory of the sketches in `older` and `newer`.
    sketch_bytes: usize,
}

type Union = Result<Sketch, Error>;

impl MergeQueue {
    /// An empty queue.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many sketches it holds.
    pub fn len(&self) -> usize {
        self.older.len() + self.newer.len()
    }

    /// Whether it holds none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds the newest sketch.
    pub fn push(&mut self, mut sketch: Sketch) {
        sketch.sort_tokens();
        self.newer_union = Some(match self.newer_union.take() {
            Some(union) => union.and_then(|union| united(union, &sketch)),
            None => Ok(sketch.clone()),
        });
        self.sketch_bytes += sketch.heap_size();
        self.newer.push(sketch);
    }

    /// Drops the oldest sketch. Returns `false` if there is none.
    pub fn pop(&mut self) -> bool {
        if self.older.is_empty() {
            self.newer_union = None;
            self.sketch_bytes = 0;
            while let Some(sketch) = self.newer.pop() {
                let union = match self.older.last() {
                    Some(newer) => sketch_of(newer).and_then(|newer| united(sketch, newer)),
                    None => Ok(sketch),
                };
                self.sketch_bytes += union.as_ref().map_or(0, Sketch::heap_size);
                self.older.push(union);
            }
        }
        let Some(oldest) = self.older.pop() else {
            return false;
        };
        self.sketch_bytes -= oldest.as_ref().map_or(0, Sketch::heap_size);
        true
    }

    /// The union of the sketches that it holds, or the default empty sketch if there are none.
    pub fn merged(&self) -> Result<Sketch, Error> {
        match (self.older.last(), &self.newer_union) {
            (Some(older), Some(newer)) => sketch_of(older)?.union(sketch_of(newer)?),
            (Some(only), None) | (None, Some(only)) => only.clone(),
            (None, None) => Ok(Sketch::default()),
        }
    }

    /// The sketches, oldest first, for a snapshot. Each may already include newer ones, so pushing
    /// them onto another queue gives one that behaves as this does. Those that could not be merged
    /// with the newer ones give that error.
    pub fn iter(&self) -> impl Iterator<Item = Result<&Sketch, &Error>> {
        self.older
            .iter()
            .rev()
            .map(Result::as_ref)
            .chain(self.newer.iter().map(Ok))
    }

    /// The bytes that it takes in memory, itself included.
    pub fn memory_size(&self) -> usize {
        size_of::<Self>()
            + self.older.capacity() * size_of::<Union>()
            + self.newer.capacity() * size_of::<Sketch>()
            + self
                .newer_union
                .iter()
                .flatten()
                .map(Sketch::heap_size)
                .sum::<usize>()
            + self.sketch_bytes
    }
}

fn sketch_of(union: &Union) -> Result<&Sketch, Error> {
    union.as_ref().map_err(Error::clone)
}

fn united(mut sketch: Sketch, other: &Sketch) -> Union {
    if sketch.has_tokens() {
        return sketch.union(other);
    }
    sketch.merge(other).map(|()| sketch)
}
