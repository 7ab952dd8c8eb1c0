"""A notebook's stored pictures, with their alt text and their panels for a phone."""

import base64
import hashlib
import html
import io
import itertools
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from PIL import Image

from book.drawing import Drawings, code_cells


def add_to(notebook: NotebookNode, drawings: Drawings, folder: Path, url: str) -> None:
    """Save the pictures in `folder`, which has the drawn panels, and is at `url` for the chapter.

    A cell's metadata "alt" has a sentence for each of its pictures. The tests see that it does.
    """
    folder.mkdir(parents=True, exist_ok=True)
    drawn = itertools.chain(drawings.stills, itertools.repeat([]))  # a draft may have none
    for cell, stills in zip(code_cells(notebook), drawn, strict=False):
        outputs = pictures(cell)
        sentences = itertools.chain(cell.metadata.get("alt", []), itertools.repeat(""))
        if len(stills) != len(outputs):  # some were not made by `show`, so none can be matched
            stills = [[] for _ in outputs]
        for output, panels, alt in zip(outputs, stills, sentences, strict=False):
            png = base64.b64decode(output.data["image/png"])
            name = f"{hashlib.sha256(png).hexdigest()[:12]}.webp"
            picture = Image.open(io.BytesIO(png))
            picture.save(folder / name, lossless=True)  # at half the size
            whole = {"file": name, "width": picture.width, "height": picture.height}
            output.data = {"text/html": _figure(whole, panels, url, alt)}


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def compress(site: Path) -> None:
    """Store the site's PNGs in a palette of 256 colours, which is plenty for a plot."""
    for path in site.rglob("*.png"):
        if "_static" not in path.parts:  # the theme's icons are transparent
            picture = Image.open(path).convert("RGB")
            picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _figure(whole: dict[str, Any], panels: list[dict[str, Any]], url: str, alt: str) -> str:
    """The whole picture, and its panels. narrow.css shows one or the other."""
    picture = f'<a class="picture" href="{url}/{whole["file"]}">{_image(whole, url, alt)}</a>'
    if not panels:
        return picture
    images = "".join(
        _image(panel, url, f"Panel {number} of {len(panels)}. {panel['title']}")
        for number, panel in enumerate(panels, 1)
    )
    return f'{picture}<div class="panels" role="img" aria-label="{html.escape(alt)}">{images}</div>'


def _image(picture: dict[str, Any], url: str, alt: str) -> str:
    """Lazy, so that a browser does not fetch the form that it hides."""
    size = f'width="{picture["width"]}" height="{picture["height"]}"'
    return f'<img src="{url}/{picture["file"]}" {size} alt="{html.escape(alt)}" loading="lazy">'
