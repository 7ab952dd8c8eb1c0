"""The accuracy of the automatic method and the paper's three, against the paper's best lambda."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

import trigreg_core as core
from trigreg import experiment, grids, signals, wavelets
from trigreg.api import smooth
from trigreg.exceptions import SmoothingWarning
from trigreg.experiment import Draw
from trigreg.signals import Signal
from trigreg.smoothing.fit import Fit
from trigreg_core import Array

LEVELS = (10, 20, 40)
WAVELETS = ("haar", "db2", "sym4", "sym8")  # from square to smooth


def shifted(signal: Signal) -> Signal:
    """f(x - 1), which moves a jump off the seam, where it would favour a non-periodic smoother."""
    return lambda x: signal(x - 1)


def cases(
    n: int,
    count: int,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> dict[tuple[str, int], list[Draw]]:
    """`count` draws for each signal and noise level."""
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
    """RMS error at the nodes over `count` draws: a row for each signal and level.

    The columns are the oracle "opt", the three strategies and "auto". "coverage" is the share of
    the true values inside the automatic method's 95 % band, and "at_end" the share of draws whose
    oracle lies at an end of the grid.
    """
    rows = {key: _row(batch) for key, batch in cases(n, count, seed, s, gallery).items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "snr_db"])


def against_wavelets(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> pd.DataFrame:
    """The errors of the automatic method and of two kinds of wavelets, over the oracle's."""
    return against_rivals(n, count, seed, s, gallery)[["auto", "sym8", "haar"]]


def against_rivals(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
) -> pd.DataFrame:
    """Errors over the oracle's: "auto", its "harmonics" alone, and each of the WAVELETS.

    "coverage" is the share of the true values inside the automatic method's 95 % band.
    """
    rows = {}
    for key, batch in cases(n, count, seed, s, gallery).items():
        y, clean = np.array([draw.y for draw in batch]), batch[0].clean
        fit = _unheeded(y, noise="white")
        curves = {"auto": fit.values, "harmonics": _unheeded(y, noise="white", jumps=False).values}
        curves |= {name: np.array([wavelets.shrink(row, name) for row in y]) for name in WAVELETS}
        oracle = oracle_error(batch)
        rows[key] = {name: signals.rms(c - clean) / oracle for name, c in curves.items()}
        rows[key]["coverage"] = _coverage(fit, clean)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "snr_db"])


def by_signal(table: pd.DataFrame) -> pd.DataFrame:
    """Geometric means of that over the noise levels. "wavelets" is the best one for each signal."""
    means = np.exp(np.log(table).groupby("signal", sort=False).mean())
    return means.assign(wavelets=means[list(WAVELETS)].min(axis=1))


def oracle_error(batch: list[Draw]) -> float:
    """The RMS error with the grid's best lambda for each draw, which needs the truth."""
    return float(np.sqrt(_mean_squares(batch).min(axis=1).mean()))


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's error over the oracle's."""
    return table.drop(columns=["opt", "coverage", "at_end"]).div(table.opt, axis=0)


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(table).mean())


def _coverage(fit: Fit, clean: Array) -> float:
    lower, upper = fit.band()
    return float(np.mean((lower <= clean) & (clean <= upper)))


def _unheeded(y: Array, noise: str = "auto", jumps: bool = True) -> Fit:
    """Each curve is scored as it comes, even where `smooth` doubts it, as with too few samples."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SmoothingWarning)
        return smooth(y, period=y.shape[1], noise=noise, jumps=jumps)


def _grid(batch: list[Draw]) -> Array:
    return grids.wide_grid(batch[0].y.size, batch[0].problem.s)


def _mean_squares(batch: list[Draw]) -> Array:
    """At the nodes, for each draw and each lambda of the grid: |kept z - true|^2, expanded."""
    true = core.Problem(batch[0].clean).z
    kept = core.filter_factors(_grid(batch)[:, None], batch[0].problem.log_beta[: true.size])
    z = np.array([draw.problem.z for draw in batch])
    return (z**2 @ kept.T**2 - 2 * (z * true) @ kept.T + true @ true) / (2 * np.pi)


def _row(batch: list[Draw]) -> dict[str, float]:
    clean, squares = batch[0].clean, _mean_squares(batch)
    row = {
        name: float(np.sqrt(squares[_grid(batch) == lams[:, None]].mean()))
        for name, lams in experiment.choose(batch).items()
    }
    fit = _unheeded(np.array([draw.y for draw in batch]))
    return row | {
        "opt": oracle_error(batch),
        "auto": signals.rms(fit.values - clean),
        "coverage": _coverage(fit, clean),
        "at_end": float(np.isin(squares.argmin(axis=1), [0, squares.shape[1] - 1]).mean()),
    }
