"""trigreg.find_period."""

from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs.durations import counted
from trigreg.numerics.threads import one_thread
from trigreg.periods import groups as grouping
from trigreg.periods import kinship, rough, search, single, verdict, views
from trigreg.periods.backdrop import ROUND_OFF, Backdrop, sample, top_degree
from trigreg.periods.comb import LEAST_CYCLES
from trigreg.periods.finding import Finding
from trigreg.periods.limits import choose_limits
from trigreg.periods.progress import SearchProgress
from trigreg.periods.relations import relation
from trigreg.periods.result import Candidate, FoundCycle, Search
from trigreg.periods.rough import Rough
from trigreg.periods.rounds import LISTED
from trigreg.periods.series import Series, read_series

STANDS_OUT = 0.2  # a period is reported if the probability of none is below this
SURE = 0.02  # and a further cycle, below this
ROUGH_NOTE = (
    "The record is only roughly periodic: the cycle runs early and late. The period is its usual "
    "length, and one curve for all of it is flatter than single cycles are."
)
CLUSTER_NOTE = (
    "The values fall in two clusters. If they come from several instruments, bands or subjects, "
    "give their labels as `groups`."
)
CROWDED_NOTE = (
    "The best period leaves peaks around it that are nearly as high, as filtered noise does, or "
    "a cycle that keeps no time. Its probability is lowered for that."
)
ACCIDENT_NOTE = (
    "The best period rests on two events, or its curve fits only with slow noise to cancel it. "
    "Its probability is lowered for that."
)
SURE_ODDS = -np.log(SURE)


