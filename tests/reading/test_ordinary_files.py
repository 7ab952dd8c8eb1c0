"""Files as pandas, R and spreadsheets write them. The numbers are generated, so truth is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from trigreg import read_table, smooth
from trigreg.cli import main

CASES = Path(__file__).parents[1] / "cases"


def fit_of(name, period, missing=(), **columns):
    samples = read_table(CASES / name, missing=missing).select(period=period, **columns)
    return smooth(samples.y, samples.x, period=period), samples


def test_pandas_default_name_is_no_sample():
    fit, samples = fit_of("numbered_header.csv", 24)
    assert fit.n_used == 96 and fit.peak().x == pytest.approx(6, abs=0.2)
    assert "line 1 as a header" in samples.notes[0]


@pytest.mark.parametrize(
    "name, period, columns, mean",
    [
        ("unnamed_index.csv", "day", {"y": "temp"}, 20),
        ("r_write_table.txt", 24, {"x": "hour", "y": "temp"}, 20),
        ("two_line_header.csv", 24, {"x": "hour", "y": "Wind"}, 5),
        ("timedeltas.csv", "day", {"x": "time", "y": "temp"}, 20),
        ("old_epochs.json", "year", {}, 0),
        ("accounts.csv", "year", {"y": "profit"}, 0),
        ("accounts.csv", "year", {"y": "rate"}, 10),
    ],
)
def test_the_amplitude_is_five(name, period, columns, mean):
    fit, _ = fit_of(name, period, **columns)
    assert fit.n_used == 96
    assert [fit.amplitude, fit.mean] == pytest.approx([5, mean], abs=0.15)


def test_impossible_dates_name_their_flag_and_are_then_counted(capsys):
    command = ["smooth", f"{CASES}/impossible_dates.csv", "--period", "year"]
    assert main(command) != 0 and "--missing impossible" in capsys.readouterr().err
    fit, samples = fit_of("impossible_dates.csv", "year", missing="impossible")
    assert fit.n_used == 70 and "were left out: 2, from line 7" in samples.notes[0]


def test_every_repeated_row_is_counted(capsys):
    assert main(["smooth", f"{CASES}/repeated_rows.csv", "--period", "week"]) == 0
    summary = capsys.readouterr().err
    assert "140 used" in summary and "31 left out" in summary


def test_a_shop_that_opens_on_three_days_of_the_week():
    fit, _ = fit_of("three_open_days.csv", "week,year")
    week, year = fit.cycles
    tuesday, thursday, saturday = week(pd.to_datetime(["2019-01-01", "2019-01-03", "2019-01-05"]))
    assert year.amplitude == pytest.approx(10, abs=0.5)
    # Saturday is truly 20 higher, but this file's noise has moved its own means by up to 1.5.
    table = pd.read_csv(f"{CASES}/three_open_days.csv", parse_dates=["date"])
    means = table.sales.groupby(table.date.dt.day_name()).mean()
    expected = means["Saturday"] - means[["Tuesday", "Thursday"]].to_numpy()
    assert saturday - np.array([tuesday, thursday]) == pytest.approx(expected, abs=0.2)


def test_a_cycle_that_follows_the_local_clock_peaks_at_eight():
    fit, _ = fit_of("summer_time.csv", "day")
    assert abs(fit.peak().x - pd.Timestamp("2022-03-01 08:00+01:00")) < pd.Timedelta("10min")
