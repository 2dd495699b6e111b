"""Rows of results as aligned text and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]


def shown(value: Any, digits: int = 6) -> str:
    if value is None:
        return ""
    text = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def columns_of(rows: Rows) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if any(row.get(name) is not None for row in rows)]


def text_table(rows: Rows, digits: int = 6) -> str:
    names = columns_of(rows)
    lines = [names, *([shown(row.get(name), digits) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def csv_table(rows: Rows, names: Sequence[str]) -> str:
    def guarded(value: Any) -> Any:
        # A spreadsheet would run text that starts like a formula.
        return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@\t\r") else value

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([names, *([guarded(row.get(name)) for name in names] for row in rows)])
    return out.getvalue()
