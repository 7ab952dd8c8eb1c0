"""A notebook's stored pictures, with their alt text, and cut into panels for a phone."""

import base64
import hashlib
import html
import io
import itertools
from pathlib import Path

import numpy as np
from nbformat import NotebookNode
from PIL import Image

from trigreg_core import Array

PAPER = 250  # a grey level from which a pixel is blank
MARGIN = 12  # pixels
SMALLEST_PLOT = 90  # pixels; a thinner band of ink is a title, a label or a colour bar

Box = tuple[int, int, int, int]  # left, top, width, height


def add_to(notebook: NotebookNode, folder: Path, url: str) -> None:
    """Save the pictures in `folder`, which the notebook's page will reach at `url`.

    A cell's metadata "alt" has a sentence for each of its pictures. The tests see that it does.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for cell in notebook.cells:
        sentences = itertools.chain(cell.metadata.get("alt", []), itertools.repeat(""))
        for output, alt in zip(pictures(cell), sentences, strict=False):
            png = base64.b64decode(output.data["image/png"])
            name = f"{hashlib.sha256(png).hexdigest()[:12]}.webp"
            picture = Image.open(io.BytesIO(png))
            picture.save(folder / name, lossless=True)  # at half the size
            output.data = {"text/html": _figure(picture, f"{url}/{name}", alt)}


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def panels(picture: Image.Image) -> list[Box]:
    """A box for each plot, in reading order. Together they hold all the ink."""
    ink = np.asarray(picture.convert("L")) < PAPER
    return [
        (left, top, right - left, bottom - top)
        for top, bottom in _rows(ink)
        for left, right in _columns(ink[top:bottom])
    ]


def _rows(ink: Array) -> list[tuple[int, int]]:
    """Rows are equally high, so cut at the blank that is nearest to each equal share."""
    gaps = _blanks_between_plots(ink.T)
    shares = np.linspace(0, len(ink), len(gaps) + 2)[1:-1]
    cuts = [
        min((middle for _, middle in blanks), key=lambda middle: abs(middle - share))
        for blanks, share in zip(gaps, shares, strict=True)
    ]
    return list(itertools.pairwise([0, *cuts, len(ink)]))


def _columns(ink: Array) -> list[tuple[int, int]]:
    """Panels may differ in width, so cut at the widest blank."""
    cuts = [max(blanks)[1] for blanks in _blanks_between_plots(ink)]
    end = int(np.flatnonzero(ink.any(axis=0)).max(initial=0)) + MARGIN  # a row may be half empty
    return list(itertools.pairwise([0, *cuts, min(end, ink.shape[1])]))


def _blanks_between_plots(ink: Array) -> list[list[tuple[int, int]]]:
    """From each plot to the next on its right, the width and middle of every blank strip."""
    edges = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False, append=False)).tolist()
    bands = list(zip(edges[::2], edges[1::2], strict=True))  # of ink
    blanks = [(to - end, (end + to) // 2) for (_, end), (to, _) in itertools.pairwise(bands)]
    plots = [k for k, (start, end) in enumerate(bands) if end - start >= SMALLEST_PLOT]
    return [blanks[one:following] for one, following in itertools.pairwise(plots)]


def _figure(picture: Image.Image, url: str, alt: str) -> str:
    """The whole picture, and a window on each panel; book.css shows one or the other."""
    size = f'width="{picture.width}" height="{picture.height}"'
    windows = "".join(
        f'<svg viewBox="{left} {top} {width} {height}" width="{width}" aria-hidden="true">'
        f'<image href="{url}" {size}/></svg>'
        for left, top, width, height in panels(picture)
    )
    whole = f'<img src="{url}" {size} alt="{html.escape(alt)}">'
    return f'<a class="picture" href="{url}">{whole}{windows}</a>'


def compress(folder: Path) -> None:
    """Store its PNGs in a palette of 256 colours, which is plenty for a plot on a page."""
    for path in folder.glob("*.png"):
        picture = Image.open(path).convert("RGB")
        picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
