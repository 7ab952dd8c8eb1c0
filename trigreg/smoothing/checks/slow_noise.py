"""One period's curve follows what looks like slow noise."""

from collections.abc import Iterator

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model import continuum
from trigreg.smoothing.state import Model


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    settings = model.settings
    if settings.noise == "white" or settings.rule.lam is not None:
        return
    if model.sampling.shorter and not model.sampling.in_time.several_periods:
        for row in np.flatnonzero(continuum.traced(model.cycle)):
            message = (
                "The record holds this period less than twice, so its cycle cannot be told from "
                "the slow noise of that stretch. Its wiggles may not repeat, and its band does "
                "not allow for that."
            )
            yield int(row), message
    if model.noise or settings.noise != "auto" or settings.dated:
        return
    for row in np.flatnonzero(continuum.found(model.data, model.cycle, continuum.FOR_A_WARNING)):
        message = (
            f"The curve spends {model.cycle.dof[row]:.0f} degrees of freedom on wiggles that "
            "look like slow noise, and one period cannot tell that from signal. If they are "
            "noise, give noise='ar1'; if they are real, noise='white' silences this."
        )
        yield int(row), message
