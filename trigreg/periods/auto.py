"""period="auto" and "all": the search that smooth() runs first, and what it says of the result."""

from typing import Any

import numpy as np

from trigreg.inputs import arrays, samples
from trigreg.inputs.durations import MAX_PERIODS
from trigreg.numerics.circle import TURN
from trigreg.periods.find import ROUGH_NOTE, find_period
from trigreg.periods.result import FoundCycle, Search

MIN_PROBABILITY = 0.5  # the probability of a period; its double may keep much of the rest


def search_for(
    y: Any,
    x: Any,
    sigma: Any,
    turn: float | None,
    axis: int | None = None,
    bounds: Any = None,
    groups: Any = None,
) -> Search:
    """find_period() for arguments as smooth() takes them; `turn` is its `wrap`."""
    x, axis = samples.x_and_axis(y, x, axis, ["day"])
    values = arrays.as_floats("y", y)
    if values.ndim > 1:
        if values.size not in values.shape:
            raise ValueError(
                f"period='auto' takes one series, but y has shape {values.shape}. Run "
                "trigreg.find_period on one of them, or on their mean, and give `period`."
            )
        values = values.ravel()
    if sigma is not None:
        sigma = np.squeeze(arrays.in_unit("sigma", sigma, "y", arrays.unit_of(y), finite=False))
    if turn is not None:  # the sine about the mean direction has the angle's period, and no leap
        angle = TURN * values / turn
        values = np.sin(angle - np.angle(np.nansum(np.exp(1j * angle))))
    return find_period(values, x, sigma=sigma, bounds=bounds, groups=groups)


def chosen(search: Search, period: str) -> tuple[Any, list[str]]:
    """What smooth() is to fit when its `period` is that word, and the warnings about it."""
    sure = [*filter(_is_fittable, search.cycles)][:MAX_PERIODS]
    if "auto" in period.lower() or not sure:
        return search.period, doubts(search)
    first, *further = sure
    left_out = [one for one in search.cycles if one not in sure and one.share > first.share]
    warnings = doubts(search) if first is search.cycles[0] else []
    if left_out:
        warnings.append(
            f"The strongest cycle, of {_named(search, left_out[0])}, is left out: one curve needs "
            "a period that is strict and sure. To fit it anyway, give `period`."
        )
    return tuple(one.period for one in sure) if further else first.period, warnings


def others(search: Search) -> str:
    """Words for the cycles that period="auto" does not fit, or "" if there are none."""
    rest = search.cycles[1:]
    if not rest:
        return ""
    names = ", ".join(_named(search, one) for one in rest)
    which = "is also a cycle" if len(rest) == 1 else "are also cycles"
    strict = any(map(_is_fittable, rest)) and not search.rough
    return f"There {which} of {names}" + ("; period='all' fits them together." if strict else ".")


def _is_fittable(cycle: FoundCycle) -> bool:
    return not cycle.rough and cycle.probability > MIN_PROBABILITY


def _named(search: Search, cycle: FoundCycle) -> str:
    return "roughly " * cycle.rough + search.text(cycle)


def doubts(search: Search) -> list[str]:
    """Warnings about fitting its period; or an error if there is none."""
    if search.period is None:
        raise ValueError(
            f"no period from {search.range_text} stands out from noise and trend. If you know "
            "it, give `period`."
        )
    best, found = search.candidates[0], []
    if rival := search.close_rival:
        found.append(
            f"The period is in doubt. The curve is for {search.text(best)} (probability "
            f"{best.probability:.2f}), but {search.text(rival)} is a close rival "
            f"({rival.relation}, {rival.probability:.2f}). Give `period` to choose."
        )
    return found + [ROUGH_NOTE] * search.rough
