"""`trigreg.smooth`: it checks the arguments, finds the period if asked to, and fits the curve."""

from dataclasses import replace
from typing import Any

import numpy as np

from trigreg.exceptions import warn
from trigreg.inputs import arrays, durations, samples
from trigreg.inputs.record import Record, read_records
from trigreg.model.paper_rules import Rule
from trigreg.model.sampling import Phases, Sampling
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import angles, batch, checks, population
from trigreg.smoothing.curves import Result
from trigreg.smoothing.fit import Fit
from trigreg.smoothing.settings import Settings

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
    subjects: Any = None,
) -> Fit:
    """Fit a smooth periodic curve to noisy samples.

    The model is y = cycles(x) + change(x) + trend(x) + noise, and by default every setting is
    chosen from the data. For one cycle in white noise, the curve p is the trigonometric polynomial
    of An & Cai (arXiv:2403.19927), whose Fourier coefficients alpha minimize ::

        (2 pi / N) sum_j w_j (p(x_j) - y_j)^2 + lam sum_k (beta_k alpha_k)^2.

    One period is mapped onto [0, 2 pi) and the weights w have mean 1, so lam does not depend on
    the units of x or y.

    Parameters
    ----------
    y : array_like
        The samples. NaN and masked values are left out, and are filled in `Fit.values`. If y has
        more than one dimension, each series along `axis` gets its own fit.
    x : array_like, shape (n,), optional
        Numbers, dates or durations, in any order, with ties allowed. Where x starts over, a new
        repeat begins, such as the next stride. The default is 0, 1, 2, ..., or the dates of a
        pandas or xarray y if `period` is a duration.
    period : float, str, timedelta, or a sequence of up to 12 of these, optional
        In the units of x; for dates, a timedelta or text such as "day", "month", "year" or
        "12.42h". If it is left out, the samples must be equispaced, and are taken as one period.
        With several, as in ("day", "week", "year"), `Fit.cycles` has a curve for each.
        "auto" takes the best period that `find_period` finds, and warns if a rival is close.
        "all" takes every period that the search is sure of.
    sigma : float or array_like, optional
        The noise level, or the standard error of each sample. If the data scatter clearly more
        than that, or far less, there is a warning and sigma only sets relative weights.
        A quantity is converted to the unit of y.
    method : {"auto", "gcv", "lcurve", "morozov"}, default "auto"
        "auto" chooses the penalty weights beta from the data. The others are the paper's
        strategies for lam, with beta = l^s at frequency l. "morozov" needs `sigma`.
    s : float, optional
        Fixes beta = l^s; a larger s cuts off high frequencies more sharply. The paper's methods
        use 2 by default. With method "auto", lam then maximizes the marginal likelihood.
    lam : float, optional
        Fixes lam, with beta = l^s. A larger value gives a smoother curve, and 0 interpolates.
    noise : {"auto", "white", "ar1"}, default "auto"
        "auto" estimates the autocorrelation of the noise, and a trend, if the data cover two
        periods or more. One period is taken to have white noise, unless it has dates and varies
        as weather does. "white" rules autocorrelation out, and "ar1" assumes it.
    robust : bool, default False
        Whether to leave out a few outliers, and mark them in `Fit.outliers`.
    wrap : float, optional
        Declares that y is an angle, and gives the size of a full circle, such as 360.
    axis : int, optional
        The axis of y along which x runs. The default is the last, or that of y's own dates if
        `period` is a duration.
    floor : float, optional
        A value that y cannot go under, such as 0 for counts. Nothing is reported below it.
    jumps : bool, default True
        Whether method "auto" may fit jumps, kinks and spikes as well as harmonics.
    change : bool, default True
        Whether method "auto" may let the cycles change over the record, and modulate each other.
    subjects : array_like, shape (n,), optional
        A label for each sample, such as its animal, sensor or replicate. The curve is then that of
        the population, and its band and p-value allow for the differences between subjects.
        A sample with a missing label is left out.

    Returns
    -------
    Fit
        The curve, which can be called at any x, with its band, peak and other properties.

    Raises
    ------
    ValueError
        If an argument is invalid, there are too few samples, or a search finds no period.

    Warns
    -----
    SmoothingWarning
        If something about the data or the fit deserves a look. `Fit.notes` keeps the messages.

    Examples
    --------
    Five days of hourly values, with a peak at 15:00:

    >>> import numpy as np, trigreg
    >>> hour = np.arange(120)
    >>> noise = np.random.default_rng(0).normal(0, 0.2, hour.size)
    >>> y = 10 + 3 * np.cos(2 * np.pi * (hour - 15) / 24) + noise
    >>> fit = trigreg.smooth(y, hour, period=24)
    >>> print(f"{fit.mean:.0f} ± {fit.amplitude:.0f}, highest at {fit.peak().x:.0f}")
    10 ± 3, highest at 15
    >>> lower, upper = fit.band([3, 15])
    >>> lower.round(), upper.round()
    (array([ 7., 13.]), array([ 7., 13.]))

    The same with dates:

    >>> import pandas as pd
    >>> series = pd.Series(y, pd.date_range("2024-06-01", periods=120, freq="h"))
    >>> trigreg.smooth(series, period="day").peak().x.round("h")
    Timestamp('2024-06-01 15:00:00')
    """
    rule = Rule(
        arrays.one_of("method", method, METHODS),
        None if s is None else arrays.positive("s", s),
        None if lam is None else arrays.positive("lam", lam, zero=True),
    )
    arrays.one_of("noise", noise, ("auto", "white", "ar1"))
    for name, switch in {"robust": robust, "jumps": jumps, "change": change}.items():
        if not isinstance(switch, (int, np.bool_)):
            raise ValueError(f"{name} must be True or False, got {switch!r}")
    if method == "morozov" and sigma is None:
        raise ValueError("method 'morozov' needs the noise level: give `sigma`, or method='auto'")
    wrap = None if wrap is None else arrays.positive("wrap", wrap)

    other_cycles = ""
    if mode := durations.search_mode(period):
        from trigreg.periods import auto  # only now, since the search is slow to load

        search = auto.search_for(y, x, sigma, wrap, axis, groups=subjects)
        other_cycles = auto.others(search) if mode == "auto" else ""
        period, doubts = auto.chosen(search, period)
        for doubt in doubts:
            warn(doubt)
    as_given = read_records(y, x, period, sigma, axis)
    *shorter, longest = records = sorted(as_given, key=lambda one: one.scale.length)
    if wrap and shorter:
        raise ValueError("an angle takes one period; for several, smooth its cosine and its sine")
    if subjects is not None and (wrap or shorter):
        raise ValueError("`subjects` takes one period, and a y that is not an angle")
    floor = -np.inf if floor is None else _read_floor(floor, y, longest, wrap)
    settings = Settings(
        rule,
        noise,
        bool(robust),
        jumps=bool(jumps and rule.adaptive),
        change=bool(change and rule.adaptive),
        dated=longest.scale.dated,
        max_degree=_calendar_degree(longest),
    )
    with one_thread:
        result = _fit(records, settings, wrap, floor, subjects)
        return Fit(result, [*map(records.index, as_given)], checks.report(result), other_cycles)


