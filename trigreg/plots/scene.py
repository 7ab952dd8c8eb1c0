"""The explorer's linked panels: one noisy signal, seen five ways at any lambda."""

import numpy as np

import trigreg_core as core
from trigreg import bounds, signals
from trigreg.experiment import Draw, attempt
from trigreg.plots.panel import NAMES, Panel


class Scene:
    """Everything that does not depend on lambda, computed once."""

    def __init__(self, signal: str, n: int, snr_db: float, s: float, seed: int) -> None:
        if signal not in signals.GALLERY:
            raise ValueError(f"signal must be one of {', '.join(signals.GALLERY)}, got {signal!r}")
        self.draw = draw = Draw(signals.GALLERY[signal], n, snr_db, seed, s)
        problem = draw.problem
        self.decades = (-2 * s * np.log10(problem.degree) - 4.5, 4.5)
        self.lams = np.logspace(*self.decades, 120)
        self.errors = draw.l2_error(self.lams)
        self.j, self.k = problem.residual(self.lams), problem.penalty(self.lams)
        self.v = problem.gcv(self.lams)
        nearby = self.lams[self.errors.argmin()] * (self.lams[1] / self.lams[0]) ** np.linspace(
            -1, 1, 41
        )
        self.answers = {
            "opt": (float(nearby[draw.l2_error(nearby).argmin()]), ""),
            "corner": attempt(core.lcurve, problem),
            "mor": attempt(core.morozov, problem, draw.sigma),
            "gcv": attempt(core.gcv, problem),
        }
        self.choices = {name: lam for name, (lam, _) in self.answers.items()}
        self._lines = [self._verdict(name) for name in self.answers]

    def panels(self, lam: float) -> list[Panel]:
        """The fit, the spectrum with the filter, the L-curve, the error and V."""
        draw, problem, marks = self.draw, self.draw.problem, self.choices | {"current": lam}
        frequency = np.arange(1, problem.degree + 1)
        alpha = problem.solve(0).coefficients
        size, kept = (
            np.hypot(alpha[1::2], alpha[2::2]),
            bounds.filters(lam, problem.degree, problem.s),
        )
        some = slice(None, None, max(draw.test_x.size // 1500, 1))
        size /= size.max()
        limits = (min(float(np.median(size)), 0.1) / 30, 2.0)
        return [
            Panel("Data, fit and truth (dashed)", "x", legend=None, span=2)
            .dots(draw.x, draw.y)
            .reference(draw.test_x[some], draw.truth[some])
            .line(draw.test_x[some], draw.curve(lam)[some], "current"),
            Panel("Spectrum and filter", "frequency ℓ", log="xy", ylim=limits, legend=None)
            .dots(frequency, size)
            .line(frequency, kept, "current"),
            Panel("L-curve", "residual J", "penalty K", log="xy", legend="lower left")
            .line(self.j, self.k)
            .mark(marks, problem.penalty, problem.residual),
            Panel("L₂ error", "λ", log="xy", legend=None)
            .line(self.lams, self.errors)
            .mark(marks, draw.l2_error),
            Panel("GCV function V", "λ", log="xy", legend=None)
            .line(self.lams, self.v)
            .mark(marks, problem.gcv),
        ]

    def report(self, lam: float) -> str:
        """The current lambda and each strategy's, with their errors."""
        return "\n".join([self._line("current", lam), *self._lines])

    def _verdict(self, name: str) -> str:
        lam, remark = self.answers[name]
        if np.isnan(lam):
            return f"{NAMES[name]:<8} has no answer: {remark}"
        return self._line(NAMES[name], lam) + ("   at the end of its range" if remark else "")

    def _line(self, name: str, lam: float) -> str:
        return f"{name:<8} λ = {lam:.2e}   L₂ error {self.draw.l2_error(lam):.3g}"
