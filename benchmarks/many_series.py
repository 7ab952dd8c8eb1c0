"""Many series in one table: false discoveries, power beside the cosinor test, and time."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import isolated
from benchmarks.speed import peak_bytes
from trigreg import find_period_each, smooth_each
from trigreg.cli import main
from trigreg_core import Array

LEVEL = 0.05
CYCLIC = 0.2  # share of the series
DESIGNS = {
    "12: every 2 h for a day": np.arange(0, 24, 2),
    "12: every 4 h for two days": np.arange(0, 48, 4),
    "12: every 4 h for a day, twice each": np.repeat(np.arange(0, 24, 4), 2),
    "24: every 2 h for two days": np.arange(0, 48, 2),
    "24: every 3 h for a day, thrice each": np.repeat(np.arange(0, 24, 3), 3),
}
SHAPES: dict[str, Callable[[Array], Array]] = {
    "sinusoid": np.cos,
    "sharp peak": lambda angle: np.exp(3 * np.cos(angle)),
}
SIZES = (1, 2)  # a cycle's standard deviation is drawn from this range; that of the noise is 1


def table(hours: Array, shape: str, rows: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A row for each series, and which of them have a cycle."""
    wave, cyclic = SHAPES[shape], np.arange(rows) < CYCLIC * rows
    size = rng.uniform(*SIZES, (rows, 1)) / wave(np.linspace(0, 2 * np.pi, 200, False)).std()
    cycles = size * wave(2 * np.pi * (hours / 24 - rng.random((rows, 1))))
    return 10 + cyclic[:, None] * cycles + rng.normal(size=(rows, hours.size)), cyclic


def cosinor_q(y: Array, hours: Array) -> Array:
    """Benjamini-Hochberg on the F test of a cosine and a sine against a constant."""
    angle, n = 2 * np.pi * hours / 24, hours.size
    basis = np.column_stack([np.ones(n), np.cos(angle), np.sin(angle)])
    left = np.linalg.lstsq(basis, y.T)[1]
    ratio = (n * y.var(axis=1) - left) / 2 / (left / (n - 3))
    return stats.false_discovery_control(stats.f.sf(ratio, 2, n - 3))


def discoveries(tables: int = 5, rows: int = 2000) -> Iterator[str]:
    """The percentage of cycles found and, in brackets, of discoveries that are false."""
    rng = np.random.default_rng(0)
    yield "| Samples | Cycle | trigreg | With `--noise white` | Cosinor |\n" + "|---" * 5 + "|"
    for design, hours in DESIGNS.items():
        for shape in SHAPES:
            shares = []
            for _ in range(tables):
                y, cyclic = table(hours, shape, rows, rng)
                fit = partial(smooth_each, pd.DataFrame(y, columns=hours), each_row=True, period=24)
                q = np.array([fit().q_value, fit(noise="white").q_value, cosinor_q(y, hours)])
                found = q <= LEVEL
                false = found[:, ~cyclic].sum(axis=1) / np.maximum(found.sum(axis=1), 1)
                shares.append([found[:, cyclic].mean(axis=1), false])
            cells = (f"{power:.0f} ({rate:.1f})" for power, rate in 100 * np.mean(shares, axis=0).T)
            yield f"| {design} | {shape} | {' | '.join(cells)} |"


def searches(rows: int = 1000) -> Iterator[str]:
    """In noise alone, a p-value that allows for the search is below a no more often than a."""
    rng = np.random.default_rng(0)
    yield "| Noise, searched | Has a period | p ≤ 0.05 | p ≤ 0.01 |\n|---|---|---|---|"
    for name, x in {
        "12 equispaced samples": np.arange(12.0),
        "24 equispaced samples": np.arange(24.0),
        "40 irregular samples": np.sort(rng.uniform(0, 40, 40)),
    }.items():
        noise = pd.DataFrame(rng.normal(size=(rows, x.size)), columns=x)
        found = find_period_each(noise, each_row=True)
        shares = [found.period.notna(), found.p_value <= 0.05, found.p_value <= 0.01]
        yield f"| {name} | {' | '.join(f'{100 * share.mean():.1f} %' for share in shares)} |"


def speed(sizes: tuple[int, ...] = (20_000, 200_000)) -> Iterator[str]:
    """The whole command, from its start until both CSVs are written."""
    yield "| Rows of 24 samples | Seconds of CPU time | Peak memory |\n|---|---|---|"
    hours = DESIGNS["24: every 2 h for two days"]
    for rows in sizes:
        y, _ = table(hours, "sinusoid", rows, np.random.default_rng(0))
        genes = pd.DataFrame(y.round(3), columns=[f"ZT{hour}" for hour in hours])
        with tempfile.TemporaryDirectory() as folder:
            genes.rename("g{}".format).to_csv(Path(folder, "genes.csv"), index_label="gene")
            result = isolated.run(900, _command_cost, Path(folder))
        yield f"| {rows:,} | {result} |"


def _command_cost(folder: Path) -> str:
    command = ["smooth", folder / "genes.csv", "--each-row", "--period", "24"]
    command += ["--summary", folder / "summary.csv", "-o", folder / "curves.csv"]
    with redirect_stderr(io.StringIO()):
        status = main(list(map(str, command)))
    return "failed" if status else f"{time.process_time():.1f} | {peak_bytes() / 1e9:.2f} GB"


def report() -> Iterator[str]:
    for part in (discoveries, searches):
        yield from part()
        yield ""
