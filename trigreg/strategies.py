"""Parameter choice strategies by name, with two beyond the paper's three: UPRE and GML.

A strategy is a function `(problem, sigma, grid) -> lambda`. It is given a `trigreg_core.Problem`,
the RMS of the noise and a decreasing array of lambdas, and may ignore the last two.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import trigreg_core as core
from trigreg import expressions
from trigreg_core import Array

Strategy = Callable[[Any, float, Any], Any]


def upre(problem: core.DiagonalProblem, sigma: float, grid: ArrayLike | None = None) -> Any:
    """The lambda that minimizes the unbiased predictive risk estimator (Mallows' C_L).

    With influence matrix H, U = J - (4 pi sigma^2 / N) Tr(I - H) + 2 pi sigma^2. In white noise its
    mean is that of the squared error at the nodes, (2 pi / N) sum (p - f)^2. See Vogel,
    Computational Methods for Inverse Problems (2002), Section 7.1.

    Parameters
    ----------
    problem : trigreg_core.DiagonalProblem
    sigma : float
        The standard deviation of the noise.
    grid : array_like, optional
        The candidates. By default the search is continuous, and at full degree its result has
        J <= 4 pi sigma^2, which makes UPRE regular in the sense of the paper's Definition 5.1.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> x = core.nodes(501)
    >>> y = np.exp(np.cos(x)) + 0.1 * np.random.default_rng(0).standard_normal(501)
    >>> print(f"{upre(core.Problem(y), 0.1):.2g}")
    0.0014
    """
    if not 0 < sigma < np.inf:
        raise ValueError(f"sigma must be a positive number, got {sigma}")
    noise_energy = core.Wide(2 * np.pi) * core.Wide(sigma) ** 2

    def score(at: core.Formulas) -> Array:
        # U / (2 pi sigma^2) - 1. Adding the 1 would drown both terms at small lambda.
        return (at.J() / noise_energy).value - 2 * at.trace().value / problem.n

    # Each term of U falls until lambda beta^2 = 2 pi sigma^2 / (N z^2): scan down to below that.
    log_peak_snr = np.max((problem.unit2 / noise_energy).log) + np.log(problem.n)
    return core.minimize(
        "UPRE", problem, score, grid, core.scan(problem, max(10, log_peak_snr + 1))
    )


def gml(problem: core.DiagonalProblem, sigma: Any = None, grid: ArrayLike | None = None) -> Any:
    """The lambda of generalized maximum likelihood (Wahba, Annals of Statistics 13, 1985).

    Take each penalized coefficient of the signal to be Gaussian, with a variance proportional to
    1 / (lambda beta_k^2), and the noise to be white. With the noise level estimated too, the most
    likely lambda minimizes (J + lambda K) / (prod_k r_k)^(1/m). Here r_k is 1 less the filter
    factor, and m is N less the number of unpenalized coefficients.

    Parameters
    ----------
    problem : trigreg_core.DiagonalProblem
    sigma : optional
        Not used.
    grid : array_like, optional
        The candidates. By default the search is continuous, as for `trigreg_core.gcv`.

    Returns
    -------
    float, or an array if the problem has rows

    Examples
    --------
    >>> x = core.nodes(501)
    >>> y = np.exp(np.cos(x)) + 0.1 * np.random.default_rng(0).standard_normal(501)
    >>> print(f"{gml(core.Problem(y)):.2g}")
    0.00021
    """
    m = problem.count.sum() + problem.spare

    def log_score(at: core.Formulas) -> Array:
        return (at.J() + at.lam * at.K()).log - at.removed.log @ problem.count / m

    return core.minimize("GML", problem, log_score, grid)


# These also take a problem with a row for each of many draws, which is far quicker than a loop.
BUILT_IN: dict[str, Strategy] = {
    "corner": lambda problem, sigma, grid: core.lcurve(problem, grid),
    "mor": core.morozov,
    "gcv": lambda problem, sigma, grid: core.gcv(problem, grid),
    "upre": upre,
    "gml": gml,
}
PAPER = "corner,mor,gcv"
# The columns that an experiment adds by itself: the best lambda, and no smoothing.
RESERVED = ("opt", "none")
_SYNONYMS: dict[Any, str] = {
    **{"lcurve": "corner", "l-curve": "corner", "morozov": "mor", "best": "opt"},
    **{core.lcurve: "corner", core.gcv: "gcv"},
    **{function: name for name, function in BUILT_IN.items()},
}


def select(strategies: Any = PAPER) -> dict[str, Strategy]:
    """The strategies that a parameter names, each under the name of its column in the results.

    Parameters
    ----------
    strategies : str, callable, list or dict
        One or more of "corner" (or "lcurve"), "mor" (or "morozov"), "gcv", "upre", "gml",
        "module:function" and a function itself; text may hold several, between commas. A function
        goes by its own name, unless a dict gives it another.

    Returns
    -------
    dict of callable
        Without "opt", which needs the truth and which an experiment always adds.

    Examples
    --------
    >>> def fixed(problem, sigma, grid):
    ...     return 1e-3
    >>> list(select(["morozov", "upre", fixed]))
    ['mor', 'upre', 'fixed']
    """
    is_named = isinstance(strategies, Mapping)
    pairs = strategies.items() if is_named else [("", s) for s in expressions.split(strategies)]
    selected: dict[str, Strategy] = {}
    for name, item in pairs:
        if isinstance(item, str):
            item = expressions.load(item) if ":" in item else item.lower()
        item = _SYNONYMS.get(item, item)
        if item == "opt":
            continue
        if callable(item):
            name = name or getattr(item, "__name__", "yours")
            name = f"your {name}" if name in (*BUILT_IN, *RESERVED) else name
        elif item in BUILT_IN:
            name, item = name or item, BUILT_IN[item]
        else:
            raise ValueError(
                f"there is no strategy {item!r}; give {', '.join(BUILT_IN)}, module:function, "
                "or a function of (problem, sigma, grid)"
            )
        if selected.setdefault(name, item) is not item:
            raise ValueError(f"two strategies are called {name!r}; name them in a dict")
    return selected
