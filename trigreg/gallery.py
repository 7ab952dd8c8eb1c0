"""The accuracy of the automatic method and the paper's three, against the paper's best lambda."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import trigreg_core as core
from trigreg import experiment, signals, wavelets
from trigreg.api import smooth
from trigreg.exceptions import SmoothingWarning
from trigreg.experiment import Draw
from trigreg.signals import Signal
from trigreg.smoothing.fit import Fit
from trigreg_core import Array

LEVELS = (10, 20, 40)
WAVELETS = ("haar", "db2", "sym4", "sym8")  # from square to smooth


def shifted(signal: Signal) -> Signal:
    """f(x - 1). This moves a jump off x = pi, where it would favour a non-periodic smoother.

    Parameters
    ----------
    signal : callable

    Returns
    -------
    callable

    Examples
    --------
    >>> print(shifted(np.cos)(1.0))
    1.0
    """
    return lambda x: signal(x - 1)


def cases(
    n: int,
    count: int,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> dict[tuple[str, int], list[Draw]]:
    """Draws of each `shifted` signal at each of the LEVELS.

    Parameters
    ----------
    n : int
        The number of samples.
    count : int
        The number of draws of each case.
    seed : int
    s : float
        The order of the penalty.
    gallery : dict of callable
        The signals, by name.

    Returns
    -------
    dict of list of Draw
        By name and SNR.

    Examples
    --------
    >>> list(cases(64, 2, gallery={"f1": signals.f1}))
    [('f1', 10), ('f1', 20), ('f1', 40)]
    """
    return {
        (name, snr_db): experiment.draws(
            shifted(signal), count, n, snr_db, np.random.default_rng([seed, number, snr_db]), s
        )
        for number, (name, signal) in enumerate(gallery.items())
        for snr_db in LEVELS
    }


def errors(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> pd.DataFrame:
    """The RMS error at the nodes of each method, over all the draws of a case.

    Parameters
    ----------
    n, count, seed, s, gallery
        As for `cases`.

    Returns
    -------
    pandas.DataFrame
        A row for each signal and level. The columns are the oracle "opt", the three strategies
        and "auto"; "coverage", the fraction of the true values inside the automatic method's 95
        % band; and "at_end", the fraction of draws whose oracle lies at an end of the grid.

    Examples
    --------
    >>> list(errors(64, 2, gallery={"f1": signals.f1}))
    ['opt', 'corner', 'mor', 'gcv', 'auto', 'coverage', 'at_end']
    """
    return _tabulate(_errors, cases(n, count, seed, s, gallery))


def against_wavelets(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> pd.DataFrame:
    """Three columns of `against_rivals`: the automatic method and two wavelets.

    Parameters
    ----------
    n, count, seed, s, gallery
        As for `cases`.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> list(against_wavelets(64, 2, gallery={"f1": signals.f1}))
    ['auto', 'sym8', 'haar']
    """
    return against_rivals(n, count, seed, s, gallery)[["auto", "sym8", "haar"]]


def against_rivals(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> pd.DataFrame:
    """The errors of the automatic method and of wavelet shrinkage, over the oracle's.

    Parameters
    ----------
    n, count, seed, s, gallery
        As for `cases`.

    Returns
    -------
    pandas.DataFrame
        A row for each signal and level. The columns are "auto"; "harmonics", which is that with
        no jumps; each of the WAVELETS; and "coverage", as in `errors`.

    Examples
    --------
    >>> against_rivals(64, 2, gallery={"f1": signals.f1}).shape
    (3, 7)
    """
    return _tabulate(_rivals, cases(n, count, seed, s, gallery))


def by_signal(table: pd.DataFrame) -> pd.DataFrame:
    """Geometric means over the noise levels.

    Parameters
    ----------
    table : pandas.DataFrame
        From `against_rivals`.

    Returns
    -------
    pandas.DataFrame
        A row for each signal. The new column "wavelets" is that of its best wavelet.

    Examples
    --------
    >>> table = pd.DataFrame([[1, 2, 3, 4], [16, 2, 3, 4]], ["f1", "f1"], WAVELETS)
    >>> by_signal(table.rename_axis("signal")).wavelets.round(6).to_dict()
    {'f1': 2.0}
    """
    means = table.groupby("signal", sort=False).apply(geometric_mean)
    return means.assign(wavelets=means.filter(WAVELETS).min(axis=1))


def oracle_error(batch: list[Draw]) -> float:
    """The RMS error at the nodes with the best lambda for each draw, which needs the truth.

    Parameters
    ----------
    batch : list of Draw

    Returns
    -------
    float

    Examples
    --------
    >>> round(oracle_error(experiment.draws("f1", 20, 501, 20, 0, 2)), 2)
    0.02
    """
    return float(np.sqrt(_mean_squares(batch).min(axis=1).mean()))


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's error over the oracle's.

    Parameters
    ----------
    table : pandas.DataFrame
        From `errors`.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> ratios(pd.DataFrame({"opt": [2], "gcv": [3], "coverage": [1], "at_end": [0]}))
       gcv
    0  1.5
    """
    return table.drop(columns=["opt", "coverage", "at_end"]).div(table.opt, axis=0)


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    """The geometric mean of each column.

    Parameters
    ----------
    table : pandas.DataFrame

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> geometric_mean(pd.DataFrame({"gcv": [1, 4]})).round(6).to_dict()
    {'gcv': 2.0}
    """
    return np.exp(np.log(table).mean())


