"""The trend: slow functions of time, within the record and beyond.

They are cubic B-splines, each local to a short stretch of the record, combined into modes in the
order of their roughness: a line, a bend, and then waves of about k / 2 cycles a record. Unlike
polynomials of high degree, these are as calm at the record's ends as within.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, sparse

from trigreg.model.part import Given, Part
from trigreg.model.priors import fast_power
from trigreg.model.sampling import Sampling
from trigreg.model.schedule import Schedule
from trigreg.numerics import nufft
from trigreg.solvers.slow_modes import SlowModes
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.model.noise import Noise

MOST_MODES = 64
PIECES = 2 * MOST_MODES  # of the record, on each of which the splines are cubics
MODES_A_PERIOD = 1.25  # so the trend is slower than the cycle, or it would compete with it
FINER = 3  # times as many modes are reported for a level that wanders
FEW_MODES, FEW_HARMONICS = 8, 3  # even two periods may bend this much, if they do so smoothly
SAMPLES_A_HARMONIC, SAMPLES_A_MODE = 8, 3  # so that most of the freedom is left for the noise
BINS_A_MODE = 1.4  # with samples, of twice as many bins as the modes that are wanted
FAINT = 100.0  # a mode's prior variance over the noise's, below which it is straight at the ends
UNLIKELY = 0.1  # and below which it is left out
SLOPE_SHARE = 1 / 8  # of the record, at either end, whose slope is carried on beyond it
CAUTION = 2.0  # the future may bend this many times as much as the record did


@dataclass(frozen=True, eq=False)
class Trend(Part):
    """`values` hold slow noise too, as uneven samples would scatter that over every harmonic."""

    drift: Array  # the trend alone, at the samples. Its mean is 0
    splines: Array  # its coefficients
    root: Array  # of its covariance, from each mode to the splines
    leaks: Array  # at the harmonics that were fitted along with the modes
    schedule: Schedule

    @classmethod
    def none(cls, rows: int, schedule: Schedule) -> Trend:
        zeros, empty = np.broadcast_to(0.0, (rows, schedule.n)), np.zeros((rows, 0))
        return cls(zeros, np.zeros(rows), zeros, empty, empty, empty, schedule)

    def update(self, partial: Array, given: Given) -> Trend:
        """The slow modes are `gain` @ a + noise, for coefficients a with a Gaussian prior."""
        assert given.noise is not None
        schedule, prior = given.sampling.schedules[0], given.noise.slow
        if given.noise.plain or prior.power.shape[1] == 0:
            return Trend.none(len(partial), schedule)
        slow = slow_modes(schedule, given.sampling)
        noise, wanted = prior.fast, prior.total > UNLIKELY * prior.fast
        size = np.flatnonzero(wanted.any(axis=0)).max(initial=0) + 1
        total, drift = ((wanted * variance)[:, :size] for variance in (prior.total, prior.drift))
        share = np.minimum(drift / np.where(total > 0, total, 1), 1)

        # Only a mode far above the noise can tell how the trend bends at the ends.
        # With few periods the bends must all be taken out, or the cycle would get them.
        calm = (total < FAINT * prior.power[:, :size])[:, None] & (slow.size > FEW_MODES)
        shapes = np.where(calm, *(_centred(schedule, order)[:, :size] for order in (2, 3)))
        shapes = shapes * np.sqrt(total)[:, None]  # so that the prior on `a` is the identity
        gain = slow.to_modes @ shapes / np.sqrt(noise)[..., None]
        a, root = _posterior(gain, slow.modes(partial) / np.sqrt(noise))
        values = slow.at_samples((shapes @ a)[..., 0])
        if not drift.any():
            return replace(Trend.none(len(partial), schedule), values=values)

        shared = shapes * share[:, None]
        splines, errors = (shared @ a)[..., 0], shared @ root
        leaks = ((slow.to_waves[1:] @ errors) ** 2).sum(axis=2)
        roots = [errors, shapes * np.sqrt(share * (1 - share))[:, None]]
        dof = (share * (1 - (root**2).sum(axis=2))).sum(axis=1)
        if (prior.lingers > UNLIKELY).any() and schedule.several_periods:
            finer, finer_root, finer_dof = _finer(partial - values, given.noise, slow, schedule)
            splines, roots, dof = splines + finer, [*roots, finer_root], dof + finer_dof
        return Trend(
            values=values,
            dof=dof,
            drift=slow.at_samples(splines),
            splines=splines,
            root=np.concatenate(roots, axis=2),
            leaks=leaks.reshape(len(a), -1, 2).mean(axis=2),
            schedule=schedule,
        )

    @property
    def drifts(self) -> bool:
        return self.splines.size > 0

    @property
    def idle(self) -> bool:
        return not self.values.strides[1]  # the zeros of `none` take no memory

    def leak(self, degree: int) -> Array:
        return np.pad(self.leaks, ((0, 0), (1, degree)))[:, : degree + 1]

    def at(self, times: Array) -> Array:
        """Straight beyond the ends."""
        if not self.drifts:
            return np.zeros((len(self.dof), 1)) * times
        return self.splines @ _continued(self._share(times)).T

    def variance(self, times: Array) -> Array:
        """That of the fit, plus what going straight for so far would have missed in the record."""
        if not self.drifts:
            return self.at(times)
        share = self._share(times)
        local = _continued(share)
        fitted = np.array([((local @ root) ** 2).sum(axis=1) for root in self.root])
        distance, lags = np.abs(share - np.clip(share, 0, 1)), np.geomspace(1e-3, 0.4, 12)
        growth = np.maximum(distance / lags[-1], 1) ** 2  # as for a parabola
        misses = np.maximum.accumulate([self._miss(lag) for lag in lags]).T
        onward = np.array(
            [np.interp(distance, np.append(0, lags), np.append(0, m)) for m in misses]
        )
        return fitted + (CAUTION * growth * onward) ** 2

    def _miss(self, lag: float) -> Array:
        """The RMS error of going straight on for that share of the record."""
        start = np.linspace(max(lag, SLOPE_SHARE), 1 - lag, 200)
        before, here, after = (_local(start + step) for step in (-SLOPE_SHARE, 0, lag))
        miss = self.splines @ (after - here - (here - before) * (lag / SLOPE_SHARE)).T
        return np.sqrt(np.mean(miss**2, axis=1))

    def _share(self, times: Array) -> Array:
        return (times - self.schedule.start) / self.schedule.extent


def _posterior(gain: Array, data: Array) -> tuple[Array, Array]:
    """The mean of a, and a root of its covariance, for data = gain @ a + noise, all of variance 1.

    That is least squares for [gain; I] a = [data; 0]. QR spares us squaring a gain of 1e10.
    """
    rows, _, size = gain.shape
    prior = np.broadcast_to(np.eye(size, size + 1), (rows, size, size + 1))
    r = np.asarray(np.linalg.qr(np.hstack([np.dstack([gain, data]), prior]), mode="r"))[:, :size]
    root = np.array([linalg.lapack.dtrtri(one[:, :size])[0] for one in r])
    return root @ r[..., size:], root


def _finer(
    residual: Array, noise: Noise, slow: SlowModes, schedule: Schedule
) -> tuple[Array, Array, Array]:
    """Splines, covariance root and freedom of what a wandering level does beyond the slow modes.

    That is as fast as the cycle, so it is read from the residuals alone and moves no other part.
    """
    count = int(min(FINER * slow.size, schedule.places / SAMPLES_A_MODE, MOST_MODES))
    power = noise.broad(np.maximum(np.arange(1, count + 2), slow.size) / 2 / schedule.span)
    fast, lingers = fast_power(power, np.exp(noise.log_broad)), noise.slow.lingers[:, None]
    prior = np.maximum(power[:, :count] - fast, 0) * lingers * (lingers > UNLIKELY)
    shapes = _centred(schedule, 2)[:, :count] * np.sqrt(prior)[:, None]
    covariance = np.linalg.inv(shapes.mT @ slow.gram @ shapes / fast[..., None] + np.eye(count))
    a = covariance @ (shapes.mT @ (slow.against_splines(residual) / fast)[..., None])
    dof = (1 - covariance.diagonal(axis1=1, axis2=2))[:, slow.size :].sum(axis=1)
    return (shapes @ a)[..., 0], shapes @ np.linalg.cholesky(covariance), dof


def slow_modes(schedule: Schedule, sampling: Sampling) -> SlowModes:
    """As many modes as these times can bear; none for one period, or beside another schedule."""
    if "slow" not in schedule.shared:
        n, span, share = schedule.n, schedule.span, (schedule.times - schedule.start)
        with_trend, limit = schedule in sampling.schedules[:1], sampling.solver.limit
        modes = int(np.clip(MODES_A_PERIOD * span, FEW_MODES, MOST_MODES)) * with_trend
        if not schedule.several_periods:  # anything but a line could be the longest cycle
            modes = min(modes, 1)
        room = min(schedule.places // SAMPLES_A_HARMONIC, schedule.nyquist or n)
        harmonics = min(max(round(2 * modes / span), FEW_HARMONICS), limit, max(room, 2))
        spare = (schedule.places - 2 * harmonics - 1) // SAMPLES_A_MODE
        modes = max(min(modes, spare, int(schedule.slots) - 5), 0)
        # Samples in a few clusters tell a trend's level in each, and no more.
        visited = np.count_nonzero(np.bincount((share * (2 * modes / span)).astype(int)))
        modes = min(modes, max(int(visited / BINS_A_MODE), 1))
        local = _local(share / schedule.extent)
        schedule.shared["mean"] = local.sum(axis=0) / n
        basis = _centred(schedule, 3)[:, :modes]
        waves = _waves(schedule.times, harmonics) / np.sqrt(n)
        schedule.shared["slow"] = SlowModes(waves, local, basis, schedule.weights)
    return schedule.shared["slow"]


def modes_at(share: Array, count: int) -> Array:
    """The first modes at these shares of the record, a column for each."""
    return _local(share) @ _by_roughness(2)[:, :count]


def _centred(schedule: Schedule, order: int) -> Array:
    """The modes of that order, scaled to these samples, and with mean 0 on them."""
    modes = _by_roughness(order) / np.sqrt(schedule.n)
    return modes - schedule.shared["mean"] @ modes  # B-splines add up to 1


def _local(share: Array) -> sparse.csr_array:
    """The B-splines at these shares of the record. Even knots make the formula short."""
    place = np.clip(share, 0, 1) * PIECES
    piece = np.minimum(place.astype(int), PIECES - 1)
    v = place - piece
    u, values = 1 - v, np.empty((v.size, 4))
    values[:, 0], values[:, 3] = u * u * u / 6, v * v * v / 6
    values[:, 1], values[:, 2] = 2 / 3 - v * v * (1 - v / 2), 2 / 3 - u * u * (1 - u / 2)
    columns, starts = np.column_stack([piece + k for k in range(4)]), 4 * np.arange(v.size + 1)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (v.size, PIECES + 3))


def _continued(share: Array) -> sparse.csr_array:
    """The same, going straight on beyond the ends; NaN gives NaN."""
    end = np.clip(np.nan_to_num(share), 0, 1)
    inner = np.clip(end, SLOPE_SHARE, 1 - SLOPE_SHARE)
    lever = np.abs(share - end)[:, None] / SLOPE_SHARE
    return sparse.csr_array(_local(end) * (1 + lever) - _local(inner) * lever)


@cache
def _by_roughness(order: int) -> Array:
    """The modes, of mean square 1, that make the splines' differences of that order diagonal.

    Those of order 2 are straight at the ends. Those of order 3 may bend there, as a parabola does.
    """
    local = _local(np.linspace(0, 1, 16 * MOST_MODES)).toarray()
    gram, eye = local.T @ local / len(local), np.eye(local.shape[1])
    differences = np.diff(eye, order, axis=0)
    modes = linalg.eigh(differences.T @ differences, gram + 1e-9 * eye)[1]
    # Polynomials have no roughness to put them in order, so they are written out.
    modes[:, :order] = np.vander(np.linspace(-1, 1, len(eye)), order, increasing=True)
    modes = modes[:, : MOST_MODES + 1]
    return (modes @ linalg.inv(linalg.cholesky(modes.T @ gram @ modes)))[:, 1:]


def _waves(times: Array, harmonics: int) -> Array:
    """Rows 1, cos, sin, cos 2, sin 2, ..., each of mean square 1."""
    waves, first = np.ones((2 * harmonics + 1, times.size)), nufft.waves(times)
    power = np.sqrt(2) * first
    for row in range(1, len(waves), 2):
        waves[row], waves[row + 1] = power.real, power.imag
        power *= first
    return waves
