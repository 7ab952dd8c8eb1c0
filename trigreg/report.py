"""What the notebooks print and record, so that no conclusion outlives its parameters."""

from __future__ import annotations

import contextlib
import numbers
import textwrap
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trigreg import ledger
from trigreg.exceptions import SmoothingWarning

if TYPE_CHECKING:
    from trigreg.experiment import Draw

LINE = 88  # characters that fit on a page of the book
ALIASED = 0.01  # a signal that even clean samples miss by more than this share is not resolved


def verdict(
    claim: str, holds: object, evidence: str = "", *, corrected: bool = False, unless: str = ""
) -> None:
    """Print and record whether the claim met its check.

    `unless`, if not empty, is why the check does not apply.
    """
    if unless:
        outcome, evidence = "not tested in this run", unless
    elif holds:
        outcome = "holds once corrected" if corrected else "holds"
    else:
        outcome = "does not hold in this run"
    print(f"{claim}: {outcome}.")
    if evidence:
        print(textwrap.fill(evidence, LINE, initial_indent="    ", subsequent_indent="    "))
    score = None if unless else int(bool(holds))
    ledger.append({"result": claim, "value": score, "text": outcome, "note": evidence.strip()})


def record(name: str, value: object, note: str = "") -> None:
    """Keep one number, or a short text such as a date, for results.csv. Nothing is printed.

    None and NaN mean that this run has no such value.
    """
    if np.ndim(np.asarray(value, dtype=object)):
        raise ValueError(f"the result {name!r} holds several values; give each its own name")
    if isinstance(value, np.ndarray):
        value = value[()]
    number: float | None = None
    text = ""
    if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Real | np.bool_ | None):
        text = str(value)  # NumPy counts a duration as an integer, which would lose its unit
    elif isinstance(value, int | np.integer | np.bool_):
        number = int(value)
    elif value is not None and not np.isnan(float(value)):
        number = float(value)
    ledger.append({"result": name, "value": number, "text": text, "note": note.strip()})


def aliasing(draw: Draw) -> str:
    """A caution if the draw has too few samples for its signal; otherwise an empty string."""
    if draw.unresolved <= ALIASED:
        return ""
    return (
        f"{draw.y.size} samples are too few for this signal. Even with no noise their interpolant "
        f"misses it by {draw.unresolved:.0%} of its size, because high frequencies are aliased."
    )


def caution(text: str) -> None:
    """Print a caution, if there is one."""
    if text:
        print(textwrap.fill(f"Caution: {text}", LINE))


@contextlib.contextmanager
def cautions() -> Iterator[None]:
    """Print each warning once, as a caution, without the path that Python would put before it."""
    with warnings.catch_warnings(record=True, action="always", category=SmoothingWarning) as caught:
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        caution(message)


def wrapped(text: object) -> None:
    """Print a message or a summary, with its long lines broken to fit the page."""
    for line in str(text).splitlines():
        print(textwrap.fill(line, LINE, subsequent_indent="    "))
