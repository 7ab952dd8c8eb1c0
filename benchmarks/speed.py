"""Time against the floor of one FFT and its inverse, growth with N, and the sliders."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

import trigreg_core as core
from benchmarks import isolated
from benchmarks.compare import duration
from trigreg import signals, smooth
from trigreg_core import Array

SIGMA = 0.15


def noisy(x: Array, rows: tuple[int, ...] = ()) -> Array:
    return signals.f2(x) + SIGMA * np.random.default_rng(0).standard_normal((*rows, x.size))


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def floor(y: Array) -> Array:
    return fft.irfft(fft.rfft(y), y.shape[-1])


def values(y: Array, x: Array | None = None, **options: Any) -> Array:
    return smooth(y, x, **options).values


def warm_allocator() -> None:
    """Once glibc has freed a block this large it keeps its pages, and nobody pays page faults.

    Otherwise either side of a comparison may, by chance, and they can triple an FFT's time.
    """
    np.ones(2**22 - 1000).sum()


def against_floor() -> Iterator[str]:
    even, uneven = core.nodes(2**20), np.random.default_rng(1).uniform(-np.pi, np.pi, 2**20)
    y = noisy(even)
    warm_allocator()
    works = {
        "`smooth(y)`": (even, partial(values, y)),
        '`method="gcv"`': (even, partial(values, y, method="gcv")),
        '`method="lcurve"`': (even, partial(values, y, method="lcurve")),
        '`method="morozov"`': (even, partial(values, y, method="morozov", sigma=SIGMA)),
        "irregular x": (uneven, partial(values, noisy(uneven), uneven, period=2 * np.pi)),
    }
    truths = {name: signals.f2(x) for name, (x, _) in works.items()}
    for name, signal in [
        ("2 jumps", signals.GALLERY["square"]),
        ("11 jumps", signals.LOCAL["blocks"]),
    ]:
        truths[name] = signal(even - 1)
        works[name] = even, partial(values, y - signals.f2(even) + truths[name])
    yield "| N = 2²⁰ | Time | Floor | Ratio | RMS error |\n|---|---|---|---|---|"
    for name, (_, work) in works.items():
        error = signals.rms(work() - truths[name])
        # Taking turns lets both see the same load on the machine.
        own, base = np.median([(seconds(work), seconds(partial(floor, y))) for _ in range(15)], 0)
        yield f"| {name} | {duration(own)} | {duration(base)} | {own / base:.1f} | {error:.2g} |"


def batches() -> Iterator[str]:
    rows = noisy(core.nodes(365), (10_000,))
    warm_allocator()
    yield "| 10,000 series of 365 | Time | Floor | Ratio |\n|---|---|---|---|"
    for method in ("auto", "gcv"):
        works = partial(values, rows, method=method), partial(floor, rows)
        own, base = np.median([list(map(seconds, works)) for _ in range(7)], axis=0)
        yield f"| {method} | {duration(own)} | {duration(base)} | {own / base:.1f} |"


def growth() -> Iterator[str]:
    yield "| N | Time | Floor | Peak memory / input | The floor's |\n|---|---|---|---|---|"
    for n in (10**5, 10**6, 10**7, 100_003, 1_000_003, 10_000_019):
        (own, memory), (base, least) = (isolated.run(300, _cost, f, n) for f in (values, floor))
        name = f"{n:,}" + (" (prime)" if n % 10 else "")
        yield f"| {name} | {duration(own)} | {duration(base)} | {memory:.1f} | {least:.1f} |"
    for n in (10**6, 10**7):
        own, memory = isolated.run(300, _cost, values, n, "square")
        yield f"| {n:,}, two jumps | {duration(own)} | | {memory:.1f} | |"


def _cost(work: Callable[[Array], Any], n: int, signal: str = "f2") -> tuple[float, float]:
    """Seconds, and the rise in peak resident memory over the size of the input."""
    work(noisy(core.nodes(1000)))
    y = np.random.default_rng(0).normal(0, SIGMA, n)
    for start in range(0, n, 10_000):  # in pieces, so that making y sets no peak of its own
        part = y[start : start + 10_000]
        part += signals.GALLERY[signal](2 * np.pi / n * np.arange(start, start + part.size))
    before = peak_bytes()
    work(y)
    memory = (peak_bytes() - before) / y.nbytes
    return float(np.median([seconds(partial(work, y)) for _ in range(3)])), memory


def peak_bytes() -> int:
    if sys.platform == "linux":  # there, getrusage also counts the parent's peak
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def sliders() -> Iterator[str]:
    from trigreg.widgets import Explorer

    explorer = Explorer()
    moves = {
        "λ": (explorer.lam, np.logspace(-10, -2, 20)),
        "s": (explorer.s, np.linspace(1, 3, 20)),
        "noise": (explorer.snr_db, np.linspace(0, 60, 20)),
    }
    yield "| Explorer control, N = 501 | Median redraw | Slowest |\n|---|---|---|"
    for name, (control, settings) in moves.items():
        times = [seconds(partial(setattr, control, "value", float(value))) for value in settings]
        yield f"| {name} | {duration(float(np.median(times)))} | {duration(max(times))} |"
