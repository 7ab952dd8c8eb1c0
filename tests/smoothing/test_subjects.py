"""Subjects, the acrophase, two groups, and each period's own timing.

The rates rest on few draws, so their limits are wide. `make bench ARGS=groups` measures them well.
"""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from rates import usually
from scipy import signal, stats

import trigreg
from trigreg.smoothing import cosinor, regression
from trigreg.solvers.covariance import Autocorrelation

pytestmark = pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
DAY = np.arange(24.0)


def wave(hour, peak=0.0, harmonic=1):
    return np.cos(2 * np.pi * harmonic * (hour - peak) / 24)


def animals(rng, count, series=(), shape=wave, step=2, missing=0.0):
    """y, hour and label, for animals with their own levels and phases, over a day."""
    label, hour = np.repeat(np.arange(count), 24 // step), np.tile(DAY[::step], count)
    level, shift = rng.normal(size=(2, *series, count))[..., label]
    y = rng.normal(level / 2 + shape(hour - shift), 0.4)
    kept = rng.random(hour.size) >= missing * label / count
    return y[..., kept], hour[kept], label[kept]


def population(sample):
    y, hour, label = sample
    return trigreg.smooth(y, hour, period=24, subjects=label)


def red_noise(rng, shape, rho):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=shape))


def covers(table, name, truth):
    return np.mean((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"]))


def test_the_mixed_model_is_generalized_least_squares_at_the_restricted_likelihoods_maximum():
    rng, label = np.random.default_rng(0), np.repeat(np.arange(6), [3, 9, 5, 12, 7, 4])
    y = rng.normal(3 * rng.normal(size=6)[label])
    ones = np.ones((1, y.size))

    def dense(ratio):
        covariance = np.eye(y.size) + ratio * (label[:, None] == label)
        precision = np.linalg.inv(covariance)
        mean = precision.sum(axis=0) @ y / precision.sum()
        squares = (y - mean) @ precision @ (y - mean)
        logs = np.linalg.slogdet(covariance)[1] + np.log(precision.sum())
        departures = ratio * np.bincount(label, precision @ (y - mean))
        return (y.size - 1) * np.log(squares) + logs, mean, *departures

    _, *expected = min(map(dense, np.geomspace(0.1, 100, 2000)))
    found = regression.mixed(ones, y, label, np.array([0]))
    assert np.append(found.population.mean, found.departures) == pytest.approx(expected, rel=0.002)


def test_generalized_least_squares_agrees_with_a_dense_solve():
    rng = np.random.default_rng(0)
    clock, y, columns = np.sort(rng.random(40)), rng.normal(size=40), rng.normal(size=(3, 40))
    precision = np.linalg.inv(0.3 * np.eye(40) + 0.7 * np.exp(-abs(clock[:, None] - clock) / 0.1))
    inverse = np.linalg.inv(columns @ precision @ columns.T)
    mean = inverse @ columns @ precision @ y
    variance = (y - mean @ columns) @ precision @ y / 37
    models = {Autocorrelation(0.7, 0.1): 1.0}
    found = regression.generalized(columns, y[None], clock, np.ones(40), models, np.zeros(40))
    assert found.mean[0, 0] == pytest.approx(mean, rel=1e-5)
    assert found.covariance[0, 0] == pytest.approx(variance * inverse, rel=1e-5)
    assert found.dof == pytest.approx(37)


@pytest.mark.parametrize("count", [4, 10])
def test_the_band_counts_subjects(count):
    fit = population(animals(np.random.default_rng(0), count, (60,), missing=0.5))
    truth = wave(DAY) * np.exp(-((2 * np.pi / 24) ** 2) / 2)  # shifts blur the mean
    lower, upper = fit.band(DAY)
    assert 0.88 < np.mean((lower < truth) & (truth < upper)) < 0.995
    _, lower, upper = fit.predict(DAY[::2])
    new, *_ = animals(np.random.default_rng(1), 1, (30, 60))
    assert 0.89 < np.mean((lower < new) & (new < upper)) < 0.995


def test_the_order_of_the_rows_and_the_spelling_of_labels_do_not_matter():
    rng = np.random.default_rng(0)
    y, hour, label = animals(rng, 5, missing=0.4)
    fit = population((y, hour, label))
    for order in (np.argsort(hour), rng.permutation(y.size)):
        other = population((y[order], hour[order], [f"rat {k}" for k in label[order]]))
        assert np.array(other.band(DAY)) == pytest.approx(np.array(fit.band(DAY)), abs=1e-4)
        assert other.by_subject()["shift"].values == pytest.approx(
            fit.by_subject()["shift"].values, abs=0.01
        )


@usually()
def test_rhythms_that_are_out_of_step_are_no_rhythm_of_the_population(rng):
    label, hour = np.repeat(np.arange(8), 48), np.tile(np.arange(48), 8)
    fit = population((rng.normal(wave(hour, rng.uniform(0, 24, 8)[label]), 0.1), hour, label))
    assert fit.p_value > 0.05
    assert fit.by_subject().amplitude.values == pytest.approx(1, abs=0.15)


@usually()
def test_each_subjects_own_level_amplitude_and_shift(rng):
    label, hour = np.repeat(np.arange(6), 72), np.tile(np.arange(72), 6)
    level, size, shift = rng.normal([[5], [2], [0]], [[1], [0.3], [1.5]], (3, 6))
    y = rng.normal(level[label] + size[label] * wave(hour, shift[label]), 0.2)
    y[-70:], y[7] = np.nan, 1e4
    table = population((y, hour, label)).by_subject()
    assert table.n.tolist() == [71, 72, 72, 72, 72, 2] and table.iloc[5, 2:].isna().all()
    assert table["mean"][:5].values == pytest.approx(level[:5], abs=0.1)
    assert table.amplitude[:5].values == pytest.approx(size[:5], abs=0.15)
    assert np.ptp(table["shift"][:5] - shift[:5]) < 0.4


def test_subjects_that_agree_exactly_are_not_taken_for_copies():
    fit = population((np.zeros(192), np.tile(np.arange(48), 4), np.arange(4).repeat(48)))
    assert fit.n_used == 192 and fit.p_value > 0.9 and fit.band(0) == pytest.approx((0, 0))


def test_a_sample_with_no_label_is_left_out():
    y, hour, label = animals(np.random.default_rng(0), 4)
    y[0] = 3
    fit = population((y, hour, [None, *label[1:]]))
    without = population((y[1:], hour[1:], label[1:]))
    assert fit.n_used == 47 and fit(0) == pytest.approx(without(0), abs=0.03)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"subjects": [1, 2]}, "one label for each of the 48 samples"),
        ({"subjects": ["a"] * 48}, "2 or more `subjects`"),
        ({"subjects": [None] * 48}, "2 or more `subjects`"),
        ({"wrap": 360}, "not an angle"),
        ({"period": (24, 12)}, "one period"),
    ],
)
def test_subjects_that_cannot_be_used(arguments, message):
    y, hour, label = animals(np.random.default_rng(0), 4)
    with pytest.raises(ValueError, match=message):
        trigreg.smooth(y, hour, **{"period": 24, "subjects": label} | arguments)


