"""One series' trend, change and interactions: as arrays for a picture, and in words."""

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.model.terms import Product
from trigreg.numerics import circle
from trigreg.numerics.circle import TURN
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.joint import JointEstimate
from trigreg.smoothing.summary import brief
from trigreg_core import Array

ROWS, COLUMNS = 240, 180  # of a map
NEXT_LINE = "\n" + 19 * " "  # in the summary's column of values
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
    """A cycle at some times `along` the record or a longer period, and the `term` that moves it."""

    term: Product
    scale: Scale  # of that cycle's period
    along: Array
    size: Array  # over that of the mean cycle
    delay: Array  # in periods
    kinds: tuple[str, ...]


def evolved(estimate: Estimate | None, scales: list[Scale], name: str) -> list[Evolved]:
    """The largest change first. There is a scale for each period, from the shortest."""
    if not isinstance(estimate, JointEstimate):
        return []
    courses = _courses(estimate, scales, "change")
    longest = scales[-1]
    unit, length = f"units of {name}", 1.0
    if longest.dated:
        moves = [np.ptp(one.delay) * one.scale.length for one in courses if "timing" in one.kinds]
        unit, length = durations.readable_unit(max(moves, default=2.0))
        unit += "s"
    views = []
    for term, scale, times, size, delay, kinds in courses:
        along = Places(*longest.record_axis(times, name))
        within, phases = _over_a_period(scale, name, ROWS)
        period = scale.period_text()
        whole = Mapped(period, "", within, along, estimate.scale * term.table(phases, times))
        views.append(
            Evolved(period, kinds, along, size, delay * scale.length / length, unit, whole)
        )
    return views


def mapped(estimate: Estimate | None, scales: list[Scale], name: str, floor: float) -> list[Mapped]:
    """The curve over each two periods that interact, with the strongest pair first.

    A week is shown with its days. Cycles that fit neither period give only their mean.
    """
    if not isinstance(estimate, JointEstimate):
        return []
    views = []
    terms = _products(estimate, "interaction")
    for term in terms:
        axis = term.modulator.axis
        short, long = scales[term.period], scales[axis]
        within, down = _over_a_period(short, name, ROWS)
        along, across = _over_a_period(long, name, COLUMNS)
        values = np.zeros((down.size, across.size))
        for k, (scale, cycle) in enumerate(zip(scales, estimate.cycles, strict=True)):
            ratio = short.length / scale.length
            if math.isclose(ratio, round(ratio)):
                time = down * ratio
                own = (one for one in terms if (one.period, one.modulator.axis) == (k, axis))
                values += cycle.mean(time).T + estimate.scale * sum(
                    one.table(time, across) for one in own
                )
            else:
                values += cycle.mean(across) if k == axis else cycle.level
        values = np.maximum(values, floor)
        views.append(Mapped(short.period_text(), long.period_text(), within, along, values))
    return views


def in_words(batch: Batch, scales: list[Scale]) -> dict[str, str]:
    """The summary's lines on all three."""
    if batch.total > 1 or not batch.estimates:
        words = {"interaction": "in", "change": "in", "trend": "a drift in"}
        counts = {kind: sum(one.has(kind).sum() for one in batch.estimates) for kind in words}
        return {kind: f"{words[kind]} {count} series" for kind, count in counts.items() if count}
    (estimate,) = batch.estimates
    if not isinstance(estimate, JointEstimate):
        return {"trend": _of_trend(estimate)}
    change = [
        f"the cycle{f' of {one.scale.period_text()}' * estimate.sampling.several} "
        + _of_change(estimate, one)
        for one in _courses(estimate, scales, "change")
    ]
    joint = [
        f"over {scales[one.term.modulator.axis].period_text()}, the cycle of "
        f"{one.scale.period_text()} goes {_size_range(one.size)}"
        for one in _courses(estimate, scales, "interaction")
    ]
    if estimate.terms("interaction") and not joint:
        joint = ["waves at sums or differences of the frequencies"]
    times, sizes = estimate.level_shifts()
    dates = map(_moment, scales[-1].to_x(times))
    return {
        "change": NEXT_LINE.join(change),
        "interaction": NEXT_LINE.join(joint),
        "trend": _of_trend(estimate),
        "level shift": NEXT_LINE.join(map("{:+.3g} at {}".format, sizes, dates)),
    }


def _products(estimate: JointEstimate, kind: str) -> list[Product]:
    """Those of that kind, the largest first."""
    products = [term for term in estimate.terms(kind) if isinstance(term, Product)]
    return sorted(products, key=lambda one: np.linalg.norm(one.coefficients), reverse=True)