def _tabulate(
    row: Callable[[list[Draw]], dict[str, float]], batches: dict[tuple[str, int], list[Draw]]
) -> pd.DataFrame:
    rows = {case: row(batch) for case, batch in batches.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "snr_db"])


def _errors(batch: list[Draw]) -> dict[str, float]:
    """One row of `errors`."""
    clean, squares, grid = batch[0].clean, _mean_squares(batch), batch[0].wide_grid
    chosen, fit = experiment.choose(batch), _automatic_fit(batch)
    row = {name: np.sqrt(squares[grid == lams[:, None]].mean()) for name, lams in chosen.items()}
    return row | {
        "opt": oracle_error(batch),
        "auto": signals.rms(fit.values - clean),
        "coverage": _coverage(fit, clean),
        "at_end": np.isin(squares.argmin(axis=1), [0, grid.size - 1]).mean(),
    }


def _rivals(batch: list[Draw]) -> dict[str, float]:
    """One row of `against_rivals`."""
    clean, oracle = batch[0].clean, oracle_error(batch)
    fit, harmonics = _automatic_fit(batch, "white"), _automatic_fit(batch, "white", jumps=False)
    curves: dict[str, Any] = {"auto": fit.values, "harmonics": harmonics.values}
    for name in WAVELETS:
        curves[name] = [wavelets.shrink(draw.y, name) for draw in batch]
    row = {name: signals.rms(curve - clean) / oracle for name, curve in curves.items()}
    return row | {"coverage": _coverage(fit, clean)}


def _coverage(fit: Fit, clean: Array) -> float:
    lower, upper = fit.band()
    return float(np.mean((lower <= clean) & (clean <= upper)))


def _automatic_fit(batch: list[Draw], noise: str = "auto", jumps: bool = True) -> Fit:
    """`smooth` of every draw. A fit is scored even if it comes with a warning."""
    y = np.array([draw.y for draw in batch])
    with warnings.catch_warnings(action="ignore", category=SmoothingWarning):
        return smooth(y, period=y.shape[1], noise=noise, jumps=jumps)


def _mean_squares(batch: list[Draw]) -> Array:
    """The mean squared error at the nodes: a row for each draw, and a column for each lambda."""
    first, z = batch[0], np.array([draw.problem.z for draw in batch])
    true = core.discrete_coefficients(first.clean)
    return experiment.squared_errors(first.problem, z, true, first.wide_grid) / (2 * np.pi)
