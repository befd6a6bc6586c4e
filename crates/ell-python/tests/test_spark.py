"""Runs on real PySpark, by `check --spark`."""

import re

import pytest
from ell_sketch.spark import group_by
from support import run_pages, stored


@pytest.fixture(scope="module")
def numbers(spark):
    columns = ["id AS sketch", "nullif(id % 3, 2) AS `a.b`", "CAST(id AS STRING) AS text"]
    return spark.range(30_000, numPartitions=5).selectExpr(*columns)


def test_partitions_meet_as_sketches(numbers):
    counted = group_by(numbers, "a.b", value="sketch", precision=9)
    assert counted.columns == ["a.b", "estimate", "sketch"]
    assert {key: bytes(sketch) for key, _, sketch in counted.collect()} == {
        key: stored(range(first, 30_000, 3), 9) for first, key in enumerate([0, 1, None])
    }
    total = group_by(counted, sketch="sketch").first()["sketch"]
    assert bytes(total) == stored(range(30_000), 9)

    # A plan is printed from its last step to its first.
    plan = counted._jdf.queryExecution().executedPlan().toString()
    assert re.findall("MapInArrow|Exchange", plan)[-3:] == ["MapInArrow", "Exchange", "MapInArrow"]


def test_ids_and_no_rows(numbers):
    ids = group_by(numbers, value="text", value_type="id").first()["sketch"]
    assert bytes(ids) == stored(range(30_000))
    nothing = numbers.where("sketch < 0")
    assert group_by(nothing, "text", value="sketch").collect() == []
    assert [
        tuple(row) for row in group_by(nothing, value="text", keep_sketches=False).collect()
    ] == [(0,)]


def test_a_missing_column_is_named_at_once(numbers):
    with pytest.raises(ValueError, match="no columns called 'user'"):
        group_by(numbers, value="user")


def test_the_manual(spark, root):
    run_pages(root, ["docs/spark.md"], spark=spark)
