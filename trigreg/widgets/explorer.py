"""The explorer: controls for lambda, s, the noise, N and the signal."""

import html
import math
from functools import cache

import ipywidgets as w

from trigreg import signals
from trigreg.plots import NAMES
from trigreg.plots.board import DPI
from trigreg.plots.scene import ROW_HEIGHT, WIDTH, Scene
from trigreg.widgets.live import Film, Picture, lam_slider, move, rests_at, row, slider

# Each step, and its answer. A step starts where the one before it ended.
STEPS = [
    (
        "With f2 at 20 dB, press <b>GCV</b>. Where does the filter's cut go?",
        "Past the ripple at frequency 30, which comes back at nearly full height.",
    ),
    (
        "Raise s to 4 and press <b>GCV</b> again. Is the error lower?",
        "Yes. A sharper cut can sit closer to the ripple, and lets less noise through.",
    ),
    (
        "Set s back to 2 and the SNR to 50, and press <b>L-curve</b>. What is lost?",
        "The ripple. With little noise, the L-curve's second corner is the sharper.",
    ),
    (
        "Raise the SNR to 80 and press <b>GCV</b>. Where is the dip in V?",
        "It has gone. GCV runs to the end of its range and interpolates, at little cost.",
    ),
    (
        "Set the SNR to 30, choose <b>square</b> and press <b>best</b>. How much does it gain?",
        "Only about a tenth of the error with none. A jump needs every frequency.",
    ),
    (
        "Choose <b>am</b> and press <b>best</b>. How many frequencies stand above the noise?",
        "Three, yet the filter must keep all the noise below them. Notebook 13 removes that limit.",
    ),
]
FILM_DECADES = (-20, 2)  # one range of lambda that holds the best choice at every s
LIST_WIDTH = 200  # pixels; with less room than this beside the picture, the list goes below it


def things_to_try() -> str:
    """The steps as an HTML list, with their answers folded away."""
    items = "".join(
        f"<li>{step}<details><summary>Answer</summary>{answer}</details></li>"
        for step, answer in STEPS
    )
    style = "line-height:1.35;margin:0;padding-left:1.5em"
    return f'<b>Try, in this order</b><ol style="{style}">{items}</ol>'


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
        for button in self.buttons.values():
            button.layout.width = "6.5em"
        for control in (self.s, self.snr_db, self.signal, self.n):
            control.layout.width = "280px"  # two to a row, even in a narrow window
        self.picture, self.report = Picture(3, ROW_HEIGHT, WIDTH), w.HTML()
        jumps = row(w.Label("Jump to λ of"), *self.buttons.values())
        controls = [row(self.lam), row(self.s, self.snr_db, self.signal, self.n), jumps]
        panels = w.HBox([_scroll_anchor(), w.VBox([*controls, self.picture, self.report])])
        panels.layout.flex = f"0 1 {WIDTH * DPI + 4:.0f}px"
        steps = w.HTML(things_to_try(), layout={"flex": f"1 1 {LIST_WIDTH}px"})
        super().__init__([row(panels, steps)])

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
            before = self.lam.value
            move(self.lam, self._exact, *self.scene.decades)
            if self.lam.value == before:  # otherwise the slider has had it redrawn
                self._redraw()

    def film(self) -> Film:
        """The panels for any lambda and s, with the other controls where they are."""

        @cache
        def scene(s: float) -> Scene:
            return Scene(self.signal.value, self.n.value, self.snr_db.value, s, self.seed)

        return Film(
            {"lam": lam_slider(self.lam.value, *FILM_DECADES), "s": self.s},
            lambda lam, s: scene(s).panels(lam),
            lambda lam, s: scene(s).report(lam),
        )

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


def _scroll_anchor() -> w.Button:
    """An unseen button, halfway down its row, that centres the row in the window when shown.

    Run All stops at the last cell's code, and leaves its output below the edge of the window. A
    browser scrolls to whatever takes the focus, and a button can take it where a picture cannot.
    """
    anchor = w.Button(tabbable=False)
    anchor.layout = {"width": "0", "padding": "0", "margin": "0", "align_self": "center"}
    if anchor.has_trait("_view_count"):  # ipywidgets calls this count experimental
        anchor._view_count = 0  # asks the browser to keep it
        anchor.observe(lambda count: count.new > count.old and anchor.focus(), "_view_count")
    return anchor
