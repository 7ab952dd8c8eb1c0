"""The FFT, uneven and fast paths, against the core, dense solves and each other."""

import tracemalloc

import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student

import trigreg_core as core
from trigreg import SmoothingWarning, signals, smooth
from trigreg.experiment import Draw
from trigreg.model import paper_rules, shrinkage
from trigreg.model.sampling import Phases, Sampling
from trigreg.numerics import nufft
from trigreg.smoothing import equispaced
from trigreg.smoothing.settings import Settings
from trigreg.solvers.diagonal import Modes

TURN = 2 * np.pi
CORE = {"gcv": core.gcv, "lcurve": core.lcurve, "morozov": lambda p: core.morozov(p, 0.15)}


def options(method):
    return {"method": method, "sigma": 0.15 if method == "morozov" else None}


@pytest.mark.parametrize("method", CORE)
@pytest.mark.parametrize("n", [200, 501, 30_001])
def test_the_papers_methods_are_the_cores_binned_or_not(method, n):
    draw = Draw(signals.f1, n)
    fit = smooth(draw.y, draw.x, **options(method))
    assert_allclose(fit.lam, CORE[method](draw.problem), rtol=1e-5)
    p = draw.problem.solve(fit.lam)
    assert_allclose(fit.values, p.sample(n), atol=1e-12)
    assert_allclose(fit.derivative([0.1, 9], order=2), p.derivative(2)([0.1, 9]), atol=1e-8)
    assert_allclose(fit.dof, n - draw.problem.trace(fit.lam), rtol=1e-9)


@pytest.mark.parametrize("method", ["gcv", "morozov"])
def test_binning_keeps_a_lone_high_line_in_its_place(method, rng):
    y = np.sin(2345 * core.nodes(40_000)) + 0.15 * rng.standard_normal(40_000)
    assert_allclose(smooth(y, **options(method)).lam, CORE[method](core.Problem(y)), rtol=1e-5)
    modes = Modes(y[None] ** 2, np.log(np.arange(1.0, 40_001)), np.ones(40_000), 0, 1)
    assert paper_rules.binned(modes, paper_rules.FINE_BIN).count.size < 4000


def test_passing_over_quiet_harmonics_changes_nothing(monkeypatch, rng):
    x = core.nodes(2**17)
    y = (
        signals.f2(x)
        + 0.02 * np.sin(8192 * x)
        + 0.01 * np.sin(50_000 * x)
        + rng.normal(0, 0.1, x.size)
    )
    fast = smooth(y)
    monkeypatch.setattr(shrinkage, "HARMONICS_PAST_A_LINE", 2**30)
    assert_allclose(fast.values, smooth(y).values, atol=1e-6)
    assert np.all(fast.filter[[30, 8192, 50_000]] > 0.99) and fast.dof < 30


def test_fixing_lambda_or_s_gives_the_papers_filter():
    draw = Draw(signals.f1, 101)
    for given, s in [
        ({"lam": 1e-3}, 2),
        ({"lam": 1e-3, "s": 1.5}, 1.5),
        ({"s": 3}, 3),
        ({"lam": 0}, 2),
    ]:
        fit = smooth(draw.y, **given)
        assert fit.s == s and fit.lam == given.get("lam", fit.lam)
        assert_allclose(fit.values, core.Problem(draw.y, s).solve(fit.lam).sample(101), atol=1e-12)


def test_with_s_fixed_lambda_is_the_most_likely():
    y = Draw(signals.f1, 41).y
    a, beta = dense.design(dense.nodes(41), 20)[:, 1:], dense.power_weights(20, 3)[1:]

    def misfit(lam):
        covariance = np.eye(41) + TURN / 41 * (a / (lam * beta**2)) @ a.T
        squares = (y - y.mean()) @ np.linalg.solve(covariance, y - y.mean())
        return 40 * np.log(squares) + np.linalg.slogdet(covariance)[1]

    assert_allclose(smooth(y, s=3).lam, min(np.logspace(-6, 1, 400), key=misfit), rtol=0.08)


@pytest.mark.parametrize("n", [100, 101])
@pytest.mark.parametrize(
    "given",
    [{}, *map(options, CORE), {"method": "gcv", "s": 6}, {"s": 3}],
)
@pytest.mark.filterwarnings("ignore:.*end of its range")  # a remark that both paths make
def test_the_two_paths_agree(n, given, monkeypatch):
    y = Draw(signals.f2, n).y
    even = smooth(y, **given)
    monkeypatch.setattr(equispaced, "applies", lambda *_: False)
    uneven = smooth(y, **given)
    # The automatic prior is found by iteration, which the two paths end at different points.
    tolerance = 1e-5 if given else 0.02
    assert_allclose(uneven.values, even.values, atol=tolerance / 4)
    assert_allclose([uneven.dof, uneven.lam], [even.dof, even.lam], rtol=10 * tolerance)
    if not given:
        assert uneven.sigma == pytest.approx(even.sigma, rel=tolerance)
        assert_allclose(np.ptp(uneven.band(), axis=0), np.ptp(even.band(), axis=0), rtol=0.05)


@pytest.mark.parametrize("method", ["auto", *CORE])
def test_a_little_jitter_changes_the_path_but_not_the_curve(method, rng):
    draw = Draw(signals.f2)
    jittered = smooth(draw.y, draw.x + rng.normal(0, 1e-6, 501), period=TURN, **options(method))
    assert_allclose(jittered.values, smooth(draw.y, **options(method)).values, atol=3e-3)


