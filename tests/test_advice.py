"""The advice on strategies, the paper's and ours, judged by the median error over many draws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trigreg_core as core
from trigreg import bounds, experiment, signals, tables
from trigreg.experiment import Draw

SEED = 1


@pytest.fixture(scope="module")
def contest():
    return tables.contest([40, 60, 80], 30, 501, 2.0, seed=1)


def medians(errors, over="opt"):
    return errors.div(errors[over], axis=0).groupby(["function", "snr_db"]).median()


def test_the_contest_is_that_of_the_tables(contest):
    assert contest[0].equals(tables.simulate([40, 60, 80], 30, 501, 2.0, seed=1))


def test_each_draw_is_measured_at_its_own_lambda():
    batch = experiment.draws(signals.f2, 3, 100, 20, 0, 2.0)
    chosen = {"a": np.array([1e-6, np.nan, 0]), "b": np.array([1e-3, 1e-6, np.nan])}
    for name, errors in experiment.l2_errors(batch, chosen).items():
        for draw, lam, error in zip(batch, chosen[name], errors, strict=True):
            deviation = np.nan if np.isnan(lam) else draw.curve(lam) - draw.truth
            assert_allclose(error, np.sqrt(2 * np.pi) * signals.rms(deviation))


def test_morozov_is_stable_and_the_lcurve_is_not(contest):
    ratio = medians(contest[1])
    assert ratio.mor.between(1.2, 1.4).all() and (ratio.loc["f2"].corner > 50).all()


def test_gcv_loses_lambda_but_not_the_curve(contest):
    lams, errors = contest
    assert (lams.loc["f2", 80].gcv == 2.0**-40).all()
    assert medians(errors).gcv.max() < 1.15 and (errors.gcv < errors.mor).mean() > 0.97


def test_morozov_can_be_worse_than_no_smoothing(contest):
    assert 1.2 < medians(contest[1], over="none").mor["f2", 80] < np.sqrt(2)


BLUNT = pytest.mark.xfail(reason="the filter takes the hump with the ripple", strict=True)


@pytest.mark.parametrize("s", [pytest.param(0.5, marks=BLUNT), 1, 2, 4])
def test_gcv_takes_a_thinly_sampled_wave_for_noise(s):
    limit = 2 * 30 * (2 * s + 1) ** (0.5 / s)
    for n, lost in [(round(0.92 * limit), True), (round(1.08 * limit), False)]:
        draw = Draw(signals.f2, n, 80, 0, s)
        gcv, morozov = (draw.l2_error(draw.choices()[name]) for name in ("gcv", "mor"))
        assert gcv > 1000 * morozov if lost else gcv < morozov


def median_ratios(batch, strategies, sigma=None, step=1):
    """Each strategy's median error, relative to that of the best lambda of the same draw."""
    chosen = experiment.choose(batch, batch[0].wide_grid[::step], strategies, sigma)
    errors = pd.DataFrame(experiment.l2_errors(batch, chosen))
    return errors.div(errors.opt, axis=0).median()


def f1_draws(count=100, n=501, snr_db=20, **noise):
    return experiment.draws(signals.f1, count, n, snr_db, SEED, 2.0, **noise)


@pytest.mark.parametrize("noise", ["gaussian", "uniform", "heavy"])
def test_gcv_leads_in_white_noise_of_any_distribution(noise):
    ratio = median_ratios(f1_draws(noise=noise), "gcv,mor,corner")
    assert ratio.gcv < 1.1 and 1.2 < ratio.mor < 1.4 and 1.2 < ratio.corner < 1.5


@pytest.mark.parametrize("snr_db, rho, at_least", [(20, 0.3, 2.5), (20, 0.5, 3), (80, 0.5, 1.5)])
def test_gcv_needs_white_noise(snr_db, rho, at_least):
    ratio = median_ratios(f1_draws(snr_db=snr_db, rho=rho), "gcv,mor")
    assert ratio.gcv > at_least and 1.2 < ratio.mor < 1.4


def test_correlated_noise_costs_gcv_little_where_the_cutoff_is_high_anyway():
    batch = experiment.draws(signals.f2, 100, 501, 20, SEED, 2.0, rho=0.3)
    ratio = median_ratios(batch, "gcv,mor")
    assert ratio.gcv < 1.15 < ratio.mor


@pytest.mark.parametrize("n, count, low, high", [(501, 100, 2, 2.6), (32_001, 20, 9, 17)])
def test_a_noise_level_three_per_cent_high_costs_more_as_n_grows(n, count, low, high):
    batch = f1_draws(count, n)
    stated = [1.03 * draw.sigma for draw in batch]
    assert low < median_ratios(batch, "mor", stated, step=2).mor < high


def test_morozov_needs_the_norm_of_the_noise_drawn():
    batch = f1_draws(1000)
    assert 1.25 < median_ratios(batch, "mor").mor < 1.35
    assert 1.5 < median_ratios(batch, "mor", batch[0].population_sigma).mor < 1.8


def test_morozovs_constant_grows_like_the_root_of_n():
    def ratio(draw):
        lam = core.morozov(draw.problem, draw.sigma)
        return bounds.regularity_ratio(draw.problem, lam, draw.noise)

    triangle, sizes = signals.GALLERY["triangle"], np.array([501, 8001])
    few, many = (
        np.median([ratio(draw) for draw in experiment.draws(triangle, 7, n, 100, SEED, 2.0)])
        for n in sizes
    )
    assert 3 < few < 6 and many < bounds.morozov_constant(sizes[1])
    assert 0.3 < np.log(many / few) / np.log(sizes[1] / sizes[0]) < 0.55


def test_the_lcurve_does_not_converge_as_n_grows():
    few, many = (median_ratios(f1_draws(40, n), "corner,gcv", step=3) for n in (501, 32_001))
    assert few.corner < 1.6 and many.corner > 3.3 and many.gcv < 1.1


def test_gcv_undersmooths_a_second_derivative():
    """Against the closed form of f1'', on the nodes."""
    batch = f1_draws(200)
    x, grid = batch[0].x, batch[0].wide_grid
    truth, ell = (np.sin(x) ** 2 - np.cos(x)) * signals.f1(x), np.arange(251)
    second_derivative = -(ell**2) / (1 + np.outer(grid, ell**4.0))
    chosen, ratios = experiment.choose(batch), []
    for draw, gcv, mor in zip(batch, chosen["gcv"], chosen["mor"], strict=True):
        spectrum = second_derivative * np.fft.rfft(draw.y) - np.fft.rfft(truth)
        errors = pd.Series(np.linalg.norm(spectrum, axis=1), grid)
        ratios.append(errors[[gcv, mor]].to_numpy() / errors.min())
    gcv, mor = np.transpose(ratios)
    assert 1.3 < np.median(gcv) < 1.8 and gcv.max() > 5
    assert np.median(mor) < 1.05 and mor.max() < 1.5
