//! What ell's other crates need of this one. It is not an API: any release may change it, which is
//! why they ask for exactly this version.

pub use crate::column::{decode_hex, decode_hex_or_base64};
pub use crate::hash::visit_hashes;
pub use crate::ids::id_type;
pub use crate::ids::wrapped::{unwrap_ids, wrap_ids, wrapped_id_type};
