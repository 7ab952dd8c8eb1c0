import warnings

import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trigreg_core as core
from trigreg import grids, signals
from trigreg.experiment import Draw, attempt
from trigreg.model import paper_rules
from trigreg.model.paper_rules import Rule
from trigreg.solvers.diagonal import Modes

GRID = core.lambda_grid()


@pytest.mark.parametrize("n, degree", [(41, 20), (40, 20), (41, 8)])
def test_on_a_grid_they_are_the_papers_algorithms(n, degree):
    draw, grid = Draw(signals.f1, n), GRID[::4]
    problem = core.Problem(draw.y, degree=degree)
    fits = [dense.Paper(draw.y, lam, dense.power_weights(degree, 2)) for lam in grid]
    j, trace = np.array([(fit.residual, fit.trace) for fit in fits]).T
    assert core.morozov(problem, draw.sigma, grid) == grid[j < 2 * np.pi * draw.sigma**2].max()
    assert core.gcv(problem, grid) == core.gcv(problem, grid[::-1]) == grid[np.argmin(j / trace**2)]
    assert core.lcurve(problem, grid) == grid[problem.curvature(grid).argmax()]


@pytest.mark.parametrize("signal", [signals.f1, signals.f2])
@pytest.mark.parametrize("s", [1, 2, 6])
def test_the_continuous_search_beats_a_fine_grid(signal, s):
    draw, fine = Draw(signal, 501, 20, 0, s), np.logspace(-34, 3, 4000)
    problem = draw.problem
    assert problem.gcv(core.gcv(problem)) <= problem.gcv(fine).min()
    assert problem.curvature(core.lcurve(problem)) >= problem.curvature(fine).max()
    assert isinstance(core.gcv(problem), float)


@pytest.mark.parametrize("share", [1e-40, 1e-6, 0.2, 0.999999])
def test_morozov_finds_its_root_wherever_it_is(share):
    y = Draw(signals.f2).y
    problem, sigma = core.Problem(y), share * y.std()
    assert_allclose(problem.residual(core.morozov(problem, sigma)), 2 * np.pi * sigma**2, 1e-9)


@pytest.mark.parametrize("grid", [None, GRID])
def test_morozov_says_which_side_of_the_assumption_failed(grid):
    draw = Draw(signals.f2)
    with pytest.raises(ValueError, match="too small .lower side.*Raise sigma or the degree"):
        core.morozov(core.Problem(draw.y, degree=5), draw.sigma, grid)
    with pytest.raises(ValueError, match="too large .upper side.*Lower sigma"):
        core.morozov(draw.problem, 1.001 * draw.y.std(), grid)


@pytest.mark.parametrize(
    "grid, end", [([1e-9, 1e-10, 1e-11], "upper"), ([0.1, 0.07, 0.04], "lower")]
)
def test_a_choice_at_the_end_of_the_grid_warns(grid, end):
    draw = Draw(signals.f1)
    for strategy, extra in [(core.gcv, ()), (core.morozov, (draw.sigma,))]:
        with pytest.warns(core.RangeWarning, match=f"{end} end"):
            strategy(draw.problem, *extra, grid)
    with pytest.warns(core.RangeWarning, match="end of its range"):
        core.lcurve(draw.problem, grid)


def test_rows_of_a_diagonal_problem_are_chosen_one_by_one():
    problems = [Draw(signals.f1, 101, snr_db).problem for snr_db in (15, 20, 25)]
    rows = core.DiagonalProblem(np.array([p.z for p in problems]), problems[0].log_beta, 0.0, 101)
    for strategy in (core.gcv, core.lcurve, lambda p: core.morozov(p, 0.2)):
        assert_allclose(strategy(rows), [strategy(p) for p in problems], rtol=1e-7)


def test_the_plateau_of_the_lcurve_and_the_sign_of_the_curvature():
    for snr_db in (40, 60, 80):
        problem = Draw(signals.f2, snr_db=snr_db).problem
        with pytest.warns(core.RangeWarning, match="upper end"):
            assert core.lcurve(problem, grids.paper_grid()) == 0.125
        assert 0.125 < core.lcurve(problem) < 0.14  # the corner itself is just above their grid
        assert GRID[np.abs(problem.curvature(GRID)).argmax()] < 1e-5


def test_gcv_collapses_at_low_noise_and_says_so():
    lam, remark = attempt(core.gcv, Draw(signals.f2, snr_db=80).problem)
    assert lam * 250**4 < 1e-4 and "lower end" in remark


def test_constant_samples_give_a_lambda_and_a_warning():
    problem = core.Problem(np.full(21, 0.1))
    for strategy in (core.gcv, core.lcurve):
        with pytest.warns(core.RangeWarning):
            assert_allclose(problem.solve(strategy(problem)).sample(21), 0.1)


def test_a_warning_points_at_the_caller():
    draw = Draw(signals.f1)
    for strategy, extra in [(core.gcv, ()), (core.lcurve, ()), (core.morozov, (draw.sigma,))]:
        with pytest.warns(core.RangeWarning) as caught:
            strategy(draw.problem, *extra, [1e-9, 1e-10])
        assert caught[0].filename == __file__


def test_smooths_search_returns_its_remarks_and_leaves_warnings_alone(monkeypatch):
    draw = Draw(signals.f2, snr_db=80)
    energy = 501 / (2 * np.pi) * draw.problem.z[None, 1:] ** 2
    modes = Modes(energy, draw.problem.log_beta[1:], np.ones(500), np.zeros(1), 501)
    expected, remark = attempt(core.gcv, draw.problem)
    with monkeypatch.context() as patch:
        patch.setattr(warnings, "warn", None)  # either would raise a TypeError if it were called
        patch.setattr(warnings, "catch_warnings", None)
        lam, _, remarks = paper_rules.choose(modes, Rule("gcv"), np.ones(1))
    assert_allclose(lam, expected)
    assert list(remarks) == [remark] != [""]
