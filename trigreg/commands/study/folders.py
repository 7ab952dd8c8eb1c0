"""Naming a run's folder for its values, as in s=2,snr_db=40.

Whatever the values, the name is one folder, is legal on Linux, macOS and Windows, and is no other
run's. Where that means changing a value, a short digest of the true one is added.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

LONGEST_VALUE = 60  # bytes
LONGEST_NAME = 200  # bytes; file systems allow 255
DIGEST_LENGTH = 8


def labels(values: Sequence[Any], are_files: bool) -> list[str]:
    """A distinct label for each value of one sweep. A file is known by its last name."""
    texts = [PurePath(value).name if are_files else str(value) for value in values]
    alike = Counter(map(_as_compared, texts))
    found = []
    for value, text in zip(values, texts, strict=True):
        label = _cut(re.sub(r"[^\w.+-]|\.$", "_", text), LONGEST_VALUE)
        is_faithful = label == text and alike[_as_compared(text)] == 1
        found.append(label if is_faithful else f"{label}~{_digest(value)}")
    return found


def name(labelled: dict[str, str]) -> str:
    """The folder for these parameters and labels; empty if there are none."""
    whole = ",".join(f"{parameter}={label}" for parameter, label in labelled.items())
    short = _cut(whole, LONGEST_NAME)
    return whole if short == whole else f"{short}~{_digest(whole)}"


def _as_compared(text: str) -> str:
    """macOS and Windows ignore case, and macOS ignores how an accent is encoded."""
    return unicodedata.normalize("NFC", text).casefold()


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


def _digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:DIGEST_LENGTH]
