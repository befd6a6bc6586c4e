"""Functions on whole columns of stored sketches. They give what their namesakes in SQL give."""

import pyarrow as pa

from . import _native
from ._inputs import Column, split
from ._native import Sketch


def estimate(column: Column, /) -> pa.Int64Array:
    """The estimated count of each row. A null stays null.

    >>> sketch = Sketch()
    >>> sketch.update([1, 2, 2])
    >>> estimate(pa.array([sketch.to_bytes(), None])).to_pylist()
    [2, None]
    """
    return _evaluate("ell_estimate", column)


def bounds(column: Column, /, confidence: float = 0.95) -> pa.StructArray:
    """For each row, `lower` and `upper`, which hold the true count with this probability."""
    # A wrong confidence is no row's fault.
    Sketch().bounds(confidence)
    return _native.evaluate("ell_bounds", [stored(column)], pa.array([float(confidence)]))


def union(first: Column, /, *others: Column) -> pa.LargeBinaryArray:
    """The union within each row. Nulls are skipped, and only nulls give the empty sketch."""
    return _evaluate("ell_union", first, *others)


def merge(column: Column, /) -> Sketch:
    """The union of all rows, at the smallest of their precisions. Nulls are skipped."""
    return _native.merge(stored(column))


def intersection_count(a: Column, b: Column, /) -> pa.Int64Array:
    """For each row, how many values both sketches have. A null gives null."""
    return _evaluate("ell_intersection_count", a, b)


def jaccard(a: Column, b: Column, /) -> pa.DoubleArray:
    """For each row, the share of all values that both sketches have. A null gives null."""
    return _evaluate("ell_jaccard", a, b)


def overlap(a: Column, b: Column, /) -> pa.StructArray:
    """For each row, `both`, `only_a` and `only_b`, with 95 % bounds such as `both_lower`."""
    return _evaluate("ell_overlap", a, b)


def _evaluate(function: str, *columns: Column) -> pa.Array:
    return _native.evaluate(function, [stored(column) for column in columns])


def stored(column: Column) -> list[pa.Array]:
    arrays, objects = split(column)
    rows = [_stored_row(row, value) for row, value in enumerate(objects)]
    return [pa.array(rows, pa.large_binary())] if rows else list(arrays)


def _stored_row(row: int, value: object) -> object:
    if isinstance(value, Sketch):
        return value.to_bytes()
    if value is None or isinstance(value, bytes | bytearray | memoryview):
        return value
    raise TypeError(f"row {row}: a sketch is bytes or a Sketch, but this is {type(value).__name__}")
