"""The explorer: controls for lambda, s, the noise, N and the signal."""

import html
import math

import ipywidgets as w

from trigreg import signals
from trigreg.plots import NAMES
from trigreg.plots.scene import Scene
from trigreg.widgets.live import Picture, lam_slider, move, rests_at, row, slider


class Explorer(w.VBox):
    """Linked panels for one noisy signal. The noise depends on `seed` and N alone."""

    def __init__(
        self,
        signal: str = "f2",
        n: int = 501,
        snr_db: float = 20,
        s: float = 2.0,
        lam: float = 1e-6,
        seed: int = 0,
    ) -> None:
        self.seed, self._exact = seed, lam
        self.signal = w.Dropdown(options=list(signals.GALLERY), value=signal, description="signal")
        self.lam, self.s = lam_slider(lam), slider("s", 0.5, 5, s, 0.1)
        self.snr_db, self.n = slider("SNR (dB)", -20, 100, snr_db, 1.0), slider("N", 8, 2001, n)
        self.buttons = {name: w.Button(description=label) for name, label in NAMES.items()}
        del self.buttons["auto"]
        self.picture, self.report = Picture(columns=3, height=2.6), w.HTML()
        jumps = row(w.Label("Jump to λ of"), *self.buttons.values())
        controls = [row(self.lam, self.s), row(self.signal, self.snr_db, self.n), jumps]
        super().__init__([*controls, self.picture, self.report])

        self._rebuild()
        for control in (self.signal, self.s, self.snr_db, self.n):
            control.observe(self._rebuild, "value")
        self.lam.observe(self._redraw, "value")
        for name, button in self.buttons.items():
            button.on_click(lambda _, name=name: self.jump(name))

    def jump(self, name: str) -> None:
        """Move lambda to a strategy's choice, if it has one."""
        if not math.isnan(self.scene.choices[name]):
            self._exact = self.scene.choices[name]
            move(self.lam, self._exact, *self.scene.decades)
            self._redraw()

    def _rebuild(self, _: object = None) -> None:
        self.scene = Scene(
            self.signal.value, self.n.value, self.snr_db.value, self.s.value, self.seed
        )
        move(self.lam, self.lam.value, *self.scene.decades)
        for name, button in self.buttons.items():
            button.disabled = math.isnan(self.scene.choices[name])
        self._redraw()

    def _redraw(self, _: object = None) -> None:
        lam = self._exact if rests_at(self.lam, self._exact) else self.lam.value
        self.picture.show(self.scene.panels(lam))
        text = html.escape(self.scene.report(lam))
        self.report.value = f'<pre style="line-height:1.3;white-space:pre-wrap">{text}</pre>'
