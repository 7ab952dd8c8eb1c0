"""Tables 1 and 2: ours, the printed ones, and how far apart chance alone puts them."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from trigreg import experiment, grids, resources, signals
from trigreg.strategies import PAPER
from trigreg_core import Array

Case = tuple[str, int]  # a function's name and an SNR

FUNCTIONS = ("f1", "f2")
ROUNDING = 1 + 1e-4  # the paper prints five digits
CONFIDENCE = 0.99  # that chance alone puts no more than `allowed_outside` values outside
DRAWS_PER_CALL = 250

_TEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}
)
_TEX_SETTINGS = {  # the parts of `Draw.settings` that are typeset; a user's formula stays text
    r"\b([NLs] = [\d.]+)": r"$\1$",
    r"beta = l\*\*(s|\d+),": r"$\\beta_\\ell = \\ell^{\1}$,",
    r"beta = ": r"$\\beta_\\ell$ = ",
    r"rho = (\S+)": r"$\\rho = \1$",
}
_KEY = {
    "opt": "the grid point with the least $L_2$ error",
    "corner": "the corner of the L-curve",
    "mor": "Morozov's discrepancy principle",
    "gcv": "generalized cross-validation",
    "upre": "the unbiased predictive risk estimator",
    "gml": "generalized maximum likelihood",
}


def printed() -> pd.DataFrame:
    """Reference data: the lambdas in An and Cai's Tables 1 and 2.

    Returns
    -------
    pandas.DataFrame
        A row for each function and SNR; the columns are "opt", "corner", "mor" and "gcv".

    Examples
    --------
    >>> print(printed().loc[("f2", 40), "corner"])
    0.125
    """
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
    """Repeat the paper's experiment: the best lambda and its three strategies', for f1 and f2.

    Parameters
    ----------
    levels : iterable of int
        Signal-to-noise ratios in decibels.
    count : int
        The number of draws for each function and level.
    n, s
        As for `experiment.Draw`.
    seed : int
        Each function and level gets a random stream of its own from it.
    decibel : int
        The noise level is rms(f) 10^(-snr_db / decibel).
    grid : ndarray, optional
        The default is the authors'.

    Returns
    -------
    pandas.DataFrame
        Lambdas, with a row for each function, SNR and draw, and a column for each strategy.

    Examples
    --------
    >>> simulate([20, 40], 5, 501, 2.0, seed=0).shape
    (20, 4)
    """
    grid = grids.paper_grid(n, s) if grid is None else grid
    cases = _cases(levels, count, n, s, seed, FUNCTIONS, decibel)
    lams: dict[Case, Any] = {}
    # Cases of few draws are solved together, since the filter factors take most of their time.
    while some := dict(islice(cases, 1 + DRAWS_PER_CALL // count)):
        chosen = pd.DataFrame(experiment.choose(sum(some.values(), []), grid))
        for case, (_, rows) in zip(some, chosen.groupby(chosen.index // count), strict=True):
            lams[case] = rows.reset_index(drop=True)
    return _table(lams)


def contest(
    levels: Iterable[int],
    count: int,
    n: int,
    s: float,
    seed: int,
    functions: Any = FUNCTIONS,
    strategies: Any = PAPER,
    **options: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lambdas and errors of any strategies on any functions, on the draws' `paper_grid`.

    Parameters
    ----------
    levels, count, n, s, seed
        As for `simulate`.
    functions, strategies
        As for `signals.select` and `strategies.select`.
    **options
        `beta`, `degree`, `noise` and `rho`, as for `experiment.Draw`.

    Returns
    -------
    lams : pandas.DataFrame
        As from `simulate`.
    errors : pandas.DataFrame
        The L2 error at each of those, and in the column "none" that at lambda = 0.

    Examples
    --------
    >>> lams, errors = contest([20], 50, 501, 2.0, 0, "f1", "mor,gcv", rho=0.5)
    >>> errors.div(errors.opt, axis=0).median().round().to_dict()
    {'opt': 1.0, 'mor': 1.0, 'gcv': 4.0, 'none': 5.0}
    """
    lams, errors = {}, {}
    for case, batch in _cases(levels, count, n, s, seed, functions, **options):
        lams[case] = chosen = experiment.choose(batch, batch[0].paper_grid, strategies)
        errors[case] = experiment.l2_errors(batch, chosen | {"none": np.zeros(count)})
    return _table(lams), _table(errors)


