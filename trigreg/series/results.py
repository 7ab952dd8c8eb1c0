"""What was found for each series, as tables: the summary, the curves and the candidates."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trigreg import curve_table, job
from trigreg.curve_table import Wanted
from trigreg.series import discoveries
from trigreg.series.collection import Collection
from trigreg.series.fitting import Chunk

PEAK = ["peak", "peak_lower", "peak_upper"]
FIGURES = ["n", "period", "mean", "amplitude", *PEAK, "p_value", "q_value"]
OF_A_SEARCH = ["error", "probability"]  # of the period


class Results:
    """If no series at all came through, the fault is the table's or the options', and is raised."""

    def __init__(self, found: Collection, parts: list[Chunk], period: Any = None) -> None:
        """`period` is as it was asked for."""
        self.collection, self.parts = found, parts
        self._lettered = isinstance(period, str) and period.strip().lower() == "all"
        self.failed = dict(found.faults)
        for part in parts:
            for row in np.flatnonzero(part.failed).tolist():
                self.failed[int(part.block.places[row])] = " ".join(part.notes[row])
        if len(self.failed) == len(found.names):
            name = found.names[0]
            raise ValueError(f"every series failed. The first, {name!r}: {self.failed[0]}")
        self.searched = any(part.search for part in parts)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each series and cycle, in the table's order."""
        return self._named(self.cycles.drop(columns="cycle"))

    @cached_property
    def by_series(self) -> pd.DataFrame:
        """One row for each series: that of its surest cycle."""
        surest = self.cycles.sort_values("p_value", kind="stable").drop_duplicates("place")
        return self._named(surest.drop(columns="cycle"))

    @cached_property
    def cycles(self) -> pd.DataFrame:
        """The summary, with the series' `place` and the number of its `cycle` for a name."""
        pieces = []
        for part in self.parts:
            notes = [" ".join(map(_sentence, own)) for own in part.notes]
            shared = {"note": notes, "place": part.block.places}
            pieces += [pd.DataFrame(f | shared | {"cycle": k}) for k, f in enumerate(part.figures)]
        table, faults = pd.concat(pieces).set_index(["place", "cycle"]), self.collection.faults
        unread = [(place, 0) for place in faults]
        rows = pd.MultiIndex.from_tuples(sorted([*table.index, *unread]), names=table.index.names)
        table = table.reindex(rows, columns=FIGURES + OF_A_SEARCH * self.searched + ["note"])
        table.loc[unread, "note"] = list(map(_sentence, faults.values()))
        table["n"] = table.n.fillna(0).astype(int)
        table["q_value"] = discoveries.q_values(table.p_value.to_numpy(float))
        return table.reset_index()

    def curves(self, wanted: Wanted) -> pd.DataFrame:
        """The table of a single fit, for one series after another.

        A series with no curve keeps its samples. One that could not be read has no rows.
        """
        pieces = []
        for part in self.parts:
            block = part.block
            if part.fit is not None:
                piece = curve_table.of_fit(part.fit, block.x, block.y, wanted, self._lettered)
            elif wanted.points is None:
                piece = pd.DataFrame({"x": block.x, "y": block.y[0]})
            else:
                continue
            pieces.append(piece.assign(place=np.repeat(block.places, len(piece) // len(block))))
        table = pd.concat(pieces) if pieces else pd.DataFrame({"place": np.zeros(0, int)})
        columns = curve_table.in_order(list(table), wanted)
        return self._named(table.reindex(columns=["place", *columns]))

    def candidates(self) -> pd.DataFrame:
        """The table of a single search, for one series after another.

        A series with no period has one row, whose relation is "none" or "failed".
        """
        rows: list[dict[str, Any]] = [{"place": k, "relation": "failed"} for k in self.failed]
        for part in self.parts:
            if (search := part.search) is not None:
                none = [{"probability": round(search.no_period, 4), "relation": "none"}]
                own = job.candidate_table(search).to_dict("records") or none
                rows += [{"place": part.block.places[0], "unit": search.unit} | row for row in own]
        return self._named(pd.DataFrame(rows, columns=["place", *job.CANDIDATE_COLUMNS]))

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        """In the order of `place`, which gives way to the series' name."""
        table = table.sort_values("place", kind="stable", ignore_index=True)
        names = pd.Series(self.collection.names)
        table.insert(0, "series", names.take(table.pop("place")).reset_index(drop=True))
        return table


def _sentence(note: str) -> str:
    """Notes are joined in one cell, so each needs its full stop."""
    return note if note.endswith(".") else f"{note}."
