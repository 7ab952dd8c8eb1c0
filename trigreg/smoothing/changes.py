"""One series' trend, change and interactions: as arrays for a picture, and in words."""

from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.model.terms import Product
from trigreg.numerics.circle import TURN
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.joint import JointEstimate
from trigreg.smoothing.summary import brief
from trigreg_core import Array

ROWS, COLUMNS = 240, 180  # of a map
END_PARTS = 20  # the first and the last of so many parts of the record are compared
MIN_TOLD_SHARE = 0.15  # of a change's energy that is of one kind: size, timing or shape
MIN_LEVEL_CORRELATION = 0.9  # of size and trend, for the cycle to change "with the level"
MIN_NET_SHARE, MIN_TIME_CORRELATION = 0.7, 0.5  # for a course to be told as a rise or a fall


class Places(NamedTuple):
    """Places along a picture's axis, its label, and names for some of them."""

    x: Array
    label: str
    ticks: dict[float, str] | None


class Mapped(NamedTuple):
    """`values` has a row for each place `within` a period, and a column for each one `along`."""

    period: str
    over: str  # the longer period, or "" for the record
    within: Places
    along: Places
    values: Array


class Evolved(NamedTuple):
    """One cycle `along` the record: its `size` over the average, and its `delay` in `unit`.

    `kinds` names what changes enough to be told: "size", "timing" or "shape". `departure` maps
    the whole change.
    """

    period: str
    kinds: tuple[str, ...]
    along: Places
    size: Array
    delay: Array
    unit: str
    departure: Mapped


class _Course(NamedTuple):
    """A cycle at some times `along` the record or a longer period."""

    along: Array
    size: Array  # over that of the mean cycle
    delay: Array  # in periods
    kinds: tuple[str, ...]


def evolved(estimate: Estimate | None, scales: list[Scale], name: str) -> list[Evolved]:
    """The largest change first. There is a scale for each period, from the shortest."""
    courses = _courses(estimate, "change")
    delays = [course.delay * scales[term.period].length for term, course in courses]
    unit, length = f"units of {name}", 1.0
    if scales[0].dated:
        moves = [
            np.ptp(delay)
            for delay, (_, course) in zip(delays, courses, strict=True)
            if "timing" in course.kinds
        ]
        unit, length = durations.readable_unit(max(moves, default=2.0))
        unit += "s"
    views = []
    for (term, course), delay in zip(courses, delays, strict=True):
        assert isinstance(estimate, JointEstimate)
        along = Places(*scales[-1].record_axis(course.along, name))
        scale = scales[term.period]
        within, time = _over_a_period(scale, name, ROWS)
        whole = Mapped(
            scale.period_text(), "", within, along, estimate.scale * term.table(time, course.along)
        )
        views.append(
            Evolved(whole.period, course.kinds, along, course.size, delay / length, unit, whole)
        )
    return views


def mapped(estimate: Estimate | None, scales: list[Scale], name: str, floor: float) -> list[Mapped]:
    """The curve over each two periods that interact, with the strongest pair first.

    A week is shown with its days. Cycles that fit neither period give only their mean.
    """
    views = []
    terms = [term for term, _ in _courses(estimate, "interaction")]
    for term in terms:
        assert isinstance(estimate, JointEstimate)
        short, long = term.period, term.modulator.axis
        within, down = _over_a_period(scales[short], name, ROWS)
        along, across = _over_a_period(scales[long], name, COLUMNS)
        values = estimate.cycles[long].mean.without_level()(across) + sum(
            one.level for one in estimate.cycles
        )
        for k, scale in enumerate(scales):
            ratio = scales[short].length / scale.length
            if np.isclose(ratio, round(ratio), 1e-9, 0):
                values = values + estimate.cycles[k].mean.without_level()(down * ratio).T
                values += sum(
                    estimate.scale * one.table(down * ratio, across)
                    for one in terms
                    if (one.period, one.modulator.axis) == (k, long)
                )
        views.append(
            Mapped(
                scales[short].period_text(),
                scales[long].period_text(),
                within,
                along,
                np.maximum(values, floor),
            )
        )
    return views


def in_words(batch: Batch, scales: list[Scale]) -> dict[str, str]:
    """The summary's lines on all three."""
    if batch.total > 1 or not batch.estimates:
        counts = {
            kind: sum(one.has(kind).sum() for one in batch.estimates)
            for kind in ("interaction", "change", "trend")
        }
        return {
            kind: "a drift " * (kind == "trend") + f"in {count} series"
            for kind, count in counts.items()
            if count
        }
    (estimate,) = batch.estimates
    names = [scale.period_text() for scale in scales]
    more = "\n" + 19 * " "
    change = [
        f"the cycle{f' of {names[term.period]}' * (len(names) > 1)} "
        + _of_change(estimate, course, scales[term.period])
        for term, course in _courses(estimate, "change")
    ]
    joint = [
        f"over {names[term.modulator.axis]}, the cycle of {names[term.period]} goes from "
        f"{_share(course.size.min())} to {_share(course.size.max())} times its average size"
        for term, course in _courses(estimate, "interaction")
    ]
    if estimate.has("interaction")[0] and not joint:
        joint = ["waves at sums or differences of the frequencies"]
    times, sizes = estimate.level_shifts()
    shifts = [
        f"{size:+.3g} at {_moment(x)}"
        for x, size in zip(scales[-1].to_x(times), sizes, strict=True)
    ]
    return {
        "change": more.join(change),
        "interaction": more.join(joint),
        "trend": _of_trend(estimate),
        "level shift": more.join(shifts),
    }


