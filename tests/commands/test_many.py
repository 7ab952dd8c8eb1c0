import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import plots, read_table
from trigreg.cli import main
from trigreg.job import Job

SUMMARY = "series n period mean amplitude peak peak_lower peak_upper p_value q_value note"


@pytest.fixture
def run(root, tmp_path, monkeypatch, capsys):
    """The exit status, the table on standard output, and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        command, file, *flags = line.split()
        file = file if (tmp_path / file).exists() else str(root / "tests/cases" / file)
        try:
            code = main([command, file, *flags])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return code, pd.read_csv(io.StringIO(out)) if out else None, err

    return run


def test_two_towns_are_noticed_and_kept_apart(run, tmp_path):
    _, pooled, err = run("smooth two_towns.csv --period year")
    assert "2 values of 'town'" in err and "--each town" in err
    assert list(pooled) == ["x", "y", "fit", "lower", "upper"]
    _, curves, err = run("smooth two_towns.csv --period year --each town --summary s.csv")
    summary = pd.read_csv("s.csv")
    assert list(curves) == ["series", *pooled] and list(summary) == SUMMARY.split()
    assert curves[["x", "y"]].equals(pooled[["x", "y"]]) and "pooled" not in err
    assert_allclose(summary.amplitude, [4, 14], atol=0.3)


def test_series_that_are_still_pooled_are_noticed(run, rng):
    table = pd.MultiIndex.from_product([list("abcd"), ["in", "out"], range(8)]).to_frame()
    table.columns = ["town", "sensor", "t"]
    table.insert(0, "region", np.repeat(["north", "south"], 32))
    table.assign(y=rng.normal(size=64).round(2)).to_csv("t.csv", index=False)
    assert "--each town+sensor" in run("smooth t.csv --each town --period 8")[2]
    _, summary, err = run("smooth t.csv --each town+sensor --period 8 --summary -")
    assert list(summary.series[:3]) == ["a in", "a out", "b in"] and "pooled" not in err


@pytest.mark.parametrize("kinds", [2, 3, 5, 10])
@pytest.mark.parametrize("years", [2, 4])
def test_a_label_that_only_varies_is_not_a_series(rng, kinds, years):
    table = pd.DataFrame({"day": np.tile(np.arange(200), years), "y": 1.5})
    table["weather"] = rng.choice(list("abcdefghij"[:kinds]), len(table))
    assert read_table(io.StringIO(table.to_csv(index=False))).select("y", "day").notes == []
    table["site"] = np.repeat(["north", "south"], len(table) // 2)
    (note,) = read_table(io.StringIO(table.to_csv(index=False))).select("y", "day").notes
    assert "each='site'" in note


@pytest.mark.parametrize("period", ["24", "24h"])
def test_genes(run, period):
    code, summary, _ = run(f"smooth genes.csv --period {period} --each-row --summary -")
    peak = pd.to_timedelta(summary.peak) / pd.Timedelta("1h") if "h" in period else summary.peak
    assert code == 0 and list(summary.series[summary.q_value < 0.05]) == [
        f"g{k}" for k in range(10)
    ]
    assert_allclose((peak[:10] - np.arange(0, 20, 2) + 12) % 24, 12, atol=0.6)


def test_plate(run, tmp_path):
    code, found, _ = run("period plate.csv --each-column --summary s.csv --plot p.svg")
    assert code == 0 and list(found) == [
        "series",
        "period",
        "error",
        "probability",
        "relation",
        "unit",
    ]
    for periods in (found.groupby("series").period.first(), pd.read_csv("s.csv").period):
        assert_allclose(periods, [22, 24.5, 27, np.nan], atol=0.1)
    assert "well4: no period" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("line", ["smooth plate.csv --period 22", "period plate.csv"])
def test_a_summary_of_one_series(run, line):
    summary = run(f"{line} --x hours --y well1 --summary -")[1]
    assert list(summary.series) == ["well1"] and summary.p_value[0] == summary.q_value[0] < 1e-9
    assert_allclose(summary[["period", "amplitude"]].iloc[0], [22, 30], rtol=0.02)


@pytest.mark.parametrize(
    "header, period",
    [
        ([0, 4, 8, 12, 16, 20], "24"),
        ([f"{hour:02}:00" for hour in range(0, 24, 4)], "day"),
        ([f"2024-01-01 {hour:02}:00" for hour in range(0, 24, 4)], "day"),
        (["Jan", "Mar", "May", "Jul", "Sep", "Nov"], "12"),
    ],
)
def test_headers_that_look_like_data(run, header, period):
    y = np.arange(1, 6)[:, None] * np.cos(np.arange(6) * np.pi / 3)
    pd.DataFrame(y.round(4), list("vwxyz"), header).rename_axis("id").to_csv("t.csv")
    summary = run(f"smooth t.csv --each-row --period {period} --summary -")[1]
    assert list(summary.series) == list("vwxyz")
    assert_allclose(summary.amplitude, np.arange(1, 6), rtol=0.01)


def test_rows_with_no_header_are_not_taken_for_one(run, rng):
    np.savetxt("t.csv", np.sort(rng.normal(size=(5, 12))), "%.3f", ",")
    assert "--header 1" in run("smooth t.csv --each-row")[2]
    assert len(run("smooth t.csv --each-row --x row --summary -")[1]) == 5


def test_labels_may_be_numbers_gaps_or_formulas(run, rng):
    names = ["1", "NA", "=1+1", "", "-2"]
    table = pd.DataFrame({"id": np.repeat(names, 8), "v": rng.normal(size=40).round(2)})
    table.to_csv("t.csv", index=False)
    run("smooth t.csv --each id --x row -o c.csv")
    curves = pd.read_csv("c.csv", keep_default_na=False)
    assert list(curves.series.unique()) == ["1", "NA", "'=1+1", "(blank)", "-2"]
    assert list(curves.x) == list(range(8)) * 5


def test_time_need_not_be_the_first_column(run):
    pd.DataFrame({"a": [1, 3, 2, 5, 0], "b": [0, 1, 2, 3, 4], "hours": [0, 3, 9, 12, 20]}).to_csv(
        "t.csv", index=False
    )
    assert list(run("smooth t.csv --each-column --period 24")[1].x) == [0, 3, 9, 12, 20] * 2


def test_labels_that_differ_in_case_are_pointed_out(run):
    pd.DataFrame({"id": ["wt", "WT"] * 6, "v": np.arange(12) % 5}).to_csv("t.csv", index=False)
    assert "look alike were kept apart: 'wt', 'WT'" in run("smooth t.csv --each id --x row")[2]


def test_rows_that_share_a_name_stay_apart(run, tmp_path):
    rows = "".join(f"{name},1,2,{k},1.5\n" for k, name in enumerate(["a", "a", "a (2)", ""]))
    (tmp_path / "t.csv").write_text(f"id,0h,6h,12h,18h\n{rows}")
    summary = run("smooth t.csv --each-row --period 24 --summary -")[1]
    assert list(summary.series) == ["a", "a (3)", "a (2)", "line 5"]


@pytest.mark.parametrize(
    "flags, said",
    [
        ("--each-row --each-column", "not allowed with"),
        ("--each-column --y 2", "leave out --y"),
        ("--each-column --jobs 0", "at least 1"),
        ("--each-column --summary a.csv -o a.csv", "both name"),
        ("--each-column --summary t.csv", "is the input file"),
        ("--each-column --summary a.xlsx", "--summary writes CSV"),
        ("--each-column --period day --summary a.csv", "every series failed"),
        ("--each wel", "no column 'wel'"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(run, tmp_path, flags, said):
    (tmp_path / "t.csv").write_text("t,a,b\n" + "".join(f"{k},{k % 3},1\n" for k in range(9)))
    code, out, err = run(f"smooth t.csv {flags}")
    assert code != 0 and out is None and said in err and err.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


def test_a_reader_who_leaves_early_costs_no_file(root, tmp_path):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    job = Job.from_table(read_table(root / "tests/cases/genes.csv"), each_row=True, period=24)
    with pytest.raises(BrokenPipeError):
        job.save(Closed(), summary=tmp_path / "s.csv")
    assert list(pd.read_csv(tmp_path / "s.csv").series) == job.names


def test_the_heat_map_is_in_order_of_peak_on_the_clock(rng):
    peaks, frames = rng.permutation(np.arange(1, 23, 1.5)), []
    for number, peak in enumerate(peaks):  # each series starts at another hour
        time = pd.date_range(f"2024-01-01 {number + 5}:00", periods=24, freq="h")
        y = np.cos(2 * np.pi * (time.hour - peak) / 24) + rng.normal(0, 0.02, 24)
        frames.append(pd.DataFrame({"id": f"at {peak}", "time": time, "y": y}))
    table = read_table(io.StringIO(pd.concat(frames).to_csv(index=False)))
    job = Job.from_table(table, each="id", period="day")
    (ax,) = plots.Board(*job.layout()).figure.axes
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        f"at {p}" for p in sorted(peaks)
    ]
    (image,) = ax.images
    assert image.get_extent()[:2] == [0, 24]
    assert_allclose(image.get_array().argmax(axis=1) / 4, np.sort(peaks), atol=0.3)


@pytest.mark.parametrize("columns", ["--x t --y a", "--each-column"])
def test_nothing_is_reported_below_the_floor(run, rng, columns):
    light = np.maximum(np.sin(np.arange(96) * np.pi / 12), 0) * rng.uniform(0.5, 1.5, (2, 96))
    pd.DataFrame({"t": np.arange(96), "a": light[0], "b": light[1]}).to_csv("t.csv", index=False)
    line = f"smooth t.csv {columns} --period 24"
    assert run(line)[1].lower.min() < 0
    for flags in ("--floor 0", "--floor 0 --points 200"):
        curves = run(f"{line} {flags}")[1]
        assert curves[["fit", "lower", "upper"]].min(axis=None) == 0 and curves.fit.max() > 0.8
