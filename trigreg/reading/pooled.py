"""Telling that a long table holds several series, which are about to be fitted as one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.reading import cells
from trigreg.reading.base_table import BaseTable
from trigreg.reading.samples import Samples
from trigreg_core import Array

_LEAST_LABELS = 1.25  # at an x, on average: a quarter of the x are shared by two series
_LEAST_SHARE = 1 / 3  # of all the labels, at an x, on average
_REGULAR = 0.9  # of the pairs of x and label, the share that must come equally often


def noted(table: BaseTable, samples: Samples, within: Array | int = 0, each: str = "") -> Samples:
    """The samples, with a note if the repeats of x line up with a column of text.

    If the rows are already split, by the column `each`, `within` numbers the series of each row.
    """
    x = pd.Index(samples.x)
    if not np.array_equal(samples.lines, table.lines) or x.is_unique or samples.groups is not None:
        return samples
    known = ~x.isna()
    places = pd.factorize((pd.factorize(x)[0] + len(x) * within)[known])[0]
    for number, column in zip(table.column_numbers, table.cells, strict=True):
        if column.kind != "text":
            continue
        labels, values = pd.factorize(column.raw.str.strip())
        if _line_up(places, labels[known]):
            name = column.name if len(table.matches(column.name)) == 1 else str(number)
            remedy = f"{each}+{name}" if each else name
            note = (
                f"x repeats for each of the {len(values)} values of {cells.quote(column.name)} "
                f"({cells.listed(list(map(cells.quote, values)))}), and these were pooled into "
                f"one series; each={remedy!r} keeps them apart"
            )
            return replace(samples, notes=[*samples.notes, note])
    return samples


def _line_up(places: Array, labels: Array) -> bool:
    """Whether the labels share their x, each as often as the others.

    A label that only happens to vary, such as the weather, comes once here and thrice there.
    """
    n_labels, n_places = labels.max(initial=0) + 1, places.max(initial=0) + 1
    repeats = np.unique(places * n_labels + labels, return_counts=True)[1]
    shared = repeats.size / n_places >= max(_LEAST_LABELS, _LEAST_SHARE * n_labels)
    long_enough = repeats.size >= MIN_PHASES * n_labels
    return bool(shared and long_enough and np.bincount(repeats).max() >= _REGULAR * repeats.size)
