"""The HyperLogLog sketches of other systems. These give what their namesakes in SQL give."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from uuid import UUID

import pyarrow as pa

from . import _native
from ._columns import stored
from ._inputs import Column, split, split_values
from ._native import Sketch

_BLOCK_OBJECTS = 65_536


def from_hll(column: Column, /, format: str) -> pa.LargeBinaryArray:
    """Each row's HyperLogLog, as bytes or hex text, as a stored sketch. A null stays null.

    >>> theirs = ["0201070c030801082f823b04"]
    >>> Sketch.from_bytes(from_hll(theirs, "datasketches")[0].as_py())
    <Sketch estimate=1 precision=12 t=0 d=0 hash=datasketches>
    """
    # A wrong format is no row's fault.
    sketch_like([], format)
    arrays, objects = split(column)
    rows = list(objects)
    chunks = [pa.array(rows)] if rows else list(arrays)
    return _native.evaluate("ell_from_hll", [chunks], pa.array([format]))


def to_hll(column: Column, /, options: str = "") -> pa.LargeBinaryArray:
    """Each row's sketch as the bytes of the system whose hash it has. Options are PostgreSQL's."""
    exported = _native.evaluate("ell_to_hll", [stored(column)], pa.array([options]))
    return exported.cast(pa.large_binary())


def sketch_like(
    values: Column, /, format: str, precision: int | None = None, *, d: int = 0
) -> Sketch:
    """The sketch of the values under another system's hash, which merges with that system's.

    >>> users = Sketch.from_hll(bytes.fromhex("128b7f8895a3f5af28cafe"), "postgresql")
    >>> users |= sketch_like([1, 2], "postgresql:integer")
    >>> users.estimate()
    2
    """
    return _native.sketch_like(_chunks(values), format, precision, d)


def _chunks(values: Column) -> Iterator[pa.Array]:
    arrays, objects = split_values(values)
    yield from arrays
    rest = iter(objects)
    while block := list(islice(rest, _BLOCK_OBJECTS)):
        yield from _by_type(block)


def _by_type(values: Iterable[object]) -> Iterator[pa.Array]:
    """pyarrow would force objects into one type, and so change their hashes."""
    alike: defaultdict[tuple[type, bool], list[object]] = defaultdict(list)
    for value in values:
        alike[type(value), isinstance(value, int) and value >= 1 << 63].append(value)
    for (kind, is_unsigned), group in alike.items():
        if issubclass(kind, UUID):
            yield pa.array([it.bytes for it in group if isinstance(it, UUID)], pa.binary(16))
        elif kind.__name__ not in ("NAType", "NaTType"):
            yield pa.array(group, pa.uint64() if is_unsigned else None)
