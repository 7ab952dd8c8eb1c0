"""The work that people bring, each against the nearest thing that is known to be fast."""

import importlib.util
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.synchronize import Barrier
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks import THREAD_VARIABLES, speed
from benchmarks.compare import duration
from benchmarks.records import cycle
from trigreg import signals, smooth

Work = Callable[[], Any]


def report() -> Iterator[str]:
    yield "| Work | Time | Against | Time | Ratio |\n|---|---|---|---|---|"
    both, one = _at_once(2), _at_once(1)
    yield _row("Two processes fitting irregular samples at once", both, "one alone", one)
    for name, (work, against, other) in _pairs().items():
        work(), other()
        own, base = np.median([(speed.seconds(work), speed.seconds(other)) for _ in range(7)], 0)
        yield _row(name, own, against, base)


def _row(name: str, own: float, against: str, base: float) -> str:
    return f"| {name} | {duration(own)} | {against} | {duration(base)} | {own / base:.2g} |"


def _pairs() -> dict[str, tuple[Work, str, Work]]:
    rng = np.random.default_rng(0)
    whole = cycle(np.arange(365) / 365) + rng.normal(0, 0.2, (300, 365))
    holed = np.where(rng.random(whole.shape) < 0.05, np.nan, whole)

    days = pd.date_range("1990", "2019-12-31")
    white = cycle(np.arange(days.size) / 365.25) + rng.normal(0, 0.3, (60, days.size))
    red = white + lfilter([0.3], [1, -0.7], rng.standard_normal(white.shape))
    red += np.linspace(0, 1, days.size)

    nights, errors = np.sort(rng.uniform(0, 1000, 300)), rng.uniform(0.005, 0.03, 300)
    star = sum(0.3 * 0.55**k * np.sin(2 * np.pi * (k + 1) * nights / 0.57) for k in range(8))
    light = star + np.hypot(errors, 0.04) * rng.standard_normal(300)

    hours = np.arange(87_600)
    log = cycle(hours / 24) + hours / 2e4 + lfilter([0.2], [1, -0.9], rng.standard_normal(87_600))
    pairs: dict[str, tuple[Work, str, Work]] = {
        "300 series of 365, each with its own 5 % missing": (
            partial(smooth, holed),
            "none missing",
            partial(smooth, whole),
        ),
        '60 series of 30 years of days, `period="year"`': (
            partial(smooth, white, days, period="year"),
            "an FFT pair",
            partial(speed.floor, white),
        ),
        "The same, with a trend and red noise": (
            partial(smooth, red, days, period="year"),
            "an FFT pair",
            partial(speed.floor, red),
        ),
        "A star of 300 points whose error bars are too small": (
            partial(smooth, light, nights, period=0.57, sigma=errors),
            "no `sigma`",
            partial(smooth, light, nights, period=0.57),
        ),
    }
    if importlib.util.find_spec("statsmodels"):
        from statsmodels.tsa.seasonal import STL

        name = "Ten years of hours with a trend and red noise, period 24"
        pairs[name] = (partial(smooth, log, period=24), "STL", STL(log, period=24).fit)
    return pairs


def _at_once(count: int) -> float:
    """The seconds that a fit takes in each of so many processes, with BLAS left to itself."""
    context = multiprocessing.get_context("spawn")
    limits = {name: os.environ.pop(name) for name in THREAD_VARIABLES if name in os.environ}
    barrier, results = context.Barrier(count), context.SimpleQueue()
    workers = [context.Process(target=_fit_often, args=(barrier, results)) for _ in range(count)]
    for worker in workers:
        worker.start()
    os.environ.update(limits)
    for worker in workers:
        worker.join()
    return max(results.get() for worker in workers if worker.exitcode == 0)


def _fit_often(barrier: Barrier, results: Any, fits: int = 60) -> None:
    warnings.simplefilter("ignore")
    x = np.random.default_rng(0).uniform(0, 2 * np.pi, 1000)
    work = partial(smooth, signals.f2(x) + signals.noise(signals.f2(x), 20, 0), x, period=2 * np.pi)
    work()
    barrier.wait(120)
    start = time.perf_counter()
    for _ in range(fits):
        work()
    results.put((time.perf_counter() - start) / fits)
