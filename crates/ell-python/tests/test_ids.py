"""The portable rule for ids, against a model made of `re`, `uuid` and `datetime`."""

import random
from datetime import date
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ell_sketch import Sketch
from support import id_texts, ids_of, sketch_of, typed, with_tuples
from test_update import ARROW

TEXTS = ["7", None, "007", "2024-02-29", "2023-02-29", str(UUID(int=2**127 + 10)).upper(), "-1"]


def test_each_text_counts_as_the_model_says():
    texts = id_texts(20_000)
    assert {type(typed(text)) for text in texts} == {int, UUID, date, str}
    for text in texts:
        sketch = Sketch()
        sketch.add(text, value_type="id")
        assert sketch == sketch_of([typed(text)]), text
    assert ids_of(pa.array(texts)) == ids_of(texts) == sketch_of(map(typed, texts))


@pytest.mark.parametrize(
    "column",
    [
        *[pa.array(TEXTS, kind) for kind in (pa.string(), pa.large_string(), pa.string_view())],
        pa.array(TEXTS).dictionary_encode(),
        pa.chunked_array([TEXTS[:2], TEXTS[2:]]),
        list(pa.array(TEXTS)),
        *[pd.Series(TEXTS, dtype=kind) for kind in (object, "string", "category")],
        *[pl.Series(TEXTS, dtype=kind) for kind in (pl.String, pl.Categorical, pl.Object)],
        np.array([text for text in TEXTS if text]),
        list(np.array([text for text in TEXTS if text])),
    ],
    ids=lambda column: f"{type(column).__name__}-{getattr(column, 'dtype', '')}",
)
def test_every_kind_of_text_column(column):
    assert ids_of(column) == sketch_of(typed(TEXTS)) != sketch_of(column)


def test_typed_columns_give_the_bytes_of_their_text():
    rng = random.Random(1)
    numbers = [rng.getrandbits(64) for _ in range(3_000)]
    uuids = [UUID(int=rng.getrandbits(128)) for _ in range(3_000)]
    dates = [date.fromordinal(rng.randint(1, date.max.toordinal())) for _ in range(3_000)]
    for values, column in [
        (numbers, np.array(numbers, "u8")),
        (uuids, pa.array([each.bytes for each in uuids], pa.uuid())),
        (uuids, pd.Series(uuids)),
        (dates, pa.array(dates)),
        (dates, pl.Series(dates)),
        (dates, np.array(dates, "M8[D]")),
    ]:
        assert ids_of(map(str, values)) == ids_of(column) == sketch_of(column) == ids_of(values)


def test_text_inside_other_values():
    rows = [{"a": text, "b": [text, "x"]} for text in TEXTS] + [None]
    expected = sketch_of(typed(with_tuples(rows)))
    for column in [with_tuples(rows), pa.array(rows), pl.Series(rows)]:
        assert ids_of(column) == expected
    assert ids_of(pd.MultiIndex.from_tuples([("1", "a"), ("2", None)])) == sketch_of(
        [(1, "a"), (2, None)]
    )


@pytest.mark.parametrize("array", ARROW, ids=lambda array: str(array.type))
def test_other_values_stay_as_they_are(array):
    assert ids_of(array[1:]) == sketch_of(array[1:])


def test_bytes_are_not_text():
    assert ids_of([b"7"]) == ids_of(pa.array([b"7"])) == sketch_of(["7"])


def test_an_unknown_value_type_is_refused():
    with pytest.raises(ValueError, match='value_type must be "id" or None, but is "int"'):
        Sketch().update([], value_type="int")
    with pytest.raises(ValueError, match="value_type"):
        Sketch().add(None, value_type="ID")
