"""The native extension, inside DuckDB."""

import json
import subprocess
import sys
import threading
from datetime import date, datetime, time, timezone
from decimal import Decimal
from uuid import UUID

import datafusion
import duckdb
import ell_sketch
import pyarrow as pa
import pytest
from ell_sketch import Sketch
from support import id_texts, ids_of, stored

UNSIGNED = {"allow_unsigned_extensions": True}


@pytest.fixture
def db():
    connection = duckdb.connect(config={**UNSIGNED, "autoinstall_known_extensions": False})
    ell_sketch.load_duckdb(connection)
    return connection


def one(db, query, *parameters):
    [(value,)] = db.execute(query, parameters).fetchall()
    return value


def test_it_has_every_function(db):
    listing = (
        "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_name LIKE '%ell%'"
    )
    ctx = datafusion.SessionContext()
    ell_sketch.register(ctx)
    names = {name for name in [*ctx.udfs(), *ctx.udafs()] if name.startswith("ell_")}
    assert len(names) > 15
    assert {*names, "approx_distinct_ell"} <= {name for (name,) in db.sql(listing).fetchall()}


def test_hashes_match_the_independent_vectors(db, root):
    lines = (root / "integration-tests/vectors/hashes.jsonl").read_text("utf-8").splitlines()
    for vector in map(json.loads, lines):
        value = vector["sql"].replace("struct(", "row(").replace("X'00ff'", "unhex('00ff')")
        token = int.from_bytes(one(db, f"SELECT ell_sketch({value})")[-4:], "little")
        assert token >> 6 == int(vector["hash"], 16) % 2**26, value


INTEGERS = ["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT"]
MOMENT = datetime(2024, 2, 29, 1, 2, 3)
KEY = "f23e4567-e89b-12d3-a456-426614174000"
TYPED = [
    ("true", 1),
    *[(f"(-7)::{name}", -7) for name in [*INTEGERS, "FLOAT", "DOUBLE"]],
    *[(f"200::U{name}", 200) for name in INTEGERS],
    (f"{2**64 - 1}::UBIGINT", 2**64 - 1),
    (f"({-(2**127) + 1})::HUGEINT", -(2**127) + 1),
    (f"{2**128 - 1}::UHUGEINT", 2**128 - 1),
    *[(f"(-1.5)::DECIMAL({width}, 2)", Decimal("-1.5")) for width in [4, 9, 18, 38]],
    ("DATE '2024-02-29'", date(2024, 2, 29)),
    *[(f"'01:02:03'::{name}", time(1, 2, 3)) for name in ["TIME", "TIME_NS"]],
    *[(f"'{MOMENT}'::TIMESTAMP{unit}", MOMENT) for unit in ["", "_S", "_MS", "_NS"]],
    *[
        (f"'2024-02-29 03:02:03+02'::{name}", MOMENT.replace(tzinfo=timezone.utc))
        for name in ["TIMESTAMPTZ", "TIMESTAMPTZ_NS"]
    ],
    ("INTERVAL '1 month 2 days 3 microseconds'", pa.MonthDayNano([1, 2, 3_000])),
    *[(f"'{text}'", text) for text in ["", "twelve bytes", "thirteen byte", "Zoë 東京" * 40]],
    ("'{\"a\": 1}'::JSON", '{"a": 1}'),
    ("unhex('00ff')", b"\x00\xff"),
    *[(f"'{key}'::UUID", UUID(key)) for key in [KEY, "0" + KEY[1:]]],
    ("'b'::ENUM('a', 'b')", "b"),
    ("'299'::ENUM({})".format(", ".join(f"'{n}'" for n in range(300))), "299"),
    ("[]::INTEGER[]", []),
    ("[['a', NULL], NULL, []]", [["a", None], None, []]),
    ("array_value(1, NULL, 3)", [1, None, 3]),
    ("{'a': 1, 'b': NULL::DATE}", (1, None)),
    ("row(1, 'a')", (1, "a")),
    ("MAP {'k': [1], 'l': NULL}", [("k", [1]), ("l", None)]),
    ("'seven'::UNION(n INTEGER, t VARCHAR)", "seven"),
]


@pytest.mark.parametrize(("value", "twin"), TYPED, ids=[value[:40] for value, _ in TYPED])
def test_each_type_hashes_as_its_python_twin(db, value, twin):
    db.execute(
        f"CREATE TABLE t AS SELECT i, CASE WHEN i % 3 = 1 THEN [{value}] END[1] AS x "
        "FROM range(3000) r(i)"
    )
    assert one(db, f"SELECT ell_sketch({value})") == stored([twin])
    assert one(db, "SELECT ell_sketch(x) FROM t WHERE i % 5 > 0") == stored([twin])
    assert one(db, "SELECT ell_sketch({'a': [x, x]}) FROM t") == stored(
        [([twin, twin],), ([None, None],)]
    )


