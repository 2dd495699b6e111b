"""A table's columns, and finding the one that a flag names."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from derive._errors import DeriveError, choices
from derive.data.cells import Places
from derive.data.column import Column
from derive.data.extent import Table
from derive.data.flags import NONE, Flags, option
from derive.data.grid import Grid
from derive.data.names import Role, full_name, plain_name
from derive.data.numerals import DecimalMark, numeric

ALL = "all"  # as the column of times: every cell is one
_LISTED_ROWS = 100


def columns_of(table: Table, flags: Flags, decimal: DecimalMark | None) -> list[Column]:
    body, width = table.body, int(table.body.widths.max())
    blank = Column(body.source, "1", body.numbers, body.column(0), "", "1", decimal, body.delimiter)
    if _is_bare_list(table, flags):
        return [_bare_list(body, blank, flags)]
    titles = [""] * width if table.titles is None else table.titles
    if width > len(titles):
        number = body.numbers[(body.widths > len(titles)).argmax()]
        raise DeriveError(
            f"{body.source}, row {number}: there are more cells than the {len(titles)} "
            "columns of the header; quote decimal commas, or name every column"
        )
    uses = Counter(titles)

    def column(place: int, title: str) -> Column:
        is_usable = uses[title] == 1 and title.isprintable() and title not in ("", NONE, ALL)
        key = title if is_usable and not title.isdigit() and title[0] != "-" else str(place + 1)
        name = repr(title) if title else key
        return replace(blank, name=name, cells=body.column(place), title=title, key=key)

    return [column(place, title) for place, title in enumerate(titles)]


def _is_bare_list(table: Table, flags: Flags) -> bool:
    body = table.body
    if time := flags.columns.get(Role.TIME):
        return time == ALL and len(table.titles or ()) < 2
    if table.titles is not None or flags.columns.keys() & {Role.LOW, Role.SINCE}:
        return False
    return bool(body.widths.max() == 1 or (len(body) == 1 and numeric(body.flattened()).all()))


def _bare_list(body: Grid, blank: Column, flags: Flags) -> Column:
    for role, wanted in flags.columns.items():
        if role is not Role.TIME and wanted != NONE:
            raise DeriveError(
                f"{body.source} is read as a bare list of times, which has no column for "
                f"{option(role)} {wanted!r}; leave that out, or name the column of times with "
                "--time NUMBER"
            )
    if body.delimiter == "," and body.widths.max() == 2 and Role.TIME not in flags.columns:
        raise DeriveError(
            f"{body.source}: its one line may be two times or one decimal; use --time all or "
            "--decimal ,"
        )
    cells = body.flattened()
    is_filled = cells.filled()
    rows = np.repeat(body.numbers, body.widths)
    return replace(blank, rows=rows[is_filled], cells=cells.take(is_filled), key=ALL)


def place_of(columns: Sequence[Column], flag: str, wanted: str) -> int:
    def places(spell: Callable[[str], str]) -> list[int]:
        name = spell(wanted)
        return [k for k, column in enumerate(columns) if name and spell(column.title) == name]

    matches = (
        [k for k, column in enumerate(columns) if column.key == wanted]
        or places(str)
        or [k for k in range(len(columns)) if str(k + 1) == wanted]
        or places(full_name)
        or places(plain_name)
    )
    if len(matches) != 1:
        known = [column.title or column.key for column in columns]
        raise DeriveError(
            f"{columns[0].source}: {flag} {wanted!r} names no single column; "
            f"{choices(wanted, known)}"
        )
    return matches[0]


def notes_on(table: Table) -> list[str]:
    body, notes = table.body, list(table.body.notes)
    if len(table.remarks):
        notes.append(f"Not read, being titles or comments: {_rows(table.remarks.numbers)}.")
    if body.hidden and len(hidden := np.intersect1d(body.hidden, body.numbers)):
        notes.append(f"Hidden in the sheet, but read like the others: {_rows(hidden)}.")
    return notes


def _rows(numbers: Places) -> str:
    listed = [f"row {number}" for number in numbers[:_LISTED_ROWS]]
    if len(numbers) > len(listed):
        listed.append(f"and {len(numbers) - len(listed):,} more")
    return ", ".join(listed)
