"""The best quasi-periodic component of a series: one that drifts in phase, or a resonance."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from trigreg.model.events import robust_scale
from trigreg.periods.component import Component, Null, effective_count
from trigreg.periods.evidence import USUAL_HARMONICS
from trigreg.periods.series import TINY
from trigreg_core import Array

PRIOR = 0.5  # against 1 for a strict cycle
USUAL_PEAK = 0.1  # the width in log frequency of the likelihood's peak
MIN_REPEATS, MIN_SAMPLES = 4, 3  # in the record; and in one cycle
PER_OCTAVE = 64  # frequencies in the scan
BURST = 6  # samples over which innovations are averaged, to bring out a burst from white noise
UNEQUAL_CYCLES = 1.5  # even in Gaussian noise, the effective count is lower by up to this factor


def best(null: Null, min_samples: int = MIN_SAMPLES) -> Component | None:
    """None if the samples could not follow such a cycle."""
    series, prior = null.series, null.prior
    low = max(prior.wide.low, MIN_REPEATS)
    high = min(prior.wide.high, 1 / (min_samples * series.bins[1]))
    if not series.is_dense or high < 2 * low:
        return None
    spectrum = null.periodogram
    u = low * 2 ** np.arange(0, np.log2(high / low), 1 / PER_OCTAVE)
    scores = prior.log_inside(u) + np.concatenate(
        [
            spectrum.bands(octave, USUAL_HARMONICS).log_factor * _cycle_weight(null, octave.mean())
            for octave in np.array_split(u, u.size // PER_OCTAVE)
        ]
    )
    top = u[scores.argmax()]
    weights = softmax(np.where(np.abs(np.log(u / top)) < USUAL_PEAK, scores, -np.inf))
    centre = weights @ u
    _, factor = spectrum.log_factors(centre)
    odds, support = log_odds(null, centre, factor)

    ratio, line_width = spectrum.lines(centre)
    values = null.scorer.noise.colour(spectrum.filtered(1 - 1 / np.sqrt(ratio)))
    in_lines = _power(null) * (1 - 1 / ratio)
    by_harmonic = np.bincount(np.rint(spectrum.u / centre).astype(int), in_lines)
    power = by_harmonic[1:]
    # A phase that diffuses leaves the mean frequency this uncertain, however little noise there is.
    width = np.sqrt(max(weights @ (u - centre) ** 2, line_width * centre / np.pi))
    # The line's centre leans towards where the noise is least, a count of the cycles is misled by
    # pauses, and the highest ordinate is noisy. Seldom are two of them wrong.
    rate, _ = np.polyfit(series.t, spectrum.phase(centre, power), 1)
    highest = spectrum.u[in_lines.argmax()]
    mean = np.median([centre, rate, highest / max(round(highest / centre), 1)])
    trials = null.scorer.start([mean], 1)
    return Component(
        u=mean,
        width=width,
        log_odds=odds,
        support=support,
        values=values,
        variance=by_harmonic.sum(),
        power=power,
        scorer=null.scorer,
        trials=trials,
        line_width=line_width,
    )


def of_bursts(null: Null) -> Component | None:
    """The best cycle in the envelope of the innovations.

    A heartbeat has its power at high harmonics, where a little jitter blurs the lines into a
    continuum. Its envelope has it at the first few, as in the envelope analysis of bearings.
    """
    data = null.scorer.data
    found = best(Null(np.abs(uniform_filter1d(data, BURST)), null.prior), BURST * (MIN_SAMPLES + 1))
    if found is None:
        return None
    in_bursts = 1 - robust_scale(data) ** 2 / data.var()
    variance = in_bursts * _power(null)[null.periodogram.u > found.u / 2].sum()
    return replace(found, values=np.zeros(data.size), variance=max(variance, TINY))


def log_odds(null: Null, u: float, log_factor: float) -> tuple[float, float]:
    """A component's `log_odds` and `support`, from the log Bayes factor of lines at u."""
    prior = np.log(PRIOR * USUAL_PEAK / null.prior.wide.extent) + null.prior.log_inside(u)
    return log_factor + prior, log_factor * _cycle_weight(null, u) + prior


def _power(null: Null) -> Array:
    """The variance of y at each ordinate of the periodogram."""
    spectrum = null.periodogram
    whitened = 2 * np.abs(spectrum.transform) ** 2 / spectrum.size
    return whitened / null.scorer.noise.wave_energy(spectrum.u)


def _cycle_weight(null: Null, u: float) -> float:
    """The power to which the likelihood is raised, if few cycles hold the residuals' energy.

    Two events alone put ripples in the periodogram, which look like a row of lines.
    """
    cycle = (null.series.t * u).astype(int)
    count = effective_count(null.scorer.data**2, cycle) - 1
    return np.clip(UNEQUAL_CYCLES * count / np.unique(cycle).size, 0, 1)
