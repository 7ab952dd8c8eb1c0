"""A second start for the search: the highest peaks against white noise, in turn, as sinusoids.

Together, a few slow cycles pass for smooth noise, and no one of them stands out from it. And with
gaps, the aliases of two can add up to a peak that is neither. So a few choices are kept open.
"""

from typing import NamedTuple

import numpy as np

from trigreg.periods import lines, scan
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.kinship import RESOLVED
from trigreg.periods.limits import Limits
from trigreg.periods.lines import Line

OPEN = (4, 3, 2, 1, 1)  # choices, at each sinusoid


class Blend(NamedTuple):
    lines: list[Line]
    rest: Backdrop


def fit(white: Backdrop, limits: Limits, most: int, has_aliases: bool) -> Blend:
    choices = [Blend([], white)]
    for count in OPEN[: max(most - 2, min(most, 2))]:
        count = count if has_aliases else 1
        longer = [more for choice in choices for more in _extended(choice, limits, count)]
        if not longer:
            break
        # The same lines in another order leave the same rest.
        unlike = {round(np.log(one.rest.total), 3): one for one in longer}
        choices = [unlike[total] for total in sorted(unlike)[:count]]
    return choices[0]


def _extended(choice: Blend, limits: Limits, count: int) -> list[Blend]:
    found, peaks = [], scan.standing_out(choice.rest, limits, locally=False)[:2, :count].T
    options = [[peak] for peak in peaks]
    if len(choice.lines) == 2 and options:  # what two strong cycles bring with them
        a, b = (line.u for line in choice.lines)
        options.append([(u, peaks[0, 1]) for u in (2 * a, a + b, 2 * b)])
    for option in options:
        more = [line.copy() for line in choice.lines]
        more += [Line.sinusoid(u, height, choice.rest.series.n, None) for u, height in option]
        rest = lines.refit(more, choice.rest)
        if (np.diff(np.sort([line.u for line in more])) > RESOLVED).all():
            found.append(Blend(more, rest))
    return found
