//! The four C symbols of a Polars plugin, in version 0.1 of its interface. Columns cross as Arrow's
//! C structs, so this needs no Polars to build.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_void};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::{ptr, slice};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, NullArray};
use arrow_schema::{Field, FieldRef};
use ell_arrow::Error;

use super::{Call, INT128, check_field};
use crate::columns::Column;
use crate::import::to_array;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// A column. Its reader moves the chunks out, and then releases the rest.
#[repr(C)]
struct Series {
    field: *const FFI_ArrowSchema,
    chunks: *const *mut FFI_ArrowArray,
    chunk_count: usize,
    release: Option<unsafe extern "C" fn(*mut Series)>,
    owner: *mut c_void,
}

/// What a [`Series`] of ours points to.
struct Owner {
    field: FFI_ArrowSchema,
    chunk: ManuallyDrop<FFI_ArrowArray>,
    chunk_address: *mut FFI_ArrowArray,
}

impl Drop for Series {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: it is this column's own callback, and has not run.
            unsafe { release(self) };
        }
    }
}

unsafe extern "C" fn release(series: *mut Series) {
    // SAFETY: `export` boxed the owner, and Polars releases a column once.
    unsafe {
        drop(Box::from_raw((*series).owner.cast::<Owner>()));
        (*series).release = None;
    }
}

fn export(field: &Field, array: &ArrayRef) -> Result<Series, Error> {
    let owner = Box::leak(Box::new(Owner {
        field: FFI_ArrowSchema::try_from(field)?,
        chunk: ManuallyDrop::new(FFI_ArrowArray::new(&array.to_data())),
        chunk_address: ptr::null_mut(),
    }));
    owner.chunk_address = &raw mut *owner.chunk;
    Ok(Series {
        field: &raw const owner.field,
        chunks: &raw const owner.chunk_address,
        chunk_count: 1,
        release: Some(release),
        owner: ptr::from_mut(owner).cast(),
    })
}

fn read_field(schema: &FFI_ArrowSchema) -> Result<FieldRef, Error> {
    check_field(match Field::try_from(schema) {
        Ok(field) => field,
        Err(_) if schema.format() == INT128.0 => {
            Field::new(schema.name().unwrap_or_default(), INT128.1, true)
        }
        Err(cause) => {
            return Err(Error::InvalidCall(format!(
                "Arrow has no UInt128, nor Int128 inside another type, so cast it to Decimal or String ({cause})"
            )));
        }
    })
}

/// # Safety
/// Polars must have exported it.
unsafe fn import(series: Series) -> Result<(FieldRef, Column), Error> {
    // SAFETY: it points to so many chunks, which are now ours, and to a field that lives as long as it does.
    let (chunks, field) = unsafe {
        (
            Vec::from_iter((0..series.chunk_count).map(|it| series.chunks.add(it).read().read())),
            &*series.field,
        )
    };
    let field = read_field(field)?;
    let array = |chunk: FFI_ArrowArray| match field.data_type() {
        // Polars gives it a buffer, which Arrow refuses.
        null if null.is_null() => Ok(Arc::new(NullArray::new(chunk.len())) as ArrayRef),
        // SAFETY: the chunk has the field's type.
        other => to_array(unsafe { from_ffi_and_data_type(chunk, other.clone()) }?),
    };
    let column = Column::new(
        chunks.into_iter().map(array).collect::<Result<_, _>>()?,
        field.data_type(),
    );
    Ok((field, column))
}

/// Polars sees that the result was left empty, and asks for the error. No panic may unwind into it.
///
/// # Safety
/// The keywords must be so many bytes, and the result an empty one of Polars'.
unsafe fn answer<T>(
    keywords: *const u8,
    length: usize,
    result: *mut T,
    work: impl FnOnce(&Call) -> Result<T, Error>,
) {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: the caller's promise.
        let call = Call::read(unsafe { slice::from_raw_parts(keywords, length) })?;
        work(&call).map_err(|error| call.failure(error))
    }));
    match outcome.unwrap_or_else(|_| Err("an internal error".into())) {
        // SAFETY: an empty result holds nothing to drop.
        Ok(value) => unsafe { result.write(value) },
        Err(message) => LAST_ERROR.set(CString::new(message.replace('\0', "")).unwrap_or_default()),
    }
}

#[unsafe(no_mangle)]
extern "C" fn _polars_plugin_get_version() -> u32 {
    1
}

#[unsafe(no_mangle)]
extern "C" fn _polars_plugin_get_last_error_message() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn _polars_plugin_field_call(
    fields: *const FFI_ArrowSchema,
    count: usize,
    result: *mut FFI_ArrowSchema,
    keywords: *const u8,
    length: usize,
) {
    // SAFETY: Polars lends so many fields, and passes the keywords and an empty result.
    unsafe {
        answer(keywords, length, result, |call| {
            let fields = slice::from_raw_parts(fields, count).iter().map(read_field);
            Ok(call
                .result_field(&fields.collect::<Result<Vec<_>, _>>()?)?
                .try_into()?)
        });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn _polars_plugin_call(
    columns: *const Series,
    count: usize,
    keywords: *const u8,
    length: usize,
    result: *mut Series,
    _context: *const c_void,
) {
    // SAFETY: Polars gives up so many columns, and passes the keywords and an empty result.
    unsafe {
        answer(keywords, length, result, |call| {
            // Each is taken before any error is returned, so that all are freed.
            let columns = Vec::from_iter((0..count).map(|it| import(columns.add(it).read())));
            let (fields, columns): (Vec<_>, Vec<_>) =
                columns.into_iter().collect::<Result<_, _>>()?;
            export(&call.result_field(&fields)?, &call.evaluate(&columns)?)
        });
    }
}
