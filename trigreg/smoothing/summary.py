"""The lines of a fit's summary."""

from __future__ import annotations

import numpy as np

from trigreg.inputs.record import Record
from trigreg.inputs.scales import Scale
from trigreg.model.folding import Break
from trigreg.model.paper_rules import Rule
from trigreg.smoothing.batch import Batch
from trigreg_core import Array

SMALLEST_P = 1e-6  # below it, the digits would rest on the far tails of the noise
NO_CYCLE = 0.05
MOST_JUMPS = 4  # that get a line
ANYWHERE = 0.75  # of the period: an interval as long as this locates nothing

# A reader first wants the curve's size and timing. These lines follow, in this order.
LATER_LINES = (
    "interaction",
    "change",
    "trend",
    "level shift",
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


def of_samples(record: Record, batch: Batch, robust: bool, used: int) -> dict[str, str]:
    outliers = sum(index.size for index in batch.outliers.values()) * robust
    return {
        "series": str(batch.total) if len(record.shape) > 1 else "",
        "samples": f"{used} of {record.y.size} used"
        + f", {outliers} set aside as outliers" * bool(outliers),
    }


def of_noise(batch: Batch, dof: Array) -> dict[str, str]:
    rho = np.nan_to_num(batch.gather(lambda one: one.rho))
    colour = (
        f"autocorrelated, with {brief(rho[rho != 0])} between neighbours" if rho.any() else "white"
    )
    if any(one.noise_varies for one in batch.estimates):
        colour += f";\n{'':19}it varies over the period"
    return {
        "noise level": f"{brief(batch.gather(lambda one: one.sigma))}, {colour}",
        "degrees of freedom": brief(dof),
    }


def of_rule(rule: Rule, lam: Array, s: Array) -> dict[str, str]:
    return {
        "method": rule.method if rule.lam is None else "lambda set by hand",
        "lambda": f"{brief(lam)} at s = {brief(s)}"
        + " (the paper's nearest filter)" * rule.adaptive,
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


def of_p_value(p: float, if_large: str = ": noise alone could give this curve") -> str:
    if p < SMALLEST_P:
        return f"below {SMALLEST_P:g}"
    return f"{p:.2g}" + (if_large if p > NO_CYCLE else "")


def to_scale(value: float, amplitude: float) -> str:
    """With as many decimals as three digits of the amplitude need."""
    if not 1e-4 < amplitude < 1e6 or abs(value) > 1e9:
        return f"{value:.6g}"
    return f"{value:z.{max(2 - int(np.floor(np.log10(amplitude))), 0)}f}"


def brief(values: Array) -> str:
    known = np.ravel(values)[~np.isnan(np.ravel(values))]
    if known.size == 0:
        return "unknown"
    low, high = (f"{v:.0f}" if 1e3 <= v < 1e9 else f"{v:.3g}" for v in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"
