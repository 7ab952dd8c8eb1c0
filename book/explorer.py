"""The HTML of the explorer that runs in the browser: on the first page, and in chapter 12."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

import trigreg_core as core
from trigreg import resources, signals

FIRST_PAGE_SIGNALS = {
    "bump": "Bump",
    "f1": "Smooth, f₁",
    "f2": "Ripple, f₂",
    "triangle": "Triangle",
    "square": "Square",
}
CHAPTER_SIGNALS = ["f1", "f2", "tsunami", "am", "fm", "packet"]
CHAPTER_SIGNALS += ["bump", "triangle", "square", "sawtooth"]  # signals.js defines all ten
STRATEGIES = {"morozov": "Morozov", "lcurve": "L-curve", "gcv": "GCV", "best": "Best"}
EXAMPLE_YEAR = 2014  # of Seattle's weather
MOST_SAMPLES = 2001  # on the slider for N
TSUNAMI_DEGREE = 64  # its Fourier coefficients have fallen to round-off by then


def on_first_page() -> str:
    """Five signals and three panels, with λ following GCV."""
    start = {"signal": "bump", "s": 2, "snr_db": 12}
    return _filled(static="_static", signals=FIRST_PAGE_SIGNALS, experiment={}, **start)


def in_chapter(signal: str, n: int, snr_db: float, s: float, lam: float, seed: int) -> str:
    """All that `trigreg.widgets.Explorer` shows for the same arguments, with the same noise."""
    tsunami = core.Problem(signals.tsunami(core.nodes(2 * TSUNAMI_DEGREE + 1))).solve(0)
    experiment = {
        "lam": lam,
        # NumPy's first n draws do not depend on how many follow, so these serve every N.
        "normals": np.random.default_rng(seed).standard_normal(MOST_SAMPLES).round(8).tolist(),
        "tsunami": tsunami.coefficients.tolist(),
    }
    labels = {name: name.replace("1", "₁").replace("2", "₂") for name in CHAPTER_SIGNALS}
    start = {"signal": signal, "n": n, "s": s, "snr_db": snr_db}
    return _filled(static="../_static", signals=labels, experiment=experiment, whole=True, **start)


def _filled(**values: Any) -> str:
    weather = pd.read_csv(resources.data("seattle-weather.csv"), parse_dates=["date"])
    highs = weather["temp_max"][weather["date"].dt.year == EXAMPLE_YEAR]
    text = Path(__file__).with_name("explorer.html").read_text(encoding="utf-8")
    return jinja2.Template(text, trim_blocks=True, lstrip_blocks=True).render(
        example="&#10;".join(f"{high:g}" for high in highs),
        example_year=EXAMPLE_YEAR,
        most_samples=MOST_SAMPLES,
        strategies=STRATEGIES,
        **values,
    )