@one_thread
def find_period(
    y: Any, x: Any = None, *, sigma: Any = None, bounds: Any = None, groups: Any = None
) -> Search:
    """Find the periods of a noisy record, or that it has none.

    Each period is scored by the evidence for y = curve + trend + noise, where the curve is a
    regularized trigonometric polynomial, against trend and white or red noise alone. Further
    cycles are sought in what it leaves, and a cycle may be rough, as a pulse is.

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
    if _is_bare_trend(grouping.levelled(series)):
        notes.append("y does not vary, or only as a polynomial does.")
        return Search(None, None, [], 1.0, ends, False, notes, _views=None, **shared)

    progress = SearchProgress(series.n, limits)
    outcome = search.find_cycles(series, limits, progress)
    found = _judged(outcome, series)
    inside = [one for one in found if limits.holds(one.peaks[0].u)]
    outside = [one for one in found if one.none < SURE and not limits.holds(one.peaks[0].u)]
    listed = [one for one in inside if one.none < (STANDS_OUT if one is inside[0] else one.needs)]
    best = listed[0] if listed else _doubtful(inside, outcome, series, progress)
    progress.finish()
    if not listed and best.none < STANDS_OUT:
        listed = [best]

    notes += _notes(series, outcome, best, bool(listed))
    if CLUSTER_NOTE in notes:  # offsets that are not in the model may hide any cycle
        best = best._replace(none=min(best.none, 1 - STANDS_OUT))
    if listed and (doubted := _larger_in_doubt(inside, best, series)):
        notes.append(doubted)
    if outside:
        lengths = ", ".join(series.in_words(series.span / one.peaks[0].u) for one in outside)
        notes.append(f"Set aside {counted(len(outside), 'cycle')} outside `bounds`: {lengths}.")
    candidates = [_candidate(peak, best.peaks[0], series) for peak in best.peaks[:LISTED]]
    cycles = [_cycle(one, series) for one in listed]
    models = [one.model for one in listed or [best]]
    shared |= {"cycles": cycles, "_views": views.Views(outcome.mixture, models)}
    period, error = (cycles[0].period, cycles[0].error) if cycles else (None, None)
    is_rough = bool(cycles) and best.rough
    return Search(period, error, candidates, best.none, ends, is_rough, notes, **shared)


class _Judged(NamedTuple):
    peaks: list[verdict.Peak]
    none: float
    share: float
    model: Finding | Rough

    @property
    def rough(self) -> bool:
        return isinstance(self.model, Rough) or self.model.timing.rough

    @property
    def needs(self) -> float:
        """To be a further cycle. A faint one may be what the curves of the others have missed."""
        return SURE if self.share > kinship.MATTERS else SURE**4


def _judged(outcome: search.Outcome, series: Series) -> list[_Judged]:
    """Every cycle, the largest share of the variance first."""
    mixture, found = outcome.mixture, []
    total = mixture.series.y.var()
    sizes = np.array([one.values.var() for one in mixture.cycles])
    sizes = np.append(sizes, [own.beats.variance for own in outcome.rough])
    for line in mixture.cycles:
        assert line.finding is not None
        if any(own.owns(line) for own in outcome.rough):
            continue
        has_peers = bool(np.sum(sizes > line.values.var() / kinship.LONE) > 1)
        judged = verdict.judge(line.finding, series, line.finding is outcome.first, has_peers)
        # Two or three dropouts of a sensor would make a period of their own.
        by_chance = outcome.rough and line.u < LEAST_CYCLES and not judged[0][0].is_round
        if by_chance or mixture.is_crowded(line):
            judged = [peak._replace(probability=peak.probability / 2) for peak in judged[0]], 0.5
        found.append(_Judged(*judged, line.values.var() / total, line.finding))
    for own in outcome.rough:
        found.append(_Judged(*rough.judge(own, mixture.wide), own.beats.variance / total, own))
    return sorted(found, key=lambda one: -one.share)


def _doubtful(
    inside: list[_Judged], outcome: search.Outcome, series: Series, progress: SearchProgress
) -> _Judged:
    """The best that the range has to offer, when nothing in it is sure."""
    if inside:
        return min(inside, key=lambda one: one.none)
    mixture, finding = outcome.mixture, outcome.first
    if mixture.lines or outcome.rough:
        finding = single.examine(mixture.rest.series, 1.0, mixture.limits, progress)
    peaks, none = verdict.judge(finding, series)
    if not mixture.is_new(finding) or any(one.holds(finding.u) for one in outcome.rough):
        peaks, none = [peak._replace(probability=0.0) for peak in peaks], 1.0
    return _Judged(peaks, none, finding.waveform.values.var() / mixture.series.y.var(), finding)


def _notes(series: Series, outcome: search.Outcome, best: _Judged, stands: bool) -> list[str]:
    notes, limits, peak = [], outcome.mixture.limits, best.peaks[0]
    if wild := series.n - outcome.mixture.series.n:
        notes.append(f"Set aside {counted(wild, 'wild value')}.")
    higher = grouping.clusters(series) if series.group is None else None
    if higher is not None and np.ptp(series.y[higher]) > 0 and not (stands and best.share > 0.5):
        notes.append(CLUSTER_NOTE)
    if isinstance(best.model, Finding) and best.model.clear:
        if best.model.is_accident:
            notes.append(ACCIDENT_NOTE)
        elif best.model.local_margin < SURE_ODDS:
            notes.append(CROWDED_NOTE)
    if stands and best.share < kinship.MATTERS:
        notes.append(f"The cycle holds only {100 * best.share:.1g} % of the variance.")
    if stands and best.rough:
        notes.append(ROUGH_NOTE)
    if stands and not peak.is_round and not limits.low < peak.u < limits.high:
        notes.append(
            "The best period is at an end of the range, and the true one may lie beyond `bounds`."
        )
    return notes


def _larger_in_doubt(inside: list[_Judged], best: _Judged, series: Series) -> str | None:
    """What the eye sees first should not go unmentioned beside a smaller cycle that is sure."""
    for one in inside:
        if one.share > best.share and one.none < 0.5:
            length = series.in_words(series.span / one.peaks[0].u, 3)
            return (
                f"A larger cycle of about {length} is in doubt, and is not listed: it may be "
                f"slow noise, with a probability of {one.none:.1f}."
            )
    return None


def _cycle(one: _Judged, series: Series) -> FoundCycle:
    best = _candidate(one.peaks[0], one.peaks[0], series)
    share = float(np.clip(one.share, 0, 1))
    return FoundCycle(best.period, best.error, share, best.probability, one.rough, best.is_round)


def _is_bare_trend(series: Series) -> bool:
    least = ROUND_OFF * np.abs(series.in_units(series.y)).max() / series.size
    parts = series.subset(sample(series)), series  # a sample nearly always settles it
    return all(np.std(Backdrop(part, degree=top_degree(series)).data) <= least for part in parts)


def _candidate(peak: verdict.Peak, best: verdict.Peak, series: Series) -> Candidate:
    length = series.span / peak.u
    if peak.is_round:
        length = float(f"{length:.12g}")
    kin = "best" if peak is best else relation(peak.u, best.u, series)
    error = series.as_period(length * peak.width / peak.u)
    return Candidate(series.as_period(length), peak.probability, kin, error, peak.is_round)
