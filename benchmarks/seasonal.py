"""Real records with several periods, beside MSTL, Prophet and mgcv; and very long ones."""

import importlib.util
import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks import isolated, peers, speed
from benchmarks.compare import duration
from trigreg import resources, signals, smooth
from trigreg_core import Array

# Takes a record and the times that were left out of it; gives predictions there, and seconds.
Predictor = Callable[[pd.Series, pd.DatetimeIndex], tuple[Array, float]]

CALENDAR = ("day", "week", "year")
TIDES = (12.4206012, 12, 12.65834751, 11.96723606, 23.93447213, 25.81933871, 24.06588766, 26.86835)
# h, w and a are the places in the day, the week and the year; t is the time.
HOURLY = (
    's(w, bs="cc", k=120) + s(a, bs="cc", k=20) + ti(h, a, bs="cc", k=c(20, 10))'
    ' + ti(h, t, bs=c("cc", "cr"), k=c(20, 4)) + s(t)'
)
MONTHLY = 's(a, bs="cc", k=12) + s(t, k=30) + ti(a, t, bs=c("cc", "cr"), k=c(12, 5))'
BAM = """
suppressMessages(library(mgcv))
paths <- commandArgs(TRUE)
rows <- read.table(paths[1], col.names = c("y", "h", "w", "a", "t"))
seen <- rows[!is.nan(rows$y), ]
start <- proc.time()[["elapsed"]]
model <- bam(y ~ FORMULA, data = seen, knots = list(h = 0:1, w = 0:1, a = 0:1), discrete = TRUE)
values <- predict(model, rows[is.nan(rows$y), ])
seconds <- proc.time()[["elapsed"]] - start
write.table(c(values, seconds), paths[2], row.names = FALSE, col.names = FALSE)
"""


class Known(NamedTuple):
    """What each method is told about a record."""

    periods: Any
    formula: str | None


RECORDS = {
    "air-passengers": Known("year", MONTHLY),
    "bike-hourly": Known(CALENDAR, HOURLY),
    "demand-victoria": Known(CALENDAR, HOURLY),
    "sun-hourly": Known(("day", "year"), 'te(h, a, bs="cc", k=c(20, 12))'),
    "tide-honolulu": Known(tuple(f"{hours}h" for hours in TIDES), None),
}


def report(folder: Path | None) -> Iterator[str]:
    """Records that the project may not include are read from `folder`."""
    yield "| Record | trigreg | `predict` covers | Prophet | mgcv |\n" + "|---" * 5 + "|"
    for name, known in RECORDS.items():
        if (record := read(name, folder)) is None:
            continue
        error, covered = ours_left_out(record, known.periods)
        cells = [f"{error:.4g}", f"{covered:.1%}", "", ""]
        if known.formula and importlib.util.find_spec("prophet"):
            modes = (partial(_prophet, mode) for mode in ("additive", "multiplicative"))
            cells[2] = f"{min(_left_out_error(record, one) for one in modes):.4g}"
        if known.formula and peers.has_mgcv():
            cells[3] = f"{_left_out_error(record, partial(_bam, known.formula)):.4g}"
        yield f"| {name} | {' | '.join(cells)} |"
    yield ""
    yield from times()


def read(name: str, folder: Path | None) -> pd.Series | None:
    for place in filter(None, [resources.data("bike-hourly.csv").parent, folder]):
        if (path := place / f"{name}.csv").exists():
            return pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0].astype(float)
    return None


