"""The path for any angles and weights: normal equations, at a degree that the data choose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.fitting import adaptive, normal, nufft, strategies
from trigreg.fitting.normal import Posterior
from trigreg.fitting.solution import Rule, Solution, warn
from trigreg_core import Array, DiscrepancyError

MAX_DEGREE = 512  # the work grows as its cube
MAX_SWEEPS = 16
# Off a grid, degree N / 2 interpolates wildly. With modes to spare, l^s acts like a spline.
OVERSAMPLING = 4


@dataclass(frozen=True)
class _System:
    """The normal equations at one degree; `total` is the weighted mean square of the data."""

    matrix: Array
    b: Array
    total: float
    count: Array
    colour: Array


@dataclass(frozen=True)
class _Trial:
    posterior: Posterior
    penalty: Array
    variance: float
    lam: float
    s: float


class Uneven:
    """Samples at angles `theta`, with weights of mean 1, on a grid of `sites` if that is not 0."""

    def __init__(self, theta: Array, weights: Array | None, distinct: int, sites: int) -> None:
        self.theta, self.n = theta, theta.size
        self.weights = np.ones(self.n) if weights is None else weights
        self.sites, self.limit = sites, (sites or distinct) // 2
        reach = 2 * min(OVERSAMPLING * self.limit, MAX_DEGREE)
        self.window = nufft.analyse(theta, self.weights / self.n, reach)
        # Samples near a coarser grid, like the first days of months, resolve no more than it does.
        echo = np.abs(self.window[: 2 * self.limit + 2])
        echoes = np.flatnonzero((echo > 0.95) & (np.minimum.accumulate(echo) < 0.5))
        if echoes.size and echoes[0] >= 4:
            self.sites, self.limit = int(echoes[0]), int(echoes[0]) // 2

    def fit(self, y: Array, rule: Rule) -> Solution:
        parts = [(np.array([i]), self._fit_series(row, rule)) for i, row in enumerate(y)]
        return Solution.merge(parts, len(y))

    def _fit_series(self, y: Array, rule: Rule) -> Solution:
        mean = self.weights @ y / self.n
        centred = y - mean
        limit = min(self.limit, rule.max_degree)
        room = 1 if rule.adaptive or self.sites else OVERSAMPLING
        cap = min(room * self.limit, rule.max_degree, MAX_DEGREE)
        b = normal.hartley(nufft.analyse(self.theta, self.weights * centred / self.n, cap))
        total = float(self.weights @ centred**2) / self.n
        colour = np.ones(cap + 1) if rule.colour is None else rule.colour(cap)

        # The paper's filter has long tails, and costs one factorization instead of several.
        degree, negligible = (32, 0.03) if rule.adaptive else (128, 1e-3)
        while True:
            degree = cap if 2 * degree >= cap else degree
            count = np.where(2 * np.arange(1, degree + 1) == self.sites, 1.0, 2.0)
            matrix = normal.gram(self.window, degree, degree)
            inside = slice(cap - degree, cap + degree + 1)
            system = _System(matrix, b[inside], total, count, colour[: degree + 1])
            try:
                trial = (
                    self._adapt(system, rule, y) if rule.adaptive else self._filter(system, rule)
                )
            except DiscrepancyError:
                if degree == cap:
                    raise
                degree *= 2
                continue
            kept_at_top = np.mean(1 / (1 + trial.penalty[3 * degree // 4 :]))
            if degree == cap:
                break
            left = b - normal.gram(self.window, cap, degree) @ trial.posterior.coefficients
            energy = self.n * normal.paired(left**2) / colour[1:]
            needed = _last_signal(energy / trial.variance, degree, 4)
            if not needed and kept_at_top < negligible:
                break
            degree = max(2 * degree, needed * 5 // 4)

        spectrum = trial.posterior.spectrum()[None]
        spectrum[0, 0] += mean
        values = nufft.synthesize(spectrum, self.theta)
        if limit > cap and (kept_at_top > 0.25 or self._missed(y - values[0], limit, total, rule)):
            warn(
                f"The data hold detail above {MAX_DEGREE} cycles a period, the cap on the degree "
                "for uneven samples, and the curve leaves it out. Check `period`, or average the "
                "samples onto an even grid."
            )
        _warn_if_wild(spectrum, y)
        profile = trial.posterior.profile(system.colour)
        if rule.adaptive:
            profile += self._doubt_in_gaps(system, trial, profile)
        profile *= trial.variance / self.n
        influence = trial.posterior.influence
        return Solution(
            values=values,
            spectrum=spectrum,
            removed=(trial.penalty / (1 + trial.penalty))[None],
            variance=np.array([trial.variance / self.n])
            * (influence @ normal.mirrored(system.colour[1:], colour[0])),
            lam=np.array([trial.lam]),
            s=np.array([trial.s]),
            sigma=np.sqrt([trial.variance]),
            dof=np.array([influence.sum()]),
            used=np.array([self.n]),
            rho=np.zeros(1),
            profiles={0: profile},
        )

    def _filter(self, system: _System, rule: Rule) -> _Trial:
        """beta = l^s: reduce to a diagonal problem, and let the core choose lambda on it."""
        log_beta = rule.order * np.log(np.arange(1.0, system.count.size + 1))
        log_lam = -log_beta[-1]
        share = np.log(2 / system.count) / 2  # two basis functions share the Nyquist mode
        for _ in range(3):
            centre = log_lam
            z2, log_mode_beta, power = normal.diagonalize(
                system.matrix, system.b, log_beta + share, centre, system.colour
            )
            outside = max(system.total - z2.sum(), 0) if z2.size < self.n - 1 else 0.0
            outside *= self.n * rule.outside_gain(self.n, system.count)
            energy = self.n * z2 / power
            modes = strategies.Modes(
                energy[None], log_mode_beta, np.ones(z2.size), np.array([outside]), self.n
            )
            (lam,), (variance,) = strategies.choose(modes, rule)
            log_lam = np.log(max(lam, 1e-300))
            if log_beta[-1] < 16 or abs(log_lam - centre) < 10:
                break
        penalty = np.exp(np.minimum(log_lam + 2 * log_beta, 200))
        posterior = Posterior.solve(system.matrix, system.b, penalty * 2 / system.count)
        variance = max(variance, 1e-15 * system.total) if rule.sigma is None else rule.sigma**2
        return _Trial(posterior, penalty, variance, lam, rule.order)

    def _adapt(self, system: _System, rule: Rule, y: Array) -> _Trial:
        """The automatic method, on each frequency as it looks once the others are fitted.

        On an even grid that view is the FFT, whatever the others do, and one sweep is enough.
        """
        count, degree = system.count, system.count.size
        rough = None
        if rule.sigma is None and rule.colour is None and self.n < 3 * degree:
            rough = adaptive.rough_noise(y[None, self._phase_order])
        penalty = (np.arange(1.0, degree + 1) / degree) ** 2 / 4
        for sweep in range(MAX_SWEEPS):
            posterior = Posterior.solve(system.matrix, system.b, penalty * 2 / count)
            data = self._isolate(system, posterior, penalty, rule)
            assert data.noise is not None
            removed, (variance,) = adaptive.shrink(data, rough)
            target = removed[0] / (np.maximum(1 - removed[0], 1e-14) * data.noise)
            target = np.clip(target, 1e-13, 1e14)
            moved = np.abs(1 / (1 + target * data.noise) - 1 / (1 + penalty * data.noise))
            if (
                moved.max() < 0.02
                and np.abs(np.log(target / penalty))[target < 1].max(initial=0) < 1
            ):
                penalty = target
                break
            # Frequencies that can stand in for one another would all jump at once: damp them.
            pace = np.clip(1 / data.noise, 0.5, 1) * min(1, 6 / (sweep + 1))
            penalty = penalty * (target / penalty) ** pace
        (lam,), (s,) = adaptive.nearest_paper_filter(data.energy, (penalty / (1 + penalty))[None])
        posterior = Posterior.solve(system.matrix, system.b, penalty * 2 / count)
        return _Trial(posterior, penalty, variance if rule.sigma is None else rule.sigma**2, lam, s)

    def _isolate(
        self, system: _System, posterior: Posterior, penalty: Array, rule: Rule
    ) -> adaptive.Spectrum:
        """Each frequency's energy and noise, with its own prior divided out of the posterior."""
        count = system.count
        kept = np.maximum(normal.paired(posterior.influence) * 2 / count, 1e-200)
        noise = np.maximum(1 - kept, 0) / (kept * penalty)
        direct = normal.paired(posterior.covariance.diagonal()) / kept  # no cancellation near 1
        noise = np.clip(np.where((count == 2) | (penalty < 1e-10), direct, noise), 1e-2, 1e14)
        if count[-1] == 1 and penalty[-1] < 1e-10:
            noise[-1] = 1
        energy = self.n * normal.paired(posterior.coefficients**2) * (2 / count) ** 2
        energy /= kept**2 * noise
        # The remainder is set so that sigma^2 has the stationary point of the exact likelihood.
        exact = self.n * max(system.total - system.b @ posterior.coefficients, 1e-14 * system.total)
        inside = count @ (energy * penalty * noise / (1 + penalty * noise))
        freedom = max(self.n - 1, (self.n - 1) * inside / exact, count.sum())
        outside = max(exact * freedom / (self.n - 1) - inside, 0) * rule.outside_gain(self.n, count)
        data = adaptive.Spectrum(
            (energy / system.colour[1:])[None],
            count,
            np.array([outside]),
            freedom - count.sum(),
            self.limit,
            self.sites,
            noise,
        )
        return data if rule.sigma is None else data.knowing(rule.sigma**2)

    def _doubt_in_gaps(self, system: _System, trial: _Trial, profile: Array) -> Array:
        """Extra variance in gaps, which may hide overtones that the samples give no sign of."""
        overtones = np.arange(1.0, system.count.size + 1) ** -4 / trial.penalty[0]
        overtones[0] = 0
        penalty = 2 / system.count / (1 / trial.penalty + overtones)
        wider = Posterior.solve(system.matrix, system.b, penalty).profile(system.colour) - profile
        nearest = self.theta[:: self.n // 4096 + 1] * profile.size / (2 * np.pi)
        among_samples = wider.take(nearest.astype(int), mode="wrap")
        return np.maximum(wider - 2 * among_samples.mean(), 0)

    @cached_property
    def _phase_order(self) -> Array:
        return np.argsort(self.theta, kind="stable")

    def _missed(self, residual: Array, limit: int, total: float, rule: Rule) -> bool:
        """Whether the residual's periodogram shows signal above the cap."""
        weighted = self.weights * residual
        if weighted @ residual < 1e-10 * total * self.n:
            return False
        energy = np.abs(nufft.analyse(self.theta, weighted, limit, eps=1e-2)[1:]) ** 2
        energy /= (weighted @ weighted) * (1 if rule.colour is None else rule.colour(limit)[1:])
        return _last_signal(energy, MAX_DEGREE, 12) > 0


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


def _warn_if_wild(spectrum: Array, y: Array) -> None:
    curve = np.fft.irfft(spectrum[0], 8 * spectrum.size, norm="forward")
    curve = (curve + spectrum[0, 0].real) / 2
    if max(curve.max() - y.max(), y.min() - curve.min()) > np.ptp(y):
        warn(
            "In a gap between samples the curve strays far outside the range of the data. "
            "Look at the band before you rely on it there."
        )
