"""One wild value moves the curve, or robust=True has set aside more than a few."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from trigreg.inputs.record import Record
from trigreg.model import outliers
from trigreg.numerics.rows import sample
from trigreg.smoothing.checks import chance
from trigreg.smoothing.limits import LEAST_FREEDOM
from trigreg.smoothing.state import SCREENED, Model

MANY_WILD = 0.1  # share of the samples
GLARING = 6.0  # noise levels, for a value that nobody asked us to look for
MOVES_CURVE = 1.3  # standard errors of the curve
MOVES_NOISE = 0.3  # share by which one value raises the noise's variance


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    return _many(model) if model.settings.robust else _one(model, record)


def _many(model: Model) -> Iterator[tuple[int, str]]:
    assert model.weights.wild is not None
    wild = np.count_nonzero(model.weights.wild)
    total = wild + model.sampling.n
    if wild > max(MANY_WILD * total, outliers.FEW):
        message = (
            f"robust=True set aside {wild} of {total} samples. That is more than a few wild "
            "values: the noise may be skewed, and the curve is then not the mean."
        )
        yield 0, message


def _one(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    """A value z noise levels out moves the curve by about z sqrt(dof / n) standard errors."""
    n, share = model.cycle.used, model.cycle.dof / model.cycle.used
    harmful = np.minimum(MOVES_CURVE / np.sqrt(share), np.sqrt(MOVES_NOISE * n))
    # The noise level that it is measured in is a quartile, as sure as a mean of 0.4 n squares.
    freedom = max(0.4 * model.sampling.n, LEAST_FREEDOM)
    by_chance = -stdtrit(freedom, chance.allowed(record) / model.sampling.n / 2)
    z = np.maximum(harmful, max(by_chance, GLARING))
    # In the residuals it shows less, as it has pulled the curve and raised the noise level.
    least = np.fmax(z / np.sqrt(1 + z**2 / n) / 1.5 * (1 - share) * model.sigma, 0)
    if (least > model.sigma / np.sqrt(outliers.FEW_SHARE)).any():  # several could hide each other
        level = outliers.noise_of_steps(model.residual(sample(model.sampling.n, SCREENED)))
        least = np.where(level > 0, np.minimum(least, z * level), least)
    suspect = (record.high - record.low)[model.rows] > least
    if suspect.any() and model.sampling.weights is None:
        residual = model.residual()
        suspect &= np.maximum(np.fmax.reduce(residual, 1), -np.fmin.reduce(residual, 1)) >= least
    if not suspect.any():
        return
    if suspect.sum() > 1 and model.sampling.weights is None and model.sampling.n == n.min():
        order = np.argsort(model.sampling.theta, kind="stable")
        level = (model.data - model.trend.drift if model.trend else model.data)[suspect]
        suspect[suspect] = outliers.may_glare(level[:, order], z[suspect])
    for row in np.flatnonzero(suspect).tolist():
        used = np.flatnonzero(~np.isnan(model.y[row]))
        level = (model.y[row] - model.drift_everywhere()[row])[used]
        weights = np.ones(used.size) if model.sampling.weights is None else model.sampling.weights
        theta = model.weights.everywhere.theta[used]
        found = outliers.glaring(level, theta, weights, z[row])
        if found is not None:
            place = used[found]
            message = (
                f"The value {record.y[model.rows[row], place]:.6g} (sample {place + 1}, counting "
                "from 1) is far from its neighbours, and moves the curve. If it is a mistake, "
                "remove it or give robust=True."
            )
            yield row, message
