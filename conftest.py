"""Settings that the tests share with the examples in docstrings."""

import sys
from collections.abc import Generator, Iterator

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.hookimpl(optionalhook=True, wrapper=True)
def pytest_xdist_auto_num_workers() -> Generator[None, int, int]:
    """One more worker than there are cores, since tests often wait for a kernel or a timeout."""
    return (yield) + 1


@pytest.fixture(autouse=True)
def _isolate_doctest(request: pytest.FixtureRequest) -> Iterator[None]:
    """Run each docstring's example in an empty folder, and close the figures that it opens."""
    is_doctest = isinstance(request.node, pytest.DoctestItem)
    if is_doctest:
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if is_doctest and "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
