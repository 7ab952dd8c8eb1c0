"""`trigreg compare`, and the flags of `trigreg smooth` for subjects and single periods."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trigreg
from trigreg.cli import main
from trigreg.widgets import Workbench


@pytest.fixture
def mice(tmp_path, monkeypatch):
    """Ten mice in mice.csv, in order of time. The knockouts peak three hours later."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    hour, mouse = np.repeat(np.arange(0, 48, 2), 10), np.tile(np.arange(10), 24)
    peak = rng.normal(14 + 3 * (np.arange(10) >= 5), 0.5)[mouse]
    temp = rng.normal(rng.normal(37, 0.3, 10)[mouse] + np.cos((hour - peak) * np.pi / 12), 0.3)
    genotype = np.where(mouse < 5, "WT", "KO")
    table = pd.DataFrame({"hour": hour, "mouse": mouse, "genotype": genotype, "temp": temp})
    table.to_csv("mice.csv", index=False)
    return table


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        assert main(line.split()) == status
        out, error = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None, error

    return call


def population(rows):
    return trigreg.smooth(rows.temp, rows.hour, period=24, subjects=rows.mouse)


def test_the_command_gives_what_the_library_does(mice, run, tmp_path):
    difference = trigreg.compare(*(population(mice[mice.genotype == g]) for g in ("WT", "KO")))
    line = "compare mice.csv --by genotype --subjects mouse --period 24"
    table, summary = run(f"{line} --plot out.png")
    assert table.p_value[0] == pytest.approx(difference.p_value)
    assert table.iloc[0, 3:-1].tolist() == pytest.approx(difference.table.values.ravel())
    assert -4 < table.acrophase[0] < -2 and "WT minus KO" in summary
    assert (tmp_path / "out.png").stat().st_size > 10_000
    curves, _ = run(f"{line} --points 12")
    assert curves.lower.values == pytest.approx(difference.band(curves.x)[0], abs=1e-4)


def test_subjects_that_were_not_named_get_a_note(mice, run):
    mice.assign(mouse="m" + mice.mouse.astype(str)).to_csv("named.csv", index=False)
    _, summary = run("compare named.csv --by genotype --period 24")
    assert "--subjects mouse fits their population" in summary


def test_a_long_table_with_a_series_that_one_group_lacks(mice, run):
    parts = {"a": mice, "b": mice.assign(temp=-mice.temp)[::-1], "c": mice[mice.mouse < 5]}
    pd.concat(parts, names=["gene"]).reset_index(0).to_csv("long.csv", index=False)
    table, _ = run("compare long.csv --by genotype --each gene --subjects mouse --period 24")
    assert table.series.tolist() == ["a", "b", "c"]
    assert table.acrophase[0] == pytest.approx(table.acrophase[1])
    assert np.isnan(table.q_value[2]) and table.note[2] == "KO: It has no samples."


def test_differential_rhythmicity_from_headers(run, tmp_path):
    rng, hours = np.random.default_rng(0), np.repeat(np.arange(0, 24, 4), 3)
    peak, moved = rng.uniform(0, 24, (300, 1)), np.arange(300) < 60
    y = np.hstack([np.cos((hours - peak - 5 * k * moved[:, None]) * np.pi / 12) for k in (0, 1)])
    names = [f"{group}_ZT{hour}_{k % 3}" for group in ("WT", "KO") for k, hour in enumerate(hours)]
    genes = pd.DataFrame(rng.normal(y, 0.3), columns=names).rename("g{}".format)
    genes.iloc[3, 4] = np.nan
    genes.to_csv(tmp_path / "genes.csv", index_label="gene")
    table, _ = run(f"compare {tmp_path}/genes.csv --each-row --period 24 --plot {tmp_path}/a.png")
    assert table.series.tolist() == genes.index.tolist()
    assert table.q_value.values == pytest.approx(stats.false_discovery_control(table.p_value))
    found = table.q_value <= 0.05
    assert found[moved].mean() > 0.9 and found[~moved].sum() < 0.15 * found.sum()
    assert table.acrophase[moved].median() == pytest.approx(-5, abs=0.3)


def test_the_tables_by_subject_and_by_period(mice, run):
    fit = population(mice)
    line = "smooth mice.csv --subjects mouse --period 24"
    table, summary = run(f"{line} --by-subject - --by-period days.csv --threshold 37 --plot a.png")
    assert table["shift"].values == pytest.approx(fit.by_subject()["shift"].values, abs=0.01)
    assert pd.read_csv("days.csv").rise.values == pytest.approx(fit.by_period(37).rise, abs=0.01)
    assert "subjects           10" in summary and "the subjects are" in summary
    table, _ = run(f"{line} --each genotype --by-subject -")
    assert table.series.tolist() == ["WT"] * 5 + ["KO"] * 5 and table.subject.tolist() == [
        *range(10)
    ]


def test_subjects_in_smooth_each_and_in_the_form(mice):
    rows = trigreg.smooth_each(mice, "genotype", y="temp", x="hour", subjects="mouse", period=24)
    assert rows.p_value[0] == pytest.approx(population(mice[mice.mouse < 5]).p_value)
    form = Workbench("mice.csv", y="temp", x="hour", period=24)
    form.subjects.value = "mouse"
    assert form.job.fit.band(3) == pytest.approx(population(mice).band(3))


@pytest.mark.parametrize(
    "line, message",
    [
        ("compare mice.csv --period 24", "give --by"),
        ("compare mice.csv --by mouse --period 24", "must name two groups, but names '0', '1'"),
        ("compare mice.csv --by genotype --period auto", "the groups need one period"),
        ("smooth mice.csv --period 24 --threshold 3", "table of --by-period"),
        ("smooth mice.csv --y temp --subjects temp", "--subjects needs a column of its own"),
        ("smooth mice.csv --by-period mice.csv", "is the input file"),
        ("smooth mice.csv --by-period - -o -", "--by-period and -o both name -"),
    ],
)
def test_mistakes(mice, run, line, message):
    assert message in run(line, status=1)[1]
