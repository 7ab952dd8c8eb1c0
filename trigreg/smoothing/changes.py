"""How the cycles change, and shape one another, in figures and in words."""

from typing import NamedTuple

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model.modulation import Modulation
from trigreg.model.tones import Tones
from trigreg.numerics import mesh
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.summary import goes_one_way
from trigreg_core import Array

WORTH_A_WORD = 0.15  # share of the change's energy that is of one kind: size, timing or shape


class Evolution(NamedTuple):
    """A cycle along its course: the record, or a longer period."""

    size: Array  # over that of the average cycle
    delay: Array  # in periods
    shares: Array  # of the change's energy, that are in the size, the timing and the shape


def evolution(part: Modulation, row: int) -> Evolution:
    """The timing is that of the harmonic that is strongest over the whole course."""
    assert part.cycle is not None
    average = part.cycle.take(np.array([row])).at(mesh.nodes(part.steps)[:-1])[0]
    change = part.table(row)[:-1]
    steady = np.fft.rfft(average)[1:, None]
    local = steady + np.fft.rfft(change, axis=0)[1:]
    energy = np.abs(local) ** 2
    lead, whole = int(energy.sum(axis=1).argmax()), np.sum(np.abs(steady) ** 2) + 1e-300
    delay = -np.unwrap(np.angle(local[lead] * steady[lead].conj())) / (2 * np.pi * (lead + 1))
    size = np.sqrt(energy.sum(axis=0) / whole)
    resized = steady * size
    moved = resized * np.exp(-2j * np.pi * np.outer(np.arange(1, len(steady) + 1), delay))
    steps = (resized - steady, moved - resized, local - moved)
    shares = np.array([np.sum(np.abs(step) ** 2) for step in steps])
    return Evolution(size, delay, shares / shares.sum())


def in_words(batch: Batch, records: list[Record]) -> dict[str, str]:
    """The summary's lines. There is a record for each period, from the shortest."""
    if batch.total > 1:
        changing = sum(_found_in(model.changes) for model in batch.models)
        shaped = sum(_found_in(model.joint) for model in batch.models)
        return {
            "change": f"in {changing} series" if changing else "",
            "interaction": f"in {shaped} series" if shaped else "",
        }
    names = [record.scale.period_text() for record in records]
    change, joint = [], []
    for model in batch.models:
        for part in model.changes:
            subject = "the cycle" + f" of {names[part.period]}" * (len(names) > 1)
            change.append(f"{subject} {_of_change(part, records[part.period])}")
        joint = [_of_joint(part, names) for part in model.joint]
    more = "\n" + 19 * " "
    return {"change": more.join(change), "interaction": more.join(joint)}


def _found_in(parts: list[Modulation] | list[Modulation | Tones]) -> int:
    return int(np.count_nonzero(sum(part.dof for part in parts)))


def _of_change(part: Modulation, record: Record) -> str:
    size, delay, shares = evolution(part, 0)
    words = []
    if shares[0] > WORTH_A_WORD:
        ratio = size[-1] / size[0]
        text = (
            f"grows {_fold(ratio)}" if ratio > 1 else f"fades to {_share(ratio)} of its first size"
        )
        if not goes_one_way(size):
            text = (
                f"varies from {_share(size.min())} to {_share(size.max())} times its average size"
            )
        words.append(text + ", with the level" * part.terms[0].follows_level)
    if shares[1] > WORTH_A_WORD:
        moved = delay[-1] - delay[0]
        text = (
            f"comes {_length(record, abs(moved))} {'later' if moved > 0 else 'earlier'} by the end"
        )
        if not goes_one_way(delay):
            text = f"wanders in its timing, over {_length(record, np.ptp(delay))}"
        words.append(text)
    if shares[2] > WORTH_A_WORD:
        words.append("changes its shape")
    return ", and ".join(words)


def _of_joint(part: Modulation | Tones, names: list[str]) -> str:
    if isinstance(part, Tones):
        count = int(np.count_nonzero(part.kept))
        return f"{count} wave{'s' * (count > 1)} at sums or differences of the frequencies"
    assert part.course.partner is not None
    size = evolution(part, 0).size
    return (
        f"over {names[part.course.partner]}, the cycle of {names[part.period]} goes from "
        f"{_share(size.min())} to {_share(size.max())} times its average size"
    )


def _fold(ratio: float) -> str:
    return (
        f"{ratio:.{1 if ratio < 10 else 0}f}-fold"
        if ratio > 1.45
        else f"by {100 * (ratio - 1):.2g} %"
    )


def _share(ratio: float) -> str:
    """With enough digits to differ from 1."""
    digits = int(np.clip(np.ceil(-np.log10(abs(ratio - 1) + 1e-6)), 0, 5)) + 1
    return f"{ratio:.{max(digits, 2 - (ratio >= 2))}f}"


def _length(record: Record, periods: float) -> str:
    number, _, unit = record.scale.period_text(periods).partition(" ")
    return f"{float(f'{float(number):.2g}'):g} {unit}".strip()
