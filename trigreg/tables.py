"""Tables 1 and 2: ours, the printed ones, and how far apart chance alone puts them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import trigreg_core as core
from trigreg import experiment, resources, signals
from trigreg_core import Array

FUNCTIONS = ("f1", "f2")
GRID_STEP = core.lambda_grid()[0] / core.lambda_grid()[1]


def printed() -> pd.DataFrame:
    """Reference data: the values in the paper's tables, indexed by function and SNR."""
    return pd.read_csv(resources.data("paper-tables.csv"), index_col=["function", "snr_db"])


def simulate(
    levels: Iterable[int], count: int, n: int, s: float, seed: int, decibel: int = 20
) -> pd.DataFrame:
    """Each strategy's lambda in `count` draws for each function and level.

    The noise is rms(f) 10^(-snr_db / decibel). Every case has a random stream of its own.
    """
    frames = {}
    for snr_db in levels:
        for number, name in enumerate(FUNCTIONS):
            rng = np.random.default_rng([seed, number, snr_db])
            batch = experiment.draws(signals.GALLERY[name], count, n, snr_db * 20 / decibel, rng, s)
            frames[name, snr_db] = pd.DataFrame(experiment.choose(batch))
    return pd.concat(frames, names=["function", "snr_db", "draw"]).sort_index()


def compare(simulated: pd.DataFrame) -> pd.DataFrame:
    """A row for each printed value: our first draw, median and range, and whether it is inside.

    The range runs from the 0.5 % to the 99.5 % quantile, widened by one step of the grid.
    """
    logs = np.log(simulated).groupby(["function", "snr_db"])
    columns = {
        "printed": printed(),
        "ours": simulated.xs(0, level="draw"),
        "median": np.exp(logs.median()),
        "low": np.exp(logs.quantile(0.005)) / GRID_STEP,
        "high": np.exp(logs.quantile(0.995)) * GRID_STEP,
    }
    stacked = {
        name: frame.rename_axis(columns="strategy").stack() for name, frame in columns.items()
    }
    table = pd.DataFrame(stacked).dropna(subset="printed")
    rounding = 1 + 1e-4  # the paper prints five digits
    table["inside"] = table.printed.between(table.low / rounding, table.high * rounding)
    return table


def distance(simulated: pd.DataFrame) -> float:
    """Median distance in decades from our medians to the printed opt, mor and gcv columns."""
    table = compare(simulated).drop("corner", level="strategy")
    decades: Array = np.abs(np.log10(table["median"] / table.printed))
    return float(np.nanmedian(decades))
