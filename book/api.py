"""The reference page: directives that make Sphinx show every public name and its docstring.

It starts from `trigreg.__all__` and `trigreg_core`, and finds the classes of their results by
name. Only the modules that notebooks import are named here, so the others are free to move.
"""

import ast
import importlib
import inspect
import pkgutil
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import Any

import trigreg
import trigreg_core
from book import docstrings
from trigreg import experiment, report, strategies

SPECIAL = ("__call__", "__getitem__")
UNANNOTATED = ("Jump", "Evolved", "Mapped", "Places")  # results to which no annotation leads
ONLY_MEMBERS = {"Table": ("select", "from_frame")}  # its other methods serve the package
FIRST = "trigreg.smooth"


def page() -> str:
    public = {f"trigreg.{name}": getattr(trigreg, name) for name in trigreg.__all__}
    order = sorted(public, key=lambda name: (name != FIRST, not inspect.isfunction(public[name])))
    public = {name: public[name] for name in order}
    returned = sorted(_returned(public.values()), key=lambda kind: kind.__name__)
    results = {f"{kind.__module__}.{kind.__name__}": kind for kind in returned}
    core = {
        f"trigreg_core.{name}": thing
        for name, thing in vars(trigreg_core).items()
        if name[0] != "_" and getattr(thing, "__module__", "") == "trigreg_core"
    }
    sections = {
        "trigreg": public,
        "Results": results,
        "trigreg_core": core,
        "In a notebook": {module.__name__: module for module in (experiment, strategies, report)},
    }
    text = "Reference\n=========\n\nFrom the docstrings. :doc:`docs/api` is the overview.\n\n"
    for title, objects in sections.items():
        text += f"{title}\n{'-' * len(title)}\n\n"
        if objects is core:
            text += ".. automodule:: trigreg_core\n\n"
        text += "".join(f"{_directive(name, thing)}\n" for name, thing in objects.items())
    return text


def _directive(name: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f".. autofunction:: {name}\n"
    if inspect.ismodule(thing):
        return f".. automodule:: {name}\n   :members:\n"
    members = "\n".join(_member(base, member) for member, base in _members(thing).items())
    return f".. autoclass:: {name}\n\n{textwrap.indent(members, '   ')}"


def _members(kind: type) -> dict[str, type]:
    """Each public member that the class's docstring does not list, and the class that has it."""
    listed = ", ".join(names for names, _, _ in _entries(kind, "Attributes")).split(", ")
    members: dict[str, type] = {}
    for base in filter(_is_ours, kind.__mro__):
        if base is not kind and base.__name__ in trigreg.__all__:  # it has an entry of its own
            break
        for name in _names(base):
            if (name[0] != "_" or name in SPECIAL) and name not in listed:
                members.setdefault(name, base)
    return members


def _names(base: type) -> list[str]:
    """Less the working parts, such as those attributes of the core that it does not describe."""
    declared = [*inspect.get_annotations(base), *vars(base)]
    if base.__module__ == "trigreg_core":
        return declared
    return list(ONLY_MEMBERS.get(base.__name__, declared + _set_on_self(base)))


def _set_on_self(kind: type) -> list[str]:
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


def _member(base: type, name: str) -> str:
    member = vars(base).get(name)
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
        return f".. automethod:: {name}\n"
    if isinstance(member, property | cached_property):
        return f".. autoproperty:: {name}\n"
    return f".. attribute:: {name}\n"


def _is_ours(kind: Any) -> bool:
    return isinstance(kind, type) and kind.__module__.startswith("trigreg")


def _entries(thing: Any, heading: str) -> list[tuple[str, str, str]]:
    section = docstrings.split(inspect.getdoc(thing) or "")[1].get(heading)
    return docstrings.entries(section) if section else []


@cache
def _classes() -> dict[str, list[type]]:
    """The package's classes by name, for the names that a module does not import when it runs."""
    found: dict[str, list[type]] = {}
    for module in pkgutil.walk_packages(trigreg.__path__, "trigreg."):
        if not module.name.endswith("__main__"):
            for name, kind in vars(importlib.import_module(module.name)).items():
                if _is_ours(kind) and (kind.__module__, kind.__name__) == (module.name, name):
                    found.setdefault(name, []).append(kind)
    return found


def _class_named(name: str, module: str = "trigreg") -> Any:
    """As that module sees it, or else the package's only class of that name, or None."""
    alike = _classes().get(name, [])
    return vars(sys.modules[module]).get(name, alike[0] if len(alike) == 1 else None)


def _returned(public: Iterable[Any]) -> Iterator[type]:
    """Our classes that public names return or hold, and so on, but that are not public names."""
    known = list(public)
    found = [_class_named(name) for name in UNANNOTATED]
    for thing in known:  # which grows as we go
        for module, annotation in _annotations(thing):
            found += [_class_named(word, module) for word in re.findall(r"\w+", str(annotation))]
        found += thing.__subclasses__() if _is_ours(thing) else []
        for kind in filter(_is_ours, found):
            if kind.__module__ != "trigreg_core" and kind.__name__[0] != "_" and kind not in known:
                known.append(kind)
                yield kind


def _annotations(thing: Any) -> Iterator[tuple[str, Any]]:
    """The types that a function returns or a class offers, each with the module that names it."""
    if isinstance(thing, property | cached_property):
        thing = thing.fget if isinstance(thing, property) else thing.func
    if inspect.isfunction(thing):
        yield thing.__module__, thing.__annotations__.get("return")
        for names, kind, _ in _entries(thing, "Returns"):
            yield thing.__module__, kind or names
    elif inspect.isclass(thing):
        for name, annotation in inspect.get_annotations(thing).items():
            if name[0] != "_":
                yield thing.__module__, annotation
        for _, kind, _ in _entries(thing, "Attributes"):
            yield thing.__module__, kind
        for name, base in _members(thing).items():
            yield from _annotations(vars(base).get(name))
