"""Whether a column that is in order is a position, or only values that happen to be sorted."""

import contextlib
import itertools
import re
from collections.abc import Iterator

import numpy as np

from trigreg.exceptions import MIN_PHASES
from trigreg.reading.base_table import BaseTable
from trigreg_core import Array

# What programs call a column that has no name, less its number: V1, col_2, Unnamed: 3.
_NO_NAME = re.compile(r"(?i:(?:c|col|column|f|field|unnamed|v|var|x)[ _:.]*#)")
_POSITION_NAME = re.compile(
    r"(?i:time|zeit|elapsed|\bsec|\bmin(?:s|utes)|hour|days|years|epoch|\bpos|dist|depth|deg)"
)
_STEP_TOLERANCE = 0.05  # of a step, for positions that were rounded or that jitter
_EVEN_SHARE = 0.8  # of the steps; the others are gaps
_SAME_SPREAD = 3  # the ratio of two ranges, up to which they may be of one quantity
_PEERS_COMPARED = 10


def is_ordered(values: Array) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def is_even(values: Array, gaps: bool = True) -> bool:
    """In equal steps, as measured values never are. With `gaps`, a few steps may differ."""
    steps = np.diff(values[~np.isnan(values)])
    if steps.size < MIN_PHASES - 1 or not steps.any():
        return False
    usual = np.median(steps)
    even = np.abs(steps - usual) < _STEP_TOLERANCE * abs(usual)
    return bool(even.mean() >= _EVEN_SHARE if gaps else even.all())


def has_namesake(table: BaseTable, place: int) -> bool:
    """Whether a column in uneven steps is one of a numbered set, as ZT0 is beside ZT4."""
    stem = _stem(table.columns[place])
    counted_from_0 = table.columns[:2] == ["0", "1"]  # by pandas
    if "#" not in stem or _NO_NAME.fullmatch(stem) or counted_from_0:
        return False
    alike = any(_stem(table.columns[c]) == stem for c in _other_numbers(table, place))
    return alike and not is_even(table.numbers(place))


def is_like_the_rest(table: BaseTable, place: int) -> bool:
    """In uneven steps, and the size of most other columns. One could be chance: it takes two."""
    own = table.numbers(place)
    if is_even(own) or _POSITION_NAME.search(table.columns[place]):
        return False
    peers = list(itertools.islice(_other_numbers(table, place), _PEERS_COMPARED))
    alike = 0
    for peer in peers:
        with contextlib.suppress(ValueError):  # a fault in a column that is not used does no harm
            alike += _same_size(own, table.numbers(peer))
    return alike >= 2 and alike > len(peers) / 2


def _other_numbers(table: BaseTable, place: int) -> Iterator[int]:
    return (c for c, column in enumerate(table.cells) if c != place and column.kind == "number")


def _stem(name: str) -> str:
    return re.sub(r"\d+(?:\.\d+)?", "#", name)


def _same_size(one: Array, other: Array) -> bool:
    if np.isnan(other).all():
        return False
    narrow, wide = sorted(np.nanmax(values) - np.nanmin(values) for values in (one, other))
    apart = abs(np.nanmedian(one) - np.nanmedian(other))
    return bool(wide <= _SAME_SPREAD * narrow and apart <= narrow / 2)
