"""The one loop: update the parts, the weights and the noise in turn, until they agree.

Series go round together for as long as they share their weights and their kind of noise. One
even period of white noise goes round once, and costs one FFT and its inverse.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.model import angles
from trigreg.smoothing import learning, reweighing
from trigreg.smoothing.state import Model
from trigreg_core import Array, DiscrepancyError

MAX_PASSES = 8
AT_REST = 0.1  # of their variance: so little movement of the parts is not worth another pass
STILL = 0.05  # of the noise level: the change in a working response that is worth another pass


def run(first: Model, failures: dict[int, Exception]) -> Iterator[Model]:
    """The settled models. A series that cannot be fitted joins `failures` in their place."""
    waiting = [first]
    while waiting:
        model = waiting.pop()
        try:
            if not model.parts:
                waiting += learning.begin(model)
            elif model.settled:
                yield from update_parts(model)
            else:
                for fitted in update_parts(model):
                    for weighed in update_weights(update_response(fitted)):
                        waiting += learning.update_noise(weighed, weighed.passes >= MAX_PASSES)
        except (TooFewSamples, DiscrepancyError) as error:
            if model.rows.size == 1:
                failures[model.rows.item()] = error
            else:
                waiting += [model.take(row) for row in np.arange(model.rows.size)[:, None]]


def update_parts(model: Model) -> list[Model]:
    """Backfitting: each part is fitted to what the others leave of y.

    Series whose cycles and change still move are parted from those that have come to rest.
    """
    if not model.stale and model.cycle.rule in (model.given(model.cycle, []).rule, None):
        return [model]
    parts = dict(model.parts)
    # Beside a lone cycle, in much the same noise, the search for change would find what it did.
    as_before = model.settled and not model.others
    for name, part in parts.items():
        if part.idle and (not model.stale or (as_before and name != "trend")):
            continue
        others = [other for other in parts.values() if other is not part]
        partial = reduce(np.subtract, (one.values for one in others if not one.idle), model.data)
        parts[name] = part.update(partial, model.given(part, others))
    fitted = replace(model, parts=parts, passes=model.passes + 1, stale=False)
    if model.settled or not (fitted.others or model.others):
        return [fitted]
    moving = _moving(model, fitted)
    return [replace(group, stale=bool(moving[rows[0]])) for rows, group in fitted.groups(moving)]


def _moving(before: Model, after: Model) -> Array:
    """A fit with so many degrees of freedom has that many times the noise's variance in all."""
    names = [name for name in after.parts if name not in ("cycle", "trend")]
    pairs = [(before.parts[name], after.parts[name]) for name in names]
    moved = sum(
        np.sum((new.values - old.values) ** 2, axis=1)
        for old, new in pairs
        if not (old.idle and new.idle)
    )
    dof = after.cycle.used - after.spare
    new = np.any([(old.dof == 0) & (new.dof > 0) for old, new in pairs], axis=0)
    return new | (moved > AT_REST * dof * after.measured_sigma**2)


def update_response(model: Model) -> Model:
    """Angles are fitted through a response on the line, which follows the fit."""
    settings = model.settings
    if settings.turn is None:
        return model
    fitted = model.everywhere([model.cycle, *model.changes]) + model.drift_everywhere()
    y = angles.working_response(model.observed, fitted, settings.turn, settings.robust)
    still = np.sqrt(np.nanmean((y - model.y) ** 2)) <= STILL * model.measured_sigma.item()
    return model if still else replace(model, y=y, stale=True)


def update_weights(model: Model) -> Iterator[Model]:
    """The series in groups that share their new weights. Other samples mean a fresh start."""
    if model.passes >= MAX_PASSES:
        yield model
        return
    revised = reweighing.revise(model)
    for rows, group in model.groups(revised):
        weights = revised[rows[0]]
        if weights is not model.weights:
            same_samples = weights.wild is model.weights.wild and not model.sampling.holed
            parts = group.parts if same_samples else {}
            group = replace(group, weights=weights, parts=parts, stale=True)
        yield group
