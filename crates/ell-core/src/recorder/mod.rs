mod recent;
mod stage;

use self::recent::RecentHashes;
use self::stage::Stage;
use crate::cpu::Cpu;
use crate::sketch::State;
use crate::{HashKind, Sketch};

/// The fastest way to feed one busy sketch.
///
/// Until the registers are full enough to turn nearly all hashes away, it notes most hashes with one
/// OR into a table of 2<sup>p + t</sup> bytes, which is folded into the registers later. While many
/// rows bring few values, a table of 16 KiB turns away the repeats. That memory suits one hot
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
    helper: Option<Helper>,
    inserts_since_review: usize,
    /// Kept until a register changes.
    estimate: Option<i64>,
}

/// What stands between the hashes and the sketch.
#[derive(Clone, Debug)]
enum Helper {
    Recent(RecentHashes),
    Stage(Stage),
}

/// The helper is chosen again after this many inserts for each register, which are enough
/// to pay for emptying a stage.
const INSERTS_PER_REVIEW: usize = 16;

impl Recorder {
    /// Starts from a sketch, which may be empty.
    pub fn new(sketch: Sketch) -> Self {
        Self {
            sketch,
            helper: None,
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
            match &mut self.helper {
                None => self.sketch.insert_hashes_on(cpu, hashes),
                Some(Helper::Recent(recent)) => recent.insert(cpu, hashes, &mut self.sketch),
                Some(Helper::Stage(stage)) => {
                    stage.insert(cpu, hashes, self.sketch.registers_mut())
                }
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
        self.drop_helper(Cpu::best());
        &mut self.sketch
    }

    /// Ends recording.
    pub fn into_sketch(mut self) -> Sketch {
        self.sketch_mut();
        self.sketch
    }

    /// The bytes that it takes in memory, itself included.
    pub fn memory_size(&self) -> usize {
        let helper = match &self.helper {
            None => 0,
            Some(Helper::Recent(recent)) => recent.heap_size(),
            Some(Helper::Stage(stage)) => stage.heap_size(),
        };
        size_of::<Self>() + self.sketch.heap_size() + helper
    }

    pub(crate) fn hash_kind(&self) -> HashKind {
        self.sketch.hash_kind
    }

    fn changes_nothing(&self, hashes: &[u64]) -> bool {
        matches!(&self.sketch.state, State::Registers(registers)
            if hashes.iter().all(|&hash| registers.is_unchanged_by(hash)))
    }

    fn review(&mut self, cpu: Cpu) {
        self.inserts_since_review = 0;
        match (&self.sketch.state, &mut self.helper) {
            (_, Some(Helper::Stage(stage))) => {
                if !stage.raise_floor() {
                    self.drop_helper(cpu);
                }
            }
            (State::Registers(registers), helper) => {
                *helper = Stage::before(registers).map(Helper::Stage);
            }
            // Many rows and few tokens are mostly repeats.
            (State::Tokens(_), helper) => {
                helper.get_or_insert_with(|| Helper::Recent(RecentHashes::new()));
            }
        }
    }

    fn drop_helper(&mut self, cpu: Cpu) {
        if let Some(Helper::Stage(stage)) = self.helper.take() {
            stage.empty_into(cpu, self.sketch.registers_mut());
        }
    }
}
