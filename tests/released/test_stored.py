"""What release 484e724 wrote keeps opening whole, and the same commands still write the same.

That release wrote the CSVs that stored/commands.json lists, table1.csv, and the folders plain/ and
study/. Their figures and executed notebooks are left out.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trigreg
from trigreg.cli import main
from trigreg.study import plan, records
from trigreg.study.parameters import defaults

STORED = Path(__file__).parent / "484e724/stored"
COMMANDS = json.loads((STORED / "commands.json").read_text())
STUDY = ["reproduce", "mine.ipynb", "--sweep", "k", "0,2,3", "--out", "study"]  # stopped in k=3


@pytest.fixture(autouse=True)
def among_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def then_and_now(name):
    assert main([*COMMANDS[name].split(), "-o", "now.csv"]) == 0
    then, now = pd.read_csv(name), pd.read_csv("now.csv")
    assert list(now) == list(then)
    return then, now


@pytest.mark.parametrize("name", sorted({*COMMANDS, "table1.csv"} - {"noise_period.csv"}))
def test_a_stored_table_opens_whole(name):
    table, expected = trigreg.read_table(name), pd.read_csv(name)
    assert table.columns == list(expected)
    for column in expected.select_dtypes("number"):
        np.testing.assert_allclose(table[column], expected[column], rtol=1e-12)
    if name in ("tide_smoothed.csv", "tide_points.csv"):
        assert list(table["x"]) == list(pd.to_datetime(expected.x))


@pytest.mark.parametrize("name", ["tide_smoothed.csv", "tide_points.csv", "star_smoothed.csv"])
def test_smooth_writes_the_same_curve_within_its_band(name):
    then, now = then_and_now(name)
    pd.testing.assert_frame_equal(now[["x", "y"]], then[["x", "y"]])
    width = (then.upper - then.lower).mean()
    assert 0.5 < (now.upper - now.lower).mean() / width < 2
    for column in {"fit", "trend"} & set(then):
        assert np.abs(now[column] - then[column]).max() < width
    if "derivative" in then:
        assert np.abs(now.derivative - then.derivative).max() < 0.1 * then.derivative.max()


@pytest.mark.parametrize("name", ["tide_period.csv", "star_period.csv"])
def test_period_writes_the_same_period_within_its_error(name):
    then, now = (table.iloc[0] for table in then_and_now(name))
    assert abs(now.period - then.period) < 3 * then.error and 1 / 3 < now.error / then.error < 3
    assert now[["relation", "unit"]].equals(then[["relation", "unit"]]) and now.probability > 0.5


def test_period_still_writes_no_row_for_noise():
    assert all(table.empty for table in then_and_now("noise_period.csv"))


def test_a_stopped_study_goes_on():
    then = pd.read_csv("study/results.csv")
    assert main(STUDY) == 1  # k = 0 divides by zero
    now = pd.read_csv("study/results.csv")
    pd.testing.assert_frame_equal(now[: len(then)], then)
    assert list(now.k[len(then) :]) == [3, 3] and now.value[len(then)] == 17
    assert not list(Path("study").rglob("trigreg-*"))  # no file was taken for someone else's


def test_a_stored_record_still_vouches_for_its_run():
    """As it would if the installation were the same, and the executed notebook were there."""
    notebook, path = Path("mine.ipynb"), Path("study/k=2/run.json")
    run = plan.Run(notebook, defaults(notebook), {"k": 2}, Path("study"), "k=2")
    document, today = json.loads(path.read_text()), records.conditions(run)
    entry = document["notebooks"]["mine"]
    entry |= {field: today[field] for field in ("versions", "platform", "source", "bundled_data")}
    del entry["outputs"]["mine.ipynb"]
    path.write_text(json.dumps(document))
    assert records.RunRecord(run).is_finished()


def test_a_stored_record_is_kept_beside_a_new_one_and_the_results_come_again():
    name, path = "09_fig2_lcurves", Path("plain/run.json")
    then, table = json.loads(path.read_text())["notebooks"][name], pd.read_csv("plain/results.csv")
    assert main(["reproduce", "mine.ipynb", "--out", "plain"]) == 0
    now = json.loads(path.read_text())["notebooks"]
    assert now[name] == then and now["mine"].keys() >= then.keys()

    assert main(["reproduce", "09", "-p", "s", "3", "--out", "plain"]) == 0
    again = pd.read_csv("plain/results.csv").set_index("result").value
    numbers = table[table.text.isna()]
    np.testing.assert_allclose(again[numbers.result], numbers.value, rtol=1e-6)
