"""The explorer: controls for λ, s, the noise, N and the signal."""

import html
import math
from collections import deque
from typing import Any

import ipywidgets as w

from trigreg import signals
from trigreg.plots import NAMES
from trigreg.plots.scene import ROW_HEIGHT, WIDTH, Scene
from trigreg.strategies import PAPER
from trigreg.widgets.live import Picture, Viewport, lam_slider, move, row, slider

# Each exercise, and its answer. One starts where the one before it ended.
EXERCISES = [
    (
        "With f2 at 20 dB, press <b>GCV</b>. Where does the cutoff go?",
        "Past the ripple at frequency 30, which comes back at nearly full amplitude.",
    ),
    (
        "Raise s to 4 and press <b>GCV</b> again. Is the error lower?",
        "Yes. A steeper filter can have its cutoff closer to the ripple, and so passes less noise.",
    ),
    (
        "Set s back to 2 and the SNR to 50, and press <b>L-curve</b>. What is lost?",
        "The ripple. At low noise the L-curve's second corner has the greater curvature.",
    ),
    (
        "Raise the SNR to 80 and press <b>GCV</b>. Where is the minimum of V?",
        "At the end of the range. GCV interpolates, which costs little at this noise level.",
    ),
    (
        "Set the SNR to 30, choose <b>square</b> and press <b>best</b>. How much does it gain?",
        "Only about a tenth of the error at λ = 0. The Fourier coefficients of a jump decay like "
        "1/ℓ, so hardly any can be filtered out.",
    ),
    (
        "Choose <b>am</b> and press <b>best</b>. How many frequencies stand above the noise?",
        "Three, but a low-pass filter must also pass the noise at all lower frequencies. "
        "Notebook 13 removes that limit.",
    ),
]
_EXERCISES_HTML = [
    f"{step}<details><summary>Answer</summary>{answer}</details>" for step, answer in EXERCISES
]


def things_to_try() -> str:
    """List the exercises that go with the explorer.

    Returns
    -------
    str
        HTML, with the answers folded away.

    Examples
    --------
    >>> things_to_try().count("<li>")
    6
    """
    items = "</li><li>".join(_EXERCISES_HTML)
    style = "line-height:1.35;margin:0;padding-left:1.5em"
    return f'<b>Try, in this order</b><ol style="{style}"><li>{items}</li></ol>'


class Explorer(w.VBox):
    """Linked panels for one noisy signal, under controls for the problem and for λ.

    A strategy's button holds λ at that strategy's choice, whatever the other controls do, until
    the slider for λ is moved.

    Parameters
    ----------
    signal, n, snr_db, s, seed, strategies
        As for `trigreg.plots.scene.Scene`. The noise depends on `seed` and `n` alone.
    lam : float
        Where the slider for λ starts.

    Attributes
    ----------
    scene : Scene
        The problem that is shown.
    buttons : dict of ipywidgets.Button
        By the strategies' keys.

    Examples
    --------
    >>> def fixed(problem, sigma, grid):
    ...     return 1e-3
    >>> explorer = Explorer("f1", n=51, strategies=["gcv", "upre", fixed])
    >>> [button.description for button in explorer.buttons.values()]
    ['best', 'GCV', 'UPRE', 'fixed']
    """

    def __init__(
        self,
        signal: Any = "f2",
        n: int = 501,
        snr_db: float = 20,
        s: float = 2.0,
        lam: float = 1e-6,
        seed: int = 0,
        strategies: Any = PAPER,
    ) -> None:
        self.seed, self._strategies = seed, strategies
        self.scene = Scene(signal, n, snr_db, s, seed, strategies)
        (name,) = own = signals.select(signal)
        self._signals = signals.GALLERY | own
        self._followed = ""  # the strategy whose choice λ is held at
        self._lam, self._placed = lam, deque([lam], maxlen=3)

        self.signal = w.Dropdown(options=list(self._signals), value=name, description="signal")
        self.lam, self.s = lam_slider(lam), slider("s", 0.5, 5, s, 0.1)
        self.snr_db, self.n = slider("SNR (dB)", -20, 100, snr_db, 1.0), slider("N", 8, 2001, n)
        self.s.readout_format, self.snr_db.readout_format = ".1f", ".0f"
        self.buttons = {
            key: w.Button(description=NAMES.get(key, key), layout={"width": "auto"})
            for key in self.scene.choices
        }
        for key, button in self.buttons.items():
            button.on_click(lambda _, key=key: self.jump(key))
        problem = [self.s, self.snr_db, self.n, self.signal]
        for control in problem:
            control.observe(self._rebuild, "value")
            control.layout.flex, control.style.description_width = "1 1 200px", "auto"
        self.snr_db.layout.flex, self.signal.layout.flex = "1 1 240px", "0 1 150px"
        self.lam.observe(self._dragged, "value")
        self.lam.layout.flex, self.lam.style.description_width = "1 1 360px", "auto"

        self.picture, self.report = Picture(WIDTH), w.HTML(layout={"flex": "1 1 440px"})
        steps = w.Tab(
            [w.HTML(step) for step in _EXERCISES_HTML],
            titles=[f"Try {number}" for number, _ in enumerate(EXERCISES, 1)],
            layout={"flex": "1 1 390px"},
        )
        buttons = row(w.Label("Choose λ by"), *self.buttons.values())
        choosing = row(self.lam.add_class("trigreg-lambda"), buttons)
        results = row(self.report, steps.add_class("trigreg-steps"))
        super().__init__([Viewport(self.picture), row(*problem), choosing, self.picture, results])
        self.add_class("trigreg-app")
        self._show()

    def jump(self, name: str) -> None:
        """Move λ to a strategy's choice, and hold it there.

        Holding it also settles a race. The browser delays a slider's last value while the kernel
        is busy, but sends a click at once, so the click may arrive before the value.

        Parameters
        ----------
        name : str
            A key of `buttons`.

        Examples
        --------
        >>> explorer = Explorer("f1", n=51)
        >>> explorer.jump("gcv")
        >>> explorer.s.value = 3
        >>> explorer.lam.value == explorer.scene.choices["gcv"]
        True
        """
        self._followed = name
        self._show()

    def _rebuild(self, _: object) -> None:
        signal = self._signals[self.signal.value]
        settings = self.n.value, self.snr_db.value, self.s.value, self.seed, self._strategies
        self.scene = Scene(signal, *settings)
        self._show()

    def _dragged(self, change: Any) -> None:
        """Tell the user's hand from the browser's echo of a value that was set from here.

        The echo is rounded to the slider's step, and may come after a later value was set.
        """
        # The tolerance is half of the slider's step, which is 0.05 decades.
        matches = [math.isclose(lam, change.new, rel_tol=0.057) for lam in self._placed]
        if not any(matches):
            self._followed, self._lam = "", change.new
            self._placed.clear()
            self._show()
        elif not matches[-1]:
            self.lam.value = self._placed[-1]

    def _show(self) -> None:
        choices = self.scene.choices
        if not math.isnan(choices.get(self._followed, math.nan)):
            self._lam = choices[self._followed]
        low, high = self.scene.decades
        self._placed.append(self._lam or 10.0 ** math.floor(low))
        move(self.lam, self._lam, low, high)
        for key, button in self.buttons.items():
            button.disabled = math.isnan(choices[key])
            button.button_style = "primary" if key == self._followed else ""
        self.picture.show(self.scene.panels(self._lam), 3, ROW_HEIGHT)
        self.report.value = f"<pre>{html.escape(self.scene.report(self._lam))}</pre>"
