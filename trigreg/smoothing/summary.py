"""The lines of a fit's summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trigreg.inputs.record import Record
from trigreg.inputs.scales import Scale
from trigreg.model.jumps import Break
from trigreg.model.rule import Rule
from trigreg.smoothing.batch import Batch
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.smoothing.fit import Fit

SMALLEST_P = 1e-6  # below it, the digits would rest on the far tails of the noise
NO_CYCLE = 0.05
MOST_JUMPS = 4  # that get a line
ONE_WAY, STEADY = 0.7, 0.5  # of its range that a rise covers, and its least correlation with time
ANYWHERE = 0.75  # of the period: an interval as long as this locates nothing

# A reader first wants the curve's size and timing. These lines follow, in this order.
LATER_LINES = (
    "interaction",
    "change",
    "trend",
    "another cycle",
    "noise level",
    "degrees of freedom",
    "method",
    "lambda",
)


def as_text(lines: dict[str, str]) -> str:
    """Lay out the lines that have any text: what was found first, and how it was fitted last."""
    rank = {name: place for place, name in enumerate(LATER_LINES, 1)}
    names = sorted(lines, key=lambda name: rank.get(name, 0))
    return "\n".join(f"{name:<18} {lines[name]}" for name in names if lines[name])


def of_fit(fit: Fit, batch: Batch, record: Record, rule: Rule) -> dict[str, str]:
    """How the curves were fitted, and what else the record holds."""
    wild, rho = fit.outliers.sum(), np.ravel(fit.rho)
    nearest = " (the paper's nearest filter)" if rule.adaptive else ""
    colour = "white"
    if any(model.coloured for model in batch.models):
        colour = f"coloured; the nearest AR(1) has rho {brief(rho[rho != 0])}"
    if any(model.scatter_by_phase() or model.weights.follow_phase for model in batch.models):
        colour += "; it varies over the period"
    return {
        "series": str(batch.total) if len(record.shape) > 1 else "",
        "samples": f"{np.sum(fit.n_used)} of {record.y.size} used"
        + (f", {wild} set aside as outliers" if wild else ""),
        "period": record.scale.period_text(),
        "method": rule.method if rule.lam is None else "lambda set by hand",
        "lambda": f"{brief(fit.lam)} at s = {brief(fit.s)}{nearest}",
        "noise level": f"{brief(fit.sigma)}, {colour}",
        "degrees of freedom": brief(fit.dof),
        "trend": _of_trend(batch),
    }


def of_extreme(scale: Scale, phase: float, reach: Array, value: str) -> str:
    place = ("about " if scale.dated else "") + scale.phase_text(phase)
    if np.isnan(reach).any():  # an interpolant says nothing of the noise
        return f"{value} at {place}"
    if reach[1] - reach[0] > ANYWHERE:
        return f"{value} at {place}, but it could be anywhere"
    first, last = (scale.phase_text(phase + offset) for offset in reach)
    return f"{value} at {place} (95 %: {first} to {last})"


def of_jumps(scale: Scale, breaks: list[Break]) -> dict[str, str]:
    """A line for each of the largest, in order of place."""
    shown = sorted(sorted(breaks, key=lambda one: -abs(one.size))[:MOST_JUMPS])
    lines = {}
    for number, (place, size, *reach) in enumerate(shown, 1):
        first, last = (scale.phase_text(place + offset) for offset in reach)
        where = f"at {first}" if first == last else f"between {first} and {last}"
        name = f"jump {number}" if len(shown) > 1 else "jump"
        lines[name] = f"{'rises' if size > 0 else 'falls'} by {brief(np.abs([size]))} {where}"
    more = len(breaks) - len(shown)
    return lines | ({"smaller jumps": f"{more} more"} if more else {})


def of_p_value(p: float) -> str:
    if p < SMALLEST_P:
        return f"below {SMALLEST_P:g}"
    return f"{p:.2g}" + (": noise alone could give this curve" if p > NO_CYCLE else "")


def to_scale(value: float, amplitude: float) -> str:
    """With as many decimals as three digits of the amplitude need."""
    if not 1e-4 < amplitude < 1e6 or abs(value) > 1e9:
        return f"{value:.6g}"
    return f"{value:z.{max(2 - int(np.floor(np.log10(amplitude))), 0)}f}"


def goes_one_way(course: Array) -> bool:
    """Whether it can be told as a rise or a fall. A flick at either end is neither."""
    moved = course[-1] - course[0]
    if abs(moved) <= ONE_WAY * np.ptp(course):
        return False
    return bool(np.sign(moved) * np.corrcoef(course, np.arange(course.size))[0, 1] > STEADY)


def _of_trend(batch: Batch) -> str:
    trends = [model.trend for model in batch.models if model.trend]
    if not trends:
        return ""
    if batch.total > 1:
        return f"a drift in {sum(len(trend.dof) for trend in trends)} series"
    values = trends[0].drift[0, np.argsort(trends[0].schedule.times)]
    change, extent = values[-1] - values[0], np.ptp(values)
    if not goes_one_way(values):
        return f"a drift up and down, over a range of {brief(np.array([extent]))}"
    return f"a drift of {'+' if change > 0 else '-'}{brief(np.abs([change]))} from first to last"


def brief(values: Array) -> str:
    known = np.ravel(values)[~np.isnan(np.ravel(values))]
    if known.size == 0:
        return "unknown"
    low, high = (f"{v:.0f}" if 1e3 <= v < 1e9 else f"{v:.3g}" for v in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"