def test_the_acrophase_stays_between_two_humps_and_its_interval_covers():
    hour = np.arange(72)
    y = np.random.default_rng(0).normal(wave(hour, 5) - 0.6 * wave(hour, 5, 2), 0.3, (300, 72))
    fit = trigreg.smooth(y, hour, period=24)
    found = fit.acrophase()
    assert found.x.std() < 0.3 and fit.peak().x.std() > 2
    assert found.value.mean() == pytest.approx(1, abs=0.02)
    assert 0.91 < np.mean((found.x_lower < 5) & (found.x_upper > 5)) < 0.99


@pytest.mark.parametrize("count", [4, 12])
def test_false_alarms_with_subjects(count):
    rng = np.random.default_rng(0)
    difference = trigreg.compare(*(population(animals(rng, count, (100,))) for _ in "ab"))
    p = np.append(difference.p_value, difference.table.p_value)
    assert 0.015 < np.mean(p < 0.05) < 0.095 and np.mean(difference.rhythmic) > 0.9
    lower, upper = difference.band(DAY)
    assert 0.9 < np.mean((lower < 0) & (upper > 0)) < 0.995


@pytest.mark.parametrize("rho", [0, 0.7])
def test_false_alarms_without_subjects(rho):
    rng, hour = np.random.default_rng(0), np.arange(96)
    y = np.exp(2 * wave(hour)) + red_noise(rng, (2, 400, 96), rho)
    difference = trigreg.compare(*(trigreg.smooth(one, hour, period=24) for one in y))
    assert 0.02 < np.mean(difference.p_value < 0.05) < 0.09
    assert 0.025 < np.mean(difference.table.p_value < 0.05) < 0.08


