//! Adapts a scalar function to DuckDB.

use std::ptr;

use ell_arrow::functions::ScalarFunction;
use libduckdb_sys as ffi;

use crate::read::read_chunk;
use crate::types::Type;
use crate::write::write;
use crate::{Failure, Result, c_text, guarded, name_is_taken};

/// # Safety
/// The connection must be open.
pub(crate) unsafe fn register(
    connection: ffi::duckdb_connection,
    definition: &'static ScalarFunction,
) -> Result<()> {
    let (name, result) = (
        c_text(definition.manual().name),
        Type::of_result(&definition.result_type()?)?,
    );
    // SAFETY: DuckDB copies all that it is given but the definition, which lives for ever.
    let state = unsafe {
        let mut overloads = ffi::duckdb_create_scalar_function_set(name.as_ptr());
        for count in definition.argument_counts() {
            let mut function = ffi::duckdb_create_scalar_function();
            ffi::duckdb_scalar_function_set_name(function, name.as_ptr());
            for argument in (0..count).map(|at| Type::of_argument(definition.argument(at))) {
                ffi::duckdb_scalar_function_add_parameter(function, argument.0);
            }
            if definition.is_variadic() {
                ffi::duckdb_scalar_function_set_varargs(
                    function,
                    Type::of_argument(definition.argument(count)).0,
                );
            }
            ffi::duckdb_scalar_function_set_return_type(function, result.0);
            ffi::duckdb_scalar_function_set_special_handling(function);
            ffi::duckdb_scalar_function_set_extra_info(
                function,
                ptr::from_ref(definition).cast_mut().cast(),
                None,
            );
            ffi::duckdb_scalar_function_set_function(function, Some(evaluate));
            ffi::duckdb_add_scalar_function_to_set(overloads, function);
            ffi::duckdb_destroy_scalar_function(&mut function);
        }
        let state = ffi::duckdb_register_scalar_function_set(connection, overloads);
        ffi::duckdb_destroy_scalar_function_set(&mut overloads);
        state
    };
    (state == ffi::DuckDBSuccess)
        .then_some(())
        .ok_or_else(|| name_is_taken(definition.manual().name))
}

unsafe extern "C" fn evaluate(
    info: ffi::duckdb_function_info,
    chunk: ffi::duckdb_data_chunk,
    output: ffi::duckdb_vector,
) {
    // SAFETY: `register` stored a definition there.
    let definition =
        unsafe { &*ffi::duckdb_scalar_function_get_extra_info(info).cast::<ScalarFunction>() };
    let failure = guarded(definition.manual().name, || {
        // SAFETY: DuckDB passed the chunk.
        let result = definition.evaluate(&unsafe { read_chunk(chunk) }?)?;
        // The C API fixes the type of a result, so `ell_id` takes only what gives the type that text does.
        if *result.data_type() != definition.result_type()? {
            return Err(Failure(
                "in DuckDB it takes text, an integer of up to 64 bits, a DATE or a UUID; count any other value \
                 without it, and for several columns write row(ell_id(a), ell_id(b))"
                    .into(),
            ));
        }
        // SAFETY: the output has the chunk's rows, and the type that was just checked.
        unsafe { write(output, 0, &result, None) }
    });
    if let Some(message) = failure {
        // SAFETY: DuckDB copies the message.
        unsafe { ffi::duckdb_scalar_function_set_error(info, message.as_ptr()) };
    }
}
