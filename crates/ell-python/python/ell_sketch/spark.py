"""Counts by key in Spark, which shuffles only sketches. Every executor needs this package."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import pyarrow as pa
from pyspark.sql import DataFrame, functions
from pyspark.sql.types import BinaryType, LongType, StructField, StructType

from ._group_by import run
from ._native import Sketch
from ._options import Grouped, ValueType

__all__ = ["group_by"]

# Spark's binary columns hold 2 GiB a batch.
_BATCH_BYTES = 64 << 20


def group_by(
    frame: DataFrame,
    by: str | Sequence[str] = (),
    *,
    value: str | None = None,
    sketch: str | None = None,
    precision: int | None = None,
    value_type: ValueType = None,
    keep_sketches: bool = True,
) -> DataFrame:
    """As `ell_sketch.group_by`, with the rows in any order."""
    call = Grouped.of(by, value, sketch, precision, value_type, keep_sketches)
    call.inputs(frame.columns)
    # Names of our own spare the keys from clashing, and from being parsed.
    inner_keys = [f"key_{index}" for index in range(len(call.keys))]
    key_types = [frame.schema[key].dataType for key in call.keys]
    keys = list(map(StructField, inner_keys, key_types))
    types = {"estimate": LongType(), "sketch": BinaryType()}

    def stage(rows: DataFrame, call: Grouped) -> DataFrame:
        results = [StructField(name, types[name]) for name in call.results]
        return rows.mapInArrow(_each_partition(call), StructType(keys + results))

    columns = ["`" + name.replace("`", "``") + "`" for name in [*call.keys, call.column]]
    first = call._replace(keys=inner_keys, column="input", results=["estimate", "sketch"])
    partial = stage(frame.select(columns).toDF(*inner_keys, "input"), first).drop("estimate")
    if inner_keys:
        shuffled = partial.repartition(*inner_keys)
    else:
        # A total has a row even where no partition has any.
        nothing = functions.lit(Sketch(*call.constants).to_bytes())
        shuffled = partial.union(frame.sparkSession.range(1).select(nothing)).repartition(1)
    last = Grouped(inner_keys, "sketch", "ell_merge", [], False, call.results)
    return stage(shuffled, last).toDF(*call.keys, *call.results)


def _each_partition(
    call: Grouped,
) -> Callable[[Iterable[pa.RecordBatch]], Iterator[pa.RecordBatch]]:
    def count(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        rest = iter(batches)
        if (first := next(rest, None)) is None:
            return
        # Spark has a task for each core already.
        table = run(call, first.schema, chain([first], rest), threads=1)
        spark_types = [first.schema.field(key).type for key in call.keys] + [
            pa.int64(),
            pa.binary(),
        ]
        schema = pa.schema(zip(table.column_names, spark_types, strict=False))
        for batch in table.to_batches(max(1, len(table) * _BATCH_BYTES // (table.nbytes + 1))):
            # A slice alone would keep the offsets of the whole.
            yield pa.concat_batches([batch]).cast(schema)

    return count
