//! What `ell window` needs of this crate. It is not an API: any release may change it, which is why
//! that crate asks for exactly this version.

use std::cell::RefCell;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::operators::{Delivery, Outlet};
pub use crate::snapshot::{Kept, Needs, Restorer};
pub use crate::state::Counts;
use crate::{Error, Snapshot, Watermark, Window, Windowed};

/// What one worker's operators did, in the order in which they did it.
#[derive(Debug)]
pub enum Event<K> {
    /// In order of end, key and start.
    Results(Vec<(Window, K, Counts)>),
    /// The same for the windows that end next, as they stand at the end of an epoch.
    Early(Vec<(Window, K, Counts)>),
    /// How large its state is at the end of an epoch.
    Size(StateSize),
    /// No more of this worker's results in this epoch end by this time.
    EmittedUntil(i64),
    /// A piece of its snapshot.
    Piece(Snapshot),
    /// Its snapshot is complete.
    EpochOver(Needs),
    /// Some rows were not counted.
    Failed(Error),
}

/// What is wanted at the end of an epoch.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Cut {
    /// A snapshot, which follows these.
    pub kept: Option<Kept>,
    /// [`Event::Early`].
    pub wants_early: bool,
    /// [`Event::Size`].
    pub wants_size: bool,
}

/// How large a state is.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct StateSize {
    /// The keys that it has anything for.
    pub keys: usize,
    /// About its bytes in a snapshot.
    pub bytes: usize,
}

/// The end of one worker's operators, in place of their streams. A stream's frontier is that of all
/// workers, so it could not say how far this one has come.
pub struct Tap<K>(Rc<RefCell<Outlet<K>>>);

impl<K> Tap<K> {
    /// Snapshots hold only changes, and with `is_kept` false they are not taken at all.
    pub fn new<T: Watermark, L>(
        windowed: Windowed<'_, T, K, L>,
        wants_estimates: bool,
        is_kept: bool,
    ) -> Self {
        let mut outlet = windowed.outlet.borrow_mut();
        outlet.wants_estimates = wants_estimates;
        outlet.delivery = Delivery::Tap {
            events: Vec::new(),
            is_kept,
            cut: Cut::default(),
        };
        Self(windowed.outlet.clone())
    }

    /// Call this before the input leaves each epoch.
    pub fn prepare_cut(&self, wanted: Cut) {
        if let Some(cut) = self.0.borrow_mut().cut() {
            *cut = wanted;
        }
    }

    /// What has happened since the last call.
    pub fn take(&self) -> Vec<Event<K>> {
        self.0
            .borrow_mut()
            .events()
            .map(std::mem::take)
            .unwrap_or_default()
    }
}
