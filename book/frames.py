"""Drawing panels singly: a figure's for a phone, and a widget's at every stop of its sliders."""

import hashlib
import html.entities
import io
import itertools
import re
from pathlib import Path
from typing import Any

import ipywidgets as w
from matplotlib.figure import Figure
from PIL import Image

from book.stops import stops
from trigreg.plots import Board, Panel
from trigreg.plots.board import DPI
from trigreg.plots.maps import Map
from trigreg.widgets.live import Film

# The most stops of each slider, by how many there are. A widget costs about 1 MB for 100 frames.
MOST_STOPS = {1: [31], 2: [17, 5], 3: [11, 3, 3]}
COLOURS, MAP_COLOURS = 32, 64  # enough for smooth edges and shades, at a quarter of the size

# Each panel is a picture of its own, so that on a phone they go below one another.
WIDTH, LONE_WIDTH = 5.0, 5.6  # inches, of which Board gives a single column four fifths
HEIGHT, LOW_HEIGHT = 3.0, 2.3  # the low one is for more than a row of panels

STILL_WIDTH, STILL_HEIGHT = 3.7, 2.7  # inches; that is 355 pixels, which a phone shows unscaled
ROW_HEIGHT = 0.2  # inches, for each named row of a panel
LEGEND_HEIGHT = 0.3  # inches, for the second line of a legend below the axes
STILL_SHARPNESS = 1.5  # pixels of the picture to one of the page; a phone has 2 or 3


def still(panel: Panel, folder: Path) -> dict[str, Any]:
    """Save the panel at the width of a phone. Returns its file, title and size on the page."""
    height = max(STILL_HEIGHT, 1 + ROW_HEIGHT * len(panel.rows or []))
    height += LEGEND_HEIGHT * (panel.legend == "below")
    figure = Figure(dpi=DPI)
    figure.set_size_inches(STILL_WIDTH, height)
    figure.set_layout_engine("constrained", w_pad=0.1)
    panel.draw(figure.add_subplot())
    png = io.BytesIO()
    # A long title or legend widens the picture, and is not cut off.
    figure.savefig(png, dpi=STILL_SHARPNESS * figure.dpi, bbox_inches="tight", pad_inches=0.04)
    width, height = (round(pixels / STILL_SHARPNESS) for pixels in Image.open(png).size)
    name = _save(png.getvalue(), panel, folder)
    return {"file": name, "title": _plain(panel.title), "width": width, "height": height}


def film(film: Film, folder: Path) -> dict[str, Any]:
    """Save the pictures, and describe the sliders and frames for sliders.js.

    Frames are in the order of itertools.product: the last slider changes fastest.
    """
    most, *others = MOST_STOPS[min(len(film.controls), 3)]
    if isinstance(main := next(iter(film.controls.values())), w.FloatLogSlider):
        most = max(most, int(main.max - main.min) + 1)  # two decades would step over the best λ
    limits = itertools.chain([most], others, itertools.repeat(1))
    ranges = {name: stops(control, next(limits)) for name, control in film.controls.items()}
    sliders = [
        {
            "name": control.description or name,
            "labels": [label for _, label in ranges[name]],
            "start": [value for value, _ in ranges[name]].index(control.value),
        }
        for name, control in film.controls.items()
    ]
    boards: dict[int, Board] = {}
    frames = []
    for setting in itertools.product(*ranges.values()):
        values = {name: value for name, (value, _) in zip(ranges, setting, strict=True)}
        panels = film.panels(**values)
        pictures = []
        for place, panel in enumerate(panels):
            panel.span = 1
            name = _save(_drawn(panel, boards, place, len(panels)), panel, folder)
            pictures.append({"file": name, "title": _plain(panel.title)})
        caption = film.caption(**values) if film.caption else ""
        frames.append({"pictures": pictures, "caption": caption})
    return {"sliders": sliders, "frames": frames}


def _drawn(panel: Panel, boards: dict[int, Board], place: int, count: int) -> bytes:
    """Each place keeps its board, which is quicker and holds the axes still."""
    if place in boards:
        boards[place].update([panel])
    else:
        height, width = LOW_HEIGHT if count > 2 else HEIGHT, WIDTH if count > 1 else LONE_WIDTH
        boards[place] = Board([panel], 1, height, width)
    return boards[place].png(quick=True)


def _plain(title: str) -> str:
    """For alt text, with any TeX as characters. HTML has most of its names: lambda, ell, times."""

    def character(command: re.Match[str]) -> str:
        return html.entities.html5.get(f"{command[1]};", "")

    return re.sub(r"[${}\\]", "", re.sub(r"\\([a-zA-Z]+)", character, title))


def _save(png: bytes, panel: Panel, folder: Path) -> str:
    """Named for its content, so that a panel that a slider leaves alone is stored once."""
    name = f"{hashlib.sha256(png).hexdigest()[:12]}.webp"
    if not (folder / name).exists():
        colours = MAP_COLOURS if isinstance(panel, Map) else COLOURS
        picture = Image.open(io.BytesIO(png)).convert("RGB")
        picture.quantize(colours, Image.Quantize.MAXCOVERAGE).save(folder / name, lossless=True)
    return name
