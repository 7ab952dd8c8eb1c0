"""Two periods that these samples cannot tell apart: the record is too short, or one is an alias."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from trigreg.inputs.record import Record
from trigreg.numerics import nufft
from trigreg.numerics.rows import sample
from trigreg.smoothing.state import Model

ALIKE = 0.6  # correlation of two waves; on even samples, when they part by half a cycle in all
SAMPLED = 4096


def check(model: Model, records: list[Record]) -> Iterator[tuple[int, str]]:
    """Unlike the other checks, it takes the model of all the cycles, and the record of each."""
    some, said = sample(model.sampling.n, SAMPLED), []
    for pair in combinations(zip(model.sampling.periods, records, strict=True), 2):
        (short, first), (long, second) = pair
        turns = short.turns[some] + np.outer([-1, 1], long.turns[some])
        if np.abs(nufft.waves(turns).mean(axis=1)).max() < ALIKE:
            continue
        names = f"{first.scale.period_text()} and {second.scale.period_text()}"
        needed = 1 / ((short.rate - long.rate) * model.sampling.in_time.span)
        why = f"that takes a record {needed:.2g} times as long"
        said.append(f"{names} ({why if needed > 1 else 'at these times they look alike'})")
    if said:
        message = (
            f"The record cannot tell apart the periods {'; nor '.join(said)}. Their sum is sound, "
            "but how they share it is not. Leave one out of `period`."
        )
        yield from ((row, message) for row in range(len(model.y)))
