"""Several periods, parts and groups, through the command line and for many series."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trigreg
from trigreg.cli import main
from trigreg.job import Job

TURN = 2 * np.pi
FIRST = ["x", "y", "fit", "lower", "upper"]


@pytest.fixture
def run(capsys, tmp_path):
    def table_and_summary(command, frame, flags, status=0, **writing):
        frame.to_csv(tmp_path / "in.csv", index=False, **writing)
        assert main([command, str(tmp_path / "in.csv"), *flags.split()]) == status
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return table_and_summary


@pytest.fixture
def weeks(rng):
    when = pd.date_range("2024-01-01", periods=8 * 84, freq="2h")
    days = np.arange(when.size) / 12
    y = 5 + 2 * np.sin(TURN * days) + np.cos(TURN * days / 7) + rng.normal(0, 0.2, days.size)
    return pd.DataFrame({"when": when, "load": y}), days


@pytest.fixture
def modes(rng):
    t = np.arange(400.0)
    y = 2 * np.sin(TURN * t / 11.3) + np.sin(TURN * t / 29.7) + rng.normal(0, 0.3, (2, t.size))
    return pd.DataFrame({"t": t, "a": y[0], "b": y[1] - np.sin(TURN * t / 29.7)})


@pytest.fixture
def bands(rng):
    """Labels that are numbers, and levels far apart."""
    t, band = np.sort(rng.uniform(0, 60, 90)), rng.integers(1, 4, 90)
    y = 10 * band + np.sin(TURN * t / 3.3) + rng.normal(0, 0.1, t.size)
    return pd.DataFrame({"band": band, "t": t, "mag": y})


def test_the_parts_add_up_to_the_curve(run, weeks, tmp_path):
    frame, days = weeks
    assert list(run("smooth", frame, "--period day,week")[0]) == FIRST
    flags = f"--period week,day --parts --trend --plot {tmp_path}/p.png --summary {tmp_path}/s.csv"
    table, _ = run("smooth", frame, flags)
    assert list(table) == [*FIRST, "trend", "cycle_week", "cycle_day", "interaction", "change"]
    assert_allclose(table.cycle_day, 2 * np.sin(TURN * days), atol=0.1)
    assert_allclose(table.cycle_week, np.cos(TURN * days / 7), atol=0.1)
    summary = pd.read_csv(tmp_path / "s.csv")
    assert_allclose(summary[["period", "amplitude"]], [[7, 1], [1, 2]], atol=0.1)
    parts = table.cycle_day + table.cycle_week + table.interaction
    assert_allclose(table.fit, summary["mean"][0] + parts)


def test_the_data_follow_the_curve_with_its_trend_and_change(run):
    frame = pd.read_csv(trigreg.resources.data("air-passengers.csv"))
    table, summary = run("smooth", frame, "--period year --trend --parts")
    assert list(table) == [*FIRST, "trend", "cycle", "change"] and "grows" in summary
    steady = table.y - table.fit - table.trend
    assert (steady - table.change).std() < 10 and steady.std() > 20
    assert not run("smooth", frame, "--period year --parts --no-change")[0].change.any()


def test_points_cover_the_longest_period_finely_enough(run, weeks):
    table, _ = run("smooth", weeks[0], "--period day,week --points 168")
    days = np.arange(168) / 24
    assert_allclose(table.fit, 5 + 2 * np.sin(TURN * days) + np.cos(TURN * days / 7), atol=0.15)
    assert "give at least 15" in run("smooth", weeks[0], "--period day,week --points 14", 1)[1]


@pytest.mark.parametrize(
    "command, flags, words",
    [
        ("smooth", "--y a --period 11,", "each side of a comma"),
        ("smooth", "--y a --period 11,all", "--period all"),
        ("smooth", "--y a --period 11 --parts --points 9", "--parts runs over the record"),
        ("period", "--y a --groups a", "--groups needs a column of its own"),
        ("period", "--y a --groups c", "no column 'c'"),
        ("period", "--y a --groups b", "--groups has 400 different labels"),
        ("period", "--each-row --groups a", "--groups labels rows"),
    ],
)
def test_what_makes_no_sense_is_refused(run, modes, command, flags, words):
    assert words in run(command, modes, flags, 1)[1]


def test_a_decimal_comma_in_the_period_gets_a_warning(run, modes):
    assert (
        "two periods, 29 and 7"
        in run("smooth", modes, "--y a --period 29,7", sep=";", decimal=",")[1]
    )


def test_noise_can_still_be_cut_short(run, modes):
    assert "white" in run("smooth", modes, "--y b --period 11.3 --no white --no-jumps")[1]


def test_all_fits_every_cycle_and_auto_names_the_others(run, modes):
    table, summary = run("smooth", modes, "--y a --period all --parts")
    assert_allclose(table.iloc[:, 5:7].std() * np.sqrt(2), [2, 1], atol=0.1)
    assert "the periods are the best" in summary
    assert "--period all fits them together" in run("smooth", modes, "--y a --period auto")[1]
    table, text = run("period", modes[["t", "a"]], "--each-column")
    assert "trigreg smooth --period all" in text
    assert list(table)[1:] == ["period", "error", "probability", "relation", "unit"]
    assert list(table.relation.iloc[[0, -1]]) == ["best", "another cycle"]
    assert_allclose(table.period.iloc[[0, -1]], [11.3, 29.7], atol=0.1)


def test_each_series_gets_a_row_for_each_cycle(run, modes, tmp_path):
    frame = modes.assign(c=[1.0, 2.0] + [np.nan] * 398)
    flags = f"--each-column --period 11.3,29.7 --summary - --plot {tmp_path}/p.png"
    table, text = run("smooth", frame, flags)
    fitted = table[table.series != "c"]
    assert list(fitted.series) == list("aabb") and list(fitted.period) == [11.3, 29.7] * 2
    assert_allclose(fitted.amplitude, [2, 1, 2, 0], atol=0.1)
    assert list(fitted.q_value < 0.001) == [True, True, True, False]
    assert text.split()[:6] == ["series", "3", "with", "a", "cycle", "2"]


def test_each_series_gets_its_own_cycles(modes):
    summary = trigreg.smooth_each(modes, each_column=True, x="t", period="all")
    assert list(summary.series) == list("aab")
    assert_allclose(summary.period, [11.3, 29.7, 11.3], atol=0.1)
    curves = trigreg.smooth_each(
        modes[["t", "b", "a"]], each_column=True, x="t", period="all", curves=True, parts=True
    )
    assert list(curves)[6:] == ["cycle_a", "cycle_b", "interaction", "change"]
    assert list(curves.groupby("series").cycle_b.count()) == [400, 0]


def test_many_series_have_heat_maps_for_each_period(run, rng, tmp_path):
    t = np.arange(120.0)
    y = np.sin(TURN * t / 6) + np.sin(TURN * t / 17) + rng.normal(0, 0.3, (7, t.size))
    pd.DataFrame(y.T).add_prefix("well").assign(t=t).to_csv(tmp_path / "wells.csv", index=False)
    table = trigreg.read_table(tmp_path / "wells.csv")
    short, long = Job.from_table(table, x="t", period=(6, 17), each_column=True).panels()
    assert short.title.startswith("6: 7 of 7") and long.xlim == (0, 17)
    assert_allclose(long.curves.argmax(axis=1) / long.curves.shape[1], 0.25, atol=0.05)


def test_groups_share_a_period(run, bands, tmp_path):
    frame = bands.astype({"band": "Int64"})
    frame.loc[4, "band"] = None
    table, text = run("period", frame, f"--groups band --between 1 9 --summary {tmp_path}/s.csv")
    assert table.period[0] == pytest.approx(3.3, abs=0.02)
    assert "x = t, y = mag" in text and "no group were left out: 1, from line 6" in text
    (row,) = pd.read_csv(tmp_path / "s.csv").itertuples()
    assert row.amplitude == pytest.approx(1, abs=0.1) and row.n == 89 and row.q_value < 1e-6


def test_groups_within_each_series(run, bands):
    stars = pd.concat([bands.assign(star="a"), bands.assign(star="b", t=2 * bands.t)])
    table, _ = run("period", stars, "--each star --groups band --between 1 9 --summary -")
    direct = trigreg.find_period_each(stars, "star", x="t", groups="band", bounds=(1, 9))
    for found in (table, direct):
        assert_allclose(found[["period", "amplitude"]], [[3.3, 1], [6.6, 1]], atol=0.1)


def test_groups_seen_at_different_phases_keep_the_amplitude(rng):
    t = rng.uniform(0, 5, 400)
    band = np.where(t % 1 < 0.5, "day", "night").astype(object)
    band[:100] = "both"
    level = pd.Series(band).map({"day": 7, "night": -3, "both": 0})
    y = np.sin(TURN * t) + level + rng.normal(0, 0.02, t.size)
    frame = pd.DataFrame({"star": "a", "t": t, "y": y, "band": band})
    summary = trigreg.find_period_each(frame, "star", groups="band", bounds=(0.7, 1.4))
    assert_allclose(summary[["period", "amplitude", "mean"]], [[1, 1, level.mean()]], atol=0.02)
