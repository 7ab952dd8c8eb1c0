import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import SmoothingWarning, smooth
from trigreg.inputs.record import read_records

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


def scale_of(x, period):
    return read_records(np.zeros(len(x)), x, period, None, None)[0].scale


def test_a_month_follows_the_calendar(rng):
    days = pd.date_range("2018-01-17", "2021-12-31")
    share = ((days.day - 1) / days.days_in_month).to_numpy()
    fit = smooth(np.sin(2 * np.pi * share) + rng.normal(0, 0.01, days.size), days, period="month")
    assert_allclose(fit.values, np.sin(2 * np.pi * share), atol=0.005)
    slopes = fit.derivative(["2019-02-01", "2019-03-01", "2030-04-01"])
    assert_allclose(slopes, 2 * np.pi / np.array([28, 31, 30]), rtol=0.01)


@pytest.mark.parametrize("zone", [None, "America/Asuncion", "Europe/Berlin"])
@pytest.mark.parametrize("period, months", [("month", 1), ("quarter", 3), ("5 months", 5)])
def test_months_begin_at_local_midnight_and_turns_invert(zone, period, months):
    scale = scale_of(pd.date_range("2021-07-01", periods=400, freq="37h", tz=zone), period)
    firsts = pd.date_range("2021-07-01", periods=4, freq=f"{months}MS", tz=zone)
    assert_allclose(scale.to_time(firsts), range(4), atol=1e-12)
    turns = np.array([40.3, -25.7, np.nan, 0, 0.999])
    assert_allclose(scale.to_time(scale.to_x(turns)), turns, atol=1e-9)


@pytest.mark.parametrize(
    "first, last, convert",
    [
        ("1700", "2200", lambda months: months.astype("M8[ns]")),
        ("1659", "2024", lambda months: months.astype("M8[D]").astype(str)),
        ("1659", "2024", lambda months: months.astype("M8[us]").tolist()),
        ("1500", "1900", lambda months: pd.PeriodIndex(months.astype(str), freq="M")),
        ("0001", "2001", lambda months: months),
    ],
    ids=["nanoseconds", "text", "datetimes", "periods", "two millennia"],
)
def test_any_year_works(first, last, convert):
    months = np.arange(first, last, dtype="M8[M]")[::5]
    truth = np.cos(2 * np.pi * months.astype(int) / 12)
    turns = read_records(truth, convert(months), "year", None, None)[0].time
    assert_allclose(np.cos(2 * np.pi * turns), truth, atol=0.07)
    scale = scale_of(convert(months), "year")
    assert_allclose(scale.to_time(scale.to_x(np.array([0.25, 600]))), [0.25, 600])


def test_a_first_stamp_a_year_before_the_clocks_change():
    hours = pd.date_range("2020-03-28 02:30", periods=96, freq="h", tz="Europe/Berlin")
    assert smooth(Y, hours).period == pd.Timedelta(days=4)
    with pytest.warns(SmoothingWarning, match="period='year'"):
        smooth(np.ones(367), pd.date_range("2020-01-01", "2021-01-01"))


@pytest.mark.parametrize(
    "period, step, peak, told, tick, first, last",
    [
        ("day", "10min", "2015-07-05 04:00", "04:00", "04:00", "00:00", "24:00"),
        ("12h", "10min", "2015-07-05 14:00", "02:00", "02:00", "00:00", "12:00"),
        ("week", "3h", "2015-07-07 00:00", "Tuesday 00:00", "Tue", "Mon", "Sun"),
        ("year", "3D", "2016-08-01 06:00", "1 August", "Aug", "Jan", "Dec"),
        ("month", "7h", "2015-09-10 00:00", "day 10 of the month", "10", "1", "30"),
        ("quarter", "19h", "2015-08-01 00:00", "1 February", "Feb", "Jan", "Mar"),
    ],
)
def test_plots_and_peaks_use_the_clock_and_the_calendar(
    period, step, peak, told, tick, first, last
):
    x = pd.date_range("2015-07-04 09:45", periods=400, freq=step)
    scale = scale_of(x, period)
    turn = scale.to_time([peak])[0]
    assert scale.phase_text(turn) == told
    y = np.cos(2 * np.pi * (scale.to_time(x) - turn)) + np.random.default_rng(0).normal(
        0, 0.01, 400
    )
    view = smooth(y, x, period=period).folded()
    names, places = list(view.ticks.values()), {v: k for k, v in view.ticks.items()}
    assert (names[0], names[-1]) == (first, last)
    assert abs(view.grid[view.curve.argmax()] - places[tick]) < 0.006 * np.ptp(view.grid)


def test_other_periods_zones_and_durations_in_words():
    assert scale_of(ZONED, "day").phase_axis("t").label == "t (UTC+01:00)"
    assert scale_of(ZONED, "day").phase_text(0.5) == "12:00"
    assert scale_of(NAIVE, "week").phase_text(3.6 / 7) == "Tuesday 14:24"
    assert scale_of(NAIVE[9:] - NAIVE[0], "day").phase_text(0.25) == "15:00"
    tide = scale_of(NAIVE[9:], "12.42h")
    assert tide.phase_axis("t").label == "t: hours after 27 March 2021 00:00"
    assert tide.phase_axis("t").start_time == pytest.approx(-9 / 12.42)
    assert tide.phase_text(0.5) == "27 March 2021 15:13"
    assert scale_of(HOURS + 52650.0, 0.5).phase_text(0.25) == "52650.125"


@pytest.mark.parametrize(
    "text", ["1 year", "1 month", "3 months", "1 week", "1 day", "12.42 hours"]
)
def test_a_period_can_be_typed_back(text):
    scale = scale_of(NAIVE, text)
    assert scale.period_text() == text
    assert scale_of(NAIVE, scale.period_text(1.002)).length == pytest.approx(1.002 * scale.length)


@pytest.mark.parametrize(
    "step, label, stamp",
    [("5min", "06:00", "2021-03-27 06:00"), ("h", "29 Mar", "2021-03-29")]
    + [("4D", "Jul 2021", "2021-07-01"), ("400D", "2040", "2040-01-01")],
)
def test_the_whole_record_has_calendar_ticks(step, label, stamp):
    x = pd.date_range("2021-03-27 01:10", periods=96, freq=step)
    scale = scale_of(x, "month")
    positions, _, ticks = scale.record_axis(scale.to_time([*x, stamp]), "t")
    assert {text: place for place, text in ticks.items()}[label] == pytest.approx(positions[-1])
    assert 3 <= len(ticks) <= 7
    plain = scale_of(HOURS + 5, 24).record_axis(np.array([0.5, 2]), "t")
    assert (list(plain[0]), *plain[1:]) == ([17, 53], "t", None)


def test_numbers_that_look_like_stamps_never_get_a_numeric_period():
    digits = NAIVE.strftime("%Y%m%d%H").astype(int).to_numpy()
    fit = smooth(Y, digits, period="day")
    assert_allclose([fit.values, fit(digits)], [smooth(Y, NAIVE, period="day").values] * 2)
    with pytest.warns(SmoothingWarning, match=r"time stamps \(yyyymmddhh\)"):
        scale_of(digits, 24)
    for x, period, message in [
        (digits, None, "time stamps.*as a duration"),
        (np.where(HOURS == 7, 2021032799, digits), "day", r"x\[7\] = 2021032799 is no date"),
        (1.6e9 + 3600 * HOURS, "day", "Unix times in seconds.*unit='s'"),
    ]:
        with pytest.raises(ValueError, match=message):
            smooth(Y, x, period=period)
    assert scale_of(200_000 + HOURS, 24).length == 24
