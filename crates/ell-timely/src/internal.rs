//! What `ell window` needs of this crate. It is not an API: any release may change it, which is why
//! that crate asks for exactly this version.

use std::cell::RefCell;
use std::rc::Rc;

use crate::operators::{Delivery, Outlet};
pub use crate::snapshot::{Kept, Needs, Restorer};
pub use crate::state::Counts;
use crate::{Error, Snapshot, Watermark, Window, Windowed};

/// What one worker's operators did, in the order in which they did it.
#[derive(Debug)]
pub enum Event<K> {
    /// In order of end, key and start.
    Results(Vec<(Window, K, Counts)>),
    /// No more of this worker's results in this epoch end by this time.
    EmittedUntil(i64),
    /// A piece of its snapshot.
    Piece(Snapshot),
    /// Its snapshot is complete.
    EpochOver(Needs),
    /// Some rows were not counted.
    Failed(Error),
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
            kept: is_kept.then(Kept::default),
        };
        Self(windowed.outlet.clone())
    }

    /// Call this before the input leaves each epoch.
    pub fn prepare_snapshot(&self, now: Kept) {
        if let Delivery::Tap {
            kept: Some(kept), ..
        } = &mut self.0.borrow_mut().delivery
        {
            *kept = now;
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
