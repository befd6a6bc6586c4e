"""Counts by key, for any table with the Arrow stream interface."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import LifoQueue
from typing import Any

import pyarrow as pa

from . import _native
from ._inputs import ArrowStream, check_values
from ._options import Grouped, ValueType

_BLOCK_ROWS = 65_536
_TEXT = (pa.string(), pa.large_string(), pa.string_view())


def group_by(
    table: ArrowStream,
    by: str | Sequence[str] = (),
    *,
    value: str | None = None,
    sketch: str | None = None,
    precision: int | None = None,
    value_type: ValueType = None,
    keep_sketches: bool = True,
) -> pa.Table:
    """Counts the column `value`, or rolls up the column `sketch`, for each key.

    The result has the keys in order, `estimate` and `sketch`. It reads the table a batch at a
    time, on `pyarrow.cpu_count()` threads.

    >>> visits = pa.table({"page": ["b", "a", "b", "b"], "user": [1, 1, 2, 2]})
    >>> group_by(visits, "page", value="user", keep_sketches=False).to_pylist()
    [{'page': 'a', 'estimate': 1}, {'page': 'b', 'estimate': 2}]
    """
    call = Grouped.of(by, value, sketch, precision, value_type, keep_sketches)
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    source: Any = table
    # Their streams would convert the columns that are not needed too.
    if pandas and isinstance(source, pandas.DataFrame):
        names = call.inputs(list(source.columns))
        source = pa.table({name: _from_pandas(source[name]) for name in names})
    elif polars and isinstance(source, polars.DataFrame):
        source = source.select([source[name] for name in call.inputs(source.columns)])
        if polars.Object in source.dtypes:
            raise TypeError("a column of type Object has no hash; cast it")
        source = source.cast({polars.Int128: polars.Decimal(38, 0)})
    if not hasattr(source, "__arrow_c_stream__"):
        raise TypeError(f"expected a table with __arrow_c_stream__, but got {type(table).__name__}")
    reader = pa.RecordBatchReader.from_stream(source)
    return run(call, reader.schema, reader, pa.cpu_count())


def run(
    call: Grouped, schema: pa.Schema, batches: Iterable[pa.RecordBatch], threads: int
) -> pa.Table:
    call.inputs(schema.names)
    if call.function != "ell_merge":
        check_values(schema.field(call.column))
    # With no rows, which still check the types, and give the total its row.
    empty = {name: pa.nulls(0, schema.field(name).type) for name in [*call.keys, call.column]}
    key_types = [_comparable(empty[key]).type for key in call.keys]
    shares = [
        _native.Grouping(call.function, call.constants, key_types, call.counts_ids)
        for _ in range(threads)
    ]
    idle: LifoQueue[_native.Grouping] = LifoQueue()
    for share in shares:
        idle.put(share)

    def update(start: int, block: Mapping[str, pa.Array]) -> None:
        share = idle.get()
        try:
            share.update([_comparable(block[key]) for key in call.keys], block[call.column], start)
        finally:
            idle.put(share)

    update(0, empty)
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[None]] = deque()
        for start, block in _blocks(batches):
            pending.append(pool.submit(update, start, block))
            if len(pending) > 2 * threads:
                pending.popleft().result()
        for future in pending:
            future.result()

    columns = shares[0].finish(shares[1:], "sketch" in call.results)
    for index, kind in enumerate(key_types):
        if isinstance(kind, pa.BaseExtensionType):
            columns[index] = pa.ExtensionArray.from_storage(kind, columns[index])
    result = pa.table(columns, [*call.keys, *call.results])
    if "sketch" not in call.results:
        return result
    tagged = result.field("sketch").with_metadata({"ARROW:extension:name": "ell.sketch"})
    return result.set_column(len(columns) - 1, tagged, columns[-1])


def _from_pandas(column: Any) -> pa.Array:
    """pyarrow would force objects into the type of the first, and so could make two values one."""
    if column.dtype == object:
        kinds = sorted(kind.__name__ for kind in set(map(type, column.dropna())))
        if len(kinds) > 1:
            raise TypeError(
                f"the column {column.name!r} mixes {' and '.join(kinds)}; convert it to one type"
            )
        if kinds in (["Timestamp"], ["Timedelta"]):
            column = column.infer_objects()
    return pa.array(column)


def _comparable(keys: pa.Array) -> pa.Array:
    """In a form whose bytes are equal where the keys are."""
    if pa.types.is_dictionary(keys.type) and keys.type.value_type not in _TEXT:
        keys = keys.dictionary_decode()
    if keys.type in (pa.float32(), pa.float64()):
        # It is slow to import, and only such keys need it.
        import pyarrow.compute as pc

        zero, nan = pa.scalar(0, keys.type), pa.scalar(float("nan"), keys.type)
        return pc.if_else(pc.is_nan(keys), nan, pc.add(keys, zero))
    return keys


def _blocks(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Each with the number of its first row."""
    rows = 0
    for batch in batches:
        for start in range(0, len(batch), _BLOCK_ROWS):
            yield rows + start, batch.slice(start, _BLOCK_ROWS)
        rows += len(batch)
