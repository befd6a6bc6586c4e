//! The native half of the Python package `ell_sketch`.

#[cfg(feature = "datafusion")]
mod bridge;
mod columns;
mod error;
mod group_by;
mod import;
mod overlap;
mod plugin;
mod sketch;
mod update;
mod value;
mod venn;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<sketch::PySketch>()?;
    module.add_class::<overlap::PyOverlap>()?;
    module.add_class::<group_by::Grouping>()?;
    columns::add_to(module)?;
    venn::add_to(module)?;
    #[cfg(feature = "datafusion")]
    bridge::add_to(module)?;
    Ok(())
}