def compare(simulated: pd.DataFrame) -> pd.DataFrame:
    """Set each printed value beside the range of our draws.

    Parameters
    ----------
    simulated : pandas.DataFrame
        From `simulate`.

    Returns
    -------
    pandas.DataFrame
        A row for each function, SNR and strategy. The columns are "printed"; "ours", the first
        draw; the "median", "low" and "high" of all draws; and whether it is "inside" that range.

    Examples
    --------
    >>> print(compare(simulate([20], 100, 501, 2.0, seed=0)).inside.sum())
    8
    """
    cases = ["function", "snr_db"]
    by_case = simulated.groupby(cases)
    columns = {
        "printed": printed(),
        "ours": simulated.xs(0, level="draw"),
        "median": np.exp(np.log(simulated).groupby(cases).median()),
        "low": by_case.min(),
        "high": by_case.max(),
    }
    stacked = pd.DataFrame({name: frame.stack() for name, frame in columns.items()})
    table = stacked.dropna(subset="printed").rename_axis([*cases, "strategy"])
    table["inside"] = table.printed.between(table.low / ROUNDING, table.high * ROUNDING)
    return table


def allowed_outside(count: int) -> int:
    """How many printed values chance could put outside the range of our draws.

    One more draw of the same experiment is the least or the greatest of all with probability
    2 / (count + 1). The values are treated as independent, though those in a row share their noise.

    Parameters
    ----------
    count : int
        The number of draws.

    Returns
    -------
    int
        The 99th percentile of that binomial distribution.

    Examples
    --------
    >>> allowed_outside(300)
    2
    """
    return int(stats.binom.ppf(CONFIDENCE, printed().size, 2 / (count + 1)))


def distance(simulated: pd.DataFrame) -> float:
    """How far our medians lie from the printed columns "opt", "mor" and "gcv".

    Parameters
    ----------
    simulated : pandas.DataFrame
        From `simulate`.

    Returns
    -------
    float
        The median distance, in decades.

    Examples
    --------
    >>> [round(distance(simulate([20], 20, 501, s, seed=0))) for s in (2, 3)]
    [0, 2]
    """
    table = compare(simulated).drop("corner", level="strategy")
    return float(np.nanmedian(np.abs(np.log10(table["median"] / table.printed))))


def latex(lams: pd.DataFrame, grid: Array, function: str, settings: str) -> str:
    r"""A table of lambdas as a LaTeX float, with a caption and a key. It needs booktabs.

    Parameters
    ----------
    lams : pandas.DataFrame
        A row for each SNR and a column for each strategy.
    grid : ndarray
        The grid that was searched. A choice at one of its ends gets an asterisk.
    function, settings : str
        Plain text for the caption.

    Returns
    -------
    str

    Examples
    --------
    >>> text = latex(printed().loc["f2"], grids.paper_grid(), "f2", "as printed by An and Cai")
    >>> print(text.splitlines()[-4][:52])
    80 & $4.41 \times 10^{-11}$ & $1.25 \times 10^{-1}$*
    """

    def cell(lam: float) -> str:
        if not lam > 0:
            return "0" if lam == 0 else "--"
        digits, exponent = f"{lam:.2e}".split("e")
        mark = "*" if grids.end_note(lam, grid) else ""
        return rf"${digits} \times 10^{{{int(exponent)}}}${mark}"

    settings = settings.translate(_TEX_ESCAPES)
    for pattern, mathematics in _TEX_SETTINGS.items():
        settings = re.sub(pattern, mathematics, settings)
    key = [f"{name}, {words}" for name, words in _KEY.items() if name in lams]
    heading = [
        rf"$\lambda_{{\textrm{{\scriptsize {name.translate(_TEX_ESCAPES)}}}}}$" for name in lams
    ]
    rows = [" & ".join([f"{level}", *map(cell, row)]) + r" \\" for level, row in lams.iterrows()]
    lines = [
        r"\begin{table}",
        r"\centering",
        r"\caption{The regularization parameter that each strategy chooses for",
        signals.TEX_NAMES.get(function, function.translate(_TEX_ESCAPES)),
        f"in one draw of the noise ({settings}).",
        f"Key: {'; '.join(key)}.",
        "An asterisk marks a choice at an end of the grid, and a dash a missing answer.}",
        r"\smallskip",
        rf"\begin{{tabular}}{{r{'l' * len(heading)}}}",
        r"\toprule",
        " & ".join(["SNR (dB)", *heading]) + r" \\",
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _cases(
    levels: Iterable[int],
    count: int,
    n: int,
    s: float,
    seed: int,
    functions: Any,
    decibel: int = 20,
    **options: Any,
) -> Iterator[tuple[Case, list[experiment.Draw]]]:
    for snr_db in levels:
        for name, signal in signals.select(functions).items():
            # By name and not by position, so that adding a function changes no other's results.
            stream = [*FUNCTIONS, name].index(name)
            rng = np.random.default_rng([seed, stream, snr_db])
            batch = experiment.draws(signal, count, n, snr_db * 20 / decibel, rng, s, **options)
            yield (name, snr_db), batch


def _table(columns: dict[Case, dict[str, Array]]) -> pd.DataFrame:
    frames = {case: pd.DataFrame(values) for case, values in columns.items()}
    return pd.concat(frames, names=["function", "snr_db", "draw"]).sort_index()
