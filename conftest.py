"""Settings that the tests share with the notebooks and the examples in docstrings."""

import os
import sys
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from unittest import mock

import matplotlib
import pytest

matplotlib.use("Agg")

# Those with slow fits of real records, which other tests need too. See tests/fit_cache.py.
NOTEBOOKS_THAT_SHARE_FITS = ("14_", "16_", "17_", "19_")


def pytest_configure(config: pytest.Config) -> None:
    """Make an empty folder for this session's fits. The workers of xdist inherit its name."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["TRIGREG_TEST_FITS"] = folder.name


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    """nbval starts a notebook's kernel here, and IPython then runs the file in PYTHONSTARTUP."""
    if not item.path.name.startswith(NOTEBOOKS_THAT_SHARE_FITS):
        return (yield)
    startup = Path(os.environ["TRIGREG_TEST_FITS"], f"{item.path.stem}.py")
    startup.write_text('__import__("fit_cache").install()')  # which defines no name for the cells
    tests = str(item.config.rootpath / "tests")
    search_path = os.pathsep.join(filter(None, [tests, os.environ.get("PYTHONPATH")]))
    with mock.patch.dict(os.environ, PYTHONSTARTUP=str(startup), PYTHONPATH=search_path):
        return (yield)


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
