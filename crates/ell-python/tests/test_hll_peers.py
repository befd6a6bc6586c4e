"""Against DataSketches, Spark, Redis and PostgreSQL themselves, by `check --hll`."""

import math
import os
import subprocess
from datetime import date, datetime, timezone
from uuid import UUID

import pyarrow as pa
import pytest
from ell_sketch import Sketch, from_hll, merge, sketch_like
from peers import DataSketches, JavaChars, PostgreSql, Redis, Spark, values_of

SIZES = [0, 1, 7, 8, 100, 384, 385, 3_000, 50_000, 1_000_000]


@pytest.fixture(scope="module")
def keys():
    with Redis.started() as peer:
        yield peer


@pytest.fixture(scope="module")
def database():
    with PostgreSql.started() as peer:
        yield peer


def dense(sketch):
    """The registers. An import has them where its source has, and ours may still have tokens."""
    stored = sketch.to_bytes()
    if stored[2] & 15 == 1:
        fours = [int.from_bytes(stored[at : at + 3], "little") for at in range(6, len(stored), 3)]
        return [four >> shift & 63 for four in fours for shift in (0, 6, 12, 18)]
    maxima, body = [0] * (1 << sketch.precision), stored[6:]
    body = body[len(body) % 4 :]
    for start in range(0, len(body), 4):
        token = int.from_bytes(body[start : start + 4], "little")
        index = (token >> 6) % len(maxima)
        maxima[index] = max(maxima[index], token % 64 + 1)
    return maxima


