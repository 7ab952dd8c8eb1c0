"""No text of a figure runs into another, whatever the scale of the data."""

import itertools
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from trigreg.plots import Board, Math, Panel, show
from trigreg.plots.maps import Map

MONTHS = dict(enumerate(pd.date_range("2020", periods=12, freq="MS").strftime("%b")))


def shown_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    return {place: label for place, label in ticks if low <= place <= high and label.get_text()}


def faults(board):
    """Pairs of texts that overlap, and texts that leave the figure, as it was last drawn."""
    texts = []
    for ax in board.figure.axes:
        texts += [child for child in ax.get_children() if isinstance(child, Text)]
        for axis in (one for own in (ax, *ax.child_axes) for one in (own.xaxis, own.yaxis)):
            texts += [axis.label, axis.offsetText, *shown_labels(axis).values()]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    pairs = itertools.combinations(boxes, 2)
    found = [(a, b) for (a, one), (b, other) in pairs if one.padded(-1.5).overlaps(other)]
    return found + [a for a, box in boxes if not board.figure.bbox.contains(*box.min + 0.5)]


def wave(scale, offset=0.0, name="load"):
    x = np.linspace(0, 1, 50)
    values = offset + scale * np.sin(6 * x)
    return Panel("Data and curve", name, name).line(offset + scale * x, values)


@pytest.mark.parametrize(
    "scale, offset", [(3e6, 0), (2e-6, 0), (1, 1e7), (7, -1e7), (5e4, 1.7e9), (1, 0)]
)
def test_each_tick_gives_its_whole_value_and_nothing_collides(scale, offset):
    image = Map("A map", values=offset + scale * np.eye(2), key="load")
    board = Board([wave(scale, offset), wave(scale, offset), image])
    board.png()
    assert faults(board) == []
    ax, _, on_map = board.figure.axes
    plain = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
    for axis in (ax.xaxis, ax.yaxis, on_map.child_axes[0].yaxis):
        labels = shown_labels(axis)
        read = [
            float(one.get_text().replace("·10", "e").translate(plain)) for one in labels.values()
        ]
        assert len(read) >= 2 and read == pytest.approx(list(labels), rel=0, abs=1e-6 * scale)


def test_labels_stay_clear_of_the_ticks_when_the_data_change():
    board = Board([wave(1), wave(1)])
    for scale, name in [(1, "wind"), (3e5, "load"), (2e-6, "load"), (1, "wind")]:
        board.update([wave(scale, name=name), wave(scale, name=name)])
        board.png(quick=True)
        assert faults(board) == []


@pytest.mark.parametrize("columns, shown", [(1, 12), (3, 6), (5, 4)])
def test_months_are_labelled_as_far_as_there_is_room(columns, shown):
    board = Board([Panel(xticks=MONTHS).line([0, 12], [0, 1]) for _ in range(columns)], columns)
    board.png()
    assert faults(board) == [] and len(shown_labels(board.figure.axes[0].xaxis)) == shown


def test_a_pdf_is_fit_for_a_journal(tmp_path):
    panel = Panel(Math(r"$\lambda_\mathrm{GCV}$"), r"from $5 to $\nonsense", "λ", log="xy")
    show(panel.line([1e-9, 1], [1, 1e6]), panel, save=tmp_path / "a", formats=["pdf"])
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"STIXGeneral-Italic" in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == 6.5 * 72
    assert matplotlib.rcParams["pdf.fonttype"] == 3  # the user's own figures are left alone


def test_only_math_is_typeset():
    def widths(text):
        board = Board([Panel(text, text, text).line([0], [0], text).note(0, 0, text)])
        board.png()
        texts = [one for one in board.figure.findobj(Text) if "a_1" in one.get_text()]
        return np.array([one.get_window_extent().size.max() for one in texts])

    as_given, typeset = widths("$a_1$"), widths(Math("$a_1$"))
    assert as_given.size == 5 and (typeset < 0.6 * as_given).all()


def test_curves_with_one_label_share_an_entry_in_the_legend():
    panel = Panel().dots([0], [0], "data").dots([1], [1], "data").line([0], [0], "_mine")
    legend = Board([panel]).figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.texts] == ["data", "_mine"]


def test_a_users_strategy_keeps_a_style_of_its_own_from_panel_to_panel():
    names = ["gcv", "upre", "gml", "mine", "yours"]
    marked = Panel().mark(dict.fromkeys(names, 1.0), float)
    drawn = Panel().line([1], [1], "a curve").line([1], [1], "yours", "o-")
    first, second = (
        {line.get_label(): (line.get_color(), line.get_marker()) for line in ax.lines}
        for ax in Board([marked, drawn]).figure.axes
    )
    assert list(first) == ["GCV", "UPRE", "GML", "mine", "yours"]
    assert len(set(first.values())) == 5 and second["yours"] == first["yours"]
