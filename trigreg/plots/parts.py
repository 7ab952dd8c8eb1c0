"""Panels for how a fit's cycles change, and how they shape one another."""

from __future__ import annotations

import textwrap
from typing import Any

from trigreg.plots.maps import Map
from trigreg.plots.panel import Panel

MOST_MAPS = 2  # of interaction
MOST_LINES = 7  # there are as many colours
_KEY_LENGTH, _TICKS_LENGTH = 30, 40  # characters


def change_panels(views: dict[int, list[Any]], several: bool, ylabel: str = "y") -> list[Panel]:
    """From `Fit.evolved` of each series: a panel for size, one for timing, and a map for shape."""
    named = [
        (", ".join([f"series {row}"] * (len(views) > 1) + [view.period] * several), view)
        for row, own in views.items()
        for view in own
    ]
    panels = []
    for kind, label, steady in [("size", "times the average size", 1), ("timing", "delay", 0)]:
        if chosen := [pair for pair in named if kind in pair[1].kinds][:MOST_LINES]:
            # Series may differ in the unit that suits their delays, and one axis has one.
            along, unit = chosen[0][1].along, chosen[0][1].unit
            label += f" ({unit})" * (kind == "timing")
            panel = Panel(f"Change in {kind}", along.label, label, xticks=_spaced(along.ticks))
            for name, view in chosen:
                if kind == "size":
                    panel.line(view.along.x, view.size, name)
                elif view.unit == unit:
                    panel.line(view.along.x, view.delay, name)
            panels.append(panel.reference(along.x[[0, -1]], steady))
    for name, view in [pair for pair in named if "shape" in pair[1].kinds][:1]:
        title = "Change in shape" + f": {name}" * bool(name)
        panels.append(_map(view.departure, title, f"change in {ylabel}", signed=True))
    return panels


def map_panels(views: dict[int, list[Any]], ylabel: str = "y") -> list[Panel]:
    """From `Fit.mapped` of each series; of several series, only the strongest pair of each."""
    panels = []
    for row, own in views.items():
        for view in own[: MOST_MAPS if len(views) == 1 else 1]:
            subject = f"Series {row}" if len(views) > 1 else "The curve"
            title = f"{subject}: {view.period} up, {view.over} across"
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
