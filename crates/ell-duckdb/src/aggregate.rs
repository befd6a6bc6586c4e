//! Adapts an aggregate to DuckDB, which keeps each group's state in its own tables.

use std::slice;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use ell_arrow::functions::{AggregateFunction, Aggregation, Argument, Constant, RowStates};
use ell_core::Sketch;
use libduckdb_sys as ffi;

use crate::read::read_chunk;
use crate::types::Type;
use crate::write::write;
use crate::{Failure, Result, c_text, guarded, name_is_taken};

type State = Option<Sketch>;

// DuckDB aligns states to 8 bytes, and moves them as Rust does.
const _: () = assert!(align_of::<State>() <= 8);

/// One overload.
struct Call {
    definition: &'static AggregateFunction,
    has_constants: bool,
}

impl Call {
    /// DuckDB shows us the constants only as columns, so they may differ from batch to batch.
    fn check_alike(&self, a: &Sketch, b: &Sketch) -> Result<()> {
        let are_alike = match self.definition.argument(0) {
            Argument::Sketch => a.params().precision() == b.params().precision(),
            _ => (a.params(), a.hash_kind()) == (b.params(), b.hash_kind()),
        };
        (are_alike || !self.has_constants)
            .then_some(())
            .ok_or_else(not_constant)
    }
}

fn not_constant() -> Failure {
    Failure("the arguments after the first must be constants, and not NULL; to count several columns, write row(a, b)".into())
}

/// # Safety
/// The connection must be open.
pub(crate) unsafe fn register(
    connection: ffi::duckdb_connection,
    definition: &'static AggregateFunction,
) -> Result<()> {
    let (name, result) = (
        c_text(definition.manual().name),
        Type::of_result(&definition.result_type())?,
    );
    // SAFETY: DuckDB copies all that it is given but the call, which it hands back to `drop_call`.
    let state = unsafe {
        let mut overloads = ffi::duckdb_create_aggregate_function_set(name.as_ptr());
        for count in definition.argument_counts() {
            let mut function = ffi::duckdb_create_aggregate_function();
            ffi::duckdb_aggregate_function_set_name(function, name.as_ptr());
            for argument in (0..count).map(|at| Type::of_argument(definition.argument(at))) {
                ffi::duckdb_aggregate_function_add_parameter(function, argument.0);
            }
            ffi::duckdb_aggregate_function_set_return_type(function, result.0);
            ffi::duckdb_aggregate_function_set_special_handling(function);
            let call = Box::new(Call {
                definition,
                has_constants: count > 1,
            });
            ffi::duckdb_aggregate_function_set_extra_info(
                function,
                Box::into_raw(call).cast(),
                Some(drop_call),
            );
            ffi::duckdb_aggregate_function_set_functions(
                function,
                Some(size),
                Some(start),
                Some(update),
                Some(combine),
                Some(finish),
            );
            ffi::duckdb_aggregate_function_set_destructor(function, Some(destroy));
            ffi::duckdb_add_aggregate_function_to_set(overloads, function);
            ffi::duckdb_destroy_aggregate_function(&mut function);
        }
        let state = ffi::duckdb_register_aggregate_function_set(connection, overloads);
        ffi::duckdb_destroy_aggregate_function_set(&mut overloads);
        state
    };
    (state == ffi::DuckDBSuccess)
        .then_some(())
        .ok_or_else(|| name_is_taken(definition.manual().name))
}

unsafe extern "C" fn drop_call(call: *mut std::ffi::c_void) {
    // SAFETY: `register` boxed it, and DuckDB lets go of it once.
    drop(unsafe { Box::from_raw(call.cast::<Call>()) });
}

/// # Safety
/// `info` must be what DuckDB has passed to one of these callbacks.
unsafe fn run(info: ffi::duckdb_function_info, work: impl FnOnce(&Call) -> Result<()>) {
    // SAFETY: `register` stored a call there, and DuckDB copies the message.
    unsafe {
        let call = &*ffi::duckdb_aggregate_function_get_extra_info(info).cast::<Call>();
        if let Some(message) = guarded(call.definition.manual().name, || work(call)) {
            ffi::duckdb_aggregate_function_set_error(info, message.as_ptr());
        }
    }
}

/// States that `start` has set up, and that no other thread changes. One may be here many times.
struct States<'a>(&'a [*mut State]);

impl States<'_> {
    /// # Safety
    /// DuckDB must have passed so many states to the running callback.
    unsafe fn new(states: *mut ffi::duckdb_aggregate_state, count: usize) -> Self {
        if count == 0 {
            return Self(&[]);
        }
        // SAFETY: the caller's promise.
        Self(unsafe { slice::from_raw_parts(states.cast(), count) })
    }

    fn iter(&self) -> impl Iterator<Item = &State> {
        // SAFETY: nothing changes them while `self` is borrowed.
        self.0.iter().map(|&it| unsafe { &*it })
    }
}

