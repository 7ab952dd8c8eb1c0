"""What the solvers are asked for, and what they hand back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Protocol

import numpy as np

from trigreg.smoothing.model.rule import Rule
from trigreg_core import Array


@dataclass
class Solution:
    """Fitted curves, a row for each series. A curve is Re sum spectrum[l] exp(i l theta)."""

    values: Array
    spectrum: Array
    removed: Array  # 1 - filter factor, at l = 1, 2, ...
    variance: Array  # of the curve, averaged over the samples
    lam: Array
    s: Array
    sigma: Array
    dof: Array
    used: Array  # the number of samples
    rho: Array
    # For series whose variance depends on theta: its values on an even grid from theta = 0.
    profiles: dict[int, Array] = field(default_factory=dict)
    # Warnings wait here, so that those of trial fits are dropped with them.
    remarks: list[str] = field(default_factory=list)

    @classmethod
    def constant(cls, level: Array, n: int, sigma: float | None) -> Solution:
        """Flat curves; where `level` is NaN, the mark of a series that could not be fitted."""
        zero = 0 * level
        noise = zero + (sigma or 0.0)
        return cls(
            values=np.repeat(level[:, None], n, axis=1),
            spectrum=level[:, None] + 0j,
            removed=np.ones((level.size, 0)),
            variance=noise**2 / max(n, 1),
            lam=zero + np.inf,
            s=zero + 2,
            sigma=noise,
            dof=zero + 1,
            used=np.where(np.isnan(level), 0, n),
            rho=zero,
        )

    @classmethod
    def merge(cls, parts: list[tuple[Array, Solution]], total: int) -> Solution:
        """Assemble (rows, solution) pairs that between them cover every row once."""
        if len(parts) == 1:
            return parts[0][1]
        merged = {}
        for name in (f.name for f in fields(cls) if f.name not in ("profiles", "remarks")):
            arrays = [getattr(part, name) for _, part in parts]
            width = max(array.shape[1:] for array in arrays)
            beyond = name == "removed"  # above a curve's degree, everything is removed
            merged[name] = np.empty((total, *width), arrays[0].dtype)
            for (rows, _), array in zip(parts, arrays, strict=True):
                if array.shape[1:] != width:
                    margin = ((0, 0), (0, width[0] - array.shape[1]))
                    array = np.pad(array, margin, constant_values=beyond)
                merged[name][rows] = array
        profiles = {int(rows[i]): p for rows, part in parts for i, p in part.profiles.items()}
        remarks = [remark for _, part in parts for remark in part.remarks]
        return cls(**merged, profiles=profiles, remarks=remarks)

    @classmethod
    def of_each(cls, y: Array, fit: Callable[[Array], Solution]) -> Solution:
        """Fit the rows of y one at a time."""
        return cls.merge([(np.array([i]), fit(row)) for i, row in enumerate(y)], len(y))

    def variance_at(self, theta: Array, rows: Array | None = None) -> Array:
        """The variance of each curve, or of those in `rows`, at each angle."""
        rows = np.arange(self.variance.size) if rows is None else rows
        variance = np.repeat(self.variance[rows, None], theta.size, axis=1)
        for place in np.flatnonzero(np.isin(rows, list(self.profiles))):
            profile = self.profiles[rows[place]]
            grid = np.linspace(0, 2 * np.pi, profile.size + 1)
            variance[place] = np.interp(theta, grid, np.append(profile, profile[0]))
        return np.where(np.isnan(theta), np.nan, variance)


class Solver(Protocol):
    """Fits rows of y that share their angles and weights."""

    limit: int  # the highest frequency that the angles can tell from lower ones

    def fit(self, y: Array, rule: Rule) -> Solution: ...
