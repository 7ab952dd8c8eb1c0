"""The rival in the comparisons, and Donoho and Johnstone's signals, against PyWavelets' own."""

import numpy as np
import pytest
import pywt
from dense import rms
from numpy.testing import assert_allclose

from trigreg import experiment, gallery, signals, smooth, wavelets


@pytest.mark.parametrize("name", signals.LOCAL)
def test_the_signals_are_donoho_and_johnstones(name):
    t = np.arange(1, 998) / 997
    ours = signals.LOCAL[name](2 * np.pi * (t[:-1] - 0.5))
    assert_allclose(ours, pywt.data.demo_signal(name, 997)[:-1], atol=1e-9)


@pytest.mark.parametrize("name", ["haar", "sym8"])
def test_shrinkage_is_that_of_the_stationary_transform(name):
    y = experiment.Draw(signals.LOCAL["heavisine"], 512).y

    def transform(values):
        return np.array(pywt.swt(values, name, 6, trim_approx=True))

    coarse, *details = transform(y)
    sigma = np.median(np.abs(details[-1])) / 0.6744897501960817
    hard = [pywt.threshold(d, sigma * np.sqrt(2 * np.log(512)), "hard") for d in details]
    signal = transform(pywt.iswt([coarse, *hard], name))[1:] ** 2
    wanted = pywt.iswt([coarse, *(details * signal / (signal + sigma**2))], name)
    assert_allclose(wavelets.shrink(y, name), wanted, atol=1e-8)


@pytest.mark.parametrize("snr_db", [20, 30, 40])
def test_the_peaks_of_bumps_are_not_taken_for_noise(snr_db):
    batch = experiment.draws(signals.LOCAL["bumps"], 3, 512, snr_db, 0, 2.0)
    fit = smooth([draw.y for draw in batch], period=512)
    assert rms(fit.values - batch[0].clean) < 0.85 * gallery.oracle_error(batch)
