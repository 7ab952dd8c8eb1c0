import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from trigreg import SmoothingWarning, smooth, smooth_each
from trigreg.series.fitting import p_value_after_search


def test_q_values_are_benjamini_and_hochbergs_over_the_series_that_were_tested(rng):
    hours = np.arange(0, 24, 2)
    y = rng.normal(size=(9, 12)) + np.linspace(0, 2, 9)[:, None] * np.cos(2 * np.pi * hours / 24)
    y[3] = np.nan
    summary = smooth_each(pd.DataFrame(y, columns=hours), each_row=True, period=24)
    tested = summary.drop(index=3).sort_values("p_value")
    scaled = 8 * tested.p_value.to_numpy() / np.arange(1, 9)
    assert_allclose(tested.q_value, [scaled[rank:].min() for rank in range(8)])
    assert np.isnan(summary.q_value[3])


@pytest.mark.parametrize(
    "hours",
    [np.arange(0, 24, 2), np.arange(0, 48, 4), np.arange(0, 48, 2), np.arange(24) // 3 * 3],
    ids=["12 in a day", "12 in two days", "24 in two days", "24 as replicates"],
)
def test_false_discoveries_are_few_and_true_ones_many(rng, hours):
    rows, level = 1500, 0.1
    cyclic, angle = np.arange(rows) < rows // 4, 2 * np.pi * hours / 24
    y = rng.normal(size=(rows, hours.size))
    y[cyclic] += 2.5 * np.cos(angle - rng.uniform(0, 2 * np.pi, (cyclic.sum(), 1)))
    summary = smooth_each(pd.DataFrame(y, columns=hours), each_row=True, period=24)
    found = summary.q_value.to_numpy() <= level
    assert found[~cyclic].sum() <= level * found.sum()

    explained = 2 * np.abs(y @ np.exp(1j * angle)) ** 2 / hours.size  # by the cosinor
    left, freedom = hours.size * y.var(axis=1) - explained, hours.size - 3
    cosinor = stats.false_discovery_control(stats.f.sf(explained / 2 / left * freedom, 2, freedom))
    assert found[cyclic].mean() >= 0.8 * (cosinor[cyclic] <= level).mean()


def test_the_allowance_for_a_search_bounds_the_highest_peak_of_noise(rng):
    """A periodogram of white noise has p = exp(-power) at each frequency."""
    power = np.abs(np.fft.rfft(rng.normal(size=(2000, 100)), 800)[:, 16:-16]) ** 2 / 100
    least = np.exp(-power.max(axis=1))
    allowed = np.array([p_value_after_search(p, 46) for p in least])
    assert np.mean(least <= 0.05) > 0.9 and 0.01 < np.mean(allowed <= 0.05) <= 0.05


def test_the_tail_of_the_p_value_for_12_samples_in_two_days():
    rows, level = 40_000, 0.001
    noise = np.random.default_rng(5).normal(size=(rows, 12))
    with warnings.catch_warnings(action="ignore", category=SmoothingWarning):  # of single rows
        p = smooth(noise, np.arange(0, 48, 4), period=24).p_value
    assert (p <= level).sum() <= stats.binom.ppf(0.99, rows, level)
