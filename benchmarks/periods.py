"""find_period() on simulated records, and on catalogues of known periods beside nifty-ls."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import fft

from trigreg import Search, find_period
from trigreg_core import Array

SURE = 0.9
SAMPLES_A_PEAK = 5  # nifty-ls's default grid, which is also its fastest reasonable one


def nights(n: int, rng: Generator) -> Array:
    """n nights in six seasons, each within two hours of midnight."""
    possible = np.flatnonzero(np.arange(2200) % 365 < 200)
    return np.sort(rng.choice(possible, n, replace=False)) + rng.uniform(-1, 1, n) / 12


SAMPLINGS: dict[str, Callable[[Generator], Array]] = {
    "60 equispaced": lambda rng: np.arange(60.0),
    "500 equispaced": lambda rng: np.arange(500.0),
    "200 at random": lambda rng: np.sort(rng.uniform(0, 200, 200)),
    "20 nights": lambda rng: nights(20, rng),
    "100 nights": lambda rng: nights(100, rng),
}


def red(x: Array, memory: float, rng: Generator) -> Array:
    """Noise of variance 1 whose correlation falls as exp(-lag / memory)."""
    y = rng.normal(size=x.size)
    for j, kept in enumerate(np.exp(-np.diff(x) / memory), 1):
        y[j] = kept * y[j - 1] + np.sqrt(1 - kept**2) * y[j]
    return y


def _trend(x: Array, rng: Generator) -> Array:
    s = (x - x[0]) / np.ptp(x)
    shapes = [s, (s - rng.uniform()) ** 2, np.exp(4 * s), np.tanh(8 * (s - 0.5)), np.sqrt(s)]
    shape = shapes[rng.integers(len(shapes))]
    return shape / shape.std() * 10 ** rng.uniform(0, 2) + rng.normal(size=x.size)


NOISES: dict[str, Callable[[Array, Generator], Array]] = {
    "white": lambda x, rng: rng.normal(size=x.size),
    "heavy tails": lambda x, rng: rng.standard_t(3, x.size),
    "red": lambda x, rng: red(x, np.ptp(x) / x.size * 10 ** rng.uniform(0, 1.3), rng),
    "random walk": lambda x, rng: np.cumsum(
        rng.normal(size=x.size) * np.diff(x, prepend=x[0]) ** 0.5
    ),
    "trend": _trend,
}
CURVES: list[Callable[[Array], Array]] = [
    lambda turns: np.sin(2 * np.pi * turns),
    lambda turns: np.interp(turns % 1, [0, 0.15, 1], [0, 1, 0]),
    lambda turns: np.exp(8 * np.cos(2 * np.pi * turns)),
    lambda turns: np.tanh(4 * np.sin(2 * np.pi * turns)),
]


def report(folder: Path | None = None, draws: int = 40) -> Iterator[str]:
    """`folder` holds the catalogues; docs/periods.md describes them."""
    yield from false_alarms(draws)
    yield ""
    yield from simulated(draws)
    yield ""
    yield from speed()
    if folder:
        yield ""
        yield from catalogues(folder)


def false_alarms(draws: int) -> Iterator[str]:
    rng = np.random.default_rng(0)
    yield f"| Of {draws} with no period, given one | {' | '.join(NOISES)} |"
    yield "|---" * (len(NOISES) + 1) + "|"
    for name, sampling in SAMPLINGS.items():
        cells = []
        for noise in NOISES.values():
            times = [sampling(rng) for _ in range(draws)]
            cells.append(sum(find_period(noise(x, rng), x).period is not None for x in times))
        yield f"| {name} | {' | '.join(map(str, cells))} |"


def simulated(draws: int) -> Iterator[str]:
    """Four shapes, at an RMS of 0.5 to 4 times the noise's; every other record has red noise."""
    rng = np.random.default_rng(0)
    yield f"| Sampling | Given a period | Right | Right, of those over {SURE} | Within 2 errors |"
    yield "|---" * 5 + "|"
    for name, sampling in SAMPLINGS.items():
        rows = []
        for draw in range(draws):
            x = sampling(rng)
            low, high = (0.2, 20) if "nights" in name else (4, x.size / 5)
            period = np.exp(rng.uniform(np.log(low), np.log(high)))
            curve = CURVES[draw // 2 % len(CURVES)](x / period + rng.uniform())
            noise = NOISES["red" if draw % 2 else "white"](x, rng)
            search = find_period(curve / curve.std() * 2 ** rng.uniform(-1, 2) + noise, x)
            if search.period is not None:
                right = abs(1 / search.period - 1 / period) * np.ptp(x) < 1
                covered = abs(search.period - period) < 2 * search.error
                rows.append((right, search.candidates[0].probability > SURE, covered))
        right, sure, covered = np.array(rows).T
        cells = [right.size, right.sum(), _of(right[sure]), _of(covered[right])]
        yield f"| {name} | {' | '.join(map(str, cells))} |"


def speed() -> Iterator[str]:
    """The best of two runs, against the best of five FFT pairs of 2^20."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=2**20)
    pair = min(_seconds(lambda: fft.irfft(fft.rfft(z))) for _ in range(5))
    k, noise = np.arange(10**5), z[: 10**5]
    cases: dict[str, dict[str, Any]] = {
        "10⁵ equispaced, a sawtooth": {"y": k / 123.4 % 1 + 0.3 * noise},
        "10⁵ equispaced, noise": {"y": noise},
    }
    for n in (300, 3000):
        x, band = rng.uniform(0, 2000, n), rng.integers(n // 60, size=n)
        y = band + (1 + band % 3) * (CURVES[1](x / 0.5671) + 0.1 * noise[:n])
        given = {"y": y, "x": x, "groups": band, "bounds": (0.2, 1.2)}
        cases[f"{n} irregular, in {n // 60} groups"] = given
    yield "| Record | Seconds | FFT pairs | MB |"
    yield "|---" * 4 + "|"
    for name, given in cases.items():
        seconds = min(_seconds(partial(find_period, **given)) for _ in range(2))
        tracemalloc.start()
        find_period(**given)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"| {name} | {seconds:.2f} | {seconds / pair:.0f} | {peak / 1e6:.0f} |"


def _seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


class Task(NamedTuple):
    title: str
    file: str
    bounds: tuple[float, float] | None
    tolerance: float
    thinned: int | None = None


TASKS = [
    Task("RR Lyrae", "rrlyrae", (0.2, 1.2), 1e-3),
    Task("RR Lyrae, 20 points", "rrlyrae", (0.2, 1.2), 1e-3, 20),
    Task("RR Lyrae, no bounds", "rrlyrae", None, 1e-3),
    Task("RR Lyrae, one band a night", "rrlyrae-bands", (0.2, 1.2), 1e-3),
    Task("Binaries", "binaries", (0.1, 50), 1e-3),
    Task("Seasonal", "seasonal", None, 0.02),
]


def catalogues(folder: Path) -> Iterator[str]:
    """Per cent of all series, and in brackets of those that had no part in the tuning.

    Those are the second, the fourth, the sixth, and so on.
    """
    yield (
        f"| Catalogue | `period` right | First | In two | In five | Right, of those over {SURE} "
        "| ms | nifty-ls: right | ms |"
    )
    yield "|---" * 9 + "|"
    for task in TASKS:
        table = pd.DataFrame([_trial(task, *one) for one in _series(folder, task)])
        cells = [_per_cent(table[name]) for name in ("right", "first", "two", "five")]
        cells += [_of(table["first"][table.sure]), f"{1e3 * table.seconds.mean():.0f}"]
        peer = ["", ""]
        if "peer" in table:
            peer = [_per_cent(table.peer), f"{1e3 * table.peer_seconds.mean():.0f}"]
        yield f"| {task.title} | {' | '.join(cells + peer)} |"


def _series(folder: Path, task: Task) -> Iterator[tuple[pd.DataFrame, float]]:
    rng = np.random.default_rng(0)
    rows = pd.read_csv(folder / f"{task.file}.csv").groupby("id")
    known = pd.read_csv(folder / f"{task.file.removesuffix('-bands')}-periods.csv")
    for name, period in known[["id", "period"]].values:
        one = rows.get_group(name)
        if task.thinned and len(one) > task.thinned:
            one = one.sample(task.thinned, random_state=rng)
        yield one.sort_values("t"), period


def _trial(task: Task, rows: pd.DataFrame, period: float) -> dict[str, Any]:
    t, y, sigma = (rows[name].to_numpy(dtype=float) for name in ("t", "y", "sigma"))
    given = {"sigma": None if np.isnan(sigma).all() else sigma, "groups": rows.get("band")}
    start = time.process_time()
    search = find_period(y, t, bounds=task.bounds, **given)
    row = {"seconds": time.process_time() - start} | _marks(search, period, task)
    if task.bounds and (peer := _nifty(t, _standardized(rows), sigma, *task.bounds)):
        row |= {"peer": abs(peer[0] / period - 1) < task.tolerance, "peer_seconds": peer[1]}
    return row


def _marks(search: Search, period: float, task: Task) -> dict[str, Any]:
    right = [abs(one.period / period - 1) < task.tolerance for one in search.candidates]
    relations = {one.relation for one in search.candidates[1:2]}
    marked = task.file != "binaries" or bool(relations & {"double", "half"})
    return {
        "right": right[0] and search.period is not None,
        "first": right[0],
        "two": any(right[:2]) and marked,
        "five": any(right[:5]),
        "sure": search.candidates[0].probability > SURE,
    }


def _standardized(rows: pd.DataFrame) -> Array:
    """For the peer: each band at one level and size, which keeps the units of the errors."""
    if "band" not in rows:
        return rows.y.to_numpy(dtype=float)
    sound = rows.y.where(rows.sigma < 10 * rows.sigma.median()).groupby(rows.band)
    spread = sound.transform("std")
    return ((rows.y - sound.transform("mean")) * spread.median() / spread).fillna(0).to_numpy()


def _nifty(t: Array, y: Array, sigma: Array, low: float, high: float) -> tuple[float, float] | None:
    """The period by three terms, with a floor under the errors, and the seconds that it took."""
    try:
        import nifty_ls
    except ImportError:
        return None
    errors = np.hypot(sigma, 0.1 * np.std(y[sigma < 10 * np.median(sigma)]))
    grid = {"fmin": 1 / high, "fmax": 1 / low, "samples_per_peak": SAMPLES_A_PEAK}
    start = time.process_time()
    result = nifty_ls.lombscargle(t, y, errors, nterms=3, nthreads=1, **grid)
    return 1 / result.freq()[np.nanargmax(result.power)], time.process_time() - start


def _per_cent(hits: pd.Series) -> str:
    return f"{100 * hits.mean():.1f} ({100 * hits[1::2].mean():.1f})"


def _of(hits: Any) -> str:
    return f"{np.sum(hits)} of {len(hits)}"
