"""Tables 1 and 2: ours, the printed ones, and how far apart chance alone puts them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import stats

from trigreg import experiment, grids, resources, signals
from trigreg_core import Array

Case = tuple[str, int]  # a function's name and an SNR

FUNCTIONS = ("f1", "f2")
ROUNDING = 1 + 1e-4  # the paper prints five digits
CONFIDENCE = 0.99  # that chance alone puts no more than `allowed_outside` values outside


def printed() -> pd.DataFrame:
    """Reference data: the values in the paper's tables, indexed by function and SNR."""
    return pd.read_csv(resources.data("paper-tables.csv"), index_col=["function", "snr_db"])


def simulate(
    levels: Iterable[int],
    count: int,
    n: int,
    s: float,
    seed: int,
    decibel: int = 20,
    grid: Array | None = None,
) -> pd.DataFrame:
    """Each strategy's lambda in `count` draws for each function and level.

    The noise is rms(f) 10^(-snr_db / decibel). Every case has a random stream of its own.
    The grid is the authors', unless another is given.
    """
    grid = grids.paper_grid(n, s) if grid is None else grid
    cases = _cases(levels, count, n, s, seed, decibel)
    return _table({case: experiment.choose(batch, grid) for case, batch in cases})


def contest(
    levels: Iterable[int], count: int, n: int, s: float, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What `simulate` gives, and the L2 error at each lambda, with "none" for lambda = 0."""
    lams, errors = {}, {}
    for case, batch in _cases(levels, count, n, s, seed):
        lams[case] = chosen = experiment.choose(batch, grids.paper_grid(n, s))
        errors[case] = experiment.l2_errors(batch, chosen | {"none": np.zeros(count)})
    return _table(lams), _table(errors)


def _cases(
    levels: Iterable[int], count: int, n: int, s: float, seed: int, decibel: int = 20
) -> Iterator[tuple[Case, list[experiment.Draw]]]:
    for snr_db in levels:
        for number, name in enumerate(FUNCTIONS):
            rng = np.random.default_rng([seed, number, snr_db])
            batch = experiment.draws(signals.GALLERY[name], count, n, snr_db * 20 / decibel, rng, s)
            yield (name, snr_db), batch


def _table(columns: dict[Case, dict[str, Array]]) -> pd.DataFrame:
    frames = {case: pd.DataFrame(values) for case, values in columns.items()}
    return pd.concat(frames, names=["function", "snr_db", "draw"]).sort_index()


def compare(simulated: pd.DataFrame) -> pd.DataFrame:
    """A row for each printed value: our first draw, median and range, and whether it is inside.

    The range runs from the least of our draws to the greatest.
    """
    logs = np.log(simulated).groupby(["function", "snr_db"])
    columns = {
        "printed": printed(),
        "ours": simulated.xs(0, level="draw"),
        "median": np.exp(logs.median()),
        "low": np.exp(logs.min()),
        "high": np.exp(logs.max()),
    }
    stacked = pd.DataFrame({name: frame.stack() for name, frame in columns.items()})
    table = stacked.dropna(subset="printed").rename_axis(["function", "snr_db", "strategy"])
    table["inside"] = table.printed.between(table.low / ROUNDING, table.high * ROUNDING)
    return table


def allowed_outside(count: int) -> int:
    """How many printed values chance could put outside the range of `count` draws.

    One more draw of the same experiment is the least or the greatest of all with probability
    2 / (count + 1). The values are treated as independent, though those in a row share their noise.
    """
    return int(stats.binom.ppf(CONFIDENCE, printed().size, 2 / (count + 1)))


def distance(simulated: pd.DataFrame) -> float:
    """Median distance in decades from our medians to the printed opt, mor and gcv columns."""
    table = compare(simulated).drop("corner", level="strategy")
    decades: Array = np.abs(np.log10(table["median"] / table.printed))
    return float(np.nanmedian(decades))
