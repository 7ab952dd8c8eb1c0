"""The explorer's linked panels: one noisy signal, seen five ways at any lambda."""

import numpy as np

import trigreg_core as core
from trigreg import grids, signals
from trigreg.experiment import Draw, attempt
from trigreg.plots.draws import curve_panel, spectrum_panel
from trigreg.plots.panel import NAMES, Panel

# Inches. At 672 pixels the picture is shown unscaled, and so stays legible, in a narrow window.
WIDTH, ROW_HEIGHT = 7.0, 2.1


class Scene:
    """Everything that does not depend on lambda, computed once."""

    def __init__(self, signal: str, n: int, snr_db: float, s: float, seed: int) -> None:
        if signal not in signals.GALLERY:
            raise ValueError(f"signal must be one of {', '.join(signals.GALLERY)}, got {signal!r}")
        self.draw = draw = Draw(signals.GALLERY[signal], n, snr_db, seed, s)
        problem = draw.problem
        self.decades = (-2 * s * np.log10(problem.degree) - 4.5, 4.5)
        self.lams = np.logspace(*self.decades, 120)
        self._bends = (0.1 / problem.degree ** (2.0 * s), 10.0)  # all of them lie between
        self.errors = draw.l2_error(self.lams)
        self.j, self.k = problem.residual(self.lams), problem.penalty(self.lams)
        self.v = problem.gcv(self.lams)
        nearby = self.lams[self.errors.argmin()] * (self.lams[1] / self.lams[0]) ** np.linspace(
            -1, 1, 41
        )
        best = float(nearby[draw.l2_error(nearby).argmin()])
        self.answers = {
            "opt": (best, grids.end_note(best, self.lams)),
            "corner": attempt(core.lcurve, problem),
            "mor": attempt(core.morozov, problem, draw.sigma),
            "gcv": attempt(core.gcv, problem),
        }
        self.choices = {name: lam for name, (lam, _) in self.answers.items()}
        self._lines = [self._verdict(name) for name in self.answers]

    def panels(self, lam: float) -> list[Panel]:
        """The fit, the spectrum with the filter, the L-curve, the error and V."""
        draw, problem, marks = self.draw, self.draw.problem, self.choices | {"current": lam}
        fit = curve_panel(draw, lam, "Data, fit and truth (dashed)", "current")
        spectrum = spectrum_panel(draw, lam, "Spectrum and filter", "current")
        fit.span, spectrum.legend = 2, None
        lcurve = Panel("L-curve: penalty K", "residual J", log="xy", legend="lower left")
        # The endless tails would squeeze the corners, so they show only when lambda is on them.
        ends = [min(lam or np.inf, self._bends[0]), max(lam, self._bends[1])]
        (left, right), (top, bottom) = problem.residual(ends), problem.penalty(ends)
        lcurve.xlim, lcurve.ylim = (left / 3, right * 3), (bottom / 3, top * 3)
        return [
            fit,
            spectrum,
            lcurve.line(self.j, self.k).mark(marks, problem.penalty, problem.residual),
            Panel("L₂ error", "λ", log="xy", legend=None)
            .line(self.lams, self.errors)
            .mark(marks, draw.l2_error),
            Panel("GCV function V", "λ", log="xy", legend=None)
            .line(self.lams, self.v)
            .mark(marks, problem.gcv),
        ]

    def report(self, lam: float) -> str:
        """The current lambda, each strategy's and no smoothing at all, with their errors."""
        return "\n".join([self._line("current", lam), *self._lines, self._line("none", 0.0)])

    def _verdict(self, name: str) -> str:
        lam, remark = self.answers[name]
        if np.isnan(lam):
            return f"{NAMES[name]:<8} has no answer: {remark}"
        return self._line(NAMES[name], lam) + ("   at the end of its range" if remark else "")

    def _line(self, name: str, lam: float) -> str:
        return f"{name:<8} λ = {lam:.2e}   L₂ error {self.draw.l2_error(lam):.3g}"
