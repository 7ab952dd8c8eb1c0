"""Which column a number means, and which columns are taken when none is named."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table

T = np.arange(24)
A, B = np.round(10 + np.sin(T / 4), 3), np.round(500 + 50 * np.cos(T / 4), 1)


def saved(form, columns, names=None):
    """A file with these columns, of which None is an empty one."""
    rows = [[None if column is None else float(column[i]) for column in columns] for i in T]
    rows = [names, *rows] if names else rows
    if form != "xlsx":
        lines = [form.join("" if cell is None else str(cell) for cell in row) for row in rows]
        return io.StringIO("\n".join(lines))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx"])
@pytest.mark.parametrize("names", [None, [None, "t", None, None, "a", "b"]])
def test_empty_columns_are_counted(form, names):
    table = read_table(saved(form, [None, T, None, None, A, B], names))
    assert table.columns == (["t", "a", "b"] if names else ["column 2", "column 5", "column 6"])
    samples = table.select(5, 2, sigma_column=6)
    assert_array_equal([samples.x, samples.y, samples.sigma, table[5]], [T, A, B, A])
    assert "sigma_column=6" in table.select(5, 2, sigma="6").warnings[0]
    with pytest.raises(ValueError, match="column 3 is empty; .* 2, 5, 6"):
        table.select(3, 2)


@pytest.mark.parametrize("form", [",", "xlsx"])
@pytest.mark.parametrize("margin", [1, 3])
def test_numbers_that_fall_left_of_the_table_count_from_its_edge(form, margin):
    samples = read_table(saved(form, [None] * margin + [T, A, B])).select(2, 1)
    assert_array_equal([samples.x, samples.y], [T, A])
    assert f"begins in column {margin + 1}" in samples.notes[-1]


def test_columns_of_one_name_are_told_apart_by_their_numbers_in_the_file():
    with pytest.raises(ValueError, match="columns 3 and 4 are all named"):
        read_table(saved(",", [T, None, A, B], ["t", None, "v", "v"]))["v"]


SETTINGS = [
    ("Record Length", "2.500000e+03", "Points"),
    ("Sample Interval", "2.000000e-06", "s"),
    ("Trigger Point", "1.250000e+03", "Samples"),
    *[("", "", "")] * 3,
    ("Source", "CH1", ""),
    ("Vertical Units", "V", ""),
    ("Vertical Scale", "5.000000e-01", ""),
    ("Vertical Offset", "0.000000e+00", ""),
    ("Horizontal Scale", "5.000000e-04", ""),
    ("Pt Fmt", "Y", ""),
    ("Probe Atten", "10", ""),
    ("Firmware Version", "FV:v22.11", ""),
]


def capture(n, units, channels=1):
    """An oscilloscope's export, and its times and volts."""
    t, volts = np.round(2e-6 * (np.arange(n) - n // 2), 9), np.round(np.sin(np.arange(n) / 5), 2)
    beside = SETTINGS + [("", "", "")] * n
    lines = [
        f"{name},{value},{unit * units},{t[i]:17.12f},{volts[i]:10.5f}," * channels
        for i, (name, value, unit) in enumerate(beside[:n])
    ]
    return "\n".join(lines), t, volts


@pytest.mark.parametrize("n", [30, 100, 2500])
@pytest.mark.parametrize("units", [False, True])
@pytest.mark.parametrize("chosen", [(), (5,), (5, 4)])
def test_settings_beside_the_samples(n, units, chosen):
    text, t, volts = capture(n, units)
    samples = read_table(io.StringIO(text)).select(*chosen)
    assert_array_equal([samples.x, samples.y], [t, volts])
    assert (samples.x_name, samples.y_name, samples.warnings) == ("column 4", "column 5", [])


def test_settings_beside_each_of_two_channels():
    text, t, volts = capture(100, False, channels=2)
    samples = read_table(io.StringIO(text)).select(10, 9)
    assert_array_equal([samples.x, samples.y], [t, volts])


def table_of(names, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return read_table(io.StringIO("\n".join([names, *rows])))


@pytest.mark.parametrize(
    "names, y",
    [
        ("ZT0,ZT4,ZT8,ZT12", "ZT4"),
        ("0h,4h,8h,12h", "8h"),
        ("t0,a,t4,b", "t4"),
        ("liver,lung,skin,heart", "lung"),
        ("V1,V2,V3,V4", "V2"),
        ("", 2),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_values_that_happen_to_be_in_order_are_not_x(rng, names, y, direction):
    first, *rest = np.round(rng.normal(5, 1, (4, 30)), 3)
    with pytest.raises(ValueError, match="choose the columns with `x`.*`each_row`"):
        table_of(names, np.sort(first)[::direction], *rest).select(y)


def test_nor_is_one_of_two_columns_of_a_set(rng):
    with pytest.raises(ValueError, match="`x` and `y`"):
        table_of("well1,well2", np.sort(rng.random(24)), 100 * A).select()


@pytest.mark.parametrize("names", ["depth,a,b", "V1,V2,V3", "0,1,2", ""])
def test_uneven_positions_are_still_x_and_the_guess_is_told(rng, names):
    depth = np.sort(np.round(40 * rng.random(24), 2))
    rows = [f"{d},{a},{b}" for d, a, b in zip(depth, A, B, strict=True)]
    table = read_table(io.StringIO("\n".join([names, *rows])), header=int(bool(names)))
    samples = table.select(table.columns[1])
    assert_array_equal([samples.x, samples.y], [depth, A])
    assert "is a guess" in samples.notes[-1] and not samples.warnings


def test_a_guess_at_a_later_column_is_a_warning(rng):
    battery = np.sort(np.round(3 + rng.random(24), 3))[::-1]
    assert "'battery' is a guess" in table_of("v,battery", A, battery).select("v").warnings[0]


def test_a_name_of_time_outweighs_a_likeness_in_size(rng):
    first, *rest = np.round(100 * rng.random((3, 30)), 1)
    assert table_of("elapsed,rh,cloud", np.sort(first), *rest).select("rh").x_name == "elapsed"


def test_even_steps_are_x_whatever_the_name_and_size():
    samples = table_of("ch0,ch1,ch2", T, A + 12 * np.sin(T), A + 12 * np.cos(T)).select("ch1")
    assert (samples.x_name, samples.notes, samples.warnings) == ("ch0", [], [])


def test_the_files_clock_is_kept_over_summer_time_when_the_order_of_dates_is_given():
    when = pd.date_range("2021-11-05", periods=96, freq="h", tz="America/New_York")
    text = pd.DataFrame({"time": when.strftime("%m/%d/%Y %H:%M%z"), "y": np.arange(96) % 7}).to_csv
    x = read_table(io.StringIO(text(index=False)), date_order="mdy").select(period="day").x
    assert_array_equal(x.hour, when.hour)
