"""Frequencies on trial, in cycles a record, and when two of them are one."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from trigreg_core import Array

SPACING = 0.25  # between the frequencies of the scan, and so the longest step uphill
SAME_PEAK, SAME_SHARE = 1.0, 0.02  # a peak is so wide, but no more than this share of its place
NEIGHBOURS = 4.0  # peaks so near to each other come from one cycle
AGREES = 3.0  # standard errors
CLEAR = 10.0  # log odds that leave no doubt
CUSTOMARY = (7, 12, 24)  # steps: a week, a year or a day that comes as plain numbers


def same_peak(u: Array | float, other: Array | float) -> Array:
    return np.abs(u - other) < np.minimum(SAME_PEAK, SAME_SHARE * other)


@dataclass(frozen=True)
class Trials:
    """Frequencies, and what is known of each so far."""

    u: Array
    harmonics: Array  # how many its curve has
    envelope: Array  # the row of evidence.ENVELOPES that suits it
    energy: Array
    log_odds: Array
    width: Array  # the standard error of u

    def __len__(self) -> int:
        return self.u.size

    def __getitem__(self, which: Any) -> "Trials":
        which = slice(which, which + 1) if isinstance(which, int) else which
        return Trials(*[column[which] for column in vars(self).values()])

    @staticmethod
    def join(*parts: "Trials") -> "Trials":
        names = [field.name for field in fields(Trials)]
        return Trials(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    def with_harmonics(self, count: int) -> "Trials":
        return replace(self, harmonics=np.full(len(self), count))

    @property
    def log_mass(self) -> Array:
        """The odds summed over the peak, for a prior of unit density in log(u)."""
        return self.log_odds + np.log(np.sqrt(2 * np.pi) * self.width / self.u)

    def best(self, count: int | None = None) -> "Trials":
        """The leaders in order, less any on the same peak as a better one."""
        order = np.argsort(-self.log_mass, kind="stable")
        near = same_peak(self.u[order, None], self.u[order])
        return self[order[~np.tril(near, -1).any(axis=1)][:count]]
