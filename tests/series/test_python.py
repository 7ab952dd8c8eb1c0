import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import trigreg
from trigreg.series.collection import isolate_faults
from trigreg.series.fitting import ProgressPrinter

HOURS = np.arange(0, 48, 2.0)
PEAKS = {"a": 3, "b": 9, "c": 15}


@pytest.fixture
def wide(rng):
    """A column for each series."""
    columns = {n: 5 + np.cos(2 * np.pi * (HOURS - peak) / 24) for n, peak in PEAKS.items()}
    return pd.DataFrame(columns, pd.Index(HOURS, name="hours")) + rng.normal(0, 0.1, (24, 3))


def long_of(wide):
    return wide.melt(var_name="gene", ignore_index=False).reset_index()


def as_file(frame, **options):
    return trigreg.read_table(io.StringIO(frame.to_csv(**options)))


def test_every_layout_gives_what_smooth_gives(wide):
    fit, long, rows = trigreg.smooth(wide.T.to_numpy(), HOURS, period=24), long_of(wide), wide.T
    labelled = rows.rename(columns="ZT{:g}".format).rename_axis("gene")
    for table, how in [
        (wide, {"each_column": True}),
        (wide.reset_index(), {"each_column": True}),
        (as_file(wide), {"each_column": True}),
        (long, {"each": "gene"}),
        (long.sort_values("hours", kind="stable").set_index(["gene", "hours"]), {"each": "gene"}),
        (as_file(long, index=False), {"each": "gene"}),
        (rows, {"each_row": True}),
        (as_file(rows), {"each_row": True}),
        (labelled.reset_index(), {"each_row": True}),
        (as_file(labelled, sep=";", decimal=","), {"each_row": True}),
    ]:
        summary = trigreg.smooth_each(table, period=24, **how)
        assert list(summary.series) == list(PEAKS) and set(summary.note) == {""}
        assert_allclose(summary.peak, list(PEAKS.values()), atol=0.4)
        wanted = [fit.mean, fit.amplitude, fit.peak().x_lower, fit.p_value]
        assert_allclose(summary[["mean", "amplitude", "peak_lower", "p_value"]].T, wanted, 1e-6)


def test_curves_keep_their_series_and_their_x(wide):
    long = long_of(wide).drop(index=[30, 31])  # so that a and c share x, and b does not
    curves = trigreg.smooth_each(long, "gene", period=24, curves=True, derivative=True)
    assert_allclose(curves[["x", "y"]], long[["hours", "value"]])
    for name, own in curves.groupby("series"):
        fit = trigreg.smooth(long.value[long.gene == name], own.x, period=24)
        wanted = [fit.values, fit.band()[1], fit.derivative()]
        assert_allclose(own[["fit", "upper", "derivative"]].T, wanted, atol=1e-3)
    points = trigreg.smooth_each(long, "gene", period=24, curves=True, points=4)
    assert list(points.x) == [0, 6, 12, 18] * 3 and points.y.isna().all()


def test_dates_labels_and_errors_keep_their_kind(wide):
    long = long_of(wide).assign(error=np.tile([0.1, 0.2], 36), site=7)
    long["hours"] = pd.Timestamp("2024-03-01", tz="Asia/Tokyo") + pd.to_timedelta(long.hours, "h")
    summary = trigreg.smooth_each(long, ["site", "gene"], sigma="error", period="day")
    assert list(summary.series) == [(7, name) for name in PEAKS] and set(summary.period) == {1}
    assert list(summary.peak.dt.round("h").dt.hour) == list(PEAKS.values())
    fit = trigreg.smooth(long.value[:24], long.hours[:24], sigma=long.error[:24], period="day")
    assert_allclose(summary["mean"][0], fit.mean)


@pytest.mark.parametrize("read", [lambda frame: frame, as_file])
@pytest.mark.parametrize("how", ["each", "each_column", "each_row"])
def test_a_bad_series_costs_only_its_own_row(wide, how, read):
    messy = wide.assign(empty=np.nan, flat=2.0, word=wide.a.astype(object), wild=wide.b)
    messy.loc[6, "word"], messy.loc[10, "wild"] = "oops", 500
    messy = messy[["empty", "a", "word", "b", "flat", "wild", "c"]]
    layouts = {"each": long_of(messy).set_index("gene"), "each_column": messy}
    table = read(layouts.get(how, messy.T.rename(columns="{:g}h".format)))
    options = {how: "gene" if how == "each" else True, "period": 24}
    summary = trigreg.smooth_each(table, **options).set_index("series")
    assert list(summary.index) == list(messy)
    assert_allclose(summary.peak[list(PEAKS)], list(PEAKS.values()), atol=0.4)
    assert "'oops'" in summary.note["word"] and "The value 500" in summary.note["wild"]
    assert list(summary.note != "") == [True, False, True, False, False, True, False]
    assert list(summary.q_value.isna()) == [True, False, True, False, False, False, False]
    assert np.isnan(summary.peak["flat"]) and summary.n["empty"] == 0
    with pytest.warns(trigreg.SmoothingWarning, match="3 of 7 series have a note"):
        curves = trigreg.smooth_each(table, curves=True, **options)
    assert list(curves.dropna(subset="fit").series.unique()) == ["a", "b", "flat", "wild", "c"]


