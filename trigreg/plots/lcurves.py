"""Views of an L-curve: all of it, as the paper draws it, and its corners in true shape.

The true shape is that of (ln J, ln K), with J the residual and K the penalty, on axes of equal
scale. That is the curve whose curvature κ `Problem.curvature` gives.
"""

from collections.abc import Mapping

import numpy as np

import trigreg_core as core
from trigreg.plots.panel import Math, Panel
from trigreg_core import Array

# Distances in ln J and ln K. The two branches run right and up from the corner.
CLOSE_UP_MARGIN = 1.6  # a close-up's reach to the left of the corner, and below it
BEND_REACH, BRANCH_REACH = 3.5, 6.5  # its reach along the branches: for the bend, and the whole L
BRANCH_DISTANCES = np.array([3.0, 5.75])  # far enough along each for the fit to be plainly wrong
SHORT_BRANCH_FRACTION = 0.8  # a branch that ends sooner is followed for this much of its length
LETTER_OFFSET = np.array([1.0, 0.35])  # left and down from a point, where no label stands

MIN_LABEL_GAP = 0.11  # between two marks of λ, as a fraction of the reach, so that none collide
MIN_CURVATURE = 1e-6  # a smaller one is that of the straight tails, or round-off
TAIL_FACTOR = 100  # in λ, by which a view runs on past the outer corners
_LOG_LABELS = Math(r"$\ln J$"), Math(r"$\ln K$")


def whole(problem: core.Problem, grid: Array, marks: Mapping[str, float], title: str) -> Panel:
    """Show K against J on logarithmic axes, of whatever scale fills the panel.

    Parameters
    ----------
    problem : trigreg_core.Problem
    grid : ndarray
        The values of λ that are drawn.
    marks : mapping of str to float
        Each strategy's λ.
    title : str

    Returns
    -------
    Panel

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> panel = whole(problem, np.logspace(-9, 2), {"gcv": core.gcv(problem)}, "L-curve")
    """
    panel = Panel(title, Math("residual $J$"), Math("penalty $K$"), log="xy", legend="lower left")
    panel.line(problem.residual(grid), problem.penalty(grid))
    return panel.mark(marks, problem.penalty, problem.residual)


def close_up(problem: core.Problem, marks: Mapping[str, float], title: str) -> Panel:
    """Show the curve near its corner in true shape, with the strategies' markers.

    Parameters
    ----------
    problem : trigreg_core.Problem
    marks : mapping of str to float
        Each strategy's λ. The view is centred on that of "corner".
    title : str

    Returns
    -------
    Panel

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> close_up(problem, {"corner": core.lcurve(problem)}, "The corner").equal
    True
    """
    panel = _near(problem, marks["corner"], BEND_REACH, title)
    return panel.mark(marks, lambda at: _point(problem, at)[1], lambda at: _point(problem, at)[0])


def lettered(problem: core.Problem, points: Mapping[str, float], title: str) -> Panel:
    """Show the curve in true shape near the middle one of three points, each with its letter.

    Parameters
    ----------
    problem : trigreg_core.Problem
    points : mapping of str to float
        Three letters, and the λ of each.
    title : str

    Returns
    -------
    Panel

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> panel = lettered(problem, {"A": 1e-5, "B": 1e-2, "C": 1.0}, "Three fits")
    """
    panel = _near(problem, sorted(points.values())[1], BRANCH_REACH, title)
    for letter, lam in points.items():
        x, y = point = _point(problem, lam)
        left, below = point - LETTER_OFFSET
        panel.rings([x], [y]).note(left, below, letter)
    return panel


def corners(problem: core.Problem, grid: Array) -> Array:
    """Find the two highest local maxima of the curvature inside a grid.

    Parameters
    ----------
    problem : trigreg_core.Problem
    grid : ndarray
        Values of λ, in order.

    Returns
    -------
    ndarray
        Their λ in rising order; fewer than two if the curve has fewer corners.

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> corners(problem, np.logspace(-9, 2)).size
    1
    """
    from scipy.signal import find_peaks  # slow to load, and most views do without it

    peaks, found = find_peaks(problem.curvature(grid), height=MIN_CURVATURE)
    highest = np.argsort(found["peak_heights"])[-2:]
    return np.sort(grid[peaks][highest])


