import ell_sketch
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ell_sketch import SetCount, Venn, frequency, funnel, set_count
from support import sketch_of, stored

WEB, APP, BOUGHT = set(range(600)), set(range(400, 900)), set(range(550, 700))
SKETCHES = [sketch_of(it) for it in (WEB, APP, BOUGHT)]
STORED = [bytes(it) for it in SKETCHES]


def exactly(*counts):
    return [SetCount(count, count, count) for count in counts]


def test_sketches_go_by_letter_or_by_name():
    web, app, bought = SKETCHES
    expected = exactly(len((WEB | APP) - BOUGHT))[0]
    assert set_count("(a | b) & !c", *SKETCHES) == expected
    assert (
        set_count("web | app - expression", web=web, app=STORED[1], expression=bought) == expected
    )
    assert Venn(web, app, self=bought).count("a | b - self") == expected
    assert repr(Venn(web, app=app)) == "<Venn of a, app>"


@pytest.mark.parametrize("collect", [list, tuple])
def test_a_funnel_takes_one_list(collect):
    assert funnel(collect(STORED)) == funnel(*SKETCHES) == exactly(600, 200, 50)
    assert frequency(collect(STORED)) == Venn(*SKETCHES).frequency() == exactly(900, 300, 50)


@pytest.mark.parametrize("collect", [list, pa.array, pl.Series, pd.Series])
def test_columns_give_a_result_for_each_row(collect):
    a, b = collect([STORED[0], None]), collect([STORED[1], STORED[1]])
    steps = [it._asdict() for it in exactly(600, 200)]
    assert set_count("a & app", a, app=b).to_pylist() == [steps[1], None]
    assert funnel(a, b).to_pylist() == [steps, None]


@pytest.mark.parametrize("collect", [pa.array, pl.Series, pd.Series])
def test_one_column_gives_a_result_for_each_row_whatever_it_holds(collect):
    steps = [it._asdict() for it in exactly(600, 200)]
    lists = collect([STORED[:2], None, [STORED[0], None], [], STORED[:1]])
    assert funnel(lists).to_pylist() == [steps, None, None, [], steps[:1]]
    assert funnel(lists[1:2]).to_pylist() == [None]
    assert funnel(lists[:0]).to_pylist() == []
    assert funnel(collect([STORED[0], None])).to_pylist() == [steps[:1], None]


def test_large_sets_give_what_sql_gives():
    datafusion = pytest.importorskip("datafusion")
    ctx = datafusion.SessionContext()
    ell_sketch.register(ctx)
    a, b, c = (stored(range(start, start + 50_000)) for start in (0, 20_000, 40_000))
    ctx.from_arrow(pa.table({"a": [a], "b": [b], "c": [c]}), "t")
    query = (
        "SELECT ell_set_count('a & !c', a, b, c) AS one, ell_frequency([a, b, c]) AS many FROM t"
    )
    [row] = ctx.sql(query).to_pylist()
    assert row["one"] == set_count("a & !c", a, b, c)._asdict()
    assert row["many"] == [it._asdict() for it in frequency(a, b, c)]
    assert abs(row["one"]["estimate"] - 40_000) < 1_000


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: set_count("web & ap", web=STORED[0], app=STORED[1]),
            ValueError,
            "character 7.*app",
        ),
        (lambda: set_count("!a", [None]), ValueError, "in no set"),
        (lambda: set_count("a", STORED[0], a=STORED[1]), ValueError, "a name of its own"),
        (lambda: set_count("a", STORED[0], None), TypeError, "b: a sketch is bytes"),
        (lambda: set_count("a", [STORED[0]], STORED), ValueError, "different lengths"),
        (lambda: funnel(STORED * 3), ValueError, "at most 8"),
        (lambda: funnel(pa.array([STORED, [b"no"]])), ValueError, "row 1: invalid sketch"),
        (lambda: funnel(set(STORED)), TypeError, "a list, which has an order"),
        (lambda: frequency([1, 2]), TypeError, "this is int"),
    ],
)
def test_a_mistake_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
