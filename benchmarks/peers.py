"""Other smoothers that choose their own lambda, each for one period of equispaced samples."""

import importlib.util
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

import trigreg
from trigreg import wavelets
from trigreg_core import Array

# Takes rows of samples; gives the smoothed rows, and the seconds that each took.
Smoother = Callable[[Array], tuple[Array, Array]]

MGCV = """
suppressMessages(library(mgcv))
paths <- commandArgs(TRUE)
rows <- as.matrix(read.table(paths[1]))
n <- ncol(rows)
x <- 0:(n - 1)
fit <- function(y) {
  start <- proc.time()[["elapsed"]]
  model <- gam(y ~ s(x, bs = "cc", k = min(KNOTS, max(n %/% 2, 10))), knots = list(x = c(0, n)),
               method = "REML")
  c(fitted(model), proc.time()[["elapsed"]] - start)
}
write.table(t(apply(rows, 1, fit)), paths[2], row.names = FALSE, col.names = FALSE)
"""
MGCV_WITH_TREND = """
suppressMessages(library(mgcv))
paths <- commandArgs(TRUE)
rows <- as.matrix(read.table(paths[1]))
t <- 0:(ncol(rows) - 1)
x <- t %% PERIOD
fit <- function(y) {
  model <- gam(y ~ s(x, bs = "cc", k = 10) + s(t, k = max(2 * length(t) %/% PERIOD, 6)),
               knots = list(x = c(0, PERIOD)), method = "REML")
  predict(model, type = "terms")[, 1]
}
write.table(t(apply(rows, 1, fit)), paths[2], row.names = FALSE, col.names = FALSE)
"""


@dataclass(frozen=True)
class Peer:
    name: str
    needs: str
    run: Smoother

    def installed(self) -> bool:
        return has_mgcv() if self.needs == "R" else importlib.util.find_spec(self.needs) is not None


def _timed(smooth_one: Callable[[Array], Array], rows: Array) -> tuple[Array, Array]:
    smooth_one(rows[0, :64])  # so that no import is timed
    values, seconds = [], []
    for y in rows:
        start = time.perf_counter()
        values.append(smooth_one(y))
        seconds.append(time.perf_counter() - start)
    return np.array(values), np.array(seconds)


def _ours(method: str, y: Array) -> Array:
    return trigreg.smooth(y, method=method).values


def _scipy(y: Array) -> Array:
    from scipy.interpolate import make_smoothing_spline

    x = np.arange(float(y.size))  # its search for lambda suits a unit step
    return make_smoothing_spline(x, y)(x)


def _whittaker(y: Array) -> Array:
    from whittaker_eilers import WhittakerSmoother

    smoother = WhittakerSmoother(lmbda=1, order=2, data_length=y.size)
    search = smoother.smooth_optimal(y.tolist(), break_serial_correlation=False)  # noise is white
    return np.array(search.get_optimal().get_smoothed())


def _pygam(y: Array) -> Array:
    from pygam import LinearGAM, s

    x = np.arange(float(y.size))[:, None]
    term = s(0, basis="cp", n_splines=min(200, y.size // 2), edge_knots=[0, y.size])
    return LinearGAM(term).gridsearch(x, y, lam=np.logspace(-4, 7, 12), progress=False).predict(x)


def _pytikhonov(y: Array) -> Array:
    from pytikhonov import TikhonovFamily, gcvmin

    identity = np.eye(y.size)
    bend = np.roll(identity, 1, axis=1) - 2 * identity + np.roll(identity, -1, axis=1)
    return gcvmin(TikhonovFamily(identity, bend, y))["x_lambdah"]


def mgcv(rows: Array, knots: int = 200) -> tuple[Array, Array]:
    result = in_r(MGCV.replace("KNOTS", str(knots)), rows)
    return result[:, :-1], result[:, -1]


def mgcv_with_trend(rows: Array, period: int) -> Array | None:
    """The cyclic term, beside a spline with two knots a period; None without R."""
    return in_r(MGCV_WITH_TREND.replace("PERIOD", str(period)), rows) if has_mgcv() else None


@cache
def has_mgcv() -> bool:
    probe = ["Rscript", "-e", "library(mgcv)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def in_r(program: str, rows: Array) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        script, source, target = (Path(folder, name) for name in ("fit.R", "in.txt", "out.txt"))
        script.write_text(program)
        np.savetxt(source, rows)
        subprocess.run(["Rscript", script, source, target], check=True)
        return np.loadtxt(target, ndmin=2)


PEERS = [
    Peer("trigreg, auto", "trigreg", partial(_timed, partial(_ours, "auto"))),
    Peer("trigreg, gcv", "trigreg", partial(_timed, partial(_ours, "gcv"))),
    Peer("wavelets, sym8", "pywt", partial(_timed, partial(wavelets.shrink, name="sym8"))),
    Peer("wavelets, Haar", "pywt", partial(_timed, partial(wavelets.shrink, name="haar"))),
    Peer("whittaker-eilers", "whittaker_eilers", partial(_timed, _whittaker)),
    Peer("SciPy spline", "scipy", partial(_timed, _scipy)),
    Peer("pytikhonov", "pytikhonov", partial(_timed, _pytikhonov)),
    Peer("pyGAM", "pygam", partial(_timed, _pygam)),
    Peer("mgcv", "R", mgcv),
]
