"""Every public function and class has a numpydoc docstring with an example, which pytest runs."""

import importlib
import inspect

import pytest

from trigreg import files
from trigreg.reading.table import Table
from trigreg.series.collection import Split
from trigreg.series.from_table import collect

# The public modules. One with an `__all__` offers those names, and any other what it defines.
MODULES = [
    *("", ".cli", ".job", ".options", ".resources", ".plots", ".widgets"),
    *(".basis", ".bounds", ".experiment", ".expressions", ".gallery", ".grids", ".report"),
    *(".signals", ".strategies", ".tables", ".wavelets"),
    *(".plots.draws", ".plots.fits", ".plots.lcurves", ".plots.periods", ".plots.scene"),
]


def is_ours(method):
    return inspect.isroutine(method) and "trigreg" in str(getattr(method, "__module__", ""))


def public_objects():
    yield from (Table, Table.select, Table.from_frame, Split, collect, files.write_text)
    for module in (importlib.import_module(f"trigreg{name}") for name in MODULES):
        defined = [
            name
            for name, thing in vars(module).items()
            if name[0] != "_" and getattr(thing, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", defined):
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield thing
            if inspect.isclass(thing):
                for member in vars(thing):
                    if member[0] != "_" and is_ours(method := getattr(thing, member)):
                        yield method


def missing_sections(thing):
    text, wanted = inspect.getdoc(thing) or "", ["Examples"]
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        wanted += ["Parameters"] * bool(signature.parameters.keys() - {"self"})
        wanted += ["Returns"] * (signature.return_annotation not in (None, "None"))
    text = text.replace("Yields\n------", "Returns\n-------")
    return [name for name in wanted if f"\n{name}\n{'-' * len(name)}\n" not in text]


@pytest.mark.parametrize(
    "thing",
    list(dict.fromkeys(public_objects())),
    ids=lambda thing: f"{thing.__module__}.{thing.__qualname__}",
)
def test_the_docstring_has_its_sections_and_an_example(thing):
    assert missing_sections(thing) == [] and ">>> " in inspect.getdoc(thing)
