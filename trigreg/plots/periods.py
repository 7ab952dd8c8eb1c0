"""Panels for the result of trigreg.find_period."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from trigreg.plots.board import WIDTH
from trigreg.plots.fits import MAX_DOTS
from trigreg.plots.panel import Panel

FOLDED = 3  # candidates
BESIDE = 0.003  # a share of a period: its ring sits on the highest point so near
HEIGHT = 3.0  # inches, of each row


class DrawableSearch(Protocol):
    """What a picture needs of a trigreg.Search, which calls this module from its `plot`."""

    @property
    def period(self) -> Any: ...

    @property
    def candidates(self) -> list[Any]: ...

    @property
    def cycles(self) -> list[Any]: ...

    @property
    def close_rival(self) -> Any: ...

    @property
    def unit(self) -> str: ...

    def text(self, candidate: Any) -> str: ...

    def length(self, period: Any) -> float: ...

    def evidence(self) -> Any: ...

    def folded(self, candidate: int) -> Any: ...

    def folded_cycle(self, cycle: int) -> Any: ...


def panels(search: DrawableSearch, xlabel: str = "x", ylabel: str = "y") -> list[Panel]:
    """The evidence, to span FOLDED columns; a fold for each cycle, or else for each candidate."""
    if _by_cycle(search):
        folds = [cycle_panel(search, k, ylabel) for k in range(len(search.cycles))]
        if search.close_rival:
            folds.append(fold_panel(search, 1))
            folds[-1].title, folds[-1].ylabel = "Or 1" + folds[-1].title.removeprefix("2"), ""
    else:
        folds = [fold_panel(search, k, ylabel) for k in range(min(len(search.candidates), FOLDED))]
    if len(folds) == 1:
        folds[0].span = FOLDED
    return [evidence_panel(search, xlabel), *folds]


def evidence_panel(search: DrawableSearch, xlabel: str = "x") -> Panel:
    periods, sinusoids, tried, curves = search.evidence()
    title = "Evidence for each period" + (": none stands out" if search.period is None else "")
    label = f"period ({search.unit or f'units of {xlabel}'})"
    panel = Panel(title, label, "log odds against no cycle", log="x", span=FOLDED)
    ringed, numbered = "the candidates' curves", min(tried.size, FOLDED)
    if _by_cycle(search):
        tried = np.array([search.length(one.period) for one in search.cycles])
        distance = np.abs(np.log(periods / tried[:, None]))
        near = distance <= distance.min(axis=1, keepdims=True) + BESIDE
        curves = np.where(near, sinusoids, -np.inf).max(axis=1)
        ringed, numbered = "the cycles", tried.size
    panel.line(periods, sinusoids, "a sinusoid").rings(tried, curves, ringed)
    panel.reference([periods.min(), periods.max()], 0)
    for number in range(numbered):
        panel.note(tried[number], curves[number], f" {number + 1}")
    low, high = (
        min(sinusoids.min(), curves[:FOLDED].min(), 0),
        max(curves.max(), sinusoids.max(), 1),
    )
    panel.ylim = (low - (high - low) / 20, high + (high - low) / 6)
    return panel


def fold_panel(search: DrawableSearch, number: int, ylabel: str = "y") -> Panel:
    """The data folded at a candidate, which is counted from 0."""
    candidate, fold = search.candidates[number], search.folded(number)
    title = f"{number + 1}: {search.text(candidate)}, probability {candidate.probability:.2f}"
    label = "phase" + (f" ({candidate.relation})" if number else "")
    return _with_fold(Panel(title, label, "" if number else ylabel), fold)


def cycle_panel(search: DrawableSearch, number: int, ylabel: str = "y") -> Panel:
    """The data, less the other cycles, folded at one that is counted from 0."""
    cycle = search.cycles[number]
    title = f"{number + 1}: {'roughly ' * cycle.rough}{search.text(cycle)}"
    label = f"phase ({float(f'{100 * cycle.share:.2g}'):g} % of the variance)"
    panel = Panel(title, label, "" if number % FOLDED else ylabel)
    return _with_fold(panel, search.folded_cycle(number))


def _by_cycle(search: DrawableSearch) -> bool:
    """A rough cycle's rivals have no curve to compare, and odds on another scale."""
    return len(search.cycles) > 1 or any(one.rough for one in search.cycles)


def _with_fold(panel: Panel, fold: Any) -> Panel:
    some = slice(None, None, fold.y.size // MAX_DOTS + 1)
    panel.dots(fold.phase[some], fold.y[some]).line(fold.grid, fold.curve)
    low, high = np.min(fold.y), np.max(fold.y)  # a poor candidate's curve may swing far in a gap
    panel.ylim = (low - (high - low) / 10, high + (high - low) / 10)
    return panel


def draw(search: DrawableSearch) -> Figure:
    """`Search.plot`: on a new figure of pyplot's."""
    import matplotlib.pyplot as plt

    evidence, *folds = panels(search)
    columns, rows = min(len(folds), FOLDED), 1 + -(-len(folds) // FOLDED)
    figure = plt.figure(figsize=(WIDTH, rows * HEIGHT), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    evidence.draw(figure.add_subplot(grid[0, :]))
    for place, panel in enumerate(folds, columns):
        panel.draw(figure.add_subplot(grid[place]))
    return figure
