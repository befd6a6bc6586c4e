"""The arguments that the aggregates of every data frame share."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from ._native import Sketch

ValueType: TypeAlias = Literal["id"] | None


def counts_ids(value_type: ValueType) -> bool:
    # For its error.
    Sketch().add(None, value_type=value_type)
    return value_type is not None


def parameters(precision: int, t: int, d: int) -> list[int]:
    sketch = Sketch(precision, t=t, d=d)
    return [sketch.precision, sketch.t, sketch.d]


def optional_precision(precision: int | None) -> list[int]:
    return [] if precision is None else [Sketch(precision).precision]


class Grouped(NamedTuple):
    """A checked call of `group_by`."""

    keys: list[str]
    column: str
    function: str
    constants: list[int]
    counts_ids: bool
    results: list[str]

    @staticmethod
    def of(
        by: str | Sequence[str],
        value: str | None,
        sketch: str | None,
        precision: int | None,
        value_type: ValueType,
        keep_sketches: bool,
    ) -> "Grouped":
        keys, column = [by] if isinstance(by, str) else list(by), sketch if value is None else value
        if column is None or (value is not None and sketch is not None):
            raise TypeError("give either value, the column to count, or sketch, the one to roll up")
        if sketch is not None and value_type is not None:
            raise TypeError("value_type is for values; sketches were hashed when they were made")
        if not all(isinstance(name, str) for name in [*keys, column]):
            raise TypeError("columns are given by name; to count combinations, make a struct")
        results = ["estimate", "sketch"] if keep_sketches else ["estimate"]
        for key in keys:
            if [*keys, *results].count(key) > 1:
                raise ValueError(f"the result would have two columns called {key!r}")
        function = "ell_sketch" if sketch is None else "ell_merge"
        constants = optional_precision(precision)
        return Grouped(keys, column, function, constants, counts_ids(value_type), results)

    def inputs(self, names: Sequence[object]) -> list[str]:
        """The columns to read, of a table that has these."""
        wanted = list(dict.fromkeys([*self.keys, self.column]))
        for name in wanted:
            if (count := list(names).count(name)) != 1:
                raise ValueError(
                    f"the table has {count or 'no'} columns called {name!r}; "
                    f"its columns are: {', '.join(map(str, names))}"
                )
        return wanted
