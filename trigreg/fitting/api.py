"""trigreg.smooth."""

from typing import Any

import numpy as np

from trigreg.fitting import checks, slips
from trigreg.fitting.axis import is_duration, locate
from trigreg.fitting.result import Fit
from trigreg.fitting.sampling import MIN_PHASES, Sampling
from trigreg.fitting.series import Batch
from trigreg.fitting.solution import Rule
from trigreg_core import Array

METHODS = ("auto", "gcv", "lcurve", "morozov")


def smooth(
    y: Any,
    x: Any = None,
    *,
    period: Any = None,
    sigma: Any = None,
    method: str = "auto",
    s: float | None = None,
    lam: float | None = None,
    noise: str = "auto",
    robust: bool = False,
    axis: int = -1,
) -> Fit:
    """Fit a smooth periodic curve to noisy samples.

    The curve p minimizes (2 pi / N) sum w_j (p(x_j) - y_j)^2 + lam sum (beta_k alpha_k)^2 over
    its Fourier coefficients alpha, with one period mapped onto the circle and weights w of mean
    1. So lam does not depend on the units of x or y.

    Parameters
    ----------
    y
        The samples; NaN and masked values are left out, and filled in `Fit.values`. With more
        than one dimension, each series along `axis` gets its own fit.
    x
        Numbers, dates or durations, in any order, repeats allowed. Default 0, 1, 2, ...
    period
        In the units of x; for dates, a timedelta or text such as "day", "year" or "12.42h".
        Left out, evenly spaced samples are one period. Uneven samples need it.
    sigma
        The noise level, or one standard error for each sample. If the data scatter clearly more
        than that, there is a warning and sigma serves as relative weights only.
    method
        "auto" chooses beta from the data. "gcv", "lcurve" and "morozov" (which needs sigma) are
        the paper's, with beta = l^s.
    s
        Fixes beta = l^s, where a larger s cuts high frequencies off more sharply. It is 2 for
        the paper's methods. With "auto", lam is then the most likely one.
    lam
        Fixes lam, with beta = l^s. Larger is smoother; 0 interpolates.
    noise
        "auto" looks for AR(1) noise if the data cover two periods or more, "ar1" assumes it and
        "white" rules it out. Correlated noise gives a smoother curve and a wider band.
    robust
        Leave out a few wild values, and mark them in `Fit.outliers`.
    axis
        The axis of y that runs along x.
    """
    rule = Rule(
        checks.one_of("method", method, METHODS),
        None if s is None else checks.positive("s", s),
        None if lam is None else checks.positive("lam", lam, zero=True),
    )
    checks.one_of("noise", noise, ("auto", "white", "ar1"))
    if not isinstance(robust, int | np.bool_):
        raise ValueError(f"robust must be True or False, got {robust!r}")
    if method == "morozov" and sigma is None:
        raise ValueError("method 'morozov' needs the noise level: give sigma, or use 'auto'")
    index_type = str(getattr(getattr(y, "index", None), "dtype", ""))
    if x is None and index_type.startswith(("datetime", "timedelta", "period")):
        if is_duration(period):
            x = y.index
        else:
            slips.check_index(y.index)

    data = checks.numbers("y", y, finite=False)
    if data.ndim and not (isinstance(axis, int | np.integer) and -data.ndim <= axis < data.ndim):
        raise ValueError(f"axis must be from {-data.ndim} to {data.ndim - 1}, got {axis!r}")
    if data.ndim == 0 or data.shape[axis] < MIN_PHASES:
        raise ValueError(
            f"too few points: y needs at least {MIN_PHASES} samples along `axis`, got shape "
            f"{data.shape}. Add samples, or set `axis`."
        )
    n = data.shape[axis]
    rows = np.ascontiguousarray(np.moveaxis(data, axis, -1)).reshape(-1, n)
    low, high = rows.min(axis=1), rows.max(axis=1)
    if np.isfinite(low).all() and np.isfinite(high).all():
        checks.refuse_extreme(low, high)
    else:
        checks.refuse_infinity("y", data)
        checks.refuse_extreme(np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1))
    scale, sampling = locate(x, period, n)
    errors = None if sigma is None else checks.standard_errors(sigma, data.shape, axis, rows)

    usable = rows
    if sampling.given is not None:
        usable = _without_unusable(rows, sampling)
        low, high = usable.min(axis=1), usable.max(axis=1)
    if period is None:
        slips.check_seam(usable, sampling.given, ~np.isnan(low))
    batch = Batch(usable, errors, sampling, rule, noise, lenient=data.ndim > 1)
    solution, outliers = batch.fit(low, high, bool(robust))
    return Fit(solution, scale, sampling, rule, rows, outliers, data.shape, axis % data.ndim)


def _without_unusable(y: Array, sampling: Sampling) -> Array:
    """NaN for samples with no x, and for a last one that only closes the loop."""
    turns = sampling.turns
    unusable = np.isnan(turns)[None]
    first, last = np.nanargmin(turns), np.nanargmax(turns)
    if abs(turns[last] - turns[first] - 1) <= 1e-9 + sampling.rounding:
        size = np.fmax.reduce(np.abs(y), axis=1)
        copied = np.abs(y[:, last] - y[:, first]) <= 1e-14 * size
        unusable = unusable | (copied[:, None] & (np.arange(turns.size) == last))
    return np.where(unusable, np.nan, y) if unusable.any() else y
