"""Drawing a widget's panels at every stop of its sliders."""

import dataclasses
import hashlib
import io
import itertools
from pathlib import Path
from typing import Any

import ipywidgets as w
from PIL import Image

from book.stops import stops
from trigreg.plots import Board, Panel
from trigreg.plots.maps import Map
from trigreg.widgets.live import Film

# The most stops of each slider, by how many there are. A widget costs about 1 MB for 100 frames.
MOST_STOPS = {1: [31], 2: [17, 5], 3: [11, 3, 3]}
COLOURS, MAP_COLOURS = 32, 64  # enough for smooth edges and shades, at a quarter of the size

# Each panel is a picture of its own, so that on a phone they go below one another.
WIDTH, LONE_WIDTH = 5.4, 7.0  # inches, of which Board gives a single column four fifths
HEIGHT, LOW_HEIGHT = 3.2, 2.3  # the low one is for more than a row of panels


def draw(film: Film, folder: Path) -> dict[str, Any]:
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
    folder.mkdir(parents=True, exist_ok=True)
    boards: dict[int, Board] = {}
    frames = []
    for setting in itertools.product(*ranges.values()):
        values = {name: value for name, (value, _) in zip(ranges, setting, strict=True)}
        panels = [dataclasses.replace(panel, span=1) for panel in film.panels(**values)]
        pictures = []
        for place, panel in enumerate(panels):
            colours = MAP_COLOURS if isinstance(panel, Map) else COLOURS
            name = _save(_drawn(panel, boards, place, len(panels)), colours, folder)
            pictures.append({"file": name, "title": panel.title})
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


def _save(png: bytes, colours: int, folder: Path) -> str:
    """Named for its content, so that a panel that a slider leaves alone is stored once."""
    name = f"{hashlib.sha256(png).hexdigest()[:12]}.webp"
    if not (folder / name).exists():
        picture = Image.open(io.BytesIO(png)).quantize(colours, Image.Quantize.MAXCOVERAGE)
        picture.save(folder / name, lossless=True)
    return name
