"""Functions on stored sketches, for DuckDB."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

import pyarrow as pa

from . import _columns, _native

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# A name, a function, and the SQL types of its parameters and its result.
_Function: TypeAlias = tuple[str, Callable[..., pa.Array], list[str] | None, str]

_OVERLAP_FIELDS = ["both", "only_a", "only_b"]
_OVERLAP_FIELDS += [f"{part}_{end}" for part in _OVERLAP_FIELDS for end in ("lower", "upper")]


def register_duckdb(connection: DuckDBPyConnection) -> None:
    """Lets a DuckDB connection estimate, unite and overlap stored sketches.

    It adds `ell_estimate`, `ell_bounds`, `ell_union`, `ell_intersection_count`, `ell_jaccard`,
    `ell_overlap`, and `ell_merge`, which takes a list: `ell_merge(list(sketch))`.
    """
    if "ell_merge" in function_names(connection, "aggregate"):
        raise RuntimeError(
            "this database has ell's extension, which replaces register_duckdb; "
            "write ell_merge(sketch), without list()"
        )
    # DuckDB refuses a second registration, and notebooks run a cell many times.
    known = function_names(connection, "scalar")
    create: Any = connection.create_function
    for name, function, parameters, result in _functions():
        if name not in known:
            create(name, function, parameters, result, type="arrow", null_handling="special")


def function_names(connection: DuckDBPyConnection, kind: str) -> set[str]:
    if not hasattr(connection, "create_function"):
        raise TypeError(f"expected a DuckDB connection, but got {type(connection).__name__}")
    listing = "SELECT function_name FROM duckdb_functions() WHERE function_type = ?"
    return {name for (name,) in connection.execute(listing, [kind]).fetchall()}


# DuckDB lets go of a function when the cursor that added it closes, and yet goes on calling it
# from the others. The cache keeps them alive, or the interpreter would crash.
@cache
def _functions() -> list[_Function]:
    # Without parameter types DuckDB passes any number of arguments, of any type.
    functions: list[_Function] = [
        ("ell_estimate", _columns.estimate, ["BLOB"], "BIGINT"),
        ("ell_bounds", _bounds, None, _struct_of_counts(["lower", "upper"])),
        ("ell_union", _columns.union, None, "BLOB"),
        ("ell_merge", _merge_lists, ["BLOB[]"], "BLOB"),
        ("ell_intersection_count", _columns.intersection_count, ["BLOB", "BLOB"], "BIGINT"),
        ("ell_jaccard", _columns.jaccard, ["BLOB", "BLOB"], "DOUBLE"),
        ("ell_overlap", _columns.overlap, ["BLOB", "BLOB"], _struct_of_counts(_OVERLAP_FIELDS)),
    ]
    return [
        (name, _adapt(name, function, len(parameters or ())), parameters, result)
        for name, function, parameters, result in functions
    ]


def _struct_of_counts(fields: list[str]) -> str:
    return "STRUCT({})".format(", ".join(f'"{field}" BIGINT' for field in fields))


def _adapt(name: str, function: Callable[..., pa.Array], arity: int) -> Callable[..., pa.Array]:
    """DuckDB reads the number of arguments from the Python signature."""

    def call(*columns: pa.ChunkedArray) -> pa.Array:
        try:
            return function(*columns)
        except (TypeError, ValueError) as error:
            # A row's position in DuckDB's batch would mean nothing to the user.
            cause = str(error).split(": ", 1)[1] if str(error).startswith("row ") else error
            raise ValueError(f"{name}: {cause}") from None

    if arity == 1:
        return lambda a: call(a)
    if arity == 2:
        return lambda a, b: call(a, b)
    return call


def _merge_lists(lists: pa.ChunkedArray) -> pa.Array:
    lengths = [n or 0 for chunk in lists.chunks for n in chunk.value_lengths().to_pylist()]
    return _native.merge_runs([chunk.flatten() for chunk in lists.chunks], lengths)


def _bounds(*columns: pa.ChunkedArray) -> pa.Array:
    if len(columns) == 1:
        return _columns.bounds(columns[0])
    if len(columns) != 2:
        raise TypeError("wrong number of arguments; write ell_bounds(sketch [, confidence])")
    sketches, confidences = columns
    rows = []
    for row, confidence in enumerate(confidences.to_pylist()):
        if confidence is None:
            rows.append(_columns.bounds([None]))
        else:
            rows.append(_columns.bounds(sketches.slice(row, 1), float(confidence)))
    return pa.concat_arrays(rows)