def _courses(estimate: JointEstimate, scales: list[Scale], kind: str) -> list[_Course]:
    """What each product of that kind does to its cycle.

    The timing is that of the harmonic that is strongest over the whole course.
    """
    found = []
    phases, harmonic = circle.phases(256), np.arange(1, 129)
    along = _along_record(estimate) if kind == "change" else np.linspace(0, 1, COLUMNS + 1)
    for term in _products(estimate, kind):
        mean = estimate.cycles[term.period].mean(phases).T / estimate.scale
        steady = np.fft.rfft(mean, axis=0)[1:]
        local = np.fft.rfft(mean + term.table(phases, along), axis=0)[1:]
        lead = np.linalg.norm(local, axis=1).argmax()
        size = np.linalg.norm(local, axis=0) / (np.linalg.norm(steady) + 1e-50)
        lag = np.unwrap(np.angle((steady * local.conj())[lead])) / harmonic[lead]
        scaled = steady * size
        moved = scaled / np.exp(1j * np.outer(harmonic, lag))
        shares = np.linalg.norm([scaled - steady, moved - scaled, local - moved], axis=(1, 2)) ** 2
        kinds = tuple(compress(("size", "timing", "shape"), shares > MIN_TOLD_SHARE * shares.sum()))
        found.append(_Course(term, scales[term.period], along, size, lag / TURN, kinds))
    return found


def _along_record(estimate: Estimate, points: int = COLUMNS + 1) -> Array:
    slow = estimate.sampling.slow_time
    return np.linspace(slow.min(), slow.max(), points)


def _moment(x: Any) -> str:
    """A number to ten digits, or a date to the second."""
    return (
        f"{x:.10g}" if isinstance(x, float) else str(x).partition(".")[0].removesuffix(" 00:00:00")
    )


def _trend_at(estimate: Estimate, slow: Array) -> Array:
    return estimate.part("trend", Times([slow] * len(estimate.cycles), slow))[0]


def _of_trend(estimate: Estimate) -> str:
    slow = _along_record(estimate, 1000)
    times, sizes = estimate.level_shifts()
    values = _trend_at(estimate, slow) - sizes @ (slow > times[:, None])
    if np.ptp(values) <= 1e-9 * np.abs(sizes).sum():
        return ""
    if not _goes_one_way(values):
        return f"a drift up and down, over a range of {brief(np.ptp(values))}"
    moved = values[-1] - values[0]
    return f"a drift of {'+' if moved > 0 else '-'}{brief(abs(moved))} from first to last"


def _of_change(estimate: Estimate, course: _Course) -> str:
    _, scale, along, size, delay, kinds = course
    first, *_, last = np.array_split(np.array([size, delay]), END_PARTS, axis=1)
    (first_size, first_delay), (last_size, last_delay) = first.mean(axis=1), last.mean(axis=1)
    ratio, moved = last_size / first_size, last_delay - first_delay
    if not _goes_one_way(size):
        of_size = f"varies {_size_range(size)}"
    elif ratio > 1.45:
        of_size = f"grows {ratio:.{int(ratio < 10)}f}-fold"
    elif ratio > 1:
        of_size = f"grows by {100 * (ratio - 1):.2g} %"
    else:
        of_size = f"fades to {_share(ratio)} of its first size"
    level = _trend_at(estimate, along)
    if level.any() and "size" in kinds and np.corrcoef(size, level)[0, 1] > MIN_LEVEL_CORRELATION:
        of_size += ", with the level"
    of_timing = f"wanders in its timing, over {scale.rounded_text(np.ptp(delay))}"
    if _goes_one_way(delay):
        direction = "later" if moved > 0 else "earlier"
        of_timing = f"comes {scale.rounded_text(abs(moved))} {direction} by the end"
    words = {"size": of_size, "timing": of_timing, "shape": "changes its shape"}
    return ", and ".join(words[kind] for kind in kinds)


def _size_range(size: Array) -> str:
    return f"from {_share(size.min())} to {_share(size.max())} times its average size"


def _goes_one_way(course: Array) -> bool:
    """Whether it can be told as a rise or a fall. A flick at either end is neither."""
    moved = course[-1] - course[0]
    line = moved * np.arange(course.size)
    far = abs(moved) > MIN_NET_SHARE * np.ptp(course)
    return far and np.corrcoef(course, line)[0, 1] > MIN_TIME_CORRELATION


def _over_a_period(scale: Scale, name: str, steps: int) -> tuple[Places, Array]:
    """Equispaced places from one end of the period's axis to the other, and their times."""
    axis = scale.phase_axis(name)
    shares = np.linspace(0, 1, steps + 1)
    places = Places(axis.start + axis.length * shares, axis.label, axis.ticks)
    return places, axis.start_time + shares


def _share(ratio: float) -> str:
    """With enough digits to differ from 1."""
    digits = 1 - math.floor(math.log10(abs(ratio - 1) + 1e-5))
    return f"{ratio:.{max(digits, 2 - (ratio >= 2))}f}"