def test_even_samples_take_the_fft_path_in_any_order_and_folding(rng):
    for turns in (rng.permutation(50) / 50, np.arange(200) / 50, np.arange(2922) / 365.25):
        assert equispaced.applies(Sampling((Phases(turns.size, turns),)), Settings())
    y, order = Draw(signals.f1, 50).y, rng.permutation(50)
    assert_allclose(smooth(y[order], order).values, smooth(y).values[order], atol=1e-12)
    assert_allclose(smooth(y, np.round(core.nodes(50), 3)).values, smooth(y).values, atol=1e-12)


@pytest.mark.parametrize("s, lam", [(2, 1e-3), (1, 0.1), (5, 1e-9)])
def test_uneven_weighted_fit_and_band_against_a_dense_solve(s, lam, rng):
    x, sigma, at = rng.uniform(0, 3 * TURN, 40), rng.uniform(0.1, 0.5, 40), np.linspace(0, 7, 30)
    y = signals.f1(x) + 0.5 * sigma * rng.standard_normal(40)
    fit = smooth(y, x, period=TURN, sigma=sigma, s=s, lam=lam, noise="white")
    slow = dense.Uneven(x, y, lam, fit.filter.size - 1, s, sigma**-2)
    assert_allclose(fit(at), slow(at), atol=1e-8)
    assert_allclose([fit.dof, fit.sigma], [slow.dof, np.mean(sigma**-2) ** -0.5])
    spread = np.linalg.norm(dense.design(at, slow.degree) @ slow.root_covariance, axis=1)
    half = student.ppf(0.9, 40 - slow.dof) * fit.sigma * np.sqrt(TURN / 40) * spread
    assert_allclose(fit.band(at, 0.8)[1] - fit(at), half, rtol=2e-3)


@pytest.mark.parametrize("layout", ["random", "replicated"])
def test_gcv_and_morozov_against_dense_criteria(layout, rng):
    x = rng.uniform(0, TURN, 45) if layout == "random" else np.tile(core.nodes(15), 3)
    y = signals.f1(x) + 0.15 * rng.standard_normal(45)
    fit = smooth(y, x, period=TURN, method="gcv")
    v = [dense.Uneven(x, y, k * fit.lam, fit.filter.size - 1).gcv for k in (0.99, 1, 1.01)]
    assert v[1] < min(v[0], v[2])
    assert_allclose(dense.rms(smooth(y, x, period=TURN, **options("morozov")).values - y), 0.15)


def test_finufft_against_direct_sums(rng):
    theta, strengths = rng.uniform(0, TURN, 3000), rng.normal(size=3000)
    waves, spectrum = (
        np.exp(1j * np.outer(theta, np.arange(201))),
        rng.normal(size=(2, 402)).view(complex),
    )
    assert theta.size * 200 > nufft.DIRECT_LIMIT
    assert_allclose(nufft.analyse(theta, strengths, 200), strengths @ waves, atol=1e-8)
    assert_allclose(nufft.synthesize(spectrum, theta), (spectrum @ waves.T).real, atol=1e-8)


def test_the_degree_follows_the_data_and_the_cap_warns(rng):
    x, noise = rng.uniform(0, TURN, 8000), rng.normal(0, 0.3, 8000)
    assert smooth(signals.f1(x) + noise, x, period=TURN).filter.size < 70
    assert (
        dense.rms(smooth(np.sin(300 * x) + noise, x, period=TURN).values - np.sin(300 * x)) < 0.02
    )
    for frequency in (600, 3000):
        with pytest.warns(SmoothingWarning, match="above 512 cycles"):
            smooth(np.sin(frequency * x) + noise, x, period=TURN)


def test_many_uneven_samples_need_no_large_matrix(rng):
    x = rng.uniform(0, TURN, 200_000)
    y = signals.f2(x) + rng.normal(0, 0.1, x.size)
    tracemalloc.start()
    fit = smooth(y, x, period=TURN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 35 * y.nbytes and dense.rms(fit.values - signals.f2(x)) < 2e-3


def test_the_band_widens_in_a_filled_hole():
    y = np.where(np.isin(np.arange(201), [7, 8, 9, 10]), np.nan, Draw(signals.f1, 201).y)
    width = np.ptp(smooth(y, lam=1e-6).band(), axis=0)
    assert width[8] > 1.1 * width[100]


def test_a_long_record_with_holes_keeps_detail_above_the_cap(rng):
    truth = np.sin(3000 * core.nodes(20_000))
    y = truth + rng.normal(0, 0.1, truth.size)
    y[rng.choice(y.size, 300)] = np.nan
    fit = smooth(y)
    assert np.abs(fit.values - truth).max() < 0.01 and fit.sigma == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("arc", [1, 0.05])
@pytest.mark.parametrize("given", [{}, {"s": 60, "lam": 1e30}, {"s": 60}, {"s": 0.1, "lam": 0}])
@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_extreme_penalties_and_short_arcs_stay_finite(arc, given, rng):
    x = rng.uniform(0, arc, 150)
    fit = smooth(np.sin(TURN * x) + rng.normal(0, 0.1, 150), x, period=1, noise="ar1", **given)
    assert np.isfinite(fit(np.linspace(0, 1, 50))).all()


def test_a_few_very_precise_samples_do_not_limit_the_degree(rng):
    x = np.append([0, np.pi / 2], rng.uniform(0, TURN, 200))
    sigma = np.append([1e-3, 1e-3], np.full(200, 0.05))
    fit = smooth(np.sin(9 * x) + sigma * rng.standard_normal(202), x, period=TURN, sigma=sigma)
    assert dense.rms(fit.values - np.sin(9 * x)) < 0.02
