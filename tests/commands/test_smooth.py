import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import plots, read_table, resources, smooth
from trigreg.cli import main
from trigreg.job import Job

X = np.arange(0, 360, 6)
Y = np.round(np.sin(np.radians(X)) + np.random.default_rng(0).normal(0, 0.1, 60), 4)
COMMAND = [sys.executable, "-m", "trigreg"]


@pytest.fixture(autouse=True)
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"angle": X, "signal": np.where(X == 42, np.nan, Y)}).to_csv(
        "scan.csv", index=False
    )
    return tmp_path / "scan.csv"


def run(capsys, *arguments):
    try:
        code = main(["smooth", *map(str, arguments)])
    except SystemExit as stop:
        code = stop.code
    return code, *capsys.readouterr()


def test_a_row_for_each_row_and_a_summary(capsys):
    code, out, err = run(capsys, "scan.csv")
    table, fit = pd.read_csv(io.StringIO(out)), smooth(np.where(X == 42, np.nan, Y), X)
    assert code == 0 and list(table) == ["x", "y", "fit", "lower", "upper"]
    assert_allclose(table[["x", "fit", "lower", "upper"]].T, [X, fit.values, *fit.band()])
    for part in ("59 used, 1 missing", "x = angle, y = signal", "360", "auto", "lambda", "freedom"):
        assert part in err


def test_points_derivative_and_files(capsys, tmp_path):
    arguments = ["--points", 8, "--derivative", "-o", "out.csv", "--plot", "out.png"]
    assert run(capsys, "scan.csv", "--method", "morozov", "--sigma", 0.1, *arguments)[:2] == (0, "")
    table = pd.read_csv("out.csv")
    assert_allclose(table.x, np.arange(0, 360, 45))
    assert_allclose(table.derivative, np.radians(np.cos(np.radians(table.x))), atol=4e-3)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "out.png", "scan.csv"]


def test_dates_clock_times_outliers_and_warnings(capsys, scan):
    weather = resources.data("seattle-weather.csv")
    code, out, err = run(capsys, weather, "--y", "TEMP_MAX", "--period", "year")
    assert code == 0 and out.splitlines()[1].startswith("2012-01-01,12.8,")
    assert "autocorrelated" in err
    scan.write_text("".join(f"{h:02}:30,{99 if h == 9 else Y[h * 5 // 2]}\n" for h in range(24)))
    code, out, err = run(capsys, scan, "--period", "day", "--robust")
    assert (
        out.splitlines()[1].startswith("00:30:00,") and "1 set aside as outliers (line 10)" in err
    )
    scan.write_text("".join(f"{i}\n" for i in range(40)))
    assert "warning: The two ends" in run(capsys, scan)[2]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["nothing.csv"], "nothing.csv"),
        (["."], "it is a folder"),
        (["scan.csv", "--y", "rain"], "the columns are 'angle', 'signal'"),
        ([resources.data("seattle-weather.csv")], "--y; the columns are 'date', 'precipitation'"),
        (["scan.csv", "--x", "signal", "--y", "angle"], "Give --period"),
        (["scan.csv", "--period", "-3"], "period must be"),
        (["scan.csv", "--period", "year"], "x is not dates"),
        (["scan.csv", "--method", "morozov"], "give --sigma"),
        (["scan.csv", "--sigma", "0"], "sigma must be"),
        (["scan.csv", "--points", "1000000000000"], "must be from 1 to"),
        (["scan.csv", "-o", "./scan.csv"], "is the input file"),
        (["scan.csv", "-o", "link.csv"], "is the input file"),
        (["scan.csv", "-o", "no/out.csv"], "no folder"),
        (["scan.csv", "-o", "a.png", "--plot", "a.png"], "different names"),
        (["scan.csv", "--plot", "a.doc"], "ends in .png"),
    ],
)
def test_errors_are_one_line(capsys, scan, arguments, message):
    before = scan.read_bytes()
    scan.with_name("link.csv").symlink_to(scan)
    code, out, err = run(capsys, *arguments)
    assert code != 0 and out == "" and message in err and len(err.splitlines()) == 1
    assert scan.read_bytes() == before


def test_a_failed_write_changes_no_file(capsys, monkeypatch, tmp_path):
    def fill_the_disk(self, path, **_):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    assert run(capsys, "scan.csv", "-o", "out.csv", "--plot", "out.png")[0] == 1
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_text_from_the_file_stays_text(capsys, scan):
    scan.write_text(scan.read_text().replace("angle,signal", r"=1+1,cost $\nosuch{$ each"))
    code, out, _ = run(capsys, scan, "--plot", "out.png")
    assert code == 0 and "=" not in out and "$" not in out
    samples = read_table(scan).select()
    ax = plots.Board(Job(samples).panels()).figure.axes[0]
    assert ax.get_ylabel() == samples.y_name.replace("$", r"\$")  # drawn as a plain dollar sign


def test_standard_input_is_read_and_not_overwritten(scan, capsys):
    piped = subprocess.run([*COMMAND, "smooth", "-"], input=scan.read_bytes(), capture_output=True)
    assert piped.stdout.decode() == run(capsys, scan)[1]
    with scan.open() as stream:
        same = subprocess.run(
            [*COMMAND, "smooth", "-", "-o", scan], stdin=stream, capture_output=True
        )
    assert same.returncode == 1 and b"is the input file" in same.stderr


def test_help_has_examples_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "trigreg", "smooth", "--help"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert "examples:" in result.stdout and "numpy" not in result.stderr
