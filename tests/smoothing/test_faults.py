"""Faults that other smoothers are known for, with each method."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trigreg import SmoothingWarning, resources, signals, smooth

U = np.arange(100) / 100
TRUTH = np.sin(2 * np.pi * U)
Y = TRUTH + 0.2 * np.random.default_rng(0).standard_normal(100)
ROUGH_U = U + np.random.default_rng(1).uniform(0, 0.01, 100)
ends_of_range = pytest.mark.filterwarnings("ignore:.*end of its range")


@pytest.fixture(params=["auto", "gcv", "lcurve", "morozov"])
def fit(request):
    def run(y, x=None, noise_level=0.2, **options):
        sigma = noise_level if request.param == "morozov" else None
        return smooth(y, x, method=request.param, sigma=sigma, **options)

    return run


@pytest.mark.parametrize("unit", [0.001, 365, 86400])
def test_the_units_of_x_do_not_matter(fit, unit):
    for x, period in [(U, None), (U, 1), (ROUGH_U, 1)]:
        plain, scaled = fit(Y, x, period=period), fit(Y, unit * (x + 7), period=period and unit)
        assert_allclose(scaled.values, plain.values, atol=1e-7)
        assert_allclose([scaled.lam, scaled.period], [plain.lam, unit], rtol=1e-5)
        assert_allclose(unit * scaled.derivative(unit * (x + 7)), plain.derivative(x), atol=1e-5)


@pytest.mark.parametrize("unit, offset", [(1e9, 0), (1e-9, 0), (-1, 0), (1, 1e6)])
def test_the_units_of_y_do_not_matter(fit, unit, offset):
    for x in (U, ROUGH_U):
        plain, scaled = fit(Y, x, period=1), fit(unit * Y + offset, x, 0.2 * abs(unit), period=1)
        assert_allclose((scaled.values - offset) / unit, plain.values, atol=1e-7)
        assert_allclose(np.ptp(scaled.band(), axis=0) / abs(unit), np.ptp(plain.band(), 0), 1e-5)


@pytest.mark.parametrize("shift", [1, 37, 50])
def test_there_is_no_seam(fit, shift):
    assert_allclose(fit(np.roll(Y, shift)).values, np.roll(fit(Y).values, shift), atol=1e-9)
    turned = fit(Y, (ROUGH_U + shift / 100) % 1, period=1)
    assert_allclose(turned.values, fit(Y, ROUGH_U, period=1).values, atol=1e-5)


@ends_of_range
def test_december_is_not_glued_to_january(fit):
    months = np.arange(1, 13)
    result = fit(np.sin(2 * np.pi * months / 12), months, 1e-9)
    assert result.period == 12
    assert_allclose(
        result([1, 12, 12.5]), np.sin(2 * np.pi * np.array([1, 12, 12.5]) / 12), 0, 1e-6
    )


def test_a_missing_value_is_filled_and_harms_nothing_else(fit):
    hole = np.arange(100) == 7
    result = fit(np.where(hole, np.nan, Y), U)
    assert_allclose(result.values, fit(Y, U).values, atol=0.04)
    masked = np.ma.array(np.where(hole, np.inf, Y), mask=hole)
    listed = [None if gone else value for gone, value in zip(hole, Y, strict=True)]
    for same in (masked, listed, pd.Series(listed, dtype="Float64")):
        assert_array_equal(fit(same, U).values, result.values)


def test_pairs_of_equal_x(fit, rng):
    x = np.repeat(U, 2)
    result = fit(np.repeat(TRUTH, 2) + 0.2 * rng.standard_normal(200), x)
    assert result.period == pytest.approx(1) and np.abs(result(U) - TRUTH).max() < 0.25


def test_the_curve_stays_bounded_across_a_gap(fit):
    assert np.abs(fit(Y[:60], U[:60], period=1)(U)).max() < 2


def test_the_automatic_curve_stays_bounded_whatever_the_noise(rng):
    draws = TRUTH[:60] + 0.2 * rng.standard_normal((40, 60))
    assert np.abs(smooth(draws, U[:60], period=1)(U)).max() < 2


@ends_of_range
@pytest.mark.parametrize("x", [U, ROUGH_U])
def test_constant_and_noise_free_data_come_back(fit, x):
    assert_array_equal(fit(np.full(100, 0.1), x, period=1).values, 0.1)
    for y in (np.sin(2 * np.pi * x), signals.f1(2 * np.pi * x)):
        assert_allclose(fit(y, x, 1e-7, period=1).values, y, atol=1e-5)


@pytest.mark.parametrize("name", ["f2", "fm", "triangle", "square", "sawtooth"])
@pytest.mark.parametrize("n", [500, 501])
def test_noise_free_lines_and_jumps_come_back(name, n):
    y = signals.GALLERY[name](2 * np.pi * np.arange(n) / n + 1)
    assert_allclose(smooth(y).values, y, atol=1e-9)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"x": ROUGH_U}, "not evenly spaced.*Give `period`"),
        ({"x": np.delete(np.arange(101), 50)}, "not evenly spaced"),
        ({"x": U[:-1]}, "Make the lengths equal"),
        ({"y": [1, 2, 3]}, "too few points"),
        ({"y": []}, "too few points"),
        ({"y": Y[:, None]}, "set `axis`"),
        ({"y": np.full(100, np.nan)}, "too few points"),
        ({"x": np.arange(100), "period": 2}, "too few points.*got 2.*check `period`"),
        ({"x": np.zeros(100)}, "only one value"),
        ({"y": np.append(Y, np.inf)}, r"y\[100\] is inf.*NaN"),
        ({"x": np.append(U[1:], -np.inf)}, r"x\[99\] is -inf"),
        ({"y": Y * 1j}, "y must be real"),
        ({"y": list("abcd")}, "y must be real"),
        ({"y": Y * 1e200}, "Rescale"),
        ({"sigma": 0}, "sigma must be .* positive"),
        ({"sigma": U - 0.5}, "sigma must be positive.*-0.5 at sample 0"),
        ({"sigma": [1, 2]}, "one standard error for each of the 100"),
        ({"method": "morozov"}, "give `sigma`"),
        ({"method": "morozov", "sigma": 5}, "too large"),
        ({"method": "loess"}, "method must be one of"),
        ({"noise": "pink"}, "noise must be one of"),
        ({"robust": "false"}, "True or False"),
        ({"period": 0}, "period must be .* positive"),
        ({"period": "year"}, "x is not dates"),
        ({"x": U + 1e15, "period": 1}, "lost in the rounding"),
        ({"lam": -1}, "lam must be"),
        ({"s": np.nan}, "s must be"),
        ({"axis": 1}, "axis must be"),
    ],
)
def test_errors_say_what_to_change(arguments, message):
    with pytest.raises(ValueError, match=message):
        smooth(**({"y": Y} | arguments))


@pytest.mark.parametrize("x", [U, U[::-1], ROUGH_U])
def test_the_callers_arrays_are_left_alone(x):
    y, x, sigma = np.where(U == 0.07, np.nan, Y), x.copy(), np.full(100, 0.2)
    for array in (y, x, sigma):
        array.flags.writeable = False
    result = smooth(y, x, period=1, sigma=sigma, robust=True, noise="ar1")
    assert not any(np.shares_memory(result.values, array) for array in (y, x, sigma))


@pytest.mark.parametrize("span", [1, 24, 360, 2 * np.pi])
def test_both_ends_of_a_customary_period_warn(span):
    x, y = np.linspace(0, span, 101), np.append(Y, Y[0])
    with pytest.warns(SmoothingWarning, match="give period="):
        smooth(y, x)
    assert_allclose(smooth(y, x, period=span).values[:-1], smooth(Y).values, atol=1e-12)


@pytest.mark.parametrize(
    "y", [U, Y + 4 * U, np.append(Y[1:] + 4 * U[1:], np.nan), Y[:25] + 6 * U[:25]]
)
def test_ends_that_do_not_meet_warn(y):
    with pytest.warns(SmoothingWarning, match="far from meeting.*`period`") as caught:
        smooth(y)
    assert caught[0].filename == __file__
    smooth(y, period=len(y))


def test_a_period_a_little_off_warns_but_a_cold_new_year_does_not():
    with pytest.warns(SmoothingWarning, match="far from meeting"):
        smooth(np.sin(2 * np.pi * np.arange(470) / 500))
    weather = pd.read_csv(resources.data("seattle-weather.csv"))
    assert smooth(weather.temp_max[:366], noise="white").period == 366  # and no warning


def test_the_lcurves_wrong_corner_warns():
    clean = signals.f2(2 * np.pi * np.arange(501) / 501)
    with pytest.warns(SmoothingWarning, match="probably removed signal"):
        smooth(clean + signals.noise(clean, 60, 0), method="lcurve")


def test_the_result_prints_plots_and_pickles():
    result = smooth(Y, ROUGH_U, period=1)
    assert "100 of 100 used" in repr(result) and f"{result.dof:.3g}" in repr(result)
    ax = result.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "data",
        "curve",
        "95 % band",
    ]
    assert_allclose(ax.lines[1].get_ydata(), result(ax.lines[1].get_xdata()), atol=1e-9)
    assert_array_equal(pickle.loads(pickle.dumps(result)).band(U), result.band(U))
    assert isinstance(result(0.3), float) and result.band(np.ones((2, 3)))[0].shape == (2, 3)
    with pytest.raises(ValueError, match="such as 0.95"):
        result.band(U, level=95)
