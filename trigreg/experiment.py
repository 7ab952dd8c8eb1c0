"""The paper's experiment: add noise to a known signal, choose lambda, measure the error."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import trigreg_core as core
from trigreg import basis, expressions, grids, signals
from trigreg.signals import Signal
from trigreg.strategies import BUILT_IN, PAPER, Strategy, select
from trigreg_core import Array

STRATEGIES = ("opt", "corner", "mor", "gcv")  # the columns of Tables 1 and 2
PAPER_BETA = "l**s"
Seed = int | np.random.Generator


class Draw:
    """One set of noisy samples of a known signal, and the paper's problem for them.

    Parameters
    ----------
    signal : callable or str
        A function of an array x, or text that `signals.select` reads.
    n : int
        The number of equispaced samples.
    snr_db : float
        The signal-to-noise ratio in decibels.
    seed : int or numpy.random.Generator
    s : float
        The order of the default weights l^s.
    beta : array_like, str or callable, optional
        Other weights: one for each basis function, as `trigreg_core.Problem` takes them; a formula
        in the frequency l and in s; "module:function"; or a function of an array l. Two formulas
        with a comma between them weigh the cosines (with the constant) and the sines.
    degree : int, optional
        The degree L of the fit, by default N // 2.
    noise, rho
        The `kind` and the correlation that `signals.noise` takes.

    Attributes
    ----------
    x, clean, noise, y : ndarray, shape (n,)
        The nodes, the signal there, the noise, and the sum of those two.
    sigma : float
        The RMS of the noise that was drawn. The paper's tables give this to Morozov's principle.

    Examples
    --------
    >>> draw = Draw("exp(sin(2*x))", beta="l**3", noise="uniform")
    >>> for name, lam in draw.choices(strategies="gcv,upre").items():
    ...     print(f"{name} {lam:.2g} {draw.l2_error(lam):.2g}")
    opt 5.4e-06 0.077
    gcv 7.1e-06 0.077
    upre 7.1e-06 0.077
    """

    def __init__(
        self,
        signal: Signal | str,
        n: int = 501,
        snr_db: float = 20,
        seed: Seed = 0,
        s: float = 2.0,
        beta: Any = None,
        degree: int | None = None,
        noise: str = "gaussian",
        rho: float = 0.0,
    ) -> None:
        self.signal, self.x, self.s, self.snr_db = _one_signal(signal), core.nodes(n), s, snr_db
        self.beta, self.degree = PAPER_BETA if beta is None else beta, degree
        self._noise_settings = noise, rho
        self.clean = self.signal(self.x)
        self.noise = signals.noise(self.clean, snr_db, seed, noise, rho)
        self.y = self.clean + self.noise
        self.sigma = signals.rms(self.noise)

    @cached_property
    def problem(self) -> core.Problem:
        """The regularized least-squares problem for `y`."""
        problem = core.Problem(self.y, self.s, self.degree)
        if isinstance(self.beta, str) and self.beta == PAPER_BETA:
            return problem  # which keeps l^s as a logarithm, so that it cannot overflow
        return core.Problem(self.y, self.s, self.degree, _weights(self.beta, problem))

    @property
    def settings(self) -> str:
        """N, L, the weights and the kind of noise in words, for a caption."""
        beta = self.beta if isinstance(self.beta, str | float | int) else "the given weights"
        noise = signals.noise_model(*self._noise_settings)[0]
        return (
            f"N = {self.y.size}, L = {self.problem.degree}, beta = {beta}, s = {self.s:g}, {noise}"
        )

    @property
    def population_sigma(self) -> float:
        """The standard deviation of the distribution that the noise was drawn from."""
        return signals.noise_level(self.clean, self.snr_db)

    @cached_property
    def wide_grid(self) -> Array:
        """`grids.wide_grid` for this draw's weights."""
        return grids.wide_grid(log_beta=self.problem.log_beta)

    @cached_property
    def paper_grid(self) -> Array:
        """`grids.paper_grid` for this draw's weights."""
        return grids.paper_grid(log_beta=self.problem.log_beta)

    @cached_property
    def test_x(self) -> Array:
        """The M = 8N + 1 equispaced points at which errors are measured."""
        return core.nodes(8 * self.x.size + 1)

    @cached_property
    def truth(self) -> Array:
        """The signal at the test points."""
        return self.signal(self.test_x)

    @cached_property
    def true_coefficients(self) -> Array:
        """The signal's Fourier coefficients, from the test points."""
        return core.discrete_coefficients(self.truth)

    @cached_property
    def size(self) -> float:
        """The signal's L2 norm."""
        return float(np.linalg.norm(self.true_coefficients))

    @cached_property
    def unresolved(self) -> float:
        """The aliasing error: the relative L2 error of interpolating the noise-free samples."""
        noise_free = Draw(self.signal, self.x.size, snr_db=np.inf)
        return float(noise_free.l2_error(0)) / self.size

    def curve(self, lam: float) -> Array:
        """The fit p at the test points.

        Parameters
        ----------
        lam : float

        Returns
        -------
        ndarray, shape (8N + 1,)

        Examples
        --------
        >>> print(f"{Draw('f1').curve(1e-3).max():.1f}")
        2.7
        """
        return self.problem.solve(lam).sample(self.test_x.size)

    def l2_error(self, lam: ArrayLike) -> Array:
        """The L2 error sqrt(2 pi / M sum (p - f)^2), over the M test points.

        Parameters
        ----------
        lam : array_like

        Returns
        -------
        ndarray, shaped like lam
            NaN where lambda is.

        Examples
        --------
        >>> Draw("f1").l2_error([0, 1e-3, 1]).round(2)
        array([0.38, 0.05, 1.11])
        """
        return _l2_errors([self], np.ravel(lam))[0].reshape(np.shape(lam))[()]

    def uniform_error(self, lam: ArrayLike) -> Array:
        """The uniform error max |p - f|, over the test points.

        Parameters
        ----------
        lam : array_like

        Returns
        -------
        ndarray, shaped like lam
            NaN where lambda is.

        Examples
        --------
        >>> Draw("f1").uniform_error([0, 1e-3, 1]).round(2)
        array([0.59, 0.04, 0.88])
        """

        def error(one: float) -> float:
            return np.nan if np.isnan(one) else np.abs(self.curve(one) - self.truth).max()

        return np.vectorize(error, otypes=[float])(lam)[()]

    def choices(
        self, grid: Array | None = None, strategies: Any = PAPER, sigma: float | None = None
    ) -> dict[str, float]:
        """The best lambda and each strategy's: `choose` for this one draw.

        Parameters
        ----------
        grid, strategies, sigma
            As for `choose`.

        Returns
        -------
        dict of float

        Examples
        --------
        >>> list(Draw("f1").choices())
        ['opt', 'corner', 'mor', 'gcv']
        """
        chosen = choose([self], grid, strategies, sigma)
        return {name: float(lams[0]) for name, lams in chosen.items()}


