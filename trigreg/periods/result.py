"""The result of find_period()."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trigreg.periods.series import TINY, Series
from trigreg_core import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trigreg.periods.folds import Views

CLOSE = 0.4  # a rival with this share of the best period's probability is close
SHOWN = 5  # candidates in the summary


class Candidate(NamedTuple):
    """`period` and `error` are in the units of x; for dates they are timedeltas."""

    period: Any
    probability: float
    relation: str  # to the first candidate, whose own is "best"
    error: Any
    is_round: bool  # it agrees with a day, a week, a year or a whole number of samples, and is that


class FoundCycle(NamedTuple):
    """One of the distinct cycles of a record."""

    period: Any
    error: Any
    share: float  # of the variance of y
    probability: float  # that it is there, and that this is its period and not an alias or a half
    rough: bool
    is_round: bool = False


class Fold(NamedTuple):
    """The data, less any trend, and their curve, against the phase from 0 to 1."""

    phase: Array
    y: Array
    grid: Array
    curve: Array


@dataclass(frozen=True, repr=False, eq=False)
class Search:
    """What find_period() found. Periods are in the units of x; for dates they are timedeltas.

    Attributes
    ----------
    period, error
        The best period and its standard error; None if nothing stands out from the noise.
    cycles
        The distinct cycles, the largest share of the variance first; `periods` has their periods.
    candidates
        What the first cycle's period may be. Best first, even if none stands out. Their
        probabilities and `no_period` add up to 1, less those of the many that are not listed.
    no_period
        The probability that the record is noise and trend alone.
    bounds
        The shortest and the longest period that were searched.
    rough
        Whether the cycle runs early and late, so that `period` is only its usual length.
    notes
        What else deserves a look, in sentences.

    Examples
    --------
    >>> import trigreg
    >>> search = trigreg.find_period(np.arange(96) % 12)
    >>> search.periods, search.rough, search.bounds
    ([12.0], False, (2.0, 48.0))
    """

    period: Any
    error: Any
    candidates: list[Candidate]
    no_period: float
    bounds: tuple[Any, Any]
    rough: bool
    notes: list[str]
    cycles: list[FoundCycle] = field(default_factory=list)
    _series: Series = field(kw_only=True)
    _reason: str = field(kw_only=True)
    _views: Views | None = field(kw_only=True)

    @property
    def periods(self) -> list[Any]:
        """Those of the distinct cycles, strongest first."""
        return [cycle.period for cycle in self.cycles]

    @property
    def close_rival(self) -> Candidate | None:
        """The runner-up, if the data hardly prefer the best period to it."""
        best, rival = [*self.candidates, None, None][:2]
        return rival if best and rival and rival.probability > CLOSE * best.probability else None

    @property
    def unit(self) -> str:
        """That of `length`, if it is known."""
        return "days" if self._series.scale.dated else str(self._series.scale.unit or "")

    def length(self, period: Any) -> float:
        """Convert a period or its error to a plain number.

        Parameters
        ----------
        period : float or timedelta
            As this search gives it.

        Returns
        -------
        float
            In the units of x; for dates, in days.

        Examples
        --------
        >>> import pandas as pd, trigreg
        >>> search = trigreg.find_period(np.arange(70) % 7, pd.date_range("2024", periods=70))
        >>> search.length(search.period)
        7.0
        """
        if self._series.scale.dated:
            return float(period.to_timedelta64() / np.timedelta64(1, "D"))
        return float(period)

    def text(self, candidate: Candidate | FoundCycle) -> str:
        """Write a period to the digits that its error warrants.

        Parameters
        ----------
        candidate : Candidate or FoundCycle
            One of `candidates` or `cycles`.

        Returns
        -------
        str
            Text that `smooth` reads as a period.

        Examples
        --------
        >>> import trigreg
        >>> search = trigreg.find_period(np.arange(96) % 12)
        >>> search.text(search.cycles[0])
        '12'
        """
        period, error = self.length(candidate.period), self.length(candidate.error)
        digits = np.log10(period / max(error, 1e-9 * period)) + 1.5
        digits = 10 if candidate.is_round else int(np.clip(np.ceil(digits), 3, 10))
        return self._series.in_words(period, digits)

    @property
    def range_text(self) -> str:
        return " to ".join(self._series.in_words(self.length(end)) for end in self.bounds)

    def evidence(self) -> tuple[Array, Array, Array, Array]:
        """Give the log odds against the null model, as the top panel of `plot` shows them.

        Returns
        -------
        periods, odds : ndarray
            For a plain sinusoid, over the range. There are far more peaks than pixels, so each
            value is the highest of its neighbourhood.
        candidate_periods, candidate_odds : ndarray
            For the whole curve of each of `candidates`.

        Examples
        --------
        >>> import trigreg
        >>> search = trigreg.find_period(np.arange(96) % 12)
        >>> periods, odds, _, _ = search.evidence()
        >>> round(periods[odds.argmax()])
        12
        """
        return self._searched().evidence(self._lengths())

    def folded(self, candidate: int = 0) -> Fold:
        """Fold the data, less the trend and any other cycles, at a candidate period.

        Parameters
        ----------
        candidate : int
            Its place in `candidates`, from 0.

        Returns
        -------
        Fold
            The samples' `phase` and `y`, and the `curve` on a `grid` of phases from 0 to 1.

        Examples
        --------
        >>> import trigreg
        >>> search = trigreg.find_period(np.arange(96) % 12)
        >>> search.folded().phase[:4].round(2).tolist()
        [0.0, 0.08, 0.17, 0.25]
        """
        return Fold(*self._searched().folded(0, self._lengths()[candidate]))

    def folded_cycle(self, cycle: int) -> Fold:
        """Fold the data at one of the cycles. For a rough one, the phase follows its drift.

        Parameters
        ----------
        cycle : int
            Its place in `cycles`, from 0.

        Returns
        -------
        Fold
            As from `folded`.

        Examples
        --------
        >>> import trigreg
        >>> search = trigreg.find_period(np.arange(96) % 12)
        >>> search.folded_cycle(0).y.shape
        (96,)
        """
        return Fold(*self._searched().folded(cycle, self.length(self.periods[cycle])))

    def plot(self) -> Figure:
        """Draw the evidence against period, and the data folded at each cycle or candidate.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> import trigreg
        >>> search = trigreg.find_period(np.arange(96) % 12)
        >>> plt.close(search.plot())
        """
        from trigreg.plots import periods

        return periods.draw(self)

    def __repr__(self) -> str:
        found = "none stands out from the noise"
        if self.period is not None:
            error = self._series.in_words(max(self.length(self.error), TINY), 2)
            found = f"{'roughly ' * self.rough}{self.text(self.candidates[0])} ± {error}"
        lines = [
            f"{'period':<19}{found}",
            f"{'searched':<19}{self.range_text} ({self._reason})",
            f"{'chance of none':<19}{self.no_period:.2f}",
        ]
        for number, cycle in enumerate(self.cycles if len(self.cycles) > 1 else [], 1):
            label, length = f"cycle {number}", "roughly " * cycle.rough + self.text(cycle)
            share = f"{100 * cycle.share:.2g}".replace("1e+02", "100") + " % of the variance"
            lines.append(f"{label:<19}{length:<18} {cycle.probability:.2f}  {share}")
        for number, one in enumerate(self.candidates[:SHOWN], 1):
            label = f"candidate {number}"
            lines.append(f"{label:<19}{self.text(one):<18} {one.probability:.2f}  {one.relation}")
        return "\n".join(lines + [f"note: {note}" for note in self.notes])

    def _lengths(self) -> Array:
        return np.array([self.length(one.period) for one in self.candidates])

    def _searched(self) -> Views:
        if self._views is None:
            raise ValueError("there is nothing to show: y does not vary about its trend")
        return self._views
