"""What pandas, R and spreadsheets write with their usual options reads as the clean table does."""

import csv
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table

HOURS = np.arange(0, 48, 3)
TEMP = np.round(15 + 5 * np.sin(2 * np.pi * HOURS / 24), 2)
TEMP[5] = np.nan
ELAPSED = pd.to_timedelta(HOURS, unit="h")
TIMES = pd.Timestamp("2023-03-01") + ELAPSED
R_FILES = sorted(Path(__file__).parents[1].glob("cases/r/*.[ct][sx][vt]"))


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(content), **options)


@pytest.mark.parametrize("path", R_FILES, ids=lambda path: path.name)
def test_r(path):
    table = read_table(path)
    if path.name.startswith("vector"):
        samples = table.select()
        assert set(np.diff(samples.x)) == {1}
    elif path.name.startswith(("by_time", "named_rows")):
        samples = table.select(period="day")
        assert list(samples.x) == list(TIMES) and samples.y_name == "temp"
    else:
        samples = table.select(period=24)
        assert_array_equal([samples.x, table["hour"], table["temp"]], [HOURS, HOURS, TEMP])
    assert_array_equal(samples.y, TEMP)


def test_the_files_from_r_are_there():
    assert len(R_FILES) > 20


def to_excel(data, **options):
    data.to_excel(content := io.BytesIO(), **options)
    return content.getvalue()


