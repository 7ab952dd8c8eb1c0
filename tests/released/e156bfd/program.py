"""A user's program for release e156bfd: the names and flags that its manual added.

It ran on that release. Later ones must run it as it stands, so never edit it to make it pass.
Results are held to the truth behind the data, so they may move within their noise.
"""

import contextlib
import io
from pathlib import Path

import numpy as np
import pandas as pd

import trigreg
from trigreg.cli import main


def near(found, truth, within):
    np.testing.assert_allclose(found, truth, rtol=0, atol=within)


def command(line):
    """What it writes to standard output, as a table."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(line.split()) == 0
    return pd.read_csv(io.StringIO(printed.getvalue())) if printed.getvalue() else None


def wave(t, period, peak):
    return np.cos(2 * np.pi * (t - peak) / period)


rng = np.random.default_rng(0)

# Several periods
hours = np.arange(0, 24 * 28, 2)
dates = pd.Timestamp("2024-03-04") + pd.to_timedelta(hours, "h")
daily, weekly = 5 * wave(hours, 24, 15), 2 * wave(hours, 168, 60)
load = 20 + daily + weekly + rng.normal(0, 0.2, hours.size)
for x, periods in [(hours, [24, 168]), (dates, "day,week"), (dates, ("day", "week"))]:
    fit = trigreg.smooth(load, x, period=periods, jumps=True, change=True)
    day, week = fit.cycles
    near([day(x), week(x), fit.values], [daily, weekly, 20 + daily + weekly], 0.3)
near([fit.interaction(dates), fit.change(x=dates), fit.trend()], 0, 0.3)
assert all(len(one) == 2 for one in (fit.period, fit.lam, fit.s, fit.filter))
assert (day.period, week.period) == (pd.Timedelta(days=1), pd.Timedelta(days=7))
near([day.amplitude, week.amplitude, fit.mean, day.trough().value], [5, 2, 20, -5], 0.2)
assert 14 <= day.peak(level=0.9).x.hour <= 15 and day.p_value < 1e-4 and not day.jumps
lower, upper = week.band(week.grid(7), level=0.9)
assert (lower < week(week.grid(7))).all() and (upper - lower).max() < 1
near(day.derivative(dates, order=1), 2 * np.pi * 5 * wave(hours, 24, 9), 3)
assert len(fit.plot().figure.axes) > 1 and not any(fit.notes) and fit.n_used == hours.size
assert all(callable(getattr(fit, name)) for name in ("folded", "unfolded", "evolved", "mapped"))

# Change
size = 1 + hours / hours.size / 2
growing = size * daily + rng.normal(0, 0.2, hours.size)
fit = trigreg.smooth(growing, hours, period=24)
near([fit.values + fit.change() + fit.trend(), fit.predict(hours)[0]], [size * daily] * 2, 0.5)

# Jumps and a floor
hour = np.arange(480)
power = 10.0 * (hour % 24 >= 8) * (hour % 24 < 18) + rng.normal(0, 0.5, hour.size)
fit = trigreg.smooth(power, hour, period=24, floor=0)
on, off = fit.jumps
near([on.x, on.size, off.x, off.size], [7.5, 10, 17.5, -10], 1)
assert on.x_lower <= on.x <= on.x_upper and min(fit.values.min(), fit.band()[0].min()) >= 0
assert not trigreg.smooth(power, hour, period=24, jumps=False, change=False).jumps

# Several cycles, and groups
search = trigreg.find_period(load, hours)
near(search.periods, [24, 168], 2)
first, second = search.cycles
assert first.share > second.share > 0 and first.probability > 0.5 and not first.rough
assert first.period == search.period and first.error < 0.1 and len(search.folded_cycle(1)) == 4
near(sorted(trigreg.smooth(load, hours, period="all").period), [24, 168], 2)
t, band = np.sort(rng.uniform(0, 60, 90)), np.tile(["g", "r"], 45)
light = wave(t, 1.37, 0) + 10 * (band == "r") + rng.normal(0, 0.1, t.size)
near(trigreg.find_period(light, t, bounds=(0.5, 2), groups=band).period, 1.37, 0.01)

# Many series
h = np.arange(0, 96, 2)
wide = pd.DataFrame({"hour": h, "A": 3 * wave(h, 24, 6), "B": 2 * wave(h, 24, 18)})
wide[["A", "B"]] += rng.normal(0, 0.1, (h.size, 2))
long = wide.melt("hour", var_name="well", value_name="glow")
rows = wide.set_index("hour").T.add_prefix("ZT").rename_axis("gene").reset_index()
for name, frame in {"wide": wide, "long": long, "rows": rows}.items():
    frame.to_csv(f"{name}.csv", index=False)
summaries = [
    trigreg.smooth_each(long, "well", y="glow", x="hour", period=24, jobs=1, noise="white"),
    trigreg.smooth_each(table=wide, each_column=True, x="hour", sigma=0.1, period=24),
    trigreg.smooth_each(rows, each_row=True, period=24),
    trigreg.smooth_each(trigreg.read_table("long.csv"), each="well", period=24),
    trigreg.find_period_each(long, "well", y="glow", x="hour", bounds=(20, 28), jobs=1),
    command("smooth long.csv --each well --period 24 --summary - --jobs 2 --plot wells.png"),
    command("smooth rows.csv --each-row --period 24 --summary -"),
    command("period wide.csv --x hour --each-column --between 20 28 --summary -"),
]
for summary in summaries:
    assert list(summary.series) == ["A", "B"] and list(summary.n) == [48, 48]
    near(summary[["period", "mean", "amplitude", "peak"]], [[24, 0, 3, 6], [24, 0, 2, 18]], 0.5)
    assert (summary.peak_lower < summary.peak_upper).all() and "note" in summary
    assert (summary.p_value <= summary.q_value).all() and summary.q_value.max() < 0.01
assert Path("wells.png").stat().st_size > 0
curves = trigreg.smooth_each(long, "well", period=24, curves=True, points=8, derivative=True)
assert list(curves) == ["series", "x", "y", "fit", "lower", "upper", "derivative"]
curves = trigreg.smooth_each(long, "well", period=24, curves=True, trend=True, parts=True)
assert len(curves) == 96 and {"trend", "cycle", "change"} <= set(curves)
found = trigreg.find_period_each(wide, each_column=True, x="hour", wrap=None, candidates=True)
near(found.period[found.relation == "best"], [24, 24], 0.5)

# The other new flags
pd.DataFrame({"time": dates, "load": load}).to_csv("load.csv", index=False)
saved = command("smooth load.csv --period day,week --parts --floor 0 --no-jumps --no-change")
near([saved.cycle_day, saved.cycle_week], [daily, weekly], 0.3)
near([saved.interaction, saved.change], 0, 0)
pd.DataFrame({"t": t, "mag": light, "band": band}).to_csv("bands.csv", index=False)
near(command("period bands.csv --x t --y mag --groups band --between 0.5 2").period[0], 1.37, 0.01)

# argparse takes any unambiguous beginning of a flag. These are the shortest that it took.
command("smooth load.csv --pe day,week --pa --f 0 --no-j --no-c --su summary.csv --j 1")
assert len(pd.read_csv("summary.csv")) == 2
assert len(command("smooth wide.csv --x hour --each-c --pe 24 --su -")) == 2
assert len(command("smooth rows.csv --each-r --pe 24 --su -")) == 2
near(command("period bands.csv --x t --y mag --g band --b 0.5 2").period[0], 1.37, 0.01)
