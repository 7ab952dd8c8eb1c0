"""One series' change and interaction, as arrays for a picture."""

from typing import NamedTuple

import numpy as np

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.model.modulation import Modulation
from trigreg.numerics import mesh
from trigreg.smoothing import changes
from trigreg.smoothing.state import Model
from trigreg_core import Array

ROWS, COLUMNS = 240, 180  # of a map


class Places(NamedTuple):
    """Places along a picture's axis, its label, and names for some of them."""

    x: Array
    label: str
    ticks: dict[float, str] | None


class Mapped(NamedTuple):
    """`values` has a row for each place `within` a period, and a column for each one `along`."""

    period: str
    over: str  # the longer period, or "" for the record
    within: Places
    along: Places
    values: Array


class Evolved(NamedTuple):
    """One cycle `along` the record: its `size` over the average, and its `delay` in `unit`.

    `kinds` names what changes enough to be told: "size", "timing" or "shape". `departure` maps
    the whole change.
    """

    period: str
    kinds: tuple[str, ...]
    along: Places
    size: Array
    delay: Array
    unit: str
    departure: Mapped


def evolved(model: Model | None, scales: list[Scale], name: str) -> list[Evolved]:
    """The largest change first. There is a scale for each period, from the shortest."""
    parts = sorted(model.changes if model else [], key=lambda part: -np.var(part.values))
    found = [changes.evolution(part, 0) for part in parts]
    delays = [one.delay * scales[p.period].length for p, one in zip(parts, found, strict=True)]
    told = [one.shares > changes.WORTH_A_WORD for one in found]
    unit, length = f"units of {name}", 1.0
    if scales[0].dated:
        moves = [np.ptp(delay) for delay, kinds in zip(delays, told, strict=True) if kinds[1]]
        unit, length = durations.readable_unit(max(moves, default=2.0))
        unit += "s"
    views = []
    for part, (size, *_), delay, own in zip(parts, found, delays, told, strict=True):
        kinds = np.array(["size", "timing", "shape"])[own].tolist()
        course, scale = part.course, scales[part.period]
        nodes = mesh.nodes(course.steps)
        along = Places(*scales[-1].record_axis(course.start + course.extent * nodes, name))
        within, turns = _over_a_period(scale, name, ROWS)
        places = (grid.ravel() for grid in np.meshgrid(turns % 1, nodes, indexing="ij"))
        values = mesh.read(part.table(0), *places).reshape(turns.size, nodes.size)
        whole = Mapped(scale.period_text(), "", within, along, values)
        views.append(Evolved(whole.period, tuple(kinds), along, size, delay / length, unit, whole))
    return views


def mapped(model: Model | None, scales: list[Scale], name: str, floor: float) -> list[Mapped]:
    """The curve on the torus of each two periods that interact; the strongest pair first."""
    if model is None:
        return []
    tori = [part for part in model.joint if isinstance(part, Modulation)]
    tori.sort(key=lambda part: -np.var(part.values))
    return [_torus(model, part, tori, scales, name, floor) for part in tori]


def _torus(
    model: Model,
    part: Modulation,
    tori: list[Modulation],
    scales: list[Scale],
    name: str,
    floor: float,
) -> Mapped:
    """A week is shown with its days. Cycles that fit neither period give only their mean."""
    short, long = part.period, part.course.partner
    assert long is not None
    within, down = _over_a_period(scales[short], name, ROWS)
    along, across = _over_a_period(scales[long], name, COLUMNS)
    down, across = (grid.ravel() for grid in np.meshgrid(down, across, indexing="ij"))
    ratios = [scales[short].length / scale.length for scale in scales]
    nested = [i for i, ratio in enumerate(ratios) if np.isclose(ratio, round(ratio), 1e-9, 0)]
    times = [across if i == long else down * ratio for i, ratio in enumerate(ratios)]
    shown = [model.cycles[i] for i in [*nested, long]]
    joint = [one for one in tori if one.period in nested and one.course.partner == long]
    level = sum(cycle.spectrum[0, 0].real for cycle in model.cycles if cycle not in shown)
    values = np.maximum(level + model.at([*shown, *joint], times)[0], floor)
    periods = scales[short].period_text(), scales[long].period_text()
    return Mapped(*periods, within, along, values.reshape(within.x.size, along.x.size))


def _over_a_period(scale: Scale, name: str, steps: int) -> tuple[Places, Array]:
    """Even places from one end of the period's axis to the other, and their turns."""
    ruler, shares = scale.phase_axis(name), mesh.nodes(steps)
    places = Places(ruler.start + ruler.length * shares, ruler.label, ruler.ticks)
    return places, ruler.start_time + shares
