//! The hash of a Python value, which is that of its Arrow twin.

use arrow_array::Array;
use ell_core::hash;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};

use crate::error::{column_error, value_error};
use crate::import::import_array;

/// Keeps a list that contains itself from overflowing the stack.
const MAX_DEPTH: usize = 100;

/// How text is counted.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    AsTyped,
    /// The portable rule for ids.
    Id,
}

impl Rule {
    /// From the keyword `value_type`.
    pub(crate) fn named(value_type: Option<&str>) -> PyResult<Self> {
        match value_type {
            None => Ok(Self::AsTyped),
            Some("id") => Ok(Self::Id),
            Some(other) => Err(value_error(format_args!(
                "value_type must be \"id\" or None, but is {other:?}"
            ))),
        }
    }
}

/// `None` if the value is missing.
#[inline]
pub(crate) fn hash_value(value: &Bound<'_, PyAny>, rule: Rule) -> PyResult<Option<u64>> {
    hash_at(value, rule, 0)
}

fn hash_at(value: &Bound<'_, PyAny>, rule: Rule, depth: usize) -> PyResult<Option<u64>> {
    Ok(Some(if let Ok(number) = value.cast::<PyInt>() {
        hash_integer(number)?
    } else if let Ok(text) = value.cast::<PyString>() {
        let text = text.to_str()?.as_bytes();
        match rule {
            Rule::AsTyped => hash::bytes(text),
            Rule::Id => hash::id(text),
        }
    } else if value.is_none() {
        return Ok(None);
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        hash::bytes(bytes.as_bytes())
    } else if let Ok(number) = value.cast::<PyFloat>() {
        hash::float(number.value())
    } else if depth >= MAX_DEPTH {
        return Err(value_error(format_args!(
            "a value cannot be nested more than {MAX_DEPTH} deep"
        )));
    } else if let Ok(tuple) = value.cast::<PyTuple>() {
        hash_parts(tuple.iter(), rule, depth)?
    } else if let Ok(list) = value.cast::<PyList>() {
        hash_parts(list.iter(), rule, depth)?
    } else {
        return hash_other(value, rule, depth);
    }))
}

fn hash_integer(number: &Bound<'_, PyInt>) -> PyResult<u64> {
    if let Ok(signed) = number.extract::<i64>() {
        return Ok(hash::integer(signed));
    }
    if let Ok(unsigned) = number.extract::<u64>() {
        return Ok(hash::integer(unsigned as i64));
    }
    // A subclass, such as an enum, may print as something other than its digits.
    let plain = number.py().get_type::<PyInt>();
    let digits = plain.call_method1("__repr__", (number,))?;
    hash_digits(&digits.extract::<String>()?, 0)
}

fn hash_parts<'py>(
    parts: impl Iterator<Item = Bound<'py, PyAny>>,
    rule: Rule,
    depth: usize,
) -> PyResult<u64> {
    let hashes = parts.map(|part| Ok(hash_at(&part, rule, depth + 1)?.unwrap_or(0)));
    Ok(hash::tuple(&hashes.collect::<PyResult<Vec<_>>>()?))
}

fn hash_other(value: &Bound<'_, PyAny>, rule: Rule, depth: usize) -> PyResult<Option<u64>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static SIMPLIFY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = value.py();

    if value.is_instance(DECIMAL.import(py, "decimal", "Decimal")?)? {
        return hash_decimal(value).map(Some);
    }
    let simplify = SIMPLIFY.import(py, "ell_sketch._values", "simplify")?;
    let simple = simplify.call1((value,))?;
    if simple.hasattr(pyo3::intern!(py, "__arrow_c_array__"))? {
        let mut one_row = import_array(&simple)?;
        if let Rule::Id = rule {
            one_row = ell_arrow::id_array(&one_row).map_err(column_error)?;
        }
        let hashes = ell_arrow::hash_array(&one_row).map_err(column_error)?;
        return Ok(hashes.is_valid(0).then(|| hashes.value(0)));
    }
    hash_at(&simple, rule, depth + 1)
}

fn hash_decimal(value: &Bound<'_, PyAny>) -> PyResult<u64> {
    if value.call_method0("is_nan")?.is_truthy()? {
        return Ok(hash::float(f64::NAN));
    }
    if value.call_method0("is_infinite")?.is_truthy()? {
        return Ok(hash::float(value.extract()?));
    }
    let (sign, digits, exponent): (u8, Vec<u8>, i64) = value.call_method0("as_tuple")?.extract()?;
    let Ok(scale) = i16::try_from(-exponent) else {
        return Err(value_error(format_args!(
            "a Decimal's exponent must be between -32767 and 32768, but is {exponent}"
        )));
    };
    let minus = (sign == 1).then_some('-');
    let digits = digits.iter().map(|digit| char::from(b'0' + digit));
    hash_digits(&minus.into_iter().chain(digits).collect::<String>(), scale)
}

fn hash_digits(unscaled: &str, scale: i16) -> PyResult<u64> {
    hash::long_decimal(unscaled, scale)
        .ok_or_else(|| value_error(format_args!("`{unscaled}` is not a number")))
}
