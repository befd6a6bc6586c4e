"""Seeded rows, and the bytes of files that hold them."""

import datetime
import io
import random

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

START = datetime.datetime(2024, 5, 7, tzinfo=datetime.UTC)


def events(rows, seed=0, users=1 << 40):
    dice = random.Random(seed)
    return pa.table(
        {
            "at": [START + datetime.timedelta(seconds=row) for row in range(rows)],
            "user": [dice.randrange(users) for _ in range(rows)],
            "country": [dice.choice(["FR", "NZ", "US"]) for _ in range(rows)],
        }
    )


def as_parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def as_csv(table):
    file = io.BytesIO()
    pyarrow.csv.write_csv(table, file)
    return file.getvalue()


def as_arrow(table):
    file = io.BytesIO()
    with pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=10_000)
    return file.getvalue()
