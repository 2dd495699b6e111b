"""Finding a table's columns by their usual names."""

import re
from dataclasses import dataclass

import numpy as np

from derive._errors import DeriveError, choices
from derive.data import side_by_side, unused_columns
from derive.data.cells import Cell, Cells
from derive.data.column import Column
from derive.data.extent import Table
from derive.data.grid import Grid
from derive.data.numerals import is_numeric
from derive.data.side_by_side import SideBySide
from derive.data.status import Clues
from derive.data.vocabulary import NAMES, Role

_LISTED_ROWS = 100


def plain_name(cell: Cell) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", "", str(cell)[:200]))
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())


def is_header(cells: Cells | list[Cell], stated_time: str | None) -> bool:
    if any(map(is_numeric, cells)):
        return False
    names = [plain_name(cell) for cell in cells]
    if stated_time and not stated_time.isdigit() and stated_time != "all":
        return plain_name(stated_time) in names
    return any(re.fullmatch(pattern, name) for pattern in NAMES[Role.TIME] for name in names)


@dataclass(frozen=True)
class Layout:
    source: str
    delimiter: str
    columns: dict[Role, Column]
    notes: list[str]
    clues: Clues
    is_stacked: bool = False


def layout(table: Table, stated: dict[Role, str | None]) -> Layout:
    body, notes = table.body, _unread(table.remarks)
    if table.header is None and _is_bare_list(body, stated[Role.TIME]):
        columns = {Role.TIME: _bare_list(body, stated)}
        return Layout(body.source, body.delimiter, columns, notes, Clues())
    names = _column_names(table, stated[Role.TIME])
    plain = [plain_name(name) for name in names]

    def column(place: int) -> Column:
        return Column(body.source, repr(names[place]), body.numbers, body.column(place))

    split = _side_by_side(body.source, names, plain, stated)
    if split and not all(side_by_side.holds_numbers(column(place)) for place in split[1:]):
        split = None
    taken = {split.role: split.failed, Role.STATUS: split.censored} if split else {}
    places = _assign(body.source, names, plain, stated, taken)
    unused = [place for place in range(len(names)) if place not in places.values()]
    settled = [role for role in stated if stated[role]]
    for place in unused:
        unused_columns.check_unused(column(place), plain[place], places, settled)
    columns = {role: column(place) for role, place in places.items()}
    if Role.CAUSE in columns:
        unused_columns.check_summaries(columns[Role.CAUSE])
    if split:
        failed, censored = columns.pop(split.role), columns.pop(Role.STATUS)
        if split.role is Role.TIME:
            side_by_side.check_lists(failed, censored, has_others=bool(unused))
        columns = side_by_side.stacked(split.role, failed, censored, columns)
        notes.append(
            f"Column {failed.name} has the {split.role}s of failures, and {censored.name} those of "
            "further units that are censored."
        )
    if unused:
        others = ", ".join(names[place] or str(place + 1) for place in unused)
        notes.append(
            f"The times are in column {columns[Role.TIME].name}. Columns not used: {others}."
        )
    sense = _sense(plain[places[Role.STATUS]]) if Role.STATUS in places else None
    clues = Clues(sense, table.remarks)
    return Layout(body.source, body.delimiter, columns, notes, clues, split is not None)


def _unread(remarks: Grid) -> list[str]:
    if not len(remarks):
        return []
    listed = [f"row {number}" for number in remarks.numbers[:_LISTED_ROWS]]
    if len(remarks) > len(listed):
        listed.append(f"and {len(remarks) - len(listed):,} more")
    return [f"Not read, being titles or comments: {', '.join(listed)}."]


def _is_bare_list(body: Grid, stated_time: str | None) -> bool:
    if stated_time:
        return stated_time == "all"
    return len(body) == 1 or bool(body.widths.max() == 1)


