import math
import re

import pytest

from trigreg import options

FLAGS = {name: f"--{name}" for name in ("period", "robust", "noise", "wrap", "missing")}
FLAGS["change"] = "--no-change"
LABELS = {"period": "period", "robust": "outliers", "noise": "noise", "change": "allow change"}


@pytest.mark.parametrize(
    "name, typed, value",
    [
        ("period", "day, week,year", ("day", "week", "year")),
        ("period", "24,2pi", (24, math.tau)),
        ("period", [24, 168], (24, 168)),
        ("period", "('day', 'week')", ("day", "week")),
        ("period", "(24,)", 24),
        ("period", "all", "all"),
        ("period", " ", None),
        ("bounds", "20h to 28h", ("20h", "28h")),
        ("bounds", "2 days, 9 days", ("2 days", "9 days")),
        ("bounds", "9 13", (9, 13)),
        ("floor", 0, 0),
        ("jumps", "", True),
        ("jumps", "false", False),
        ("jumps", False, False),
        ("missing", "777; dry", ["777", "dry"]),
        ("delimiter", " ", " "),
    ],
)
def test_values_as_they_are_typed(name, typed, value):
    assert options.parse({name: typed}) == {name: value}


@pytest.mark.parametrize("name, typed", [("wrap", "north"), ("jobs", "0"), ("period", "11,")])
def test_a_bad_value_names_its_option(name, typed):
    with pytest.raises(ValueError, match=f"^`{name}` .*{typed}"):
        options.parse({name: typed})


@pytest.mark.parametrize(
    "python, flags, labels",
    [
        ("Give `period`.", "Give --period.", "Give [period]."),
        ("Try robust=True.", "Try --robust.", "Try [outliers] ticked."),
        ("`noise='ar1'` helps", "--noise ar1 helps", "[noise] = “ar1” helps"),
        ("give wrap=360.", "give --wrap 360.", "give wrap=360."),
        ("period='1.5 days'", "--period '1.5 days'", "[period] = “1.5 days”"),
        ("period=0.25, or", "--period 0.25, or", "[period] = “0.25”, or"),
        ("it's missing='*'", "it's --missing '*'", "it's missing='*'"),
        ("period=('day', 'week').", "--period day,week.", "[period] = “day,week”."),
        ("period='all' fits", "--period all fits", "[period] = “all” fits"),
        ("Try change=False.", "Try --no-change.", "Try [allow change] unticked."),
        ("Try change=True.", "Try no --no-change.", "Try [allow change] ticked."),
        ("line 2 'period=3'", "line 2 'period=3'", "line 2 'period=3'"),
    ],
)
def test_a_remedy_in_three_wordings(python, flags, labels):
    assert options.in_flags(python, FLAGS) == flags
    assert options.in_labels(python, LABELS) == labels


def test_each_option_that_the_reader_names_is_in_the_table(root):
    source = "".join(path.read_text("utf-8") for path in root.glob("trigreg/reading/*.py"))
    messages = re.findall(r'(?<!")"(?!")([^"\n]+)"', re.sub(r'(?s)""".*?"""', "", source))
    named = set(map("".join, re.findall(r"`(\w+)`|(\w+)='", " ".join(messages))))
    assert len(named) > 10 and named <= set(options.OPTIONS)
