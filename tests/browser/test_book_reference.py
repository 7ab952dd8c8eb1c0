"""The book's reference has every public name. They are found here on live objects."""

import inspect
import re

import numpy as np
import pytest
from bs4 import BeautifulSoup

import trigreg
import trigreg_core as core

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def entries(site):
    """Each entry's description, by its last two names: "Fit.band", "trigreg_core.gcv"."""
    page = BeautifulSoup((site / "reference.html").read_bytes(), "html.parser")
    return {
        ".".join(entry["id"].split(".")[-2:]): entry.find_next_sibling("dd").text.strip()
        for entry in page.select("dt.sig[id]")
    }


def members(thing, seen):
    """The public names on a result, and on the results that it holds."""
    thing = thing[0] if type(thing) in (list, tuple) and thing else thing
    kind = type(thing)
    if not kind.__module__.startswith("trigreg.") or kind in seen:
        return
    seen.add(kind)
    for name in set(dir(thing)) - set(dir(tuple if isinstance(thing, tuple) else object)):
        if name[0] != "_":
            yield f"{kind.__name__}.{name}"
            yield from members(getattr(thing, name), seen)


def test_every_name_of_trigreg_and_its_results_is_there(entries, rng):
    x = np.arange(120.0)
    y = np.sin(2 * np.pi * x / 12) + rng.normal(0, 0.2, x.size)
    fit, search = trigreg.smooth(y, x, period=12), trigreg.find_period(y, x)
    table = trigreg.read_table(trigreg.resources.data("sunspots.csv"))
    results, seen = [fit, fit.peak(), search, search.folded(0), table.select()], set()
    names = {name for result in results for name in members(result, seen)}
    assert {"Fit.n_series", "Candidate.relation"} <= names
    names |= {"Table.columns", "Table.notes", "Table.select"}  # the rest of it serves `select`
    assert sorted(names - set(entries)) == []
    for name in set(trigreg.__all__) - {"resources"}:
        assert entries[f"trigreg.{name}"]
    assert entries["resources.data"]


def test_what_several_periods_change_and_jumps_add_is_there(entries, rng):
    x = np.arange(480.0)
    y = (1 + x / 200) * np.sin(2 * np.pi * x / 12) + rng.normal(0, 0.1, x.size)
    several = trigreg.smooth(y + np.sin(2 * np.pi * x / 53), x, period=(12, 53))
    own = {f"Fit.{name}" for name in vars(type(several)) if name[0] != "_"}
    square = trigreg.smooth((x < 200) + rng.normal(0, 0.05, x.size), period=480)
    results, seen = [several.cycles, several.evolved(), square.jumps], set()
    names = {name for result in results for name in members(result, seen)}
    assert {"Jump.size", "Evolved.delay", "Mapped.values", "FittedCycle.peak"} <= names
    assert "Fit.cycles" in own and sorted((names | own) - set(entries)) == []


def test_parameters_returns_and_examples_are_set_as_such(site):
    page = BeautifulSoup((site / "reference.html").read_bytes(), "html.parser")
    entry = page.find(id="trigreg.smooth").find_next_sibling("dd")
    sections = {rubric.text: rubric.find_next_sibling() for rubric in entry.select(".rubric")}
    terms = sections["Parameters"].select("dt")
    names = ", ".join(term.contents[0] for term in terms).split(", ")
    assert sorted(names) == sorted(inspect.signature(trigreg.smooth).parameters)
    assert all(term.select_one(".classifier") and term.find_next("dd").text for term in terms)
    assert "Fit" in sections["Returns"].dt.text and entry.select(".doctest .gp")
    prose = " ".join(paragraph.text for paragraph in page.article.select("p"))
    assert not re.findall(r".{0,30}(?: -- |-----|>>>|:\w+:`|`).{0,30}", prose)


def test_no_sentence_is_taken_for_a_name(site):
    page = BeautifulSoup((site / "reference.html").read_bytes(), "html.parser")
    assert [name.text for name in page.select(".sig-name") if not name.text.isidentifier()] == []


def test_every_function_class_and_method_of_the_core_is_there(entries):
    for name, thing in vars(core).items():
        if name[0] != "_" and getattr(thing, "__module__", "") == core.__name__:
            assert entries[f"trigreg_core.{name}"]
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                assert {f"{name}.{one}" for one in dir(thing) if one[0] != "_"} <= set(entries)
    for name in ("residual", "penalty", "curvature", "trace", "gcv"):
        assert entries[f"Problem.{name}"]


def test_every_name_in_the_tables_of_the_overview_is_there(entries, root):
    overview = (root / "docs/api.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", overview))
    names = set(re.findall(r"`[\w.]*?(\w+)[(`]", first_cells)) - {"fit"}  # fit(x) is __call__
    assert len(names) > 30 and names <= {entry.split(".")[1] for entry in entries}
