import contextlib
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def flights():
    import pyarrow.parquet as pq

    return pq.read_table(ROOT / "examples/data/flights.parquet")


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with spark_session(tmp_path_factory.mktemp("spark")) as session:
        yield session


@contextlib.contextmanager
def spark_session(warehouse):
    sql = pytest.importorskip("pyspark.sql", reason="run by check --spark")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "1g",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.warehouse.dir": str(warehouse),
        "spark.ui.enabled": "false",
    }
    # Java keeps the folder that it starts in, and the manual's paths are from the root.
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        session = sql.SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    yield session
    session.stop()
