"""The SQL functions, through the `datafusion` package."""

import json
import random

import datafusion
import ell_sketch
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from ell_sketch import Sketch
from support import sketch_of, stored, with_tuples
from test_update import ARROW


@pytest.fixture
def ctx():
    ctx = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(3))
    ell_sketch.register(ctx)
    return ctx


def rows(ctx, query):
    table = ctx.sql(query).to_arrow_table()
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def add_table(ctx, name, **columns):
    ctx.register_record_batches(name, [pa.table(columns).to_batches()])


def test_flights_give_the_same_bytes_as_python(ctx, flights, root):
    ctx.register_parquet("flights", root / "examples/data/flights.parquet")
    query = "SELECT ell_sketch(tailnum), ell_sketch(departed_at, 8), approx_distinct_ell(dest)"
    expected = (stored(flights["tailnum"]), stored(flights["departed_at"], 8), 105)
    assert rows(ctx, f"{query} FROM flights") == [expected]

    grouped = rows(ctx, "SELECT carrier, ell_sketch(tailnum) FROM flights GROUP BY carrier")
    assert len(grouped) == 16
    for carrier, sketch in grouped:
        assert sketch == stored(flights.filter(pc.field("carrier") == carrier)["tailnum"])


def test_hashes_match_the_independent_vectors(ctx, root):
    lines = (root / "integration-tests/vectors/hashes.jsonl").read_text("utf-8").splitlines()
    for vector in map(json.loads, lines):
        [(sketch,)] = rows(ctx, f"SELECT ell_sketch({vector['sql']})")
        token = int.from_bytes(sketch[-4:], "little")
        assert token >> 6 == int(vector["hash"], 16) % 2**26, vector["sql"]


# The datafusion package cannot itself load a dictionary of sliced, nested structs.
LOADABLE = [array for array in ARROW if "values=struct" not in str(array.type)]


@pytest.mark.parametrize("array", LOADABLE, ids=lambda array: str(array.type))
def test_every_type_crosses_the_bridge(ctx, array):
    add_table(ctx, "t", i=range(len(array)), x=array)
    expected = stored(with_tuples(array.to_pylist()), 9)
    assert rows(ctx, "SELECT ell_sketch(x, 9) FROM t") == [(expected,)]
    grouped = "SELECT ell_merge(s) FROM (SELECT ell_sketch(x, 9) AS s FROM t GROUP BY i % 2)"
    assert rows(ctx, grouped) == [(expected,)]
    framed = "SELECT ell_sketch(x) OVER (ORDER BY i ROWS CURRENT ROW) FROM t ORDER BY i"
    assert rows(ctx, framed) == [(stored([value]),) for value in with_tuples(array.to_pylist())]


def test_every_scalar_function(ctx):
    a, b = sketch_of(range(5_000)), sketch_of(range(3_000, 9_000))
    add_table(ctx, "t", a=[a.to_bytes(), None], b=[b.to_bytes(), None])
    expected = {
        "ell_estimate(a)": a.estimate(),
        "ell_bounds(a, 0.9)": a.bounds(0.9)._asdict(),
        "ell_reduce(a, 8)": a.reduce(8).to_bytes(),
        "ell_compress(a)": a.to_bytes(compressed=True),
        "ell_info(a)['precision']": 11,
        "ell_intersection_count(a, b)": a.intersection_count(b),
        "ell_jaccard(a, b)": a.jaccard(b),
        "ell_overlap(a, b)": ell_sketch.overlap([a], [b])[0].as_py(),
    }
    for call, result in expected.items():
        assert rows(ctx, f"SELECT {call} FROM t") == [(result,), (None,)], call
    assert rows(ctx, "SELECT ell_union(a, b) FROM t") == [(bytes(a | b),), (bytes(Sketch()),)]
    assert rows(ctx, f"SELECT ell_estimate(X'{stored([1, 2]).hex()}')") == [(2,)]


def test_own_hashes_filters_distinct_and_computed_precisions(ctx):
    query = """SELECT ell_info(ell_sketch_hashed(value))['hash'],
        approx_distinct_ell(value) FILTER (WHERE value < 7),
        approx_distinct_ell(DISTINCT value % 3),
        ell_info(ell_sketch(value, CAST(4 + 4 AS INT)))['precision'] FROM range(100)"""
    assert rows(ctx, query) == [("custom", 7, 3, 8)]


# A boxed accumulator for each group, in place of the native one, would not fit in 6 MB.
@pytest.mark.parametrize(("megabytes", "may_spill"), [(6, False), (3, True)])
def test_many_small_groups_in_little_memory(megabytes, may_spill):
    runtime = datafusion.RuntimeEnvBuilder().with_fair_spill_pool(megabytes * 1_000_000)
    if not may_spill:
        runtime = runtime.with_disk_manager_disabled()
    ctx = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(1), runtime)
    ell_sketch.register(ctx)
    query = """SELECT min(n), max(n), count(*) FROM (
        SELECT approx_distinct_ell(value) FILTER (WHERE value >= 0) AS n
        FROM range(150000) GROUP BY value % 50000)"""
    assert rows(ctx, query) == [(3, 3, 50_000)]


