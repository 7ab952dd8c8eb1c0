"""The time of fits and searches of ordinary size, in FFT pairs.

An FFT pair is one `rfft` and one `irfft` of 2^20 samples, timed warm in the same run. That unit
varies less from one machine to the next than seconds do. All times are CPU times.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import trigreg_core as core
from benchmarks import real_records, speed
from benchmarks.compare import duration
from benchmarks.records import cycle, red
from trigreg import find_period, signals, smooth
from trigreg_core import Array

MIN_SEARCHED_SAMPLES = 300
STAR_BOUNDS = (0.4, 2.4)  # in known periods, for a sparse record, as an astronomer would give them


def cpu_seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The median over so many runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def hard_records(n: int = 10_000) -> Iterator[tuple[str, Array, Array]]:
    """Records that give the search for features, or the general solver, much to do."""
    rng = np.random.default_rng(0)
    steps, places = rng.normal(size=48), rng.random(40)
    shapes: dict[str, Callable[[Array], Array]] = {
        "48 steps": lambda t: steps[(t % 1 * 48).astype(int)],
        "40 spikes": lambda t: np.exp(-((((t[:, None] - places) % 1 - 0.5) / 0.002) ** 2)).sum(1),
        "Doppler": lambda t: signals.LOCAL["doppler"](2 * np.pi * (t % 1 - 0.5)),
    }
    for size in (n // 10, 3 * n // 10, n):
        samplings = {
            "one equispaced period": np.arange(size) / size,
            "10 irregular periods": np.sort(rng.uniform(0, 10, size)),
        }
        for sampling, t in samplings.items():
            for name, shape in shapes.items():
                y = shape(t) / shape(t).std() + rng.normal(0, 0.05, size)
                yield f"{name}, {size:,} samples in {sampling}", t, y
        t = np.sort(rng.uniform(0, 30, size))
        heights, noise = rng.uniform(0.5, 1.5, 30), red(t, size // 30, 0.8, 1, rng)[0]
        y = heights[t.astype(int)] * cycle(t) + np.sin(t / 4) + 0.2 * noise
        yield f"departures and red noise, {size:,} samples in 30 irregular periods", t, y


def report(table: Path | None) -> Iterator[str]:
    """The real records are timed only if a `table` of them is given."""
    speed.warm_allocator()
    pair = cpu_seconds(partial(speed.floor, np.random.default_rng(0).normal(size=2**20)), 15)

    def row(name: str, seconds: float) -> str:
        return f"| {name} | {duration(seconds)} | {seconds / pair:.3g} |"

    yield "| Work | Time | FFT pairs |\n|---|---|---|"
    yield row("An FFT pair", pair)
    short = partial(speed.values, speed.noisy(core.nodes(501)))
    yield row("One series of 501 samples", cpu_seconds(short, 300))
    hard = {name: cpu_seconds(partial(smooth, y, t, period=1)) for name, t, y in hard_records()}
    for name in sorted(hard, key=hard.__getitem__, reverse=True)[:3]:
        yield row(f"Among the slowest of {len(hard)} hard records: {name}", hard[name])
    if table is None:
        return
    records = real_records.read(table)
    slowest = real_records.fits(records).nlargest(1, "seconds").iloc[0]
    yield row(f"The slowest fit of a real record: {slowest.record}", slowest.seconds)
    searches = [
        partial(find_period, one.y, one.time, bounds=STAR_BOUNDS if one.is_sparse else None)
        for one in records
        if one.y.size > MIN_SEARCHED_SAMPLES
    ]
    if searches:
        name = f"The mean search on the {len(searches)} of over {MIN_SEARCHED_SAMPLES} samples"
        yield row(name, sum(map(cpu_seconds, searches)) / len(searches))
