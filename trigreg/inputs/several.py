"""`period` may name several periods: ("day", "week", "year"), [24, 168] or "day,week"."""

import itertools
import math
from typing import Any

import numpy as np

from trigreg.inputs import units
from trigreg.inputs.record import Record, read_each

MOST_PERIODS = 12
MOST_SAMPLES = 40_000_000  # of one series, times its periods; each takes some 300 bytes
LEAST_COVERED = 0.9  # of each period; over less, a cycle cannot be told from a trend
_SEARCHES = ("auto", "all")


def read_records(y: Any, x: Any, period: Any, sigma: Any, axis: int | None) -> list[Record]:
    """A Record for each period, in the order given. They share y, sigma and the origin of x."""
    periods = split(period)
    if len(periods) > 1:
        _refuse_too_long(max(getattr(y, "shape", ()), default=0), len(periods))
    records = read_each(y, x, periods, sigma, axis)
    if len(records) > 1:
        _refuse_twins(records, periods)
        _refuse_uncovered(records)
    return records


def is_several(period: Any) -> bool:
    """Whether this names more than one period. A sequence of one is that one."""
    return len(split(period)) > 1


def split(period: Any) -> list[Any]:
    """Each period that this names; [period] if it is no sequence, as for None or "auto"."""
    if isinstance(period, str) and "," in period:
        period = period.split(",")
    if not _is_sequence(period):
        return [period]
    if len(period) == 0:
        raise ValueError("period is an empty sequence. Give at least one period, or leave it out.")
    if len(period) > MOST_PERIODS:
        raise ValueError(
            f"period holds {len(period)} periods, and at most {MOST_PERIODS} can be fitted. Keep "
            "the strongest; a period that divides another is already among its harmonics."
        )
    if units.comes_from(period, "xarray"):
        period = period.data
    return [_member(each) for each in period]


def _is_sequence(period: Any) -> bool:
    return isinstance(period, list | tuple | range) or len(getattr(period, "shape", ())) > 0


def _member(period: Any) -> Any:
    """One period of a sequence, with text that is only a number read as that."""
    if _is_sequence(period):
        raise ValueError(f"period must be a flat sequence of periods, but it holds {period!r}")
    if isinstance(period, str):
        period = str(period).strip()
    if period is None or (isinstance(period, str) and period.lower() in ("", *_SEARCHES)):
        raise ValueError(
            f"a sequence of periods cannot hold {period!r}. Give each as a number or a duration, "
            "or let period='all' find them all."
        )
    if not isinstance(period, str):
        return period
    try:
        return float(period)
    except ValueError:
        return period


def _refuse_too_long(samples: int, periods: int) -> None:
    if samples * periods > MOST_SAMPLES:
        raise ValueError(
            f"y has {samples:,} samples, and {periods} periods can be fitted to at most "
            f"{MOST_SAMPLES // periods:,}. Average neighbouring samples, or fit shorter stretches."
        )


def _refuse_twins(records: list[Record], periods: list[Any]) -> None:
    for (first, one), (second, other) in itertools.combinations(
        zip(periods, records, strict=True), 2
    ):
        if math.isclose(one.scale.length, other.scale.length, rel_tol=1e-12):
            raise ValueError(
                f"period holds the same period twice, as {_shown(first)} and {_shown(second)}. "
                "Leave one out."
            )


def _shown(period: Any) -> str:
    return repr(period) if isinstance(period, str) else str(period)


def _refuse_uncovered(records: list[Record]) -> None:
    longest = max(records, key=lambda record: record.scale.length)
    assert longest.turns is not None
    turns = longest.turns[~np.isnan(longest.usable).all(axis=0)]
    if turns.size < 2:  # the fit has better words for an empty record
        return
    # Each sample stands for one step, so four quarters cover a year.
    covered = np.ptp(turns) * turns.size / (turns.size - 1)
    if covered < LEAST_COVERED - 1e-9:
        text = longest.scale.period_text()
        raise ValueError(
            f"the record covers only {math.floor(1000 * covered + 1e-6) / 10:g} % of the period of "
            f"{text}, and each of several periods needs {100 * LEAST_COVERED:g} %. Leave {text} "
            "out of `period`: the trend takes up what is slower than the record."
        )
