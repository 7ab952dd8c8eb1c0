"""trigreg.smooth, where the arguments, the period search and the loop meet."""

from dataclasses import replace
from typing import Any

import numpy as np

from trigreg.exceptions import warn
from trigreg.inputs import arrays, durations, repeats, units
from trigreg.inputs.record import Record
from trigreg.inputs.several import read_records
from trigreg.model.rule import Rule
from trigreg.model.sampling import Sampling
from trigreg.numerics.threads import one_thread
from trigreg.periods import auto
from trigreg.smoothing import batch, checks, lift
from trigreg.smoothing.fit import Fit
from trigreg.smoothing.several import SeveralFit
from trigreg.smoothing.state import Settings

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
    wrap: float | None = None,
    axis: int | None = None,
    floor: Any = None,
    jumps: bool = True,
    change: bool = True,
) -> Fit:
    """Fit a smooth periodic curve to noisy samples.

    The model is y = cycles(x) + change(x) + trend(x) + noise. For one cycle in white noise,
    the curve p minimizes (2 pi / N) sum w_j (p(x_j) - y_j)^2 + lam sum (beta_k alpha_k)^2 over
    its Fourier coefficients alpha, with one period mapped onto the circle and weights w of mean
    1. So lam does not depend on the units of x or y.

    Parameters
    ----------
    y
        The samples; NaN and masked values are left out, and filled in `Fit.values`. With more
        than one dimension, each series along `axis` gets its own fit.
    x
        Numbers, dates or durations, in any order, repeats allowed; x that starts over marks a
        new repeat. Default 0, 1, 2, ..., or the dates of a pandas or xarray y if `period` is a
        duration.
    period
        In the units of x; for dates, a timedelta or text such as "day", "month", "year" or
        "12.42h". Left out, evenly spaced samples are one period. Uneven samples need it.
        Up to 12 may be given together, as in ("day", "week", "year"); see `Fit.cycles`.
        "auto" takes the best period of `trigreg.find_period`, warns if a rival is close, and
        raises ValueError if there is none. "all" takes every one that the search is sure of.
    sigma
        The noise level, or one standard error for each sample. If the data scatter clearly more
        than that, or far less, there is a warning and sigma serves as relative weights only.
        A quantity is converted to the unit of y.
    method
        "auto" chooses beta from the data. "gcv", "lcurve" and "morozov" (which needs sigma) are
        the paper's, with beta = l^s.
    s
        Fixes beta = l^s, where a larger s cuts high frequencies off more sharply. It is 2 for
        the paper's methods. With "auto", lam is then the most likely one.
    lam
        Fixes lam, with beta = l^s. Larger is smoother; 0 interpolates.
    noise
        "auto" measures the noise's colour, and the trend, if the data cover two periods or more.
        One period has white noise, unless it has dates and wiggles as weather does. "white"
        rules out colour, and "ar1" assumes that the noise lingers.
    robust
        Leave out a few wild values, and mark them in `Fit.outliers`.
    wrap
        Says that y is an angle, and gives its full turn, such as 360.
    axis
        The axis of y that runs along x. By default the last, or that of y's own dates if
        `period` is a duration.
    floor
        A value that y cannot go under, such as 0 for counts. Nothing is reported below it.
    jumps
        Let the automatic method fit jumps, kinks and spikes. False leaves harmonics alone.
    change
        Let the automatic method's cycles change over the record, and shape one another.
    """
    rule = Rule(
        arrays.one_of("method", method, METHODS),
        None if s is None else arrays.positive("s", s),
        None if lam is None else arrays.positive("lam", lam, zero=True),
    )
    arrays.one_of("noise", noise, ("auto", "white", "ar1"))
    for name, switch in {"robust": robust, "jumps": jumps, "change": change}.items():
        if not isinstance(switch, int | np.bool_):
            raise ValueError(f"{name} must be True or False, got {switch!r}")
    rule = replace(rule, jumps=bool(jumps) and rule.adaptive)
    if method == "morozov" and sigma is None:
        raise ValueError("method 'morozov' needs the noise level: give sigma, or use 'auto'")
    turn = None if wrap is None else arrays.positive("wrap", wrap)

    found = ""
    if auto.is_auto(period):
        search = auto.search_for(y, x, sigma, turn, axis)
        found = auto.others(search) if period.strip().lower() == "auto" else ""
        period, doubts = auto.chosen(search, period)
        for doubt in doubts:
            warn(doubt)
    records = read_records(y, x, period, sigma, axis)
    if turn is not None and len(records) > 1:
        raise ValueError("an angle takes one period; for several, smooth its cosine and its sine")
    record = max(records, key=lambda one: one.scale.length)
    least = None if floor is None else _read_floor(floor, y, record, turn)
    changing, dated = bool(change) and rule.adaptive, record.scale.dated
    settings = Settings(rule, noise, bool(robust), turn, dated, _calendar_degree(record), changing)
    with one_thread:
        return _fit(records, settings, least, found)


def _fit(records: list[Record], settings: Settings, floor: float | None, found: str) -> Fit:
    *shorter, record = ordered = sorted(records, key=lambda one: one.scale.length)
    n, length = record.y.shape[1], record.scale.length
    others = [
        Sampling(n, one.turns, one.rounding, rate=length / one.scale.length) for one in shorter
    ]
    in_a_row = None if shorter else repeats.in_a_row(record.turns)
    sampling = Sampling(n, record.turns, record.rounding, in_a_row, shorter=tuple(others))
    angles, observed, y = None, record.usable, record.usable
    if settings.turn is not None:
        angles, observed, y = lift.lifted(record.usable, sampling, settings)
    fitted = batch.fit(observed, y, record.complete, record.sigma, sampling, settings)
    if fitted.failures and len(record.shape) == 1:
        raise fitted.failures[0]
    notes = checks.report(fitted, ordered)

    # Some results are worked out only when asked for, by which time the caller may have changed y.
    kept = record.y.copy()
    models = [
        replace(one, observed=kept, y=kept) if np.may_share_memory(one.y, record.y) else one
        for one in fitted.models
    ]
    records = [replace(one, y=kept, usable=kept) for one in records]
    kind = SeveralFit if shorter else Fit
    return kind(records, replace(fitted, models=models), settings.rule, angles, floor, notes, found)


def _read_floor(floor: Any, y: Any, record: Record, turn: float | None) -> float:
    least = arrays.in_unit("floor", floor, "y", units.unit_of(y))
    if least.ndim or np.isnan(least) or isinstance(floor, bool):
        raise ValueError(f"floor must be one finite number, got {floor!r}")
    if turn is not None:
        raise ValueError("an angle has no least value; leave out `floor` or `wrap`")
    if record.high.size and np.fmax.reduce(record.high) < least:
        raise ValueError(f"all of y lies below `floor`, which is {least:g}. Check its units.")
    return float(least)


def _calendar_degree(record: Record) -> int:
    """Days do not divide a year, so the time of day is no part of a yearly curve."""
    yearly = record.scale.dated and abs(record.scale.length - durations.YEAR) < 0.1
    return int(durations.YEAR / 2) if yearly else Rule.max_degree
