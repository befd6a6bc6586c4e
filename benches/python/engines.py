"""Counts the users of a Parquet file in another engine, for the `sql queries` benchmark.

Usage: engines.py ENGINE FILE. It answers each line of its input with one line.
"""

import sys
from collections.abc import Iterable
from typing import Protocol


class Engine(Protocol):
    def name(self) -> str: ...
    def state(self) -> int | None: ...
    def whole(self) -> Iterable[int]: ...
    def grouped(self) -> Iterable[int]: ...


class DuckDB:
    def __init__(self, path: str) -> None:
        import duckdb

        self.version = duckdb.__version__
        self.database = duckdb.connect()
        self.database.execute("SET enable_progress_bar = false")
        self.database.read_parquet(path).create_view("events")

    def column(self, query: str) -> list[int]:
        return [row[0] for row in self.database.execute(query).fetchall()]

    def name(self) -> str:
        return f"DuckDB {self.version}, `approx_count_distinct`"

    def state(self) -> int | None:
        """A byte for each register."""
        state = "SELECT approx_count_distinct(range) EXPORT_STATE FROM range(1000000)"
        return len(self.database.execute(state).fetchall()[0][0]["registers"])

    def whole(self) -> list[int]:
        return self.column("SELECT approx_count_distinct(user_id) FROM events")

    def grouped(self) -> list[int]:
        return self.column(
            "SELECT approx_count_distinct(user_id) FROM events GROUP BY shop ORDER BY shop"
        )


class ClickHouse:
    def __init__(self, path: str, function: str) -> None:
        from chdb.session import Session

        self.session = Session()
        self.function = function
        quoted = path.replace("\\", "\\\\").replace("'", "\\'")
        self.select = f"SELECT {function}(user_id) FROM file('{quoted}', Parquet)"

    def column(self, query: str) -> list[str]:
        return self.session.query(query, "TSV").bytes().decode().split()

    def name(self) -> str:
        return f"ClickHouse {self.column('SELECT version()')[0]}, `{self.function}`"

    def state(self) -> int | None:
        state = f"SELECT length(toString({self.function}State(number))) FROM numbers(1000000)"
        return int(self.column(state)[0])

    def whole(self) -> Iterable[int]:
        return map(int, self.column(self.select))

    def grouped(self) -> Iterable[int]:
        return map(int, self.column(f"{self.select} GROUP BY shop ORDER BY shop"))


class Polars:
    def __init__(self, path: str, engine: str) -> None:
        import polars

        self.version = polars.__version__
        self.engine = engine
        self.events = polars.scan_parquet(path)
        self.users = polars.col("user_id").approx_n_unique()

    def name(self) -> str:
        return f"Polars {self.version}, `approx_n_unique`, {self.engine}"

    def state(self) -> int | None:
        return None

    def whole(self) -> Iterable[int]:
        return self.events.select(self.users).collect(engine=self.engine)["user_id"]

    def grouped(self) -> Iterable[int]:
        counts = self.events.group_by("shop").agg(self.users).sort("shop")
        return counts.collect(engine=self.engine)["user_id"]


def start(name: str, path: str) -> Engine:
    if name == "duckdb":
        return DuckDB(path)
    if name.startswith("polars"):
        return Polars(path, "streaming" if name.endswith("streaming") else "in-memory")
    return ClickHouse(path, name)


def main() -> None:
    engine = start(*sys.argv[1:])
    for line in sys.stdin:
        match line.strip():
            case "name":
                print(engine.name(), flush=True)
            case "state":
                print(engine.state(), flush=True)
            case "whole":
                print(*engine.whole(), flush=True)
            case "grouped":
                print(*engine.grouped(), flush=True)
            case other:
                sys.exit(f"unknown request: {other}")


if __name__ == "__main__":
    main()
