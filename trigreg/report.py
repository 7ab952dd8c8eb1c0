"""What the notebooks print and record, so that no conclusion outlives its parameters."""

from __future__ import annotations

import contextlib
import html
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from trigreg import ledger
from trigreg.exceptions import SmoothingWarning

if TYPE_CHECKING:
    import pandas as pd

    from trigreg.experiment import Draw

LINE = 88  # characters in a line that fits on a page of the book
MAX_ALIASING_ERROR = 0.01  # relative; above it, the samples do not resolve the signal


def verdict(
    claim: str, holds: object, evidence: str = "", *, corrected: bool = False, unless: str = ""
) -> None:
    """Print whether a claim met its check, and record that for results.csv.

    Parameters
    ----------
    claim : str
    holds : bool
    evidence : str
        A sentence or two, printed below the outcome.
    corrected : bool
        Whether the check is of a corrected form of the claim.
    unless : str
        If not empty, the reason why the check does not apply to this run.

    Returns
    -------
    None

    Examples
    --------
    >>> verdict("Smoothing helps", 0.05 < 0.38, "The error falls from 0.38 to 0.05.")
    Smoothing helps: holds.
        The error falls from 0.38 to 0.05.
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


def record(name: str, value: Any, note: str = "") -> None:
    """Keep one number, or a short text such as a date, for results.csv. Nothing is printed.

    Parameters
    ----------
    name : str
        The same in every run, so that a sweep can compare them.
    value : number or str
        None and NaN mean that this run has no such value.
    note : str

    Returns
    -------
    None

    Examples
    --------
    >>> record("L2 error, GCV", 0.0495)
    """
    if np.ndim(np.asarray(value, dtype=object)):
        raise ValueError(f"the result {name!r} holds several values; give each its own name")
    number: float | None = None
    text = ""
    match np.asarray(value).dtype.kind:
        case "b" | "i" | "u":
            number = int(value)
        case "f":
            number = None if np.isnan(value) else float(value)
        case _ if value is not None:
            text = str(value)
    ledger.append({"result": name, "value": number, "text": text, "note": note.strip()})


def aliasing(draw: Draw) -> str:
    """A caution if a draw has too few samples for its signal.

    Parameters
    ----------
    draw : trigreg.experiment.Draw

    Returns
    -------
    str
        Empty if the samples resolve the signal.

    Examples
    --------
    >>> from trigreg.experiment import Draw
    >>> aliasing(Draw("f2", 61)), aliasing(Draw("f2", 59))[:22]
    ('', '59 samples are too few')
    """
    if draw.unresolved <= MAX_ALIASING_ERROR:
        return ""
    return (
        f"{draw.y.size} samples are too few for this signal. Even with no noise their interpolant "
        f"misses it by {draw.unresolved:.0%} of its size, because high frequencies are aliased."
    )


def caution(text: str) -> None:
    """Print a caution, if there is one.

    Parameters
    ----------
    text : str
        If it is empty, nothing is printed.

    Returns
    -------
    None

    Examples
    --------
    >>> caution("The grid is too short.")
    Caution: The grid is too short.
    """
    if text:
        print(textwrap.fill(f"Caution: {text}", LINE))


@contextlib.contextmanager
def cautions() -> Iterator[None]:
    """Print each warning once, as a caution, without the path that Python would put before it.

    Returns
    -------
    context manager

    Examples
    --------
    >>> with cautions():
    ...     warnings.warn("The record is short.", SmoothingWarning)
    Caution: The record is short.
    """
    with warnings.catch_warnings(record=True, action="always", category=SmoothingWarning) as caught:
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        caution(message)


def wrapped(text: object) -> None:
    """Print a message or a summary, with its long lines broken to fit the page.

    Parameters
    ----------
    text : object

    Returns
    -------
    None

    Examples
    --------
    >>> wrapped("A short line stays whole.")
    A short line stays whole.
    """
    for line in str(text).splitlines():
        print(textwrap.fill(line, LINE, subsequent_indent="    "))


@dataclass(repr=False)
class Table:
    """A table that a notebook and the book show as HTML, and that nbval compares as text.

    Parameters
    ----------
    cells : pandas.DataFrame
    title : str
    number_format : callable
        For the cells that are floats. A missing value is shown as a dash.

    Examples
    --------
    >>> import pandas as pd
    >>> Table(pd.DataFrame({"GCV": [1.034], "Morozov": [np.nan]}, ["f1"]), "Error over the best")
    Error over the best
        GCV  Morozov
    f1 1.03        –
    """

    cells: pd.DataFrame
    title: str = ""
    number_format: Any = "{:,.2f}".format

    def __repr__(self) -> str:
        return f"{self.title}\n{self.cells.to_string(float_format=self.number_format, na_rep='–')}"

    def _repr_html_(self) -> str:
        text = self.cells.to_html(float_format=self.number_format, na_rep="–", border=0)
        return text.replace("<thead>", f"<caption>{html.escape(self.title)}</caption><thead>")
