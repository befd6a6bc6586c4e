"""DuckDB, Polars and pandas, each beside its own functions: benches/run frames [ENGINE]..."""

import multiprocessing
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import ell_sketch
import ell_sketch.polars
import numpy as np
import polars as pl
import pyarrow as pa

ROWS, USERS, ROUNDS = 20_000_000, 5_000_000, 3
KEYS = {"1": [], "1,000": ["thousand"], "100,000": ["many"]}

# By name, ours first. Each takes the keys, and gives the sum of the groups' counts.
Contenders = dict[str, Callable[[list[str]], int]]


def write_data(folder: Path) -> None:
    random = np.random.default_rng(1)
    users, many = pa.array(random.integers(USERS, size=ROWS)), random.integers(100_000, size=ROWS)
    texts = pl.select("user-" + pl.lit(pl.Series(users)).cast(pl.String)).to_series().to_arrow()
    for name, values in [("integers", users), ("strings", texts)]:
        table = pa.table({"thousand": many % 1_000, "many": many, "user": values})
        with pa.ipc.new_file(folder / name, table.schema) as file:
            file.write(table)


def in_duckdb(table: pa.Table) -> Contenders:
    db = duckdb.connect(config={"allow_unsigned_extensions": True})
    ell_sketch.load_duckdb(db)
    db.from_arrow(table.to_reader(1 << 17)).create("events")

    def by(call: str) -> Callable[[list[str]], int]:
        query = "SELECT sum(n) FROM (SELECT {} FROM events GROUP BY ALL)"
        return lambda keys: db.sql(query.format(", ".join([f"{call} AS n", *keys]))).fetchall()[0][
            0
        ]

    return {
        "ours": by("approx_distinct_ell(user)"),
        "exact": by("count(DISTINCT user)"),
        "approximate": by("approx_count_distinct(user)"),
    }


def in_polars(table: pa.Table) -> Contenders:
    frame, user = pl.DataFrame(table), pl.col("user")

    def by(count: pl.Expr) -> Callable[[list[str]], int]:
        def run(keys: list[str]) -> int:
            rows = frame.lazy()
            counts = rows.group_by(keys).agg(count) if keys else rows.select(count)
            return int(counts.collect()["user"].sum())

        return run

    return {
        "ours": by(user.ell.approx_distinct()),
        "exact": by(user.n_unique()),
        "approximate": by(user.approx_n_unique()),
    }


def in_pandas(table: pa.Table) -> Contenders:
    frame = table.to_pandas()

    def ours(keys: list[str]) -> int:
        counts = ell_sketch.group_by(frame, keys, value="user", keep_sketches=False)
        return int(counts.to_pandas()["estimate"].sum())

    def exact(keys: list[str]) -> int:
        return int(frame.groupby(keys)["user"].nunique().sum() if keys else frame["user"].nunique())

    return {"ours": ours, "exact": exact}


ENGINES = {"duckdb": in_duckdb, "polars": in_polars, "pandas": in_pandas}
LEAST_SPEED_UPS = {
    "duckdb": {"exact": 3, "approximate": 0.7},
    "polars": {"exact": 1},
    "pandas": {"exact": 1},
}


def load(engine: str, path: Path) -> Contenders:
    return ENGINES[engine](pa.ipc.open_file(pa.OSFile(str(path))).read_all())


def peak_mib(engine: str, path: Path, contender: str, keys: list[str]) -> int:
    """Above that of the loaded table. It needs a new process: allocators keep what is freed."""

    def peak() -> int:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) >> 10

    # The table is kept, so that no query can reuse its memory.
    table = pa.ipc.open_file(pa.OSFile(str(path))).read_all()
    count = ENGINES[engine](table)[contender]
    pa.default_memory_pool().release_unused()
    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    count(keys)
    return peak() - before


def in_new_process(*arguments: Any) -> int:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(peak_mib, arguments)


def race(contenders: Contenders, keys: list[str]) -> dict[str, float]:
    """Takes turns, so that a change in the machine's speed falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    counts = {}
    for _ in range(ROUNDS):
        for name, count in contenders.items():
            start = time.perf_counter()
            counts[name] = count(keys)
            times[name].append(time.perf_counter() - start)
    assert abs(counts["ours"] / counts["exact"] - 1) < 0.03, counts
    return {name: statistics.median(own) for name, own in times.items()}


def report(engine: str, path: Path) -> None:
    contenders = load(engine, path)
    for groups, keys in KEYS.items():
        seconds = race(contenders, keys)
        cells = [engine, path.name, groups, f"{seconds['ours']:.2f} s"]
        for peer in ["exact", "approximate"]:
            ratio, least = seconds.get(peer, 0) / seconds["ours"], LEAST_SPEED_UPS[engine].get(peer)
            verdict = f" (≥ {least}: {'met' if ratio >= least else '**missed**'})" if least else ""
            cells.append(f"{ratio:.2f}{verdict}" if ratio else "")
        if engine != "duckdb":
            ours, exact = (in_new_process(engine, path, it, keys) for it in ["ours", "exact"])
            cells.append(f"{ours} against {exact} ({'met' if ours < exact else '**missed**'})")
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    print(f"\n### {ROWS:,} rows of {USERS:,} users, in wall time\n")
    print("| Engine | Values | Groups | Ours | Speed-up over exact | Over approximate | MiB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        write_data(Path(folder))
        for engine in sys.argv[1:] or ENGINES:
            for name in ["integers", "strings"]:
                report(engine, Path(folder) / name)
