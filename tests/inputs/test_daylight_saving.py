"""Zoned dates are counted by the local clock where the data follow it, and else as they elapse."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import find_period, read_table, smooth
from trigreg.inputs import durations
from trigreg.inputs.record import read_records

LOCAL = "by the local clock"
ZONE = "Europe/Berlin"
SPRING = pd.date_range("2021-03-14", periods=24 * 28, freq="h", tz=ZONE)  # 28 March has no 02:30
AUTUMN = pd.date_range("2021-10-17", periods=24 * 28, freq="h", tz=ZONE)  # 31 October has two
YEAR = pd.date_range("2021-01-01", periods=8760, freq="h", tz=ZONE)


def hours(x, local):
    """Since a midnight in winter."""
    wall = x.tz_convert(ZONE if local else "+01:00").tz_localize(None)
    return ((wall - pd.Timestamp("2021-01-04")) / pd.Timedelta(hours=1)).to_numpy()


def daily(x, local=True):
    """It peaks at 02:30."""
    angle = 2 * np.pi * (hours(x, local) - 2.5) / 24
    return np.cos(angle) + 0.4 * np.cos(2 * angle)


def clocks(y, x, period="day"):
    return [record.scale.clock_text for record in read_records(y, x, period, None, None)]


def spoilt(kind, y, rng):
    y = y + rng.normal(0, 0.3, y.shape)
    if kind == "trend":
        return y + np.linspace(0, 12, y.size) ** 2
    if kind == "red":
        return y + np.cumsum(rng.normal(0, 0.1, y.size))
    if kind == "gaps":
        return np.where((rng.random(y.size) < 0.3) | (abs(np.arange(y.size) - 340) < 50), np.nan, y)
    if kind == "wild":
        return np.where(np.arange(y.size) == 99, 1e6, y)
    if kind == "batch":  # each too noisy to tell alone, and with gaps of its own
        rows = y + rng.normal(0, 1.5, (40, y.size))
        return np.where(rng.random(rows.shape) < 0.05, np.nan, rows)
    return y


@pytest.mark.parametrize("kind", ["white", "trend", "red", "gaps", "wild", "batch"])
@pytest.mark.parametrize("follows", ["clock", "sun", "nothing"])
def test_the_data_choose_the_clock(follows, kind, rng):
    for x in (SPRING, AUTUMN):
        cycle = daily(x, local=follows == "clock") * (follows != "nothing")
        for _ in range(1 if kind == "batch" else 5):
            assert clocks(spoilt(kind, cycle, rng), x) == [LOCAL * (follows == "clock")]


def test_a_summer_level_in_daily_values_is_no_reason_to_change_clock(rng):
    x = pd.date_range("2021-01-01", periods=730, freq="D", tz="UTC").tz_convert(ZONE)
    summer = hours(x, True) - hours(x, False)
    assert clocks(5 * summer + rng.normal(size=(200, 730)), x, "week") == [""]


@pytest.mark.parametrize("y", [np.zeros(672), np.full(672, np.nan), np.arange(672.0)])
def test_a_record_with_nothing_to_tell_keeps_elapsed_time(y):
    assert clocks(y, SPRING) == [""]


def test_one_choice_serves_every_period_but_a_tide(rng):
    tide = 3 * np.cos(2 * np.pi * hours(YEAR, False) / 12.42)
    y = daily(YEAR) + tide + rng.normal(0, 0.3, YEAR.size)
    records = read_records(y, YEAR, "year,12.42h,day,week,month", None, None)
    assert [record.scale.clock_text for record in records] == [LOCAL, "", LOCAL, LOCAL, LOCAL]
    assert_allclose(records[1].time, np.arange(YEAR.size) / 12.42)
    assert_allclose(records[2].time, (hours(YEAR, True) + 72) / 24)
    assert_allclose(records[4].scale.to_time(YEAR[YEAR.is_month_start][::24][:6]), range(6))
    for record in records:
        assert_allclose(record.scale.to_time(YEAR.tz_convert("Asia/Tokyo")), record.time)
        assert_allclose(durations.parse(record.scale.period_text()).days(), record.scale.length)


def test_a_week_follows_the_clock_by_its_days_but_a_year_alone_does_not(rng):
    y = daily(YEAR) + rng.normal(0, 0.3, YEAR.size)
    assert clocks(y, YEAR, "week") == [LOCAL] and clocks(y, YEAR, "year") == [""]


def test_a_cycle_that_comes_earlier_in_summer_by_degrees_follows_the_sun(rng):
    early = 0.7 * np.cos(2 * np.pi * (YEAR.day_of_year.to_numpy() - 180) / 365)  # hours
    y = np.cos(2 * np.pi * (hours(YEAR, False) + early) / 24) + rng.normal(0, 0.2, YEAR.size)
    assert clocks(y, YEAR) == [""]


@pytest.mark.parametrize("x", [SPRING, AUTUMN])
def test_the_fit_is_that_of_naive_local_times_and_is_right_at_new_x(x, rng):
    y = daily(x) + rng.normal(0, 0.05, x.size)
    fit, naive = smooth(y, x, period="day"), smooth(y, x.tz_localize(None), period="day")
    assert_allclose(naive.values, daily(x), atol=0.03)
    assert_allclose(fit.values, naive.values, atol=1e-6)
    later = pd.date_range("2023-01-01", periods=50, freq="173h", tz="America/Lima")
    assert_allclose(fit(later), daily(later), atol=0.03)


@pytest.mark.parametrize(
    "start", ["2021-03-27 12:00+01:00", "2021-10-30 12:00+02:00", "2021-10-31 02:40+02:00"]
)
def test_peak_and_grid_have_real_times_when_the_first_day_changes_the_clock(start, rng):
    x = pd.date_range(start, periods=5000, freq="50min").tz_convert(ZONE)
    fit = smooth(daily(x) + rng.normal(0, 0.01, x.size), x, period="day")
    peak, grid = fit.peak(), fit.grid(48)
    assert abs(hours(pd.DatetimeIndex([peak.x]), True)[0] % 24 - 2.5) < 0.05
    assert_allclose(fit(peak.x), peak.value)
    assert peak.x_lower < peak.x < peak.x_upper < peak.x_lower + pd.Timedelta(hours=2)
    assert grid.is_monotonic_increasing and grid[0].time() == x[0].time()
    assert_allclose(np.diff(hours(grid, True)), 0.5)
    assert "at about 02:30" in str(fit)


def test_each_day_keeps_its_date_when_the_first_changes_the_clock(rng):
    x = pd.date_range("2021-03-27 12:00", periods=240, freq="h", tz=ZONE)
    fit = smooth(daily(x) + rng.normal(0, 0.01, x.size), x, period="day")
    days = fit.by_period()
    assert LOCAL in str(fit)
    assert dict(zip(days.start.dt.day, days.n, strict=True)) == dict(x.day.value_counts())


def test_a_plot_shows_the_local_clock(rng):
    y = daily(AUTUMN) + rng.normal(0, 0.05, AUTUMN.size)
    view = smooth(y, AUTUMN, period="day").folded(name="time")
    assert view.label.startswith("time (local time)")
    assert_allclose((view.x + 0.5) % 24, AUTUMN.hour + 0.5)


def test_the_search_for_a_period_counts_elapsed_time(rng):
    y = daily(SPRING) + rng.normal(0, 0.3, SPRING.size)
    assert str(find_period(y, SPRING)) == str(find_period(y, SPRING.tz_convert("UTC")))


@pytest.mark.parametrize("source", ["text", "file"])
def test_written_offsets_serve_as_a_zone(source, tmp_path, rng):
    x = YEAR[rng.permutation(YEAR.size)[:1500]]
    y, written = daily(x) + rng.normal(0, 0.02, x.size), [stamp.isoformat() for stamp in x]
    if source == "file":
        pd.DataFrame({"time": written, "y": y}).to_csv(tmp_path / "a.csv", index=False)
        written = read_table(tmp_path / "a.csv").select().x
    fit = pickle.loads(pickle.dumps(smooth(y, written, period="day")))
    assert_allclose(fit.values, daily(x), atol=0.02)
    # Beyond the record, the rules of the zone with those offsets hold.
    summer = pd.date_range("2022-07-01", periods=24, freq="h", tz="UTC")
    assert_allclose(fit(summer), daily(summer), atol=0.02)