def test_the_interval_of_the_mean_allows_for_days_that_differ():
    rng, hour = np.random.default_rng(0), np.arange(192)
    level, shift = rng.normal(size=(2, 1000, 8)).repeat(24, axis=-1)
    y = rng.normal(level / 2 + 2 * np.exp(3 * wave(hour, shift) - 3), 0.25)
    # Without a thousand smooth fits, which the interval does not use.
    samples = cosinor.Samples(y, np.ones(192), hour / 24, hour / 24, 0 * hour, False, False)
    mean, variance, dof = (one[0] for one in cosinor.parameters(samples.harmonics(samples.degree)))
    covered = abs(mean - y.mean()) < stats.t.ppf(0.975, dof) * np.sqrt(variance)
    assert 0.9 < covered.mean() < 0.98


def test_a_difference_in_shape_alone_is_found_and_one_in_level_is_kept_apart():
    rng = np.random.default_rng(0)
    plain, humped, raised = (
        population(animals(rng, 8, (20,), shape))
        for shape in (wave, lambda t: wave(t) + 0.6 * wave(t, 0, 2), lambda t: wave(t) + 2)
    )
    assert np.mean(trigreg.compare(humped, plain).p_value < 0.05) > 0.5  # a cosinor gives 0.05
    difference = trigreg.compare(raised, plain)
    assert np.mean(difference.p_value < 0.05) < 0.25
    assert (difference.table.xs("mean", level=1).p_value < 0.05).all()


def test_the_mean_of_balanced_subjects_gets_welchs_statistic():
    rng = np.random.default_rng(0)
    samples = [animals(rng, 7, step=1) for _ in "ab"]
    row = trigreg.compare(*map(population, samples)).table.loc["mean"]
    means = [y.reshape(7, 24).mean(axis=1) for y, *_ in samples]
    interval = stats.ttest_ind(*means, equal_var=False).confidence_interval()
    assert [row.lower, row.upper] == pytest.approx(interval, abs=0.02 * np.ptp(interval))


@usually()
def test_phases_are_compared_round_the_circle_whenever_the_records_begin(rng):
    fits = []
    for start, peak in [("2024-03-01 07:00", 1), ("2025-08-11 19:00", 23)]:
        x = pd.date_range(start, periods=96, freq="h")
        fits.append(trigreg.smooth(rng.normal(wave(x.hour.values, peak), 0.1), x, period="day"))
    difference = trigreg.compare(*fits)
    assert 24 * difference.table.estimate["acrophase"] == pytest.approx(2, abs=0.2)
    assert difference(x) == pytest.approx(fits[0](x) - fits[1](x))
    assert " hours (95 %" in repr(difference) and difference.plot().lines
    pyplot.close("all")


@usually()
def test_a_group_with_no_rhythm_has_no_acrophase(rng):
    fits = [
        trigreg.smooth(rng.normal(size * wave(np.arange(48)), 0.2), period=24) for size in (1, 0)
    ]
    difference = trigreg.compare(*fits)
    assert difference.table.loc["acrophase"].isna().all() and difference.p_value < 1e-4
    assert "no significant rhythm in the second group" in repr(difference)


def test_fits_that_cannot_be_compared():
    y = np.random.default_rng(0).normal(size=(2, 96))
    day = trigreg.smooth(y[0], period=24)
    for other, message in [
        (trigreg.smooth(y[1], period=12), "different periods, 24 and 12"),
        (trigreg.smooth(y, period=24), "same number of series"),
        (trigreg.smooth(y[1], period=(10, 24)), "one period at a time"),
        (trigreg.smooth(y[1], period=24, wrap=360), "angle"),
        (y[1], "two results of trigreg.smooth"),
    ]:
        with pytest.raises(ValueError, match=message):
            trigreg.compare(day, other)


def forest(rng, rho=0.0):
    """Greenness every third day of eight years, and the days on which it passes one half."""
    x = pd.date_range("2008-01-02", "2015-12-31", freq="3D")
    spring, autumn = rng.uniform([[121], [280]], [[136], [300]], (2, 8))
    day, year = x.day_of_year.values - 1, x.year.values - 2008
    y = (np.tanh((day - spring[year]) / 10) - np.tanh((day - autumn[year]) / 20)) / 2
    return pd.Series(y + 0.05 * red_noise(rng, x.size, rho), x), spring, autumn


