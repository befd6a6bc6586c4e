"""Approximate distinct counts with ExaLogLog sketches.

The same values give the same bytes here as in ell's SQL functions, streams and command line.

>>> from ell_sketch import Sketch
>>> sketch = Sketch()
>>> sketch.update(["ada", "grace", None, "ada"])
>>> sketch.estimate()
2
"""

from typing import NamedTuple

from ._columns import bounds, estimate, intersection_count, jaccard, merge, overlap, union
from ._datafusion import register
from ._duckdb import register_duckdb
from ._extension import duckdb_extension, load_duckdb
from ._group_by import group_by
from ._hll import from_hll, sketch_like, to_hll
from ._native import Overlap, Sketch, __version__
from ._sets import SetCount, Venn, frequency, funnel, set_count

__all__ = [
    "Bounds",
    "Overlap",
    "SetCount",
    "Sketch",
    "Venn",
    "__version__",
    "bounds",
    "duckdb_extension",
    "estimate",
    "frequency",
    "from_hll",
    "funnel",
    "group_by",
    "intersection_count",
    "jaccard",
    "load_duckdb",
    "merge",
    "overlap",
    "register",
    "register_duckdb",
    "set_count",
    "sketch_like",
    "to_hll",
    "union",
]


class Bounds(NamedTuple):
    """A range that probably holds a true count. Both ends belong to it."""

    lower: int
    upper: int
