"""Away from the notebooks' defaults, theorems still hold and other verdicts follow the run."""

import re

import pytest
from notebook_runs import run

from trigreg.study.parameters import defaults
from trigreg.study.plan import find_notebooks

SPREAD = [
    {"n": 21, "s": 1, "snr_db": 0, "seed": 1},
    {"n": 64, "s": 0.5, "snr_db": 40, "seed": 2},
    {"n": 101, "s": 6, "snr_db": -5, "seed": 3},
    {"n": 200, "s": 3, "snr_db": 100, "seed": 4},
]
WITH_A_SAMPLE_COUNT = [path.stem[:2] for path in find_notebooks([]) if "n" in defaults(path)]
SHORTER = ("4 ** np.arange(4, 9)", "4 ** np.arange(3, 5)")  # the long records of notebook 20
PROVED = ("Theorem", "Lemma", "Corollary", "Proposition", "Algorithm", "Definition", "Equation")
CHECKS = ("The five lines", "The kernel", "The barycentric", "V is the score", "GCV is not regular")
CHECKS += ("The spline", "The norm of V_m", "Its error is at most twice")
CHECKS += ("Gröchenig's bound", "The closed form", "The diagonal problem")


@pytest.mark.parametrize(
    "setting", SPREAD, ids=lambda setting: "-".join(map(str, setting.values()))
)
@pytest.mark.parametrize("number", WITH_A_SAMPLE_COUNT)
# With few samples, a narrow step of notebook 13's Blocks is as lonely as a wild value.
@pytest.mark.filterwarnings("ignore:The value .* is far from its neighbours")
def test_no_setting_breaks_a_notebook_or_a_theorem(number, setting):
    own = defaults(find_notebooks([number])[0])
    setting = setting | {"draws": 1 if number in ("13", "20") else 2}  # those two make many fits
    result = run(number, SHORTER, **{k: v for k, v in setting.items() if k in own})
    failed = [claim for claim, outcome in result.verdicts.items() if outcome == "does not hold"]
    assert [claim for claim in failed if claim.startswith(PROVED + CHECKS)] == []
    assert result.verdicts or number == "12"
    assert re.findall(r"\b(?:nan|inf|0\.000)\b", result.text) == []


def test_a_theorem_whose_assumption_fails_is_not_judged():
    verdicts = run("04", n=9, snr_db=80).verdicts
    assert verdicts["Theorem 4.1"] == "not tested" and verdicts["Theorem 4.2"] == "holds"
    assert run("05", n=64, snr_db=-5, seed=5).verdicts["Algorithm 1"] == "not tested"


@pytest.mark.parametrize(
    "number, slip, claim",
    [
        ("05", (">= level", "< level"), "Algorithm 1"),
        ("06", ("grid**2 * K * D", "grid**2 * K * D**2"), "Theorem 5.2"),
        (
            "05",
            ("np.sum((removed * z) ** 2)", "2 * np.pi / n * np.sum((removed * z) ** 2)"),
            "Algorithm 1",
        ),
        ("02", (" + zeta(4, 1 - ell / n)", ""), "The spline is the filter at s = 2, with aliases"),
        ("07", ("np.sum(removed) ** 2", "np.sum(removed)"), "Theorem 5.3 and Algorithm 3"),
    ],
)
def test_a_slip_in_an_algorithm_turns_its_verdict(number, slip, claim):
    assert run(number, n=41).verdicts[claim] == "holds"
    assert run(number, slip, n=41).verdicts[claim] == "does not hold"


def test_a_choice_at_the_end_of_the_grid_is_named():
    assert re.search(r"f1\n.*\n.*\nbest \(top of the grid", run("08", n=101, snr_db=-15).text)
    assert re.search(r"(?s)for f2.*GCV \(bottom of the grid", run("08", n=101, snr_db=80).text)


def test_too_few_draws_do_not_pass_for_a_replication():
    verdicts = run("10", n=41, draws=3).verdicts
    assert verdicts["Tables 1 and 2, with N = 41 and s = 2"] == "not tested"
    assert verdicts["At low noise Morozov is the better choice"] == "not tested"  # f2 is aliased


@pytest.mark.parametrize("number", ["06", "09"])
def test_a_curve_that_never_turns_left_is_given_no_corner(number):
    text = run(number, s=0.5).text
    assert "no corner" in text and not re.search(r"corner at.*bottom of the grid|B, corner", text)


@pytest.mark.parametrize(
    "slip, claim",
    [
        (("np.roll(spacings(x), 1)) / 2", "spacings(x)) ** 2"), "Gröchenig's bound"),
        (("outside, n - 1)", "outside, n)"), "The diagonal problem is the dense one"),
    ],
)
def test_a_slip_on_uneven_nodes_turns_its_verdict(slip, claim):
    assert run("18", slip, n=61, degree=10, draws=1).verdicts[claim] == "does not hold"


def test_a_shorter_cut_lets_the_pixels_into_the_curvature():
    verdicts = run("14", detail=20).verdicts
    assert verdicts["The pixels add under a fifth of its usual curvature"] == "does not hold"


def test_the_search_follows_a_period_outside_the_usual_range():
    assert set(run("17", period=13.7, seed=1).verdicts.values()) == {"holds"}


@pytest.mark.parametrize("setting", [{"first_year": 1996}, {"last_year": 1975, "method": "gcv"}])
def test_the_season_is_the_classical_one_in_a_part_of_the_record(setting):
    result = run("16", ("range(20)", "range(1)"), **setting)  # the simulation has no such setting
    assert result.apart < result.fit.amplitude / 10
    assert 0 < result.half["season"] < result.fit.amplitude and "nan" not in result.text.split()
