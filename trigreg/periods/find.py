"""trigreg.find_period."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from trigreg.inputs.durations import counted
from trigreg.numerics.threads import one_thread
from trigreg.periods import groups as grouping
from trigreg.periods import search, verdict
from trigreg.periods.component import COMPARABLE, DECISIVE, FAINT_SHARE, STRONG, total_variance
from trigreg.periods.cycles import Cycle, distinct_cycles
from trigreg.periods.folds import Views
from trigreg.periods.limits import choose_limits
from trigreg.periods.null_model import Noise, max_degree
from trigreg.periods.progress import SearchProgress
from trigreg.periods.relations import relation
from trigreg.periods.result import Candidate, FoundCycle, Search
from trigreg.periods.scan import SHORTLIST
from trigreg.periods.series import ROUND_OFF, Series, read_series

# The probability of none, under which a period is reported; and a further cycle.
STANDS_OUT, SURE = 0.2, 0.02
# Shares of the variance about the trend, under which a cycle cannot come first. A broad line needs
# more than the 4.7 % that the first side lobe of a moving average holds.
MIN_STRICT_SHARE, MIN_ROUGH_SHARE = 1e-4, 0.06
ROUGH_NOTE = (
    "The record is only roughly periodic: the cycle runs early and late. The period is its usual "
    "length, and one curve for all of it is flatter than single cycles are."
)
CLUSTER_NOTE = (
    "The values fall in two clusters. If they come from several instruments, bands or subjects, "
    "give their labels as `groups`."
)


@one_thread
def find_period(
    y: Any, x: Any = None, *, sigma: Any = None, bounds: Any = None, groups: Any = None
) -> Search:
    """Find the periods of a noisy record, or that it has none.

    Each period is scored by the evidence for y = curve + trend + noise, where the curve is a
    regularized trigonometric polynomial, against trend and white or red noise alone. Further
    cycles are sought in what it leaves, and a cycle may be quasi-periodic, as a pulse is.

    Parameters
    ----------
    y : array_like, shape (n,)
        One series. NaN and masked values are left out, and outliers are set aside.
    x : array_like, shape (n,), optional
        Numbers, dates or durations, equispaced or not, in any order. The default is the dates of a
        pandas or xarray y, or else 0, 1, 2, ...
    sigma : array_like, shape (n,), optional
        The standard error of each sample. Any scatter beyond them is estimated, so they may be too
        small, and a single number changes nothing.
    bounds : pair of periods, optional
        The shortest and the longest period, in the units of x; for dates, timedeltas or text such
        as ("6h", "30 days"). By default the search runs from half the record down to two steps of
        equispaced samples, or to far below the spacing of irregular ones. `Search.bounds` gives
        the range that was used. A strong cycle outside it is fitted and set aside.
    groups : array_like, shape (n,), optional
        A label for each sample: its instrument, band or subject. Each group has a level and a
        scale of its own, and all share the periods. Samples with no label are left out.

    Returns
    -------
    Search
        The best period with its standard error, its rivals, and any further cycles. Its `period`
        is None if no cycle stands out from the noise.

    Raises
    ------
    ValueError
        If an argument is invalid, or there are values at fewer than 8 different x.

    Examples
    --------
    >>> import numpy as np, trigreg
    >>> rng = np.random.default_rng(0)
    >>> t = np.sort(rng.uniform(0, 100, 150))
    >>> y = np.sin(2 * np.pi * t / 7.3) + rng.normal(0, 0.2, t.size)
    >>> round(trigreg.find_period(y, t).period, 1)
    7.3
    >>> print(trigreg.find_period(rng.normal(size=100)).period)
    None
    """
    series, useless = read_series(y, x, sigma, groups)
    limits = choose_limits(series, bounds)
    ends = series.as_period(series.span / limits.high), series.as_period(series.span / limits.low)
    notes = []
    if useless:
        notes.append(f"Left out {counted(useless, 'sample')} with a fill value or a huge error.")
    shared: dict[str, Any] = {"_series": series, "_reason": limits.reason}
    if _variance_about_trend(grouping.levelled(series)) == 0:
        notes.append("y does not vary, or only as a polynomial does.")
        return Search(None, None, [], 1.0, ends, False, notes, _views=None, **shared)

    progress = SearchProgress(series.n, limits)
    model = search.decompose(series, limits, progress.of_scan)
    progress.finish()
    cycles = distinct_cycles(model.found)
    inside = [one for one in cycles if limits.holds(one.u)]
    listed = _listed(inside, model)
    is_hidden = False
    if _has_unexplained_clusters(model, listed):
        notes.append(CLUSTER_NOTE)
        is_hidden = not series.is_dense  # the offsets may mimic or hide any cycle
    listed = [] if is_hidden else listed
    shown = listed or inside[:1] or [Cycle(model.runner_up, 1, (model.runner_up,))]
    total = total_variance(cycles)
    peaks = [verdict.peaks(one, total < (1 + COMPARABLE) * one.variance) for one in shown]
    none = float(expit(-shown[0].support))
    if is_hidden or (not listed and none < STANDS_OUT):
        none = 0.5  # odds that are too low for a cycle of its kind count as even ones
    leader, *_ = leaders = peaks[0][:SHORTLIST]
    notes += _notes(model, cycles, listed, leader)

    candidates = [_candidate(one, leader, 1 - none, series) for one in leaders]
    found = []
    for cycle, (best, *_) in zip(listed, peaks, strict=False):
        own = _candidate(best, best, float(expit(cycle.support)), series)
        share = float(min(cycle.variance / model.variance, 1))
        found.append(
            FoundCycle(own.period, own.error, share, own.probability, cycle.rough, own.is_round)
        )
    shared |= {"cycles": found, "_views": Views(model, shown, leaders)}
    if not found:
        return Search(None, None, candidates, none, ends, False, notes, **shared)
    first = found[0]
    return Search(first.period, first.error, candidates, none, ends, first.rough, notes, **shared)


def _listed(cycles: list[Cycle], model: search.Decomposition) -> list[Cycle]:
    """Those that are sure enough to report.

    A faint further cycle needs decisive odds, since it may be what the model has missed of others.
    """
    variance = min(_variance_about_trend(model.series), model.variance)
    listed: list[Cycle] = []
    for cycle in cycles:
        is_broad = not cycle.main.is_coherent and (cycle.rough or not cycle.is_customary)
        if listed:
            faint = (MIN_ROUGH_SHARE if is_broad else FAINT_SHARE) * model.variance
            is_sure = cycle.support > (DECISIVE if cycle.variance < faint else -logit(SURE))
        else:
            least = (MIN_ROUGH_SHARE if is_broad else MIN_STRICT_SHARE) * variance
            is_sure = cycle.support > -logit(STANDS_OUT) and cycle.main.variance > least
        if is_sure and not (is_broad and cycle.variance < FAINT_SHARE * variance):
            listed.append(cycle)
    return listed


def _has_unexplained_clusters(model: search.Decomposition, listed: list[Cycle]) -> bool:
    """Whether y falls in two clusters that neither a cycle nor `groups` accounts for."""
    series = model.series
    if series.group is not None or total_variance(listed) > model.variance / 2:
        return False
    higher = grouping.clusters(series.y)
    return higher is not None and bool(np.ptp(series.y[higher]))  # 0s and 1s are no instruments


def _notes(
    model: search.Decomposition, cycles: list[Cycle], listed: list[Cycle], best: verdict.Peak
) -> list[str]:
    series, limits, notes = model.series, model.runner_up.scorer.prior.limits, []
    share = 0.0
    if model.outliers:
        notes.append(f"Set aside {counted(model.outliers, 'outlier')}.")
    if listed:
        first, *_ = listed
        share = first.variance / model.variance
        if share < FAINT_SHARE:
            notes.append(f"The cycle holds only {share:.2%} of the variance.")
        if first.rough:
            notes.append(ROUGH_NOTE)
        if not (best.is_round or limits.low < best.u < limits.high):
            notes.append(
                "The best period is at an end of the range, and the true one may lie beyond "
                "`bounds`."
            )
    outside = []
    for cycle in cycles:
        length, own = series.in_words(series.span / cycle.u), cycle.variance / model.variance
        if not limits.holds(cycle.u):
            outside += [length] if cycle.support > STRONG else []
        elif own > share:  # what the eye sees first should not go unmentioned
            notes.append(
                f"A cycle of about {length}, with {100 * own:.2g} % of the variance, is not "
                "listed: it is too faint or too uncertain to be the period."
            )
            share = np.inf
    if outside:
        lengths = ", ".join(outside)
        notes.append(f"Set aside {counted(len(outside), 'cycle')} outside `bounds`: {lengths}.")
    return notes


def _variance_about_trend(series: Series) -> float:
    """About a polynomial; 0 if only round-off is left."""
    left = Noise(series, degree=max_degree(series)).whiten(series.y).std()
    largest = np.abs(series.level / series.size + series.y).max()
    return left**2 if left > ROUND_OFF * largest else 0.0


def _candidate(peak: verdict.Peak, best: verdict.Peak, exists: float, series: Series) -> Candidate:
    """`exists` is the probability that there is a cycle at all."""
    length = series.span / peak.u
    kin = "best" if peak is best else relation(peak.u, best.u, series)
    error = series.as_period(length * peak.width / peak.u)
    return Candidate(series.as_period(length), exists * peak.weight, kin, error, peak.is_round)
