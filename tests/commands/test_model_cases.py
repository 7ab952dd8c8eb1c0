"""Files that need the trend, the bridge or angles, through the command line."""

import io

import numpy as np
import pandas as pd
import pytest

from trigreg.cli import main


@pytest.fixture
def run(capsys, root):
    def table_and_summary(arguments):
        name, *flags = arguments.split()
        assert main(["smooth", str(root / "tests/cases" / name), *flags]) == 0
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)), err

    return table_and_summary


@pytest.mark.parametrize("x", ["--x month --period 12", "--x decimal --period 1", "--period year"])
def test_a_cycle_on_a_trend(run, x):
    table, summary = run(f"trend.csv --y ppm {x} --trend")
    assert np.ptp(table.fit) == pytest.approx(6, abs=0.15) and "a drift of +62" in summary
    assert (table.upper - table.fit).max() < 0.3 and "warning" not in summary
    assert list(table) == ["x", "y", "fit", "lower", "upper", "trend"]
    assert (table.y - table.fit - table.trend).std() < 0.35


def test_the_night_of_a_shop(run):
    night = run("opening_hours.csv --period day --points 24")[0][13:]
    assert ((night.lower < 20) & (night.upper > 20) & night.fit.between(15, 35)).all()


def test_wind_about_north(run):
    assert "give --wrap 360" in run("wind.csv --period day")[1]
    table, summary = run("wind.csv --period day --wrap 360")
    assert np.abs((table.fit + 180) % 360 - 180).max() < 25 and "warning" not in summary


@pytest.mark.parametrize("flags", [["--trend", "--points", "12"], ["--wrap", "0"]])
def test_flags_that_make_no_sense_are_refused(flags, root, capsys):
    assert main(["smooth", str(root / "tests/cases/wind.csv"), "--period", "day", *flags]) == 1
    assert flags[0].strip("-") in capsys.readouterr().err