def test_so_many_groups_that_the_engine_skips_partial_aggregation(ctx):
    query = """SELECT min(n), max(n), count(*) FROM (
        SELECT approx_distinct_ell(value) AS n FROM range(400000) GROUP BY value % 200000)"""
    assert rows(ctx, query) == [(2, 2, 200_000)]


@pytest.mark.parametrize(
    ("frame", "back"), [("UNBOUNDED PRECEDING", 999), ("1 PRECEDING", 1), ("20 PRECEDING", 20)]
)
def test_frames_equal_a_naive_model(ctx, frame, back):
    generator = random.Random(3)
    values = [generator.choice([None, *range(15)]) for _ in range(120)]
    add_table(ctx, "t", i=range(120), x=values, s=[stored([value]) for value in values])
    query = f"""SELECT approx_distinct_ell(x) OVER w, ell_sketch(x) OVER w, ell_merge(s) OVER w
        FROM t WINDOW w AS (ORDER BY i ROWS BETWEEN {frame} AND CURRENT ROW) ORDER BY i"""
    frames = [set(values[max(0, row - back) : row + 1]) - {None} for row in range(120)]
    assert rows(ctx, query) == [(len(seen), stored(seen), stored(seen)) for seen in frames]


def test_no_rows_give_zero_but_an_empty_frame_gives_null(ctx):
    assert rows(ctx, "SELECT approx_distinct_ell(value) FROM range(0)") == [(0,)]
    assert rows(ctx, "SELECT approx_distinct_ell(NULL)") == [(0,)]
    query = """SELECT approx_distinct_ell(value) OVER w, ell_sketch(value) OVER w FROM range(2)
        WINDOW w AS (ORDER BY value ROWS BETWEEN 1 PRECEDING AND 1 PRECEDING) ORDER BY value"""
    assert rows(ctx, query) == [(None, None), (1, stored([0]))]
    query = """SELECT (SELECT approx_distinct_ell(b.value) FROM range(1) b WHERE b.value = a.value)
        FROM range(2) a ORDER BY a.value"""
    assert rows(ctx, query) == [(1,), (None,)]


def test_the_dataframe_api(ctx):
    frame = ctx.from_pydict({"user": ["ada", "grace", "ada"]})
    count = ctx.udaf("approx_distinct_ell")(datafusion.col("user")).alias("n")
    assert frame.aggregate([], [count]).to_pydict() == {"n": [2]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("approx_distinct_ell(value, 99)", "between 2 and 20"),
        ("approx_distinct_ell(value, value)", "varies by row"),
        ("approx_distinct_ell(value, NULL)", "between 2 and 20"),
        ("approx_distinct_ell(value, 1 / 0)", "zero"),
        ("approx_distinct_ell(value, 'x')", "struct"),
        ("approx_distinct_ell()", "approx_distinct_ell"),
        ("ell_sketch(value, 99) OVER (ROWS 1 PRECEDING)", "between 2 and 20"),
        ("ell_sketch_hashed('x')", "64-bit hash"),
        ("ell_merge(value)", "must be a sketch"),
        ("ell_merge(X'00')", "invalid sketch"),
        ("ell_merge(X'00') OVER (ROWS 1 PRECEDING)", "invalid sketch"),
        ("ell_estimate(X'e101')", "invalid sketch"),
        ("ell_estimate('e101')", "decode"),
        ("ell_estimate()", "ell_estimate"),
        ("ell_jaccard(NULL)", "wrong number of arguments"),
        ("ell_bounds(ell_sketch(value), 95)", "confidence"),
        ("approx_distinct_ell(ell_union(NULL))", "ell_merge"),
    ],
)
def test_mistakes_are_errors_and_the_session_lives_on(ctx, call, message):
    for grouping in ["", "GROUP BY value"]:
        with pytest.raises(Exception, match=message):
            rows(ctx, f"SELECT {call} FROM range(3) {grouping}")
    assert rows(ctx, "SELECT approx_distinct_ell(1)") == [(1,)]


@pytest.mark.parametrize("version", ["54.1.0", "56.0.0", "550.0.0"])
def test_another_major_version_is_refused(ctx, monkeypatch, version):
    monkeypatch.setattr(datafusion, "__version__", version)
    with pytest.raises(ImportError, match=f"needs datafusion 55, but {version} is installed"):
        ell_sketch.register(ctx)


def test_register_takes_only_a_session_and_may_be_repeated(ctx):
    with pytest.raises(TypeError, match="SessionContext, but got str"):
        ell_sketch.register("ctx")
    ell_sketch.register(ctx)
    assert rows(ctx, "SELECT approx_distinct_ell(1)") == [(1,)]
