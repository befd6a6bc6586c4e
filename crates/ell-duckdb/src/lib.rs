//! ell's SQL functions as a DuckDB extension, on its stable C API.
//!
//! DuckDB's vectors are read into Arrow arrays, `ell_arrow::functions` does the work, and the
//! results are written back.

mod aggregate;
mod read;
mod scalar;
mod types;
mod write;

use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use ell_arrow::functions::{AggregateFunction, ScalarFunction};
use libduckdb_sys as ffi;

const C_API: &str = include_str!("../c-api-version");

/// What the user is told.
struct Failure(String);

type Result<T> = std::result::Result<T, Failure>;

impl<E: Into<ell_arrow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.into().without_row())
    }
}

/// Gives the message if the work fails. No panic may unwind into DuckDB.
fn guarded(name: &str, work: impl FnOnce() -> Result<()>) -> Option<CString> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let Failure(cause) = outcome
        .unwrap_or_else(|_| Err(Failure("an internal error".into())))
        .err()?;
    Some(c_text(&format!("{name}: {cause}")))
}

fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).expect("it has no zero byte")
}

fn name_is_taken(name: &str) -> Failure {
    Failure(format!(
        "this database has another function called {name}, as it does after ell_sketch.register_duckdb; \
         load the extension into one that has not"
    ))
}

/// DuckDB calls this on `LOAD`.
///
/// # Safety
/// The arguments must be those that DuckDB passes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ell_init_c_api(
    info: ffi::duckdb_extension_info,
    access: *const ffi::duckdb_extension_access,
) -> bool {
    // SAFETY: DuckDB passes its table of callbacks, which outlives this call.
    let access = unsafe { &*access };
    // SAFETY: these are DuckDB's arguments.
    let failure = guarded("ell", || unsafe { load(info, access) });
    if let Some((message, set_error)) = failure.as_ref().zip(access.set_error) {
        // SAFETY: DuckDB copies the message.
        unsafe { set_error(info, message.as_ptr()) };
    }
    failure.is_none()
}

/// # Safety
/// As for [`ell_init_c_api`].
unsafe fn load(
    info: ffi::duckdb_extension_info,
    access: &ffi::duckdb_extension_access,
) -> Result<()> {
    let too_old = || Failure("the extension needs DuckDB 2.0 or later".into());
    // SAFETY: the API is used only once it is known to be there, and the connection only while it is open.
    unsafe {
        if ffi::duckdb_rs_extension_api_init(info, access, C_API.trim()) != Ok(true) {
            return Err(too_old());
        }
        // Those pass one state for all the rows of some windows, and do not say so.
        if CStr::from_ptr(ffi::duckdb_library_version())
            .to_bytes()
            .starts_with(b"v1.")
        {
            return Err(too_old());
        }
        let (database, mut connection) =
            (access.get_database.ok_or_else(too_old)?(info), null_mut());
        if database.is_null()
            || ffi::duckdb_connect(*database, &mut connection) != ffi::DuckDBSuccess
        {
            return Err(Failure("the database gave no connection".into()));
        }
        // `ell_merge` is last of these, and is what `register_duckdb` has taken: fail before adding any.
        let outcome = (AggregateFunction::ALL.iter().rev())
            .try_for_each(|it| aggregate::register(connection, it))
            .and_then(|()| {
                ScalarFunction::ALL
                    .iter()
                    .try_for_each(|it| scalar::register(connection, it))
            });
        ffi::duckdb_disconnect(&mut connection);
        outcome
    }
}
