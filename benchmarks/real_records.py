"""The fitted cycle of real records, judged on samples that were left out of the fit.

The records come from a CSV, which may be compressed, with a row for each sample:

    id       the record's name. Names such as "weather/seattle" are grouped by their first part
    period   its known period, in the units of t
    t, y     the sample's time and value

The rival is harmonic regression, with its degree and its trend chosen by AICc. Both methods'
errors include the noise, which neither can predict. So their ratio lies near 1, and a ratio over
1.1 means a curve that looks wrong.
"""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg import signals, smooth
from trigreg_core import Array

MAX_HARMONICS, TREND_DEGREES = 10, (0, 1, 3)  # of the regression
MAX_CONDITION = 50  # of its design matrix; beyond that it would swing wildly in a gap
THIN_SAMPLES = 120
SHORT_PERIODS, MIN_SHORT_SAMPLES = 3, 24


class Record(NamedTuple):
    name: str
    time: Array  # in periods, from the first sample
    y: Array

    @property
    def is_sparse(self) -> bool:
        """Whether most periods have no sample, as with a star that is seen once a night."""
        return bool(self.time.size < self.time[-1])

    @property
    def blocks(self) -> Array:
        """What is left out together: each period's samples or, if they are sparse, each sample."""
        return np.arange(self.y.size) if self.is_sparse else self.time.astype(int)


class Split(NamedTuple):
    name: str
    fitted: Array  # masks of the samples
    judged: Array


def read(path: Path) -> list[Record]:
    table = pd.read_csv(path)
    if absent := {"id", "period", "t", "y"} - set(table):
        raise SystemExit(f"{path} has no column {min(absent)!r}; it needs id, period, t and y")
    table = table.dropna(subset=["t", "y"]).sort_values("t", kind="stable")
    return [
        Record(str(name), ((rows.t - rows.t.min()) / rows.period).to_numpy(), rows.y.to_numpy())
        for name, rows in table.groupby("id")
    ]