def no_corner(problem: core.Problem, lam: float) -> str:
    """Caution if the curvature is not positive where it is greatest.

    Parameters
    ----------
    problem : trigreg_core.Problem
    lam : float
        Where the curvature is greatest.

    Returns
    -------
    str
        The caution, or an empty string if there is a corner.

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> no_corner(problem, core.lcurve(problem))
    ''
    """
    if problem.curvature(lam) >= MIN_CURVATURE:
        return ""
    return "The curvature is nowhere positive: there is no corner, and this λ means nothing."


def with_corners(problem: core.Problem, grid: Array, title: str) -> Panel:
    """Show the curve in true shape, with a ring and the curvature at each of its `corners`.

    Parameters
    ----------
    problem : trigreg_core.Problem
    grid : ndarray
        Values of λ, in order. Those far beyond the corners are left out.
    title : str

    Returns
    -------
    Panel

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> with_corners(problem, np.logspace(-9, 2), "L-curve").equal
    True
    """
    found = corners(problem, grid)
    if found.size:
        grid = grid.clip(found.min() / TAIL_FACTOR, found.max() * TAIL_FACTOR)
    points = _point(problem, grid)
    (left, bottom), (right, top) = points.min(axis=1), points.max(axis=1)
    panel = Panel(title, *_LOG_LABELS, equal=True).line(*points)
    panel.xlim = (left - CLOSE_UP_MARGIN, right + BRANCH_REACH)  # with room for the labels
    panel.ylim = (bottom, top + CLOSE_UP_MARGIN)
    for lam in found:
        x, y = _point(problem, lam)
        panel.rings([x], [y]).note(x, y, Math(rf"$\kappa$ = {problem.curvature(lam):.2g}"))
    return panel


def legs(problem: core.Problem, corner: float) -> tuple[float, float, float]:
    """Choose a λ well along each branch of the curve.

    Parameters
    ----------
    problem : trigreg_core.Problem
    corner : float
        The λ of the corner.

    Returns
    -------
    vertical, corner, horizontal : float
        A λ that undersmooths, the corner's, and one that oversmooths.

    Examples
    --------
    >>> problem = core.Problem(np.random.default_rng(0).normal(np.sin(core.nodes(101)), 0.1))
    >>> vertical, corner, horizontal = legs(problem, core.lcurve(problem))
    >>> bool(vertical < corner < horizontal)
    True
    """
    lams = core.scan(problem)
    points, middle = _point(problem, lams), _point(problem, corner)
    lengths = points.max(axis=1) - middle
    targets = middle + np.minimum(BRANCH_DISTANCES, SHORT_BRANCH_FRACTION * lengths)
    horizontal, vertical = lams[np.abs(points.T - targets).argmin(axis=0)]
    return vertical, corner, horizontal


def _point(problem: core.Problem, lam: Array | float) -> Array:
    return np.log([problem.residual(lam), problem.penalty(lam)])


def _near(problem: core.Problem, corner: float, reach: float, title: str) -> Panel:
    """The curve in true shape near the corner, with the powers of ten of λ written along it."""
    lams, middle = core.scan(problem), _point(problem, corner)
    (left, bottom), (right, top) = middle - CLOSE_UP_MARGIN, middle + reach
    panel = Panel(title, *_LOG_LABELS, equal=True, legend="upper right")
    panel.xlim, panel.ylim = (left, right), (bottom, top)
    last: Array | float = np.inf
    for power in np.unique(np.log10(lams).astype(int)):
        x, y = point = _point(problem, 10.0**power)
        apart = np.hypot(*(point - last)) > MIN_LABEL_GAP * reach
        if apart and left < x < right and bottom < y < top:
            panel.note(x, y, Math(rf"$\lambda = 10^{{{power}}}$"), dot=True)
            last = point
    return panel.line(*_point(problem, lams))
