"""The few values of a control at which the book's slider stops."""

import itertools
import math
from typing import Any

import ipywidgets as w

ROUND_STEPS = (1, 2, 5)  # times a power of ten


def stops(control: w.Widget, most: int) -> list[tuple[Any, str]]:
    """Values and their labels: round ones, of which one gives way to the control's own value."""
    if isinstance(control, w.FloatLogSlider):
        own = math.log10(control.value)
        exponents = _round_values(control.min, control.max, control.step, most, own)
        values = [control.value if exponent == own else 10.0**exponent for exponent in exponents]
        return [(value, f"{value:.3g}") for value in values]
    if isinstance(control, w.IntSlider | w.FloatSlider):
        values = _round_values(control.min, control.max, control.step, most, control.value)
        return [(type(control.value)(value), f"{value:g}") for value in values]
    if isinstance(control.value, bool):
        return [(False, "no"), (True, "yes")]
    options = getattr(control, "options", [control.value])
    pairs = [option if isinstance(option, tuple) else (option, option) for option in options]
    return [(value, str(label)) for label, value in pairs]


def _round_values(low: float, high: float, finest: float, most: int, own: float) -> list[float]:
    powers = itertools.count(math.floor(math.log10(finest)))
    for step in (factor * 10.0**power for power in powers for factor in ROUND_STEPS):
        # Rounded, or 0.3 / 0.1 would fall short of 3.
        first, last = math.ceil(round(low / step, 9)), math.floor(round(high / step, 9))
        if step >= finest and last - first < most:
            break
    values = [round(multiple * step, 12) for multiple in range(first, last + 1)] or [own]
    nearest = min(values, key=lambda value: abs(value - own))
    return [own if value == nearest else value for value in values]
