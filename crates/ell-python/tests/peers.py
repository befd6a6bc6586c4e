"""The programs whose HyperLogLogs ell reads, behind the same three calls. Servers are on loopback.

Run as a script, this writes what they store for `ell-core`'s tests, which then need no server.
"""

import contextlib
import getpass
import glob
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import datasketches
import psycopg
import redis


def values_of(kind, start, stop):
    numbers = range(start, stop)
    return [7 * it - 20 for it in numbers] if kind == "integers" else [f"é{it}" for it in numbers]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(command, connect, **options):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as server:
        try:
            for _ in range(200):
                with contextlib.suppress(redis.ConnectionError, psycopg.OperationalError):
                    client = connect()
                    break
                time.sleep(0.1)
            else:
                raise RuntimeError(f"{command[0]} did not start")
            with client:
                yield client
        finally:
            server.terminate()


class DataSketches:
    """The C++ library."""

    name = f"datasketches {version('datasketches')}"

    def __init__(self, precision=12, bits=8, compact=True):
        self.precision, self.compact = precision, compact
        self.type = getattr(datasketches.tgt_hll_type, f"HLL_{bits}")

    def sketch(self, values):
        sketch = datasketches.hll_sketch(self.precision, self.type)
        for value in values:
            sketch.update(value)
        return sketch.serialize_compact() if self.compact else sketch.serialize_updatable()

    def union(self, stored):
        union = datasketches.hll_union(self.precision)
        for it in stored:
            union.update(datasketches.hll_sketch.deserialize(it))
        return union.get_result(self.type).serialize_compact()

    def count(self, stored):
        return datasketches.hll_sketch.deserialize(stored).get_estimate()


class Spark:
    def __init__(self, session):
        self.session, self.name = session, f"Spark {session.version}"

    def one(self, column, expression):
        import pyarrow as pa

        frame = self.session.createDataFrame(pa.table({"x": column}))
        return frame.selectExpr(expression).first()[0]

    def sketch(self, values):
        return bytes(self.one(values or [""], "hll_sketch_agg(x)"))

    def union(self, stored):
        return bytes(self.one(stored, "hll_union_agg(x)"))

    def count(self, stored):
        return self.one([stored], "hll_sketch_estimate(x)")


