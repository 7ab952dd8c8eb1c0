"""Temporary aliases, until their users have moved to the new modules."""

from typing import Any, NamedTuple

from trigreg.reading import x_columns

ROW, deciding = x_columns.ROW, x_columns.deciding_period


class Choice(NamedTuple):
    places: Any
    parts: Any = None


def _choice(found: Any) -> Choice:
    return Choice([column.position for column in found.columns], found.parts)


def named(table: Any, name: Any) -> Choice:
    return _choice(x_columns.named_x(table, name))


def obvious(table: Any, free: Any, *rest: Any) -> Choice:
    return _choice(x_columns.infer_x(table, [table.fields[c] for c in free], *rest))


def read(table: Any, choice: Choice, days: Any) -> Any:
    columns = [table.fields[c] for c in choice.places]
    return x_columns.XColumns(columns, choice.parts).read(table, days)


def numeric(table: Any, places: Any, needed: int) -> Any:
    columns = [table.fields[c] for c in places]
    return [column.position for column in x_columns.value_columns(table, columns, needed)]