@pytest.mark.parametrize("rho", [0, 0.6])
def test_each_years_spring_and_autumn(rho):
    rng, tables, truths = np.random.default_rng(0), [], []
    for _ in range(6):
        y, *truth = forest(rng, rho)
        tables.append(trigreg.smooth(y, period="year").by_period(threshold=0.5))
        truths.append(truth)
    table = pd.concat(tables)
    assert tables[0].start.tolist() == [pd.Timestamp(year, 1, 1) for year in range(2008, 2016)]
    days = table.filter(regex="rise|fall").sub(table.start, axis=0) / pd.Timedelta(days=1)
    for name, truth in zip(("rise", "fall"), np.hstack(truths), strict=True):
        assert np.median(abs(days[name] - truth)) < 1.3 and covers(days, name, truth) > 0.8


def test_a_year_with_too_few_samples_has_empty_cells_and_a_gap_widens_the_interval():
    y, *_ = forest(np.random.default_rng(0))
    y["2010-01-08":"2010-12-31"] = y["2013-04-05":"2013-06-10"] = np.nan
    fit = trigreg.smooth(y, period="year")
    table = fit.by_period(0.5)
    assert table.n[2] <= 3 and table.iloc[2, 2:].isna().all()
    assert table.drop(2).notna().all(axis=None)
    assert (table.rise_upper - table.rise_lower)[5] > pd.Timedelta(days=60)
    assert fit.by_period(2).rise.isna().all() and "rise" not in fit.by_period()
    assert len(fit.plot_by_period(0.5).figure.axes) == 5
    pyplot.close("all")


def test_the_intervals_of_each_period_cover_on_a_trend():
    rng, hour = np.random.default_rng(0), np.arange(60 * 24)
    level, size, shift = rng.normal([[0], [2], [0]], [[0.3], [0.3], [1]], (3, 60))
    day = hour // 24
    y = rng.normal(level[day] + size[day] * wave(hour, shift[day]) + hour / 24, 0.3)
    table = trigreg.smooth(y, hour, period=24).by_period()
    truths = {"mean": level + np.arange(60) + 0.5, "amplitude": size}
    truths["shift"] = shift + np.mean(table["shift"] - shift)
    assert min(covers(table, name, truth) for name, truth in truths.items()) > 0.83
    assert np.std(table["shift"] - shift) < 0.25


@usually()
def test_the_onsets_of_a_free_running_actogram(rng):
    hour, onsets = np.arange(0, 20 * 24, 0.25), rng.normal(15 + 23.4 * np.arange(20), 0.3)
    active = (abs(hour - onsets[:, None] - 4) < 4).any(axis=0)
    table = trigreg.smooth(rng.poisson(1 + 19 * active), hour, period=24).by_period(threshold=10)
    assert table.rise.values == pytest.approx(onsets, abs=0.3)


def test_a_batch_with_no_curve_has_no_table():
    with pytest.warns(trigreg.SmoothingWarning, match="could not be fitted"):
        fit = trigreg.smooth([[1, 2, np.nan, np.nan]] * 2)
    with pytest.raises(ValueError, match="none of the series could be fitted"):
        fit.by_period()


def test_several_series_and_one_cycle_of_several():
    rng, hour = np.random.default_rng(0), np.arange(24 * 21)
    y = rng.normal(wave(hour, np.array([[3], [9], [np.nan]])) + 2 * wave(hour / 7), 0.1)
    fit = trigreg.smooth(y, hour, period=(24, 168))
    assert fit.cycles[0].acrophase().x == pytest.approx([3, 9, np.nan], abs=0.1, nan_ok=True)
    table = fit.cycles[0].by_period()
    assert table.series.tolist() == [0] * 21 + [1] * 21 and table["shift"].abs().max() < 0.5
    with pytest.raises(ValueError, match=r"fit.cycles\[0\].by_period"):
        fit.by_period()


@pytest.mark.parametrize("y", [[0, 1, 0, -1], [2.0] * 48, 1e9 + 1e-3 * wave(np.arange(48))])
@pytest.mark.parametrize("period", [None, 4, 24])
def test_tiny_constant_and_noiseless_records(y, period):
    fit = trigreg.smooth(y, period=period)
    table = fit.by_period(np.mean(y))
    assert table.n.sum() == len(y) and np.isfinite(fit.acrophase().value)
    assert trigreg.compare(fit, fit).p_value > 0.9
    with pytest.raises(ValueError, match="no subjects"):
        fit.by_subject()
    with pytest.raises(ValueError, match="`threshold` must be one number"):
        fit.by_period("high")
