"""The search in smooth(), in a picture and on the command line."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rates import usually

from trigreg import SmoothingWarning, find_period, resources, smooth
from trigreg.cli import main


@pytest.fixture
def record(rng):
    x = np.sort(rng.uniform(0, 60, 150))
    return x, np.exp(np.sin(2 * np.pi * x / 1.37)) + rng.normal(0, 0.2, 150)


def test_smooth_fits_the_period_that_is_found(record):
    x, y = record
    fit = smooth(y, x, period="auto")
    assert fit.period == find_period(y, x).period == pytest.approx(1.37, abs=1e-3)
    assert_allclose(fit.values, smooth(y, x, period=fit.period).values)
    angle = smooth((40 * y - 50) % 360, x, period="auto", wrap=360)
    assert angle.period == pytest.approx(1.37, abs=1e-3)


def test_smooth_takes_the_dates_of_a_column():
    weather = pd.read_csv(resources.data("seattle-weather.csv"), index_col=0, parse_dates=True)
    assert smooth(weather[["temp_max"]], period="auto").period == pd.Timedelta(days=365.25)
    with pytest.raises(ValueError, match="takes one series"):
        smooth(weather[["temp_max", "wind"]], period="auto")


@usually()
def test_smooth_warns_of_a_rival_and_refuses_noise(rng):
    # At almost the same hour each night, 0.4 and 0.6 cycles a day look alike.
    x = rng.choice(200, 40, replace=False) + rng.normal(0, 0.004, 40)
    y = np.sin(2 * np.pi * 0.413 * x) + rng.normal(0, 0.3, 40)
    with pytest.warns(SmoothingWarning, match=r"close rival \((daily )?alias") as caught:
        smooth(y, x, period="auto")
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="no period from 2 to 100 stands out"):
        smooth(rng.normal(size=200).cumsum(), period="auto")


def test_the_warning_for_a_slightly_wrong_period_gives_a_better_one(record):
    x, y = record
    with pytest.warns(SmoothingWarning, match="slightly off") as caught:
        smooth(y, x, period=1.38)
    better = float(re.search(r"about ([\d.]+);", str(caught[0].message))[1])
    assert better == pytest.approx(1.37, abs=0.003)


def test_the_picture_shows_the_evidence_and_the_data_as_they_scatter(record):
    x, y = record
    search = find_period(y + x / 10, x, bounds=(0.5, 10))
    evidence, *folds = search.plot().axes
    plt.close("all")
    periods, odds = evidence.lines[0].get_data()
    assert periods[odds.argmax()] == pytest.approx(1.37, rel=0.01) and odds.max() > 0
    assert len(folds) == 3 and "double" in folds[1].get_xlabel()
    dots, curve = (line.get_data() for line in folds[0].lines)
    assert np.std(dots[1] - np.interp(dots[0], *curve)) == pytest.approx(0.2, rel=0.25)


def test_the_command_lists_candidates(record, tmp_path, capsys):
    x, y = record
    file, picture = str(tmp_path / "star.csv"), tmp_path / "search.png"
    pd.DataFrame({"t": x, "mag": y}).to_csv(file, index=False)
    assert main(["period", file, "--between", "1", "3", "--plot", str(picture)]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert table.columns[0] == "period" and list(table.relation[:2]) == ["best", "double"]
    assert table.period[0] == pytest.approx(find_period(y, x, bounds=(1, 3)).period)
    assert "1 to 3" in err and picture.read_bytes().startswith(b"\x89PNG")

    assert main(["period", file, "--between", "1e-9", "3"]) == 1
    assert "Give --between that start at" in capsys.readouterr().err
    assert main(["smooth", file, "--period", "auto"]) == 0
    assert re.search(r"period +1\.3[67]", capsys.readouterr().err)


def test_the_command_gives_days_for_dates_and_no_rows_for_noise(capsys):
    weather = ["period", str(resources.data("seattle-weather.csv")), "--y", "temp_max"]
    assert main(weather) == 0
    assert re.match(r"365\.25,.*,best,days", capsys.readouterr().out.splitlines()[1])
    assert main([*weather, "--between", "2d", "20d"]) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 1 and "none stands out" in err


@pytest.fixture
def tones(rng):
    """Three cycles, each by itself, and their sum with noise."""
    x = np.arange(600.0)
    parts = [size * np.sin(2 * np.pi * x / own) for own, size in TONES.items()]
    return parts, sum(parts) + rng.normal(0, 0.2, x.size)


TONES = {17.3: 1.0, 7.1: 0.7, 41.9: 0.5}


def test_auto_fits_the_strongest_and_names_the_others(tones):
    fit = smooth(tones[1], period="auto")
    assert fit.period == pytest.approx(17.3, abs=0.02)
    assert re.search(r"also cycles of 7\.\d+, 4[12][.\d]*; period='all'", repr(fit))


def test_all_fits_each_cycle(tones):
    fit = smooth(tones[1], period="all")
    assert fit.period == pytest.approx(tuple(TONES), rel=3e-3)
    for cycle, part in zip(fit.cycles, tones[0], strict=True):
        assert_allclose(cycle(np.arange(600.0)), part, atol=0.1)


@usually()
def test_a_rough_cycle_gets_a_warning_and_all_leaves_it_out(rng):
    turns = np.cumsum(np.repeat(1 + 0.1 * rng.normal(size=40), 30)) / 30
    y = np.exp(2 * np.cos(2 * np.pi * turns)) + rng.normal(0, 0.1, turns.size)
    with pytest.warns(SmoothingWarning) as caught:
        assert smooth(y, period="auto", jumps=False).period == pytest.approx(30, rel=0.05)
    assert any("flatter than single cycles" in str(one.message) for one in caught)
    with pytest.warns(SmoothingWarning) as caught:
        fit = smooth(
            y + 0.5 * np.sin(2 * np.pi * np.arange(y.size) / 3.3), period="all", jumps=False
        )
    assert fit.period == pytest.approx(3.3, abs=0.01)
    assert any(re.search("of roughly [23].* is left out", str(one.message)) for one in caught)


def test_the_picture_folds_each_cycle_without_the_others(tones):
    evidence, *folds = find_period(tones[1]).plot().axes
    plt.close("all")
    assert evidence.lines[1].get_xdata() == pytest.approx(list(TONES), rel=3e-3)
    for fold, size in zip(folds, TONES.values(), strict=True):
        dots, curve = (line.get_data() for line in fold.lines)
        assert np.ptp(curve[1]) / 2 == pytest.approx(size, abs=0.05)
        assert np.std(dots[1] - np.interp(dots[0], *curve)) == pytest.approx(0.2, rel=0.2)


def test_the_command_lists_every_cycle_in_the_released_columns(tones, tmp_path, capsys):
    file, picture = str(tmp_path / "tones.csv"), tmp_path / "tones.png"
    pd.DataFrame({"t": np.arange(600), "y": tones[1]}).to_csv(file, index=False)
    assert main(["period", file, "--plot", str(picture)]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert list(table.columns[:5]) == ["period", "error", "probability", "relation", "unit"]
    cycles = table.period[table.relation.isin(["best", "another cycle"])]
    assert list(cycles) == pytest.approx(list(TONES), rel=3e-3)
    assert "cycle 3" in err and picture.exists()