class JavaChars(Spark):
    """Spark's copy of the Java library, called as Druid calls it: with characters, in four bits."""

    def sketch(self, values):
        java = self.session._jvm
        sketch = java.org.apache.datasketches.hll.HllSketch(8)
        for value in values:
            units = value.encode("utf-16-le")
            chars = self.session.sparkContext._gateway.new_array(java.char, len(units) // 2)
            buffer = java.java.nio.ByteBuffer.wrap(units).order(
                java.java.nio.ByteOrder.LITTLE_ENDIAN
            )
            buffer.asCharBuffer().get(chars)
            sketch.update(chars)
        return bytes(sketch.toCompactByteArray())


class Redis:
    def __init__(self, client):
        self.client, self.name = client, f"Redis {client.info()['redis_version']}"

    @classmethod
    @contextlib.contextmanager
    def started(cls):
        port = free_port()

        def connect():
            client = redis.Redis("127.0.0.1", port)
            client.ping()
            return client

        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        with serving(command, connect) as client:
            yield cls(client)

    def sketch(self, values):
        self.client.delete("key")
        for start in range(0, len(values) + 1, 10_000):
            self.client.pfadd("key", *values[start : start + 10_000])
        return self.client.get("key")

    def union(self, stored):
        parts = {f"part{index}": it for index, it in enumerate(stored)}
        self.client.delete("key")
        self.client.mset(parts)
        self.client.pfmerge("key", *parts)
        return self.client.get("key")

    def count(self, stored):
        self.client.set("key", stored)
        return self.client.pfcount("key")


class PostgreSql:
    def __init__(self, client, type="text", settings=(11, 5, -1, 1)):
        self.client, self.type, self.settings = client, type, settings
        [extension] = client.execute(
            "SELECT extversion FROM pg_extension WHERE extname = 'hll'"
        ).fetchone()
        self.name = f"postgresql-hll {extension}"

    @classmethod
    @contextlib.contextmanager
    def started(cls):
        release = Path(max(glob.glob("/usr/share/postgresql/*/extension/hll.control"))).parts[4]
        programs, port = f"/usr/lib/postgresql/{release}/bin", free_port()
        # It refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else getpass.getuser()
        with tempfile.TemporaryDirectory() as data:
            shutil.chown(data, user)
            options = {"user": user, "cwd": data, "stderr": subprocess.DEVNULL}
            setup = [f"{programs}/initdb", "--auth=trust", "--encoding=UTF8", "--no-sync", data]
            subprocess.run(setup, check=True, stdout=subprocess.DEVNULL, **options)
            command = [f"{programs}/postgres", "-D", data, "-k", data, "-F"]
            command += ["-h", "127.0.0.1", "-p", str(port)]
            address = f"postgresql://{user}@127.0.0.1:{port}/postgres"
            with serving(
                command, lambda: psycopg.connect(address, autocommit=True), **options
            ) as client:
                client.execute("CREATE EXTENSION hll")
                yield cls(client)

    def of(self, type, settings=(11, 5, -1, 1)):
        return PostgreSql(self.client, type, settings)

    def stored(self, query, *parameters):
        [text] = self.client.execute(query, parameters).fetchone()
        return bytes.fromhex(text[2:])

    def sketch(self, values):
        has_own = self.type in ("boolean", "smallint", "integer", "bigint", "text", "bytea")
        settings = ", ".join(map(str, self.settings))
        hash = f"hll_hash_{self.type if has_own else 'any'}"
        return self.stored(
            f"""SELECT coalesce(hll_add_agg({hash}(x), {settings}),
                hll_empty({settings})) FROM unnest(%s::{self.type}[]) x""",
            values,
        )

    def union(self, stored):
        return self.stored("SELECT hll_union_agg(x::hll) FROM unnest(%s::bytea[]) x", stored)

    def count(self, stored):
        return self.client.execute("SELECT hll_cardinality(%s::hll)", [stored]).fetchone()[0]


def goldens(spark, keys, database):
    """Each mode of each format, at the least size that has it."""
    for bits in (4, 6, 8):
        for compact in (True, False):
            peer = DataSketches(8, bits, compact)
            yield peer, "datasketches", "integers", [0, 5, 20, 300, 100_000]
    # Its registers of four bits have exceptions.
    yield DataSketches(10, 4, True), "datasketches", "integers", [10_000]
    yield DataSketches(10, 4, False), "datasketches", "integers", [10_000]
    yield DataSketches(21), "datasketches", "texts", [9]
    yield Spark(spark), "datasketches", "texts", [0, 3, 40]
    yield Spark(spark), "datasketches", "integers", [1_000]
    yield JavaChars(spark), "datasketches-utf16", "texts", [0, 3, 20, 500]
    yield keys, "redis", "integers", [0, 3, 300]
    yield keys, "redis", "texts", [3, 5_000]
    for type in ("smallint", "integer", "bigint"):
        yield database.of(type), f"postgresql:{type}", "integers", [3]
    yield database, "postgresql", "texts", [0, 100, 200, 5_000]
    for settings in [(4, 3, 0, 1), (7, 6, 4, 0), (9, 4, 0, 1)]:
        yield database.of("text", settings), "postgresql", "texts", [1, 5, 30]


if __name__ == "__main__":
    from conftest import ROOT, spark_session

    with (
        tempfile.TemporaryDirectory() as warehouse,
        spark_session(warehouse) as spark,
        Redis.started() as keys,
        PostgreSql.started() as database,
        (ROOT / "crates/ell-core/tests/hll/theirs.jsonl").open("w") as file,
    ):
        for peer, format, kind, counts in goldens(spark, keys, database):
            for count in counts:
                stored = peer.sketch(values_of(kind, 0, count))
                row = {"by": peer.name, "format": format, kind: count}
                if isinstance(peer, PostgreSql):
                    row["options"] = f"hll{peer.settings}"
                print(json.dumps({**row, "hex": stored.hex()}), file=file)
