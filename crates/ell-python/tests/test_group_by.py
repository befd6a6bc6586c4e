"""`group_by`, against a sketch of each group's own values."""

import random
import weakref
from collections import defaultdict
from datetime import date, datetime

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ell_sketch import Sketch, group_by
from support import ids_of, stored

RANDOM = random.Random(3)
ROWS = [
    {
        "a": RANDOM.choice(["x", "y" * 20, "", None]),
        "b": RANDOM.randrange(40),
        "v": RANDOM.choice([None, *[RANDOM.randrange(10**6)] * 9]),
    }
    for _ in range(200_000)
]
TABLE = pa.Table.from_pylist(ROWS)


@pytest.mark.parametrize("by", [[], ["a"], ["b", "a"]])
@pytest.mark.parametrize(
    "convert",
    [
        lambda it: it,
        lambda it: it.to_reader(1_000),
        lambda it: it.set_column(0, "a", it["a"].dictionary_encode()),
        lambda it: it.to_pandas().assign(unused=object()),
        pl.from_arrow,
        duckdb.from_arrow,
    ],
    ids=["table", "reader", "dictionary", "pandas", "polars", "duckdb"],
)
def test_each_key_has_the_sketch_of_its_values(convert, by):
    values = defaultdict(list)
    for row in ROWS:
        values[tuple(row[key] for key in by)].append(row["v"])
    keys = sorted(values, key=lambda key: [(it is None, it or type(it)()) for it in key])
    sketches = [stored(values[key], 9) for key in keys]

    result = group_by(convert(TABLE), by, value="v", precision=9)
    assert [tuple(row.values()) for row in result.to_pylist()] == [
        (*key, Sketch.from_bytes(sketch).estimate(), sketch)
        for key, sketch in zip(keys, sketches, strict=True)
    ]
    assert result.field("sketch").metadata == {b"ARROW:extension:name": b"ell.sketch"}
    total = group_by(result, sketch="sketch")["sketch"].to_pylist()
    assert total == [stored(TABLE["v"], 9)]


def test_no_rows_give_no_keys_but_a_total():
    assert group_by(TABLE[:0], "a", value="v").column_names == ["a", "estimate", "sketch"]
    assert len(group_by(TABLE[:0], "a", value="v")) == 0
    assert group_by(TABLE[:0], value="v", keep_sketches=False).to_pylist() == [{"estimate": 0}]


def test_ids_and_the_missing_values_of_pandas():
    frame = pd.DataFrame({"text": ["7", None, "007"], "number": [7.0, float("nan"), 7.0]})
    assert group_by(frame, value="text", value_type="id")["sketch"][0].as_py() == bytes(
        ids_of([7, "007"])
    )
    assert group_by(frame, value="number")["sketch"][0].as_py() == stored([7])


def test_it_holds_only_a_few_batches_of_a_stream():
    alive, most = weakref.WeakValueDictionary(), 0

    def batches():
        nonlocal most
        for index in range(40 * pa.cpu_count()):
            values = alive[index] = np.arange(index * 5, index * 5 + 5)
            most = max(most, len(alive))
            yield pa.record_batch({"v": values})

    reader = pa.RecordBatchReader.from_batches(pa.schema({"v": pa.int64()}), batches())
    assert group_by(reader, value="v")["sketch"][0].as_py() == stored(range(200 * pa.cpu_count()))
    assert 0 < most <= 4 * pa.cpu_count() + 4


SKETCHES = pa.table({"s": [stored([1])] * 70_000 + [b"no"], "estimate": range(70_001)})


@pytest.mark.parametrize(
    ("table", "arguments", "error", "cause"),
    [
        (TABLE, {}, TypeError, "either value"),
        (TABLE, {"value": "v", "sketch": "v"}, TypeError, "either value"),
        (TABLE, {"value": "V"}, ValueError, "no columns called 'V'; its columns are: a, b, v"),
        (TABLE, {"value": "v", "precision": 1}, ValueError, "between 2 and 20"),
        (TABLE, {"sketch": "v"}, TypeError, "sketches are binary"),
        (SKETCHES, {"value": "s"}, TypeError, "holds sketches"),
        (SKETCHES, {"sketch": "s"}, ValueError, "row 70000: invalid sketch"),
        (SKETCHES, {"sketch": "s", "by": "estimate"}, ValueError, "two columns called"),
        (ROWS, {"value": "v"}, TypeError, "expected a table"),
    ],
)
def test_an_error_names_its_cause(table, arguments, error, cause):
    with pytest.raises(error, match=cause):
        group_by(table, **arguments)


def test_objects_keep_their_values_or_are_refused():
    moments = pd.DataFrame({"v": pd.Series([pd.Timestamp(1), None, pd.Timestamp(2)], dtype=object)})
    assert group_by(moments, value="v")["sketch"][0].as_py() == stored([1, 2])
    mixed = pd.DataFrame({"v": [date(2020, 1, 1), datetime(2020, 1, 1, 5)]})
    with pytest.raises(TypeError, match="'v' mixes date and datetime"):
        group_by(mixed, value="v")


@pytest.mark.parametrize(
    "keys",
    [
        np.array([-0.0, 0.0, 1.0]),
        pd.PeriodIndex(["2020-01", "2020-01", "2020-02"], freq="M"),
        pd.cut([1, 2, 9], 2),
    ],
    ids=["zeros", "months", "bins"],
)
def test_keys_are_those_of_pandas(keys):
    frame = pd.DataFrame({"k": keys, "v": [1, 2, 3]})
    counts = group_by(frame, "k", value="v", keep_sketches=False).to_pandas()
    assert list(counts.itertuples(index=False)) == list(frame.groupby("k").v.nunique().items())


def test_all_nans_are_one_key():
    table = pa.table({"k": np.array([np.nan, -np.nan]), "v": [1, 2]})
    assert group_by(table, "k", value="v")["estimate"].to_pylist() == [2]


def test_the_own_types_of_polars():
    frame = pl.DataFrame({"k": ["a", "a"], "v": [2**70, 1]}, {"k": pl.Categorical, "v": pl.Int128})
    [row] = group_by(frame, "k", value="v").to_pylist()
    assert row == {"k": "a", "estimate": 2, "sketch": stored([2**70, 1])}
