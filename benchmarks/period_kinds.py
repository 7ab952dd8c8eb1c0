"""find_period() on the kinds of record in kinds/, beside two plain methods."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from astropy.timeseries import LombScargle
from scipy import signal

from benchmarks.kinds import HELD_BACK, SETTLED_ON
from benchmarks.kinds.tools import Record, draw
from benchmarks.periods import SURE
from trigreg import find_period
from trigreg_core import Array

FIRST_SEED = 300  # lower ones served in developing the search
LEAST_RISE = 0.3  # of a peak of the autocorrelation, below which it names no period
FALSE_ALARM = 0.01  # of the periodogram's highest peak, against white noise
COLUMNS = {
    "right": "Right",
    "none": "None given",
    "wrong": "Wrong",
    "sure": f"Wrong at over {SURE}",
    "extra": "A false further cycle",
    "autocorrelation": "Autocorrelation: right",
    "periodogram": "Lomb–Scargle: right",
}


def report(draws: int = 12) -> Iterator[str]:
    halves = ("Settled on", SETTLED_ON, draws // 2), ("Held back", HELD_BACK, draws)
    for title, kinds, count in halves:
        yield f"| {title}, of {count} | {' | '.join(COLUMNS.values())} | ms |"
        yield "|---" * (len(COLUMNS) + 2) + "|"
        tables, seeds = [], range(FIRST_SEED, FIRST_SEED + count)
        for kind in kinds:
            tables.append(pd.DataFrame([trial(draw(kind, seed)) for seed in seeds]))
            yield _row(kind.__name__.replace("no_cycle_", "no cycle: "), tables[-1])
        yield _row(f"all {count * len(kinds)}", pd.concat(tables))
        yield ""


def real(table: Path | None) -> Iterator[str]:
    """Real records of known period, from a CSV of id, period, t, y. Ids of stars start "stars/"."""
    if table is None:
        yield "The search on real records needs --table."
        return
    rows = []
    for name, one in pd.read_csv(table).groupby("id"):
        is_star, period = name.startswith("stars/"), one.period.iloc[0]
        keywords = {"bounds": (0.2, 1.2)} if is_star else {}
        record = Record(one.y.values, one.t.values, [period], 1e-3 if is_star else 0.02, keywords)
        start = time.process_time()
        search = find_period(record.y, record.x, **keywords)
        seconds, none = time.process_time() - start, search.period is None
        listed = any(_is_right(found, record) for found in search.periods)
        peer = _peers(record)["periodogram"]
        rows.append((listed, none, not (listed or none), peer, seconds))
    yield "| Records | Listed | None given | Only other periods | Lomb–Scargle: right | Seconds |"
    yield "|---" * 6 + "|"
    yield f"| {len(rows)} | {' | '.join(f'{total:.0f}' for total in np.sum(rows, axis=0))} |"


def trial(record: Record) -> dict[str, Any]:
    start = time.process_time()
    search = find_period(record.y, record.x, **record.keywords)
    seconds, right = time.process_time() - start, _is_right(search.period, record)
    claim = search.no_period if search.period is None else search.candidates[0].probability
    true = record._replace(periods=record.periods + record.others)
    return {
        "right": right,
        "none": not right and search.period is None,
        "wrong": not right and search.period is not None,
        "sure": not right and claim > SURE,
        "extra": any(not _is_right(period, true) for period in search.periods[1:]),
        "seconds": seconds,
    } | _peers(record)


def autocorrelation(y: Array, low: float, high: float, least: float) -> float | None:
    """The lag of the most prominent peak, with a parabola through its top."""
    r = signal.correlate(y, y)[y.size - 1 :] / (y @ y)
    lags, found = signal.find_peaks(r, prominence=0)
    rises = found["prominences"] * ((lags >= low) & (lags <= high))
    if rises.max(initial=0) <= least:
        return None
    lag = lags[rises.argmax()]
    before, top, after = r[lag - 1 : lag + 2]
    return float(lag + (before - after) / (2 * (before - 2 * top + after)))


def periodogram(x: Array, y: Array, low: float, high: float) -> float | None:
    """The highest peak of astropy's, if white noise would seldom give it."""
    model, ends = LombScargle(x, y), {"minimum_frequency": 1 / high, "maximum_frequency": 1 / low}
    f, power = model.autopower(samples_per_peak=16, **ends)
    top = np.nanargmax(power)
    return 1 / f[top] if model.false_alarm_probability(power[top], **ends) < FALSE_ALARM else None


def _peers(record: Record) -> dict[str, bool]:
    """They get each group standardized and a line taken out, and the first gets gaps as zeros."""
    table = pd.DataFrame({"x": record.x, "y": record.y, "group": record.keywords.get("groups", 0)})
    table["y"] = table.groupby("group").y.transform(lambda y: (y - y.mean()) / y.std())
    x, y = table.dropna().sort_values("x")[["x", "y"]].to_numpy().T
    step = float(np.median(np.diff(x)))
    y = y - np.polyval(np.polyfit(x, y, 1), x)
    low, high = record.keywords.get("bounds", (2.01 * step, np.ptp(x) / 2))
    slot = np.rint((x - x[0]) / step).astype(int)
    even = np.bincount(slot, y) / np.maximum(np.bincount(slot), 1)
    # Where there is a cycle it is spared its threshold, which can only help it.
    lag = autocorrelation(even, low / step, high / step, 0 if record.periods else LEAST_RISE)
    return {
        "autocorrelation": _is_right(lag, record, step),
        "periodogram": _is_right(periodogram(x, y, low, high), record),
    }


def _is_right(period: float | None, record: Record, unit: float = 1.0) -> bool:
    if period is None:
        return not record.periods
    return any(abs(period * unit / true - 1) < record.within for true in record.periods)


def _row(name: str, table: pd.DataFrame) -> str:
    cells = [*table[list(COLUMNS)].sum(), f"{1e3 * table.seconds.median():.0f}"]
    return f"| {name.replace('_', ' ')} | {' | '.join(map(str, cells))} |"
