"""Subjects, two groups and single periods: coverage, false alarms, and power beside MixedLM."""

import importlib.util
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import trigreg
from trigreg_core import Array

Shape = Callable[[Array], Array]  # of the hour
HOURS = np.arange(0, 24, 0.25)
LEVEL = 0.05


def cosine(hour: Array, harmonic: int = 1) -> Array:
    return np.cos(2 * np.pi * harmonic * hour / 24)


def peaked(hour: Array, sharpness: float = 3.0) -> Array:
    return 2 * np.exp(sharpness * (cosine(hour) - 1))


class Design(NamedTuple):
    """Subjects differ in level, size and timing, by these standard deviations."""

    subjects: int
    hours: Array = np.arange(0, 48, 2.0)
    level: float = 0.5
    size: float = 0.2
    shift: float = 1.0  # hours
    noise: float = 0.5
    rho: float = 0.0  # between a subject's successive samples
    white: float = 0.0  # further noise, which is independent
    missing: float = 0.0  # each subject loses a share of its samples, of up to this
    once: bool = False  # whether each subject is sampled at one time only
    daily: bool = False  # whether the level, size and timing are drawn afresh for each day

    def draw(self, shape: Shape, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """y, the hour and the subject, in order of time."""
        day = (self.hours // 24).astype(int) * self.daily
        level, size, shift = rng.normal(size=(3, self.subjects, day[-1] + 1))[..., day]
        y = self.level * level + (1 + self.size * size) * shape(self.hours - self.shift * shift)
        white = rng.normal(0, self.noise, (self.subjects, 100 + self.hours.size))
        y += signal.lfilter([np.sqrt(1 - self.rho**2)], [1, -self.rho], white)[:, 100:]
        y += rng.normal(0, self.white, y.shape)
        subject, place = np.indices(y.shape)
        kept = rng.random(y.shape) >= rng.uniform(0, self.missing, (self.subjects, 1))
        if self.once:
            kept = place == subject % self.hours.size
        return y.T[kept.T], self.hours[place].T[kept.T], subject.T[kept.T]

    def truth(self, shape: Shape) -> Array:
        """The population's mean at HOURS, by Gauss-Hermite quadrature over the shifts."""
        shifts, weights = np.polynomial.hermite_e.hermegauss(31)
        return shape(HOURS[:, None] - self.shift * shifts) @ weights / weights.sum()

    def fit(self, sample: tuple[Array, Array, Array]) -> trigreg.Fit:
        y, hour, subject = sample
        return trigreg.smooth(y, hour, period=24, subjects=subject if self.subjects > 1 else None)


def one_record(days: int, step: float, rho: float = 0.0) -> Design:
    return Design(1, np.arange(0, 24 * days, step), 0, 0, 0, rho=rho)


ALIKE: dict[str, Any] = {"level": 0, "size": 0, "shift": 0}
POPULATIONS = {
    "4 subjects": (Design(4), cosine),
    "4, sharp peak, up to 60 % missing": (Design(4, missing=0.6), peaked),
    "4 that differ only in timing": (Design(4, level=0, size=0, shift=2, noise=0.2), cosine),
    "6 that do not differ": (Design(6, **ALIKE), cosine),
    "6, autocorrelated noise": (Design(6, np.arange(72.0), rho=0.7), cosine),
    "10, sharp peak, up to 60 % missing": (Design(10, missing=0.6), peaked),
    "30, six samples each": (Design(30, np.arange(0, 24, 4.0)), cosine),
    "24, one sample each": (Design(24, np.arange(0, 24, 3.0), once=True), cosine),
}
RECORDS = {
    "no subjects; 1 day, every 2 h": (one_record(1, 2), cosine),
    "no subjects; 2 days, every 2 h": (one_record(2, 2), cosine),
    "no subjects; 2 days, every 2 h, ρ = 0.5": (one_record(2, 2, 0.5), cosine),
    "no subjects; 4 days, hourly, sharp peak": (one_record(4, 1), peaked),
    "no subjects; 4 days, hourly, ρ = 0.7": (one_record(4, 1, 0.7), peaked),
    "no subjects; 10 days, hourly, ρ = 0.5": (one_record(10, 1, 0.5), cosine),
    "no subjects; 10 days, hourly, ρ = 0.9": (one_record(10, 1, 0.9), cosine),
    "the same, plus white noise": (one_record(10, 1, 0.9)._replace(white=0.4), cosine),
    "no subjects; 8 days that differ": (Design(1, np.arange(192.0), daily=True), cosine),
}
ALTERNATIVES: dict[str, tuple[Shape, Shape]] = {
    "cosine, 1.5 h later": (cosine, lambda hour: cosine(hour - 1.5)),
    "cosine, 40 % larger": (cosine, lambda hour: 1.4 * cosine(hour)),
    "sharp peak, 1.5 h later": (peaked, lambda hour: peaked(hour - 1.5)),
    "sharp peak, narrower": (peaked, lambda hour: 1.7 * peaked(hour, 12)),
    "a second hump": (cosine, lambda hour: cosine(hour) + 0.4 * cosine(hour, 2)),
    "none: false alarms": (cosine, cosine),
}


def _covers(band: Any, truth: Array | float) -> float:
    lower, upper = band
    return float(np.mean((lower <= truth) & (truth <= upper)))


def _row(name: str, shares: Any) -> str:
    return f"| {name} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |"


def calibration(fits: int = 400, seed: int = 20) -> Iterator[str]:
    """In per cent. Each fit is compared with the next five, which are from the same population."""
    yield (
        "| Design | Band covers | Acrophase covered | Difference's band covers "
        "| False alarms: same cycle | mean | amplitude | acrophase |\n" + "|---" * 8 + "|"
    )
    for name, (design, shape) in (POPULATIONS | RECORDS).items():
        rng, truth = np.random.default_rng(seed), design.truth(shape)
        found = [design.fit(design.draw(shape, rng)) for _ in range(fits)]
        bands = [_covers(fit.band(HOURS), truth) for fit in found]
        limits = np.array([fit.acrophase() for fit in found]).T
        acrophase = _covers(limits[2:], 24 * np.round(limits[0] / 24))
        pairs = [trigreg.compare(found[i - k], found[i]) for i in range(fits) for k in range(1, 6)]
        zero = [_covers(one.band(HOURS), 0) for one in pairs[::5]]
        p = np.array([[one.p_value, *one.table.p_value] for one in pairs])
        yield _row(name, [np.mean(bands), acrophase, np.mean(zero), *np.mean(p < LEVEL, axis=0)])


def mixed_cosinor(first: Any, second: Any) -> list[float]:
    """Wald's test of group x cosine and group x sine, with a random level, cosine and sine.

    The first p-value is from chi-squared, as statsmodels would give it. The second is from
    Hotelling's F distribution, which allows for the small number of subjects.
    """
    from statsmodels.regression.mixed_linear_model import MixedLM

    y, hour, subject = np.hstack([first, second])
    group = np.arange(y.size) >= first[0].size
    waves = np.column_stack([np.ones(y.size), cosine(hour), cosine(hour - 6)])
    model = MixedLM(y, np.hstack([waves, waves * group[:, None]]), 2 * subject + group, waves)
    with warnings.catch_warnings(action="ignore"):
        result = model.fit(method=["lbfgs", "powell"])
    change, covariance = result.fe_params[4:], result.cov_params()[4:6, 4:6]
    wald, dof = change @ np.linalg.solve(covariance, change), model.n_groups - 2
    return [stats.chi2.sf(wald, 2), stats.f.sf(wald * (dof - 1) / (2 * dof), 2, dof - 1)]


def power(draws: int = 200, seed: int = 20, subjects: int = 8) -> Iterator[str]:
    """The percentage of p < 0.05, for two groups of subjects."""
    design, rng = Design(subjects), np.random.default_rng(seed)
    peer = bool(importlib.util.find_spec("statsmodels"))
    yield "| Difference | trigreg | MixedLM, χ² | MixedLM, F |\n" + "|---" * 4 + "|"
    for name, shapes in ALTERNATIVES.items():
        p = []
        for _ in range(draws):
            groups = [design.draw(shape, rng) for shape in shapes]
            first, second = map(design.fit, groups)
            ours = trigreg.compare(first, second).p_value
            p.append([ours, *(mixed_cosinor(*groups) if peer else [])])
        yield _row(name, np.mean(np.less(p, LEVEL), axis=0))


def seasons(records: int = 25, seed: int = 20) -> Iterator[str]:
    """Eight years whose springs and autumns come early or late, independently, by 6 days (SD)."""
    yield "| Samples | Error of the rise, days | Its interval covers | Fall: error | covers |"
    yield "|---" * 5 + "|"
    for name, (step, noise, rho) in {
        "every 3 days, noise 5 % of the range": (3, 0.05, 0),
        "daily, noise 10 %, ρ = 0.7": (1, 0.1, 0.7),
        "every 16 days, noise 5 %": (16, 0.05, 0),
    }.items():
        rng, day = np.random.default_rng(seed), np.arange(0.0, 8 * 365, step)
        tables, truths = [], []
        for _ in range(records):
            truth = rng.normal([[128], [290]], 6, (2, 8)) + 365 * np.arange(8)
            spring, autumn = day - truth[:, (day // 365).astype(int)]
            y = (np.tanh(spring / 10) - np.tanh(autumn / 20)) / 2
            y += signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(0, noise, day.size))
            tables.append(trigreg.smooth(y, day, period=365).by_period(threshold=0.5))
            truths.append(truth)
        cells = []
        for event, truth in zip(("rise", "fall"), np.hstack(truths), strict=True):
            found, *limits = np.vstack([table.filter(like=event) for table in tables]).T
            error = np.sqrt(np.nanmean((found - truth) ** 2))
            cells += [f"{error:.1f}", f"{100 * _covers(limits, truth):.0f} %"]
        yield f"| {name} | {' | '.join(cells)} |"


def report() -> Iterator[str]:
    for part in (calibration, power, seasons):
        yield from part()
        yield ""