@pytest.mark.parametrize(
    ("value", "name"),
    [
        ("'101'::BIT", "BIT"),
        ("7::BIGNUM", "BIGNUM"),
        ("['01:02:03+01'::TIMETZ]", "TIME WITH TIME ZONE"),
        ("7::VARIANT", "VARIANT"),
        ("'POINT (1 2)'::GEOMETRY", "GEOMETRY"),
    ],
)
def test_other_types_are_refused_by_name(db, value, name):
    with pytest.raises(duckdb.Error, match=f"ell_sketch: values of type {name} have no hash"):
        one(db, f"SELECT ell_sketch({value})")


def test_no_type_of_duckdb_is_unknown(db):
    for name, *_ in db.sql("DESCRIBE FROM test_all_types()").fetchall():
        query = (
            f'SELECT approx_distinct_ell("{name}"), count(DISTINCT "{name}") FROM test_all_types()'
        )
        try:
            [(ours, exact)] = db.sql(query).fetchall()
        except duckdb.Error as error:
            ours, exact = "no hash" in str(error), "type number" not in str(error)
        assert ours == exact, name


def test_groups_filters_and_threads_give_the_bytes_of_one_sketch(db):
    db.execute("SET threads = 4; CREATE TABLE t AS SELECT i FROM range(400000) r(i)")
    query = """SELECT i % 7, ell_sketch(i), ell_sketch(i::VARCHAR, 8) FILTER (WHERE i < 100),
        approx_distinct_ell(NULL), ell_sketch(NULL, 5, 1, 9) FROM t GROUP BY 1"""
    rows = db.sql(query).fetchall()
    assert len(rows) == 7
    for key, *results in rows:
        few = stored(map(str, range(key, 100, 7)), 8)
        assert results == [stored(range(key, 400_000, 7)), few, 0, bytes(Sketch(5, t=1, d=9))]
    rollup = "SELECT ell_merge(s, 9) FROM (SELECT ell_sketch(i) AS s FROM t GROUP BY i % 90000)"
    assert one(db, rollup) == stored(range(400_000), 9)
    assert one(db, "SELECT ell_sketch(i) FROM t WHERE i < 0") == stored([])


@pytest.mark.parametrize(
    "frame",
    [
        "",
        "PARTITION BY i % 3",
        "ORDER BY i",
        "ORDER BY i ROWS BETWEEN 1500 PRECEDING AND 2 FOLLOWING",
        "ORDER BY i ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING",
        "ORDER BY i // 10 GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW EXCLUDE TIES",
    ],
)
def test_a_frame_has_the_sketch_of_its_rows(db, frame):
    query = f"""SELECT * FROM (
        SELECT i, list(i) OVER w, ell_sketch(i) OVER w, ell_merge(s) OVER w
        FROM (SELECT i, ell_sketch(i) AS s FROM range(2500) r(i) GROUP BY i) WINDOW w AS ({frame}))
        WHERE i % 97 = 0"""
    rows = db.sql(query).fetchall()
    assert len(rows) == 26
    for _, values, sketch, union in rows:
        assert sketch == union == stored(values or [])


@pytest.mark.parametrize(
    "call",
    [
        *["ell_estimate(a)", "ell_bounds(a)", "ell_bounds(a, 0.5)", "ell_union(a, b, a)"],
        *["ell_reduce(a, 5)", "ell_reduce(a, 5, 3)", "ell_compress(a)", "ell_info(a)"],
        *["ell_intersection_count(a, b)", "ell_jaccard(a, b)", "ell_overlap(a, b)"],
        *["ell_set_count('a - b', a, b)", "ell_funnel(a, b)", "ell_frequency([a, b])"],
        *["ell_union(a)", "ell_funnel(NULL)", "ell_merge(a)", "ell_sketch_hashed(h, 6)"],
    ],
)
def test_a_function_gives_what_it_does_in_datafusion(db, call):
    a, b = stored(range(5_000)), stored(range(3_000, 9_000))
    table = pa.table({"a": [a, None, b], "b": [b, b, stored([1])], "h": [-1 << 40, None, 77 << 50]})
    ctx = datafusion.SessionContext()
    ell_sketch.register(ctx)
    ctx.register_record_batches("t", [table.to_batches()])
    db.register("t", table)
    query = f"SELECT {call} AS x FROM t"
    assert [x for (x,) in db.sql(query).fetchall()] == ctx.sql(query).to_pydict()["x"]


