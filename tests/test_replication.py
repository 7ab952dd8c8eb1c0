"""Section 6: the test signals, the tables and the figures' conclusions."""

import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import trigreg_core as core
from trigreg import experiment, grids, signals, tables
from trigreg.experiment import Draw

LEVELS = range(10, 81, 10)


def test_tsunami_against_an_ode_integrator():
    def slope(x, u):
        return [u[1], 1 - u[1] - 600 * (1 + np.sin(x)) * u[0]]

    x = np.linspace(0, 2 * np.pi, 50)
    settled = 14 * np.pi + x  # the damping has by then erased the starting values
    run = solve_ivp(slope, (0, settled[-1]), [0, 0], "DOP853", settled, rtol=1e-10, atol=1e-12)
    assert_allclose(signals.tsunami(x), run.y[0], atol=1e-7)


@pytest.mark.parametrize("n", [100, 101])
def test_l2_error_is_the_sum_over_test_points(n):
    draw = Draw(signals.GALLERY["bump"], n)
    for lam in (0, 1e-4, 1):
        direct = np.sqrt(2 * np.pi) * dense.rms(draw.problem.solve(lam)(draw.test_x) - draw.truth)
        assert_allclose(draw.l2_error(lam), direct)


@pytest.mark.parametrize("n", [8, 9, 200, 201])
@pytest.mark.filterwarnings("ignore::trigreg_core.RangeWarning")  # few samples have no corner
def test_a_batch_of_draws_gets_the_cores_choices(n):
    batch, grid = experiment.draws(signals.f2, 3, n, 20, 0, 2.0), grids.wide_grid(n)
    chosen = experiment.choose(batch)
    assert list(chosen["mor"]) == [core.morozov(d.problem, d.sigma, grid) for d in batch]
    assert list(chosen["gcv"]) == [core.gcv(d.problem, grid) for d in batch]
    assert list(chosen["corner"]) == [core.lcurve(d.problem, grid) for d in batch]


@pytest.mark.parametrize("s, least, most", [(2.0, 62, 64), (3.0, 0, 20)])
def test_printed_tables_lie_in_our_range_only_at_s_2(s, least, most):
    comparison = tables.compare(tables.simulate(LEVELS, 300, 501, s, seed=2))
    assert len(comparison) == 64 and least <= comparison.inside.sum() <= most


def test_the_plateau_is_the_top_of_the_authors_grid():
    for grid, plateau, inside in [(None, 0.125, True), (core.lambda_grid(), 2**-2.9, False)]:
        simulated = tables.simulate(range(40, 81, 10), 40, 501, 2.0, 0, grid=grid)
        assert_allclose(simulated.loc["f2", "corner"], plateau)
        rows = (
            tables.compare(simulated).dropna().xs(("f2", "corner"), level=("function", "strategy"))
        )
        assert list(rows.inside) == [inside] * 5  # so the range is not widened by even one step


def test_chance_puts_few_values_outside_the_range(rng):
    draws = rng.normal(size=(2000, 64, 31))
    theirs, ours = draws[..., 0], draws[..., 1:]
    outside = np.sum((theirs < ours.min(axis=-1)) | (theirs > ours.max(axis=-1)), axis=1)
    allowed = tables.allowed_outside(30)
    assert np.mean(outside > allowed) < 0.015 and np.mean(outside > allowed - 1) > 0.01


def test_the_papers_grid_is_the_range_of_its_tables():
    grid, printed = grids.paper_grid(), tables.printed().to_numpy()
    assert_allclose(grid, core.lambda_grid()[29:])
    assert_allclose([grid[0], grid[-1]], [printed.max(), printed.min()], rtol=1e-4)
    notes = [grids.end_note(lam, grid) for lam in (grid[0], grid[1], grid[-2], grid[-1], np.nan)]
    assert notes == [" (top of the grid)", "", "", " (bottom of the grid)", ""]


@pytest.mark.parametrize("n, s", [(64, 0.5), (64, 4), (501, 4), (2001, 2), (2001, 6)])
def test_the_grids_hold_the_best_lambda_at_any_order_and_size(n, s):
    draw = Draw(signals.f2, n, 20, 0, s)
    least = draw.l2_error(np.logspace(-60, 5, 1500)).min()
    for grid in (grids.paper_grid(n, s), grids.wide_grid(n, s), None):
        assert draw.l2_error(draw.choices(grid)["opt"]) < 1.002 * least


def test_what_aliasing_costs():
    draw = Draw(lambda x: 3 * np.cos(x) + 4 * np.cos(20 * x), 21)  # 20 is taken for 1
    assert_allclose([draw.size, draw.unresolved], [5 * np.sqrt(np.pi), 4 * np.sqrt(2) / 5])


def test_recovered_settings():
    for s in (1.5, 2, 2.5):
        usual, printed = (
            tables.distance(tables.simulate(LEVELS, 15, 501, s, 0, d)) for d in (20, 10)
        )
        assert printed > 0.8 and (usual < 0.1 if s == 2 else usual > 0.35)


def test_figures_1_and_2():
    draws = [Draw(signals.f1), Draw(signals.f2)]
    for draw in draws:
        errors = {
            name: draw.l2_error(lam) for name, lam in draw.choices(grids.paper_grid()).items()
        }
        assert errors["opt"] < draw.l2_error(0) / 2 and max(errors.values()) < 2 * errors["opt"]
    first, second = (d.problem.curvature(d.choices()["corner"]) for d in draws)
    assert first > second > 0


def test_figure_3(rng):
    for draw in experiment.draws(signals.tsunami, 10, 501, 10, 0, 2.0):
        worst = max(draw.l2_error(draw.choices()[name]) for name in ("gcv", "corner"))
        assert 2 * worst < draw.l2_error(0) < draw.l2_error(rng.uniform(0, 0.1))
