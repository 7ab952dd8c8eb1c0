"""The reference page: directives that make Sphinx show every public name and its docstring."""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import trigreg
import trigreg_core
from trigreg import report
from trigreg.smoothing.curves import Jump
from trigreg.smoothing.part_views import Evolved, Mapped, Places
from trigreg.smoothing.several import SeveralFit

SPECIAL = ("__call__", "__getitem__")
INHERITED = ("notes",)  # by Table, and public; so is whatever is in DESCRIBED
PUBLIC_BASES = ("Curves",)  # all that Fit and its cycles inherit from this is public
UNANNOTATED = (SeveralFit, Jump, Evolved, Mapped, Places)  # results that annotations do not lead to
ATTRIBUTE = ".. attribute:: "

# The arguments and description of what has no docstring, by the class that defines it.
DESCRIBED = {
    "DiagonalProblem.residual": ("(lam)", "J, the weighted sum of squared residuals."),
    "DiagonalProblem.penalty": ("(lam)", "K, the sum of (beta alpha)^2."),
    "DiagonalProblem.curvature": ("(lam)", "kappa, that of (log J, log K); positive at a corner."),
    "DiagonalProblem.trace": ("(lam)", "Tr(I - A): the sample count less the degrees of freedom."),
    "DiagonalProblem.gcv": ("(lam)", "V = J / Tr(I - A)^2, which GCV minimizes."),
    "TrigPolynomial.__call__": ("(x)", "The values at any x."),
    "TrigPolynomial.coefficients": ("", "Of 1/sqrt(2 pi), cos(x)/sqrt(pi), sin(x)/sqrt(pi), ..."),
    "TrigPolynomial.degree": ("", "L, the highest frequency."),
    "Problem.degree": ("", "L, the highest frequency of the fit."),
    "Fit.n_series": ("", "The number of series that were fitted."),
    "BaseTable.__getitem__": ("(name)", "A column, as numbers or dates, by name or from 1."),
    "BaseTable.columns": ("", "The names of the columns."),
}


def page() -> str:
    public = {f"trigreg.{name}": getattr(trigreg, name) for name in trigreg.__all__}
    public = dict(sorted(public.items(), key=lambda item: not inspect.isfunction(item[1])))
    returned = dict.fromkeys([*UNANNOTATED, *_returned(public.values())])
    results = {f"{kind.__module__}.{kind.__name__}": kind for kind in returned}
    core = {
        f"trigreg_core.{name}": thing
        for name, thing in vars(trigreg_core).items()
        if name[0] != "_" and getattr(thing, "__module__", "") == "trigreg_core"
    }
    sections = {
        "trigreg": public,
        "What they return": results,
        "trigreg_core": core,
        "In a notebook": {"trigreg.report": report},
    }
    text = "Reference\n=========\n\nFrom the docstrings. :doc:`docs/api` is the overview.\n\n"
    for title, objects in sections.items():
        text += f"{title}\n{'-' * len(title)}\n\n"
        if objects is core:
            text += ".. automodule:: trigreg_core\n\n"
        text += "".join(f"{_directive(name, thing)}\n" for name, thing in objects.items())
    return text


def mend_docstring(app: Any, what: str, name: str, thing: Any, _: Any, lines: list[str]) -> None:
    """Napoleon takes "lam, s" for one attribute, and a remark below the attributes for another."""
    for k, line in reversed(list(enumerate(lines))):
        names = line.removeprefix(ATTRIBUTE).split(", ")
        if line.startswith(ATTRIBUTE) and all(map(str.isidentifier, names)):
            lines[k : k + 1] = [ATTRIBUTE + names[0], *(f"   {other}" for other in names[1:])]
        elif line.startswith(ATTRIBUTE):
            lines[k] = line.removeprefix(ATTRIBUTE)
        elif line.strip().startswith(":type:"):  # as in the signatures, types are left out
            del lines[k]


def _directive(name: str, thing: Any) -> str:
    if inspect.isfunction(thing):
        return f".. autofunction:: {name}\n"
    if inspect.ismodule(thing):
        return f".. automodule:: {name}\n   :members:\n"
    members = "\n".join(_member(base, member) for member, base in _members(thing).items())
    return f".. autoclass:: {name}\n\n{textwrap.indent(members, '   ')}"


def _members(kind: type) -> dict[str, type]:
    """Each public member that the class's docstring does not list, and the class that has it."""
    listed = re.findall(r"(?m)^(\w+(?:, \w+)*)(?: : .*)?\n    \S", inspect.getdoc(kind) or "")
    members: dict[str, type] = {}
    for base in filter(_is_ours, kind.__mro__):
        if base is not kind and base.__name__ in trigreg.__all__:  # it has an entry of its own
            break
        for name in _names(base, inherited=base is not kind):
            if (name[0] != "_" or name in SPECIAL) and name not in ", ".join(listed).split(", "):
                members.setdefault(name, base)
    return members


def _names(base: type, inherited: bool) -> list[str]:
    """Less the working parts: the core's attributes, and what trigreg's classes inherit."""
    declared = [*inspect.get_annotations(base), *vars(base)]
    described = [key.split(".")[1] for key in DESCRIBED if key.startswith(f"{base.__name__}.")]
    if base.__module__ == "trigreg_core":
        return declared + described
    if inherited and base.__name__ not in PUBLIC_BASES:
        return [name for name in declared if name in INHERITED] + described
    return declared + _set_on_self(base)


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
    member = None if f"{base.__name__}.{name}" in DESCRIBED else vars(base).get(name)
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
        return f".. automethod:: {name}\n"
    if isinstance(member, property | cached_property):
        return f".. autoproperty:: {name}\n"
    arguments, about = DESCRIBED.get(f"{base.__name__}.{name}", ("", ""))
    return f".. {'method' if arguments else 'attribute'}:: {name}{arguments}\n\n   {about}\n"


def _is_ours(kind: Any) -> bool:
    return isinstance(kind, type) and kind.__module__.startswith("trigreg")


def _returned(public: Iterable[Any]) -> Iterator[type]:
    """Our classes that public names return or hold, and so on, but that are not public names."""
    known = list(public)
    for thing in known:  # which grows as we go
        for module, annotation in _annotations(thing):
            for word in re.findall(r"\w+", str(annotation)):
                kind: Any = getattr(sys.modules[module], word, None)
                if _is_ours(kind) and kind.__module__ != "trigreg_core" and kind not in known:
                    known.append(kind)
                    yield kind


def _annotations(thing: Any) -> Iterator[tuple[str, Any]]:
    """The types that a function returns or a class offers, each with the module that names it."""
    if isinstance(thing, property | cached_property):
        thing = thing.fget if isinstance(thing, property) else thing.func
    if inspect.isfunction(thing):
        yield thing.__module__, thing.__annotations__.get("return")
    elif inspect.isclass(thing):
        for name, annotation in inspect.get_annotations(thing).items():
            if name[0] != "_":
                yield thing.__module__, annotation
        for name, base in _members(thing).items():
            yield from _annotations(vars(base).get(name))
