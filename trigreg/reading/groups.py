"""Temporary aliases, until their users have moved to the new modules."""

from typing import Any

from trigreg.reading import selection


def places(table: Any, *names: Any) -> Any:
    return [column.position for column in selection.group_columns(table, *names)]


def labels(table: Any, columns: Any) -> Any:
    return selection.group_labels([table.fields[c] for c in columns])
