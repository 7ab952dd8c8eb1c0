"""A collection of named series, held in blocks that share their x and can be fitted together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg_core import Array

T = TypeVar("T")


@dataclass(frozen=True)
class Split:
    """How a table holds its series. It is false if the table is a single series.

    Parameters
    ----------
    each : label or list of labels, optional
        The columns whose values name the series of a long table.
    each_column, each_row : bool
        Whether every column of numbers is a series, or every row.

    Examples
    --------
    >>> bool(Split("town")), bool(Split())
    (True, False)
    """

    each: Any = None
    each_column: bool = False
    each_row: bool = False

    def __post_init__(self) -> None:
        if (self.each is not None) + self.each_column + self.each_row > 1:
            raise ValueError("give only one of `each`, `each_column` and `each_row`")

    def __bool__(self) -> bool:
        return self.each is not None or self.each_column or self.each_row


@dataclass(frozen=True)
class Block:
    """m series that were sampled at the same n values of x.

    ``block[rows]`` indexes every array but x as NumPy would, so ``block[0]`` has a y of shape (n,).

    Attributes
    ----------
    numbers : ndarray, shape (m,)
        The position of each series in its collection.
    x : ndarray or pandas.Index, shape (n,)
    y : ndarray, shape (m, n)
    sigma : float or ndarray, optional
        One noise level, or standard errors that broadcast to y.
    groups : ndarray, optional
        Labels of instruments or subjects, which broadcast to y.
    """

    numbers: Array
    x: Any
    y: Array
    sigma: Any = None
    groups: Any = None

    def __getitem__(self, rows: Any) -> Block:
        sigma, groups = (
            np.broadcast_to(values, self.y.shape)[rows] if np.ndim(values) else values
            for values in (self.sigma, self.groups)
        )
        return Block(self.numbers[rows], self.x, self.y[rows], sigma, groups)

    @property
    def usable(self) -> Array:
        """Where both x and y are known."""
        return pd.notna(self.y) & pd.notna(self.x)


@dataclass(frozen=True)
class Collection:
    """The series of a table. Each is in one block or, if it could not be read, in `faults`.

    Attributes
    ----------
    names : list
        One for each series, in the table's order.
    blocks : list of Block
    x_name, y_name, sigma_name : str
        The columns that were used, for messages and for the axes of pictures.
    faults : dict
        Why a series could not be read, by its position in `names`.
    notes, warnings : list of str
        Remarks on the table as a whole.
    conditions : list of str
        Those that the header names, such as WT and KO. Each row is a series for each, in turn.
    """

    names: list[Any]
    blocks: list[Block]
    x_name: str
    y_name: str
    sigma_name: str = ""
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    conditions: list[str] = field(default_factory=list)


def isolate_faults(
    work: Callable[[Array], T], count: int, suspects: Any = ()
) -> tuple[list[T], dict[int, str]]:
    """Work on many series at once, and use bisection to find any that make the work fail.

    One bad series among n costs about 2 log2(n) tries.

    Parameters
    ----------
    work : callable
        Takes an array of series' numbers.
    count : int
        The series are numbered from 0 to count - 1.
    suspects : array_like of int
        Series that are likely to fail. If the whole fails, each of these is tried alone.

    Returns
    -------
    results : list
        What `work` returned, each time that it succeeded.
    faults : dict
        The error message of each series that failed.

    Examples
    --------
    >>> words = np.array(["1", "2", "three", "4"], dtype=object)
    >>> isolate_faults(lambda some: [float(word) for word in words[some]], 4)
    ([[1.0, 2.0], [4.0]], {2: "could not convert string to float: 'three'"})
    """
    results, faults = [], {}

    def attempt(some: Array, alone: Any = ()) -> None:
        try:
            results.append(work(some))
        except MemoryError:
            raise
        except Exception as error:  # whatever one series raises must not cost the others' results
            if some.size == 1:
                # Our own errors explain themselves. Any other needs its type.
                kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
                faults[some.item()] = f"{kind}{error}"
                return
            apart = [np.setdiff1d(some, alone), *np.unique(alone)[:, None]]
            for piece in filter(len, apart if len(alone) else np.array_split(some, 2)):
                attempt(piece)

    attempt(np.arange(count), suspects)
    return results, faults


def quoted(names: Iterable[Any]) -> str:
    """The first few names in quotes, and a count of the rest, for a message."""
    return cells.listed([cells.quote(str(name)) for name in names])
