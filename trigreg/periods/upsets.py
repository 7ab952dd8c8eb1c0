"""What happens once: a step in the level, or a transient at the start."""

import numpy as np

from trigreg.periods.backdrop import Backdrop, blocks
from trigreg.periods.trials import CLEAR
from trigreg_core import Array

MOST_STEPS = 3  # more are the noise, or the edges of a cycle
STANDS_OUT = 4.0  # times the energy of the best step that is left
DECAYS = 2.0 ** -np.arange(4, 9, 0.5)  # the time constants of a transient, in records
SAME_PHASE = 0.06  # cycles


def find(backdrop: Backdrop, u: float) -> Array | None:
    """A row for each upset. Steps that recur at the frequency u are that cycle's own."""
    if backdrop.colour.gain == 0:  # an upset that mattered would have passed for slow noise
        return None
    t = backdrop.series.t
    rows: list[Array] = []
    left, taken = backdrop.data, np.zeros((0, t.size))
    decays = np.exp(-(t - t[0]) / DECAYS[2 * backdrop.series.usual_step < DECAYS, None])
    fading = [backdrop.detrend(backdrop.whiten(decays[b])) for b in blocks(len(decays), t.size)]
    gains = []
    steps: list[tuple[int, float, float]] = []  # row, turns and sign
    while len(steps) <= MOST_STEPS and len(rows) < 2 * MOST_STEPS:
        # The sums of the weighted data from each sample on score a step at every place.
        place = 1 + int(np.abs(np.cumsum(backdrop.unwhiten(left))[:-1]).argmax())
        step = (np.arange(t.size) >= place).astype(float)
        shapes = np.vstack([*fading, backdrop.detrend(backdrop.whiten(step))])
        shapes -= shapes @ taken.T @ taken
        sizes = shapes @ left / np.sqrt(np.einsum("kn,kn->k", shapes, shapes) + 1e-9)
        best = int(np.abs(sizes).argmax())
        taken = np.vstack([taken, shapes[best] / (np.linalg.norm(shapes[best]) + 1e-300)])
        left = left - (left @ taken[-1]) * taken[-1]
        gains.append(sizes[best] ** 2)
        share = gains[-1] / (left @ left + 1e-9 * backdrop.total)
        if backdrop.freedom / 2 * np.log1p(share) < np.log(t.size) + CLEAR:
            break
        rows.append(decays[best] if best < len(decays) else step)
        if best == len(decays):
            steps.append((len(rows) - 1, u * t[place], np.sign(sizes[best])))
    keep = np.array(gains[: len(rows)]) > STANDS_OUT * gains[-1]
    for row, turns, sign in steps:
        for _, other, its_sign in steps:
            apart = abs(turns - other)
            keep[row] &= sign != its_sign or abs(apart - max(round(apart), 1)) > SAME_PHASE
    kept = [row for row, wanted in zip(rows, keep, strict=True) if wanted]
    # Its derivative by the time constant lets a transient lie between the rungs.
    kept += [row * np.log(row + 1e-300) for row in kept if row[0] > 0][:1]
    return np.array(kept) if kept else None