// SAFETY: it only indexes.
unsafe impl RowStates for States<'_> {
    #[inline(always)]
    fn address(&self, row: usize) -> *const State {
        self.0[row]
    }

    #[inline(always)]
    fn state(&mut self, row: usize) -> &mut State {
        // SAFETY: borrowing `self` keeps this the only reference.
        unsafe { &mut *self.0[row] }
    }
}

unsafe extern "C" fn size(_: ffi::duckdb_function_info) -> ffi::idx_t {
    size_of::<State>() as u64
}

unsafe extern "C" fn start(_: ffi::duckdb_function_info, state: ffi::duckdb_aggregate_state) {
    // SAFETY: DuckDB has made room for it.
    unsafe { state.cast::<State>().write(None) };
}

unsafe extern "C" fn destroy(states: *mut ffi::duckdb_aggregate_state, count: ffi::idx_t) {
    // SAFETY: DuckDB passed them.
    let mut states = unsafe { States::new(states, count as usize) };
    (0..count as usize).for_each(|row| *states.state(row) = None);
}

fn constant(column: &ArrayRef) -> Result<Constant> {
    fn only<T: PartialEq>(mut rows: impl Iterator<Item = Option<T>>) -> Option<T> {
        let first = rows.next()?;
        rows.all(|it| it == first).then_some(first)?
    }
    match column.as_primitive_opt::<Int64Type>() {
        Some(numbers) => only(numbers.iter()).map(Constant::from),
        None => column
            .as_string_view_opt()
            .and_then(|texts| only(texts.iter()))
            .map(Constant::from),
    }
    .ok_or_else(not_constant)
}

unsafe extern "C" fn update(
    info: ffi::duckdb_function_info,
    chunk: ffi::duckdb_data_chunk,
    states: *mut ffi::duckdb_aggregate_state,
) {
    let work = |call: &Call| {
        // SAFETY: DuckDB passed the chunk.
        let columns = unsafe { read_chunk(chunk) }?;
        // SAFETY: it passed a state for each row.
        let (column, mut states) = (&columns[0], unsafe {
            States::new(states, columns[0].len())
        });
        let Some(&first) = states.0.first() else {
            return Ok(());
        };
        let constants = columns[1..]
            .iter()
            .map(constant)
            .collect::<Result<Vec<_>>>()?;
        let aggregation = call.definition.bind(&constants)?;
        aggregation.refuse_sketches(column)?;
        if call.has_constants {
            let wanted = aggregation.empty_sketch();
            states
                .iter()
                .flatten()
                .try_for_each(|it| call.check_alike(it, &wanted))?;
        }
        Ok(match states.0.iter().all(|&it| it == first) {
            true => aggregation.update(states.state(0), column),
            false => aggregation.update_rows(&mut states, column),
        }?)
    };
    // SAFETY: DuckDB passed it.
    unsafe { run(info, work) };
}

/// The sources stay whole, since a window's tree of states is read many times.
unsafe extern "C" fn combine(
    info: ffi::duckdb_function_info,
    sources: *mut ffi::duckdb_aggregate_state,
    targets: *mut ffi::duckdb_aggregate_state,
    count: ffi::idx_t,
) {
    // SAFETY: DuckDB passed so many of each.
    let (sources, mut targets) = unsafe {
        (
            States::new(sources, count as usize),
            States::new(targets, count as usize),
        )
    };
    let places = targets.0;
    let work = |call: &Call| {
        for row in (0..count as usize).filter(|&row| sources.0[row] != places[row]) {
            // SAFETY: it is not the target, and nothing else is changed meanwhile.
            let source = unsafe { &*sources.0[row] };
            if let (Some(target), Some(source)) = (&targets.state(row), source) {
                call.check_alike(target, source)?;
            }
            Aggregation::merge_states(targets.state(row), source)?;
        }
        Ok(())
    };
    // SAFETY: DuckDB passed it.
    unsafe { run(info, work) };
}

unsafe extern "C" fn finish(
    info: ffi::duckdb_function_info,
    states: *mut ffi::duckdb_aggregate_state,
    output: ffi::duckdb_vector,
    count: ffi::idx_t,
    offset: ffi::idx_t,
) {
    let work = |call: &Call| {
        // SAFETY: DuckDB passed them.
        let results = call
            .definition
            .results(unsafe { States::new(states, count as usize) }.iter());
        // SAFETY: the output has room for them from the offset on, and the type that was registered.
        unsafe { write(output, offset as usize, &results, None) }
    };
    // SAFETY: DuckDB passed it.
    unsafe { run(info, work) };
}
