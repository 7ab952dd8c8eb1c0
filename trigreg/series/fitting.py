"""Fitting series: in vectorized blocks at a known period, or one at a time after a search."""

from __future__ import annotations

import math
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg.api import smooth
from trigreg.inputs import arrays, durations, record
from trigreg.inputs.durations import search_mode
from trigreg.series.collection import Block, Collection, isolate_faults
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg import Fit, Search

Options = dict[str, Any]  # the keyword arguments of trigreg.smooth
Progress = Callable[[int, int], None]  # is told how many series are done, and of how many

# The work is cut into tasks, each a step of the progress report and a share for a worker process.
# The cut does not depend on the number of processes, so neither do the results.
TARGET_TASKS = 50
MIN_SERIES_PER_TASK = 32  # a smaller batch gains little from vectorization
MAX_SAMPLES_PER_TASK = 2**18

SILENT_SECONDS = 2.0  # work that is over sooner shows no progress
PROGRESS_SPACING = 1.5  # the ratio of the times of two reports, so that an hour takes 20 lines

FALSE_DISCOVERY_RATE = 0.05  # a series counts as cyclic if its q-value is at most this
# Harmonics make the test statistic vary about this much faster with frequency than a sinusoid's.
BANDWIDTH_FACTOR = 2
LEVEL_HARMONICS = (1, 2, 3)  # fitted along with the levels of groups


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of the series of one block.

    Attributes
    ----------
    block : Block
    notes : list of list of str
        For each series, the sentences of its note in the summary table.
    statistics : list of dict
        For each cycle, columns of the summary table: scalars, or arrays over the series.
    fit, search : optional
        The `Fit` of the block, and the `Search` for its period.
    failed : bool or ndarray of bool
        For all the series, or for each.
    warnings : list of str
        Those of the block as a whole.
    other_cycles : str
        A sentence on the cycles that the search found and the fit leaves out.
    """

    block: Block
    notes: list[list[str]]
    statistics: Sequence[dict[str, Any]] = ({},)
    fit: Fit | None = None
    search: Search | None = None
    failed: Any = False
    warnings: list[str] = field(default_factory=list)
    other_cycles: str = ""


def curves_of(fit: Fit) -> Sequence[Any]:
    """A curve for each period. With only one, that is the fit itself, at its mean level."""
    return fit.cycles if fit.cycles[1:] else [fit]


def fit_all(
    series: Collection, options: Options, bounds: Any, jobs: int, progress: Progress
) -> list[Outcome]:
    """Fit every series in `jobs` processes. One that fails gets an outcome that says why.

    Parameters
    ----------
    series : Collection
    options : dict
        Keyword arguments of `trigreg.smooth`.
    bounds : pair of periods or None
        The range of a search.
    jobs : int
    progress : callable
        Called after each task with the number of series done, and their total.

    Returns
    -------
    list of Outcome
        In no particular order. Every series is in exactly one.
    """
    if not isinstance(jobs, (int, np.integer)) or jobs < 1:
        raise ValueError(f"`jobs` must be a whole number, at least 1, got {jobs!r}")
    total, tasks = len(series.names), []
    searches = search_mode(options.get("period"))
    batch = 1 if searches else max(math.ceil(total / TARGET_TASKS), MIN_SERIES_PER_TASK)
    for block in series.blocks:
        count, length = block.y.shape
        size = min(batch, MAX_SAMPLES_PER_TASK // length or 1)
        tasks += [block[start : start + size] for start in range(0, count, size)]

    outcomes = [
        Outcome(Block(np.array([number]), [], np.empty((1, 0))), [[fault]], failed=True)
        for number, fault in series.faults.items()
    ]
    done, work = len(outcomes), partial(_run_task, options=options, bounds=bounds)
    for task, results in zip(tasks, _map(work, tasks, jobs), strict=True):
        outcomes += results
        done += task.numbers.size
        progress(done, total)
    return outcomes


def _run_task(block: Block, options: Options, bounds: Any) -> list[Outcome]:
    def work(rows: Array) -> Outcome:
        if search_mode(options.get("period")):
            return fit_found(search_block(block, options, bounds), options)
        return fit_block(block[rows], options)

    outcomes, faults = isolate_faults(work, block.numbers.size)
    return outcomes + [Outcome(block[[row]], [[why]], failed=True) for row, why in faults.items()]


def fit_block(block: Block, options: Options) -> Outcome:
    """Fit the series of a block together, at a known period.

    Parameters
    ----------
    block : Block
    options : dict
        Keyword arguments of `trigreg.smooth`.

    Returns
    -------
    Outcome

    Examples
    --------
    >>> x = np.arange(12)
    >>> block = Block(np.arange(2), x, np.outer([1, 3], np.cos(2 * np.pi * x / 12)))
    >>> fit_block(block, {"period": 12}).statistics[0]["amplitude"].round(2)
    array([1., 3.])
    """
    one = block[0]
    data = one if block.numbers.size == 1 else block
    if options.get("subjects") is not None:  # it names their column, which was read as the groups
        options = {**options, "subjects": one.groups}
    with _caught_warnings() as caught:
        fit = smooth(data.y, data.x, sigma=data.sigma, **options)
        failed = np.isnan(fit.dof)
        used = np.where(failed, block.usable.sum(axis=1), fit.n_used)
        statistics = [{"n": used, "mean": fit.mean, **_describe(curve)} for curve in curves_of(fit)]
    # A warning about x concerns every series. The others only count or repeat the series' notes.
    shared = [
        text
        for text in caught
        if not (re.match(r"(In )?\d+ of \d+ series", text) or text in fit.notes[0])
    ]
    notes = [[*shared, *own] for own in fit.notes]
    return Outcome(block, notes, statistics, fit, failed=failed, warnings=caught)


def _describe(curve: Any) -> dict[str, Any]:
    peak = curve.peak()
    return {
        "period": curve._scale.length,  # for dates, in days
        "amplitude": curve.amplitude,
        "peak": peak.x,
        "peak_lower": peak.x_lower,
        "peak_upper": peak.x_upper,
        "p_value": curve.p_value,
    }


def search_block(block: Block, options: Options, bounds: Any) -> Outcome:
    """Search for the period of a block of one series, and fit nothing yet.

    Parameters
    ----------
    block : Block
    options : dict
        Of these, only `wrap` matters to the search.
    bounds : pair of periods or None
        The range of a search.

    Returns
    -------
    Outcome
    """
    from trigreg.periods import auto  # slow to load, and not needed at a known period

    one, wrap = block[0], options.get("wrap")
    turn = None if wrap is None else arrays.positive("wrap", wrap)
    with _caught_warnings() as caught:
        search = auto.search_for(one.y, one.x, one.sigma, turn, bounds=bounds, groups=one.groups)
    return Outcome(block, [caught + search.notes], search=search, warnings=caught)


def fit_found(found: Outcome, options: Options, strict: bool = False) -> Outcome:
    """Fit a series at the periods that its search found.

    If there is no period or the fit fails, the notes say so; with `strict`, ValueError is raised.

    Parameters
    ----------
    found : Outcome
        From `search_block`.
    options : dict
        Keyword arguments of `trigreg.smooth`, in which `period` is "auto" or "all".
    strict : bool

    Returns
    -------
    Outcome
        Its p-values are corrected for the search.
    """
    from trigreg.periods import auto

    block, search, (notes,) = found.block, found.search, found.notes
    assert search is not None
    if search.period is None and not strict:
        verdict = f"No period from {search.range_text} stands out from noise and trend"
        return replace(found, notes=[[*notes, verdict]], statistics=[{"p_value": 1.0}])
    mode = search_mode(options["period"])
    period, doubts = auto.chosen(search, mode)
    others = auto.others(search) if mode == "auto" else ""
    notes = [*notes, *doubts, others]
    periods = durations.split_periods(period)
    of_periods = [
        {
            "period": search.length(cycle.period),
            "error": search.length(cycle.error),
            "probability": cycle.probability,
        }
        for cycle in search.cycles
        if cycle.period in periods
    ]
    one, times = block[0], record.unit_times(block.x).time
    try:
        # Angles have no level, and the fit itself deals with those of subjects.
        if block.groups is not None and options.get("wrap") is options.get("subjects") is None:
            # Groups differ in scale too, so their standard errors do not fit a common curve.
            phases = np.divide.outer(times, [*map(search.length, periods)])
            y = remove_group_levels(one.y, one.groups, phases, one.sigma)
            block = Block(block.numbers, block.x, y[None])
        fitted = fit_block(block, {**options, "period": period})
    except ValueError as error:
        if strict:
            raise
        return replace(found, notes=[[*notes, f"{error}"]], statistics=of_periods)

    shortest, longest = map(search.length, search.bounds)
    width = np.ptp(times[one.usable]) * (1 / shortest - 1 / longest)
    statistics = [
        {**of_period, **of_fit, "p_value": p_value_after_search(of_fit["p_value"], width)}
        for of_period, of_fit in zip(of_periods, fitted.statistics, strict=True)
    ]
    return replace(
        found,
        notes=[notes + fitted.notes[0]],
        statistics=statistics,
        fit=fitted.fit,
        warnings=[*found.warnings, *doubts, *fitted.warnings],
        other_cycles=others,
    )


def p_value_after_search(p: float, width: float) -> float:
    """Correct a p-value for the search that chose the period.

    By Rice's formula, the periodogram of noise crosses the level z = -log p about
    ``width * sqrt(z) * p`` times. Adding p, the chance that it starts above that level, bounds
    the chance that it is ever there.

    Parameters
    ----------
    p : float
        The p-value, had the period been fixed in advance.
    width : float
        The range of frequencies that was searched, in cycles per record.

    Returns
    -------
    float

    Examples
    --------
    >>> round(p_value_after_search(1e-6, 100), 5)
    0.00074
    """
    return p and float(min(p * (1 + BANDWIDTH_FACTOR * width * np.sqrt(-np.log(p))), 1))


def remove_group_levels(y: Array, groups: Array, phases: Array, sigma: Any = None) -> Array:
    """Shift groups of samples to a common level, so that one curve can be fitted to them all.

    The model is y = level[group] + a few harmonics of each period, by weighted least squares.
    Fitting both at once keeps the cycle's amplitude when groups are seen at different phases.
    Subtracting each group's mean first (the "within" estimator of fixed effects) makes the cost
    independent of the number of groups.

    Parameters
    ----------
    y, groups : ndarray, shape (n,)
        The values, and their labels. A sample with no label becomes NaN.
    phases : ndarray, shape (n, number of periods)
        x in units of each period.
    sigma : float or ndarray, optional
        Standard errors.

    Returns
    -------
    ndarray, shape (n,)
        y less its group's level, plus the mean of those levels.

    Examples
    --------
    >>> phases = np.arange(20) / 20
    >>> y = np.sin(2 * np.pi * phases) + np.tile([0, 10], 10)
    >>> remove_group_levels(y, np.tile(["a", "b"], 10), phases[:, None])[[0, 5]].round(6)
    array([5., 6.])
    """
    waves = np.exp(2j * np.pi * np.kron(phases, LEVEL_HARMONICS)).view(float)
    data = pd.DataFrame(np.column_stack([y, waves]))
    weights = data.notna().all(axis=1) / (1.0 if sigma is None else sigma**2)

    def group_sums(values: Any) -> Any:
        return values.groupby(groups, sort=False).transform("sum")

    means = group_sums(data.mul(weights, axis=0)).div(group_sums(weights), axis=0)
    within = (data - means).mul(weights**0.5, axis=0).dropna()
    response = within.pop(0)
    coefficients, *_ = np.linalg.lstsq(within, response, rcond=1e-2)
    levels = means.pop(0) - means @ coefficients
    return (y - levels + levels.mean()).to_numpy()


@contextmanager
def _caught_warnings() -> Iterator[list[str]]:
    """Yield a list that receives the warnings of the block when it ends. They are not shown."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


