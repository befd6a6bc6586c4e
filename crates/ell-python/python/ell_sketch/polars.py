"""Importing this gives Polars expressions the namespace `ell`, with ell's SQL functions.

>>> import polars as pl
>>> pl.DataFrame({"user": [1, 2, 2]}).select(pl.col("user").ell.approx_distinct()).item()
2
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import polars as pl
from polars.plugins import register_plugin_function

from . import _native
from ._options import ValueType, counts_ids, optional_precision, parameters

__all__ = ["EllNamespace"]

# An expression, or the name of a column.
_Column: TypeAlias = pl.Expr | str
_Method = TypeVar("_Method", bound=Callable[..., pl.Expr])

_DESCRIPTIONS = dict(_native.descriptions())


def _as_in_sql(method: _Method) -> _Method:
    name = method.__name__
    name = f"{name}_ell" if name == "approx_distinct" else f"ell_{name}"
    method.__doc__ = f"SQL's `{name}`. {_DESCRIPTIONS[name]}"
    return method


def _call(
    name: str,
    columns: Sequence[_Column],
    constants: list[int] | None = None,
    *,
    ids: bool = False,
    format: str | None = None,
) -> pl.Expr:
    """Only aggregates have a list of constants."""
    return register_plugin_function(
        plugin_path=_native.__file__,
        function_name="call",
        args=columns,
        kwargs={"call": (name, format, constants or [], ids)},
        is_elementwise=constants is None,
        returns_scalar=constants is not None,
        pass_name_to_apply=True,
        use_abs_path=True,
    )


@pl.api.register_expr_namespace("ell")
class EllNamespace:
    """What `expression.ell` gives. Type checkers understand `EllNamespace(expression)`."""

    def __init__(self, expression: pl.Expr) -> None:
        self._own = expression

    @_as_in_sql
    def approx_distinct(
        self, precision: int = 11, *, t: int = 2, d: int = 24, value_type: ValueType = None
    ) -> pl.Expr:
        constants = parameters(precision, t, d)
        return _call("approx_distinct_ell", [self._own], constants, ids=counts_ids(value_type))

    @_as_in_sql
    def sketch(
        self, precision: int = 11, *, t: int = 2, d: int = 24, value_type: ValueType = None
    ) -> pl.Expr:
        constants = parameters(precision, t, d)
        return _call("ell_sketch", [self._own], constants, ids=counts_ids(value_type))

    @_as_in_sql
    def sketch_hashed(self, precision: int = 11, *, t: int = 2, d: int = 24) -> pl.Expr:
        return _call("ell_sketch_hashed", [self._own], parameters(precision, t, d))

    @_as_in_sql
    def sketch_like(self, format: str, precision: int | None = None, *, d: int = 0) -> pl.Expr:
        empty = _native.sketch_like([], format, precision, d)
        return _call("ell_sketch_like", [self._own], [empty.precision, empty.d], format=format)

    @_as_in_sql
    def merge(self, precision: int | None = None) -> pl.Expr:
        return _call("ell_merge", [self._own], optional_precision(precision))

    @_as_in_sql
    def estimate(self) -> pl.Expr:
        return _call("ell_estimate", [self._own])

    @_as_in_sql
    def bounds(self, confidence: float = 0.95) -> pl.Expr:
        return _call("ell_bounds", [self._own, pl.lit(confidence, pl.Float64)])

    @_as_in_sql
    def union(self, *others: _Column) -> pl.Expr:
        return _call("ell_union", [self._own, *others])

    @_as_in_sql
    def reduce(self, precision: int, *, d: int | None = None) -> pl.Expr:
        numbers = [pl.lit(it, pl.Int64) for it in ([precision] if d is None else [precision, d])]
        return _call("ell_reduce", [self._own, *numbers])

    @_as_in_sql
    def compress(self) -> pl.Expr:
        return _call("ell_compress", [self._own])

    @_as_in_sql
    def info(self) -> pl.Expr:
        return _call("ell_info", [self._own])

    @_as_in_sql
    def intersection_count(self, other: _Column) -> pl.Expr:
        return _call("ell_intersection_count", [self._own, other])

    @_as_in_sql
    def jaccard(self, other: _Column) -> pl.Expr:
        return _call("ell_jaccard", [self._own, other])

    @_as_in_sql
    def overlap(self, other: _Column) -> pl.Expr:
        return _call("ell_overlap", [self._own, other])

    @_as_in_sql
    def set_count(self, expression: str, *others: _Column) -> pl.Expr:
        # Polars names a result after the first argument, so the expression comes last.
        return _call("ell_set_count", [self._own, *others, pl.lit(expression)])

    @_as_in_sql
    def funnel(self, *others: _Column) -> pl.Expr:
        return _call("ell_funnel", [self._own, *others])

    @_as_in_sql
    def frequency(self, *others: _Column) -> pl.Expr:
        return _call("ell_frequency", [self._own, *others])

    @_as_in_sql
    def from_hll(self, format: str) -> pl.Expr:
        return _call("ell_from_hll", [self._own, pl.lit(format)])

    @_as_in_sql
    def to_hll(self, options: str = "") -> pl.Expr:
        return _call("ell_to_hll", [self._own, pl.lit(options)])
