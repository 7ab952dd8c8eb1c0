"""Grids of lambda = 2^(-k/10) that span the range in which the filter changes.

The filter factor 1 / (1 + lambda beta^2) falls where lambda beta^2 passes 1. So the top of a grid
follows the least positive weight, and its bottom the greatest, which is L^s in the paper.
"""

import numpy as np

from trigreg_core import Array

STEPS_PER_HALVING = 10
PAPER_FIRST, PAPER_LAST = 30, 400  # the range of k in the paper's tables
PAPER_MAX_BETA = 250**2  # the L^s that goes with it; its least positive beta is 1
WIDE_FIRST = -100  # lambda = 1024, which leaves a thousandth of even the lowest frequency
WIDE_LAST = 550  # at the paper's L and s, the filter then takes 1e-7 of the highest frequency
MAX_ABS_K = 10_000  # lambda = 1e-301, near the end of double precision


def paper_grid(n: int = 501, s: float = 2.0, log_beta: Array | None = None) -> Array:
    """The authors' grid, from 2^-3 to 2^-40, extended if the weights reach beyond theirs.

    Parameters
    ----------
    n : int
        The number of samples.
    s : float
        The order of the weights l^s.
    log_beta : ndarray, optional
        A problem's `log_beta`, to use in place of `n` and `s`.

    Returns
    -------
    ndarray
        Decreasing.

    Examples
    --------
    >>> np.log2(paper_grid()[[0, -1]]), np.log2(paper_grid(s=3)[[0, -1]])
    (array([ -3., -40.]), array([ -3. , -55.9]))
    """
    top, bottom = _shifts(n, s, log_beta)
    return _powers(PAPER_FIRST + min(top, 0), PAPER_LAST + max(bottom, 0))


def wide_grid(n: int = 501, s: float = 2.0, log_beta: Array | None = None) -> Array:
    """The same steps, from where the fit is constant to where it interpolates.

    Parameters
    ----------
    n, s, log_beta
        As for `paper_grid`.

    Returns
    -------
    ndarray
        Decreasing.

    Examples
    --------
    >>> np.log2(wide_grid()[[0, -1]])
    array([ 10., -55.])
    """
    top, bottom = _shifts(n, s, log_beta)
    return _powers(WIDE_FIRST + top, WIDE_LAST + bottom)


def end_note(lam: float, grid: Array) -> str:
    """Words to print after a choice at an end of the grid, where a search is cut off.

    Parameters
    ----------
    lam : float
    grid : ndarray

    Returns
    -------
    str
        Empty for any other choice.

    Examples
    --------
    >>> end_note(0.125, paper_grid()), end_note(0.01, paper_grid())
    (' (top of the grid)', '')
    """
    if lam >= grid.max():
        return " (top of the grid)"
    return " (bottom of the grid)" if lam <= grid.min() else ""


def _shifts(n: int, s: float, log_beta: Array | None) -> list[int]:
    """By how much k must change, at the top and the bottom, to keep the paper's lambda beta^2."""
    logs = s * np.log([1, max(n // 2, 1)]) if log_beta is None else log_beta[log_beta > -np.inf]
    if not logs.size:
        raise ValueError("there is no lambda to choose: degree is 0, or every beta is 0")
    ends = (logs.min(), logs.max() - np.log(PAPER_MAX_BETA))
    return [round(2 * STEPS_PER_HALVING * end / np.log(2)) for end in ends]


def _powers(first: int, last: int) -> Array:
    return 2.0 ** (-np.arange(max(first, -MAX_ABS_K), min(last, MAX_ABS_K) + 1) / STEPS_PER_HALVING)
