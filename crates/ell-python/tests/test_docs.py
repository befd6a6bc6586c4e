"""Runs the examples of the manual and of the docstrings."""

import doctest

import ell_sketch
import ell_sketch.polars
import pytest
from support import run_pages


@pytest.mark.parametrize(
    "pages",
    [
        ["README.md", "docs/python.md"],
        ["docs/overlaps.md"],
        ["docs/duckdb.md"],
        ["docs/data-frames.md"],
        ["docs/hyperloglog.md"],
        ["docs/privacy.md"],
    ],
    ids=lambda pages: pages[-1],
)
def test_the_manual(pages, root, monkeypatch, tmp_path):
    (tmp_path / "examples").symlink_to(root / "examples")
    monkeypatch.chdir(tmp_path)
    run_pages(root, pages)


@pytest.mark.parametrize(
    "module",
    [
        ell_sketch,
        ell_sketch._columns,
        ell_sketch._group_by,
        ell_sketch._hll,
        ell_sketch._sets,
        ell_sketch.polars,
    ],
)
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
