"""The explorer's linked panels: one noisy signal, seen five ways at any λ."""

from typing import Any

import numpy as np

from trigreg import grids
from trigreg.experiment import Draw, attempt
from trigreg.plots.draws import curve_panel, spectrum_panel
from trigreg.plots.panel import NAMES, Panel
from trigreg.strategies import BUILT_IN, PAPER, select

WIDTH, ROW_HEIGHT = 9.0, 2.5  # inches: in JupyterLab at 1280 x 800, this fills the window


class Scene:
    """One noisy signal, with everything that does not depend on λ computed once.

    Parameters
    ----------
    signal : str or callable
        A name from the gallery, a formula in x, "module:function", or a function.
    n, snr_db, s, seed
        As for `trigreg.experiment.Draw`.
    strategies : str, list or dict
        Names, or functions of (problem, sigma, grid), as `trigreg.strategies.select` takes them.

    Attributes
    ----------
    draw : trigreg.experiment.Draw
    choices : dict of float
        The best λ, under "opt", and each strategy's; NaN if it has none.
    decades : pair of float
        The range of log₁₀ λ over which the fit changes.

    Examples
    --------
    >>> list(Scene("f1", 101, 20, 2.0, 0, "gcv,gml").choices)
    ['opt', 'gcv', 'gml']
    """

    def __init__(
        self, signal: Any, n: int, snr_db: float, s: float, seed: int, strategies: Any = PAPER
    ) -> None:
        self.draw = draw = Draw(signal, n, snr_db, seed, s)
        problem = draw.problem
        self._keeps_all = problem.degree ** (-2.0 * s)  # this λ puts the cutoff at the top degree
        self.decades = (np.log10(self._keeps_all) - 4.5, 4.5)
        # The best λ is sought on a fine grid. Every 20th point, which includes both ends, is drawn.
        fine = np.logspace(*self.decades, 2381)
        errors = draw.l2_error(fine)
        best, self.lams, self.errors = fine[errors.argmin()], fine[::20], errors[::20]
        self.j, self.k = problem.residual(self.lams), problem.penalty(self.lams)
        self.v = problem.gcv(self.lams)
        self.answers = {"opt": (best, grids.end_note(best, self.lams))}
        for name, strategy in select(strategies).items():
            # With no grid, a built-in strategy searches continuously.
            grid = None if strategy in BUILT_IN.values() else draw.wide_grid
            self.answers[name] = attempt(strategy, problem, draw.sigma, grid)
        self.choices = {name: lam for name, (lam, _) in self.answers.items()}

    def panels(self, lam: float) -> list[Panel]:
        """Show the fit, the spectrum with the filter factors, the L-curve, the error and V.

        Parameters
        ----------
        lam : float
            The current λ.

        Returns
        -------
        list of Panel
            For two rows of three columns.

        Examples
        --------
        >>> Scene("f1", 101, 20, 2.0, 0).panels(1e-3)[2].title
        'L-curve'
        """
        draw, problem = self.draw, self.draw.problem
        # A logarithmic axis has no place for λ = 0, so it is marked at the lower end.
        marks = {key: at or self.lams[0] for key, at in {**self.choices, "current": lam}.items()}
        fit = curve_panel(draw, lam, "Data, fit and truth (dashed)", "current")
        spectrum = spectrum_panel(draw, lam, "Spectrum and filter", "current")
        fit.span, spectrum.legend = 2, None
        fit.xlabel, spectrum.xlabel = "x", "frequency ℓ"  # plain, like the others here
        lcurve = Panel("L-curve", "residual J", "penalty K", log="xy", legend="below")
        # The endless tails would squeeze the corners, so they show only when λ is on them.
        ends = [min(marks["current"], self._keeps_all / 10), max(lam, 10)]
        (left, right), (top, bottom) = problem.residual(ends), problem.penalty(ends)
        lcurve.xlim, lcurve.ylim = (left / 3, right * 3), (bottom / 3, top * 3)
        error = Panel("L₂ error", "λ", log="xy", legend=None)
        gcv = Panel("GCV function V", "λ", log="xy", legend=None)
        return [
            fit,
            spectrum,
            lcurve.line(self.j, self.k).mark(marks, problem.penalty, problem.residual),
            error.line(self.lams, self.errors).mark(marks, draw.l2_error),
            gcv.line(self.lams, self.v).mark(marks, problem.gcv),
        ]

    def report(self, lam: float) -> str:
        """List the current λ, each strategy's and no smoothing at all, with their errors.

        Parameters
        ----------
        lam : float
            The current λ.

        Returns
        -------
        str
            A line for each.

        Examples
        --------
        >>> Scene("f1", 101, 20, 2.0, 0).report(1e-3)[:21]
        'current  λ = 1.00e-03'
        """
        lines, width = [], max(8, *map(len, self.answers))
        for key, (at, remark) in {"current": (lam, ""), **self.answers, "none": (0, "")}.items():
            text = f"has no answer: {remark}".removesuffix(": ")
            if not np.isnan(at):
                text = f"λ = {at:.2e}   L₂ error {self.draw.l2_error(at):.3g}"
                text += "   at the end of its range" if remark else ""
            lines.append(f"{NAMES.get(key, key):<{width}} {text}")
        return "\n".join(lines)
