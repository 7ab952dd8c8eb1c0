"""The cycle: the harmonics of the period, each shrunk by its penalty, and a few local features."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trigreg.model import bridge, features, folding, nearest, pursuit, screen, sweeps
from trigreg.model.background import QUIETEST, Background
from trigreg.model.features import Features
from trigreg.model.part import Given, Part
from trigreg.model.rule import Filter, Rule
from trigreg.model.sampling import Sampling
from trigreg.model.shapes import Echoes
from trigreg.numerics import circle, nufft
from trigreg.numerics.rows import alike, stack
from trigreg.solvers import gappy
from trigreg.solvers.system import System
from trigreg.solvers.uneven import Sums, Uneven
from trigreg_core import Array

HEADROOM, LEAST_DEGREE = 3, 8  # where noise is not white: the degree over the signal's, and least
PLACES_A_HARMONIC = 4  # past the Nyquist frequency, half the freedom is still left to the noise
SEARCHES = 2  # passes of the loop that may add features; later ones only refit them
FEW, LONG = 64, 2**18  # samples
ROUND_OFF = 1e-14
BRIDGED_DEGREE = 8  # of the features, for the doubt in a gap


@dataclass(frozen=True, eq=False)
class Cycle(Part):
    """Each curve is its features plus Re sum spectrum[l] exp(i l theta). See `Filter` too."""

    features: Array  # a `Features`, or None
    searches: Array  # how often features have been sought
    spectrum: Array
    removed: Array
    untrimmed: Array
    lam: Array
    s: Array
    pooled: Array
    remark: Array
    degree: Array  # rows of a lower one than others are padded
    sigma: Array  # the noise level, if it is white
    used: Array  # the number of samples
    power: Array  # of the noise at l = 0, 1, ...; one column if it is white
    doubt: Array  # the mean variance of the curve's harmonics, and
    spread: Array  # that over the variance of one free coefficient
    bridged: Array  # the least variance, on an even grid, if gaps were bridged
    holes: Array  # by site, if holes were filled
    bias: Array  # the square of it that the band allows for
    sampling: Sampling
    rule: Rule | None  # that it was fitted by

    @classmethod
    def flat(cls, level: Array, sampling: Sampling, sigma: float = 0.0) -> Cycle:
        zero, none = 0 * level, np.zeros((level.size, 0))
        return cls(
            values=np.broadcast_to(level[:, None], (level.size, sampling.n)),
            dof=zero + 1,
            features=np.full(level.size, None),
            searches=zero,
            spectrum=level[:, None] + 0j,
            removed=none,
            untrimmed=none,
            lam=zero + np.inf,
            s=zero + 2,
            pooled=np.zeros((level.size, 0, 2)),
            remark=np.full(level.size, ""),
            degree=zero.astype(int),
            sigma=zero + sigma,
            used=np.full(level.size, sampling.n),
            power=zero[:, None] + sigma**2,
            doubt=zero,
            spread=zero,
            bridged=none,
            holes=none,
            bias=zero,
            sampling=sampling,
            rule=None,
        )

    def update(self, partial: Array, given: Given) -> Cycle:
        solver, noise, rule = given.sampling.solver, given.noise, given.rule
        top = min(solver.limit if rule.adaptive else solver.max_degree, solver.max_degree)
        caps, power = np.full(len(partial), min(top, rule.max_degree)), None
        if noise is not None and not noise.plain:
            power = noise.power(caps[0], rule.sigma) + sum(o.leak(caps[0]) for o in given.others)
            caps = np.minimum(caps, self._cap(given))
        pieces = []
        for rows in alike(range(len(partial)) if isinstance(solver, Uneven) else caps.tolist()):
            own = slice(None) if rows.size == len(partial) else rows
            start = self.untrimmed[own, : self.degree[rows[0]]] if self.rule else None
            colour = None if power is None else power[own]
            task = _Task(partial[own], given, int(caps[rows[0]]), colour, start)
            past = self.features[own], self.searches[own]
            pieces.append((rows, _with_features(task, *past) if rule.jumps else _fit(*task)))
        fitted = _joined(pieces, len(partial))
        return fitted._beside(self) if noise is not None and _by_strategy(rule) else fitted

    def at(self, times: Array, order: int = 0) -> Array:
        """The curve, or its derivative of that order by the time."""
        rate = 2 * np.pi * np.arange(self.spectrum.shape[1])
        spectrum = self.spectrum * (1j ** (order % 4) * rate**order) if order else self.spectrum
        curves = nufft.synthesize(spectrum, circle.angle(times))
        for row, own in self.featured.items():
            curves[row] += own.at(times, order)
        return curves

    def on_grid(self, least: int = 512) -> Array:
        """The curves at so many even phases from 0, or at more if the harmonics need them."""
        points = max(8 * self.spectrum.shape[1], least)
        curves = circle.on_grid(self.spectrum, points)
        for row, own in self.featured.items():
            curves[row] += own.at(np.arange(points) / points)
        return curves

    @cached_property
    def featured(self) -> dict[int, Features]:
        """The features of the rows that have any."""
        return {row: self.features[row] for row in np.flatnonzero(self.features).tolist()}

    @cached_property
    def paper_filter(self) -> tuple[Array, Array]:
        """Lambda and s; for the automatic method, those whose curve comes nearest."""
        if not self.pooled.size:
            return self.lam, self.s
        lam, s = nearest.paper_filter(self.pooled, self.degree)
        return lam / (1 - self.holes.mean(axis=1)) if self.holes.size else lam, s

    @cached_property
    def whole_spectrum(self) -> Array:
        """`spectrum` with that of the features added, as far as it goes or to l = 2047."""
        spectrum = self.spectrum.copy() if self.featured else self.spectrum
        size = min(spectrum.shape[1], folding.MOST_SITES // 2)
        for row, own in self.featured.items():
            spectrum[row, :size] += own.spectrum(size - 1)
        return spectrum

    def variance(self, times: Array, with_level: bool = True) -> Array:
        """Of the curve, or of the curve less its mean."""
        theta, free = circle.angle(times), self.doubt / np.maximum(self.spread, 1e-300)
        level = self.power[:, 0] / self.used
        variance = (self.doubt + with_level * level)[:, None] + 0 * theta
        for row, shape in enumerate(self._shapes(with_level)):
            # The harmonics get their mean noise, since in a gap their errors are tied together
            # and must be scaled alike. The level gets its own.
            own = with_level * max(level[row] - free[row], -free[row] / 2)
            variance[row] = free[row] * circle.around(shape, theta) + own
        for row, least in enumerate(self.bridged if self.bridged.size else self._in_holes):
            variance[row] = np.maximum(variance[row], circle.around(least, theta))
        for row, local in self.featured.items():
            variance[row] += local.variance(times)
        return variance + self.bias[:, None]

    def other_side(self, times: Array) -> Array:
        """By series: what the band adds below, and above, for what passes between two samples."""
        reach = np.zeros((len(self.dof), 2, times.size))
        if (unresolved := self._unresolved).any():
            # Such a harmonic and its alias agree at the sites, and are opposite halfway between.
            apart = 2 * np.abs(np.sin(np.pi * self.sampling.solver.sites * times))
            own = np.sqrt(self.doubt)[:, None, None]
            reach += 2 * (np.hypot(own, unresolved[:, None, None] * apart) - own)  # deviations
        for row, local in self.featured.items():
            reach[row] += local.other_side(times)
        return reach

    @cached_property
    def _unresolved(self) -> Array:
        """The RMS of the harmonics beyond a grid's last, taken to be that of its top third."""
        last = self.sampling.solver.sites // 2
        top = np.abs(self.spectrum[:, 2 * last // 3 + 1 : last + 1])
        if not (self.rule and self.rule.adaptive and 2 <= last // 3 <= top.shape[1] and top.any()):
            return np.zeros(len(self.dof))
        return np.median(top, axis=1) * np.sqrt(top.shape[1] / 2)  # a lone line is no sign of more

    def shares_of_doubt(self) -> Array:
        """How each curve's variance is shared among l = 0, 1, 2, ..."""
        share = np.hstack([np.ones((len(self.dof), 1)), 2 * (1 - self.removed)])
        share *= self.power[:, : share.shape[1]] + 1e-300
        return share / share.sum(axis=1, keepdims=True)

    def _shapes(self, with_level: bool) -> list[Array]:
        """For uneven samples, each curve's variance over the period. It waits to be asked for."""
        solver = self.sampling.solver
        if isinstance(solver, Uneven) and self.rule and with_level not in self._kept_shapes:
            rows = zip(self.untrimmed, self.degree, strict=True)
            self._kept_shapes[with_level] = [solver.variance(r[:d], with_level) for r, d in rows]
        return self._kept_shapes.get(with_level, [])

    @cached_property
    def _in_holes(self) -> list[Array]:
        if not self.holes.size:
            return []
        site_noise = self.doubt / np.maximum(self.spread, 1e-300) * (~self.holes).sum(axis=1)
        return list(
            site_noise[:, None] * list(map(gappy.variance_in_holes, self.holes, self.removed))
        )

    @cached_property
    def _kept_shapes(self) -> dict[bool, list[Array]]:
        return {}

    def _cap(self, given: Given) -> Array | int:
        """The degree where the noise is estimated, from how far the last curve's signal went."""
        assert given.noise is not None
        onward = np.cumsum(np.abs(self.spectrum[:, :0:-1]) ** 2 / 2, axis=1)
        reach = HEADROOM * np.count_nonzero(onward > self.doubt[:, None], axis=1)
        schedule, cap = given.noise.schedule, given.rule.max_degree
        # Steady sampling cannot tell a harmonic above its Nyquist frequency from slow noise.
        if given.noise.coloured and schedule.least_nyquist is not None:
            beyond = np.minimum(reach, schedule.places // PLACES_A_HARMONIC)
            cap = np.maximum(beyond, max(schedule.least_nyquist, LEAST_DEGREE))
        # Hundreds of harmonics that hold only errors in the noise's power would choose lambda.
        return np.minimum(cap, np.maximum(reach, LEAST_DEGREE)) if _by_strategy(given.rule) else cap

    def _beside(self, automatic: Cycle) -> Cycle:
        """With a wider band, if it lies further from the automatic curve than it expects to."""
        expected = automatic.doubt + np.mean((self.values - automatic.values) ** 2, axis=1)
        return replace(self, bias=np.maximum(expected - self.doubt, 0))


def _by_strategy(rule: Rule) -> bool:
    return not rule.adaptive and rule.lam is None


class _Task(NamedTuple):
    """Rows that have one cap on their degree."""

    y: Array
    given: Given
    cap: int
    power: Array | None  # of coloured noise
    start: Array | None  # a first filter

    def less(self, local: Array) -> _Task:
        """With these features, or None, taken from each row."""
        y = self.y.copy() if local.any() else self.y
        for row in np.flatnonzero(local):
            y[row] -= local[row].at(self.given.sampling.turns)
        return self._replace(y=y)

    def binned(self) -> _Task:
        """A long even period in bins, which show its features at a small part of the cost."""
        sampling, rule = self.given.sampling, self.given.rule
        plain = sampling.given is None and sampling.weights is None and not sampling.holed
        if sampling.n < LONG or not plain or self.power is not None or rule.sigma is not None:
            return self
        given = self.given._replace(sampling=Sampling(folding.BINS))
        return _Task(folding.bin_means(self.y), given, min(self.cap, folding.BINS // 2), None, None)

    def only(self, row: int) -> _Task:
        power = None if self.power is None else self.power[row, None]
        return _Task(self.y[row, None], self.given, self.cap, power, None)


def _with_features(task: _Task, before: Array, searches: Array) -> Cycle:
    """The harmonics are fitted first, and features are sought in the few rows that hint at any."""
    probe = task.less(before) if before.any() else task.binned()
    first, local = _fit(*probe), np.full(len(before), None)
    wanted = searches < SEARCHES
    if wanted.any():
        wanted &= screen.wanted(probe.y, first, probe.cap) | before.astype(bool)
    for row in np.flatnonzero(wanted | before.astype(bool)).tolist():
        harmonics = first.take(np.array([row])) if len(before) > 1 else first
        local[row] = _sought(task.only(row), probe.y[row], harmonics, before[row], wanted[row])
    done = ~(local.astype(bool) | before.astype(bool)) & (first.sampling is task.given.sampling)
    if done.all():
        return replace(first, searches=searches + wanted)
    pieces = [(np.flatnonzero(done), first.take(np.flatnonzero(done)))] if done.any() else []
    for row in np.flatnonzero(~done).tolist():
        own = task.only(row)
        cycle = _fit_beside(own, local[row]) if local[row] else _fit(*own)
        if probe is task and _hidden_as_noise(cycle, first.take(np.array([row]))):
            cycle = first.take(np.array([row]))
        pieces.append((np.array([row]), cycle))
    return replace(_joined(pieces, len(before)), searches=searches + wanted)


def _hidden_as_noise(cycle: Cycle, plain: Cycle) -> bool:
    """On few samples that the harmonics all but interpolate, nothing has shown the noise level.

    Then what a bump fails to draw can pass for noise, which shows as more noise than before.
    """
    unmeasured = plain.used[0] < FEW and plain.dof[0] > 0.9 * plain.used[0]
    rounded = bool(cycle.featured) and not cycle.featured[0].breaks
    return bool(unmeasured and rounded and cycle.sigma[0] > plain.sigma[0])


def _sought(
    task: _Task, left: Array, harmonics: Cycle, before: Features | None, more: bool
) -> Features | None:
    """For one row. The `harmonics` were fitted to what was `left` by the features of `before`."""
    y = task.y[0] - harmonics.spectrum[0, 0].real  # a large mean would cost the search its digits
    given, sampling = task.given, task.given.sampling
    rule = replace(given.rule, max_degree=task.cap, skipped=_skipped(given))
    power = None if task.power is None else task.power[0]
    loudness = folding.loudness(left - harmonics.values[0], harmonics.sampling, harmonics.dof[0])
    folded = folding.fold(y, loudness, sampling, rule, power, Echoes.without(given.shared))
    guess = harmonics.untrimmed[0], harmonics.sigma[0] ** 2 * folded.y.size / harmonics.used[0]
    eased = sampling.weights is not None
    left = folded.y - (before.at(folded.phases) if before else 0)
    background = Background.fit(folded, left, None if folded.bins or eased else guess)
    choice, background = pursuit.search(folded, background, before.shapes if before else (), more)
    return features.settled(choice, background, y, sampling) if choice.features else None


def _fit_beside(task: _Task, local: Features) -> Cycle:
    """One row's harmonics, fitted to what its features leave, and then joined by them."""
    sampling = task.given.sampling
    values = local.at(sampling.turns)
    cycle = _fit(*task._replace(y=task.y - values))
    if cycle.sigma[0] < QUIETEST * values.std() / 10 and task.given.rule.sigma is None:
        # That is no noise, but the features' own last digits, which the harmonics can put right.
        exact = task.given._replace(rule=replace(task.given.rule, sigma=ROUND_OFF * values.std()))
        again = _fit(task.y - values, exact, task.cap, task.power, None)
        cycle = replace(cycle, values=again.values, spectrum=again.spectrum)
    spare = np.maximum(cycle.used - cycle.dof, 1)
    measured = task.power is None and task.given.rule.sigma is None
    more = spare / np.maximum(spare - local.dof, 1) if measured else np.ones(1)
    bridged = cycle.bridged
    if bridged.size:  # a gap may hide as much as the whole curve shows
        whole = cycle.spectrum[0].copy()
        whole[: BRIDGED_DEGREE + 1] += local.spectrum(BRIDGED_DEGREE)
        bridged = np.maximum(bridged, bridge.cross(whole, sampling.gaps)[1])
    return replace(
        cycle,
        values=cycle.values + values,
        dof=cycle.dof + local.dof,
        features=np.array([local]),
        sigma=cycle.sigma * np.sqrt(more),
        power=cycle.power * more,
        doubt=cycle.doubt * more,
        bridged=bridged,
        bias=local.missed * more * cycle.power.mean(axis=1) / cycle.used,
    )


def _skipped(given: Given) -> tuple[int, ...]:
    return () if given.shared is None else tuple(given.shared.tolist())


def _fit(y: Array, given: Given, cap: int, power: Array | None, start: Array | None) -> Cycle:
    """The harmonics alone."""
    sampling, rule, solver = given.sampling, given.rule, given.sampling.solver
    system: System
    choosing = rule if given.shared is None else replace(rule, skipped=_skipped(given))
    if isinstance(solver, Uneven):
        start = start if rule.adaptive else None
        system, found = sweeps.raise_degree(Sums(solver, y[0], cap), choosing, power, start)
        if rule.adaptive and sampling.weights is not None:
            found = _eased(found, sampling.loudness)
    else:
        system = solver.system(y, cap)
        found = sweeps.settle(system, choosing, power)
    if given.shared is not None:
        owned = np.isin(np.arange(1, system.count.size + 1), given.shared)
        removed, untrimmed = (np.where(owned, 1.0, share) for share in found[:2])
        found = found._replace(removed=removed, untrimmed=untrimmed)
    spectrum, values, dof, influence = system.solve(found.removed)
    variance = found.variance if rule.sigma is None else np.full(len(y), rule.sigma**2)
    used = np.count_nonzero(~np.isnan(y), axis=1) if sampling.holed else np.full(len(y), sampling.n)

    # Each coefficient's posterior variance is its noise times the share that is kept.
    faint = (found.removed - found.untrimmed) @ system.count if rule.adaptive else 0
    spread = np.maximum(dof - 1 + faint, 0)
    typical = variance
    if power is not None:
        kept = np.maximum(1 - found.untrimmed if influence is None else influence, 1e-12)
        typical = (kept * power[:, 1 : kept.shape[1] + 1]).sum(axis=1) / kept.sum(axis=1)
    bridged = none = np.zeros((len(y), 0))
    if sampling.gaps and rule.lam is None:
        spectrum, bridged = (row[None] for row in bridge.cross(spectrum[0], sampling.gaps))
        values = nufft.synthesize(spectrum, sampling.theta)
    return Cycle(
        values=values,
        dof=dof,
        features=np.full(len(y), None),
        searches=np.zeros(len(y)),
        spectrum=spectrum,
        removed=found.removed,
        untrimmed=found.untrimmed,
        lam=found.lam,
        s=found.s,
        pooled=found.pooled,
        remark=found.remark,
        degree=np.full(len(y), system.count.size),
        sigma=np.sqrt(variance),
        used=used,
        power=variance[:, None] if power is None else power,
        doubt=typical * spread / used,
        spread=spread,
        bridged=bridged,
        holes=system.empty if isinstance(system, gappy.GappySystem) else none,
        bias=np.zeros(len(y)),
        sampling=sampling,
        rule=rule,
    )


def _eased(found: Filter, factor: float) -> Filter:
    """With each penalty divided by that factor.

    The quiet part of the period decides the filter, but a loud part may hold detail in proportion
    to its noise, as counts do at their peak. The filter of the quiet part would flatten that.
    """
    removed, untrimmed = (r / (r + factor * (1 - r)) for r in found[:2])
    return found._replace(removed=removed, untrimmed=untrimmed)


def _joined(pieces: list[tuple[Array, Cycle]], total: int) -> Cycle:
    """Above a curve's own degree, everything is removed."""
    first = pieces[0][1]
    if len(pieces) == 1:
        return first
    arrays: dict[str, Any] = {}
    for name in (f.name for f in fields(first) if isinstance(getattr(first, f.name), np.ndarray)):
        fill = {"removed": 1.0, "untrimmed": 1.0, "remark": "", "features": None}.get(name, 0)
        arrays[name] = stack([(rows, getattr(one, name)) for rows, one in pieces], total, fill)
    return replace(first, **arrays)
