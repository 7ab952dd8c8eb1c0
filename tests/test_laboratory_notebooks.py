"""Notebooks 08 to 10 and 21 with a user's settings, and the answers to their exercises."""

import re

import numpy as np
import pandas as pd
import pytest
from notebook_runs import run
from pytest import approx

from trigreg import cli

RULES = """
import numpy as np

def fixed(problem, sigma, grid):
    return 3e-4

def silent(problem, sigma, grid):
    return None

def interpolate(problem, sigma, grid):
    return 0
"""
OWN = {
    "functions": "exp(sin(2*x)), max(sin(x), 0), triangle",
    "strategies": "gcv,upre,lab_rules:fixed,lab_rules:silent,lab_rules:interpolate",
    "beta": "max(l, 1)**3, 2 * l**3",
    "degree": 25,
    "noise": "uniform",
    "rho": 0.3,
    "n": 64,
}


@pytest.fixture
def rules(tmp_path, monkeypatch):
    (tmp_path / "lab_rules.py").write_text(RULES)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("number", ["08", "09", "10", "21"])
def test_every_parameter_at_once(number, rules):
    result = run(number, **OWN, **({"draws": 2} if number in ("10", "21") else {}))
    assert "fixed" in result.text and "UPRE" in result.text
    assert re.findall(r"\b(?:nan|inf)\b", result.text) == []
    if number != "21":
        assert "L = 25, beta = max(l, 1)**3, 2 * l**3" in result.text
        assert "AR(1) uniform noise with rho = 0.3" in " ".join(result.text.split())
        assert "max(sin(x), 0)" in result.text and "no answer" in result.text


def test_a_users_rule_reaches_the_files_of_a_run(rules, tmp_path):
    settings = {
        "functions": "max(sin(2*x), 0)",
        "beta": "l**3",
        "strategies": "upre,lab_rules:fixed",
        "n": "41",
        "draws": "2",
    }
    flags = [word for pair in settings.items() for word in ("-p", *pair)]
    assert not cli.main(["reproduce", "10", *flags, "--out", "mine"])
    table = pd.read_csv("mine/table1.csv")
    assert list(table) == ["snr_db", "opt", "upre", "fixed"] and set(table.fixed) == {3e-4}
    assert "fixed" in (tmp_path / "mine/table1.tex").read_text()
    assert not (tmp_path / "mine/table2.tex").exists()
    results = pd.read_csv("mine/results.csv").set_index("result").value
    assert results["max(sin(2*x), 0) at 20 dB, error over the best, fixed"] > 0


def test_08_the_distance_between_the_valleys_follows_s():
    one, two, four = (run("08", s=s).decades for s in (1, 2, 4))
    assert two > 4 and one == approx(two / 2, rel=0.25) and four == approx(2 * two, rel=0.25)


def test_08_correlated_noise_drives_gcv_out_of_the_valley():
    result = run("08", rho=0.5)
    for name, lams in result.chosen.items():
        error = {key: result.draws[name].l2_error(lam) for key, lam in lams.items()}
        assert lams["gcv"] < lams["opt"] / 5 and error["mor"] < 1.4 * error["opt"]


def test_10_explains_the_tables_and_identifies_their_settings():
    result = run("10", draws=30, seed=1)
    assert result.explained == 63
    l2, uniform, drawn, population = result.log_likelihood
    assert l2 > uniform + 3 and drawn > population + 3
    assert result.verdicts["In correlated noise Morozov is the better choice"] == "holds"


def test_21_a_slip_in_the_estimator_turns_its_verdict():
    slip = ("J - 2 * energy", "J - energy")
    result = run("21", slip, n=41, draws=1, functions="f1", strategies="gcv")
    assert result.verdicts["U has the mean of the risk"] == "does not hold"


def test_21_heavy_tails_change_the_maps_little():
    usual, heavy = (
        run("21", n=101, noise=noise, functions="f1", strategies="mor,upre", draws=10).results
        for noise in ("gaussian", "heavy")
    )
    assert np.abs(np.log(heavy / usual)).median().max() < 0.1