def test_ids_count_the_same_typed_or_as_text(db):
    texts = [*id_texts(3_000), None]
    db.register("t", pa.table({"x": texts}))
    assert one(db, "SELECT ell_sketch(ell_id(x)) FROM t") == bytes(ids_of(texts))
    pairs = bytes(ids_of((text, 7) for text in texts))
    assert one(db, "SELECT ell_sketch(row(ell_id(x), ell_id(7))) FROM t") == pairs
    typed = f"ell_id('{KEY}'::UUID), ell_id(DATE '2024-02-29'), ell_id(NULL), ell_id(7::UTINYINT)"
    expected = bytes(ids_of([KEY, "2024-02-29", "7"]))
    assert one(db, f"SELECT ell_sketch(x) FROM unnest([{typed}]) u(x)") == expected


def test_ids_that_parquet_has_changed_are_refused(db, tmp_path):
    db.execute(f"COPY (SELECT ell_id('7') AS x) TO '{tmp_path}/ids.parquet'")
    with pytest.raises(duckdb.Error, match="was a result of ell_id"):
        one(db, f"SELECT ell_sketch(x) FROM '{tmp_path}/ids.parquet'")


def test_sorted_and_distinct_aggregates(db):
    query = "SELECT ell_sketch(i ORDER BY -i), ell_sketch(DISTINCT i) FROM range(5000) r(i)"
    assert db.sql(query).fetchall() == [(stored(range(5_000)),) * 2]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("ell_sketch(i, 21)", "ell_sketch: precision must be between 2 and 20, but is 21"),
        ("ell_sketch(i, 8 + i % 2)", "must be constants"),
        ("ell_sketch(i, 8 + i // 2048)", "must be constants"),
        ("ell_sketch(i, NULL)", "must be constants"),
        ("ell_sketch_hashed(i::INTEGER)", "must be a 64-bit hash"),
        ("ell_merge('no'::BLOB)", "ell_merge: invalid sketch"),
        ("ell_estimate(i::VARCHAR::BLOB)", "ell_estimate: invalid sketch"),
        ("ell_funnel(i)", "argument 1 must be a sketch"),
        ("ell_set_count('!a', NULL)", "in no set"),
        ("ell_id(i / 2)", "ell_id: in DuckDB it takes text"),
        ("approx_distinct_ell((SELECT ell_sketch(1)))", "holds sketches"),
    ],
)
def test_an_error_names_its_cause_and_leaves_the_connection_whole(db, call, cause):
    with pytest.raises(duckdb.Error, match=cause):
        db.sql(f"SELECT {call} FROM range(5000) r(i)").fetchall()
    assert one(db, "SELECT approx_distinct_ell(i) FROM range(9) r(i)") == 9


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_queries_that_fail_or_are_cancelled_free_their_states(db):
    def resident_mib():
        with open("/proc/self/statm") as sizes:
            return int(sizes.read().split()[1]) / 256

    # The states of one query take 40 MiB or more.
    db.execute("SET threads = 1")
    query = """SELECT max(s) FROM (SELECT ell_sketch({}, 14) AS s
        FROM range(1e12::BIGINT) r(i) GROUP BY i // 9000 % 640)"""
    cancel = threading.Event()
    db.create_function(
        "cancel", lambda: cancel.set() or db.interrupt() or 0, [], "BIGINT", side_effects=True
    )
    sizes = []
    for end in ["error('no')::BIGINT", "cancel()"] * 4:
        with pytest.raises(duckdb.Error):
            db.sql(query.format(f"CASE WHEN i = 6000000 THEN {end} ELSE i END")).fetchall()
        sizes.append(resident_mib())
    assert cancel.is_set()
    assert sizes[-1] - sizes[1] < 80


def test_loading_says_what_it_needs():
    with pytest.raises(RuntimeError, match="allow_unsigned_extensions"):
        ell_sketch.load_duckdb(duckdb.connect())
    with pytest.raises(TypeError, match="expected a DuckDB connection"):
        ell_sketch.load_duckdb("my.db")


def test_whichever_of_the_two_fronts_comes_second_is_refused(db):
    ell_sketch.load_duckdb(db)
    with pytest.raises(RuntimeError, match="replaces register_duckdb"):
        ell_sketch.register_duckdb(db)
    other = duckdb.connect(config=UNSIGNED)
    ell_sketch.register_duckdb(other)
    with pytest.raises(RuntimeError, match="only load_duckdb"):
        ell_sketch.load_duckdb(other)
    with pytest.raises(duckdb.Error, match="another function called ell_merge"):
        other.execute(f"LOAD '{ell_sketch.duckdb_extension()}'")


def test_a_client_loads_it_without_this_package():
    script = f"""import duckdb
db = duckdb.connect(config={UNSIGNED})
db.load_extension({str(ell_sketch.duckdb_extension())!r})
print(db.sql("SELECT approx_distinct_ell(i % 5) FROM range(99) r(i)").fetchall())"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[(5,)]\n"
