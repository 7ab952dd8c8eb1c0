"""Panels for one noisy draw of a known signal: its fit, and its spectrum under the filter."""

from collections.abc import Mapping

import numpy as np

from trigreg import bounds
from trigreg.experiment import Draw
from trigreg.plots.panel import Panel

CURVE_POINTS = 1500  # about as many as a screen can show
BELOW_THE_FLOOR = 30  # how far under the noise the spectrum's axis goes


def curve_panel(draw: Draw, lam: float, title: str, label: str = "") -> Panel:
    """The samples in grey, the truth dashed, and the fit in the colour of `label`."""
    some = slice(None, None, max(draw.test_x.size // CURVE_POINTS, 1))
    panel = Panel(title, "x", legend=None).dots(draw.x, draw.y)
    panel.reference(draw.test_x[some], draw.truth[some])
    return panel.line(draw.test_x[some], draw.curve(lam)[some], label)


def spectrum_panel(
    draw: Draw,
    lam: float,
    title: str,
    label: str = "filter",
    named: Mapping[int, str] | None = None,
) -> Panel:
    """Each frequency's amplitude over the largest, the noise's typical one, and the filter.

    The frequencies in `named` get a ring and their name.
    """
    n, degree = draw.y.size, draw.problem.degree
    frequency = np.arange(1, degree + 1)
    amplitude = 2 * np.abs(np.fft.rfft(draw.y)[1:]) / n
    share = amplitude / amplitude.max()
    floor = 2 * draw.sigma / np.sqrt(n) / amplitude.max()  # white noise's RMS amplitude
    limits = (min(floor, 0.1) / BELOW_THE_FLOOR, 3.0)
    panel = Panel(title, "frequency ℓ", log="xy", ylim=limits, legend="lower left")
    panel.dots(frequency, share, "amplitude in the samples").reference(
        frequency, floor, "noise floor"
    )
    for ell, name in (named or {}).items():
        if ell <= degree:
            panel.rings([ell], [share[ell - 1]]).note(ell, share[ell - 1], name)
    return panel.line(frequency, bounds.filters(lam, degree, draw.problem.s), label)
