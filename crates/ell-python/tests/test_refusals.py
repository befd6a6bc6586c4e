"""What `update` refuses to count, and how it stops."""

import _thread
import itertools
import signal
import threading
import time

import ell_sketch
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from ell_sketch import Sketch
from support import sketch_of, stored

TAG = {"ARROW:extension:name": "ell.sketch"}
FIELD = pa.field("users", pa.large_binary(), metadata=TAG)
SKETCHES = pa.table([[None, stored([1, 2]), stored([2, 3])]], pa.schema([FIELD]))
# Only the tag says what these are.
DAMAGED = pa.table([[b"damaged"]], pa.schema([FIELD]))


class SketchType(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.large_binary(), "ell.sketch")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


class Array:
    def __init__(self, field, array):
        self.field, self.array = field, array

    def __arrow_c_array__(self, requested_schema=None):
        return self.field.__arrow_c_schema__(), self.array.__arrow_c_array__()[1]


class Stream:
    def __init__(self, source):
        self.__arrow_c_stream__ = source.__arrow_c_stream__


EXTENSION = pa.ExtensionArray.from_storage(SketchType(), DAMAGED["users"].chunk(0))


@pytest.mark.parametrize("value_type", [None, "id"])
@pytest.mark.parametrize(
    "column",
    [
        EXTENSION,
        Stream(pa.chunked_array([EXTENSION])),
        Array(FIELD, DAMAGED["users"].chunk(0)),
        Stream(DAMAGED),
        DAMAGED.to_struct_array(),
        pd.Series(pd.arrays.ArrowExtensionArray(EXTENSION)),
        SKETCHES["users"],
        pa.chunked_array([SKETCHES["users"].chunk(0)[:1], SKETCHES["users"].chunk(0)[1:]]),
        SKETCHES["users"].dictionary_encode(),
        SKETCHES.to_pandas()["users"],
        pl.DataFrame(SKETCHES)["users"],
    ],
    ids=lambda column: type(column).__name__,
)
def test_a_column_of_sketches_is_refused(column, value_type):
    with pytest.raises(TypeError, match=r"holds sketches.*ell_sketch\.merge"):
        Sketch().update(column, value_type=value_type)


def test_the_cure_works_on_a_stored_table(tmp_path):
    pq.write_table(SKETCHES, tmp_path / "sketches.parquet")
    column = pq.read_table(tmp_path / "sketches.parquet")["users"]
    with pytest.raises(TypeError, match="holds sketches"):
        Sketch().update(column)
    assert ell_sketch.merge(column) == ell_sketch.merge(Stream(column)) == sketch_of([1, 2, 3])
    assert sketch_of(column.to_pylist()).estimate() == 2


def test_a_tag_that_outlived_a_cast_is_ignored():
    field = FIELD.with_type(pa.string())
    assert sketch_of(Array(field, pa.array(["a"]))) == sketch_of(["a"])


def test_a_null_struct_hides_its_fields():
    column = pa.StructArray.from_arrays([pa.array([1, 2])], ["a"], mask=pa.array([False, True]))
    series = pd.Series(pd.arrays.ArrowExtensionArray(column))
    for structs in [column, Stream(pa.chunked_array([column])), pl.Series(column), series]:
        assert sketch_of(structs) == sketch_of([(1,)])
    for field in [column.flatten()[0], pl.Series(column).struct["a"], series.struct.field("a")]:
        assert sketch_of(field) == sketch_of([1])


@pytest.mark.parametrize("kind", ["i8", "u2", "f8", "M8[s]", "m8[ns]", "U1"])
def test_big_endian_columns_count_as_native_ones(kind):
    native = np.arange(1, 4).astype(kind)
    swapped = native.astype(native.dtype.newbyteorder(">"))
    for column in [swapped, list(swapped), pd.Series(swapped)]:
        assert sketch_of(column) == sketch_of(native)


@pytest.mark.parametrize(
    ("error", "raised", "message"),
    [
        (OSError("the disk is gone"), Exception, "the disk is gone"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_failing_stream_leaves_the_sketch_as_it_was(error, raised, message):
    def batches():
        yield pa.record_batch({"a": [1]})
        raise error

    reader = pa.RecordBatchReader.from_batches(pa.schema({"a": pa.int64()}), batches())
    sketch = Sketch()
    with pytest.raises(raised, match=message):
        sketch.update(Stream(reader))
    assert sketch.is_empty()


def long_stream():
    batch = pa.record_batch({"a": range(1_000)})
    return Stream(pa.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch, 10**6)))


def long_array():
    return pa.RunEndEncodedArray.from_arrays(pa.array([2 * 10**10]), pa.array([1]))


@pytest.mark.parametrize("values", [long_stream, long_array, lambda: range(2 * 10**9)])
def test_ctrl_c_stops_an_update_and_leaves_the_sketch_as_it_was(values):
    sketch, values = sketch_of(["before"]), values()
    # A shell starts a background job with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.monotonic()
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        sketch.update(values)
    assert time.monotonic() - started < 5
    assert sketch == sketch_of(["before"])
