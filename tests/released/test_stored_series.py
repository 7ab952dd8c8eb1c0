"""What release e156bfd wrote keeps opening whole, and the same commands still write the same.

That release wrote the CSVs that stored/commands.json lists, and the folder study/, whose executed
notebooks are left out. Each command ends in the flag that takes the name of the CSV.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trigreg
from trigreg.cli import main

STORED = Path(__file__).parent / "e156bfd/stored"
COMMANDS = json.loads((STORED / "commands.json").read_text())
CURVES = ["load_parts.csv", "load_one_period_parts.csv", "towns_each.csv", "genes_each_row.csv"]
SUMMARIES = [name for name in COMMANDS if "summary" in name]


@pytest.fixture(autouse=True)
def among_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def then_and_now(name):
    assert main([*COMMANDS[name].split(), "now.csv"]) == 0
    then, now = pd.read_csv(name), pd.read_csv("now.csv")
    assert [column for column in now if column in then] == list(then)
    return then, now


@pytest.mark.parametrize("name", [*COMMANDS, "study/results.csv"])
def test_a_stored_table_opens_whole(name):
    table, expected = trigreg.read_table(name), pd.read_csv(name)
    assert table.columns == list(expected)
    for column in expected.select_dtypes("number").dropna(axis=1, how="all"):
        np.testing.assert_allclose(table[column], expected[column], rtol=1e-12)
    for column in {"x", "peak"} & set(expected.select_dtypes(exclude="number")):
        assert list(table[column].dropna()) == list(pd.to_datetime(expected[column].dropna()))


def test_stored_curves_split_into_their_series_again():
    table = trigreg.read_table("towns_each.csv")
    again = trigreg.smooth_each(table, "series", x="x", y="y", period="day")
    assert list(again.series[:2]) == ["Łeba", "Wick, Caithness"] and list(again.n[:2]) == [32, 32]


@pytest.mark.parametrize("name", CURVES)
def test_smooth_writes_the_same_curves_and_parts_within_the_band(name):
    then, now = then_and_now(name)
    given = [column for column in ("series", "x", "y") if column in then]
    pd.testing.assert_frame_equal(now[given], then[given])
    width = max((table.upper - table.lower).mean() for table in (then, now))
    assert width < 0.4 * then.fit.std()
    for column in set(then) - {*given, "lower", "upper"}:
        assert np.abs(now[column] - then[column]).max() < 2 * width, column


@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_has_the_same_rows_and_findings(name):
    then, now = then_and_now(name)
    assert list(now.series) == list(then.series) and np.abs(now.n - then.n).max() <= 1
    assert list(now.q_value < 0.01) == list(then.q_value < 0.01)
    then, now = then[then.q_value < 0.01], now[now.q_value < 0.01]
    np.testing.assert_allclose(now.period, then.period, rtol=0.01)
    np.testing.assert_allclose(now[["mean", "amplitude"]], then[["mean", "amplitude"]], atol=0.2)
    read = pd.to_numeric if then.peak.dtype == float else pd.to_datetime
    width = read(then.peak_upper) - read(then.peak_lower)
    assert (abs(read(now.peak) - read(then.peak)) < 2 * width).all()


def test_period_writes_the_same_best_period_for_each_series():
    then, now = (table.groupby("series").first() for table in then_and_now("wells_each_column.csv"))
    assert list(now.relation) == list(then.relation) == ["best", "none"]
    assert abs(now.period["A1"] - then.period["A1"]) < 3 * then.error["A1"]


def test_a_stored_study_is_run_again_with_the_same_table():
    then = pd.read_csv("study/results.csv")
    assert main(["reproduce", "mine.ipynb", "--sweep", "k", "0,2", "--out", "study"]) == 1
    pd.testing.assert_frame_equal(pd.read_csv("study/results.csv"), then)
    assert not list(Path("study").rglob("trigreg-*"))  # no file was taken for someone else's
