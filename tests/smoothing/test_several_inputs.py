"""Several periods become a Record each."""

import datetime

import numpy as np
import pandas as pd
import pytest

from trigreg.inputs import timelines
from trigreg.inputs.record import read_record
from trigreg.inputs.several import MOST_PERIODS, is_several, read_records, split

HOURS = np.arange(336.0)
DATES = pd.date_range("2021-01-04", periods=HOURS.size, freq="h")
Y = np.sin(2 * np.pi * HOURS / 24)


def check_day_and_week(records):
    day, week = records
    np.testing.assert_allclose(day.turns, HOURS / 24)
    np.testing.assert_allclose(week.turns, HOURS / 168)
    assert day.y is week.y and day.usable is week.usable and day.sigma is week.sigma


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
def test_each_spelling_gives_the_same_turns(x, period):
    assert is_several(period)
    check_day_and_week(read_records(Y, x, period, 0.1, None))


def test_quantities_serve_as_periods_and_let_numbers_mix_with_durations():
    u = pytest.importorskip("astropy.units")
    time = pytest.importorskip("astropy.time")
    for period in ([1, 7] * u.day, time.TimeDelta([1, 7] * u.day)):
        check_day_and_week(read_records(Y, DATES, period, None, None))
    check_day_and_week(read_records(Y, HOURS * u.hour, (24, "week"), None, None))
    assert not is_several(1 * u.day)


def test_y_lends_its_dates_which_are_read_once(monkeypatch):
    calls, read = [], timelines.starting_with
    monkeypatch.setattr(timelines, "starting_with", lambda x: calls.append(x) or read(x))
    table = pd.DataFrame({"a": Y, "b": -Y}, index=DATES)
    records = read_records(table, None, ("day", "week"), None, None)
    check_day_and_week(records)
    assert len(calls) == 1 and records[0].axis == 0


@pytest.mark.parametrize("period", [336, [336], np.array([336.0])])
def test_a_sequence_of_one_is_that_period(period):
    (record,) = read_records(Y, None, period, None, None)
    assert not is_several(period)
    assert record.turns is None and record.scale == read_record(Y, None, 336, None, None).scale


@pytest.mark.parametrize("period", [None, "auto", "all", "day"])
def test_what_is_no_sequence_is_left_alone(period):
    assert split(period) == [period]


def test_with_several_periods_turns_are_explicit_and_no_sample_closes_a_loop():
    assert read_records(Y, None, (336, 24), None, None)[0].turns is not None
    closed = np.append(Y, Y[0])
    assert np.isnan(read_record(closed, None, 336, None, None).usable[0, -1])
    assert read_records(closed, None, (336, 24), None, None)[0].complete.all()


def test_a_year_of_hours_covers_the_year():
    dates = pd.date_range("2021", periods=8760, freq="h")
    records = read_records(np.ones(8760), dates, "year,day,week", None, None)
    assert [record.scale.period_text() for record in records] == ["1 year", "1 day", "1 week"]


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
        ("never read", range(2, MOST_PERIODS + 3), "13 periods, and at most 12"),
        (DATES, "day,year", r"covers only 3.8 % of the period of 1 year.*Leave 1 year out"),
    ],
)
def test_refusals_name_the_cause(x, period, words):
    with pytest.raises(ValueError, match=words):
        read_records(Y, x, period, None, None)


def test_missing_values_cover_nothing():
    with pytest.raises(ValueError, match="covers only 50 %"):
        read_records(np.where(HOURS < 84, Y, np.nan), None, (24, 168), None, None)
