"""What an imported sketch gains over its own system: crates/ell-python/check --bench hll"""

import statistics
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import ell_sketch
import pyarrow as pa

sys.path.insert(0, str(Path(__file__).parents[2] / "crates/ell-python/tests"))
from peers import DataSketches, PostgreSql, Redis

TRIALS, SKETCHES, ROUNDS = 300, 100_000, 3


def error(counts: Iterable[float], exact: int) -> str:
    return f"{100 * statistics.fmean((it / exact - 1) ** 2 for it in counts) ** 0.5:.2f} %"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(name: str, peer: Any, format: str, size: int) -> None:
    """Our exports stand in for the halves that they would record: the tests hold them equal."""

    def half(number: int) -> bytes:
        values = pa.array(range(number * size // 2, (number + 1) * size // 2))
        return ell_sketch.sketch_like(values, format).to_hll()

    unions = [peer.union([half(2 * it), half(2 * it + 1)]) for it in range(TRIALS)]
    ours = [ell_sketch.Sketch.from_hll(it, format) for it in unions]
    errors = error((it.estimate() for it in ours), size), error(map(peer.count, unions), size)
    sizes = [len(it.to_bytes(compressed=True)) for it in ours], list(map(len, unions))
    cells = [name, f"{size:,}", *errors, *(f"{statistics.fmean(it):,.0f}" for it in sizes)]
    print(f"| {' | '.join(cells)} |", flush=True)


def in_redis(keys: Redis, stored: list[bytes]) -> Callable[[], object]:
    names = [f"day{index}" for index in range(len(stored))]
    keys.client.mset(dict(zip(names, stored, strict=True)))
    return lambda: [keys.client.pfcount(*names) for _ in range(SKETCHES // len(stored))]


def in_postgresql(database: PostgreSql, stored: list[bytes]) -> Callable[[], object]:
    database.client.execute(
        f"""CREATE TABLE days AS SELECT x::hll
            FROM unnest(%s::bytea[]) x, generate_series(1, {SKETCHES // len(stored)})""",
        [stored],
    )
    return lambda: database.client.execute("SELECT hll_cardinality(hll_union_agg(x)) FROM days")


def race(name: str, format: str, load: Callable[[list[bytes]], Callable[[], object]]) -> None:
    days = (pa.array(range(day * 25_000, day * 25_000 + 50_000)) for day in range(1_000))
    stored = [ell_sketch.sketch_like(it, format).to_hll() for it in days]
    theirs = load(stored)
    column = pa.chunked_array([ell_sketch.from_hll(stored, format)] * (SKETCHES // len(stored)))
    rounds = [(seconds(lambda: ell_sketch.merge(column)), seconds(theirs)) for _ in range(ROUNDS)]
    own, other = (statistics.median(it) / SKETCHES * 1e6 for it in zip(*rounds, strict=True))
    print(f"| {name} | {own:.2f} µs | {other:.2f} µs | {other / own:.0f} |")


with Redis.started() as keys, PostgreSql.started() as database:
    print("| After a union in | Values | Our error | Theirs | Our bytes, compressed | Theirs |")
    for size in (1_000, 10_000, 200_000):
        compare("DataSketches, HLL_8", DataSketches(12, 8), "datasketches", size)
        compare("DataSketches, HLL_4", DataSketches(12, 4), "datasketches", size)
        compare("Redis", keys, "redis", size)
        compare("PostgreSQL", database, "postgresql:bigint", size)
    print("\n| The union of 100,000 sketches | Ours | Theirs | Speed-up |")
    race("Redis, `PFCOUNT`", "redis", lambda it: in_redis(keys, it))
    race("PostgreSQL, `hll_union_agg`", "postgresql:bigint", lambda it: in_postgresql(database, it))
