"""Where the model does not fit. Each file has one check, and all run once, after the loop.

A check takes the settled model of one cycle, and gives a message for each row that deserves one.
"""

from collections.abc import Callable, Iterator

from trigreg.exceptions import warn
from trigreg.inputs.record import Record
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.checks import (
    angular,
    confused,
    degree,
    overshoot,
    seam,
    slow_noise,
    stated_errors,
    strategy,
    tangled,
    timing,
    wild,
)
from trigreg.smoothing.state import Model

Check = Callable[[Model, Record], Iterator[tuple[int, str]]]
CHECKS: tuple[Check, ...] = (
    seam.check,
    strategy.check,
    angular.check,
    stated_errors.check,
    degree.check,
    slow_noise.check,
    overshoot.check,
    timing.check,
    tangled.check,
    wild.check,
)
# The others concern the record, and are run for its shortest period alone.
OF_EACH_CYCLE = tuple(
    one.check for one in (strategy, degree, slow_noise, overshoot, timing, tangled)
)
MAJOR = 0.05  # share of the variance of all the cycles


def report(batch: Batch, records: list[Record]) -> tuple[tuple[str, ...], ...]:
    """Warn once of each kind of trouble, and return what was found for each series.

    There is a record for each period, from the shortest.
    """
    notes: list[tuple[str, ...]] = [()] * batch.total
    for row, error in batch.failures.items():
        notes[row] = (f"It could not be fitted: {error}",)
    if batch.failures:
        first = min(batch.failures)
        warn(
            f"{len(batch.failures)} of {batch.total} series could not be fitted and are NaN. "
            f"The first is number {first}: {batch.failures[first]}"
        )
    for found in _findings([model for model in batch.models if model.cycle.rule], records):
        for row, text in found.items():
            notes[row] += (text,)
        if found:
            which = f"In {len(found)} of {batch.total} series; the first is number {min(found)}: "
            warn(which * (batch.total > 1) + found[min(found)])
    return tuple(notes)


def _major(models: list[Model], period: int) -> set[int]:
    """The series in which that cycle counts. A faint one's timing is at its neighbours' mercy."""
    rows: set[int] = set()
    for model in models:
        sizes = [cycle.values.var(axis=1) for cycle in model.cycles]
        rows.update(model.rows[sizes[period] > MAJOR * sum(sizes)].tolist())
    return rows


def _findings(models: list[Model], records: list[Record]) -> Iterator[dict[int, str]]:
    """For each kind of trouble, the series that have it."""
    alike = {int(one.rows[i]): text for one in models for i, text in confused.check(one, records)}
    yield alike
    leaping: set[int] = set()
    for check in CHECKS:
        for period, record in enumerate(records if check in OF_EACH_CYCLE else records[:1]):
            # Change would hide the very slip that the check of timing looks for.
            views = [one.of_period(period, changing=check is timing.check) for one in models]
            found = {int(one.rows[i]): text for one in views for i, text in check(one, record)}
            if not found:
                continue
            if check is timing.check and len(records) > 1:
                found = {
                    row: found[row] for row in _major(models, period) & set(found) - set(alike)
                }
            if check is angular.check:
                leaping = set(found)
            if check is wild.check:  # an angle's leap is no wild value
                found = {row: text for row, text in found.items() if row not in leaping}
            named = len(records) > 1 and check in OF_EACH_CYCLE
            which = f"For the period of {record.scale.period_text()}: " if named else ""
            yield {row: which + text for row, text in found.items()}
