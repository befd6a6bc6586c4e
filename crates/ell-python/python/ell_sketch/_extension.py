"""The native extension for DuckDB."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ._duckdb import function_names

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def duckdb_extension() -> Path:
    """The file that `LOAD` takes, in DuckDB's shell or any other client."""
    path = Path(__file__).with_name("ell.duckdb_extension")
    if not path.is_file():
        raise ImportError("this ell_sketch was built without its cargo feature `duckdb`")
    return path


def load_duckdb(connection: DuckDBPyConnection) -> None:
    """Adds every SQL function of ell to a connection's database, with real aggregates.

    It needs DuckDB 2.0 or later, opened with `config={"allow_unsigned_extensions": True}`.
    """
    if "ell_merge" in function_names(connection, "scalar"):
        raise RuntimeError(
            "this database has the functions of register_duckdb, whose ell_merge is not an "
            "aggregate; open it anew, and call only load_duckdb"
        )
    query = "SELECT version(), current_setting('allow_unsigned_extensions')"
    [(version, allows_unsigned)] = connection.execute(query).fetchall()
    if version.startswith(("v0.", "v1.")):
        raise ImportError(
            f"load_duckdb needs DuckDB 2.0 or later, but this is {version}; "
            "run: pip install --upgrade duckdb"
        )
    if not allows_unsigned:
        raise RuntimeError(
            "ell's extension is not signed by DuckDB, so open the database with "
            'duckdb.connect(config={"allow_unsigned_extensions": True})'
        )
    path = str(duckdb_extension()).replace("'", "''")
    connection.execute(f"LOAD '{path}'")
