"""Every engine sketches the flights by airport and day, and gives the bytes of `ell sql`."""

import os
import subprocess

import datafusion
import duckdb
import ell_sketch
import ell_sketch.polars
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

QUERY = """SELECT origin, CAST(departed_at AS DATE) AS day, ell_sketch(tailnum) AS sketch
    FROM {} GROUP BY 1, 2"""
KEYS = ["origin", "day"]


def in_datafusion(path, request):
    ctx = datafusion.SessionContext()
    ell_sketch.register(ctx)
    ctx.register_parquet("flights", path)
    return ctx.sql(QUERY.format("flights")).to_arrow_table()


def in_duckdb(path, request):
    db = duckdb.connect(config={"allow_unsigned_extensions": True})
    ell_sketch.load_duckdb(db)
    db.execute("SET TimeZone = 'UTC'")
    return pa.table(db.sql(QUERY.format(f"'{path}'")))


def in_polars(path, request):
    groups = pl.scan_parquet(path).group_by("origin", day=pl.col("departed_at").dt.date())
    return groups.agg(sketch=pl.col("tailnum").ell.sketch()).collect().to_arrow()


def in_pyarrow(path, request):
    table = pq.read_table(path)
    table = table.append_column("day", table["departed_at"].cast(pa.date32()))
    return ell_sketch.group_by(table, KEYS, value="tailnum")


def in_pandas(path, request):
    frame = pq.read_table(path).to_pandas()
    return ell_sketch.group_by(frame.assign(day=frame.departed_at.dt.date), KEYS, value="tailnum")


def in_spark(path, request):
    flights = request.getfixturevalue("spark").read.parquet(str(path)).repartition(3)
    from ell_sketch.spark import group_by

    days = flights.withColumn("day", flights.departed_at.cast("date"))
    return group_by(days, KEYS, value="tailnum").toArrow()


def rows(table):
    return sorted(tuple(row.values()) for row in table.select([*KEYS, "sketch"]).to_pylist())


@pytest.fixture(scope="module")
def expected(root, tmp_path_factory):
    output = tmp_path_factory.mktemp("ell") / "days.parquet"
    query = QUERY.format("'examples/data/flights.parquet'")
    subprocess.run(
        [os.environ["ELL"], "sql", f"COPY ({query}) TO '{output}'"], cwd=root, check=True
    )
    return rows(pq.read_table(output))


@pytest.mark.parametrize(
    "engine", [in_datafusion, in_duckdb, in_polars, in_pyarrow, in_pandas, in_spark]
)
def test_every_engine_gives_the_bytes_of_ell_sql(engine, expected, root, request):
    assert len(expected) > 3 * 364
    assert rows(engine(root / "examples/data/flights.parquet", request)) == expected
