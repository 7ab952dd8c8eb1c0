"""The options of a job, each described once for the command line and for the notebook's form.

`OPTIONS` is the table. `parse` turns what a user typed into Python arguments. Errors and warnings
name options as Python does, as in "Try robust=True"; `in_flags` and `in_labels` translate those
names for the command line and the form.

This module imports neither NumPy nor pandas, so that ``trigreg --help`` answers at once.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from trigreg.reading import MAX_ROWS

Section = Literal[
    "columns", "model", "search", "series", "reading", "curves", "output", "comparison"
]
Kind = Literal["column", "text", "number", "choice", "switch", "list"]


def _number_or_text(value: Any) -> Any:
    """A float if the text is a number or "2pi"; otherwise the text, or None if it is blank."""
    text = str(value).strip()
    try:
        return math.tau if re.fullmatch(r"(?i)2\*?pi", text) else float(text)
    except ValueError:
        return text or None


def _number(value: Any) -> float | None:
    number = _number_or_text(value)
    if isinstance(number, str):
        raise ValueError(f"must be a number, got {number!r}")
    return number


def _count(value: Any, most: float = math.inf) -> int:
    if str(value).isdecimal() and 1 <= int(value) <= most:
        return int(value)
    allowed = f"from 1 to {most:,}" if most < math.inf else "a whole number, at least 1"
    raise ValueError(f"must be {allowed}, got {value}")


def _switch(value: Any) -> bool:
    return str(value).lower() in ("true", "1")  # papermill may pass False as text


def _periods(value: Any) -> Any:
    # A notebook's parameter may be a list, or a tuple that papermill has turned into text.
    text = re.sub(r"""^\s*[(\[]|,?[)\]]\s*$|['"]""", "", str(value))
    if "," not in text:
        return _number_or_text(text)
    periods = tuple(map(_number_or_text, text.split(",")))
    if None in periods:
        raise ValueError(f"needs a period on each side of a comma, got {text!r}")
    return periods


def _bounds(value: Any) -> tuple[Any, ...]:
    """From a pair, or from text such as "0.2 to 1.2", "20h, 28h" or "9 13"."""
    if isinstance(value, str):
        ends = re.split(r"\s+to\s+|[,;]", value)
        value = ends if ends[1:] else value.split()
    return tuple(map(_number_or_text, value))


def _items(value: Any) -> Any:
    return re.split(r"\s*;\s*", value.strip()) if isinstance(value, str) else value


@dataclass(frozen=True)
class Option:
    """One setting of a job: a flag of the command line, and a control of the form.

    Parameters
    ----------
    name : str
        The Python argument, as `trigreg.job.Job.from_table` or `Job.table` takes it.
    section : {"columns", "model", "search", "series", "reading", "curves", "output", "comparison"}
        What it concerns. The help and the form list a section's options together. "curves" holds
        the rows and columns of the table of curves, and "output" the files to write.
    kind : {"column", "text", "number", "choice", "switch", "list"}
        What it holds, and so which control suits it. A "column" is a name or a number from 1.
        The items of a "list" are repeated flags, or text with semicolons between them.
    label : str
        A few plain words, to stand beside a control.
    help : str
        What it does, in words that suit both a flag and a control.
    metavar : str or tuple of str
        What stands for the value in the command's help; a tuple if the flag takes several.
    example : str
        A typical value, for an empty text box to show.
    default : object
        The value when nothing is given.
    choices : tuple of str
        The values that a "choice" allows.
    convert : callable, optional
        Turns text into the value, or raises ValueError with the end of a sentence.
    flags : tuple of str
        The spellings on the command line, if they are not simply ``--name``.
    abbreviations : tuple of str
        Shortened flags that an earlier release accepted, and that later flags made ambiguous.
    commands : tuple of str
        The commands that take it.

    Examples
    --------
    >>> OPTIONS["jumps"].label, OPTIONS["jumps"].default
    ('Allow jumps', True)
    """

    name: str
    section: Section
    kind: Kind
    label: str
    help: str
    metavar: str | tuple[str, ...] | None = None
    example: str = ""
    default: Any = None
    choices: tuple[str, ...] = ()
    convert: Callable[[Any], Any] | None = None
    flags: tuple[str, ...] = ()
    abbreviations: tuple[str, ...] = ()
    commands: tuple[str, ...] = ("smooth", "period", "compare")

    def parse(self, value: Any) -> Any:
        """Turn what a user typed into the option's Python value.

        Parameters
        ----------
        value : object
            Text, or a value that needs no conversion. None and "" stand for the default.

        Returns
        -------
        object

        Examples
        --------
        >>> OPTIONS["period"].parse("12.42h, 24")
        ('12.42h', 24.0)
        """
        if value in (None, ""):
            return self.default
        try:
            return self.convert(value) if self.convert else value
        except ValueError as error:
            raise ValueError(f"`{self.name}` {error}") from None


# The commands that take an option.
_FIT, _SMOOTH, _SEARCH = ("smooth", "compare"), ("smooth",), ("period",)

# fmt: off
OPTIONS = {option.name: option for option in [
    Option("y", "columns", "column", "Values",
           "The column to fit, by name or by number from 1.", "COLUMN"),
    Option("x", "columns", "column", "Time or position",
           "The column of dates or numbers. 'row' counts the rows from 0, and + joins columns, "
           "as in Year+Month+Day.", "COLUMN", "Year+Month+Day"),
    Option("sigma", "columns", "text", "Noise level",
           "The standard deviation of the noise, or the name of a column of standard errors.",
           "NAME|NUMBER", "0.1", abbreviations=("--si", "--sig", "--sigm")),
    Option("sigma_column", "columns", "column", "Standard errors",
           "The column of standard errors, by name or by number from 1.", "COLUMN"),
    Option("subjects", "columns", "column", "Subjects",
           "A column that says which animal, sensor or replicate each row is from. The curve is "
           "then the population's, and its band allows for their differences.", "COLUMN",
           commands=_FIT),
    Option("by", "comparison", "column", "Groups to compare",
           "A column with two labels. Differences are the file's first group minus its second. "
           "With a series in each row, the header may name them instead: WT_ZT4, KO_ZT4.",
           "COLUMN", commands=("compare",)),

    Option("period", "model", "text", "Period",
           "The length of the cycle, in the units of x or as day, year or 12.42h. Commas separate "
           "several. 'auto' searches for the strongest, and 'all' for every one.",
           "P", "year, 360 or day,week", convert=_periods, commands=_FIT),
    Option("method", "model", "choice", "Method",
           "How much to smooth is chosen by 'auto', or by one of the paper's strategies: 'gcv', "
           "'lcurve' or 'morozov'. The last needs the noise level.",
           "M", default="auto", choices=("auto", "gcv", "lcurve", "morozov"), commands=_FIT),
    Option("lam", "model", "number", "Smoothing λ",
           "Fix the regularization parameter. A larger value gives a smoother curve.",
           "LAMBDA", convert=_number, commands=_FIT),
    Option("s", "model", "number", "Sharpness s",
           "Fix the order of the penalty. A larger value cuts off high frequencies more sharply.",
           "S", convert=_number, commands=_FIT),
    Option("noise", "model", "choice", "Noise model",
           "Independent errors ('white'), autocorrelated errors ('ar1'), or whichever the data "
           "show ('auto').", default="auto", choices=("auto", "white", "ar1"),
           abbreviations=("--n", "--no"), commands=_FIT),
    Option("robust", "model", "switch", "Leave out outliers",
           "Find a few outliers, and fit the curve without them.",
           default=False, convert=_switch, commands=_FIT),
    Option("floor", "model", "number", "Lowest possible value",
           "Report nothing below this value, such as 0 for counts.",
           "VALUE", "0", convert=_number, commands=_FIT),
    Option("jumps", "model", "switch", "Allow jumps",
           "By default the curve may have jumps, kinks and spikes.",
           default=True, convert=_switch, flags=("--no-jumps",), commands=_FIT),
    Option("change", "model", "switch", "Allow the cycle to change",
           "By default a cycle's size and timing may change over the record.",
           default=True, convert=_switch, flags=("--no-change",), commands=_FIT),
    Option("wrap", "model", "number", "Angles wrap at",
           "If the values are angles, the size of a full turn: 360 or 2pi.",
           "TURN", "360", convert=_number, commands=("smooth", "period")),

    Option("bounds", "search", "text", "Search between",
           "The shortest and the longest period to try, in the units of x or as 6h or 30days.",
           ("LOW", "HIGH"), "20h to 28h", convert=_bounds, flags=("--between",), commands=_SEARCH),
    Option("groups", "search", "column", "Groups that share the period",
           "A column that labels instruments, bands or subjects. The search gives each its own "
           "level and scale.", "COLUMN", commands=_SEARCH),

    Option("each", "series", "column", "Series are named in",
           "A column of labels: the rows with the same label are one series. + joins columns.",
           "COLUMN", "town+sensor"),
    Option("each_column", "series", "switch", "Each column is a series",
           "Every column of numbers, other than x, is a series.", default=False, convert=_switch),
    Option("each_row", "series", "switch", "Each row is a series",
           "Every row is a series, and the header gives the times, as in ZT0, ZT4 or 4h, 8h.",
           default=False, convert=_switch),
    Option("jobs", "series", "number", "Processes",
           "Share the series among this many processes. The results are the same.",
           "N", default=1, convert=_count),

    Option("points", "curves", "number", "Points on the curve",
           "Write the curve at this many equispaced points of the longest period, in place of "
           "the samples.", "M", convert=partial(_count, most=MAX_ROWS), commands=_FIT),
    Option("derivative", "curves", "switch", "Add the slope",
           "Add a column with the curve's slope; for dates, per day.",
           default=False, convert=_switch, commands=_SMOOTH),
    Option("trend", "curves", "switch", "Add the trend",
           "Add a column with the slow trend, which the column 'fit' leaves out.",
           default=False, convert=_switch, abbreviations=("--t",), commands=_SMOOTH),
    Option("total", "curves", "switch", "Add the total",
           "Add the trend, and the whole model (fit + trend + change) with limits that should "
           "hold 95 of 100 samples.", default=False, convert=_switch, commands=_SMOOTH),
    Option("parts", "curves", "switch", "Add the parts",
           "Add a column for each cycle, for their interaction, and for their change over time.",
           default=False, convert=_switch, commands=_SMOOTH),

    Option("output", "output", "text", "Table",
           "Write the table to this file, in place of standard output. The name sets the "
           "format: .csv, .tsv, .json or .parquet. Text may be compressed, as in .csv.gz or .zip.",
           "OUT.csv", flags=("-o", "--output")),
    Option("summary", "output", "text", "Summary",
           "Write a row for each series and cycle, with its mean, amplitude, peak, p-value, "
           "q-value and notes. With -, this is printed in place of the table.", "OUT.csv",
           abbreviations=("--su",)),
    Option("by_period", "output", "text", "Each period",
           "Write a row for each period, with its own mean, amplitude and shift. The picture "
           "then shows them too.", "OUT.csv", commands=_SMOOTH),
    Option("threshold", "output", "number", "Threshold",
           "Add to those rows the times at which the values rise through this one, and fall.",
           "VALUE", convert=_number, commands=_SMOOTH),
    Option("by_subject", "output", "text", "Each subject",
           "Write a row for each subject, with its own mean, amplitude and shift.", "OUT.csv",
           commands=_SMOOTH),
    Option("plot", "output", "text", "Picture",
           "Draw the result, as PNG, PDF, SVG or JPEG.", "OUT.png"),

    Option("header", "reading", "text", "Header line",
           "The number of the line that names the columns, or 0 if none does.", "LINE", "3"),
    Option("lines", "reading", "text", "Lines to read",
           "The first and the last line to read. Either may be left out.", "FIRST:LAST", "5:100"),
    Option("decimal", "reading", "choice", "Decimal mark",
           "The decimal mark: a point or a comma.", "MARK", choices=(".", ",")),
    Option("date_order", "reading", "choice", "Date order",
           "The order of day, month and year in a date such as 03/04/20.",
           choices=("dmy", "mdy", "ymd")),
    Option("empty_rows", "reading", "choice", "Empty rows",
           "In a file of one column, whether an empty line is a missing value or is skipped.",
           choices=("missing", "skip")),
    Option("delimiter", "reading", "text", "Delimiter",
           "What separates the columns: a character, 'tab' or 'space'.", "CHAR", "tab"),
    Option("encoding", "reading", "text", "Encoding",
           "The encoding of a text file, such as cp1251.", "NAME", "cp1251"),
    Option("sheet", "reading", "text", "Sheet",
           "The sheet of a workbook. The default is the first visible one with data.", "NAME"),
    Option("missing", "reading", "list", "Marks of a missing value",
           "Further text that means 'no value'. '<' leaves out values given as limits, and "
           "'impossible' dates such as 30 February. 'none' keeps codes such as -999 as numbers.",
           "TEXT", "777; dry", default=[], convert=_items),
]}
# fmt: on


def parse(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the contents of a form, or a notebook's parameters, into Python arguments.

    Parameters
    ----------
    typed : mapping
        Values by the names of their options. None and "" stand for the default.

    Returns
    -------
    dict

    Examples
    --------
    >>> parse({"period": "day,week", "robust": "false", "floor": "0", "y": ""})
    {'period': ('day', 'week'), 'robust': False, 'floor': 0.0, 'y': None}
    """
    return {name: OPTIONS[name].parse(value) for name, value in typed.items()}


def pick(values: Mapping[str, Any], *sections: Section) -> dict[str, Any]:
    """Select the values of the options in some sections.

    Parameters
    ----------
    values : mapping
        Values by name. Names that are not options are passed over.
    *sections : str

    Returns
    -------
    dict

    Examples
    --------
    >>> pick({"sheet": "2024", "period": 24}, "reading")
    {'sheet': '2024'}
    """
    return {
        name: values[name]
        for name, option in OPTIONS.items()
        if option.section in sections and name in values
    }


_MENTION = re.compile(
    r"""(?<!\w)'[^'\n]*'|"[^"\n]*"            # quoted from a user's file, and so left alone
    | `(?P<named>\w+)`
    | (?<![\w(.-])(?P<tick>`?)(?P<name>[a-z_]+)=
      (?P<value>'[^']*'|\([^()\n]*\)|[\w*+-]+(?:[.:]\w+)*)(?P=tick)""",
    re.VERBOSE,
)


def _translate(message: str, names: Mapping[str, str], spell: Callable[[str, str], str]) -> str:
    """Replace each `name` or name=value by spell(names[name], value); no value is ""."""

    def replace(mention: re.Match[str]) -> str:
        named, _, name, value = mention.groups("")
        if value.startswith("("):  # ('day', 'week') is typed as day,week
            value = re.sub(r"""[()'"]|(?<=,) """, "", value)
        known = names.get(named or name)
        return spell(known, value.strip("'")) if known else mention[0]

    # A file gives its series one at a time, so advice about `axis` does not apply.
    return _MENTION.sub(replace, re.sub(r" along `axis`|, or set `axis`", "", message))


def in_flags(message: str, flags: Mapping[str, str]) -> str:
    """Reword a message for the command line.

    Parameters
    ----------
    message : str
        It names options as `period`, robust=True or noise='ar1'.
    flags : mapping
        The flag of each option. Other names are left as they are.

    Returns
    -------
    str

    Examples
    --------
    >>> in_flags("Try noise='ar1'.", {"noise": "--noise"})
    'Try --noise ar1.'
    """

    def spell(flag: str, value: str) -> str:
        as_without_flag = "True" if flag.startswith("--no-") else "False"
        if value == as_without_flag:
            return f"no {flag}"
        if value in ("", "True", "False"):
            return flag
        return f"{flag} {value}" if re.fullmatch(r"[\w.,:+-]+", value) else f"{flag} {value!r}"

    return _translate(message, flags, spell)


def in_labels(message: str, labels: Mapping[str, str]) -> str:
    """Reword a message for a form.

    Parameters
    ----------
    message : str
        It names options as `period`, robust=True or noise='ar1'.
    labels : mapping
        The label of each option's control. Other names are left as they are.

    Returns
    -------
    str

    Examples
    --------
    >>> in_labels("Try robust=True.", {"robust": OPTIONS["robust"].label})
    'Try [Leave out outliers] ticked.'
    """

    def spell(label: str, value: str) -> str:
        states = {"": "", "True": " ticked", "False": " unticked"}
        return f"[{label}]{states.get(value, f' = “{value}”')}"

    return _translate(message, labels, spell)
