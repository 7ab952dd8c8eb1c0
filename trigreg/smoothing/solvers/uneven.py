"""The path for any angles and weights: normal equations, at a degree that the data choose."""

import numpy as np

from trigreg.smoothing.model import prior
from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers import normal, nufft, penalties
from trigreg.smoothing.solvers.normal import Posterior
from trigreg.smoothing.solvers.penalties import Choice, System
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array, DiscrepancyError

MAX_DEGREE = 512  # the work grows as its cube
# Off a grid, degree N / 2 interpolates wildly. With modes to spare, l^s acts like a spline.
OVERSAMPLING = 4

CAPPED = (
    f"The data hold detail above {MAX_DEGREE} cycles a period, the cap on the degree for uneven "
    "samples, and the curve leaves it out. Check `period`, or bin the samples onto an even grid."
)
WILD = (
    "In a gap between samples the curve strays far outside the range of the data. "
    "Look at the band before you rely on it there."
)


class Uneven:
    """Samples at angles `theta`, with weights of mean 1, on a grid of `sites` if that is not 0."""

    def __init__(self, theta: Array, weights: Array | None, distinct: int, sites: int) -> None:
        self.theta, self.n = theta, theta.size
        self.weights = np.ones(self.n) if weights is None else weights
        self.sites, self.limit = sites, (sites or distinct) // 2
        reach = 2 * min(OVERSAMPLING * self.limit, MAX_DEGREE)
        self.window = echo = nufft.analyse(theta, self.weights / self.n, reach)
        # Samples near a coarser grid, like the first days of months, resolve no more than it does.
        if weights is not None and _grid_echo(echo, self.limit):  # a few heavy samples echo too
            echo = nufft.analyse(theta, np.full(self.n, 1 / self.n), reach)
        if coarser := _grid_echo(echo, self.limit):
            self.sites, self.limit = coarser, coarser // 2

    def fit(self, y: Array, rule: Rule) -> Solution:
        return Solution.of_each(y, lambda row: self._fit_series(row, rule))

    def _fit_series(self, y: Array, rule: Rule) -> Solution:
        mean = self.weights @ y / self.n
        system, choice, posterior = self._raise_degree(y - mean, rule)
        spectrum = posterior.spectrum()[None]
        remarks = choice.remarks + ([WILD] if _strays(spectrum[0], y - mean) else [])
        spectrum[0, 0] += mean
        values = nufft.synthesize(spectrum, self.theta)
        if self._capped(y - values[0], system, choice, rule):
            remarks.append(CAPPED)

        doubt = system.solve(choice.untrimmed) if rule.adaptive else posterior
        profile = doubt.profile(system.colour)
        if rule.adaptive:
            profile += self._doubt_in_gaps(system, choice.untrimmed, profile)
        unit, colour = choice.variance / self.n, system.colour
        return Solution(
            values=values,
            spectrum=spectrum,
            removed=(choice.penalty / (1 + choice.penalty))[None],
            variance=np.array([unit * doubt.influence @ normal.mirrored(colour[1:], colour[0])]),
            lam=np.array([choice.lam]),
            s=np.array([choice.s]),
            sigma=np.sqrt([choice.variance]),
            dof=np.array([posterior.influence.sum()]),
            used=np.array([self.n]),
            rho=np.zeros(1),
            profiles={0: unit * profile},
            remarks=remarks,
        )

    def _raise_degree(self, y: Array, rule: Rule) -> tuple[System, Choice, Posterior]:
        """Double the degree until the filter has died out and the residual holds no signal."""
        room = 1 if rule.adaptive or self.sites else OVERSAMPLING
        cap = min(room * self.limit, rule.max_degree, MAX_DEGREE)
        b = normal.hartley(nufft.analyse(self.theta, self.weights * y / self.n, cap))
        total = float(self.weights @ y**2) / self.n
        colour = np.ones(cap + 1) if rule.colour is None else rule.colour(cap)
        # The paper's filter has long tails, and costs one factorization instead of several.
        degree, negligible = (32, 0.03) if rule.adaptive else (128, 1e-3)
        while True:
            degree = cap if 2 * degree >= cap else degree
            system = System(
                normal.gram(self.window, degree, degree),
                b[cap - degree : cap + degree + 1],
                total,
                self.n,
                np.where(2 * np.arange(1, degree + 1) == self.sites, 1.0, 2.0),
                self.limit,
                self.sites,
                colour[: degree + 1],
            )
            try:
                choice = self._choose(system, rule, y)
            except DiscrepancyError:
                if degree == cap:
                    raise
                degree *= 2
                continue
            posterior = system.solve(choice.penalty)
            left = b - normal.gram(self.window, cap, degree) @ posterior.coefficients
            energy = self.n * normal.paired(left**2) / colour[1:]
            needed = _last_signal(energy / choice.variance, degree, 4)
            if degree == cap or (not needed and _kept_at_top(choice) < negligible):
                return system, choice, posterior
            degree = max(2 * degree, needed * 5 // 4)

    def _choose(self, system: System, rule: Rule, y: Array) -> Choice:
        if not rule.adaptive:
            return penalties.paper(system, rule)
        rough = None
        if rule.sigma is None and rule.colour is None and self.n < 3 * system.count.size:
            rough = prior.rough_noise(y[None, np.argsort(self.theta, kind="stable")])
        return penalties.automatic(system, rule, rough)

    def _doubt_in_gaps(self, system: System, penalty: Array, profile: Array) -> Array:
        """Extra variance in gaps, which may hide overtones that the samples give no sign of."""
        overtones = np.arange(1.0, penalty.size + 1) ** -4 / penalty[0]
        overtones[0] = 0
        wider = system.solve(1 / (1 / penalty + overtones)).profile(system.colour) - profile
        nearest = self.theta[:: self.n // 4096 + 1] * profile.size / (2 * np.pi)
        among_samples = wider.take(nearest.astype(int), mode="wrap")
        return np.maximum(wider - 2 * among_samples.mean(), 0)

    def _capped(self, residual: Array, system: System, choice: Choice, rule: Rule) -> bool:
        """Whether the filter, or the residual's periodogram, calls for more than the cap."""
        limit, weighted = min(self.limit, rule.max_degree), self.weights * residual
        if limit <= MAX_DEGREE or weighted @ residual < 1e-10 * system.total * self.n:
            return False
        if _kept_at_top(choice) > 0.25:
            return True
        energy = np.abs(nufft.analyse(self.theta, weighted, limit, eps=1e-2)[1:]) ** 2
        energy /= (weighted @ weighted) * (1 if rule.colour is None else rule.colour(limit)[1:])
        # Noise is seldom exactly AR(1), so detail must also stand out from its own surroundings.
        energy /= max(np.median(energy[MAX_DEGREE :: limit // 4096 + 1]) / np.log(2), 1)
        within_stated_noise = rule.sigma and weighted @ residual < self.n * rule.sigma**2 / 2
        return not within_stated_noise and _last_signal(energy, MAX_DEGREE, 12) > 0


def _grid_echo(window: Array, limit: int) -> int:
    """The size of a grid that the samples lie near, or 0."""
    size = np.abs(window[: 2 * limit + 2])
    echoes = np.flatnonzero((size > 0.95) & (np.minimum.accumulate(size) < 0.5))
    return int(echoes[0]) if echoes.size and echoes[0] >= 4 else 0


def _kept_at_top(choice: Choice) -> float:
    return float(np.mean(1 / (1 + choice.penalty[3 * choice.penalty.size // 4 :])))


def _last_signal(energy: Array, degree: int, evidence: float) -> int:
    """The highest frequency above `degree` where energy of mean 1 is too high for noise, or 0."""
    last = 0
    for width in 4 ** np.arange(6):
        blocks = (energy.size - degree) // width
        if blocks:
            means = energy[degree : degree + blocks * width].reshape(blocks, width).mean(axis=1)
            means = np.maximum(means, 1)
            high = np.flatnonzero(width * (means - 1 - np.log(means)) > np.log(blocks) + evidence)
            last = max(last, degree + (high[-1] + 1) * width if high.size else 0)
    return int(last)


def _strays(spectrum: Array, y: Array) -> bool:
    curve = np.fft.ifft(spectrum, 8 * spectrum.size, norm="forward").real
    return bool(max(curve.max() - y.max(), y.min() - curve.min()) > np.ptp(y))
