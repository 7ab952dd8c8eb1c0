"""Strict cycles, one after another, each found in what the earlier ones leave."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from trigreg.numerics.nufft import waves
from trigreg.periods import kinship, lines, rounds, scan, single, sinusoids, verdict
from trigreg.periods.backdrop import MOST_WEIGHED, Backdrop, explain
from trigreg.periods.evidence import FEW, MANY, SOME, Evidence
from trigreg.periods.finding import FEWEST_TURNS, Finding
from trigreg.periods.limits import Limits
from trigreg.periods.lines import Line
from trigreg.periods.progress import SearchProgress
from trigreg.periods.series import Series
from trigreg.periods.trials import CUSTOMARY, NEIGHBOURS, Trials, same_peak
from trigreg_core import Array

MOST_CYCLES, MOST_KIN, KIN_AT_ONCE = 12, 48, 16
DAY, WEEK = 24, 7
CROWD = 4  # lines
EDGE = 3.0  # samples' worth of a curve's variance, by which an edge that is a step late changes it
SAMPLES_A_LINE = 12  # that a record must have, for one more to be fitted
SLOW, SLOW_BINS = 32.0, 512  # cycles a record, which may pass for noise; and the means to show them
SAME_NOISE = 0.7  # until the residual's variance falls to this share, its backdrop stands
LIKELY = 0.1  # a further cycle is fitted if the probability of none is below this
LEAKS = 0.25  # the share of a peak's height that a higher one must give it, to be its source
REACH = 20.0  # cycles a record: on a long record, lines further apart are fitted apart
ALL_TOGETHER = 100_000  # samples times lines


class Mixture:
    """A series as strict cycles, the lines that they bring with them, and a rest."""

    def __init__(self, rest: Backdrop, limits: Limits, wide: Limits) -> None:
        self.series, self.limits, self.wide = rest.series, limits, wide
        self.lines: list[Line] = []
        self.rest = rest
        self._explained = np.inf  # the rest's variance when its backdrop was chosen

    @property
    def cycles(self) -> list[Line]:
        return [line for line in self.lines if line.parent is None]

    def add(self, finding: Finding) -> None:
        line = Line.of(finding, self.series)
        self.lines.append(line)
        self.rest = self.rest.of(self.rest.series.y - line.values)

    def moved_to(self, series: Series) -> "Mixture":
        """The same lines in the series as it was before any values were set aside or pulled in."""
        series = series.logarithm() if self.series.logged else series
        if np.array_equal(series.y, self.series.y):
            return self
        other = Mixture(replace(self.rest, series=series), self.limits, self.wide)
        copies = {line: line.copy() for line in self.lines}
        for line in copies.values():
            line.values, line.parent = line.curve(series), line.parent and copies[line.parent]
        other.lines = list(copies.values())
        other.rest = other.rest.of(series.y - sum(line.values for line in other.lines))
        return other

    def without(self, some: list[Line]) -> Array:
        """The rest, if these cycles and their kin were not fitted."""
        own = [line.values for line in self.lines if (line.parent or line) in some]
        return self.rest.series.y + sum(own)

    def replace(self, some: list[Line], values: Array) -> None:
        """Take out these values instead of those cycles."""
        self.rest = explain(self.series.with_y(self.without(some) - values))
        self.lines = [line for line in self.lines if (line.parent or line) not in some]
        self._explained = self.rest.total

    @property
    def log_evidence(self) -> float:
        """That of the rest, less the price of the lines."""
        self._explain(always=True)
        return self.rest.log_evidence - self.price(self.cycles)

    def price(self, some: list[Line]) -> float:
        """Of the frequencies and coefficients of these cycles and their kin."""
        rest, price = self.rest, 0.0
        for line in (line for line in self.lines if (line.parent or line) in some):
            height = np.sum(rest.detrend(rest.whiten(line.values)) ** 2) * rest.freedom / rest.total
            dof = line.finding.waveform.dof if line.finding else 2
            price += dof / 2 * (1 + np.log1p(height / max(dof, 1)))
            price += np.log1p(line.u * self.wide.extent * np.sqrt(height))
        return price

    def extend(
        self, progress: SearchProgress, banned: Array | None = None, revisit: bool = True
    ) -> None:
        """Add cycles until none stands out. `banned` has rough ones' frequencies and spreads."""
        self._explained = self.rest.total
        if banned is None:
            self._add_patterns()
        while len(self.cycles) < MOST_CYCLES and self._has_room():
            if self._add_peaks(banned):
                continue
            if not self._add_slow(progress):
                break
            self.rest = explain(self.rest.series)  # the noise was chosen to hold that cycle
        if len(self.lines) > 1 or revisit:
            self.revisit()

    def start_from_sinusoids(self, highest: float) -> None:
        """`highest` is the frequency of the highest peak against white noise."""
        white = Backdrop(self.series, self.rest.common, degree=min(self.rest.degree, 2))
        limits = self.wide._replace(high=min(self.wide.high, SOME * highest))
        most = self.series.n // SAMPLES_A_LINE - 1
        self.lines, self.rest = sinusoids.fit(white, limits, max(most, 0), self.has_aliases)
        self._name_parents()

    @property
    def has_aliases(self) -> bool:
        return self._rhythms.size > 0

    def revisit(self) -> None:
        """Judge each cycle again, now that the others no longer count as its noise."""
        self._name_parents()
        self._explain(always=True)
        for line in self.cycles:
            own = replace(self.series, growth=line.growth) if line.growth else self.series
            own = own.with_y(self.rest.series.y + line.values)
            finding = self.near(own, line.u, max(line.spectrum.size - 1, FEW))
            if inner := self._inner(finding):
                finding = self.near(own, inner)
            line.follow(finding, self.series)
            self.rest = self.rest.of(own.y - line.values)

    def near(self, series: Series, u: float, harmonics: int = SOME) -> Finding:
        """The best of that frequency and its aliases, against the noise of the rest."""
        limits = self.limits if self.limits.holds(u) else self.wide
        u = float(np.clip(u, limits.low, limits.high))  # a joint fit may have moved it beyond
        backdrop = alone = replace(self.rest, series=series)
        # The noise might take the cycle for its own, or a sensor's small leaps might rule.
        if (u < SLOW and not backdrop.plain) or (
            backdrop.colour.smooth and SLOW * u < series.n / 4
        ):
            means = series.binned(max(SLOW_BINS, int(2 * harmonics * u)))
            limits = limits if means is series else limits._replace(step=None)
            fitted = Evidence(
                Backdrop(means, degree=1) if means is not series else backdrop, limits
            )
            curve = fitted.waveform(fitted.climb(fitted.start(np.array([u]), FEW))).values
            backdrop, alone = explain(means, curve), explain(means)
        evidence = Evidence(backdrop, limits)
        aliases = np.abs(u + np.append(self._rhythms, -self._rhythms))
        own = evidence.start(np.array([u]), harmonics)
        field = Trials.join(own, evidence.start(aliases, min(harmonics, SOME)))
        return single.against(alone, evidence, rounds.settle(evidence, field))

    def split(self, finding: Finding, series: Series) -> Finding:
        """Its strongest cycle alone, if the finding is a common multiple of several."""
        energy = finding.waveform.energy
        lone, strongest = kinship.lone_harmonic(energy), int(energy.argmax()) + 1
        if self.wide.step and energy.size > 2 * SOME and strongest > 1:
            # Edges fall on a grid in a pattern of their own, which only a multiple repeats.
            a_step = max(EDGE * strongest * finding.u * self.wide.step, kinship.MATTERS)
            repeats = energy[strongest - 1 :: strongest].sum() > (1 - a_step) * energy.sum()
            lone = strongest if repeats else lone
        is_expected = same_peak(self.series.calendar, finding.u).any()
        if finding.u < FEWEST_TURNS and strongest > 1 and not (self.rest.plain or is_expected):
            lone = strongest  # what tells so few turns apart may as well be trend
        if lone is None or self._is_pattern(finding) or not self._fits(strongest * finding.u):
            return finding
        count = max(energy.size // strongest, 1) if lone == strongest else 1
        if 1 < strongest < lone and energy[0] > kinship.ALIKE * energy.max():
            strongest, count = 1, lone - 1  # the harmonics before the lone one are a whole curve
        u = strongest * finding.u
        limits = self.limits if self.limits.holds(u) else self.wide
        evidence = Evidence(replace(self.rest, series=series), limits)
        trial = evidence.start(np.array([np.clip(u, limits.low, limits.high)]), count)
        return Finding(evidence, rounds.polish(evidence, evidence.climb(trial)), 0.0)

    def _is_pattern(self, finding: Finding) -> bool:
        """A few whole steps, such as twelve months, may have harmonics of any sizes."""
        if not self.wide.step:
            return False
        energy, steps = finding.waveform.energy, round(1 / (finding.u * self.wide.step))
        is_whole = abs(finding.u - 1 / (steps * self.wide.step)) < kinship.SLACK
        matters = energy > kinship.MATTERS * energy.sum()
        is_full = matters.sum() > 2 and (matters[0] or steps in CUSTOMARY)
        return bool(is_whole and steps <= DAY and is_full)

    def is_crowded(self, cycle: Line) -> bool:
        """Whether so many lines of its size lie around it that they may be a band of noise."""
        near = [line.values.var() for line in self.lines if abs(line.u - cycle.u) < 2 * NEIGHBOURS]
        return sum(own > cycle.values.var() / kinship.LONE for own in near) > CROWD

    def is_new(self, finding: Finding) -> bool:
        return self._parent(finding) is None

    def _inner(self, finding: Finding) -> float | None:
        """The frequency at which its curve repeats, if that is not its own."""
        order, u = rounds.repeats(finding.waveform), finding.u
        is_calendar = same_peak(self.series.calendar, u).any()
        return order * u if order > 1 and self._fits(order * u) and not is_calendar else None

    def _fits(self, u: float) -> bool:
        return self.wide.holds(u)

    def _has_room(self) -> bool:
        return self.series.n >= SAMPLES_A_LINE * (len(self.lines) + 2)

    def _parent(self, finding: Finding) -> Line | None:
        variance = finding.waveform.values.var()
        found = np.array([[finding.u], finding.trials.width[:1], [variance]])
        return kinship.parents(found, self.cycles, self.lines, self.wide.step)[0]

    def _explain(self, always: bool = False) -> None:
        if self.rest.total < (1 - 1e-2 if always else SAME_NOISE) * self._explained:
            self.rest = explain(self.rest.series)
            self._explained = self.rest.total

    def _name_parents(self) -> None:
        """A sum or a harmonic may have been found before the stronger cycles that make it."""
        for line in self.lines:
            if line.parent and line.values.var() > line.parent.values.var() / kinship.ALIKE:
                line.parent = None
        cycles = sorted(self.cycles, key=lambda line: -line.values.var())
        kin = [line for line in self.lines if line.parent]
        for count, line in enumerate(cycles):
            found = np.array([[line.u], [line.width], [line.values.var()]])
            stronger = [one for one in cycles[:count] if one.parent is None]
            if not line.holds_faster:
                line.parent = kinship.parents(found, stronger, self.lines, self.wide.step)[0]
        for line in kin:
            line.parent = line.parent and (line.parent.parent or line.parent)

    def _is_free(self, u: float) -> bool:
        """Whether the record can tell a line there from those that are fitted."""
        return all(abs(line.u - u) > kinship.RESOLVED for line in self.lines)

    def _add_patterns(self) -> None:
        """Periods of the calendar that hold a faster cycle, and whose lines may each be faint."""
        wanted = list(self.series.calendar)
        if self.wide.step and self.lines and not self.series.scale.dated:
            steps = round(1 / (self.lines[0].u * self.wide.step))
            if steps % DAY == 0:  # hours, as plain numbers
                wanted.append(1 / (WEEK * steps * self.wide.step))
        for u in wanted:
            # Lines at the sums and differences would otherwise pass for the faster one's sidebands.
            ratios = np.array([line.u / u for line in self.cycles])
            whole = np.abs(ratios - np.rint(ratios)) * u < kinship.RESOLVED
            ratios = ratios[whole & (ratios > kinship.LEAST_LONE - 0.5) & (2 * ratios < MANY)]
            if ratios.size and self._fits(u) and self._is_free(u) and self._has_room():
                finding = self.near(self.rest.series, u, max(int(2 * ratios.min() + 2), SOME))
                if self._is_sure(finding) and rounds.repeats(finding.waveform) == 1:
                    self.add(finding)
                    self.lines[-1].holds_faster = True

    def _add_peaks(self, banned: Array | None) -> bool:
        """The highest peak that is new, or else the kin that stand above it."""
        self._explain()
        u, height, energy = scan.standing_out(self.rest, self.wide)
        if banned is not None:
            free = ~kinship.blurred(u, banned)
            u, height, energy = u[free], height[free], energy[free]
        found = np.array([u, lines.error_of_peak(height), energy])
        parents = kinship.parents(found, self.cycles, self.lines, self.wide.step)
        new = [k for k, parent in enumerate(parents) if parent is None][:1]
        if not new and len(self.cycles) < 2:  # they would only sharpen what is sure enough
            return False
        above = list(range(min(new[0] if new else u.size, KIN_AT_ONCE)))
        sources = self._sources(u[above + new], height[above + new])
        before = len(self.lines)
        for k in above:
            room = len(self.lines) - len(self.cycles) < MOST_KIN and self._has_room()
            if room and sources[k] and self._is_free(u[k]):
                self.lines.append(Line.sinusoid(u[k], height[k], self.series.n, parents[k]))
        added = bool(self._refit(self.lines[before:]))
        return bool(new) and ((sources[-1] and self._add_cycle(u[new[0]], found)) or added)

    def _add_cycle(self, u: float, peaks: Array) -> bool:
        """The peak may also be a harmonic of the next cycle, if no other just misses that."""
        evidence = Evidence(self.rest, self.limits if self.limits.holds(u) else self.wide)
        u = float(np.clip(u, evidence.limits.low, evidence.limits.high))
        longer = scan.fundamental(self.rest, evidence.limits, u)
        field = evidence.start(np.append(u, longer[~kinship.just_missed(longer, peaks)]), SOME)
        finding = Finding(evidence, rounds.settle(evidence, field), 0.0)
        if finding.is_accident:
            finding = Finding(evidence, rounds.settle(evidence, field[0]), 0.0)
        return self._take(finding)

    def _add_slow(self, progress: SearchProgress) -> bool:
        """A cycle that the noise has taken for its own."""
        if self.rest.plain or self.limits.low > SLOW:
            return False
        for u in self.series.calendar:
            if self._fits(u) and self._is_free(u) and self._take(self.near(self.rest.series, u)):
                return True
        means = self.rest.series.binned(SLOW_BINS)
        high = min(SLOW, self.wide.high, means.n / NEIGHBOURS)
        low = max(self.wide.low, FEWEST_TURNS * bool(self.lines))
        limits = self.wide._replace(low=low, high=max(high, 2 * low), step=None)
        finding = single.examine(means, 1.0, limits, progress)
        energy = finding.waveform.energy
        u = (energy.argmax() + 1) * finding.u
        shows_through = energy.argmax() and (self.lines or 2 * energy.max() > energy.sum())
        if shows_through and finding.margin > 0 and self._fits(u):  # a faster line does
            return self._take(self.near(self.rest.series, u))
        return finding.clear and self._take(finding)

    def _take(self, finding: Finding) -> bool:
        if not self._is_sure(finding):
            return False
        finding = self.split(finding, self.rest.series)
        parent, kin = self._parent(finding), len(self.lines) - len(self.cycles)
        if not self._is_free(finding.u) or (parent and kin >= MOST_KIN):
            return False
        self.add(finding)
        self.lines[-1].parent = parent
        self._refit(self.lines[-1:])
        return True

    def _is_sure(self, finding: Finding) -> bool:
        return verdict.judge(finding, self.series, alone=False)[1] < LIKELY

    def _refit(self, new: list[Line]) -> list[Line]:
        if new:
            few = self.series.n * len(self.lines) < ALL_TOGETHER or self.has_aliases
            close = [a for a in self.lines if few or any(abs(a.u - b.u) < REACH for b in new)]
            self.rest = lines.refit(close, self.rest)
        return new

    def _sources(self, u: Array, height: Array) -> Array:
        """Which peaks, highest first, are no alias or side lobe of a higher one."""
        t = self.series.t
        if t.size > MOST_WEIGHED:
            t = np.random.default_rng(0).choice(t, MOST_WEIGHED, replace=False)
        table = waves(np.outer(u, t)) / np.sqrt(t.size)
        shared = np.maximum(np.abs(table @ table.T), np.abs(table @ table.conj().T))
        return ~np.tril(shared**2 * height > LEAKS * height[:, None], -1).any(axis=1)

    @cached_property
    def _rhythms(self) -> Array:
        return scan.rhythms(self.series, self.wide)
