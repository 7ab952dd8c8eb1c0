"""One message, in the words of the place where it is read.

Errors, warnings and notes name their remedy as Python would: `period`, robust=True or
noise='ar1', with or without backticks. The command line and the widget reword those names.
"""

import re
from collections.abc import Callable, Mapping

# An option's name and its value as text (None if it is only named), or None to leave it be.
Wording = Callable[[str, str | None], str | None]

_PIECES = re.compile(
    r"""(?<!\w)'[^'\n]*'|"[^"\n]*"            # quoted from a file: passed over
    | `(?P<named>\w+)`
    | (?<![\w(.-])(?P<tick>`?)(?P<name>[a-z_]+)=
      (?P<value>'[^']*'|\([^()\n]*\)|[\w*+-]+(?:[.:]\w+)*)(?P=tick)""",
    re.VERBOSE,
)
_ONLY_IN_PYTHON = (" along `axis`", ", or set `axis`")  # a file gives one series


def reword(message: str, wording: Wording) -> str:
    def replace(piece: re.Match[str]) -> str:
        name, value = piece["named"] or piece["name"], piece["value"]
        return (name and wording(name, value and value.strip("'"))) or piece[0]

    for clause in _ONLY_IN_PYTHON:
        message = message.replace(clause, "")
    return _PIECES.sub(replace, message)


def _listed(value: str) -> str:
    """A tuple as it is typed: ('day', 'week') is day,week."""
    if not value.startswith("("):
        return value
    return ",".join(member.strip(" '\"") for member in value[1:-1].split(","))


def as_flags(flags: Mapping[str, str]) -> Wording:
    """For a command line whose options have these flags: --noise ar1."""

    def wording(name: str, value: str | None) -> str | None:
        if name not in flags:
            return None
        if flags[name].startswith("--no-"):  # it turns off what is on by default
            return f"no {flags[name]}" if value == "True" else flags[name]
        if value in (None, "True"):
            return flags[name]
        if value == "False":
            return f"no {flags[name]}"
        value = _listed(value or "")
        plain = re.fullmatch(r"[\w.,:+-]+", value)
        return f"{flags[name]} {value if plain else repr(value)}"

    return wording


def as_controls(labels: Mapping[str, str]) -> Wording:
    """For a widget whose controls have these labels: [noise] = ar1."""

    def wording(name: str, value: str | None) -> str | None:
        if name not in labels:
            return None
        states = {None: "", "True": " ticked", "False": " unticked"}
        state = states.get(value, f" = “{_listed(value or '')}”")
        return f"[{labels[name]}]{state}"

    return wording
