"""Grids of lambda = 2^(-k/10) that reach far enough down for any order s and any number of samples.

The filter only begins to act when lambda L^2s nears 1, so the last k must grow with s and L.
"""

import numpy as np

from trigreg_core import Array

STEPS_PER_HALVING = 10
PAPER_FIRST, PAPER_LAST = 30, 400  # the range of k in the paper's tables
PAPER_DEGREE, PAPER_ORDER = 250, 2  # the L and s that go with it
WIDE_FIRST = -100  # lambda = 1024, which leaves a thousandth of even the lowest frequency
WIDE_LAST = 550  # at that L and s, the filter then takes 1e-7 of the highest frequency
LAST_POSSIBLE = 10_000  # lambda = 1e-301, near the end of double precision


def paper_grid(n: int = 501, s: float = 2.0) -> Array:
    """The authors' grid, from 2^-3 to 2^-40, and on down if L^2s is larger than theirs."""
    return _falling(PAPER_FIRST, PAPER_LAST + max(_further_steps(n, s), 0))


def wide_grid(n: int = 501, s: float = 2.0) -> Array:
    """The same steps, from where the fit is flat to where it interpolates."""
    return _falling(WIDE_FIRST, WIDE_LAST + _further_steps(n, s))


def end_note(lam: float, grid: Array) -> str:
    """Words to print after a choice that lies at an end of the grid, where a search is cut off."""
    if lam >= grid.max():
        return " (top of the grid)"
    return " (bottom of the grid)" if lam <= grid.min() else ""


def _further_steps(n: int, s: float) -> int:
    """How many steps down the grid make up for the ratio of this L^2s to the paper's."""
    halvings = 2 * s * np.log2(max(n // 2, 1)) - 2 * PAPER_ORDER * np.log2(PAPER_DEGREE)
    return round(STEPS_PER_HALVING * halvings)


def _falling(first: int, last: int) -> Array:
    return 2.0 ** (-np.arange(first, min(last, LAST_POSSIBLE) + 1) / STEPS_PER_HALVING)
