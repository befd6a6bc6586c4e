from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal, final

import pyarrow as pa
from _typeshed import ReadableBuffer

from . import Bounds
from ._inputs import Column

__version__: str

@final
class Sketch:
    """An approximate count of distinct values that can be merged and stored."""

    __hash__: ClassVar[None]  # type: ignore[assignment]
    def __new__(cls, precision: int = 11, *, t: int = 2, d: int = 24) -> Sketch: ...
    @property
    def precision(self) -> int: ...
    @property
    def t(self) -> int: ...
    @property
    def d(self) -> int: ...
    @property
    def relative_error(self) -> float:
        """The relative standard error of a large count."""

    def is_empty(self) -> bool:
        """Whether it has seen no value."""

    def add(self, value: object, /, *, value_type: Literal["id"] | None = None) -> None:
        """Counts one value. None and pandas' NA and NaT are skipped.

        With `value_type="id"`, text that is a whole number, a UUID or a date counts as that value.
        """

    def update(self, values: Column, /, *, value_type: Literal["id"] | None = None) -> None:
        """Counts the values of a column, a NumPy array or any iterable, but for missing ones.

        With `value_type="id"`, text that is a whole number, a UUID or a date counts as that value.
        """

    def merge(self, other: Sketch, /) -> None:
        """Adds the values of another sketch. This one takes the smaller precision of the two."""

    def copy(self) -> Sketch:
        """A sketch with the same contents."""

    def reduce(self, precision: int, *, d: int | None = None) -> Sketch:
        """The sketch that the same values would have given with a smaller precision or d."""

    def estimate(self) -> int:
        """The estimated number of distinct values."""

    def bounds(self, confidence: float = 0.95) -> Bounds:
        """Bounds that hold the true count with this probability."""

    def overlap(self, other: Sketch, /) -> Overlap:
        """Estimates how many values both sketches have, and how many each has alone."""

    def intersection_count(self, other: Sketch, /) -> int:
        """Estimates how many values both sketches have."""

    def jaccard(self, other: Sketch, /) -> float:
        """Estimates the share of all values that both sketches have, from 0 to 1."""

    def to_bytes(self, *, compressed: bool = False) -> bytes:
        """The stored form, which every part of ell reads. Compression loses nothing."""

    @staticmethod
    def from_bytes(data: ReadableBuffer, /) -> Sketch:
        """Reads a stored sketch, plain or compressed."""

    @staticmethod
    def from_hll(data: ReadableBuffer, /, format: str) -> Sketch:
        """Reads a HyperLogLog of "datasketches", "datasketches-utf16", "redis" or "postgresql"."""

    def to_hll(self, options: str = "") -> bytes:
        """Bytes that the system whose hash it has reads as its own. Options are PostgreSQL's."""

    def __or__(self, other: Sketch, /) -> Sketch: ...
    def __ior__(self, other: Sketch, /) -> Sketch: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __bytes__(self) -> bytes: ...

@final
class Overlap:
    """The estimated numbers of values that two sketches share, and that each has alone."""

    @property
    def both(self) -> int: ...
    @property
    def only_a(self) -> int: ...
    @property
    def only_b(self) -> int: ...
    @property
    def jaccard(self) -> float: ...
    @property
    def both_bounds(self) -> Bounds: ...
    @property
    def only_a_bounds(self) -> Bounds: ...
    @property
    def only_b_bounds(self) -> Bounds: ...

@final
class Venn:
    def __new__(cls, names: Sequence[str], stored: Sequence[bytes]) -> Venn: ...
    def count(self, expression: str) -> list[int]: ...
    def funnel(self) -> list[list[int]]: ...
    def frequency(self) -> list[list[int]]: ...

@final
class Grouping:
    def __new__(
        cls, function: str, numbers: list[int], key_types: list[pa.DataType], counts_ids: bool
    ) -> Grouping: ...
    def update(self, keys: list[pa.Array], column: pa.Array, start: int) -> None: ...
    def finish(self, others: list[Grouping], keeps_sketches: bool) -> list[pa.Array]: ...

_Chunks = Iterable[pa.Array]

def descriptions() -> list[tuple[str, str]]: ...
def evaluate(
    name: str, columns: Sequence[_Chunks], constant: pa.Array | None = None
) -> pa.Array: ...
def merge(column: _Chunks) -> Sketch: ...
def sketch_like(chunks: _Chunks, format: str, precision: int | None, d: int) -> Sketch: ...
def merge_runs(column: _Chunks, lengths: Sequence[int]) -> pa.LargeBinaryArray: ...
def set_counts(
    expression: str, names: Sequence[str], columns: Sequence[_Chunks]
) -> list[list[int] | None]: ...

DATAFUSION_MAJOR: int

def aggregate_capsules() -> list[object]: ...
def scalar_capsules() -> list[object]: ...
