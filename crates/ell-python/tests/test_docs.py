"""Runs the examples of the manual and of the docstrings."""

import doctest
import re

import ell_sketch
import pytest


def test_the_manual(root, monkeypatch, tmp_path):
    (tmp_path / "examples").symlink_to(root / "examples")
    monkeypatch.chdir(tmp_path)
    pages = ["README.md", "docs/python.md", "docs/overlaps.md"]
    page = "\n".join((root / name).read_text("utf-8") for name in pages)
    # A fence would be read as expected output.
    text = re.sub(r"^```.*$", "", page, flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", "python.md", 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted == page.count(">>> ")
    assert not failed


@pytest.mark.parametrize("module", [ell_sketch, ell_sketch._columns, ell_sketch._sets])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
