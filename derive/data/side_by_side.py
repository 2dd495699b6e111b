"""Tables that give failures and suspensions a column each, of counts or of times."""

import re
from dataclasses import replace

from derive.data.cells import Column, is_numeric
from derive.data.vocabulary import NAMES, NUMBER_OF, UNITS

# Not "survivors": a life table has a running total under that name.
_KINDS = (
    r"(fail(ed|ures?)|events|(?<=n )event)",
    r"(suspended|suspensions?|(right )?censored|censoring|(?<=n )censor|run ?outs?)",
)


def paired(names: list[str]) -> tuple[str, int, int] | None:
    """The role that the two columns share, and their places."""
    for role, pattern in (
        ("time", rf"{{kind}} (times?|{UNITS})( ({UNITS}))?|times? (to|of|at) {{kind}}"),
        ("count", rf"({NUMBER_OF} )?{{kind}}( (count|quantity|qty|units))?"),
    ):
        places = [
            [k for k, name in enumerate(names) if re.fullmatch(pattern.format(kind=kind), name)]
            for kind in _KINDS
        ]
        if all(len(found) == 1 for found in places):
            [first], [second] = places
            rivals = "|".join((*NAMES[role], *NAMES["status"]))
            others = (name for k, name in enumerate(names) if k not in (first, second))
            if not any(re.fullmatch(rivals, name) for name in others):
                return (role if len(names) > 2 else "time"), first, second
    return None


def holds_numbers(column: Column) -> bool:
    return any(map(is_numeric, column.cells))


def check_lists(failed: Column, censored: Column, has_others: bool) -> None:
    """Two lists of times share rows; but with gaps or labels, a row is one unit."""
    filled = [[cell != "" for cell in column.cells] for column in (failed, censored)]
    has_gaps = any(marks != sorted(marks, reverse=True) for marks in filled)
    both = [*map(all, zip(*filled, strict=True))]
    if any(both) and (has_gaps or has_others):
        censored.fail(
            both.index(True),
            "stands beside a failure time, so the row may be one unit or two. Clear it if the "
            "unit failed, or give each unit a row of its own",
        )


def stacked(
    role: str, failed: Column, censored: Column, others: dict[str, Column]
) -> dict[str, Column]:
    """One row for each filled cell of the two columns."""
    entries = [
        (place, status, column.cells[place])
        for place in range(len(failed.rows))
        for status, column in (("failed", failed), ("censored", censored))
        if column.cells[place] != ""
    ]
    rows = [failed.rows[place] for place, _, _ in entries]
    both = replace(failed, name=f"{failed.name} or {censored.name}", rows=rows)
    columns = {
        role: replace(both, cells=[cell for _, _, cell in entries]),
        "status": replace(both, cells=[status for _, status, _ in entries]),
    }
    for other, column in others.items():
        cells = [
            "" if (other, status) == ("cause", "censored") else column.cells[place]
            for place, status, _ in entries
        ]
        columns[other] = replace(column, rows=rows, cells=cells)
    return columns
