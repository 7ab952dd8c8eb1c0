import re

import pytest

from trigreg import remedies
from trigreg.widgets import Workbench

PLAIN = {name: f"--{name}" for name in ("period", "robust", "noise", "wrap", "missing")}
FLAGS = remedies.as_flags(PLAIN | {"change": "--no-change"})
CONTROLS = remedies.as_controls(
    {"period": "period", "robust": "outliers", "noise": "noise", "change": "allow change"}
)


@pytest.mark.parametrize(
    "python, flags, controls",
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
def test_a_remedy_in_three_wordings(python, flags, controls):
    assert [remedies.reword(python, wording) for wording in (FLAGS, CONTROLS)] == [flags, controls]


def test_each_option_that_the_reader_names_has_a_control(root):
    source = "".join(path.read_text() for path in root.glob("trigreg/reading/*.py"))
    messages = re.findall(r'(?<!")"(?!")([^"\n]+)"', re.sub(r'(?s)""".*?"""', "", source))
    named = set(re.findall(r"`(\w+)`|(\w+)='", " ".join(messages)))
    wording = Workbench()._wording
    assert len(named) > 10 and [n for n in map("".join, named) if not wording(n, None)] == []
