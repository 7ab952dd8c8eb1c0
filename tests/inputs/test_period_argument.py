"""The ways in which `period` may name several periods."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from trigreg import smooth
from trigreg.inputs.record import read_records

HOURS = np.arange(336.0)
DATES = pd.date_range("2021-01-04", periods=HOURS.size, freq="h")
DAY, WEEK = np.sin(2 * np.pi * HOURS / 24), np.cos(2 * np.pi * HOURS / 168)
Y = DAY + WEEK + np.random.default_rng(0).normal(0, 0.05, HOURS.size)


def check_day_and_week(y, x, period):
    day, week = smooth(y, x, period=period).cycles
    assert np.abs(day().T - DAY).max() < 0.05 and np.abs(week().T - WEEK).max() < 0.05


@pytest.mark.parametrize(
    ("x", "period"),
    [
        (None, (24, 168)),
        (HOURS + 5, np.array([24, 168])),
        (HOURS, pd.Series([24.0, 168.0], index=["day", "week"])),
        (HOURS, "24, 168"),
        (DATES, "day,week"),
        (DATES, np.array(["24h", "week"])),
        (DATES, [datetime.timedelta(days=1), "week"]),
        (DATES, pd.to_timedelta([1, 7], unit="D")),
        (DATES, np.array([1, 7], dtype="m8[D]")),
        (DATES.strftime("%Y%m%d%H").astype(int), ("day", "week")),
    ],
)
def test_each_spelling_gives_the_same_cycles(x, period):
    check_day_and_week(Y, x, period)


def test_quantities_serve_as_periods_and_let_numbers_mix_with_durations():
    u = pytest.importorskip("astropy.units")
    time = pytest.importorskip("astropy.time")
    for period in ([1, 7] * u.day, time.TimeDelta([1, 7] * u.day)):
        check_day_and_week(Y, DATES, period)
    check_day_and_week(Y, HOURS * u.hour, (24, "week"))
    assert smooth(Y, HOURS * u.hour, period=7 * u.day).period == 168


def test_a_frame_lends_its_dates_and_their_axis():
    check_day_and_week(pd.DataFrame({"a": Y, "b": Y}, index=DATES), None, ("day", "week"))


@pytest.mark.parametrize("period", [[168], np.array([168.0])])
def test_a_sequence_of_one_is_that_period(period):
    fit = smooth(Y, period=period)
    assert fit.period == 168 and np.array_equal(fit.values, smooth(Y, period=168).values)


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_only_a_lone_period_is_closed_by_a_copy_of_the_first_sample():
    closed = np.append(Y, Y[0])
    assert smooth(closed, period=336).n_used == 336
    assert smooth(closed, period=(336, 24)).n_used == 337


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_a_year_of_samples_covers_the_year(rng):
    dates = pd.date_range("2021", periods=1460, freq="6h")
    fit = smooth(rng.normal(size=dates.size), dates, period="year,day,week")
    assert [period / pd.Timedelta(days=1) for period in fit.period] == [365.25, 1, 7]


@pytest.mark.parametrize(
    ("x", "period", "words"),
    [
        (None, (), "empty sequence"),
        (None, (24, 24.0), "same period twice"),
        (DATES, "day,week,24h", "twice, as 'day' and '24h'"),
        (None, (24, "auto"), "cannot hold 'auto'"),
        (DATES, "day,all", "cannot hold 'all'"),
        (DATES, "day,,week", "cannot hold ''"),
        (None, (None, 24), "cannot hold None"),
        (None, [(24, 168)], "flat sequence"),
        (None, (24, -1), "positive"),
        (DATES, ("day", 168), "period needs a unit.*got 168"),
        (HOURS, (24, "week"), "x is not dates.*'week'"),
        ("never read", range(2, 15), "13 periods, and at most 12"),
        (DATES, "day,year", r"covers only 3.8 % of the period of 1 year.*Leave 1 year out"),
    ],
)
def test_refusals_name_the_cause(x, period, words):
    with pytest.raises(ValueError, match=words):
        smooth(Y, x, period=period)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("span", [1, 24, 2 * np.pi])
def test_a_fine_grid_without_its_end_is_not_taken_to_include_it(span):
    x = np.linspace(0, span, 2**20, endpoint=False)
    (record,) = read_records(np.sin(x), x, None, None, None)
    assert record.scale.length == pytest.approx(span, rel=1e-12)


def test_missing_values_cover_nothing():
    with pytest.raises(ValueError, match="covers only 50 %"):
        smooth(np.where(HOURS < 84, Y, np.nan), period=(24, 168))


def test_the_search_is_imported_only_when_it_is_asked_for():
    script = """
import sys, numpy as np, trigreg
y = np.sin(np.arange(96) * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 96)
trigreg.smooth(y, period=24)
assert not {"trigreg.periods", "pandas"} & set(sys.modules)
trigreg.smooth(y, period="auto")
assert "trigreg.periods" in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
