"""A column of labels that says which instrument, band or subject each sample is from."""

from typing import Any

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg.reading.base_table import BaseTable
from trigreg_core import Array


def places(table: BaseTable, name: Any, *others: Any) -> list[int]:
    """Those of the columns that `groups` names; + joins several. `others` name x, y and sigma."""
    if name is None:
        return []
    found = [table.find(one) for one in ([name] if table.matches(name) else str(name).split("+"))]
    for other in (str(other) for other in others if other is not None):
        if (table.matches(other) or other.isdecimal()) and table.find(other) in found:
            raise ValueError(
                f"`groups` needs a column of its own, but {cells.quote(other)} is also x, y or "
                "the errors"
            )
    return found


def labels(table: BaseTable, columns: list[int]) -> tuple[Array | None, list[str]]:
    """The text in each row, or None where there is none; and a note on those."""
    if not columns:
        return None, []
    first, *rest = words = [table.cells[c].raw.str.strip() for c in columns]
    blank = np.any([own == "" for own in words], axis=0)
    if blank.all():
        raise ValueError(f"column {cells.quote(table.columns[columns[0]])} has no labels")
    text = (first.str.cat(rest, sep=" ") if rest else first).to_numpy(object, copy=True)
    text[blank] = None
    names = pd.unique(text[~blank])
    notes = [f"the groups are {cells.listed(list(map(cells.quote, names)))}"]
    if blank.any():
        notes.append(
            f"rows with no group were left out: {blank.sum()}, from line {table.lines[blank][0]}"
        )
    return text, notes
