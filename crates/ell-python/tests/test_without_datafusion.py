"""Runs in an environment that holds only the wheel, pyarrow and pytest."""

from datetime import date
from importlib.resources import files
from importlib.util import find_spec

import ell_sketch
import pyarrow as pa
import pytest
from support import stored

pytestmark = pytest.mark.skipif(find_spec("datafusion") is not None, reason="needs no datafusion")


def test_register_says_what_to_install():
    with pytest.raises(ImportError, match=r"not installed; run: pip install 'datafusion==55\.\*'"):
        ell_sketch.register(None)


def test_the_rest_works():
    column = [stored([date(2013, 1, 1)]), stored([1, 2])]
    assert ell_sketch.estimate(column).to_pylist() == [1, 2]
    assert ell_sketch.merge(column).estimate() == 3


def test_the_wheel_has_type_stubs():
    assert files("ell_sketch").joinpath("py.typed").is_file()
    stubs = files("ell_sketch").joinpath("_native.pyi").read_text()
    for name in [*vars(ell_sketch.Sketch), *vars(ell_sketch.Overlap)]:
        assert name.startswith("_") or f"def {name}(" in stubs


def test_group_by_needs_only_pyarrow():
    assert not any(map(find_spec, ["duckdb", "numpy", "pandas", "polars", "pyspark"]))
    counts = ell_sketch.group_by(pa.table({"x": [1, 1, 2]}), value="x")
    assert counts["estimate"].to_pylist() == [2]
