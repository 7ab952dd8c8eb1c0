import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import SmoothingWarning, smooth

HOURS = np.arange(96)
Y = np.sin(2 * np.pi * HOURS / 24) + np.random.default_rng(0).normal(0, 0.1, 96)
NAIVE = pd.date_range("2021-03-27", periods=96, freq="h")
ZONED = pd.date_range("2021-03-27", periods=96, freq="h", tz="Europe/Berlin")  # clocks change


@pytest.mark.parametrize(
    "x",
    [
        NAIVE,
        ZONED,
        pd.Series(ZONED),
        NAIVE.to_numpy().astype("datetime64[m]"),
        list(NAIVE.to_pydatetime()),
        list(ZONED.to_pydatetime()),
        [stamp.isoformat() for stamp in ZONED],
        NAIVE.to_period("h"),
        NAIVE - NAIVE[0],
    ],
    ids=lambda x: type(x).__name__,
)
def test_every_kind_of_date_gives_the_curve_of_plain_hours(x):
    fit, plain = smooth(Y, x, period="day"), smooth(Y, HOURS, period=24)
    assert_allclose([fit.values, fit(x)], [plain.values] * 2, atol=1e-9)
    assert_allclose(fit.derivative(x), 24 * plain.derivative(HOURS), atol=1e-7)
    assert fit.period == datetime.timedelta(days=1)


@pytest.mark.parametrize(
    "period, hours",
    [
        ("12.42h", 12.42),
        ("90 min", 1.5),
        ("Week", 168),
        ("2 days", 48),
        ("year", 8766),
        (datetime.timedelta(hours=24), 24),
        (np.timedelta64(1, "Y"), 8766),
    ],
)
def test_spellings_of_the_period(period, hours):
    x = NAIVE[0] + pd.to_timedelta(HOURS * hours / 24, unit="h")
    assert smooth(Y, x, period=period).period / pd.Timedelta(hours=1) == pytest.approx(hours)


def test_even_dates_are_one_period_and_a_series_lends_its_index():
    assert smooth(Y, NAIVE).period == pd.Timedelta(days=4)
    assert smooth(pd.Series(Y, NAIVE.to_period("h")), period="day").period == pd.Timedelta(days=1)
    series = pd.Series(Y, NAIVE).drop(NAIVE[10:20])
    assert_allclose(
        smooth(series, period="day").values, smooth(series, series.index, period="day").values
    )
    with pytest.warns(SmoothingWarning, match="x=y.index"):
        smooth(pd.Series(Y, NAIVE.delete(9).append(NAIVE[-1:] + pd.Timedelta("1h"))))
    with pytest.warns(SmoothingWarning, match="period='day'"):
        smooth(Y[:25], NAIVE[:25])


def test_first_days_of_months_resolve_six_harmonics(rng):
    months = pd.date_range("1990", periods=360, freq="MS")
    truth = np.cos(2 * np.pi * (months - months[0]).days.to_numpy() / 365.25)
    fit = smooth(truth + rng.normal(0, 0.2, 360), months, period="year")
    assert fit.filter.size <= 7
    assert_allclose(fit(fit.grid(100)), np.cos(2 * np.pi * np.arange(100) / 100), atol=0.08)


def test_a_missing_date_leaves_its_sample_out():
    fit = smooth(Y, NAIVE.where(HOURS != 5), period="day")
    assert fit.n_used == 95 and list(np.flatnonzero(np.isnan(fit.values))) == [5]


def test_mismatched_times_are_refused():
    fit = smooth(Y, ZONED, period="day")
    assert_allclose(fit(ZONED.tz_convert("UTC")), fit.values, atol=1e-9)
    for call, message in [
        (lambda: fit(NAIVE), "time zone"),
        (lambda: fit([1.0, 2.0]), "dates or durations"),
        (lambda: smooth(Y, NAIVE, period=24), "period needs a unit"),
        (lambda: smooth(Y, NAIVE, period="1m"), "period needs a unit"),
        (lambda: smooth(Y[:4], ["03/04/2020"] * 4, period="day"), "pandas.to_datetime"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
