"""Rivals of a fitted model: one with features, and one without its trend or its change."""

from dataclasses import replace

import numpy as np

from trigreg.model import design, events, folding, modulation, pursuit
from trigreg.model.periodic import FeatureBasis
from trigreg.smoothing.linear_model import MAX_EVENTS, Model

FAINT_SHARE = 0.25  # of the noise variance
MAX_DOUBTFUL_Z2 = {"trend": 3000.0, "change": 500.0}  # of the coefficients together


def with_features(model: Model, period: int) -> Model | None:
    """A rival with the features that a search of one cycle proposes, if any of them stand.

    Level shifts are their rivals, and so are taken out of it.
    """
    sampling, basis = model.sampling, _proposed_features(model, period)
    phases = sampling.periods[period]
    weather = model.settings.noise == "ar1" and not sampling.repeats
    if not basis.features or weather and basis.peaks > MAX_EVENTS:
        return None
    points = min(phases.distinct.size, pursuit.MAX_POINTS)
    penalties = np.array([pursuit.penalty(one, points) for one in basis.features])
    term = design.features(sampling, period, basis, penalties - pursuit.VARIANCE_PENALTY)
    rival = model.rival()
    rival.terms.append(term)
    rival.feature_bases = model.feature_bases | {period: basis}
    rival.drop("shifts")
    rival.update_priors(fixed=("level", "features"))  # the harmonics must first let go of them
    if sampling.holds_twice(period):
        columns, residual = map(rival.covariance.whiten, (term.matrix, rival.residual))
        residual /= np.sqrt(rival.variance)
        term.excess = events.disagreement(columns, residual, sampling.clock * phases.rate)
    rival.update_priors()
    return rival if term.prior.any() else None


def without(model: Model, kind: str) -> Model | None:
    """A rival with no "change", or with a "trend" that is a parabola at most.

    The noise was estimated beside the term, so only a fit without it shows what it gains.
    There is no rival if what it would lack is absent, or beyond doubt.
    """
    kept = modulation.POLYNOMIALS if kind == "trend" else 0
    z2 = sum((term.z2 * (1 - term.removed))[kept:].sum() for term in model.of_kind(kind))
    if not 0 < z2 < MAX_DOUBTFUL_Z2[kind]:
        return None
    rival = model.rival()
    if kept:
        (trend,) = rival.products(kind)
        trend.allowed = trend.allowed & (trend.modulator.number <= kept)
        trend.prior = trend.prior * trend.allowed.ravel()
        rival.stiff_trend = True
    else:
        rival.drop(kind)
    rival.update_priors()
    return rival


def _proposed_features(model: Model, period: int) -> FeatureBasis:
    """Search what the other terms leave of y, folded into one period."""
    sampling, phases = model.sampling, model.sampling.periods[period]
    own = [term.fitted for term in (model.terms[period], *model.of_kind("shifts"))]
    # Slow terms that are faint may be the features' own misfit.
    slow = (term.fitted for term in model.of_kind("trend", "change"))
    y = sum(
        [*own, *(one for one in slow if one.var() < FAINT_SHARE * model.variance)], model.residual
    )
    if sampling.holds_twice(period):  # a storm in one period must not become a feature
        y = events.winsorized(y, model.weights**-0.5, phases.order, sampling.periods_seen(period))
    series, totals = folding.fold(phases, y, model.weights)
    nested = design.nested(sampling, period)
    if nested and series.y.size != phases.points:
        return FeatureBasis()
    outside = series.outside
    if model.rho:  # replicates then overstate the noise at high harmonics
        power = model.power(phases.rate * series.y.size * np.linspace(0.25, 0.5)).mean()
        outside = series.outside_dof * model.variance * power * np.mean(1 / totals)
    return folding.propose(
        replace(series, outside=outside, nested=nested, repeats=sampling.repeats)
    )
