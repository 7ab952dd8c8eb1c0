"""The panels for cycles, interaction and change show the truth that the record was made from."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import smooth

TURN = 2 * np.pi


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def titles(ax):
    return [one.get_title("left") for one in ax.figure.axes]


def summer_days(hour, share_of_year):
    season = -np.cos(TURN * share_of_year)
    return 10 + season + (2 + season) * np.cos(TURN * (hour - 15) / 24)


def test_the_map_has_the_hour_against_the_day_of_the_year(rng):
    # It begins neither at midnight nor in January, as the axes do.
    when = pd.date_range("2021-04-10 07:00", periods=2 * 365 * 8, freq="3h")
    y = summer_days(when.hour, (when.day_of_year - 1) / 365) + rng.normal(0, 0.3, when.size)
    fit = smooth(np.asarray(y), when, period=("year", "day"))
    ax = fit.plot()
    assert titles(ax)[:2] == ["The cycle of 1 year", "The cycle of 1 day"]
    assert ax is ax.figure.axes[0]
    hour, day = ax.figure.axes[1].lines[1].get_data()
    assert_allclose(day, 2 * np.cos(TURN * (hour - 15) / 24), atol=0.05)

    on_torus = ax.figure.axes[2]
    drawn = on_torus.images[0].get_array()
    hours, shares = np.linspace(0, 24, len(drawn)), np.linspace(0, 1, drawn.shape[1])
    assert_allclose(drawn, summer_days(hours[:, None], shares), atol=0.2)
    assert on_torus.get_ylim() == (0, 24) and on_torus.images[0].origin == "lower"
    assert on_torus.get_xticklabels()[0].get_text() == "Jan"
    for cycle in range(2):
        view = fit.folded(cycle=cycle)
        assert abs(view.y.mean()) < 0.05 and "other cycles" in view.less
        assert_allclose(view.values, fit.cycles[cycle](), atol=1e-6)
    with pytest.raises(ValueError, match="cycle must be from 0 to 1"):
        fit.folded(cycle=2)


def test_a_faint_day_is_mapped_without_the_season_that_would_hide_it(rng):
    t = np.arange(2 * 365 * 8) / 8
    season = -np.cos(TURN * t / 365)
    y = 20 * season + (1 + season) * np.cos(TURN * t) + rng.normal(0, 0.2, t.size)
    on_torus = smooth(y, t, period=(1, 365)).plot().figure.axes[2]
    assert "about its level" in on_torus.get_title("left")
    drawn = on_torus.images[0].get_array()
    day, year = (np.cos(np.linspace(0, TURN, size)) for size in drawn.shape)
    assert_allclose(drawn, np.outer(day, 1 - year), atol=0.15)


@pytest.mark.parametrize("peak", [0.2, 0.5, 0.75])
def test_the_legend_leaves_the_curve_of_a_long_record_in_view(peak, rng):
    t = np.arange(6000) / 100
    ax = smooth(np.cos(TURN * (t - peak)) + rng.normal(0, 0.1, t.size), t, period=1).plot()
    ax.figure.canvas.draw()
    on_screen = ax.transData.transform(ax.lines[1].get_xydata())
    assert ax.get_legend().get_window_extent().count_contains(on_screen) == 0


def test_a_steady_cycle_has_one_panel_and_a_growing_one_shows_its_size(rng):
    t = np.arange(720.0)
    wave, noise = np.sin(TURN * t / 24), rng.normal(0, 0.1, t.size)
    assert titles(smooth(wave + noise, t, period=24).plot()) == [""]
    ax = smooth((1 + t / 360) * wave + noise, t, period=24).plot()
    assert titles(ax) == ["", "Amplitude modulation"]
    assert ax.lines[0].get_label() == "data minus the change"
    x, size = ax.figure.axes[1].lines[1].get_data()
    assert_allclose(size, (1 + x / 360) / 2, atol=0.05)


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")  # a drift is also a wrong period
def test_a_cycle_that_comes_later_has_a_positive_delay(rng):
    t = np.arange(1440.0)
    late = np.sin(TURN * t / 720)
    fit = smooth(np.sin(TURN * (t - late) / 24) + rng.normal(0, 0.1, t.size), t, period=24)
    (view,) = fit.evolved()
    assert "timing" in view.kinds and view.unit == "units of x"
    assert np.std(view.delay - np.sin(TURN * view.along.x / 720)) < 0.15


def test_a_batch_with_several_periods_and_a_series_that_failed(rng):
    t = np.arange(600.0)
    y = np.sin(TURN * t / 10) + np.sin(TURN * t / 37) + rng.normal(0, 0.2, (3, t.size))
    y[1] = np.nan
    with pytest.warns(UserWarning):
        fit = smooth(y, t, period=(10, 37))
    ax = fit.plot()
    assert titles(ax)[:2] == ["The cycle of 10", "The cycle of 37"] and len(ax.lines) == 6
    assert fit.evolved(1) == fit.mapped(1) == []


def test_the_curve_breaks_at_its_jumps_and_the_band_is_the_fits(rng):
    when = pd.date_range("2024-03-01 05:00", periods=6 * 144, freq="10min")
    is_open = (when.hour >= 9) & (when.hour < 17)
    fit = smooth(3.0 * is_open + rng.normal(0, 0.2, when.size), when, period="day")
    view, (_, curve, risers) = fit.folded(), fit.plot().lines
    assert_allclose(view.jumps, [9 - 1 / 12, 17 - 1 / 12], atol=0.01)
    assert np.nanmax(np.abs(np.diff(curve.get_ydata()))) < 0.1
    assert_allclose(risers.get_ydata().reshape(2, 3)[:, :2], [[0, 3], [3, 0]], atol=0.15)
    at = when[0].normalize() + pd.to_timedelta(24 + view.grid[1::50], "h")
    assert_allclose([view.lower[1::50], view.upper[1::50]], fit.band(at), atol=1e-6)


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_series_keep_their_colours_and_share_a_unit_of_delay(rng):
    when = pd.date_range("2024-01-01", periods=1440, freq="h")
    t, hours_late = np.arange(1440.0), np.array([[0], [0.5], [2]])
    y = np.sin(TURN * (t - hours_late * np.sin(TURN * t / 720)) / 24)
    axes = smooth(y + rng.normal(0, 0.03, y.shape), when, period="day").plot().figure.axes
    timing = next(ax for ax in axes if ax.get_title("left") == "Phase modulation")
    colours = {line.get_label(): line.get_color() for line in axes[0].lines}
    lines = timing.lines[1:]
    assert [line.get_color() for line in lines] == [colours["series 1"], colours["series 2"]]
    assert timing.get_ylabel() == "delay (minutes)"
    assert_allclose([np.sqrt(2) * line.get_ydata().std() for line in lines], [30, 120], rtol=0.1)


def test_an_axis_of_years_has_no_offset(rng):
    years = 1969 + np.arange(192) / 12
    ax = smooth(np.sin(2 * np.pi * years) + rng.normal(0, 0.1, 192), years, period=1).plot()
    ax.figure.canvas.draw()
    assert "1969.2" in [label.get_text() for label in ax.get_xticklabels()]
