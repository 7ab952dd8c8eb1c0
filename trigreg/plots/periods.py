"""Panels for the result of trigreg.find_period.

They use only the public attributes of a `Search`. That class calls this module from its `plot`,
so it is not imported here.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from trigreg.plots.board import FIGURE_WIDTH, lay_out
from trigreg.plots.fits import extent, thinned
from trigreg.plots.panel import Panel

Search = Any

FOLDED = 3  # candidates that are shown folded, which is also the number of columns
HEIGHT = 3.0  # inches, of each row
HEADROOM = 0.14  # of the range of the odds, for the number beside the highest ring
RING_TOLERANCE = 0.003  # relative: a cycle's ring sits on the highest point this near its period


def panels(search: Search, xlabel: str = "x", ylabel: str = "y") -> list[Panel]:
    """Show the evidence, and the data folded at each cycle or else at each leading candidate.

    Parameters
    ----------
    search : trigreg.Search
    xlabel, ylabel : str
        The names of x and y.

    Returns
    -------
    list of Panel
        For a figure of `FOLDED` columns, of which the evidence spans all.

    Examples
    --------
    >>> import trigreg
    >>> y = np.sin(np.arange(96) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.1, 96)
    >>> panels(trigreg.find_period(y))[0].title
    'Evidence for each period'
    """
    if _by_cycle(search):
        folds = [_cycle_panel(search, k, one, ylabel) for k, one in enumerate(search.cycles)]
        if search.close_rival:
            rival = fold_panel(search, 1)
            rival.title = f"Or period {search.text(search.close_rival)}, in place of cycle 1"
            folds.append(rival)
    else:
        folds = [fold_panel(search, k, ylabel) for k, _ in enumerate(search.candidates[:FOLDED])]
    if len(folds) == 1:
        folds[0].span = FOLDED
    return [evidence_panel(search, xlabel), *folds]


def evidence_panel(search: Search, xlabel: str = "x") -> Panel:
    """Show the log odds of a sinusoid at each period, with rings on what was found.

    Parameters
    ----------
    search : trigreg.Search
    xlabel : str
        The name of x.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import trigreg
    >>> y = np.sin(np.arange(96) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.1, 96)
    >>> evidence_panel(trigreg.find_period(y), "t").xlabel
    'period (units of t)'
    """
    periods, sinusoids, found, odds = search.evidence()
    title = "Evidence for each period" + (": none stands out" if search.period is None else "")
    label = f"period ({search.unit or f'units of {xlabel}'})"
    panel = Panel(title, label, "log odds against no cycle", log="x", span=FOLDED)
    ringed, numbered = "candidates, with harmonics", found[:FOLDED]
    if _by_cycle(search):
        ringed = "cycles"
        found = numbered = [search.length(one.period) for one in search.cycles]
        distance = np.abs(np.log(np.divide.outer(found, periods)))
        near = distance <= distance.min(axis=1, keepdims=True) + RING_TOLERANCE
        odds = np.where(near, sinusoids, -np.inf).max(axis=1)
    panel.line(periods, sinusoids, "single sinusoid").rings(found, odds, ringed)
    panel.reference(extent(periods), 0)
    for number, (x, y) in enumerate(zip(numbered, odds, strict=False), 1):
        panel.note(x, y, f" {number}")
    panel.ylim = extent([*sinusoids, *odds[:FOLDED], *odds.clip(0), 0, 1], HEADROOM)
    return panel


def fold_panel(search: Search, number: int, ylabel: str = "y") -> Panel:
    """Show the data folded at a candidate period, with their curve.

    Parameters
    ----------
    search : trigreg.Search
    number : int
        The candidate, counted from 0.
    ylabel : str
        The name of y.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import trigreg
    >>> y = np.sin(np.arange(96) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.1, 96)
    >>> fold_panel(trigreg.find_period(y), 0).title.splitlines()[0]
    'Candidate 1: period 12'
    """
    candidate = search.candidates[number]
    title = f"Candidate {number + 1}: period {search.text(candidate)}\n"
    title += f"probability {candidate.probability:.2f}"
    label = f"phase ({candidate.relation})" if number else "phase"
    return _with_fold(Panel(title, label, ylabel), search.folded(number))


def draw(search: Search) -> Figure:
    """Draw a search on a new figure of pyplot's, for `Search.plot`.

    Parameters
    ----------
    search : trigreg.Search

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import trigreg
    >>> y = np.sin(np.arange(96) * np.pi / 6) + np.random.default_rng(0).normal(0, 0.1, 96)
    >>> plt.close(draw(trigreg.find_period(y)))
    """
    import matplotlib.pyplot as plt

    evidence, *folds = panels(search)
    evidence.span = min(sum(fold.span for fold in folds), FOLDED) or FOLDED
    return lay_out(plt.figure(), [evidence, *folds], evidence.span, HEIGHT, FIGURE_WIDTH)


def _cycle_panel(search: Search, number: int, cycle: Any, ylabel: str) -> Panel:
    """The data, minus the other cycles, folded at one that is counted from 0."""
    title = f"Cycle {number + 1}: period {'roughly ' * cycle.rough}{search.text(cycle)}"
    label = f"phase ({float(f'{100 * cycle.share:.2g}'):g} % of the variance)"
    return _with_fold(Panel(title, label, ylabel), search.folded_cycle(number))


def _by_cycle(search: Search) -> bool:
    """A rough cycle's rivals have no curve to compare, and odds on another scale."""
    return len(search.cycles) > 1 or any(one.rough for one in search.cycles)


def _with_fold(panel: Panel, fold: Any) -> Panel:
    panel.ylim = extent(fold.y, margin=0.1)  # the data's, as a poor curve may swing far in a gap
    return panel.dots(*thinned(fold.phase, fold.y)).line(fold.grid, fold.curve)
