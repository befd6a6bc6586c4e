use crate::Sketch;
use crate::cpu::{Cpu, kernel};
use crate::lanes::SetBits;
use crate::registers::Registers;
use crate::sketch::State;

/// The fastest way to feed one busy sketch.
///
/// Until the registers are full enough to turn most hashes away, it notes each hash with a single OR
/// into a table of 2<sup>p + t</sup> bytes, and updates the registers only when they are read. While
/// many rows bring few values, a table of 16 KiB turns away the repeats. That memory suits one hot
/// sketch, and not many groups.
///
/// ```
/// use ell_core::{Recorder, Sketch, Value};
///
/// let hashes: Vec<u64> = (0..1_000).map(|user| user.stable_hash()).collect();
/// let mut recorder = Recorder::new(Sketch::default());
/// recorder.insert_hashes(&hashes);
/// assert_eq!(recorder.estimate(), 1_000);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Recorder {
    sketch: Sketch,
    /// For each value of a hash's low p + t bits, a bit for each of the first eight levels.
    /// Empty when it is not in use.
    stage: Vec<u8>,
    /// While the sketch has tokens, the hash last inserted with each value of the low bits.
    recent: Option<Box<[u64; RECENT_HASHES]>>,
    inserts_since_review: usize,
    /// Kept until a register changes.
    estimate: Option<i64>,
}

const RECENT_HASHES: usize = 2048;
const STAGED_LEVELS: u32 = 8;
/// From this floor up, turning hashes away is faster than staging them.
const FLOOR_THAT_WINS: u32 = 3;
/// Whether to stage is decided again after this many inserts for each register, which are enough
/// to pay for emptying the table.
const INSERTS_PER_REVIEW: usize = 16;

/// For a hash's top byte, the bit of its level. Rarer levels have none.
const LEVEL_BITS: [u8; 256] = {
    let mut bits = [0; 256];
    let mut byte = 1;
    while byte < 256 {
        bits[byte] = 1 << (byte as u8).leading_zeros();
        byte += 1;
    }
    bits
};

impl Recorder {
    /// Starts from a sketch, which may be empty.
    pub fn new(sketch: Sketch) -> Self {
        Self {
            sketch,
            stage: Vec::new(),
            recent: None,
            inserts_since_review: 0,
            estimate: None,
        }
    }

    /// As [`Sketch::insert_hashes`].
    pub fn insert_hashes(&mut self, hashes: &[u64]) {
        self.insert_hashes_on(Cpu::best(), hashes);
    }

    pub(crate) fn insert_hashes_on(&mut self, cpu: Cpu, hashes: &[u64]) {
        if self.estimate.is_some() && self.changes_nothing(hashes) {
            return;
        }
        self.estimate = None;
        let period = INSERTS_PER_REVIEW * self.sketch.params.register_count();
        for hashes in hashes.chunks(period) {
            if let Some(recent) = &mut self.recent {
                insert_unless_recent(cpu, &mut self.sketch, recent, hashes);
            } else if self.stage.is_empty() {
                self.sketch.insert_hashes_on(cpu, hashes);
            } else {
                stage_hashes(cpu, &mut self.stage, hashes);
                self.sketch
                    .registers_mut()
                    .insert_from_level(cpu, hashes, STAGED_LEVELS);
            }
            self.inserts_since_review += hashes.len();
            if self.inserts_since_review >= period {
                self.review(cpu);
            }
        }
    }

    /// As [`Sketch::estimate`]. Asking after every row is cheap, since few rows change a register.
    pub fn estimate(&mut self) -> i64 {
        let estimate = self
            .estimate
            .unwrap_or_else(|| self.sketch_mut().estimate());
        self.estimate = Some(estimate);
        estimate
    }

    /// The sketch of everything so far, to read or to merge others into.
    pub fn sketch_mut(&mut self) -> &mut Sketch {
        self.estimate = None;
        self.inserts_since_review = 0;
        // The caller may put another sketch in its place.
        self.recent = None;
        if !self.stage.is_empty() {
            unstage(
                Cpu::best(),
                &std::mem::take(&mut self.stage),
                self.sketch.registers_mut(),
            );
        }
        &mut self.sketch
    }

    /// Ends recording.
    pub fn into_sketch(mut self) -> Sketch {
        self.sketch_mut();
        self.sketch
    }

    /// The bytes that it takes in memory, itself included.
    pub fn memory_size(&self) -> usize {
        let recent = self.recent.as_deref().map_or(0, size_of_val);
        size_of::<Self>() + self.sketch.heap_size() + self.stage.capacity() + recent
    }

    fn changes_nothing(&self, hashes: &[u64]) -> bool {
        matches!(&self.sketch.state, State::Registers(registers)
            if hashes.iter().all(|&hash| registers.is_unchanged_by(hash)))
    }

    fn review(&mut self, cpu: Cpu) {
        self.inserts_since_review = 0;
        let State::Registers(registers) = &self.sketch.state else {
            // Many rows and few tokens are mostly repeats. No hash has the slot that it starts in.
            self.recent
                .get_or_insert_with(|| Box::new(std::array::from_fn(|slot| !(slot as u64))));
            return;
        };
        self.recent = None;
        if self.stage.is_empty() {
            if registers.floor() < FLOOR_THAT_WINS {
                self.stage = vec![0; registers.params().register_count() << registers.params().t()];
            }
        } else if self
            .stage
            .iter()
            .fold(u8::MAX, |all, levels| all & levels)
            .trailing_ones()
            >= FLOOR_THAT_WINS
        {
            self.sketch_mut().registers_mut().raise_floor(cpu);
        }
    }
}

kernel! {
    fn insert_unless_recent(sketch: &mut Sketch, recent: &mut [u64; RECENT_HASHES], hashes: &[u64]) {
        const ROWS: usize = 256;
        let mut fresh = [0; ROWS];
        for hashes in hashes.chunks(ROWS) {
            let mut kept = 0;
            let mut sift = |&hash: &u64| {
                fresh[kept % ROWS] = hash;
                kept += usize::from(recent[hash as usize % RECENT_HASHES] != hash);
            };
            let (unrolled, rest) = hashes.as_chunks::<8>();
            for hashes in unrolled {
                hashes.iter().for_each(&mut sift);
            }
            rest.iter().for_each(sift);
            for &hash in &fresh[..kept] {
                recent[hash as usize % RECENT_HASHES] = hash;
            }
            sketch.insert_hashes(&fresh[..kept]);
        }
    }
}

kernel! {
    fn stage_hashes(stage: &mut [u8], hashes: &[u64]) {
        let Some(last) = stage.len().checked_sub(1) else {
            return;
        };
        let stage = &mut stage[..=last];
        let mut note = |&hash: &u64| stage[hash as usize & last] |= LEVEL_BITS[(hash >> 56) as usize];
        let (unrolled, rest) = hashes.as_chunks::<8>();
        for hashes in unrolled {
            hashes.iter().for_each(&mut note);
        }
        rest.iter().for_each(note);
    }
}

kernel! {
    fn unstage(stage: &[u8], registers: &mut Registers) {
        let t = registers.params().t();
        for (index, steps) in stage.chunks_exact(1 << t).enumerate() {
            let cells = steps.iter().rev().fold(0, |cells, &levels| (cells << 8) | u64::from(levels));
            for bit in SetBits(cells) {
                let (step, level) = (bit as u32 / 8, bit as u32 % 8);
                registers.insert_cell(index, (level << t) + step + 1);
            }
        }
    }
}
