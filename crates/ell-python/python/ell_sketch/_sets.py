"""Audiences, funnels and frequency: counts of any expression over up to eight sketches."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeAlias, cast, overload

import pyarrow as pa

from . import _native
from ._columns import _evaluate, stored
from ._inputs import Column, split
from ._native import Sketch

_Single: TypeAlias = Sketch | bytes | bytearray | memoryview


class SetCount(NamedTuple):
    """An estimate with 95 % bounds. If `lower` is 0, it cannot be told from noise."""

    estimate: int
    lower: int
    upper: int


class Venn:
    """The estimated Venn diagram of up to eight sketches, which answers any number of questions.

    Expressions call the sketches `a`, `b` and so on, or by their keywords.

    >>> web, app = Sketch(), Sketch()
    >>> web.update(range(100))
    >>> app.update(range(70, 120))
    >>> Venn(web=web, app=app).count("web & !app")
    SetCount(estimate=70, lower=70, upper=70)
    """

    def __init__(self, /, *sketches: _Single, **named: _Single) -> None:
        names, stored = _names(sketches, named), []
        for name, sketch in zip(names, [*sketches, *named.values()], strict=True):
            if not isinstance(sketch, _Single):
                kind = type(sketch).__name__
                raise TypeError(f"{name}: a sketch is bytes or a Sketch, but this is {kind}")
            stored.append(bytes(sketch))
        self._names, self._fit = names, _native.Venn(names, stored)

    def count(self, expression: str, /) -> SetCount:
        """The values in an expression. `!` binds tightest, then `&`, and then `|` and `-`."""
        return SetCount(*self._fit.count(expression))

    def funnel(self) -> list[SetCount]:
        """The values in the first set, in the first two, and so on."""
        return [SetCount(*it) for it in self._fit.funnel()]

    def frequency(self) -> list[SetCount]:
        """The values in at least one of the sets, in at least two, and so on."""
        return [SetCount(*it) for it in self._fit.frequency()]

    def __repr__(self) -> str:
        return f"<Venn of {', '.join(self._names)}>"


@overload
def set_count(expression: str, /, *sketches: _Single, **named: _Single) -> SetCount: ...
@overload
def set_count(expression: str, /, *sketches: Column, **named: Column) -> pa.StructArray: ...
def set_count(expression: str, /, *sketches: Any, **named: Any) -> Any:
    """The values in an expression such as `(a | b) & !c`, over sketches or over columns of them.

    Columns give a struct for each row, or null where any is null.
    """
    given, names = [*sketches, *named.values()], _names(sketches, named)
    # A mistake here is no row's fault, and should not wait for a fit.
    _native.Venn(names, [bytes(Sketch())] * len(names)).count(expression)
    if _are_single(given):
        return Venn(*sketches, **named).count(expression)
    rows = _native.set_counts(expression, names, [stored(it) for it in given])
    fields = [(name, pa.int64()) for name in SetCount._fields]
    return pa.array([row and tuple(row) for row in rows], pa.struct(fields))


@overload
def funnel(*sketches: _Single) -> list[SetCount]: ...
@overload
def funnel(sketches: Sequence[_Single], /) -> list[SetCount]: ...
@overload
def funnel(*sketches: Column) -> pa.ListArray: ...
def funnel(*sketches: Any) -> Any:
    """The values in the first set, in the first two, and so on.

    It takes sketches, or one list of them. Columns of sketches, or one column of lists, give a list
    for each row.
    """
    return _counts(sketches, is_funnel=True)


@overload
def frequency(*sketches: _Single) -> list[SetCount]: ...
@overload
def frequency(sketches: Sequence[_Single], /) -> list[SetCount]: ...
@overload
def frequency(*sketches: Column) -> pa.ListArray: ...
def frequency(*sketches: Any) -> Any:
    """The values in at least one of the sets, in at least two, and so on.

    It takes what `funnel` takes.
    """
    return _counts(sketches, is_funnel=False)


def _names(sketches: Sequence[object], named: Mapping[str, object]) -> list[str]:
    return [chr(ord("a") + place) for place in range(len(sketches))] + list(named)


def _are_single(given: Iterable[object]) -> bool:
    return any(isinstance(it, _Single) for it in given)


def _counts(given: Sequence[Any], *, is_funnel: bool) -> Any:
    function = "ell_funnel" if is_funnel else "ell_frequency"
    if len(given) == 1 and isinstance(given[0], Mapping | Set):
        raise TypeError("expected sketches in a list, which has an order")
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    elif len(given) == 1 and not _are_single(given):
        return _native.evaluate(function, [_sketches_or_lists(given[0])])
    elif given and not _are_single(given):
        return _evaluate(function, *given)
    venn = Venn(*given)
    return venn.funnel() if is_funnel else venn.frequency()


def _sketches_or_lists(column: Column) -> list[pa.Array]:
    chunks, objects = split(column)
    arrays, rows = list(chunks), list(objects)
    if _are_single(rows):
        arrays = stored(rows)
    elif rows:
        lists = [None if row is None else _items(stored(cast(Column, row))) for row in rows]
        arrays = [pa.array(lists, pa.list_(pa.large_binary()))]
    return arrays


def _items(arrays: Iterable[pa.Array]) -> list[object]:
    return [item for array in arrays for item in array.to_pylist()]
