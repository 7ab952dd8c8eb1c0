"""A command loads only what its answer needs."""

import subprocess
import sys

from trigreg import resources


def after(arguments, program):
    """What the program prints, in a process that has just run the command."""
    start = (
        "import contextlib, gc, io, sys; from trigreg.cli import main\n"
        "with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):\n"
        "    main(sys.argv[1:])\n"
    )
    command = [sys.executable, "-c", start + program, *arguments]
    return subprocess.check_output(command, text=True).split()


def test_help_needs_no_numerical_library():
    assert "numpy" not in after(["smooth", "--help"], "print(*sys.modules)")


def test_a_fit_at_a_known_period_loads_little_and_leaves_python_in_order(tmp_path):
    summary = tmp_path / "summary.csv"
    arguments = ["smooth", resources.data("sunspots.csv"), "--period", "11", "--summary", summary]
    program = """print(*sys.modules)
import numpy.testing, scipy.stats
numpy.testing.assert_allclose(scipy.stats.zscore([1.0, 3.0]), [-1, 1])
numpy.testing.assert_equal(gc.isenabled(), True)"""
    unwanted = {"trigreg.periods", "scipy.stats", "matplotlib", "papermill", "numpy.f2py.rules"}
    assert not unwanted.intersection(after(arguments, program)) and summary.exists()