def draws(
    signal: Signal | str, count: int, n: int, snr_db: float, seed: Seed, s: float, **options: Any
) -> list[Draw]:
    """Repeat a draw with independent noise.

    Parameters
    ----------
    count : int
        The number of draws.
    signal, n, snr_db, seed, s, **options
        As for `Draw`; the options are `beta`, `degree`, `noise` and `rho`.

    Returns
    -------
    list of Draw

    Examples
    --------
    >>> [round(draw.sigma, 3) for draw in draws("f1", 3, 501, 20, 0, 2, noise="ar1", rho=0.5)]
    [0.151, 0.146, 0.153]
    """
    signal, rng = _one_signal(signal), np.random.default_rng(seed)
    return [Draw(signal, n, snr_db, rng, s, **options) for _ in range(count)]


def choose(
    batch: list[Draw],
    grid: Array | None = None,
    strategies: Any = PAPER,
    sigma: ArrayLike | None = None,
) -> dict[str, Array]:
    """The best lambda and each strategy's, for each of many draws.

    A choice at an end of the grid is a result of the experiment, so it gives no warning here;
    `grids.end_note` puts it into words.

    Parameters
    ----------
    batch : list of Draw
        They must share N, the degree and the weights.
    grid : ndarray, optional
        The candidates, decreasing. The default is the draws' `wide_grid`.
    strategies : str, callable, list or dict
        As for `strategies.select`.
    sigma : float or array_like, optional
        The noise level that the strategies are told. The default is each draw's own `sigma`.

    Returns
    -------
    dict of ndarray, shape (len(batch),)
        First "opt", the grid's lambda with the least L2 error. A value is NaN where a strategy has
        no answer, as when no lambda meets Morozov's discrepancy principle.

    Examples
    --------
    >>> batch = draws("f1", 100, 501, 20, 0, 2)
    >>> chosen = choose(batch, strategies="mor,gml", sigma=batch[0].population_sigma)
    >>> {name: f"{np.median(lams):.2g}" for name, lams in chosen.items()}
    {'opt': '0.0017', 'mor': '0.0053', 'gml': '0.0004'}
    """
    grid = batch[0].wide_grid if grid is None else grid
    sigmas = np.broadcast_to([draw.sigma for draw in batch] if sigma is None else sigma, len(batch))
    if not np.all(sigmas > 0):
        raise ValueError("sigma must be positive; a signal that is 0 at every node gets no noise")
    chosen = {"opt": grid[_l2_errors(batch, grid).argmin(axis=1)]}
    with warnings.catch_warnings(action="ignore", category=core.RangeWarning):
        for name, strategy in select(strategies).items():
            chosen[name] = _choices(strategy, batch, sigmas, grid)
    return chosen