def _courses(estimate: Estimate | None, kind: str) -> list[tuple[Product, _Course]]:
    """The products of that kind, the largest first, each with its effect on the cycle.

    The timing is that of the harmonic that is strongest over the whole course.
    """
    if not isinstance(estimate, JointEstimate):
        return []
    products = [term for term in estimate.terms(kind) if isinstance(term, Product)]
    found = []
    phases = np.arange(256) / 256
    slow = estimate.sampling.slow_time
    for term in sorted(products, key=lambda one: -one.coefficients @ one.coefficients):
        along = np.linspace(0, 1, COLUMNS + 1)
        along = slow.min() + np.ptp(slow) * along if kind == "change" else along
        steady = np.fft.rfft(estimate.cycles[term.period].mean(phases)[0] / estimate.scale)[
            1:, None
        ]
        local = steady + np.fft.rfft(term.table(phases, along), axis=0)[1:]
        energy = np.abs(local) ** 2
        lead = energy.sum(axis=1).argmax()
        size = np.sqrt(energy.sum(axis=0) / (np.sum(np.abs(steady) ** 2) + 1e-100))
        delay = -np.unwrap(np.angle(local[lead] * steady[lead].conj())) / (TURN * (lead + 1))
        moved = steady * size * np.exp(-2j * np.pi * np.outer(np.arange(1, len(steady) + 1), delay))
        shares = (
            np.linalg.norm([steady * (size - 1), moved - steady * size, local - moved], axis=(1, 2))
            ** 2
        )
        kinds = np.array(["size", "timing", "shape"])[shares > MIN_TOLD_SHARE * shares.sum()]
        found.append((term, _Course(along, size, delay, tuple(kinds.tolist()))))
    return found


def _moment(x: Any) -> str:
    """A number to ten digits, or a date to the second."""
    return (
        f"{x:.10g}" if isinstance(x, float) else str(x).partition(".")[0].removesuffix(" 00:00:00")
    )


def _trend_at(estimate: Estimate, slow: Array) -> Array:
    return estimate.part("trend", Times([slow] * len(estimate.cycles), slow))[0]


def _of_trend(estimate: Estimate) -> str:
    slow = np.linspace(estimate.sampling.slow_time.min(), estimate.sampling.slow_time.max(), 1000)
    times, sizes = estimate.level_shifts()
    values = _trend_at(estimate, slow) - sizes @ (slow > times[:, None])
    if np.ptp(values) <= 1e-9 * np.abs(sizes).sum():
        return ""
    if not _goes_one_way(values):
        return f"a drift up and down, over a range of {brief(np.ptp(values))}"
    moved = values[-1] - values[0]
    return f"a drift of {'+' if moved > 0 else '-'}{brief(abs(moved))} from first to last"


def _of_change(estimate: Estimate, course: _Course, scale: Scale) -> str:
    along, size, delay, kinds = course
    ends = along.size // END_PARTS
    ratio = size[-ends:].mean() / size[:ends].mean()
    moved = delay[-ends:].mean() - delay[:ends].mean()
    level = _trend_at(estimate, along)
    growth = (
        f"{ratio:.{int(ratio < 10)}f}-fold" if ratio > 1.45 else f"by {100 * (ratio - 1):.2g} %"
    )
    direction = "later" if moved > 0 else "earlier"
    words = {
        "size": f"grows {growth}" if ratio > 1 else f"fades to {_share(ratio)} of its first size",
        "timing": f"comes {length_text(scale, abs(moved))} {direction} by the end",
        "shape": "changes its shape",
    }
    if not _goes_one_way(size):
        words["size"] = (
            f"varies from {_share(size.min())} to {_share(size.max())} times its average size"
        )
    if not _goes_one_way(delay):
        words["timing"] = f"wanders in its timing, over {length_text(scale, np.ptp(delay))}"
    if level.any() and "size" in kinds and np.corrcoef(size, level)[0, 1] > MIN_LEVEL_CORRELATION:
        words["size"] += ", with the level"
    return ", and ".join(words[kind] for kind in kinds)


def _goes_one_way(course: Array) -> bool:
    """Whether it can be told as a rise or a fall. A flick at either end is neither."""
    moved = course[-1] - course[0]
    if abs(moved) <= MIN_NET_SHARE * np.ptp(course):
        return False
    return bool(
        np.sign(moved) * np.corrcoef(course, np.arange(course.size))[0, 1] > MIN_TIME_CORRELATION
    )


def _over_a_period(scale: Scale, name: str, steps: int) -> tuple[Places, Array]:
    """Equispaced places from one end of the period's axis to the other, and their times."""
    axis = scale.phase_axis(name)
    shares = np.linspace(0, 1, steps + 1)
    return Places(
        axis.start + axis.length * shares, axis.label, axis.ticks
    ), axis.start_time + shares


def _share(ratio: float) -> str:
    """With enough digits to differ from 1."""
    digits = int(np.clip(np.ceil(-np.log10(abs(ratio - 1) + 1e-6)), 0, 5)) + 1
    return f"{ratio:.{max(digits, 2 - (ratio >= 2))}f}"


def length_text(scale: Scale, periods: float, digits: int = 2) -> str:
    number, _, unit = scale.period_text(periods).partition(" ")
    return f"{float(f'{float(number):.{digits}g}'):.10g} {unit}".strip()