def test_a_warning_about_x_is_in_every_row(wide):
    stamped = wide.set_axis(pd.Index(20240120 + np.r_[0:12, 81:93], name="t"))
    with pytest.warns(trigreg.SmoothingWarning) as caught:
        trigreg.smooth(stamped.a.to_numpy(), stamped.index, period=12)
    notes = trigreg.smooth_each(stamped, each_column=True, period=12).note
    assert list(notes) == [str(caught[0].message)] * 3


@pytest.mark.parametrize(
    "options, said",
    [
        ({}, "say what a series is"),
        ({"each": "gene", "each_row": True}, "only one of"),
        ({"each": "gen"}, "no column 'gen'"),
        ({"each": "gene", "y": "gene"}, "different columns"),
        ({"each": "gene", "period": -1}, "every series failed.*period"),
        ({"each": "gene", "jobs": 0}, "at least 1"),
        ({"each_column": True, "y": "value"}, "leave out `y`"),
        ({"each_row": True}, "times in the header"),
    ],
)
def test_a_fault_of_the_whole_call_is_raised(wide, options, said):
    with pytest.raises(ValueError, match=said):
        trigreg.smooth_each(long_of(wide), **{"period": 24} | options)


@pytest.mark.parametrize("read", [lambda frame: frame, lambda frame: as_file(frame, index=False)])
def test_values_that_happen_to_rise_are_not_x(wide, read):
    with pytest.raises(ValueError, match="x='row'"):
        trigreg.smooth_each(read(wide.sort_values("a").reset_index(drop=True)), each_column=True)


def test_each_series_gets_its_own_period(rng):
    t = np.arange(150.0)
    frame = pd.DataFrame({"t": t, "a": np.sin(t / 2), "noise": 0 * t, "short": np.nan})
    frame[["a", "noise"]] += rng.normal(0, 0.2, (150, 2))
    summary = trigreg.find_period_each(frame, each_column=True)
    assert abs(summary.period[0] - 4 * np.pi) < 3 * summary.error[0] and summary.q_value[0] < 1e-9
    assert summary.p_value[1] == 1 and "stands out" in summary.note[1]
    assert summary.period[1:].isna().all() and np.isnan(summary.p_value[2])
    with pytest.warns(trigreg.SmoothingWarning, match="'short'"):
        listed = trigreg.find_period_each(frame, each_column=True, candidates=True, bounds=(9, 15))
    assert list(listed.groupby("series").relation.first()) == ["best", "none", "failed"]


def test_jobs_change_nothing(rng):
    frame = pd.DataFrame(rng.normal(size=(40, 12)), columns=np.arange(0, 24, 2))
    one, two = (trigreg.smooth_each(frame, each_row=True, period=24, jobs=n) for n in (1, 2))
    assert_frame_equal(one, two)


@pytest.mark.parametrize("suspects, count", [([], 21), ([5, 700], 4)])
def test_a_bad_series_is_found_in_few_tries(suspects, count):
    tries = []

    def work(some):
        tries.append(some)
        return [1 / (k - 700) for k in some.tolist()]

    done, faults = isolate_faults(work, 1024, suspects)
    assert sum(map(len, done)) == 1023 and len(tries) == count
    assert list(faults) == [700] and faults[700].startswith("ZeroDivisionError")


@pytest.mark.parametrize("seconds_a_step, lines", [(0.01, 0), (1, 10)])
def test_only_long_work_shows_progress(capsys, seconds_a_step, lines):
    progress = ProgressPrinter(iter(seconds_a_step * np.arange(101)).__next__)
    for done in range(1, 101):
        progress(done, 100)
    said = capsys.readouterr().err.splitlines()
    assert len(said) == lines
    assert said[:1] == ["2 of 100 series, about 98 s to go"][:lines]
