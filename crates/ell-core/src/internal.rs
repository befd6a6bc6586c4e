//! What ell's other crates need of this one. It is not an API: any release may change it, which is
//! why they ask for exactly this version.

pub use crate::cells::{Cell, Register, Tally, to_sketch};
pub use crate::hash::ids::{IdForm, id_form};
pub use crate::hash::spans::hash_spans;
pub use crate::hash::views::hash_views;
pub use crate::sketch::insert_grouped;
