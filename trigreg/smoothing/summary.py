"""The lines of a fit's summary."""

from __future__ import annotations

from collections.abc import Iterable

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
    names = [*(name for name in lines if name not in LATER_LINES), *LATER_LINES]
    return "\n".join(f"{name:<18} {text}" for name in names if (text := lines.get(name)))


def of_samples(record: Record, used: int, outliers: int) -> dict[str, str]:
    aside = f", {outliers} set aside as outliers" if outliers else ""
    return {
        "series": f"{len(record.y)}" if record.shape[1:] else "",
        "samples": f"{used} of {record.y.size} used{aside}",
    }


def of_noise(batch: Batch, dof: Array) -> dict[str, str]:
    rho = batch.gather(lambda one: one.rho)
    rho = rho[np.abs(rho) > 0]
    colour = f"autocorrelated, with {brief(rho)} between neighbours" if rho.size else "white"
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


def of_extreme(scale: Scale, amplitude: float, *extreme: Array) -> str:
    """`extreme` is its phase, its value, and the offsets of its interval's two ends."""
    (phase,), (value,), (before,), (after,) = extreme
    text = f"{to_scale(value, amplitude)} at {'about ' * scale.dated}{scale.phase_text(phase)}"
    if np.isnan(before):  # an interpolant says nothing of the noise
        return text
    if after - before > ANYWHERE:
        return f"{text}, but it could be anywhere"
    return f"{text} (95 %: {scale.phase_text(phase + before)} to {scale.phase_text(phase + after)})"


def of_jumps(scale: Scale, breaks: Iterable[Break]) -> dict[str, str]:
    """A line for each of the largest, in order of place."""
    by_size = sorted(breaks, key=lambda one: abs(one.size), reverse=True)
    smaller, lines = by_size[MOST_JUMPS:], {}
    for number, (place, size, before, after) in enumerate(sorted(by_size[:MOST_JUMPS]), 1):
        first, last = scale.phase_text(place + before), scale.phase_text(place + after)
        where = f"at {first}" if first == last else f"between {first} and {last}"
        name = f"jump {number}" if by_size[1:] else "jump"
        lines[name] = f"{'rises' if size > 0 else 'falls'} by {brief(abs(size))} {where}"
    if smaller:
        lines["smaller jumps"] = f"{len(smaller)} more"
    return lines


def of_p_value(p: float, if_large: str = ": noise alone could give this curve") -> str:
    if p < SMALLEST_P:
        return f"below {SMALLEST_P:g}"
    return f"{p:.2g}" + (if_large if p > NO_CYCLE else "")


def to_scale(value: float, amplitude: float) -> str:
    """With as many decimals as three digits of the amplitude need."""
    if not 1e-4 < amplitude < 1e6 or abs(value) > 1e9:
        return f"{value:.6g}"
    return f"{value:z.{max(2 - int(np.floor(np.log10(amplitude))), 0)}f}"


def brief(values: Array | float) -> str:
    """The range of the values, to three digits."""
    known = np.extract(~np.isnan(values), values)
    if not known.size:
        return "unknown"
    low, high = (f"{v:.0f}" if 1e3 <= v < 1e9 else f"{v:.3g}" for v in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"
