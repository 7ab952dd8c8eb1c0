"""A record with a trend: the whole model can be written, and saving never loses earlier work."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trigreg
from trigreg.cli import main
from trigreg.job import Job

FIRST = ["x", "y", "fit", "lower", "upper"]
TOTAL = ["total", "total_lower", "total_upper"]


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    t = np.arange(480.0)
    steady = np.sin(2 * np.pi * t / 24) + rng.normal(0, 0.2, t.size)
    pd.DataFrame({"t": t, "rising": steady + t / 30, "steady": steady}).to_csv("a.csv", index=False)
    return trigreg.read_table("a.csv")


def smooth(capsys, flags):
    assert main(["smooth", "a.csv", "--x", "t", "--period", "24", *flags.split()]) == 0
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out)), err


@pytest.mark.parametrize("series", ["--y rising", "--each-column"])
def test_the_summary_names_the_flag_that_adds_the_trend_and_the_total(capsys, series):
    plain, said = smooth(capsys, series)
    assert list(plain)[-5:] == FIRST and "--trend" in said and "--total" in said
    whole, said = smooth(capsys, f"{series} --total")
    assert list(whole) == [*plain, "trend", *TOTAL] and "--total" not in said
    assert 0.9 < whole.y.between(whole.total_lower, whole.total_upper).mean() < 0.99
    rising = whole[:480]
    assert_allclose(rising.total, np.sin(2 * np.pi * rising.x / 24) + rising.x / 30, atol=0.2)


def test_without_a_trend_there_is_no_such_note_or_column(capsys, table):
    assert "--total" not in smooth(capsys, "--y steady")[1]
    Job.from_table(table, y="steady", x="t", period=24).save_all("b")
    assert list(pd.read_csv("b.csv")) == [*FIRST, "derivative"]


def test_trend_can_still_be_cut_short(capsys):
    assert list(smooth(capsys, "--y rising --t")[0]) == [*FIRST, "trend"]


def test_what_the_notebook_saves_follows_the_samples():
    flights = trigreg.read_table(trigreg.resources.data("air-passengers.csv"))
    Job.from_table(flights, period="year").save_all("b")
    saved = pd.read_csv("b.csv")
    assert_allclose(saved.total, saved.fit + saved.trend + saved.change)
    assert saved.y.between(saved.total_lower, saved.total_upper).mean() > 0.9


def test_a_series_that_fails_has_no_total(table):
    frame = pd.read_csv("a.csv").assign(empty=np.nan)
    with pytest.warns(trigreg.SmoothingWarning, match="'empty'"):
        curves = trigreg.smooth_each(frame, each_column=True, period=24, curves=True, total=True)
    assert list(curves.groupby("series", sort=False).total.count()) == [480, 480, 0]


def test_saving_again_keeps_the_earlier_result(table):
    rising, steady = (Job.from_table(table, y=y, x="t", period=24) for y in ("rising", "steady"))
    assert rising.save_all("b") == ["b.csv", "b.png"]
    first = Path("b.csv").read_bytes()
    assert steady.save_all("b") == ["b_2.csv", "b_2.png"]
    assert rising.save_all("b") == ["b.csv", "b.png"]  # the same result needs no third copy
    assert Path("b.csv").read_bytes() == first and len(list(Path().iterdir())) == 5
