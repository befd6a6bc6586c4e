"""Other systems' sketches in each engine, from the values that those programs stored."""

import json
import pickle

import datafusion
import duckdb
import ell_sketch
import ell_sketch.polars
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import ROOT
from ell_sketch import Sketch, from_hll, sketch_like, to_hll

LINES = (ROOT / "crates/ell-core/tests/hll/theirs.jsonl").read_text().splitlines()
# Those that keep each value's hash, and so must give our very bytes.
SMALL = [it for it in map(json.loads, LINES) if it["hex"][:2] in ("02", "03", "12")]


def values_of(row):
    if "texts" in row:
        return pa.array([f"é{it}" for it in range(row["texts"])], pa.string())
    return pa.array([7 * it - 20 for it in range(row["integers"])], pa.int64())


@pytest.mark.parametrize("row", SMALL, ids=lambda row: row["by"])
def test_every_engine_gives_their_sketch(row):
    theirs, format, values = bytes.fromhex(row["hex"]), row["format"], values_of(row)
    sketch = Sketch.from_hll(theirs, format)
    expected = (sketch.to_bytes(), sketch.to_bytes(), sketch.to_hll())
    assert pickle.loads(pickle.dumps(sketch)) == sketch

    recorded = sketch_like(values.to_pylist(), format, sketch.precision)
    columns = [*from_hll([row["hex"]], format), *to_hll([recorded])]
    assert (recorded.to_bytes(), *(it.as_py() for it in columns)) == expected

    # A NULL gives the group a row, from which DuckDB learns the constants.
    table = pa.table({"x": pa.concat_arrays([values, pa.nulls(1, values.type)])})
    query = f"""SELECT s, ell_from_hll('{row["hex"]}', '{format}') AS i, ell_to_hll(s) AS e
        FROM (SELECT ell_sketch_like(x, '{format}', {sketch.precision}) AS s FROM t)"""
    db = duckdb.connect(config={"allow_unsigned_extensions": True})
    ell_sketch.load_duckdb(db)
    assert db.register("t", table).sql(query).fetchall() == [expected]

    ctx = datafusion.SessionContext()
    ell_sketch.register(ctx)
    ctx.from_arrow(table, "t")
    assert tuple(ctx.sql(query).to_pylist()[0].values()) == expected

    like = pl.col("x").ell.sketch_like(format, sketch.precision)
    frame = pl.from_arrow(table).select(
        s=like, i=pl.lit(theirs).ell.from_hll(format), e=like.ell.to_hll()
    )
    assert frame.row(0) == expected


def test_objects_keep_their_own_types():
    mixed = sketch_like([1, 2.5, "a", b"a", None, pd.NA, 2**64 - 1], "datasketches")
    parts = [sketch_like(pa.array(it), "datasketches") for it in ([1, -1], [2.5], ["a"])]
    assert mixed == parts[0] | parts[1] | parts[2]


def test_our_hash_never_enters_their_sketch():
    theirs = sketch_like(["a"], "redis")
    for count in (lambda: theirs.add("a"), lambda: theirs.update(["a"])):
        with pytest.raises(ValueError, match="sketch_like"):
            count()
    with pytest.raises(ValueError, match="postgresql:integer"):
        sketch_like([1], "postgresql")
    with pytest.raises(ValueError, match=r"row 1: invalid redis sketch: it is cut short"):
        from_hll([theirs.to_hll(), theirs.to_hll()[:-1]], "redis")
    with pytest.raises(ValueError, match=r"^there is no format"):
        from_hll([], "spark")