def splits(record: Record, rng: np.random.Generator) -> list[Split]:
    """The record less every fourth block; a few random samples of it; and three of its periods."""
    n, length = record.y.size, record.time[-1]
    every_fourth = record.blocks % 4 == rng.integers(1, 3)
    thinned = rng.permutation(n) < min(THIN_SAMPLES, n // 2)
    found = [Split("whole", ~every_fourth, every_fourth), Split("thin", thinned, ~thinned)]
    if length > SHORT_PERIODS + 2 and not record.is_sparse:
        start = rng.uniform(0, length - SHORT_PERIODS - 2)
        stretch = np.floor((record.time - start) / SHORT_PERIODS)
        if np.sum(stretch == 0) >= MIN_SHORT_SAMPLES:
            found.append(Split("short", stretch == 0, np.abs(stretch) == 1))
    return found


def harmonic_regression(record: Record, split: Split) -> Array:
    """Its cycle, without the trend, at the samples that are judged."""
    angles = 2 * np.pi * record.time[:, None] * np.arange(1, MAX_HARMONICS + 1)
    harmonics = np.exp(1j * angles).view(float)  # cos and sin of each harmonic in turn
    t, y = record.time[split.fitted], record.y[split.fitted]
    trend = np.polynomial.legendre.legvander(np.interp(t, t[[0, -1]], [-1, 1]), max(TREND_DEGREES))
    cycles = {np.inf: np.zeros(split.judged.sum())}  # by AICc
    for degree, count in product(TREND_DEGREES, range(2, 2 * MAX_HARMONICS + 1, 2)):
        design = np.column_stack([harmonics[split.fitted, :count], trend[:, : degree + 1]])
        coefficients, _, rank, singular = np.linalg.lstsq(design, y, rcond=1e-6)
        if rank >= y.size / 2 or (count > 2 and singular[0] >= MAX_CONDITION * singular[rank - 1]):
            continue
        deviance = 2 * y.size * np.log(signals.rms(y - design @ coefficients) + 1e-150)
        aicc = deviance + 2 * rank + 2 * rank * (rank + 1) / (y.size - rank - 1)
        cycles[aicc] = harmonics[split.judged, :count] @ coefficients[:count]
    return cycles[min(cycles)]


def cycle_error(record: Record, split: Split, cycle: Array) -> float:
    """The RMS residual, less each period's own level and a common slope: no cycle holds those."""
    t = record.time[split.judged]
    frame = pd.DataFrame({"t": t, "residual": record.y[split.judged] - cycle})
    frame -= frame.groupby(t.astype(int) * (not record.is_sparse)).transform("mean")
    slope = frame.t @ frame.residual / (frame.t @ frame.t + 1e-300)
    return signals.rms(frame.residual - slope * frame.t)


def band_agreement(record: Record) -> float:
    """The share of phases where the odd and even blocks' cycles agree within their 95 % bands.

    The two errors are independent, so honest bands give about 0.95.
    """
    phases = record.time[:: max(record.y.size // 200, 1)]
    difference, variance = np.zeros((2, phases.size))
    for parity in (0, 1):
        half = record.blocks % 2 == parity
        (cycle,) = smooth(record.y[half], record.time[half], period=1).cycles
        lower, upper = cycle.band(phases)
        difference = cycle(phases) - difference
        variance += ((upper - lower) / 2) ** 2
    return float(np.mean(difference**2 <= variance))


def fits(records: list[Record], seed: int = 0, **options: Any) -> pd.DataFrame:
    """A row for each split of each record. The options go to `smooth`."""
    rng, rows = np.random.default_rng(seed), []
    for record in records:
        for split in splits(record, rng):
            start = time.process_time()
            fit = smooth(record.y[split.fitted], record.time[split.fitted], period=1, **options)
            cycle, seconds = fit(record.time[split.judged]), time.process_time() - start
            rival = harmonic_regression(record, split)
            ratio = cycle_error(record, split, cycle) / cycle_error(record, split, rival)
            rows.append((record.name, split.name, ratio, any(fit.notes), seconds))
    return pd.DataFrame(rows, columns=["record", "split", "ratio", "warned", "seconds"])


def report(path: Path | None, seed: int = 0) -> Iterator[str]:
    if path is None:
        yield "Real records: give a table of them with --table."
        return
    records = read(path)
    table = fits(records, seed)
    groups = [*table.groupby(table.record.str.split("/").str[0]), *table.groupby("split")]
    yield "| Records | Cases | Error ratio | Over 1.1 | Over 1.25, unwarned | Worst | Seconds |"
    yield "|---" * 7 + "|"
    for name, own in [*groups, ("**all**", table)]:
        mean, silent = np.exp(np.log(own.ratio).mean()), (own.ratio > 1.25) & ~own.warned
        cells = f"{mean:.3f} | {(own.ratio > 1.1).sum()} | {silent.sum()} | {own.ratio.max():.2f}"
        yield f"| {name} | {len(own)} | {cells} | {own.seconds.sum():.1f} |"
    agreement = np.array([band_agreement(record) for record in records])
    yield (
        f"\nThe bands of a record's two halves agree at {agreement.mean():.0%} of the phases, "
        f"and at under 80% in {np.sum(agreement < 0.8)} of {len(records)} records."
    )
    worst = table.nlargest(5, "ratio").itertuples()
    yield "The worst cases: " + "; ".join(f"{c.record}, {c.split}, {c.ratio:.2f}" for c in worst)


def without_each_part(path: Path | None, seeds: tuple[int, ...] = (3, 4)) -> Iterator[str]:
    """The same score with a part of the model turned off, on splits that served in no tuning."""
    if path is None:
        yield "Real records: give a table of them with --table."
        return
    records = read(path)
    variants: list[dict[str, Any]] = [{}, {"change": False}, {"jumps": False}, {"noise": "white"}]
    yield "| Options | Cases | Error ratio | Over 1.1 | Worst |\n" + "|---" * 5 + "|"
    for options in [*variants, {"method": "gcv"}]:
        ratio = pd.concat([fits(records, seed, **options) for seed in seeds]).ratio
        cells = f"{np.exp(np.log(ratio).mean()):.3f} | {(ratio > 1.1).sum()} | {ratio.max():.2f}"
        yield f"| {options or 'default'} | {ratio.size} | {cells} |"
