"""Finding a table's columns by their usual names."""

import re
from dataclasses import dataclass

from derive._errors import DeriveError, choices
from derive.data import side_by_side, unused_columns
from derive.data.cells import Column, is_numeric
from derive.data.grid import Cell, Grid, Row
from derive.data.status import Clues
from derive.data.vocabulary import NAMES

_NEARLY_A_NUMBER = re.compile(r"[^\w#]{0,3}\d|[OolI]\.?\d+\Z")


def plain_name(cell: Cell) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", "", str(cell)[:200]))
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())


def is_header(cells: list[Cell], stated_time: str | None) -> bool:
    names = [plain_name(cell) for cell in cells]
    if any(is_numeric(cell) for cell in cells):
        return False
    if stated_time and not stated_time.isdigit() and stated_time != "all":
        return plain_name(stated_time) in names
    return any(re.fullmatch(pattern, name) for pattern in NAMES["time"] for name in names)


@dataclass(frozen=True)
class Layout:
    columns: dict[str, Column]  # by role
    notes: list[str]
    clues: Clues
    is_stacked: bool = False


def layout(grid: Grid, stated: dict[str, str | None]) -> Layout:
    rows, source = grid.rows, grid.source
    first = next(
        (
            k
            for k, (_, cells) in enumerate(rows)
            if any(map(is_numeric, cells)) and not _is_remark(cells)
        ),
        None,
    )
    top = [k for k, (_, cells) in enumerate(rows[:60]) if is_header(cells, stated["time"])]
    if first is None and not top:
        raise DeriveError(f"{source} holds no times")
    at: int | None
    if top:
        at = max((k for k in top if first is not None and k < first), default=top[0])
    else:
        assert first is not None
        at = (
            first - 1
            if first
            and len(rows[first - 1][1]) >= len(rows[first][1]) > 1
            and grid.delimiter != " "
            else None
        )
    start = first or 0 if at is None else at + 1
    above = rows[: start - (at is not None)]
    for number, cells in above:
        if (all(map(is_numeric, cells)) and len(cells) > 1) or (
            at is None and len(cells) == 1 and _NEARLY_A_NUMBER.match(str(cells[0]))
        ):
            raise DeriveError(
                f"{source}, row {number}: {str(cells[0])[:40]!r} stands before the data but looks "
                "like data; correct or remove it"
            )
    body = _without_footnotes([row for row in rows[start:] if not _is_comment(row[1])])
    kept = {number for number, _ in body}
    skipped = {n: " ".join(map(str, cells)) for n, cells in above + rows[start:] if n not in kept}
    unread = ", ".join(f"row {number}" for number in skipped)
    notes = [f"Not read, being titles or comments: {unread}."] if skipped else []
    if not body:
        raise DeriveError(f"{source} has a header but no rows of data")
    width = max(len(cells) for _, cells in body)
    if at is None and (
        stated["time"] == "all" or (not stated["time"] and (width == 1 or len(body) == 1))
    ):
        if grid.delimiter == "," and width == 2 and not stated["time"]:
            raise DeriveError(
                f"{source}: its one line may be two times or one decimal; use --time all or "
                "--decimal ,"
            )
        listed = [(number, cell) for number, cells in body for cell in cells if cell != ""]
        return Layout(
            {"time": Column(source, "1", [n for n, _ in listed], [c for _, c in listed])},
            notes,
            Clues(),
        )
    names = (
        [str(cell) for cell in rows[at][1]]
        if at is not None
        else [str(k + 1) for k in range(width)]
    )
    if at is None and not stated["time"]:
        raise DeriveError(
            f"{source} has {width} columns and no header. Number them, as in --time 1 --status 2; "
            "or use --time all if every cell is a time, or --decimal , if the commas are decimal "
            "marks"
        )
    if width > len(names):
        number = next(number for number, cells in body if len(cells) > len(names))
        raise DeriveError(
            f"{source}, row {number}: there are more cells than the {len(names)} columns of the "
            "header; quote decimal commas, or name every column"
        )
    numbers = [number for number, _ in body]

    def column(place: int) -> Column:
        return Column(
            source,
            repr(names[place]),
            numbers,
            [cells[place] if place < len(cells) else "" for _, cells in body],
        )

    plain = [plain_name(name) for name in names]
    pair = None if stated["status"] or stated["count"] else side_by_side.paired(plain)
    if pair and not all(side_by_side.holds_numbers(column(k)) for k in pair[1:]):
        pair = None
    if pair and stated["time"]:
        is_of_pair = _named(source, names, "time", stated["time"]) in pair[1:]
        pair = None if is_of_pair or pair[0] == "time" else pair
    taken = {pair[0]: pair[1], "status": pair[2]} if pair else {}
    places, sense = _assign(source, names, stated, taken)
    unused = [place for place in range(len(names)) if place not in places.values()]
    for place in unused:
        unused_columns.check_unused(
            column(place), plain[place], places, [r for r in stated if stated[r]]
        )
    columns = {role: column(place) for role, place in places.items()}
    if "cause" in columns:
        unused_columns.check_summaries(columns["cause"])
    if pair:
        failed, censored = columns.pop(pair[0]), columns.pop("status")
        if pair[0] == "time":
            side_by_side.check_lists(failed, censored, has_others=bool(unused))
        columns = side_by_side.stacked(pair[0], failed, censored, columns)
        notes.append(
            f"Column {failed.name} has the {pair[0]}s of failures, and {censored.name} those of "
            "further units that are censored."
        )
    if unused:
        others = ", ".join(names[place] or str(place + 1) for place in unused)
        notes.append(f"The times are in column {columns['time'].name}. Columns not used: {others}.")
    return Layout(columns, notes, Clues(sense, [*skipped.values()]), bool(pair))


def _is_comment(cells: list[Cell]) -> bool:
    return len(cells) == 1 and str(cells[0]).startswith("#")


def _without_footnotes(body: list[Row]) -> list[Row]:
    """Lines of words at the end, set off by a blank row or called a note."""
    start = len(body)
    while start > 1 and len(cells := body[start - 1][1]) == 1:
        if not re.fullmatch(r"[^\d\s<>.,+-]\S*\s.+", str(cells[0]), re.DOTALL):
            break
        start -= 1
    for place in range(start, len(body)):
        number, cells = body[place]
        if number > body[place - 1][0] + 1 or re.match(r"(?i)notes?\b|source\b|\*", str(cells[0])):
            return body[:place]
    return body


def _is_remark(cells: list[Cell]) -> bool:
    """A title that spaces or commas have split, such as "Test of 20 units"."""
    return str(cells[0]).startswith("#") or (
        not is_numeric(cells[0]) and sum(map(is_numeric, cells)) * 2 < len(cells) - 1
    )


def _named(source: str, names: list[str], role: str, wanted: str) -> int:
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
    source: str, names: list[str], stated: dict[str, str | None], taken: dict[str, int]
) -> tuple[dict[str, int], bool | None]:
    plain, places = [plain_name(name) for name in names], dict(taken)
    for role, wanted in stated.items():
        if wanted and wanted != "none":
            place = _named(source, names, role, wanted)
            for other in (other for other in places if places[other] == place):
                if {role, other} != {"status", "cause"}:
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
    if "time" not in places:
        raise DeriveError(
            f"{source}: no column of times was recognised among {', '.join(names)}; name it with "
            "--time. Only exact and right-censored times are supported"
        )
    name = plain[places["status"]] if "status" in places else ""
    senses = zip(NAMES["status"], (True, False, None), strict=True)
    return places, next((sense for pattern, sense in senses if re.fullmatch(pattern, name)), None)