def to_json(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas 3 deprecates its default, dates in milliseconds
        return data.to_json(**options)


WRITERS = {
    "csv": lambda data, **options: data.to_csv(**options),
    "tabs": lambda data, **options: data.to_csv(sep="\t", na_rep="NA", **options),
    "spaces": lambda data, **options: data.to_csv(sep=" ", na_rep="NaN", **options),
    "semicolons": lambda data, **options: data.to_csv(sep=";", decimal=",", **options),
    "quoted": lambda data, **options: data.to_csv(quoting=csv.QUOTE_ALL, **options),
    "rounded": lambda data, **options: data.to_csv(float_format="%.3f", **options),
    "excel": to_excel,
    "parquet": lambda data, **options: pd.DataFrame(data).to_parquet(**options),
    "json": to_json,
    "json, iso": lambda data: to_json(data, date_format="iso"),
    "json, split": lambda data: to_json(data, orient="split"),
    "json, index": lambda data: to_json(data, orient="index"),
    "json, seconds": lambda data: to_json(data, date_unit="s"),
}
AXES = {
    "hours": pd.Index(HOURS),
    "a range": pd.RangeIndex(0, 48, 3),
    "dates": TIMES,
    "dates in 1961": pd.Timestamp("1961-03-01") + ELAPSED,
    "dates in 1975": pd.Timestamp("1975-03-01") + ELAPSED,
    "dates in a zone": TIMES.tz_localize("Asia/Tokyo"),
    "months": pd.period_range("2020-01", periods=16, freq="M"),
    "quarters": pd.period_range("2020-01", periods=16, freq="Q"),
    "durations": ELAPSED - pd.Timedelta(hours=6),
    "whole days": pd.to_timedelta(HOURS, unit="D"),
}
SHAPES = {
    "a series": lambda x: pd.Series(TEMP, x),
    "a named series": lambda x: pd.Series(TEMP, x, name="temp"),
    "a named index": lambda x: pd.Series(TEMP, x.rename("t")),
    "two columns": lambda x: pd.DataFrame({"t": x, "temp": TEMP}),
    "default names": lambda x: pd.DataFrame({0: x, 1: TEMP}),
}


def can_write(writer, axis):
    """Excel has no zones, and pandas stores durations there, or in JSON, as bare numbers."""
    elapsed, periods = axis in ("durations", "whole days"), axis in ("months", "quarters")
    if writer == "excel":
        return not (elapsed or axis == "dates in a zone")
    return not writer.startswith("json") or not (periods or elapsed and writer != "json, iso")


@pytest.mark.parametrize(
    "writer, axis", [(w, axis) for w in WRITERS for axis in AXES if can_write(w, axis)]
)
def test_pandas(writer, axis):
    x = AXES[axis]
    wanted = x.to_timestamp() if isinstance(x, pd.PeriodIndex) else x
    for shape, make in SHAPES.items():
        if shape == "default names" and writer in ("spaces", "json, index"):
            continue  # nothing then tells the names from the row numbers
        data = make(x)
        without_index = isinstance(data, pd.DataFrame) and not writer.startswith("json")
        for options in [{}, {"index": False}][: 1 + without_index]:
            table = read(WRITERS[writer](data, **options))
            samples = table.select(period=24 if x.dtype.kind == "i" else "day")
            found = pd.Index(samples.x)
            if x.dtype.kind != "i" and getattr(found, "tz", None) and not getattr(x, "tz", None):
                found = found.tz_localize(None)  # Unix time is in UTC
            assert list(found) == list(wanted), (shape, options)
            assert_array_equal(samples.y, TEMP, f"{shape} {options}")


@pytest.mark.parametrize("writer", ["csv", "semicolons", "excel"])
@pytest.mark.parametrize("values", [TEMP, TEMP - 15.3, np.arange(16) % 5 + 40])
def test_a_lone_column_under_the_name_0(writer, values):
    samples = read(WRITERS[writer](pd.Series(values), index=False)).select()
    assert np.allclose(samples.y, values, equal_nan=True)
    assert any("default names" in note for note in samples.notes)


@pytest.mark.parametrize(
    "text, first",
    [
        ("0\n3\n1\n0\n7\n2", [0]),
        ("0\n0.5\n1\n0.5\n0\n-0.5", [0]),
        ("0\t1\n1\t0.5\n2\t-0.5\n3\t-1\n4\t-0.5", [0, 1]),
        ("0\t1\n1.5\t2\n3.0\t4\n4.5\t1\n6.0\t3", [0, 1]),
    ],
)
def test_a_first_row_of_0_and_1_that_fits_the_data_is_kept_and_noted(text, first):
    table = read(text)
    assert [table[number][0] for number in table.column_numbers] == first
    assert "header=1" in table.notes[0] and read(text, header=0).notes == []


def test_a_frame_that_was_saved_twice_or_printed():
    frame = pd.DataFrame({"hours": HOURS, "temp": TEMP})
    again = pd.read_csv(io.StringIO(frame.to_csv())).to_csv(index=False)
    for content in (again, frame.to_string(), frame.to_string(index=False)):
        samples = read(content).select()
        assert_array_equal([samples.x, samples.y], [HOURS, TEMP])


@pytest.mark.parametrize("writer", ["csv", "excel"])
@pytest.mark.parametrize("names", [[None, None], ["site", "time"]])
def test_levels_in_the_index_or_the_columns(writer, names):
    index = pd.MultiIndex.from_product([["pond"], TIMES], names=names)
    tall = pd.DataFrame({"temp": TEMP}, index)
    wide = pd.DataFrame({("temp", "mean"): TEMP, ("temp", "max"): TEMP + 1}, index.droplevel(0))
    for frame, y in [(tall, "temp"), (wide, "mean")]:
        samples = read(WRITERS[writer](frame)).select(y, period="day")
        assert list(samples.x) == list(TIMES)
        assert_array_equal(samples.y, TEMP)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1,234.50", "($4.25)", "$0.00"],
        [" $1,234.50 ", " $(4.25)", " $-   "],
        ["$1,234.50", "-$4.25", "0.00"],
        ["£1234.5", "£-4.25", "£0"],
        ["1.234,50 €", "-4,25 €", "- €"],
        ["R$ 1.234,50", "-R$ 4,25", "R$ 0,00"],
        ["1,234.50", "(4.25)", "0.00"],
        ["1234.5%", "-4.25%", "0%"],
        ["1234,5 %", "-4,25 %", "0 %"],
    ],
)
@pytest.mark.parametrize("labels", [[1, 2, 3], ["Jan", "Feb", "Mar"]])
def test_formats_for_money_and_per_cent(cells, labels):
    table = read(pd.DataFrame({"month": labels, "v": cells}).to_csv(index=False))
    assert list(table.select().y) == [1234.5, -4.25, 0]


@pytest.mark.parametrize(
    "cells, bad", [("$1 €2 $3", "€2"), ("10% 0.2 30%", "0.2"), ("-1.5 (2.5) 3.5", "(2.5)")]
)
def test_formats_that_disagree_are_refused(cells, bad):
    with pytest.raises(ValueError, match="line 3") as caught:
        read(pd.DataFrame({"t": [1, 2, 3], "v": cells.split()}).to_csv(index=False)).select()
    assert repr(bad) in str(caught.value)


@pytest.mark.parametrize("names", ["gene,10%,20%", "gene,0 days,7 days", "t,5%,95%"])
def test_names_that_look_like_formatted_values(names):
    label = "{}" if names.startswith("t") else "g{}"
    rows = [f"{label.format(k)},{k}.5,{9 - k}.5" for k in range(5)]
    assert read("\n".join([names, *rows])).columns == names.split(",")


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("title", ["", "Pond 3\n\n"])
def test_line_breaks_in_the_names(delimiter, title):
    frame = pd.DataFrame({"Time\n(h)": HOURS, "Air\ntemp\n(C)": TEMP, "Wind": HOURS / 2})
    table = read(title + frame.to_csv(sep=delimiter, index=False))
    assert table.columns == ["Time (h)", "Air temp (C)", "Wind"]
    assert table.lines[0] == 5 + title.count("\n")
    assert_array_equal(table["air temp"], TEMP)