def check(peer, format, kind, size, precision=None, options=""):
    old, new = values_of(kind, 0, size), values_of(kind, size // 2, size + size // 2)
    theirs = peer.sketch(old)
    imported, recorded = Sketch.from_hll(theirs, format), sketch_like(old, format, precision)
    assert dense(imported) == dense(recorded)

    union = peer.union([theirs, sketch_like(new, format, precision).to_hll(options)])
    both = imported | sketch_like(new, format, precision)
    assert dense(Sketch.from_hll(union, format)) == dense(both)
    exact = pytest.approx(size + size // 2, rel=4 * both.relative_error, abs=1)
    assert both.estimate() == exact
    # With wide registers, PostgreSQL cannot count a large sketch of its own either.
    if not (options and math.isnan(peer.count(theirs))):
        assert [peer.count(union), peer.count(both.to_hll(options))] == [exact, exact]


@pytest.mark.parametrize("kind", ["integers", "texts"])
@pytest.mark.parametrize("size", SIZES)
class TestFromNoneToAMillion:
    def test_datasketches(self, kind, size):
        for bits, compact in [(4, True), (4, False), (6, False), (8, True)]:
            check(DataSketches(12, bits, compact), "datasketches", kind, size)

    def test_spark(self, kind, size, spark):
        check(Spark(spark), "datasketches", kind, size)

    def test_redis(self, kind, size, keys):
        check(keys, "redis", kind, size)

    def test_postgresql(self, kind, size, database):
        for type in ["text"] if kind == "texts" else ["integer", "bigint"]:
            format = "postgresql" if kind == "texts" else f"postgresql:{type}"
            check(database.of(type), format, kind, size)


@pytest.mark.parametrize("precision", [4, 7, 8, 16])
def test_datasketches_at_other_precisions(precision):
    for size in (5, 20, 30_000):
        check(DataSketches(precision, 4), "datasketches", "texts", size, precision)


def test_datasketches_reduce_as_their_union_does():
    values = values_of("texts", 0, 300_000)
    fine = DataSketches(21, 4).sketch(values)
    coarse = DataSketches(10).union([fine])
    imported = Sketch.from_hll(fine, "datasketches")
    assert imported == sketch_like(values, "datasketches", 20)
    assert imported.reduce(10) == Sketch.from_hll(coarse, "datasketches")


def test_floats_and_empty_text_in_datasketches():
    values = [0.0, -0.0, 1.0, 1, 0.1, float("nan"), float("-inf"), -1, "", "a"]
    theirs = Sketch.from_hll(DataSketches().sketch(values), "datasketches")
    assert theirs == sketch_like(values, "datasketches")
    assert theirs.estimate() == 8


def test_text_as_druid_hashes_it(spark):
    for size in (3, 300):
        values = ["", "😀", *values_of("texts", 0, size)]
        theirs = Sketch.from_hll(JavaChars(spark).sketch(values), "datasketches-utf16")
        assert theirs == sketch_like(values, "datasketches-utf16", 8)


def test_other_types_in_spark(spark):
    for column in [pa.array([-1, 5], pa.int32()), pa.array([b"\xff", b""])]:
        theirs = bytes(Spark(spark).one(column, "hll_sketch_agg(x)"))
        assert Sketch.from_hll(theirs, "datasketches") == sketch_like(column, "datasketches")


def test_redis_goes_on_with_an_export(keys):
    values = ["", b"\xff", -5, 2**64 - 1]
    keys.client.set("ours", sketch_like(values, "redis").to_hll())
    assert keys.client.pfadd("ours", *values) == 0
    assert keys.client.pfadd("ours", "new") == 1
    assert keys.client.pfcount("ours") == 5
    with pytest.raises(ValueError, match="DUMP"):
        Sketch.from_hll(keys.client.dump("ours"), "redis")


@pytest.mark.parametrize(
    "settings", [(4, 5, 0, 1), (10, 6, 256, 1), (14, 5, -1, 0), (17, 7, 8_192, 1), (12, 5, 1, 1)]
)
def test_postgresql_with_other_settings(settings, database):
    for size in (0, 3, 500, 40_000):
        peer = database.of("text", settings)
        check(peer, "postgresql", "texts", size, settings[0], f"hll{settings}")


@pytest.mark.parametrize(
    ("type", "format", "values"),
    [
        ("smallint", "postgresql:smallint", [-32_768, 1]),
        ("real", "postgresql:real", [0.1, -0.0, 3.0]),
        ("float8", "postgresql:double", [0.1, -0.0, 3.0]),
        ("boolean", "postgresql", [True, False]),
        ("bytea", "postgresql", [b"\0\xff"]),
        ("uuid", "postgresql", [UUID(int=7), UUID(int=2**127 + 1)]),
        ("uuid", "postgresql:uuid", [str(UUID(int=2**127 + 171)).upper()]),
        ("date", "postgresql", [date(1999, 12, 31), date(2024, 2, 29)]),
        ("timestamp", "postgresql", [datetime(1969, 1, 2, 3, 4, 5, 6)]),
        ("timestamptz", "postgresql", [datetime(2024, 5, 7, tzinfo=timezone.utc)]),
    ],
)
def test_other_types_in_postgresql(type, format, values, database):
    theirs = Sketch.from_hll(database.of(type).sketch(values), format)
    assert theirs == sketch_like(values, format)
    assert theirs.estimate() == len(values)


def test_a_postgresql_sketch_that_has_outgrown_its_registers_is_refused(database):
    full = database.of("text", (11, 3, -1, 1)).sketch(values_of("texts", 0, 100_000))
    with pytest.raises(ValueError, match="outgrown its regwidth of 3"):
        Sketch.from_hll(full, "postgresql")


def test_a_year_of_which_spark_wrote_the_first_half(spark, flights, root, tmp_path):
    ell = os.environ["ELL"]
    path = root / "examples/data/flights.parquet"
    spark.read.parquet(str(path)).createOrReplaceTempView("flights")
    spark.sql("""SELECT month(departed_at) AS month, hll_sketch_agg(tailnum) AS aircraft
        FROM flights WHERE departed_at < '2013-07-01' GROUP BY 1""").write.parquet(
        str(tmp_path / "spark")
    )
    script = f"""COPY (SELECT date_part('month', departed_at) AS month,
            ell_sketch_like(tailnum, 'datasketches') AS aircraft FROM '{path}'
            WHERE departed_at >= '2013-07-01' GROUP BY 1) TO 'ours.parquet'"""
    subprocess.run([ell, "sql", script], cwd=tmp_path, check=True)
    command = [ell, "count", "spark", "ours.parquet", "--sketch-column", "aircraft"]
    command += ["--sketch-format", "datasketches", "--sketches", "year.parquet"]
    subprocess.run(command, cwd=tmp_path, check=True)

    [stored] = spark.read.parquet(str(tmp_path / "year.parquet")).select("sketch").first()
    [whole] = spark.sql("SELECT hll_sketch_agg(tailnum) FROM flights").first()
    assert Sketch.from_bytes(stored) == merge(from_hll([bytes(whole)], "datasketches"))
    assert Sketch.from_bytes(stored) == sketch_like(flights["tailnum"], "datasketches")
