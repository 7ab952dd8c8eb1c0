"""period="auto": the search that smooth() runs first, and what it says of the result."""

from typing import Any

import numpy as np

from trigreg.inputs import arrays, labelled, units
from trigreg.periods.api import ROUGH_NOTE, find_period
from trigreg.periods.result import Search


def is_auto(period: Any) -> bool:
    return isinstance(period, str) and period.strip().lower() == "auto"


def search_for(
    y: Any, x: Any, sigma: Any, turn: float | None, axis: int | None = None, bounds: Any = None
) -> Search:
    """find_period() for arguments as smooth() takes them; `turn` is its `wrap`."""
    x, axis = labelled.lend(y, x, "day", axis)
    values = arrays.numbers("y", y)
    if values.ndim > 1:
        if values.size not in values.shape:
            raise ValueError(
                f"period='auto' takes one series, but y has shape {values.shape}. Run "
                "trigreg.find_period on one of them, or on their mean, and give `period`."
            )
        values = values.ravel()
    if sigma is not None:
        sigma = np.squeeze(arrays.in_unit("sigma", sigma, "y", units.unit_of(y), finite=False))
    if turn is not None:  # the sine about the mean direction has the angle's period, and no leap
        angle = 2 * np.pi * values / turn
        values = np.sin(angle - np.angle(np.nansum(np.exp(1j * angle))))
    return find_period(values, x, sigma=sigma, bounds=bounds)


def chosen(search: Search, period: str) -> tuple[Any, list[str]]:
    """What smooth() is to fit when its `period` is that word, and the warnings about it."""
    return search.period, doubts(search)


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