@pytest.mark.parametrize(
    "header, form",
    [
        ("year,month,day,v", "2001,{m},{d},{d}.5"),
        ("date,v", "2001-{m:02}-{d},{d}.5"),
        ("date,v", "{d}/{m}/2001,{d}.5"),
        ("date,v", "2001{m:02}{d},{d}.5"),
    ],
)
def test_days_that_the_calendar_lacks_can_be_left_out(header, form):
    rows = [form.format(m=m, d=d) for m in range(1, 13) for d in (10, 20, 30)]
    text = "\n".join([header, *rows])
    with pytest.raises(ValueError, match="line 7, .*missing='impossible'"):
        read(text).select(period="year")
    samples = read(text, missing="impossible").select(period="year")
    assert list(np.flatnonzero(samples.x.isna())) == [5] and samples.x[6].month == 3
    assert any("were left out: 1, from line 7" in note for note in samples.notes)


def test_a_series_whose_index_was_reset():
    samples = read(pd.Series(TEMP, TIMES.rename("time")).reset_index().to_csv()).select()
    assert list(samples.x) == list(TIMES)
    assert_array_equal(samples.y, TEMP)


def test_beside_plain_numbers_a_per_cent_column_must_be_named():
    table = read(pd.DataFrame({"time": TIMES, "rh": [f"{h}%" for h in HOURS], "v": TEMP}).to_csv())
    assert_array_equal([table.select().y, table.select("rh").y], [TEMP, HOURS])
    assert "`y` names another" in table.select().notes[0]
    assert_array_equal(read("0,1.5,40%\n3,2.5,45%\n6,0.5,42%\n9,1.0,47%").select().x, HOURS[:4])


@pytest.mark.xfail(
    raises=AssertionError, reason="as with any two columns, the first is guessed as x"
)
def test_values_beside_per_cent_and_no_x():
    assert read("v,rh\n1.5,40%\n2.5,45%\n0.5,42%\n1.0,47%").select().y_name == "v"


@pytest.mark.xfail(raises=ValueError, reason="the name passes for a value, so it needs header=1")
def test_a_lone_column_that_is_named_like_per_cent_and_has_a_unit():
    assert list(read("5%\ndegC\n1.5\n2.5\n0.5\n1.0").select().y) == [1.5, 2.5, 0.5, 1]


@pytest.mark.parametrize("gap", [" ", "   "])
def test_am_and_pm_between_spaces(gap):
    rows = [f"{t:%Y-%m-%d %I:%M %p}{gap}{v}" for t, v in zip(TIMES, TEMP, strict=True)]
    samples = read("\n".join([f"time{gap}temp", *rows])).select(period="day")
    assert list(samples.x) == list(TIMES) and samples.y_name == "temp"


@pytest.mark.parametrize("remark", ["two\nlines", "a gap\n\nand more", "rain\n# 2 of 3", "a\n12"])
@pytest.mark.parametrize("row", [0, 7, 15])
def test_line_breaks_in_a_cell(remark, row):
    frame = pd.DataFrame(
        {"t": HOURS, "temp": TEMP, "remark": np.where(3 * row == HOURS, remark, "")}
    )
    samples = read(frame.to_csv(index=False)).select()
    assert_array_equal([samples.x, samples.y], [HOURS, TEMP])
    assert_array_equal(samples.lines, 2 + HOURS // 3 + (3 * row < HOURS) * remark.count("\n"))
    assert samples.notes == []


def test_years_as_names_are_kept_as_data_with_a_note():
    text = pd.DataFrame({2019: HOURS / 7, 2020: TEMP}).to_csv(index=False)
    assert "give header=1" in read(text).notes[-1]
    assert_array_equal(read(text, header=1)["2020"], TEMP)
    assert read("".join(f"{k},{k % 5 + 40}\n" for k in range(1, 30))).notes == []


def test_quoted_stamps_before_two_digit_counts():
    frame = pd.DataFrame({"time": TIMES.strftime("%Y-%m-%d %H:%M:%S"), "n": HOURS + 10})
    samples = read(frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)).select()
    assert list(samples.x) == list(TIMES) and list(samples.y) == list(HOURS + 10)
