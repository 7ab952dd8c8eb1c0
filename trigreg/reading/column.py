"""One column of cells, which knows the line that each came from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg_core import Array


@dataclass(frozen=True)
class Column:
    name: str
    raw: pd.Series
    lines: Array
    also_missing: tuple[str, ...] = ()

    @cached_property
    def present(self) -> pd.Series:
        """The cells that are not missing values, stripped, indexed by row."""
        missing = cells.MISSING | {text.strip().lower() for text in self.also_missing}
        stripped = pd.Series([cell.strip() for cell in self.raw.to_numpy()], dtype=object)
        return stripped[np.array([cell.lower() not in missing for cell in stripped.to_numpy()])]

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column, less the missing ones."""
        some = self.raw.iloc[:: len(self.raw) // 300 + 1]
        found = [cell.strip() for cell in some if cells.kind(cell) != "missing"]
        return found or list(self.present.iloc[:300])

    @cached_property
    def kind(self) -> str:
        """What most of its cells are, so that a damaged cell does not change it."""
        kinds = [cells.kind(cell) for cell in self.sample if cell not in self.also_missing]
        return max(sorted(set(kinds)), key=kinds.count, default="missing")

    def refuse(self, row: int, problem: str) -> NoReturn:
        cell = cells.quote(self.raw.iloc[row].strip())
        raise ValueError(
            f"line {self.lines[row]}, column {cells.quote(self.name)}: {cell} {problem}"
        )

    def require(self, good: pd.Series, problem: str) -> None:
        """Refuse the first row at which `good` is false."""
        bad = good.index[~np.asarray(good, dtype=bool)]
        if bad.size:
            self.refuse(bad[0], problem + (f" ({bad.size} such cells)" if bad.size > 1 else ""))