def l2_errors(batch: list[Draw], chosen: Mapping[str, Array]) -> dict[str, Array]:
    """The L2 error of each draw at its own lambdas.

    Parameters
    ----------
    batch : list of Draw
    chosen : dict of ndarray, shape (len(batch),)
        Lambdas, such as `choose` returns.

    Returns
    -------
    dict of ndarray, shape (len(batch),)
        NaN where lambda is.

    Examples
    --------
    >>> batch = draws("f1", 100, 501, 20, 0, 2)
    >>> errors = l2_errors(batch, choose(batch))
    >>> print(f"{np.median(errors['mor'] / errors['opt']):.1f}")
    1.3
    """
    lams, places = np.unique([*chosen.values()], return_inverse=True)
    errors = _l2_errors(batch, lams)[np.arange(len(batch)), places]
    return dict(zip(chosen, errors, strict=True))


def attempt(strategy: Callable[..., Any], *arguments: object) -> tuple[float, str]:
    """Call a strategy, and return its warning or its reason for having no answer as text.

    Parameters
    ----------
    strategy : callable
        It returns a lambda; if it has none it returns NaN or None, or raises `DiscrepancyError`.
    *arguments
        What it is called with.

    Returns
    -------
    lam : float
        NaN if there is no answer.
    remark : str

    Examples
    --------
    >>> lam, remark = attempt(core.morozov, Draw("f1").problem, 5.0)
    >>> lam, remark[:22]
    (nan, 'sigma = 5 is too large')
    """
    with warnings.catch_warnings(record=True, action="always", category=core.RangeWarning) as seen:
        try:
            lam = strategy(*arguments)
        except core.DiscrepancyError as error:
            return np.nan, str(error)
    value = np.asarray(np.nan if lam is None else lam)
    if value.ndim or value.dtype.kind not in "iuf" or value < 0 or value == np.inf:
        name = getattr(strategy, "__name__", "a strategy")
        raise ValueError(f"{name} must return one finite lambda >= 0, or None; got {lam!r:.60}")
    return float(value), " ".join(str(warning.message) for warning in seen)


def _one_signal(signal: Signal | str) -> Signal:
    return signal if callable(signal) else signals.select([signal]).popitem()[1]


def _weights(beta: Any, problem: core.Problem) -> Any:
    """What `Draw` takes as beta, as one weight for each basis function of the problem."""
    if np.ndim(beta) and np.asarray(beta).dtype.kind in "biuf":
        return beta
    frequencies = basis.frequencies(problem.degree)
    match [expressions.function(one, "l", s=problem.s) for one in expressions.split(beta)]:
        case [both]:
            return both(frequencies)
        case [cosines, sines]:
            weights = cosines(frequencies)
            weights[2::2] = sines(frequencies[2::2])
            return weights
    raise ValueError(f"beta needs one formula, or one for cosines and one for sines: {beta!r}")


