"""Turning a numpydoc docstring into reStructuredText, for Sphinx's autodoc.

The docstrings are written to be read as plain text by `help`, so their formulas have bars, stars
and indented lines that reStructuredText would take for markup. Napoleon would fail on those, and
sets parameters as a run-in list. Here each becomes a term with its type and description.
"""

import re
import textwrap
from typing import Any

HEADING = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
# The sections whose lines at the margin are terms, each above its indented description.
LISTS = {"Parameters", "Other Parameters", "Returns", "Yields", "Raises", "Warns", "See Also"}
CODE = re.compile(r"(``.*?``|`[^`]*`)", re.DOTALL)
MARKUP = re.compile(r"[|*\\]|_(?!\w)")  # what a formula has, and would begin or end markup


def rewrite(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """The handler of autodoc's event "autodoc-process-docstring"."""
    lines[:] = [*as_rst("\n".join(lines)).splitlines(), ""]


def as_rst(docstring: str) -> str:
    introduction, sections = split(docstring)
    parts = [_text(introduction)]
    for heading, body in sections.items():
        parts.append(f".. rubric:: {heading}")
        if heading == "Attributes":
            parts += [_attribute(*entry) for entry in entries(body)]
        elif heading in LISTS:
            parts += [_term(*entry, heading) for entry in entries(body)]
        else:
            parts.append(_text(body))
    return "\n\n".join(parts)


def split(docstring: str) -> tuple[str, dict[str, str]]:
    """The text before the first heading, and each section by its heading."""
    introduction, *rest = HEADING.split(docstring)
    return introduction, dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section: str) -> list[tuple[str, str, str]]:
    """Each entry's names, type and description. A remark between entries has only the last."""
    found = []
    for block in re.split(r"\n\n+(?=\S)", section.strip("\n")):
        if "\n " not in block and block.endswith(".") and " : " not in block:
            found.append(("", "", block))
            continue
        for entry in re.split(r"\n(?=\S)", block):
            term, _, description = entry.partition("\n")
            names, _, kind = term.partition(" : ")
            found.append((names, kind, textwrap.dedent(description)))
    return found


def _term(names: str, kind: str, description: str, heading: str) -> str:
    if not names:
        return _text(description)
    if heading == "See Also":  # where what follows the colon is the description
        kind, description = "", f"{kind}\n{description}"
    term = f"{_escaped(names)} : {_escaped(kind)}" if kind else _escaped(names)
    return f"{term}\n{textwrap.indent(_text(description) or '..', '   ')}"


def _attribute(names: str, kind: str, description: str) -> str:
    """An entry of its own, so that a search or a link can lead to it."""
    if not names:
        return _text(description)
    lines = [f".. attribute:: {names.replace(', ', chr(10) + '   ')}"]
    lines += [f"   :annotation: : {kind}"] if kind else []
    return "\n".join([*lines, "", textwrap.indent(_text(description), "   ")])


def _text(text: str) -> str:
    """Prose is escaped, and an indented block is shown as typed. Examples and directives stay."""
    result: list[str] = []
    verbatim = False  # whether an indented block would belong to the last paragraph
    for paragraph in filter(str.strip, re.split(r"\n\n+", text.strip("\n"))):
        paragraph = re.sub(r"(?m)^\.\. (?=\[\w+\])", "", paragraph)  # numbers recur on the page
        if paragraph.startswith(" "):
            result.append(paragraph if verbatim else f"::\n\n{paragraph}")
            verbatim = True
        elif paragraph.startswith((">>>", ".. ")):
            result.append(paragraph)
            verbatim = paragraph.startswith(".. ")
        else:
            prose, prompt, example = paragraph.partition("\n>>>")
            if not re.match(r"(-|\d+\.) ", prose):  # only in a list does indentation count
                prose = re.sub(r"\n +", "\n", prose)
            result.append(_escaped(re.sub(r"(\[\w+\])_", r"\1", prose)))
            result += [f">>>{example}"] if prompt else []
            verbatim = paragraph.endswith("::")
    return "\n\n".join(result)


def _escaped(prose: str) -> str:
    pieces = CODE.split(prose)
    pieces[::2] = [MARKUP.sub(r"\\\g<0>", piece) for piece in pieces[::2]]
    return "".join(pieces)
