"""Sorts whatever users pass as a column into Arrow arrays and Python objects."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeAlias

import pyarrow as pa

from ._stream import Stream


class ArrowArray(Protocol):
    def __arrow_c_array__(self) -> Any: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> Any: ...


Column: TypeAlias = ArrowArray | ArrowStream | Iterable[object]

# The values as Arrow arrays, and as objects. One of the two is empty.
_Split: TypeAlias = tuple[Iterable[pa.Array], Iterable[object]]

# Sees an Arrow column's field, and every field inside it, before any value is read.
_Check: TypeAlias = Callable[[pa.Field], None]

_MAX_DEPTH = 100
_BLOCK_ROWS = 65_536


def split_values(values: Any) -> _Split:
    """As `split`, for a column to count, which must not be tagged as sketches."""
    return split(values, _refuse_sketches)


def check_values(field: pa.Field) -> None:
    """Fails unless a table's column can be counted."""
    for inner in _fields_within(field):
        _refuse_sketches(inner)


def split(values: Any, check: _Check = lambda field: None) -> _Split:
    """Arrow arrays where the layout allows, sharing memory if they can, and otherwise objects."""
    if type(values) in (list, tuple, range, set):
        return (), values
    if isinstance(values, str | bytes | bytearray):
        raise TypeError(
            f"expected a column, but got one {type(values).__name__} value; put it in a list"
        )
    if hasattr(type(values), "columns"):
        raise TypeError(f"expected one column, but got a whole {type(values).__name__}")

    # Nobody can hold a column of a library that was never imported.
    pandas, numpy, polars = (sys.modules.get(name) for name in ("pandas", "numpy", "polars"))
    if pandas and isinstance(
        values, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        return _split_pandas(pandas, values, check)
    if numpy and isinstance(values, numpy.ndarray):
        return _split_numpy(values)
    if polars and isinstance(values, polars.Series):
        return _split_polars(polars, values, check)
    if isinstance(values, pa.RecordBatchReader):
        raise TypeError("expected one column, but got a whole RecordBatchReader")
    if hasattr(values, "__arrow_c_array__") or hasattr(values, "__arrow_c_stream__"):
        return _chunks(values, check), ()
    return (), values


def with_arrow_time_unit(times: Any) -> Any:
    """A NumPy array of datetime64 or timedelta64, in one of the four units that Arrow has."""
    unit = times.dtype.name.partition("[")[2].rstrip("]")
    if unit in ("s", "ms", "us", "ns"):
        return times
    if unit.endswith(("ps", "fs", "as")):
        raise TypeError(f"{times.dtype} is finer than Arrow's nanoseconds")
    multiple_of = unit.lstrip("0123456789")
    unit = multiple_of if multiple_of in ("ms", "us", "ns") else "s"
    return times.astype(f"{times.dtype.kind}8[{unit}]")


def _chunks(column: Any, check: _Check) -> Iterable[pa.Array]:
    chunks: Iterable[pa.Array]
    if isinstance(column, pa.Array | pa.ChunkedArray):
        field = pa.field("", column.type)
        chunks = column.iterchunks() if isinstance(column, pa.ChunkedArray) else [column]
    elif hasattr(column, "__arrow_c_array__"):
        # An array has no room for its field's metadata, so the two are imported apart.
        schema, array = column.__arrow_c_array__()
        field = pa.Field._import_from_c_capsule(schema)
        chunks = [pa.Array._import_from_c_capsule(field.type.__arrow_c_schema__(), array)]
    else:
        chunks = Stream(column)
        field = chunks.field
    for inner in _fields_within(field):
        check(inner)
    return chunks


def _fields_within(outer: pa.Field) -> Iterator[pa.Field]:
    """Limits the depth, since importing and hashing recurse and could run out of stack."""
    level = [outer]
    for _ in range(_MAX_DEPTH + 1):
        yield from level
        inner = []
        for field in level:
            kind = field.type
            if isinstance(kind, pa.BaseExtensionType):
                inner.append(field.with_type(kind.storage_type))
            elif pa.types.is_dictionary(kind):
                inner.append(field.with_type(kind.value_type))
            else:
                inner.extend(kind.field(index) for index in range(kind.num_fields))
        if not inner:
            return
        level = inner
    raise ValueError(f"the column's type is nested more than {_MAX_DEPTH} deep")


def _refuse_sketches(field: pa.Field) -> None:
    kind, tag = field.type, (field.metadata or {}).get(b"ARROW:extension:name")
    if isinstance(kind, pa.BaseExtensionType):
        kind, tag = kind.storage_type, kind.extension_name.encode()
    # A cast keeps the tag, so the type decides whether it still holds.
    if tag == b"ell.sketch" and "binary" in str(kind):
        name = f"`{field.name}`" if field.name else "the column"
        raise TypeError(
            f"{name} holds sketches, and this would count the sketches themselves; "
            "unite them with ell_sketch.merge(column)"
        )


def _split_numpy(array: Any) -> _Split:
    if array.ndim != 1:
        raise TypeError(
            f"expected one column, but the array has {array.ndim} dimensions; "
            "pass array.ravel() for its values, or list(array) for its rows"
        )
    kind = array.dtype.kind
    # pyarrow would cut fixed-width strings at their first zero byte.
    if kind in "OSUT":
        return (), _in_blocks(array)
    if kind not in "biufmM" or array.itemsize > 8:
        return (), array
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return [pa.array(with_arrow_time_unit(array) if kind in "mM" else array)], ()


def _in_blocks(array: Any) -> Iterator[object]:
    for start in range(0, len(array), _BLOCK_ROWS):
        yield from array[start : start + _BLOCK_ROWS].tolist()


def _split_pandas(pandas: Any, column: Any, check: _Check) -> _Split:
    if isinstance(column, pandas.arrays.NumpyExtensionArray):
        column = pandas.Series(column, copy=False)
    if isinstance(column, pandas.MultiIndex):
        parts = column.to_frame(index=False).astype(object)
        return (), parts.where(parts.notna(), None).itertuples(index=False, name=None)
    if isinstance(column.dtype, pandas.SparseDtype):
        column = pandas.Series(column).sparse.to_dense()
    # pyarrow would force objects into one type, which can change or refuse them.
    categories = getattr(column.dtype, "categories", None)
    if column.dtype == object or (
        categories is not None
        and categories.dtype == object
        and categories.inferred_type != "string"
    ):
        return (), _in_blocks(column.to_numpy(dtype=object, na_value=None))

    if isinstance(column.dtype, pandas.api.extensions.ExtensionDtype):
        return map(_without_nan, _chunks(pa.array(column, from_pandas=True), check)), ()
    if column.dtype.kind == "f":
        floats = column.to_numpy(dtype=column.dtype.newbyteorder("="))
        return [pa.array(floats, from_pandas=True)], ()
    return _split_numpy(column.to_numpy())


def _without_nan(array: pa.Array) -> pa.Array:
    """pandas' own float types can hold NaN beside their NA."""
    if not pa.types.is_floating(array.type):
        return array
    import pyarrow.compute as pc

    is_nan = pc.is_nan(array)
    return array.filter(pc.invert(is_nan)) if is_nan.true_count else array


def _split_polars(polars: Any, column: Any, check: _Check) -> _Split:
    # Arrow has neither objects nor integers of 128 bits.
    if column.dtype == polars.Object or str(column.dtype) in ("Int128", "UInt128"):
        return (), column
    return _chunks(column, check), ()
