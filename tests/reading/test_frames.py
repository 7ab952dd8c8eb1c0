"""A DataFrame as a table, and the typed columns that it shares with Parquet and JSON."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from trigreg import read_table
from trigreg.reading.table import Table

TIMES = pd.date_range("2021-03-27", periods=48, freq="h", tz="Europe/Berlin")
V = np.sin(np.arange(48) / 3.8)


@pytest.mark.parametrize("x", [TIMES, TIMES - TIMES[0], TIMES.tz_localize(None).to_period("h")])
def test_an_index_of_times_is_x_as_it_stands(x):
    samples = Table.from_frame(pd.DataFrame({"v": V}, x)).select(period="day")
    assert samples.x.equals(x) and samples.x.dtype == x.dtype and samples.notes == []
    assert_array_equal(samples.y, V)


def test_values_are_taken_as_they_are_and_a_word_is_named():
    frame = pd.DataFrame({0: [1.234, -999, 2.345], ("a", 1): [1.5, "oops", 2.5]})
    table = Table.from_frame(frame)
    assert list(table[0]) == [1.234, -999, 2.345]
    with pytest.raises(ValueError, match="row 2, .*'oops' is not a number$"):
        table["a", 1]


def test_parquet_keeps_the_name_of_a_zone():
    content = pd.DataFrame({"time": TIMES, "v": V}).to_parquet()
    assert str(read_table(io.BytesIO(content)).select(period="day").x.tz) == "Europe/Berlin"


def test_changing_a_result_does_not_change_the_table():
    table = read_table(io.StringIO("t,v\n0,1.5\n1,2.5\n2,0.5"))
    samples = table.select()
    samples.x[:], samples.y[:], table["v"][:] = 7, 7, 7
    assert_array_equal([table["t"], table["v"]], [[0, 1, 2], [1.5, 2.5, 0.5]])


def test_digits_are_not_dates_and_truth_values_are_read_only_on_request():
    frame = pd.DataFrame({"t": 20240101 + np.arange(4), "": V[:4], "wet": V[:4] > 0.3})
    table = Table.from_frame(frame)
    samples = table.select(period=2)
    assert_array_equal([samples.x, samples.y], [frame["t"], V[:4]])
    assert list(table.select("wet").y) == [0, 0, 1, 1]