def _map(work: Callable[[Block], Any], tasks: list[Block], jobs: int) -> Iterator[Any]:
    """Like `map`, in up to `jobs` processes."""
    jobs = min(jobs, len(tasks), os.cpu_count() or 1)
    if jobs <= 1:
        yield from map(work, tasks)
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # A fork would copy the locks of BLAS's and Jupyter's threads, but not the threads.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker)
    try:
        yield from pool.map(work, tasks)
    except BrokenProcessPool:
        raise ChildProcessError(
            "a worker process died. It may have run out of memory: try one job. In a script, "
            "the call must stand under if __name__ == '__main__':"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Make a worker process end silently on Ctrl-C, and end with its parent.

    A parent that is killed cannot shut its workers down. They would wait for tasks forever, and
    hold its standard error open, so that whoever reads that would wait too.
    """
    import multiprocessing

    def exit_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=exit_with_parent, daemon=True).start()


class ProgressPrinter:
    """Tells standard error how many series are done, once the work has proved to be long."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._start, self._due = clock, clock(), SILENT_SECONDS

    def __call__(self, done: int, total: int) -> None:
        elapsed, left = self._clock() - self._start, total - done
        if left and elapsed >= self._due:
            self._due = PROGRESS_SPACING * elapsed
            text = f"{done:,} of {total:,} series, about {elapsed * left / done:.0f} s to go"
            print(text, file=sys.stderr, flush=True)
