"""Panels for how a fit's cycles change, and how they shape one another."""

from __future__ import annotations

import textwrap
from typing import Any, NamedTuple

from trigreg.inputs import durations
from trigreg.plots.maps import Map
from trigreg.plots.panel import Panel

MOST_MAPS = 2  # of interaction
FAINT = 0.1  # of a map's variance; a shorter cycle with less would be lost beside the longer one
MOST_LINES = 7  # there are as many colours
_STYLES = ("-", "-.")  # for the cycles of one series among several
_KEY_LENGTH, _TICKS_LENGTH = 30, 40  # characters


class _Line(NamedTuple):
    """One changing cycle. A series keeps its colour in every panel, and else a cycle does."""

    view: Any
    name: str
    style: str
    hue: int


def change_panels(views: dict[int, list[Any]], several: bool, ylabel: str = "y") -> list[Panel]:
    """From `Fit.evolved` of each series: a panel for size, one for timing, and a map for shape."""
    lines, batch = [], len(views) > 1
    for place, (row, own) in enumerate(views.items()):
        for rank, view in enumerate(own[: len(_STYLES) if batch else MOST_LINES]):
            name = ", ".join([f"series {row}"] * batch + [f"period {view.period}"] * several)
            lines.append(_Line(view, name, *((_STYLES[rank], place) if batch else ("-", rank))))
    panels = []
    for kind, label, steady in [("size", "times the average size", 1), ("timing", "delay", 0)]:
        if chosen := [line for line in lines if kind in line.view.kinds]:
            along, unit = chosen[0].view.along, chosen[0].view.unit
            label += f" ({unit})" * (kind == "timing")
            panel = Panel(f"Change in {kind}", along.label, label, xticks=_spaced(along.ticks))
            for view, name, style, hue in chosen:
                y = view.size if kind == "size" else _delay(view, unit)
                panel.line(view.along.x, y, name, style, hue)
            panels.append(panel.reference(along.x[[0, -1]], steady))
    for view, name, *_ in [line for line in lines if "shape" in line.view.kinds][:1]:
        title = "Change in shape" + f": {name}" * bool(name)
        panels.append(_map(view.departure, title, f"change in {ylabel}", signed=True))
    return panels


def _delay(view: Any, unit: str) -> Any:
    """Series may differ in the unit of time that suits their delays, and an axis has one."""
    if view.unit == unit:
        return view.delay
    return view.delay * durations.parse(view.unit).days() / durations.parse(unit).days()


def map_panels(views: dict[int, list[Any]], ylabel: str = "y") -> list[Panel]:
    """From `Fit.mapped` of each series; of several series, only the strongest pair of each."""
    panels = []
    for row, own in views.items():
        for view in own[: MOST_MAPS if len(views) == 1 else 1]:
            subject = f"Series {row}" if len(views) > 1 else "The curve"
            title = f"{subject}: {view.period} up, {view.over} across"
            within = view.values - view.values.mean(axis=0)
            if within.var() < FAINT * view.values.var():
                title = f"{subject} about its level: {view.period} up, {view.over} across"
                panels.append(_map(view._replace(values=within), title, ylabel, signed=True))
            else:
                panels.append(_map(view, title, ylabel))
    return panels


def _map(view: Any, title: str, key: str, signed: bool = False) -> Panel:
    along, within = view.along, view.within
    upward = within.label.partition(" after ")[0]  # the moment that it counts from is too long
    panel = Map(title, along.label, upward, xticks=_spaced(along.ticks), yticks=within.ticks)
    panel.xlim, panel.ylim = (along.x[0], along.x[-1]), (within.x[0], within.x[-1])
    panel.values, panel.signed = view.values, signed
    panel.key = textwrap.shorten(key, _KEY_LENGTH)
    return panel


def _spaced(ticks: dict[float, str] | None) -> dict[float, str] | None:
    """Every second one, if they would touch in half the width of a figure."""
    crowded = ticks and sum(map(len, ticks.values())) >= _TICKS_LENGTH
    return dict(list(ticks.items())[::2]) if ticks and crowded else ticks
