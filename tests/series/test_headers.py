import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trigreg import smooth_each

HOURS = [0, 4, 8, 12, 16, 20]


def samples(headers, period=24):
    """The samples that are read from one row, in which each cell is its column's position."""
    frame = pd.DataFrame([range(len(headers))], ["g"], headers)
    with warnings.catch_warnings(action="ignore"):  # those numbers make a poor curve
        return smooth_each(frame, each_row=True, period=period, lam=1, curves=True)


@pytest.mark.parametrize(
    "spelling",
    ["ZT{}", "zt{:02}", "CT {}", "ZT_{}", "ZT{}h", "{}h", "{} hr", "X{}h", "t{}", "t={}", "T{}h"]
    + ["time_{}", "Hour {}", "{}", "X{}", "{:02}:00", "Liver_ZT{}", "LiverZT{}", "{}.0", "{} (h)"],
)
def test_spellings_of_a_time(spelling):
    found = samples(["gene", *map(spelling.format, HOURS), "log2FC"])
    assert list(found.y) == [1, 2, 3, 4, 5, 6] and set(found.series) == {"g"}
    assert_allclose(found.x, HOURS)


@pytest.mark.parametrize(
    "spelling",
    ["ZT{h}", "CT{h}_{n}", "ZT{h}.{n}", "ZT{h}-{n}", "ZT{h}{a}", "ZT{h}_{a}", "{h}h_rep{n}"]
    + ["ZT{h}R{n}", "Rep{n}_ZT{h}", "{h}_{n}", "{h}h.{n}", "ZT{h} ({n})", "WT{n}_ZT{h}"],
)
def test_spellings_of_a_replicate(spelling):
    names = [spelling.format(h=h, n=n + 1, a="ABC"[n]) for h in HOURS for n in range(3)]
    assert_allclose(samples(names).x, np.repeat(HOURS, 3))


@pytest.mark.parametrize("step", [0.1, 0.5, 0.25, 1.5])
def test_decimals_that_are_times(step):
    hours = np.round(step * np.arange(45), 2)
    assert_allclose(samples([f"ZT{h:g}" for h in hours]).x, hours)


def test_repeats_that_pandas_renamed():
    names = pd.read_csv(io.StringIO(",".join(f"ZT{h}" for h in HOURS * 2))).columns
    assert "ZT4.1" in names
    assert_allclose(samples(names).x, HOURS * 2)


@pytest.mark.parametrize(
    "spelling, pair", [("{c}_ZT{h}_1", ["WT", "KO"]), ("{h}h_{c}", ["M", "F"])]
)
def test_conditions_are_not_pooled(spelling, pair):
    found = samples([spelling.format(c=c, h=h) for c in pair for h in HOURS])
    assert list(found.series) == [f"g {c}" for c in pair for _ in HOURS]
    assert list(found.y) == list(range(12))


def test_units_meet_in_the_commonest_or_in_durations():
    names = ["-2h", "0h", "30min", "1h", "12h", "1d"]
    assert_allclose(samples(names).x, [-2, 0, 0.5, 1, 12, 24])
    assert_allclose(samples(names, "day").x.dt.total_seconds() / 60, [-120, 0, 30, 60, 720, 1440])


@pytest.mark.parametrize("spelling", ["sample{}", "S{}", "V{}", "well {}", "GSM10{}", "column {}"])
def test_numbered_samples_are_not_times(spelling):
    with pytest.raises(ValueError, match="x='row'"):
        samples(list(map(spelling.format, range(1, 9))))
