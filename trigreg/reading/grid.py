"""Splitting a file into cells of text, each row with its line number."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trigreg.reading import cells, layout
from trigreg_core import Array

SAMPLE = 400  # lines that settle the delimiter and the header
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_WHOLE_LINE = "\x1f"  # stands for the delimiter of a file that has one column


@dataclass(frozen=True)
class Grid:
    text: pd.DataFrame
    lines: Array
    names: list[list[str]]
    notes: list[str]
    delimiter: str


def from_rows(rows: list[list[str]], notes: list[str], empty_rows: str | None) -> Grid:
    """From a worksheet."""
    used = [c for c in range(len(rows[0]) if rows else 0) if any(row[c].strip() for row in rows)]
    if not used:
        raise ValueError("the sheet is empty")
    rows = [[row[c] for c in used] for row in rows]
    comments = np.array([bool(layout.COMMENT.match(row[0])) for row in rows])
    found = layout.find([[] if comments[i] else row for i, row in enumerate(rows[:SAMPLE])])
    body = np.flatnonzero(~comments & (np.arange(len(rows)) >= found.start))
    text = pd.DataFrame([rows[i] for i in body], dtype=object)
    return _tidy(
        text, body + 1, found.names, notes + _above(found, rows), "", empty_rows or "missing"
    )


def from_text(
    text: str, delimiter: str | None, decimal: str | None, empty_rows: str | None
) -> Grid:
    """From a text file."""
    if not text or text.isspace():
        raise ValueError("the file is empty")
    delimiter = _NAMED.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n'):
        raise ValueError(f"--delimiter must be one character, 'tab' or 'space', got {delimiter!r}")
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's way to name the delimiter
        delimiter, text = delimiter or declared[1], "#\n" + text[declared.end() :]
    if '\n""\n' in text:  # how pandas writes a missing value in a lone column
        text = re.sub(r'(?m)^""$', "NaN", text)
    head = _head(text)
    plain = ["" if layout.COMMENT.match(line) else line for line in head]
    delimiter = delimiter or _sniff(plain, decimal)
    rows = [_split(line, delimiter) for line in plain]
    found = layout.find(rows)
    names = found.names
    if found.header is None:  # numpy.savetxt puts the names in a comment
        last = next((line for line in head[: found.start][::-1] if line.strip()), "")
        row = _split(last.lstrip("#%/ \t"), delimiter)
        if layout.COMMENT.match(last) and len(row) == len(names):
            names = [[cell.strip()] for cell in row]
    elif delimiter == " ":
        names = _realign(names, plain[found.header], rows[found.start])
    elif (
        len(rows[found.header]) < len(names)
        and "".join(rows[-1][len(rows[found.header]) :]).strip()
    ):
        raise ValueError(
            f"the header on line {found.header + 1} has {len(rows[found.header])} names, but the "
            f"rows have {len(names)} cells; name every column, or give the --delimiter"
        )

    body = text[sum(len(line) + 1 for line in head[: found.start]) :]
    frame, lines = _parse(body, found.start + 1, delimiter, len(names))
    return _tidy(frame, lines, names, _above(found, rows), delimiter, empty_rows)


def _head(text: str) -> list[str]:
    """The first lines, with at least SAMPLE that are neither blank nor comments, if there are."""
    lines, useful = [], 0
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        lines.append(match[0].rstrip("\n"))
        useful += bool(lines[-1].strip()) and not layout.COMMENT.match(lines[-1])
        if useful == SAMPLE:
            break
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:
        return [line]


def _sniff(lines: list[str], decimal: str | None) -> str:
    """The delimiter that turns the largest share of the text into values."""
    lines = [line for line in lines if line.strip()]
    later = lines[len(lines) // 2 :]
    shares = {}
    for delimiter in ("\t", ";", "|", ",", " ", _WHOLE_LINE):
        rows = [_split(line, delimiter) for line in later]
        several = sum(len(row) > 1 for row in rows)
        if several > len(rows) / 2 or delimiter == _WHOLE_LINE:
            values = [cell for row in rows for cell in row if cells.kind(cell) != "text"]
            rest = [cell for row in rows for cell in row if cells.kind(cell) == "text"]
            regular = len({len(row) for row in rows}) == 1 and bool(values)
            commas_left = any(re.search(r"\d,|,\d", cell) for cell in rest)
            if delimiter in "\t;|" and regular and not commas_left:
                return delimiter
            good, bad = (len(re.findall(r"\d", "".join(part))) for part in (values, rest))
            shares[delimiter] = good / max(good + bad, 1)
    best = max(shares, key=lambda delimiter: round(shares[delimiter], 2))
    if best in ", " and shares[_WHOLE_LINE] >= min(shares[best], 0.95) > 0:
        return _one_column_or_two(lines, best, decimal)
    return best


def _one_column_or_two(lines: list[str], delimiter: str, decimal: str | None) -> str:
    """Each line, like 12,5 or 1 250, reads both ways."""
    data = [line for line in lines if cells.is_value(line)]
    header = [line for line in lines[: lines.index(data[0])] if cells.kind(line) == "text"]
    rows = [_split(line, delimiter) for line in data]
    if decimal == delimiter:
        return _WHOLE_LINE
    if header and len(_split(header[-1], delimiter)) == layout.usual_width(rows):
        return delimiter
    firsts = [int(row[0]) for row in rows if row[0].lstrip("-").isdecimal()]
    if len(firsts) == len(rows) and len(set(np.diff(firsts))) == 1 and firsts[0] != firsts[1]:
        return delimiter  # the first field counts the rows
    if header or len({len(row) for row in rows}) > 1:
        return _WHOLE_LINE
    flag = "--decimal ," if delimiter == "," else "--delimiter ';'"
    raise ValueError(
        f"{cells.quote(data[0])} could be one number or two columns. Give {flag} for one column, "
        f"or --delimiter {'space' if delimiter == ' ' else delimiter} for two."
    )


def _realign(names: list[list[str]], header: str, first: list[str]) -> list[list[str]]:
    """Where spaces part the columns, a name or a date may have a space inside it as well."""
    words = _split(header, " ")
    if len(words) == len(first):
        return names
    spaced = re.split(r" {2,}|\t", header.strip())
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", header)
    kinds = [cells.kind(cell) for cell in first]
    stamp = [c + 1 for c in range(len(first) - 1) if kinds[c : c + 2] == ["date", "clock"]]
    for option in (words, with_units, spaced):
        if stamp and len(option) == len(first) - 1:
            option = [*option[: stamp[0]], "", *option[stamp[0] :]]
        if len(option) == len(first):
            return [[name] for name in option]
    raise ValueError(
        f"the header has {len(words)} names, but the rows have {len(first)} cells; put quotes "
        "around names with spaces, or save the file as CSV"
    )


def _parse(body: str, first_line: int, delimiter: str, width: int) -> tuple[pd.DataFrame, Array]:
    comment_lines = np.zeros(0, dtype=int)
    if any(mark in body for mark in ("#", "%", "//")):
        rows = body.split("\n")
        comments = [i for i, row in enumerate(rows) if layout.COMMENT.match(row)]
        for i in comments:
            rows[i] = ""
        body, comment_lines = "\n".join(rows), np.array(comments, dtype=int) + first_line
    spare = 2  # columns for trailing delimiters and remarks
    widest = max(width + spare, len(_split(body[: body.find("\n")], delimiter)))
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(widest),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except pd.errors.ParserError as error:
        if match := re.search(r"in line (\d+), saw (\d+)", str(error)):
            line = int(match[1]) + first_line - 1
            raise ValueError(
                f"line {line} has {match[2]} cells, but the table has {width}"
            ) from None
        row = re.search(r"row (\d+)", str(error))
        where = f"line {int(row[1]) + first_line}" if row else "the file"
        raise ValueError(f"{where} has a quotation mark that is never closed") from None
    lines = first_line + np.arange(len(frame))
    if '"' in body and len(frame) < body.rstrip("\n").count("\n") + 1:
        lines += _lines_inside_cells(frame, lines, delimiter, width)
    keep = ~np.isin(lines, comment_lines)
    frame, lines = (frame, lines) if keep.all() else (frame[keep], lines[keep])
    _check_width(frame, lines, delimiter, width)
    return frame.iloc[:, :width], lines


def _lines_inside_cells(frame: pd.DataFrame, lines: Array, delimiter: str, width: int) -> Array:
    """How far quoted line breaks push each row down; a stray quote must not swallow rows."""
    inside = np.sum([frame[column].str.count("\n") for column in frame], axis=0)
    shift = np.cumsum(inside) - inside
    for i in np.flatnonzero(inside):
        for piece in "".join(frame.iloc[i]).split("\n")[1:]:
            row = _split(piece, delimiter)
            if len(row) >= width and any(map(cells.is_value, row)):
                raise ValueError(
                    f"line {lines[i] + shift[i]} has a quotation mark that is not closed"
                )
    return shift


def _check_width(frame: pd.DataFrame, lines: Array, delimiter: str, width: int) -> None:
    values = frame.to_numpy()
    wrong = (values[:, width:] != "").any(axis=1)
    for i in np.flatnonzero(wrong):
        rest = "".join(values[i, width:]).strip()
        wrong[i] = bool(rest) and not rest.startswith("#")
    if delimiter == " ":  # with no delimiters to count, a short row could lack any of its cells
        wrong |= (values[:, width - 1] == "") & (values[:, 0] != "")
    if wrong.any():
        row = [cell for cell in values[wrong.argmax()] if cell]
        raise ValueError(
            f"line {lines[wrong.argmax()]} has {len(row)} cells, but the table has {width}: "
            f"{cells.quote(delimiter.join(row))}"
        )


def _tidy(
    text: pd.DataFrame,
    lines: Array,
    names: list[list[str]],
    notes: list[str],
    delimiter: str,
    empty_rows: str | None,
) -> Grid:
    """Drop empty columns and rows. In a lone column, an empty row may be a missing value."""
    used = [c for c in text if any(names[c]) or any(cell.strip() for cell in text[c].to_numpy())]
    text, names = text[used], [names[c] for c in used]
    first = text[used[0]].to_numpy()
    empty = np.array([not cell or cell.isspace() for cell in first], dtype=bool)
    for i in np.flatnonzero(empty) if len(used) > 1 else ():
        empty[i] = not any(text.iat[i, c].strip() for c in range(1, len(used)))
    between = empty & (np.arange(empty.size) < np.flatnonzero(~empty).max(initial=0))
    if between.any():
        double_spaced = between.sum() >= (~empty).sum() - 1 and empty[1::2].all()
        doubtful = len(used) == 1 and not double_spaced
        if doubtful and empty_rows is None:
            raise ValueError(
                f"line {lines[between][0]} is empty, which in a file of one column may or may not "
                "be a missing value. Give --empty-rows missing or --empty-rows skip."
            )
        as_missing = doubtful and empty_rows == "missing"
        fate = "counted as missing values" if as_missing else "skipped"
        notes = [*notes, f"empty rows were {fate}: {between.sum()}, from line {lines[between][0]}"]
        empty &= ~(between & as_missing)
    text.columns = range(len(used))
    return Grid(text[~empty].reset_index(drop=True), lines[~empty], names, notes, delimiter)


def _above(found: layout.Layout, rows: list[list[str]]) -> list[str]:
    """Notes on the lines above the data, any of which might have been a damaged row."""

    def shown(i: int) -> str:
        return f"line {i + 1} {cells.quote(' '.join(filter(None, rows[i])))}"

    notes = []
    if found.skipped:
        more = f" and {len(found.skipped) - 3} more" if len(found.skipped) > 3 else ""
        notes.append(
            f"skipped as titles or units: {', '.join(map(shown, found.skipped[-3:]))}{more}"
        )
    if found.header is not None and (notes or any(map(cells.is_value, rows[found.header]))):
        notes.append(f"took {shown(found.header)} as the header")
    return notes
