//! Arrow arrays to sketches, and columns of sketches in and out.
//!
//! ```toml
//! [dependencies]
//! arrow-array = "59"
//! ell-arrow = { git = "<this repository>" }
//! ell-core = { git = "<this repository>" }
//! ```
//!
//! ```
//! use arrow_array::{Int32Array, Int64Array};
//! use ell_arrow::{SketchBuilder, SketchColumn, insert_array};
//! use ell_core::Sketch;
//!
//! let (mut monday, mut tuesday) = (Sketch::default(), Sketch::default());
//! insert_array(&mut monday, &Int32Array::from(vec![Some(1), None, Some(2)]))?;
//! insert_array(&mut tuesday, &Int64Array::from(vec![2, 3]))?;
//!
//! let mut days = SketchBuilder::new();
//! days.append(&monday);
//! days.append(&tuesday);
//! let column = days.finish();
//!
//! assert_eq!(SketchColumn::new(&column)?.merged()?.estimate(), 3);
//! # Ok::<(), ell_arrow::Error>(())
//! ```

mod builder;
mod column;
mod error;
mod field;
pub mod functions;
mod hash;
mod ids;
#[doc(hidden)]
pub mod internal;
mod union;

pub use builder::SketchBuilder;
pub use column::SketchColumn;
pub use error::Error;
pub use field::{EXTENSION_NAME, is_sketch_field, sketch_field};
pub use hash::{hash_array, insert_array, record_array};
pub use ids::id_array;
