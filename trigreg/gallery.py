"""The accuracy of the automatic method and the paper's three, against the paper's best lambda."""

import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

import trigreg_core as core
from trigreg import experiment, signals
from trigreg.fitting.api import smooth
from trigreg.signals import Signal
from trigreg_core import Array

LEVELS = (10, 20, 40)


def shifted(signal: Signal) -> Signal:
    """f(x - 1), which moves a jump off the seam, where it would favour a non-periodic smoother."""
    return lambda x: signal(x - 1)


def errors(
    n: int = 501,
    count: int = 20,
    seed: int = 0,
    s: float = 2.0,
    gallery: Mapping[str, Signal] = signals.GALLERY,
    others: Mapping[str, Callable[[Array], Array]] | None = None,
) -> pd.DataFrame:
    """RMS error at the nodes over `count` draws: a row for each signal and level.

    The columns are "opt" (the grid's best lambda for each draw, which needs the truth), the three
    strategies, "auto", and any `others`, each a function from samples to smoothed samples.
    "coverage" is the share of the true values inside the automatic method's 95 % band.
    """
    rows = {}
    for number, (name, signal) in enumerate(gallery.items()):
        for snr_db in LEVELS:
            rng = np.random.default_rng([seed, number, snr_db])
            batch = experiment.draws(shifted(signal), count, n, snr_db, rng, s)
            rows[name, snr_db] = _case(batch, others or {})
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["signal", "snr_db"])


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's error over that of the best lambda."""
    return table.drop(columns=["opt", "coverage"]).div(table.opt, axis=0)


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(table).mean())


def _case(
    batch: list[experiment.Draw], others: Mapping[str, Callable[[Array], Array]]
) -> dict[str, float]:
    clean, grid = batch[0].clean, core.lambda_grid()
    y, z = np.array([d.y for d in batch]), np.array([d.problem.z for d in batch])
    kept = core.filter_factors(grid[:, None], batch[0].problem.log_beta[: clean.size])
    true = core.Problem(clean).z
    squares = np.array([((kept * one - true) ** 2).sum(axis=1) for one in z]) / (2 * np.pi)
    row = {}
    for name, lams in experiment.choose(batch).items():
        chosen = squares.min(axis=1) if name == "opt" else squares[grid == lams[:, None]]
        row[name] = float(np.sqrt(chosen.mean()))
    fit = smooth(y, period=clean.size)
    row["auto"] = signals.rms(fit.values - clean)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        row |= {k: signals.rms([method(one) - clean for one in y]) for k, method in others.items()}
    lower, upper = fit.band()
    return row | {"coverage": float(np.mean((lower <= clean) & (clean <= upper)))}
