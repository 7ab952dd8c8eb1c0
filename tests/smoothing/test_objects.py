"""Data as astropy, pint, cftime, Arrow, pandas and xarray hand them over."""

import subprocess
import sys

import astropy.units as u
import cftime
import numpy as np
import pandas as pd
import pint
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose

from trigreg import SmoothingWarning, smooth

iers.conf.auto_download = False  # a change of time scale would look for new leap seconds

HOURS = np.arange(96.0)
DATES = pd.date_range("2021-03-27", periods=96, freq="h")
Y = np.sin(2 * np.pi * HOURS / 24) + np.random.default_rng(0).normal(0, 0.1, 96)
BAD = HOURS % 7 == 3
SPOILED = np.where(BAD, 50.0, Y)
PLAIN = smooth(Y, HOURS, period=24)
GAPPY = smooth(np.where(BAD, np.nan, Y), HOURS, period=24)


@pytest.mark.parametrize(
    "y",
    [
        Masked(SPOILED, BAD),
        Masked(SPOILED * u.mag, BAD),
        MaskedColumn(SPOILED, mask=BAD, unit="mag"),
        [np.ma.array(SPOILED, mask=BAD)],
        [Masked(SPOILED, BAD)],
        pa.array(SPOILED, mask=BAD),
        pd.Series(pa.array(SPOILED, mask=BAD), dtype="double[pyarrow]"),
    ],
    ids=lambda y: type(y).__name__,
)
def test_masks_are_honoured(y):
    assert_allclose(smooth(y, HOURS, period=24).values.ravel(), GAPPY.values, atol=1e-9)


def test_a_masked_time_leaves_its_sample_out():
    time = Time(DATES.to_numpy(), scale="tai")
    time[BAD] = np.ma.masked
    for x, period in [(time, "day"), (Masked(HOURS * u.h, BAD), 24)]:
        assert_allclose(smooth(SPOILED, x, period=period).values[~BAD], GAPPY.values[~BAD])


def test_units_are_converted():
    wanted, q = smooth(Y, HOURS, period=24, sigma=0.1), pint.UnitRegistry().Quantity
    for y, x, period, sigma in [
        (Y * u.mag, HOURS * u.h, 1 * u.day, np.full(96, 100) * u.mmag),
        (Y * u.ABmag, HOURS * u.h, "day", 100 * u.mmag),
        (MaskedColumn(Y, unit="m"), HOURS * u.h, 24, 10 * u.cm),
        (Y * u.m, DATES, 1440 * u.min, 0.1),
        (q(Y, "degC"), q(HOURS, "h"), q(1, "day"), q(100, "mK")),
    ]:
        assert_allclose(smooth(y, x, period=period, sigma=sigma).band(), wanted.band(), atol=1e-8)
    scan = smooth(Y, 15 * HOURS * u.deg, period=2 * np.pi * u.rad)
    assert_allclose(scan([np.pi / 2] * u.rad), PLAIN([6.0]))


@pytest.mark.parametrize(
    "y, x, period, sigma, message",
    [
        (Y * u.mag, HOURS, 24, 1 * u.Jy, "sigma is in Jy, but y is in mag"),
        (Y, HOURS, 24, 100 * u.mmag, "sigma is in mmag, but y has no unit"),
        (Y, HOURS, 1 * u.day, None, "period is in d, but x has no unit"),
        (Y, HOURS * u.deg, "day", None, "x is in deg, but a duration"),
        (Y, DATES, 3 * u.m, None, "period is in m"),
    ],
)
def test_units_that_do_not_fit_are_refused_by_name(y, x, period, sigma, message):
    with pytest.raises(ValueError, match=message):
        smooth(y, x, period=period, sigma=sigma)


