"""The reference page: directives that make Sphinx show the public names' docstrings."""

import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any

import trigreg
import trigreg_core
from trigreg import report

CLASS_OPTIONS = "   :members:\n   :special-members: __call__, __getitem__\n"


def page() -> str:
    public = {f"trigreg.{name}": getattr(trigreg, name) for name in trigreg.__all__}
    public = dict(sorted(public.items(), key=lambda item: not inspect.isfunction(item[1])))
    results = {f"{kind.__module__}.{kind.__name__}": kind for kind in _returned(public.values())}
    sections = {
        "trigreg": public,
        "What they return": results,
        "trigreg_core": {"trigreg_core": trigreg_core},
        "In a notebook": {"trigreg.report": report},
    }
    text = "Reference\n=========\n\nFrom the docstrings. :doc:`docs/api` is the overview.\n\n"
    for title, objects in sections.items():
        text += f"{title}\n{'-' * len(title)}\n\n"
        text += "".join(f"{_directive(name, thing)}\n" for name, thing in objects.items())
    return text


def _directive(name: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f".. autofunction:: {name}\n"
    if hasattr(thing, "_fields"):  # a named tuple, whose signature already lists them
        return f".. autoclass:: {name}\n"
    return f".. auto{'module' if inspect.ismodule(thing) else 'class'}:: {name}\n{CLASS_OPTIONS}"


def _returned(public: Any) -> Iterator[type]:
    """Our classes that public functions and methods return, but that are not public names."""
    known = list(public)
    for thing in list(known):
        members = vars(thing).values() if inspect.isclass(thing) else [thing]
        for function in filter(inspect.isfunction, members):
            annotation = str(function.__annotations__.get("return"))
            for word in [] if function.__name__[0] == "_" else re.findall(r"\w+", annotation):
                kind = getattr(sys.modules[function.__module__], word, None)
                if not isinstance(kind, type) or kind in known:
                    continue
                if kind.__module__.startswith("trigreg."):
                    known.append(kind)
                    yield kind