def _require_same_weights(batch: list[Draw]) -> None:
    """A batch is solved with the filter of its first draw, which must therefore suit them all."""
    # One draw stands for all with its settings, which spares the others an FFT each.
    by_settings = {(one.y.size, one.s, one.degree, id(one.beta)): one for one in batch}
    first, *others = (draw.problem for draw in by_settings.values())
    for other in others:
        same_size = (other.n, other.degree) == (first.n, first.degree)
        if not (same_size and np.allclose(other.log_beta, first.log_beta)):
            raise ValueError("the draws of a batch must share N, the degree and the weights")


def _coefficients(batch: list[Draw]) -> Array:
    """The N discrete Fourier coefficients of each draw, a row for each, by one FFT."""
    return core.discrete_coefficients(np.array([draw.y for draw in batch]))


def _choices(strategy: Strategy, batch: list[Draw], sigmas: Array, grid: Array) -> Array:
    """One strategy's lambda for each draw."""
    if strategy in BUILT_IN.values():
        with suppress(core.DiscrepancyError):  # some draw has no answer, so each is asked alone
            return strategy(_joint_problem(batch, sigmas), 1.0, grid)
    pairs = zip(batch, sigmas, strict=True)
    answers = (attempt(strategy, draw.problem, sigma, grid.copy()) for draw, sigma in pairs)
    return np.array([lam for lam, _ in answers])


def _joint_problem(batch: list[Draw], sigmas: Array) -> core.DiagonalProblem:
    """One problem with a row for each draw, in units of its sigma, which changes no choice."""
    first = batch[0].problem
    z, beyond_degree = np.hsplit(_coefficients(batch) / sigmas[:, None], [first.z.size])
    norms = np.sqrt(np.add.reduceat(z**2, first.runs, axis=1))  # of each run of equal weights
    count, outside = np.diff(first.runs, append=first.z.size), np.linalg.norm(beyond_degree, axis=1)
    return core.DiagonalProblem(norms, first.log_beta[first.runs], outside, first.n, count)


def _l2_errors(batch: list[Draw], lams: Array) -> Array:
    """The L2 errors, with a row for each draw and a column for each lambda."""
    _require_same_weights(batch)
    squares = []
    for _, run in groupby(batch, lambda draw: draw.signal):
        first, *_ = alike = [*run]
        size = first.problem.z.size
        a = _coefficients(alike)[:, :size]
        if size % 2 == 0:  # L = N / 2, as in `Problem.solve`
            a[:, -1] /= np.sqrt(2)
        squares += [squared_errors(first.problem, a, first.true_coefficients, lams)]
    return np.sqrt(np.vstack(squares))


def squared_errors(problem: core.Problem, a: Array, true: Array, lams: Array) -> Array:
    """The squared distance from `true` of each row of `a`, filtered as by each lambda.

    Let e be the error of the coefficients a, and r = 1 - filter factor. By Parseval's identity the
    squared error is |e - r a|^2, plus the true energy above the degree. Expanding that square
    gives matrix products, in which the signal's own size never has to cancel.

    Parameters
    ----------
    problem : trigreg_core.Problem
        It gives the weights of the filter.
    a : ndarray, shape (rows, problem.z.size)
        Coefficients before the filter.
    true : ndarray
        The signal's coefficients, which may go on beyond the degree.
    lams : ndarray

    Returns
    -------
    ndarray, shape (rows, lams.size)

    Examples
    --------
    >>> squared_errors(core.Problem([0, 0]), np.array([[1, 4]]), np.ones(2), np.array([0, 1]))
    array([[9., 1.]])
    """
    true, above_degree = np.split(true, [problem.z.size])
    e = a - true
    r = 1 - core.filter_factors(lams, problem.log_beta[problem.runs, None])
    energy, cross = np.add.reduceat([a**2, e * a], problem.runs, axis=-1)
    at_zero = np.sum(e**2, axis=1, keepdims=True) + above_degree @ above_degree
    return np.maximum(energy @ r**2 - 2 * cross @ r + at_zero, 0)
