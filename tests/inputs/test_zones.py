"""Dates that are written with offsets from UTC keep their instants and their local clock."""

import copy
import datetime
import io
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from trigreg import read_table, smooth, smooth_each
from trigreg.cli import main


def hourly(start, zone, days=20):
    return pd.date_range(start, periods=24 * days, freq="h", tz="UTC").tz_convert(ZoneInfo(zone))


def journey(start):
    """A week at home, a week six hours to the west, and a week at home again."""
    weeks = np.repeat(["+01:00", "-05:00", "+01:00"], 168)
    return [t.tz_convert(zone) for t, zone in zip(hourly(start, "UTC", 21), weeks, strict=True)]


def read(written, **options):
    rows = [f"{text},{k % 7}.5" for k, text in enumerate(written)]
    return read_table(io.StringIO("\n".join(["time,v", *rows])), **options).select()


@pytest.mark.parametrize(
    "stamps, name",
    [
        (hourly("2021-03-20", "Europe/Paris"), "Europe/Berlin"),
        (hourly("2021-10-20", "Europe/Lisbon")[::-1], "Europe/London"),
        (hourly("2021-11-01", "America/Toronto"), "America/New_York"),
        (hourly("2021-01-01", "Australia/Lord_Howe", 365)[::7], "Australia/LHI"),
        (hourly("2045-03-20", "Europe/Berlin"), "Europe/Berlin"),
        (journey("2021-06-01"), "+01:00"),
        (journey("2051-06-01"), "+01:00"),
    ],
    ids=range(7),
)
def test_each_stamp_keeps_its_offset(stamps, name):
    written = [stamp.isoformat() for stamp in stamps]
    x = copy.deepcopy(pickle.loads(pickle.dumps(read(written).x)))
    assert [stamp.isoformat() for stamp in x] == written
    assert list(x.hour) == [stamp.hour for stamp in stamps]
    # pandas 2 cannot use the zones of dateutil 4. LHI is a second name, which may not be installed.
    assert isinstance(x.tz, ZoneInfo) and f"{x.tz}".replace("Lord_Howe", "LHI") == name


@pytest.mark.parametrize("stamps", [hourly("2021-03-20", "Europe/Paris"), journey("2021-06-01")])
def test_a_cycle_follows_the_written_clock_and_arrow_can_store_the_results(stamps, rng, tmp_path):
    truth = np.cos(2 * np.pi * np.array([stamp.hour - 8 for stamp in stamps]) / 24)
    written = [stamp.isoformat() for stamp in stamps]
    y = truth + rng.normal(0, 0.05, truth.size)
    fit = smooth(y, written, period="day")
    assert np.abs(fit.values - truth).max() < 0.1

    pd.DataFrame({"time": written, "v": y}).to_csv(tmp_path / "a.csv", index=False)
    summary = smooth_each(read_table(tmp_path / "a.csv"), each_column=True, period="day")
    (peak,) = pd.read_parquet(io.BytesIO(summary.to_parquet())).peak
    assert peak.round("10min").time() == datetime.time(8)
    command = ["smooth", f"{tmp_path}/a.csv", "--period", "day", "-o", f"{tmp_path}/b.parquet"]
    assert main(command) == 0
    assert list(pd.read_parquet(tmp_path / "b.parquet").x) == list(stamps)


def test_offsets_of_several_places_keep_the_first_with_a_note():
    samples = read(["2021-01-01T12:00+01:00", "2021-01-01T12:00-05:00", "2021-01-02T12:00+01:00"])
    assert list(samples.x.hour) == [12, 18, 12]
    assert "not those of one clock" in samples.notes[0]


def test_a_missing_or_impossible_date_moves_no_offset():
    written = ["2021-02-27T12:00+01:00", "2021-02-30T12:00+01:00", "", "2021-04-01T12:00+02:00"]
    x = read(written, missing="impossible").x
    assert list(x.isna()) == [False, True, True, False] and list(x.dropna().hour) == [12, 12]
