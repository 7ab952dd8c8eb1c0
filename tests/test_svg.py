"""Whatever a column is called, its SVG is XML that a viewer opens."""

from xml.dom import minidom

import matplotlib
import numpy as np
import pytest

from trigreg.cli import main
from trigreg.plots import Board, Panel

# Control characters, a byte that did not decode, two non-characters, and XML's own marks.
AWKWARD = "a\x00\x01\x0b\x1b\x7f\x9b\udcff\ufffe\uffff --> <&b"


@pytest.mark.parametrize("fonts", ["path", "none"])  # the text is a comment, or an element
def test_every_text_of_a_panel(fonts, tmp_path):
    panel = Panel(f"two\n{AWKWARD}", AWKWARD, AWKWARD, rows=[AWKWARD], xticks={0: AWKWARD})
    panel.line([0, 1], [0, 1], AWKWARD).band([0, 1], 0, 1, f"band {AWKWARD}").note(0, 0, AWKWARD)
    with matplotlib.rc_context({"svg.fonttype": fonts}):
        Board([panel]).save(tmp_path / "a.svg")
    assert minidom.parse(str(tmp_path / "a.svg")).toxml().count("&amp;b") == 8


@pytest.mark.parametrize("command", ["smooth --period 12", "period"])
def test_the_commands(command, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    y = np.sin(np.arange(48) * np.pi / 6) + rng.normal(0, 0.1, 48)
    rows = "".join(f"{t},{value:.2f}\n" for t, value in enumerate(y))
    (tmp_path / "a.csv").write_text("t\x02ime,le\x01vel\n" + rows)
    assert main([*command.split(), "a.csv", "--x", "1", "--y", "2", "--plot", "a.svg"]) == 0
    assert "le vel" in minidom.parse("a.svg").toxml()