def _bare_list(body: Grid, stated: dict[Role, str | None]) -> Column:
    for role in (Role.STATUS, Role.CAUSE, Role.COUNT):
        if stated[role] not in (None, "none"):
            raise DeriveError(
                f"{body.source} is read as a bare list of times, which has no column for --{role} "
                f"{stated[role]!r}; leave that out, or name the column of times with --time NUMBER"
            )
    if body.delimiter == "," and body.widths.max() == 2 and not stated[Role.TIME]:
        raise DeriveError(
            f"{body.source}: its one line may be two times or one decimal; use --time all or "
            "--decimal ,"
        )
    cells = body.flattened()
    is_filled = cells.filled()
    rows = np.repeat(body.numbers, body.widths)
    return Column(body.source, "1", rows[is_filled], cells.take(is_filled))


def _column_names(table: Table, stated_time: str | None) -> list[str]:
    body, width = table.body, int(table.body.widths.max())
    if table.header is None:
        if not stated_time:
            raise DeriveError(
                f"{body.source} has {width} columns and no header. Number them, as in --time 1 "
                "--status 2; or use --time all if every cell is a time, or --decimal , if the "
                "commas are decimal marks"
            )
        return [str(k + 1) for k in range(width)]
    if width > len(table.header):
        number = body.numbers[(body.widths > len(table.header)).argmax()]
        raise DeriveError(
            f"{body.source}, row {number}: there are more cells than the {len(table.header)} "
            "columns of the header; quote decimal commas, or name every column"
        )
    return [str(cell) for cell in table.header]


def _side_by_side(
    source: str, names: list[str], plain: list[str], stated: dict[Role, str | None]
) -> SideBySide | None:
    """Columns of failures and of suspensions, unless the flags ask for another reading."""
    split = None if stated[Role.STATUS] or stated[Role.COUNT] else side_by_side.find(plain)
    if split and (time := stated[Role.TIME]):
        is_one_of_them = _named(source, names, Role.TIME, time) in (split.failed, split.censored)
        if is_one_of_them or split.role is Role.TIME:
            return None
    return split


def _named(source: str, names: list[str], role: Role, wanted: str) -> int:
    matches = (
        [k for k, name in enumerate(names) if name == wanted]
        or [k for k, name in enumerate(names) if plain_name(name) == plain_name(wanted)]
        or [k for k in range(len(names)) if str(k + 1) == wanted]
    )
    if len(matches) != 1:
        raise DeriveError(
            f"{source}: --{role} {wanted!r} names no single column; {choices(wanted, names)}"
        )
    return matches[0]


def _assign(
    source: str,
    names: list[str],
    plain: list[str],
    stated: dict[Role, str | None],
    taken: dict[Role, int],
) -> dict[Role, int]:
    places = dict(taken)
    for role, wanted in stated.items():
        if wanted and wanted != "none":
            place = _named(source, names, role, wanted)
            for other in places:
                if places[other] == place and {role, other} != {Role.STATUS, Role.CAUSE}:
                    raise DeriveError(
                        f"{source}: the column {names[place]!r} cannot be both the {other} and the "
                        f"{role}; name another with --{role}"
                    )
            places[role] = place
    for role in (role for role in NAMES if not stated[role] and role not in taken):
        for pattern in NAMES[role]:
            matches = [
                k
                for k, name in enumerate(plain)
                if re.fullmatch(pattern, name) and k not in places.values()
            ]
            if len(matches) > 1:
                raise DeriveError(
                    f"{source}: {' and '.join(repr(names[k]) for k in matches)} could each be the "
                    f"{role}; choose with --{role} NAME or NUMBER"
                )
            if matches:
                places[role] = matches[0]
                break
    if Role.TIME not in places:
        raise DeriveError(
            f"{source}: no column of times was recognised among {', '.join(names)}; name it with "
            "--time. Only exact and right-censored times are supported"
        )
    return places


def _sense(name: str) -> bool | None:
    """Whether a true status means failed, as far as the column's name says."""
    senses = zip(NAMES[Role.STATUS], (True, False, None), strict=True)
    return next((sense for pattern, sense in senses if re.fullmatch(pattern, name)), None)
