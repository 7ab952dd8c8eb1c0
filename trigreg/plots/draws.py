"""Panels for one noisy draw of a known signal: its fit, and its spectrum under the filter."""

from collections.abc import Mapping

import numpy as np

import trigreg_core as core
from trigreg.experiment import Draw
from trigreg.plots.fits import thinned
from trigreg.plots.panel import Math, Panel

DEPTH_BELOW_NOISE = 30  # the factor by which the spectrum's axis reaches under the noise floor


def curve_panel(draw: Draw, lam: float, title: str, label: str = "") -> Panel:
    """Show the samples in grey, the true signal dashed, and the fit.

    Parameters
    ----------
    draw : trigreg.experiment.Draw
    lam : float
        The regularization parameter of the fit.
    title : str
    label : str
        A strategy's key, for the fit to have its colour.

    Returns
    -------
    Panel

    Examples
    --------
    >>> panel = curve_panel(Draw(np.sin, 51), 1e-3, "A noisy sine", "gcv")
    """
    x, truth, fit = thinned(draw.test_x, draw.truth, draw.curve(lam))
    panel = Panel(title, Math("$x$"), legend=None).dots(draw.x, draw.y)
    return panel.reference(x, truth).line(x, fit, label)


def amplitude_panel(draw: Draw, title: str, named: Mapping[int, str] | None = None) -> Panel:
    """Show the amplitude spectrum of the samples, and the noise floor 2σ/√N.

    Parameters
    ----------
    draw : trigreg.experiment.Draw
    title : str
    named : mapping of int to str, optional
        Frequencies that get a ring, and the name written beside each.

    Returns
    -------
    Panel

    Examples
    --------
    >>> panel = amplitude_panel(Draw(np.sin, 51), "The spectrum", {1: "sine"})
    """
    return _amplitudes(draw, title, named, relative=False)


def spectrum_panel(
    draw: Draw,
    lam: float,
    title: str,
    label: str = "filter",
    named: Mapping[int, str] | None = None,
) -> Panel:
    """Show the amplitude spectrum, scaled to a maximum of 1, under the filter factors.

    Parameters
    ----------
    draw : trigreg.experiment.Draw
    lam : float
        The regularization parameter, for the factors 1 / (1 + λβ²) of the cosines.
    title : str
    label : str
        That of the filter's curve.
    named : mapping of int to str, optional
        As for `amplitude_panel`.

    Returns
    -------
    Panel

    Examples
    --------
    >>> panel = spectrum_panel(Draw(np.sin, 51), 1e-3, "Spectrum and filter factors")
    """
    factors = core.filter_factors(lam, draw.problem.log_beta[1::2])
    panel = _amplitudes(draw, title, named, relative=True)
    return panel.line(np.arange(factors.size) + 1, factors, label)


def _amplitudes(draw: Draw, title: str, named: Mapping[int, str] | None, relative: bool) -> Panel:
    amplitude = np.abs(np.fft.rfft(draw.y)[1:])
    frequency = np.arange(amplitude.size) + 1
    unit = amplitude.max() if relative else draw.y.size / 2
    amplitude, floor = (
        amplitude / unit,
        draw.sigma * np.sqrt(draw.y.size) / unit,
    )  # white noise's RMS
    top = amplitude.max()
    limits = (min(floor, top / 10) / DEPTH_BELOW_NOISE, 3 * top)
    panel = Panel(title, Math(r"frequency $\ell$"), log="xy", ylim=limits, legend="lower left")
    panel.dots(frequency, amplitude, "amplitude in the samples")
    panel.reference(frequency, floor, "noise floor")
    for ell, name in (named or {}).items():
        if ell <= amplitude.size:
            height = amplitude[ell - 1]
            panel.rings([ell], [height]).note(ell, height, name)
    return panel
