"""Fitting every series of a collection: in batches at a known period, or one by one by search."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trigreg.api import smooth
from trigreg.inputs import arrays, several
from trigreg.job import collecting, others
from trigreg.periods import auto
from trigreg.periods.result import Search
from trigreg.series import discoveries, levels, workers
from trigreg.series.collection import Block, Collection
from trigreg.series.isolation import isolate, reason
from trigreg.smoothing.curves import Curves
from trigreg.smoothing.fit import Fit
from trigreg_core import Array

# A task is a step of the progress, and a worker's share. The cut does not depend on `jobs`, so
# neither do the results.
STEPS = 50
LEAST_SERIES, MOST_SAMPLES = 32, 2**18  # in a task; a smaller batch saves little
_COUNTING = re.compile(r"(In )?\d+ of \d+ series")


@dataclass(frozen=True)
class Chunk:
    """What became of some series. `figures` are their columns of the summary, for each cycle."""

    block: Block
    notes: list[list[str]]  # for each series
    figures: list[dict[str, Any]]
    fit: Fit | None = None
    search: Search | None = None
    failed: Array | bool = False  # for each series, or for all


def fit_all(
    found: Collection, options: dict[str, Any], jobs: int, report: workers.Report | None
) -> list[Chunk]:
    """`options` are those of trigreg.smooth and, with a search, `bounds`."""
    if not isinstance(jobs, int | np.integer) or jobs < 1:
        raise ValueError(f"`jobs` must be a whole number, at least 1, got {jobs!r}")
    searching = auto.is_auto(options.get("period"))
    total, tasks = sum(map(len, found.blocks)), []
    for block in found.blocks:
        most = max(MOST_SAMPLES // max(block.y.shape[1], 1), 1)
        size = 1 if searching else min(max(-(-total // STEPS), LEAST_SERIES), most)
        tasks += [block[start : start + size] for start in range(0, len(block), size)]
    work = partial(_search if searching else _fit_together, options=options)
    parts, done = [], 0
    for task, own in zip(tasks, workers.run(work, tasks, jobs), strict=True):
        parts += own
        done += len(task)
        if report:
            report(done, total)
    return parts


def _fit_together(block: Block, options: dict[str, Any]) -> list[Chunk]:
    parts, faults = isolate(lambda some: _fit(block[some], options), len(block))
    return parts + [_failed(block[row : row + 1], fault) for row, fault in faults.items()]


def _fit(block: Block, options: dict[str, Any]) -> Chunk:
    said: list[str] = []
    alone = len(block) == 1
    sigma = _sigma(block) if alone else block.sigma
    with collecting(said):
        fit = smooth(block.y[0] if alone else block.y, block.x, sigma=sigma, **options)
        found = figures(fit)
    # Warnings about x concern every series. The others only count or repeat the series' own notes.
    shared = [text for text in said if not _COUNTING.match(text) and text not in fit.notes[0]]
    failed = np.isnan(np.atleast_1d(fit.dof))
    found = [own | {"n": np.where(failed, _usable(block), own["n"])} for own in found]
    return Chunk(block, [[*shared, *own] for own in fit.notes], found, fit, failed=failed)


def figures(fit: Fit) -> list[dict[str, Any]]:
    """For each cycle, the summary's columns for the series of a fit."""
    return [_figures(fit, cycle) for cycle in (fit.cycles if len(fit.cycles) > 1 else [fit])]


def _figures(fit: Fit, cycle: Curves) -> dict[str, Any]:
    """For dates, the period is in days."""
    peak, period = cycle.peak(), cycle.period
    found = {"n": fit.n_used, "mean": fit.mean}
    found |= {"amplitude": cycle.amplitude, "p_value": cycle.p_value}
    found = {name: np.atleast_1d(values) for name, values in found.items()}
    flat = ~(found["amplitude"] > 0)
    for name, x in {"peak": peak.x, "peak_lower": peak.x_lower, "peak_upper": peak.x_upper}.items():
        found[name] = pd.Series(x).mask(flat)  # a flat curve is highest nowhere
    dated = isinstance(period, pd.Timedelta)
    return found | {"period": period / pd.Timedelta(days=1) if dated else period}


def _search(block: Block, options: dict[str, Any]) -> list[Chunk]:
    def work(_: object) -> Chunk:
        said: list[str] = []
        wrap = options.get("wrap")
        turn = None if wrap is None else arrays.positive("wrap", wrap)
        bounds, groups = options.get("bounds"), None if block.groups is None else block.groups[0]
        with collecting(said):
            search = auto.search_for(block.y[0], block.x, _sigma(block), turn, None, bounds, groups)
        return after_search(block, search, options, said)

    parts, faults = isolate(work, 1)
    return parts or [_failed(block, faults[0])]


def after_search(block: Block, search: Search, options: dict[str, Any], said: list[str]) -> Chunk:
    """One series, fitted at the periods that the search found for it, if it found any."""
    said, used = said + search.notes, {"n": _usable(block)}
    if search.period is None:
        said.append(f"No period from {search.range_text} stands out from noise and trend")
        return Chunk(block, [said], [used | {"p_value": 1.0}], search=search)
    period, doubts = auto.chosen(search, options["period"])
    said += doubts + others(search, options["period"])
    found = [used | _of_period(search, one) for one in several.split(period)]
    options = {name: value for name, value in options.items() if name != "bounds"}
    times = _times(block, search)
    try:
        level = _at_one_level(block, [times / one["period"] for one in found], options)
        part = _fit(level, options | {"period": period})
    except ValueError as error:
        return Chunk(block, [[*said, reason(error)]], found, search=search)
    # Over the record, the two ends of the range differ by so many cycles.
    span, (shortest, longest) = np.ptp(times[_known(block)[0]]), map(search.length, search.bounds)
    cycles = span / shortest - span / longest
    found = [
        one | own | {"p_value": discoveries.after_search(own["p_value"][0], cycles)}
        for one, own in zip(found, part.figures, strict=True)
    ]
    return Chunk(block, [list(dict.fromkeys(said + part.notes[0]))], found, part.fit, search)


def _of_period(search: Search, period: Any) -> dict[str, Any]:
    own = next(one for one in search.cycles if one.period == period)
    lengths = {"period": search.length(period), "error": search.length(own.error)}
    return lengths | {"probability": own.probability}


def _times(block: Block, search: Search) -> Array:
    """x from its least value, in the search's unit."""
    x = pd.Series(block.x)
    if isinstance(x.dtype, pd.PeriodDtype):
        x = x.dt.to_timestamp()
    since = x - x.min()
    if search.unit == "days":
        since = pd.to_timedelta(since) / pd.Timedelta(days=1)
    return since.to_numpy(float)


def _at_one_level(block: Block, turns: list[Array], options: dict[str, Any]) -> Block:
    """Groups differ in scale too, so their errors do not tell the scatter about one curve."""
    if block.groups is None or options.get("wrap") is not None:  # angles have no level
        return block
    y = levels.levelled(block.y[0], block.groups[0], turns, _sigma(block))
    return replace(block, y=y[None], sigma=None)


def _sigma(block: Block) -> Any:
    """That of a block of one series."""
    return block.sigma[0] if isinstance(block.sigma, np.ndarray) else block.sigma


def _failed(block: Block, fault: str) -> Chunk:
    return Chunk(block, [[fault]], [{"n": _usable(block)}], failed=True)


def _usable(block: Block) -> Any:
    return _known(block).sum(axis=1)


def _known(block: Block) -> Array:
    return ~np.isnan(block.y) & ~np.asarray(pd.isna(block.x))
