"""The odds of a strict cycle against the null model, allowing for what Gaussian noise overlooks."""

from typing import NamedTuple

import numpy as np

from trigreg.periods import groups, quasi_periodic
from trigreg.periods.component import Component, Null, effective_count
from trigreg.periods.evidence import MIN_HOPE, USUAL_HARMONICS, Curve, Scorer
from trigreg.periods.series import TINY
from trigreg.periods.spectrum import Periodogram, or_none
from trigreg_core import Array

SKIRT = 3.0  # cycles per record on either side of a line
MIN_EXCESS = 2.5  # the skirt's level over the noise model's, which chance seldom gives
BLOCKS_PER_CYCLE = 8  # samples within one such block count as one event
MAX_EVIDENCE_PER_EVENT = 4.0
MAX_EXACT_MISFIT = 1e-5  # of the variance; the spectrum of less is the fit's own error, not noise


class Spectral(NamedTuple):
    """What the spectrum adds to the log evidence. The defaults are for samples that have none."""

    continua: Array | float = 0.0  # of shapes with no line: with the curve, less for each null fit
    broadening: float = 0.0  # of broad lines beside the curve's own
    drifting: float = -np.inf  # the `log_odds` of a quasi-periodic cycle in place of the curve
    drifting_support: float = -np.inf  # and its `support`
    excess: float = 1.0  # as in `Component`
    of_events: float = np.inf  # the most that the log Bayes factor can be


def assess(null: Null, scorer: Scorer, trials: Array) -> Component:
    """The first trial as a component. `scorer` has the noise that was fitted beside it."""
    curve = scorer.curve(trials)
    u, width, log_factor, odds = trials[["u", "width", "log_factor", "log_odds"]][0]
    log_prior = odds - log_factor
    # A long record's noise is fitted to a subsample, so either fit may be the better null model.
    leads = odds + np.array([[scorer.log_evidence - null.scorer.log_evidence], [0]])
    more = Spectral()
    is_exact = curve.residual.var() < MAX_EXACT_MISFIT * scorer.data.var()
    if leads.min() > MIN_HOPE and null.series.resolves(u) and not is_exact:
        more = _spectral(null, scorer, curve, u)
    log_odds = np.min(leads + more.continua)  # against the best null model, in any bands
    support = min(log_odds, more.of_events + log_prior, _information(null, u))
    log_odds += more.broadening
    if more.excess > 1 and not null.prior.is_customary(u, width):
        # The line must stand out from its own skirt. Over a level that is known from m ordinates,
        # a height h has the log likelihood ratio m log(1 + h / m).
        ordinates, height = 2 * SKIRT, max(log_factor, 0) / more.excess
        own = ordinates * np.log1p(height / ordinates) + log_prior
        support, log_odds = min(support, own), min(log_odds, own + max(more.drifting, 0))
    return Component(
        u=u,
        width=width * np.sqrt(more.excess),
        log_odds=log_odds,
        support=max(support, min(more.drifting_support, log_odds)),
        values=curve.values,
        variance=curve.values.var(),
        power=curve.power,
        scorer=scorer,
        trials=trials,
        excess=more.excess,
        is_coherent=log_odds > more.drifting,
    )


def _spectral(null: Null, scorer: Scorer, curve: Curve, u: float) -> Spectral:
    """Both hypotheses may have any of the shapes in `spectrum`."""
    parent, residual = null.prior.parent(u), Periodogram(null.series, curve.residual)
    spectra = residual, null.periodogram, Periodogram(null.series, scorer.data)
    each = (one.log_factors(parent or u) for one in spectra)
    continua, lines = map(np.array, zip(*each, strict=True))
    broadening, *_ = broad = or_none(lines)
    drifting = support = -np.inf
    if parent:
        # Periods that differ at random put power at every fraction of a cycle's frequency. So a
        # multiple of a period that was found must also beat broad lines around that one's.
        continua, broadening = continua + broad[:, None], 0.0
    else:
        drifting, support = quasi_periodic.log_odds(null, u, lines[1])
    own, *nulls = continua
    excess, of_events = _excess(residual, scorer, curve, u), _evidence_of_events(scorer, curve, u)
    return Spectral(own - nulls, broadening, drifting, support, excess, of_events)


def _information(null: Null, u: float) -> float:
    """The most that the log odds can be for sparse samples.

    No curve can do more than predict the value of each visit, and if the values fall in two
    clusters that is little. A search of so many frequencies and phases will find one that does.
    """
    series = null.series
    if series.resolves(u):
        return np.inf
    visits = np.minimum(series.lags * u * BLOCKS_PER_CYCLE, 1).sum()
    kinds = np.unique(series.y).size if groups.clusters(series.y) is None else 2
    return visits * np.log(kinds) - np.log(null.prior.wide.high * USUAL_HARMONICS)


def _excess(residual: Periodogram, scorer: Scorer, curve: Curve, u: float) -> float:
    """The residuals' spectrum beside the harmonics that fix the frequency, if it is raised."""
    order = np.arange(1, curve.power.size + 1)
    lines, reach = order * u, min(SKIRT, u / 2)
    information = order**2 * curve.power * scorer.noise.wave_energy(lines) + TINY
    power = residual.integral(lines + reach) - residual.integral(lines - reach)
    level = np.average(power, weights=information) / max(2 * reach - 1, 1)
    return level if level > MIN_EXCESS else 1.0


def _evidence_of_events(scorer: Scorer, curve: Curve, u: float) -> float:
    """The most that the log Bayes factor can be, given how few events carry the curve's gain.

    Any two spikes or steps are one period apart, and under Gaussian noise that would be proof.
    So each event after the first can add only so much evidence.
    """
    t, terms = scorer.series.t, (scorer.data - curve.residual) * scorer.data
    block = np.rint((t - t[terms.argmax()]) * u * BLOCKS_PER_CYCLE).astype(int)
    return MAX_EVIDENCE_PER_EVENT * (effective_count(terms, block) - 1)
