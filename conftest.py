"""Settings that the tests share with the examples in docstrings."""

import sys
from collections.abc import Iterator

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _isolate_doctest(request: pytest.FixtureRequest) -> Iterator[None]:
    """Run each docstring's example in an empty folder, and close the figures that it opens."""
    is_doctest = isinstance(request.node, pytest.DoctestItem)
    if is_doctest:
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if is_doctest and "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
