"""Counts Parquet objects in an S3 server whose every request waits 20 ms, beside Polars.

Usage: benches/run lake
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import server
from proxy import Proxy

LATENCY, ROUNDS = 0.02, 7
OBJECTS, ROWS_IN_OBJECT = 1000, {"small": 2000, "larger": 20_000}
COLUMNS, ROWS_IN_WIDE = 20, 1_000_000

Count = Callable[[str, str], None]


def ids(first: int, rows: int) -> pl.Series:
    return pl.int_range(first, first + rows, eager=True).hash(0)


def write_data(folder: Path) -> None:
    for name, count in ROWS_IN_OBJECT.items():
        (folder / name).mkdir()
        for number in range(OBJECTS):
            users = ids(number * count // 2, count)
            rows = pl.DataFrame({"user": users, "page": users % 1000})
            pq.write_table(rows.to_arrow(), folder / f"{name}/{number}.parquet")
    wide = pl.DataFrame({f"c{it}": ids(it << 32, ROWS_IN_WIDE) for it in range(COLUMNS)})
    pq.write_table(wide.to_arrow(), folder / "wide.parquet", row_group_size=ROWS_IN_WIDE // 8)


def engines(binary: str, port: int) -> dict[str, Count]:
    settings = server.environment(port)

    def run(*arguments: str) -> None:
        env = {"PATH": os.environ["PATH"], **settings}
        subprocess.run([binary, *arguments], env=env, check=True, stdout=subprocess.DEVNULL)

    def polars(path: str, column: str) -> None:
        options = {name.lower(): value for name, value in settings.items()}
        options |= {"aws_allow_http": "true"}
        rows = pl.scan_parquet(path, storage_options=options if "://" in path else None)
        rows.select(pl.col(column).approx_n_unique()).collect(engine="streaming")

    return {
        "`ell count`": lambda path, column: run("count", path, "--value", column),
        "`ell sql`": lambda path, it: run("sql", f"SELECT approx_distinct_ell({it}) FROM '{path}'"),
        f"Polars {pl.__version__}, `approx_n_unique`": polars,
    }


def median_times(works: dict[tuple[str, str], Callable[[], None]]) -> dict[tuple[str, str], float]:
    times: dict[tuple[str, str], list[float]] = {name: [] for name in works}
    dice = random.Random(0)
    for _ in range(ROUNDS + 1):
        for name in dice.sample(list(works), len(works)):
            started = time.perf_counter()
            works[name]()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(own[1:]) for name, own in times.items()}


def compare(counts: dict[str, Count], proxy: Proxy, folder: Path, name: str, column: str) -> None:
    places = {"disk": f"{folder}/{name}", "bucket": f"s3://{server.BUCKET}/{name}"}
    times = median_times(
        {
            (engine, place): partial(count, path, column)
            for engine, count in counts.items()
            for place, path in places.items()
        }
    )
    footers = [pq.read_metadata(it) for it in folder.glob(name.replace("/", "/*"))]
    groups = [it.row_group(number) for it in footers for number in range(it.num_row_groups)]
    index = footers[0].schema.names.index(column)
    needed = sum(group.column(index).total_compressed_size for group in groups)
    print(f"\n{name}: {needed / 1e6:.1f} MB in the column\n")
    print("| | From disk | From the bucket | Requests | Bytes over the column's |")
    print("|---|--:|--:|--:|--:|")
    for engine, count in counts.items():
        proxy.log.clear()
        count(places["bucket"], column)
        disk, bucket = (f"{times[engine, place]:.2f} s" for place in places)
        fetched = f"{len(proxy.log):,} | {proxy.bytes_fetched() / needed:.2f}"
        print(f"| {engine} | {disk} | {bucket} | {fetched} |")


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as data, tempfile.TemporaryDirectory() as state:
        write_data(Path(data))
        with server.serve(Path(state)) as port:
            s3 = server.client(port)
            for file in Path(data).rglob("*.parquet"):
                key = str(file.relative_to(data))
                s3.put_object(Bucket=server.BUCKET, Key=key, Body=file.read_bytes())
            proxy = Proxy(port, LATENCY)
            counts = engines(binary, proxy.port)
            for name in ROWS_IN_OBJECT:
                compare(counts, proxy, Path(data), f"{name}/", "user")
            compare(counts, proxy, Path(data), "wide.parquet", "c7")


if __name__ == "__main__":
    main(sys.argv[1])