@pytest.mark.parametrize(
    "x",
    [
        Time(DATES.to_numpy(), scale="tdb"),
        TimeDelta(HOURS * u.h),
        pd.Series(DATES).astype("timestamp[us][pyarrow]"),
        pd.Series(DATES - DATES[0]).astype("duration[s][pyarrow]"),
        pd.Index(DATES.tz_localize("Asia/Tokyo"), dtype="timestamp[s, tz=Asia/Tokyo][pyarrow]"),
        pa.chunked_array([pa.array(DATES.tz_localize("Asia/Tokyo"))]),
        cftime.num2date(HOURS, "hours since 0001-02-28", "360_day"),
        xr.DataArray(DATES, dims="time"),
    ],
    ids=lambda x: type(x).__name__,
)
def test_the_dates_of_other_libraries(x):
    fit = smooth(Y, x, period="day")
    assert_allclose([fit.values, fit(x)], [PLAIN.values] * 2, atol=1e-8)
    assert_allclose(fit(fit.grid(24)), PLAIN.values[:24], atol=1e-8)
    assert_allclose(fit.folded().x[:24], HOURS[:24], atol=1e-6)


def test_a_time_on_another_scale_is_converted():
    time = Time(DATES.to_numpy(), scale="tt")
    fit = smooth(Y, time, period=TimeDelta(1 * u.day))
    assert_allclose(fit(time.tai), PLAIN.values, atol=1e-8)


@pytest.mark.parametrize("calendar, year", [("360_day", 360), ("noleap", 365), ("366_day", 366)])
def test_a_model_calendar_has_its_own_year(calendar, year):
    days = np.arange(0, 300 * year, 97)
    time = cftime.num2date(days, "days since 1850-01-01", calendar)
    truth = np.cos(2 * np.pi * days / year)
    fit = smooth(xr.DataArray(truth, {"time": time}), period="year")
    assert_allclose(fit.values, truth, atol=1e-3)
    assert "1 year" in repr(fit) and fit.period.days == year
    into_month = np.array([(date.day - 1) / date.daysinmonth for date in time])
    monthly = smooth(np.sin(2 * np.pi * into_month), time, period="month")
    assert_allclose(monthly(monthly.grid(4)), [0, 1, 0, -1], atol=1e-3)
    with pytest.raises(ValueError, match="cftime dates in the"):
        fit(["2000-01-01"])


def test_frames_and_arrays_lend_their_time_and_its_axis():
    columns = np.outer(Y, [1, 2, 3, 4, 5])
    wanted = smooth(columns, HOURS, period=24, axis=0).values
    field = xr.DataArray(columns, {"time": DATES}, ("time", "site"))
    frame = pd.DataFrame(columns, DATES)
    by_observation = xr.DataArray(columns, {"time": ("obs", DATES)}, ("obs", "site"))
    for y in (field, frame, by_observation):
        assert_allclose(smooth(y, period="day").values, wanted, atol=1e-8)
        assert_allclose(smooth(y.T, period="day").values, wanted.T, atol=1e-8)
        assert_allclose(smooth(y, DATES, period="day").values, wanted, atol=1e-8)
    assert_allclose(smooth(frame[[0, 1]], period=24).values, wanted[:, :2], atol=1e-8)


def test_smoothing_across_a_dated_frame_warns_unless_it_was_asked_for():
    frame = pd.DataFrame(Y.reshape(4, 24), pd.date_range("2021-03-27", periods=4))
    with pytest.warns(SmoothingWarning, match="across the columns.*axis=0"):
        unasked = smooth(frame)
    assert_allclose(unasked.values, smooth(frame, axis=-1).values)
    assert_allclose(unasked.values, smooth(frame, np.arange(24)).values)


def test_plain_numbers_import_none_of_these_libraries():
    script = (
        "import sys, trigreg; trigreg.smooth([1, 2, 3, 2, 1, 0], range(6), period=6, sigma=1)\n"
        "print(*{'pandas', 'astropy', 'pint', 'cftime', 'pyarrow', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_a_large_amplitude_is_written_out():
    y = 1160 * np.cos(np.arange(48) * np.pi / 24)
    assert "amplitude          1160\n" in repr(smooth(y))
