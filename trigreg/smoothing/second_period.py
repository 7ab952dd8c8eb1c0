"""A strong cycle that was not asked for, as a line in the spectrum of what the cycles leave."""

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.inputs.record import Record
from trigreg.numerics import nufft, parabola
from trigreg.smoothing.state import Model
from trigreg_core import Array

STRONG = 0.1  # share of the variance that the cycles leave
NEGLIGIBLE = 1e-3  # of their own variance
HEIGHT = 3.0  # over the median on either side, in units of the log of the number of frequencies
NEARBY = 16  # frequencies on each side
FEWEST = 3  # cycles in the record
ROUNDED = 0.15  # cycles a record: so near a day, a week, a year or a multiple, it is taken for that
FINENESS = 8  # trial frequencies to a cycle a record


def in_words(model: Model, records: list[Record]) -> str:
    """For one series: the summary's line, or "". There is a record for each period."""
    if model.noise is None or model.noise.schedule.along_repeats or not model.sampling.schedules:
        return ""
    frequency = _find(model)
    if frequency is None:
        return ""
    span, scale = model.sampling.in_time.span, records[-1].scale
    usual = [scale.length / days for days in (1, 7, YEAR)] if scale.dated else []
    for round_one in (*usual, 1 / max(round(1 / frequency), 1)):
        if abs(round_one - frequency) * span < ROUNDED:
            frequency = round_one
            break
    # As many digits as keep its phase over the record.
    digits = int(np.log10(frequency * span)) + 3
    number, _, unit = scale.period_text(1 / frequency).partition(" ")
    text = f"{float(f'{float(number):.{digits}g}'):.10g} {unit}".strip()
    return f"one of about {text} is left in the residuals: add it to `period`"


def _find(model: Model) -> float | None:
    """Its frequency, in cycles a longest period."""
    schedule, curve = model.sampling.in_time, sum(p.values for p in (*model.cycles, *model.joint))
    left, t = (model.data - curve)[0], schedule.times - schedule.start
    left = left - np.polyval(np.polyfit(t, left, 2, w=np.sqrt(schedule.weights)), t)
    energy = np.pad(schedule.energy(left[None])[0], (1, 0))  # by cycles a record
    variance = np.mean(schedule.weights * left**2)
    if energy.size < NEARBY or variance < NEGLIGIBLE * np.var(curve):
        return None
    pairs = energy[:-1] + energy[1:]  # a line may fall between two frequencies
    for top in np.argsort(-pairs)[:8].tolist():
        if 2 * pairs[top] > STRONG * variance * schedule.n and _stands_out(energy, top + 0.5):
            line = _refined(left * schedule.weights, t / schedule.span, top + 0.5)
            found = _origin(model, energy, line) / schedule.span
            if found * schedule.span > FEWEST - 0.1:
                return found
    return None


def _origin(model: Model, energy: Array, line: float) -> float:
    """The line may be a harmonic of the second cycle, or a sideband that it gives the first."""
    for own, cycle in zip(model.sampling.periods, model.cycles, strict=True):
        step, power = own.rate * model.sampling.in_time.span, np.abs(cycle.whole_spectrum[0]) ** 2
        nearest = round(line / step)
        holds = nearest < power.size and power[nearest] > NEGLIGIBLE * power[1:].sum()
        carrier = nearest * step * holds
        if carrier and abs(line - carrier) < FEWEST - 0.1:  # the cycle's own slow change
            return 0.0
        if (
            0 < abs(line - carrier) < step / 2 - 1
            and carrier
            and _stands_out(energy, 2 * carrier - line)
        ):
            line = abs(line - carrier)
    lower = [line / k for k in (4, 3, 2) if line / k >= FEWEST and _stands_out(energy, line / k)]
    return lower[0] if lower else line


def _stands_out(energy: Array, cycles: float) -> bool:
    low = int(cycles)
    if not 1 <= low < energy.size:
        return False
    sides = energy[max(low - NEARBY, 1) : low], energy[low + 2 : low + 2 + NEARBY]
    around = max(np.median(side) for side in sides if side.size)
    return bool(energy[low : low + 2].max() > HEIGHT * np.log(10 * energy.size) * around)


def _refined(weighted: Array, share: Array, cycles: float) -> float:
    first = cycles - 1
    power = np.abs(nufft.sweep(share, weighted + 0j, first, 1 / FINENESS, 2 * FINENESS + 1)) ** 2
    best = int(np.clip(power.argmax(), 1, power.size - 2))
    return float(first + (best + parabola.vertex(*power[best - 1 : best + 2])[0]) / FINENESS)