def folds(record: pd.Series) -> list[Array]:
    """Every fifth month, in five turns; or every fifth week. Two rows at each end stay in."""
    row, day = np.arange(len(record)), (record.index - record.index[0].normalize()).days
    monthly = day[1] >= 28
    each = [row % 5 == fold for fold in range(5)] if monthly else [day // 7 % 5 == 2]
    return [out & (row >= 2) & (row < len(record) - 2) for out in each]


def ours_left_out(record: pd.Series, periods: Any, **options: Any) -> tuple[float, float]:
    """The RMS error, and the share of the values that lie within their 95 % limits."""
    misses, inside = [], []
    for out in folds(record):
        fit, truth = smooth(record[~out], period=periods, **options), record[out]
        value, lower, upper = fit.predict(truth.index)
        misses += list(value - truth)
        inside += list((lower <= truth) & (truth <= upper))
    return signals.rms(misses), float(np.mean(inside))


def _left_out_error(record: pd.Series, predict: Predictor) -> float:
    misses = [predict(record[~out], record.index[out])[0] - record[out] for out in folds(record)]
    return signals.rms(np.concatenate(misses))


def times() -> Iterator[str]:
    """For the whole of the bicycle rentals.

    MSTL needs the absent hours to be filled. It is spared the year, which would take it minutes.
    """
    record = read("bike-hourly", None)
    assert record is not None
    predictors: dict[str, Predictor] = {"trigreg": _ours}
    if importlib.util.find_spec("statsmodels"):
        predictors["MSTL"] = _mstl
    if importlib.util.find_spec("prophet"):
        predictors["Prophet"] = partial(_prophet, "multiplicative")
    if peers.has_mgcv():
        predictors["mgcv's `bam`"] = partial(_bam, HOURLY)
    _ours(record, record.index)  # the peers' imports are not timed either
    seconds = [predict(record, record.index)[1] for predict in predictors.values()]
    yield f"| {' | '.join(predictors)} |\n" + "|---" * len(predictors) + "|"
    yield f"| {' | '.join(map(duration, seconds))} |"


def _ours(record: pd.Series, at: pd.DatetimeIndex) -> tuple[Array, float]:
    start = time.perf_counter()
    fit = smooth(record, period=CALENDAR)  # `predict` would find limits, which the peers do not
    return fit(at) + fit.change(at) + fit.trend(at), time.perf_counter() - start


def _mstl(record: pd.Series, at: pd.DatetimeIndex) -> tuple[Array, float]:
    from statsmodels.tsa.seasonal import MSTL

    filled, start = record.asfreq("h").interpolate(), time.perf_counter()
    parts = MSTL(filled, periods=(24, 168)).fit()
    return (filled - parts.resid)[at].to_numpy(), time.perf_counter() - start


def _prophet(mode: str, record: pd.Series, at: pd.DatetimeIndex) -> tuple[Array, float]:
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = logging.getLogger("prophet").disabled = True
    start = time.perf_counter()
    model = Prophet(seasonality_mode=mode, yearly_seasonality=True, uncertainty_samples=0)
    model.fit(pd.DataFrame({"ds": record.index, "y": record.to_numpy()}))
    return model.predict(pd.DataFrame({"ds": at})).yhat.to_numpy(), time.perf_counter() - start


def _bam(formula: str, record: pd.Series, at: pd.DatetimeIndex) -> tuple[Array, float]:
    when = record.index.append(at)
    days = ((when - when.min()) / pd.Timedelta("1D")).to_numpy()
    week = (when.dayofweek + when.hour / 24) / 7
    year = (when.month - 1) / 12 if formula == MONTHLY else (when.dayofyear - 1) / 366
    y = np.concatenate([record, np.full(len(at), np.nan)])
    rows = np.column_stack([y, when.hour / 24, week, year, days])
    result = peers.in_r(BAM.replace("FORMULA", formula), rows).ravel()
    return result[:-1], result[-1]


def growth(sizes: tuple[int, ...] = (10**5, 10**6, 10**7)) -> Iterator[str]:
    yield "| Hours, with three periods | Time | Peak memory | RMS error |\n|---|---|---|---|"
    for n in sizes:
        result = isolated.run(900, long_record_cost, n)
        if not isinstance(result, str):
            result = f"{duration(result[0])} | {result[1] / 1e9:.2f} GB | {result[2]:.2g}"
        yield f"| {n:,} | {result} |"


def long_record(n: int) -> tuple[Array, Array]:
    """A day that the week and the year shape, which grows on a trend; and red noise of size 0.4."""
    day, week, year = (2 * np.pi * np.arange(n) / hours for hours in (24, 168, 8766))
    passed = np.arange(n) / n
    daily = np.exp(np.cos(day)) * (1 + 0.3 * np.cos(year) + 0.2 * np.sin(week) + 0.5 * passed)
    noise = lfilter([0.3], [1, -0.7], np.random.default_rng(0).standard_normal(n))
    return daily + np.sin(year + 1) + 2 * passed, noise


def long_record_cost(n: int) -> tuple[float, int, float]:
    """Seconds; the whole process's peak memory; and the error of cycles, change and trend."""
    truth, noise = long_record(n)
    start = time.perf_counter()
    fit = smooth(truth + noise, period=(24, 168, 8766))
    values = fit.values + fit.change() + fit.trend()
    return time.perf_counter() - start, speed.peak_bytes(), signals.rms(values - truth)
