"""The expression plugin, inside Polars."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import ell_sketch
import ell_sketch.polars
import polars as pl
import pytest
from ell_sketch import Sketch, _native
from support import ids_of, stored, with_tuples

X = pl.col("x").ell


def test_it_has_every_function():
    methods = [it for it in vars(ell_sketch.polars.EllNamespace).values() if callable(it)]
    documented = {it.__doc__.split("`")[1] for it in methods if it.__doc__}
    assert documented == {name for name, _ in _native.descriptions()} - {"ell_id"}


COLUMNS = [
    *[pl.Series([7, None, 100], dtype=it) for it in [pl.Int8, pl.UInt64, pl.Float32, pl.Int128]],
    *[pl.Series(["a", None, "b" * 30], dtype=it) for it in [pl.String, pl.Categorical]],
    pl.Series(["b", None, "c"], dtype=pl.Enum(["a", "b", "c"])),
    pl.Series([2**100, None, -(2**127)], dtype=pl.Int128),
    pl.Series([[1, None], None, [3, 4]], dtype=pl.Array(pl.Int32, 2)),
    pl.Series([datetime(2024, 2, 29), None, datetime(1, 1, 2)]).dt.replace_time_zone("UTC"),
    *[
        pl.Series([first, None, second])
        for first, second in [
            (None, None),
            (True, False),
            (b"\0", b""),
            (Decimal("0.50"), Decimal(3)),
            (date(2024, 2, 29), date.min),
            (time(1), time(2)),
            (timedelta(1), timedelta(-1)),
            (["a", None], []),
            ({"a": 1, "b": {"c": "d"}}, {"a": None, "b": None}),
        ]
    ],
]


@pytest.mark.parametrize("column", COLUMNS, ids=lambda it: str(it.dtype))
def test_each_type_hashes_as_its_python_values(column):
    frame = pl.concat([column.to_frame("x")] * 2, rechunk=False).with_row_index("i")
    values = with_tuples(frame["x"].to_list())
    assert frame.select(X.sketch()).item() == stored(values)
    assert frame.slice(1, 2).select(X.sketch()).item() == stored(values[1:3])
    each = frame.group_by("i").agg(X.sketch()).sort("i")["x"].to_list()
    assert each == [stored([value]) for value in values]


@pytest.mark.parametrize("engine", ["eager", "in-memory", "streaming"])
def test_select_group_by_and_over(engine):
    frame = pl.select(x=pl.int_range(300_000)).with_columns(key=pl.col("x") % 3)

    def run(query):
        return query(frame) if engine == "eager" else query(frame.lazy()).collect(engine=engine)

    own = [stored(range(key, 300_000, 3), 9) for key in range(3)]
    counts = ell_sketch.estimate(own).to_pylist()
    assert run(lambda it: it.select(X.sketch(9))).item() == stored(range(300_000), 9)
    grouped = run(
        lambda it: it.group_by("key").agg(X.sketch(9), n=X.approx_distinct(9)).sort("key")
    )
    assert grouped.rows() == list(zip(range(3), own, counts, strict=True))
    assert grouped.select(X.merge()).item() == stored(range(300_000), 9)
    over = run(lambda it: it.select(X.approx_distinct(9).over("key")))
    assert over["x"].head(6).to_list() == counts * 2
    chained = run(lambda it: it.group_by("key").agg(X.sketch(9).ell.estimate()).sort("key"))
    assert chained["x"].to_list() == counts
    assert run(lambda it: it.filter(False).select(X.sketch(9))).item() == stored([], 9)
    few = pl.col("x").filter(pl.col("x") < 2).ell.approx_distinct()
    assert run(lambda it: it.group_by("key").agg(few).sort("key"))["x"].to_list() == [1, 1, 0]


def test_functions_of_a_row():
    a, b = [stored(range(5_000)), None], [stored(range(3_000, 9_000))] * 2
    frame = pl.DataFrame({"x": a, "y": b})
    sketch = Sketch.from_bytes(a[0])
    for expression, expected in [
        (X.estimate(), ell_sketch.estimate(a).to_pylist()),
        (X.bounds(0.5), ell_sketch.bounds(a, 0.5).to_pylist()),
        (X.union("y", pl.lit(a[0])), ell_sketch.union(a, b, [a[0]] * 2).to_pylist()),
        (X.reduce(5, d=3), [bytes(sketch.reduce(5, d=3)), None]),
        (X.compress(), [sketch.to_bytes(compressed=True), None]),
        (X.info().struct.field("encoding").alias("x"), ["registers", None]),
        (X.intersection_count("y"), ell_sketch.intersection_count(a, b).to_pylist()),
        (X.jaccard(pl.col("y")), ell_sketch.jaccard(a, b).to_pylist()),
        (X.overlap("y"), ell_sketch.overlap(a, b).to_pylist()),
        (X.set_count("a - b", "y"), ell_sketch.set_count("a - b", a, b).to_pylist()),
        (X.funnel("y"), ell_sketch.funnel(a, b).to_pylist()),
        (pl.concat_list("x", "y").ell.frequency(), ell_sketch.frequency(a, b).to_pylist()),
    ]:
        result = frame.select(expression)
        assert result["x"].to_list() == expected
        assert frame.lazy().select(expression).collect_schema() == result.schema
        assert frame.clear().select(expression).is_empty()


def test_ids_and_hashes():
    frame = pl.DataFrame({"x": ["7", "007", None], "h": [1 << 60, 5, 5]})
    assert frame.select(X.sketch(value_type="id")).item() == bytes(ids_of([7, "007"]))
    hashed = frame.select(pl.col("h").ell.sketch_hashed())
    assert hashed.select(pl.col("h").ell.estimate()).item() == 2


@pytest.mark.parametrize(
    ("column", "expression", "cause"),
    [
        ([b"no"], X.merge(), "ell_merge: invalid sketch"),
        ([1], X.estimate(), "must be a sketch"),
        ([stored([1])], X.approx_distinct(), "holds sketches"),
        ([stored([1])], X.set_count("a & b"), "no sketch has this name"),
        (pl.Series([object()], dtype=pl.Object), X.approx_distinct(), "Object"),
        (pl.Series([1], dtype=pl.UInt128), X.approx_distinct(), "UInt128"),
    ],
)
def test_an_error_names_its_cause(column, expression, cause):
    with pytest.raises(pl.exceptions.PolarsError, match=cause):
        pl.DataFrame({"x": column}).select(expression)
