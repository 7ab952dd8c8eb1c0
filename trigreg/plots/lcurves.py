"""Views of an L-curve: all of it, as the paper draws it, and its corners in true shape."""

from collections.abc import Mapping

import numpy as np

import trigreg_core as core
from trigreg.plots.panel import Panel, power_of_ten
from trigreg_core import Array

# All in decades of J and of K. The legs run right and up from the corner.
BEFORE = 0.7  # a close-up's reach to the left of the corner, and below it
NEAR, FAR = 1.5, 2.8  # its reach along the legs: to show the bend, and to show the whole L
ON_THE_LEGS = np.array([1.3, 2.5])  # far enough along each for the fit to be plainly wrong
SHORT_LEG = 0.8  # a leg that ends sooner is followed for this share of its length
LETTER_LEFT, LETTER_DOWN = 0.45, 0.15  # from a point, to the side that the labels leave free
LABEL_GAP = 0.11  # between two marks of lambda, as a share of the reach, so that none collide
LEAST_BEND = 1e-6  # a smaller curvature is that of the straight tails, or round-off
BEYOND = 100  # the factor in lambda by which a view runs on past the outer corners


def whole(problem: core.Problem, grid: Array, marks: Mapping[str, float], title: str) -> Panel:
    """K against J over the grid, on logarithmic axes of whatever scale fills the panel."""
    panel = Panel(title, "residual J", "penalty K", log="xy", legend="lower left")
    panel.line(problem.residual(grid), problem.penalty(grid))
    return panel.mark(marks, problem.penalty, problem.residual)


def close_up(problem: core.Problem, marks: Mapping[str, float], title: str) -> Panel:
    """The curve round marks["corner"], with the strategies' markers."""
    panel = _round(problem, marks["corner"], NEAR, title)
    return panel.mark(marks, lambda at: _place(problem, at)[1], lambda at: _place(problem, at)[0])


def lettered(problem: core.Problem, points: Mapping[str, float], title: str) -> Panel:
    """The curve round the middle one of three points, each with a ring and its letter."""
    panel = _round(problem, sorted(points.values())[1], FAR, title)
    for letter, lam in points.items():
        x, y = _place(problem, lam)
        panel.rings([x], [y]).note(x - LETTER_LEFT, y - LETTER_DOWN, letter)
    return panel


def corners(problem: core.Problem, grid: Array) -> Array:
    """The lambdas of the two sharpest left turns inside the grid, if any, in rising order."""
    bends = problem.curvature(grid)
    middle = bends[1:-1]  # scipy.signal's find_peaks would take a second to import
    turns = 1 + np.flatnonzero((middle > bends[:-2]) & (middle >= np.fmax(bends[2:], LEAST_BEND)))
    return np.sort(grid[turns[np.argsort(-bends[turns])[:2]]])


def no_corner(problem: core.Problem, lam: float) -> str:
    """A caution if the sharpest turn, at `lam`, is no left turn; otherwise an empty string."""
    if problem.curvature(lam) >= LEAST_BEND:
        return ""
    return "The curve never turns left, so it has no corner, and its choice means nothing."


def with_corners(problem: core.Problem, grid: Array, title: str) -> Panel:
    """The curve in true shape, from before its first corner to beyond its last, each ringed."""
    found = corners(problem, grid)
    panel = Panel(title, "log₁₀ J", "log₁₀ K", equal=True)
    ends = found[[0, -1]] if found.size else grid[[-1, 0]]
    xs, ys = _place(problem, grid[(grid > ends[0] / BEYOND) & (grid < ends[1] * BEYOND)])
    panel.line(xs, ys)
    panel.xlim = (xs.min() - BEFORE, xs.max() + FAR)  # with room for the labels
    panel.ylim = (ys.min(), ys.max() + BEFORE)
    for lam in found:
        x, y = _place(problem, lam)
        panel.rings([x], [y]).note(x, y, f"κ = {problem.curvature(lam):.2g}")
    return panel


def legs(problem: core.Problem, corner: float) -> tuple[float, float, float]:
    """A lambda well up the upright leg, the corner's, and one well along the flat leg."""
    lams = core.scan(problem)
    places, middle = _place(problem, lams), _place(problem, corner)
    targets = middle + np.minimum(ON_THE_LEGS, SHORT_LEG * (places.max(axis=1) - middle))
    flat, upright = lams[np.abs(places - targets[:, None]).argmin(axis=1)]
    return upright, corner, flat


def _place(problem: core.Problem, lam: Array | float) -> Array:
    return np.log10([problem.residual(lam), problem.penalty(lam)])


def _round(problem: core.Problem, corner: float, reach: float, title: str) -> Panel:
    """The curve near the corner, with the powers of ten of lambda written along it.

    A decade is as long on one axis as on the other; only then does the eye judge curvature.
    """
    lams, middle = core.scan(problem), _place(problem, corner)
    (left, bottom), (right, top) = middle - BEFORE, middle + reach
    panel = Panel(title, "log₁₀ J", "log₁₀ K", equal=True, legend="upper right")
    panel.xlim, panel.ylim = (left, right), (bottom, top)
    last = np.full(2, np.inf)
    for lam in 10.0 ** np.arange(np.ceil(np.log10(lams.min())), np.log10(lams.max())):
        x, y = point = _place(problem, lam)
        if left < x < right and bottom < y < top and np.hypot(*(point - last)) > LABEL_GAP * reach:
            panel.note(x, y, f"λ = {power_of_ten(lam)}", dot=True)
            last = point
    return panel.line(*_place(problem, lams))
