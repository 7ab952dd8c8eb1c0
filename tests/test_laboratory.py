"""Experiments of one's own: formulas, weights, noises and strategies."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import trigreg_core as core
from trigreg import (
    basis,
    bounds,
    experiment,
    expressions,
    grids,
    report,
    signals,
    strategies,
    tables,
)
from trigreg.experiment import Draw

X = core.nodes(11)
UNEQUAL = "l**2, 30 * l"


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("exp(sin(2*x))", np.exp(np.sin(2 * X))),
        (" -x^2 + 2*pi % 3", -(X**2) + 2 * np.pi % 3),
        ("max(sin(x), min(0, x))", np.maximum(np.sin(X), np.minimum(0, X))),
        ("(x > 0) - (x < 1)", (X > 0) * 1.0 - (X < 1)),
        ("where(x > 0, log(x), e)", np.where(X > 0, np.log(np.abs(X)), np.e)),
        ("2**-1", np.full(11, 0.5)),
        (3, np.full(11, 3.0)),
        ("numpy:cos", np.cos(X)),
    ],
)
def test_a_formula_has_its_value(formula, expected):
    assert_allclose(expressions.function(formula, "x")(X), expected)


@pytest.mark.parametrize(
    "formula, cause",
    [
        ("sin(x", "never closed"),
        ("2x", "invalid"),
        ("sin(t)", "'t' is not allowed"),
        ("np.sin(x)", r"'np.sin\(x\)' is not allowed"),
        ("x.real", "not allowed"),
        ("'x'", "not allowed"),
        ("1j * x", "not allowed"),
        ("sin(x, x)", "sin takes 1"),
        ("sin(x, out=x)", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("9**9**9", "finite"),
        ("9" * 400, "too large"),
        ("-" * 5000 + "x", "cannot read"),
        ("sqrt(x)", r"at x = -3.14159 it is nan"),
        ("no_such_module:f", "No module named"),
        ("rules.py:f", "without .py"),
        ("numpy:pi", "not a function"),
        ("numpy:diff", "one real number for each x"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, cause):
    with pytest.raises(ValueError, match=cause):
        expressions.function(formula, "x")(X)


def test_a_formula_is_never_run(tmp_path):
    with pytest.raises(ValueError, match="not allowed"):
        Draw(f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())


def test_functions_are_named_and_split_outside_parentheses():
    selected = signals.select("f2, blocks,max(x, min(x, 1)), x")
    assert list(selected) == ["f2", "blocks", "max(x, min(x, 1))", "x"]
    assert selected["f2"] is signals.f2
    assert list(signals.select([np.cos, "f1"])) == ["cos", "f1"]
    for bad, cause in [("f3", "one of f1, f2"), ("", "at least one"), ("f1,f1", "no two alike")]:
        with pytest.raises(ValueError, match=cause):
            signals.select(bad)


@pytest.mark.parametrize("kind", ["gaussian", "uniform", "heavy", "AR(1)"])
@pytest.mark.parametrize("rho", [0, 0.6, -0.3])
def test_noise_has_its_level_and_correlation(kind, rho):
    e = signals.noise(np.full(200_000, 2.0), 20, 1, kind, rho)
    assert_allclose(e.std(), 0.2, rtol=0.1 if kind == "heavy" else 0.01)
    assert_allclose([e.mean(), np.corrcoef(e, np.roll(e, 1))[0, 1]], [0, rho], atol=0.02)


def test_noise_has_its_distribution():
    laws = {
        "white": stats.norm(),
        "uniform": stats.uniform(-(3**0.5), 12**0.5),
        "heavy": stats.t(3, scale=3**-0.5),
    }
    for kind in laws:
        e = signals.noise(np.ones(20_000), 0, 0, kind, 0.9 if kind == "white" else 0)
        assert [name for name, law in laws.items() if stats.ks_1samp(e, law.cdf)[0] < 0.02] == [
            kind
        ]
    for bad, cause in [({"noise": "pink"}, "noise must be one of"), ({"rho": 1}, "rho must")]:
        with pytest.raises(ValueError, match=cause):
            Draw("f1", **bad)


def test_every_way_of_giving_weights():
    ell = basis.frequencies(5)
    for beta in (ell**3, list(ell**3), "l**3", "l^(s + 1)", lambda ell: ell**3):
        assert_allclose(np.exp(Draw("f1", 11, beta=beta).problem.log_beta), ell**3)
    weights = np.exp(Draw("f1", 11, beta="max(l, 1), 1 / l", degree=2).problem.log_beta)
    assert_allclose(weights, [1, 1, 1, 2, 0.5])
    for beta, cause in [("l - 2", "at least 0"), ("l,l,l", "one formula"), ("0", "no lambda")]:
        with pytest.raises(ValueError, match=cause):
            Draw("f1", beta=beta).choices()


def test_the_grids_follow_the_weights():
    draw = Draw("f2", beta="l**3")
    assert_allclose(draw.paper_grid, grids.paper_grid(501, 3))
    assert_allclose(draw.wide_grid, grids.wide_grid(501, 3))
    usual = Draw("f2").choices()
    for scale in (2**-30, 2**30):
        draw = Draw("f2", beta=f"{scale} * l**2")
        for grid in (draw.paper_grid, None):
            assert_allclose(draw.choices(grid)["gcv"] * scale**2, usual["gcv"])


@pytest.mark.filterwarnings("ignore::trigreg_core.RangeWarning")
@pytest.mark.parametrize("n, degree", [(40, None), (41, None), (41, 12), (40, 19)])
@pytest.mark.parametrize("beta", [None, UNEQUAL, "1 + l", "l * (l > 2)", "2"])
def test_errors_and_choices_with_any_weights_and_degree(n, degree, beta):
    batch = experiment.draws("exp(sin(x + 1))", 4, n, 15, 0, 2.0, beta=beta, degree=degree)
    grid = batch[0].wide_grid[::7]
    chosen = experiment.choose(batch, grid, strategies.BUILT_IN)
    for k, draw in enumerate(batch):
        direct = [np.sqrt(2 * np.pi) * signals.rms(draw.curve(lam) - draw.truth) for lam in grid]
        assert_allclose(draw.l2_error(grid), direct)
        assert_allclose(draw.l2_error(chosen["opt"][k]), min(direct))
        for name, strategy in strategies.BUILT_IN.items():
            if beta != "2" or name in ("mor", "upre"):  # equal weights leave the others flat
                alone = experiment.attempt(strategy, draw.problem, draw.sigma, grid)[0]
                assert_allclose(chosen[name][k], alone)


@pytest.mark.parametrize("degree", [20, 12])
def test_upre_and_gml_against_dense_matrices(degree):
    draw = Draw("exp(sin(x + 1))", 41, beta=UNEQUAL, degree=degree)
    y, A, w = draw.y, basis.matrix(draw.x, degree), 2 * np.pi / 41
    grid, beta2 = np.geomspace(1, 1e-7, 200), np.exp(2 * draw.problem.log_beta)
    risks, likelihoods = [], []
    for lam in grid:
        H = w * A @ np.linalg.solve(w * A.T @ A + lam * np.diag(beta2), A.T)
        risks.append(np.sum((y - H @ y) ** 2) + 2 * draw.sigma**2 * np.trace(H))
        # The Gaussian model itself, with a very wide prior on the unpenalized mean.
        covariance = np.eye(41) + w * (A / np.maximum(lam * beta2, 1e-7)) @ A.T
        variance = y @ np.linalg.solve(covariance, y)
        likelihoods.append(-40 * np.log(variance) - np.linalg.slogdet(covariance)[1])
    for strategy, best in [
        (strategies.upre, np.argmin(risks)),
        (strategies.gml, np.argmax(likelihoods)),
    ]:
        assert strategy(draw.problem, draw.sigma, grid) == grid[best]
        assert grid[best + 1] < strategy(draw.problem, draw.sigma) < grid[best - 1]


@pytest.mark.parametrize("other", [{"n": 23}, {"s": 3}, {"degree": 4}, {"beta": "l**3"}])
def test_a_batch_with_unlike_weights_is_refused(other):
    batch = [Draw("f1", 21), Draw("f1", **{"n": 21} | other)]
    with pytest.raises(ValueError, match="must share"):
        experiment.choose(batch)
    with pytest.raises(ValueError, match="must share"):
        experiment.l2_errors(batch, {"none": np.zeros(2)})


def test_a_batch_may_spell_its_weights_in_two_ways():
    chosen = experiment.choose([Draw("f1", 21, s=1), Draw("f1", 21, beta="l", degree=10)])
    assert all(first == second for first, second in chosen.values())


def test_the_settings_say_when_noise_and_rho_disagree():
    assert Draw("f1", noise="ar1").settings.endswith("(AR(1) needs a nonzero rho)")
    assert Draw("f1", noise="white", rho=0.5).settings.endswith("(rho is ignored)")
    assert Draw("f1").settings.endswith("white Gaussian noise")


def test_a_users_strategy_gets_each_draws_problem_and_sigma():
    def cautious(problem, sigma, grid):
        return core.morozov(problem, 1.1 * sigma, grid)

    batch = experiment.draws("f1", 5, 101, 20, 0, 2.0)
    chosen = experiment.choose(batch, strategies=["Morozov", core.gcv, "best", cautious])
    assert list(chosen) == ["opt", "mor", "gcv", "cautious"]
    told = experiment.choose(batch, sigma=[1.1 * draw.sigma for draw in batch])
    assert_allclose(chosen["cautious"], told["mor"])
    assert np.isnan(batch[0].choices(strategies=cautious, sigma=9)["cautious"])


def test_a_users_strategy_cannot_pass_for_another():
    def gcv(problem, sigma, grid):
        return None

    selected = strategies.select(["gcv", gcv, "trigreg.strategies:upre"])
    assert list(selected) == ["gcv", "your gcv", "upre"]
    assert strategies.select(selected) == selected
    with pytest.raises(ValueError, match="two strategies are called"):
        strategies.select([lambda *_: 1, lambda *_: 2])
    with pytest.raises(ValueError, match="there is no strategy 'aic'; give corner"):
        strategies.select("gcv,aic")


@pytest.mark.parametrize("answer", [-1.0, np.inf, np.ones(2), "small"])
def test_a_strategy_must_return_a_lambda(answer):
    with pytest.raises(ValueError, match="must return one finite lambda"):
        Draw("f1", 21).choices(strategies=lambda *_: answer)


def test_upre_is_regular_however_small_the_noise():
    for name in ("f2", "square", "triangle"):
        for snr_db, rho in [(0, 0), (60, 0.9), (200, -0.5)]:
            draw = Draw(name, 51, snr_db, rho=rho)
            lam = experiment.attempt(strategies.upre, draw.problem, draw.sigma)[0]
            assert draw.problem.residual(lam) <= 4 * np.pi * draw.sigma**2
            assert bounds.regularity_ratio(draw.problem, lam, draw.noise) <= np.sqrt(2 * 51)


def test_adding_a_function_changes_no_others_results():
    alone = tables.contest([20], 3, 64, 2.0, 0, "f2")[0]
    assert alone.equals(tables.contest([20], 3, 64, 2.0, 0, "sin(x),f2,f1")[0].loc[["f2"]])


def test_a_latex_table_has_its_marks_and_keeps_a_users_text(tmp_path):
    lams = pd.DataFrame({"opt": [0.125, 2.5e-7], "my_rule": [np.nan, 0]}, [10, 20])
    settings = Draw("f1", 21, beta="l^2 % 7", rho=-0.5).settings
    text = tables.latex(lams, grids.paper_grid(), "x^2 * (x < 1)", settings)
    assert r"10 & $1.25 \times 10^{-1}$* & -- \\" in text
    assert r"20 & $2.50 \times 10^{-7}$ & 0 \\" in text
    for piece in (r"my\_rule", r"x\^{}2 * (x $<$ 1)", r"l\^{}2 \% 7", "$N = 21$", r"$\rho = -0.5$"):
        assert piece in text
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
        (tmp_path / "page.tex").write_text(page % text)
        subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], cwd=tmp_path, check=True)


def test_a_table_in_html_keeps_a_users_text():
    page = report.Table(pd.DataFrame({"<b>": [1.0, np.nan]}), "x < 1")._repr_html_()
    assert "<caption>x &lt; 1</caption>" in page and "<th>&lt;b&gt;</th>" in page
    assert re.findall("<td>(.*)</td>", page) == ["1.00", "–"]


def test_the_papers_helpers_load_neither_pandas_nor_the_estimator():
    helpers = "basis, bounds, experiment, grids, report, signals, strategies, wavelets"
    program = f"import sys; from trigreg import {helpers}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "trigreg.bounds" in loaded.split()
    assert {"pandas", "trigreg.api", "matplotlib"}.isdisjoint(loaded.split())
