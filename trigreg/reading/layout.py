"""Where the header and the data start, among a table's first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from trigreg.reading import cells

COMMENT = re.compile(r"[ \t]*\"?(?:#(?!N/A|NA\b|NV\b|[A-Z/0]+[!?])|//|%(?![,;\t]))")
_DAMAGED = re.compile(r"(?:\w+ )?[-+<>~]?\d+[.,]\d.*|[-+<>~]?\d+.?\d*|(?i:err(?:or)?|ovf)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^ ]*[°%/µ²³][^ ]*|[kmcnuhM]?(?:m|s|g|V|A|W|Pa|Hz|L|l|bar|N)|[CFKhd]|units?|"
    r"(?i:deg(?:ree)?s? ?[CF]?|rad|mag|mph|kph|ppm|ppb|psi|lux|db|rpm|px|in|ft|kwh|utc|ts|rn|"
    r"avg|smp|secs?|seconds|mins?|minutes|hours|days|years|volts?|counts|celsius|kelvin|[ymd.-]{6,10})"
)


@dataclass(frozen=True)
class Layout:
    """Indices into the rows. `names` has a list for each column: its name first, then aliases."""

    start: int
    names: list[list[str]]
    header: int | None
    skipped: list[int]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in rows that hold a value."""
    widths = Counter(len(row) for row in rows if any(map(cells.is_value, row)))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def find(rows: list[list[str]]) -> Layout:
    """Comments must already be blank. A row that could be damaged data counts as data."""
    width = usual_width(rows)
    filled = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    kinds = {i: [cells.kind(cell) for cell in (rows[i] + [""] * width)[:width]] for i in filled}
    tail = [i for i in filled if any(map(cells.is_value, rows[i]))]
    tail = tail[len(tail) // 2 :]
    valued = [
        c
        for c in range(width)
        if sum(kinds[i][c] not in ("text", "missing") for i in tail)
        > sum(kinds[i][c] == "text" for i in tail)
    ]
    if not valued:
        raise ValueError("found no column of numbers; if there is one, name the --delimiter")

    def is_clean(i: int) -> bool:
        own = [kinds[i][c] for c in valued]
        whole = len(rows[i]) >= width or own.count("missing") == 0
        return whole and "text" not in own and own.count("missing") < max(len(own) - 1, 1)

    def is_text(i: int) -> bool:
        own = [(kinds[i][c], rows[i][c].strip()) for c in valued if kinds[i][c] != "missing"]
        return bool(own) and all(k == "text" and not _DAMAGED.fullmatch(t) for k, t in own)

    def is_wide(i: int) -> bool:
        return sum(bool(cell.strip()) for cell in rows[i]) >= max(
            0.6 * len(valued), min(width, 2) - (not rows[i][0].strip())
        )

    clean = next((i for i in filled if is_clean(i)), tail[0])
    above = [i for i in filled if i < clean]
    wide = [i for i in above if is_wide(i) and "text" in kinds[i]]
    wordy = [i for i in wide if is_text(i)]
    if not wordy and wide and kinds[wide[-1]][valued[0]] == "text" and len(valued) > 1:
        wordy = wide[-1:]  # some names are numbers, as in month,2019,2020
    named = [i for i in wordy if not _is_units(rows[i])]
    header = named[-1] if named else wordy[0] if wordy else None

    if header is None:
        candidates = [i for i in above if len(rows[i]) >= width and not is_text(i)]
    else:
        candidates = [i for i in above if i > header and not _is_units(rows[i])]
        width = max(width, len(rows[header]))
    start = min(candidates, default=clean)
    sources = [] if header is None else [header, *(i for i in wordy if i != header)]
    names = [
        [" ".join(rows[i][c].split()) for i in sources if c < len(rows[i])] for c in range(width)
    ]
    return Layout(start, names, header, [i for i in above if i < start and i != header])


def _is_units(row: list[str]) -> bool:
    present = [cell.strip() for cell in row if cell.strip()]
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in present)
    ruled = bool(present) and all(re.fullmatch(r"[-=_:]+", cell) for cell in present)
    words = sum(cells.kind(cell) != "missing" for cell in present)
    return ruled or (units > 0 and 2 * units >= words and not any(map(cells.is_value, row)))
