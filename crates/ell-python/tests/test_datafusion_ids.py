"""`ell_id`, wherever DataFusion may carry its result."""

from datetime import date
from uuid import UUID

import datafusion
import ell_sketch
import pyarrow as pa
import pytest
from support import id_texts, stored, typed, with_tuples
from test_datafusion import LOADABLE, add_table, rows

ROWS = 600
TEXTS = [None if row % 7 == 0 else text for row, text in enumerate(id_texts(ROWS))]
IDS = typed(TEXTS)
NUMBERS = [None if row % 5 == 0 else 2**60 + row for row in range(ROWS)]
PROJECTED = "(SELECT i, ell_id(x) AS id FROM t)"


@pytest.fixture
def ctx():
    config = datafusion.SessionConfig().with_target_partitions(3).with_batch_size(64)
    ctx = datafusion.SessionContext(config)
    ell_sketch.register(ctx)
    batches = pa.table({"i": range(ROWS), "x": TEXTS, "n": NUMBERS}).to_batches(100)
    ctx.register_record_batches("t", [batches[:2], batches[2:]])
    return ctx


@pytest.mark.parametrize(
    ("query", "values"),
    [
        ("ell_sketch(ell_id(x)) FROM t", IDS),
        ("ell_sketch(ell_id(ell_id(x))) FROM t", IDS),
        ("ell_sketch(ell_id(n)) FROM t", NUMBERS),
        ("ell_sketch(ell_id(arrow_cast(x, 'Dictionary(Int32, Utf8)'))) FROM t", IDS),
        ("ell_sketch(ell_id(x)) FILTER (WHERE i % 2 = 0) FROM t", IDS[::2]),
        ("ell_sketch(DISTINCT ell_id(x)) FROM t", IDS),
        ("ell_sketch(ell_id('7')) FROM t", [7]),
        ("ell_sketch(ell_id('2024-02-29'))", [date(2024, 2, 29)]),
        (f"(SELECT ell_sketch(ell_id('{UUID(int=10)}')))", [UUID(int=10)]),
        ("ell_sketch(ell_id(0.5))", [0.5]),
        ("ell_sketch(ell_id(NULL)) FROM t", []),
        ("ell_sketch(ell_id(CAST(NULL AS VARCHAR))) FROM t", []),
        ("ell_sketch(ell_id(x)) FROM t WHERE i < 0", []),
        ("ell_sketch(ell_id(struct('7', ['8', NULL])))", [(7, [8, None])]),
        ("ell_sketch(ell_id(struct(x, n))) FROM t", list(zip(IDS, NUMBERS, strict=True))),
        ("ell_sketch(struct(ell_id(x), ell_id(n))) FROM t", list(zip(IDS, NUMBERS, strict=True))),
        ("ell_sketch([ell_id(x), ell_id(n)]) FROM t", list(zip(IDS, NUMBERS, strict=True))),
        (f"ell_sketch(id) FROM {PROJECTED} WHERE id IS NOT NULL", IDS),
        (f"ell_sketch(id) FROM (SELECT id FROM {PROJECTED} ORDER BY i DESC LIMIT 99)", IDS[-99:]),
        (f"ell_sketch(CASE WHEN i % 2 = 1 THEN id END) FROM {PROJECTED}", IDS[1::2]),
        ("ell_sketch(CASE WHEN i % 2 = 1 THEN ell_id(x) END) FROM t", IDS[1::2]),
        (
            "ell_sketch(CASE WHEN i % 2 = 1 THEN ell_id(x) ELSE ell_id(n) END) FROM t",
            IDS[1::2] + NUMBERS[::2],
        ),
        ("ell_sketch(coalesce(ell_id(x), ell_id(n))) FROM t", IDS + NUMBERS[::7]),
        ("ell_sketch(coalesce(ell_id(x), ell_id('none'))) FROM t", [*IDS, "none"]),
        (
            "ell_sketch(id) FROM (SELECT ell_id(n) AS id FROM t UNION ALL SELECT ell_id(x) FROM t "
            "UNION ALL SELECT ell_id(DATE '1000-01-01') UNION ALL SELECT NULL)",
            [*IDS, *NUMBERS, date(1000, 1, 1)],
        ),
        (
            f"ell_sketch(id) FROM range({ROWS - 9}, {2 * ROWS}) LEFT JOIN {PROJECTED} ON i = value",
            IDS[-9:],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_sketch_is_that_of_the_typed_values(ctx, query, values):
    assert rows(ctx, f"SELECT {query}") == [(stored(values),)]


@pytest.mark.parametrize("table", ["t", f"{PROJECTED} JOIN range({ROWS}) ON i = value"])
def test_groups_and_frames(ctx, table):
    value = "ell_id(x)" if table == "t" else "id"
    grouped = f"SELECT ell_sketch({value}) FROM {table} GROUP BY i % 3 ORDER BY i % 3"
    assert rows(ctx, grouped) == [(stored(IDS[group::3]),) for group in range(3)]

    frame = "OVER (PARTITION BY i % 2 ORDER BY i ROWS 3 PRECEDING)"
    framed = f"ell_sketch({value}) {frame}, ell_sketch({value}, 9) {frame}"
    frames = [IDS[max(row % 2, row - 6) : row + 1 : 2] for row in range(ROWS)]
    expected = [(stored(ids), stored(ids, 9)) for ids in frames]
    assert rows(ctx, f"SELECT {framed} FROM {table} ORDER BY i") == expected


def test_an_exact_count_agrees(ctx):
    sevens = ["7", "'7'", "arrow_cast(7, 'UInt64')", "arrow_cast(7, 'Int8')", "'007'", "NULL"]
    ids = " UNION ALL ".join(f"SELECT ell_id({seven}) AS id" for seven in sevens)
    query = f"SELECT count(DISTINCT id), approx_distinct_ell(id), count(id) FROM ({ids})"
    assert rows(ctx, query) == [(2, 2, 5)]


@pytest.mark.parametrize("array", LOADABLE, ids=lambda array: str(array.type))
def test_other_values_stay_as_they_are(ctx, array):
    add_table(ctx, "other", x=array)
    expected = stored(with_tuples(array.to_pylist()))
    assert rows(ctx, "SELECT ell_sketch(ell_id(x)) FROM other") == [(expected,)]


@pytest.mark.parametrize(
    "value",
    [
        "ell_id(n) AS v FROM t UNION ALL SELECT x",
        "ell_id(x) AS v FROM t UNION ALL SELECT n",
        "ell_id(n) AS v FROM t UNION ALL SELECT ell_id(0.5)",
        "ell_id(0.5) AS v UNION ALL SELECT ell_id(CAST(n AS DECIMAL(20, 0)))",
        "ell_id(struct(n)) AS v FROM t UNION ALL SELECT ell_id(struct(x))",
        "coalesce(ell_id(x), 'none') AS v",
        "coalesce(ell_id(n), 0) AS v",
        "nullif(ell_id(x), '') AS v",
        "CASE WHEN i > 9 THEN ell_id(x) ELSE x END AS v",
        "CAST(ell_id(x) AS VARCHAR) AS v",
    ],
)
def test_ids_are_never_coerced(ctx, value):
    with pytest.raises(Exception, match=r"ell\.id"):
        rows(ctx, f"SELECT ell_sketch(v) FROM (SELECT {value} FROM t)")


def test_sketches_are_refused(ctx):
    with pytest.raises(Exception, match=r"ell_id: .* holds sketches"):
        rows(ctx, "SELECT ell_id(s) FROM (SELECT ell_sketch(x) AS s FROM t)")