def _fit(
    records: list[Record], settings: Settings, wrap: float | None, floor: float, labels: Any
) -> Result:
    """Fit all series. There is a record for each period, from the shortest."""
    *shorter, longest = records
    y, sigma, (_, n) = longest.usable, longest.sigma, longest.y.shape
    periods = (
        Phases(n, one.time, one.rounding, longest.scale.length / one.scale.length)
        for one in records
    )
    subjects = None if labels is None else population.read(labels, n)
    # Where x starts over, a new repeat begins, unless the labels say whose each sample is.
    in_a_row = None if shorter or subjects else samples.end_to_end(longest.time)
    sampling, circle = Sampling(tuple(periods), in_a_row), None
    if subjects:  # rows that agree are then different subjects, and not copies
        has_no_x = longest.time is not None and np.isnan(longest.time)
        y = np.where((subjects.numbers < 0) | has_no_x, np.nan, longest.y)
        records = [replace(longest, usable=y)]
        fitted, subjects = population.fit(y, subjects, sigma, sampling, settings)
    elif wrap:
        fitted, circle = angles.fit(y, wrap, sigma, sampling, settings)
    else:
        fitted = batch.fit(y, sigma, sampling, settings)
    if fitted.failures and len(longest.shape) == 1:
        raise fitted.failures[0]
    return Result(records, fitted, settings, circle, floor, subjects)


def _read_floor(floor: Any, y: Any, record: Record, wrap: float | None) -> float:
    """`floor` in the unit of y."""
    least = arrays.in_unit("floor", floor, "y", arrays.unit_of(y))
    if least.ndim or np.isnan(least) or isinstance(floor, bool):
        raise ValueError(f"floor must be one finite number, got {floor!r}")
    if wrap:
        raise ValueError("an angle has no least value; leave out `floor` or `wrap`")
    if record.high.size and np.fmax.reduce(record.high) < least:
        raise ValueError(f"all of y lies below `floor`, which is {least:g}. Check its units.")
    return float(least)


def _calendar_degree(record: Record) -> int:
    """The highest harmonic to fit. Days do not divide a year, so a year has none under 2 days."""
    yearly = record.scale.dated and abs(record.scale.length - durations.YEAR) < 0.1
    return int(durations.YEAR / 2) if yearly else Settings.max_degree
