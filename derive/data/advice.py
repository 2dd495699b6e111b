"""Stopping where a table can be read in several ways, with the command for each."""

import shlex
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from derive._errors import DeriveError
from derive.data.column import Column, word
from derive.data.flags import option

_MOST_READINGS, _SHOWN_ROWS, _SHOWN_COLUMNS, _CELL_WIDTH = 12, 4, 10, 24
More = tuple[tuple[str, str], ...]  # further flags, each a keyword and its value


class Reading(NamedTuple):
    meaning: str
    flags: More
    has_gap: bool = False  # the user has a value to fill in, so it cannot be tried


def reading(meaning: str, **flags: str | Iterable[str]) -> Reading:
    each = {name: [value] if isinstance(value, str) else value for name, value in flags.items()}
    return Reading(meaning, tuple((name, v) for name, values in each.items() for v in values))


class Unclear(DeriveError):
    """`command` is what the readings' flags are added to. The command line puts its own there."""

    def __init__(self, why: str, readings: Iterable[Reading] = ()) -> None:
        super().__init__(why)
        self.why, self.readings = why, list(readings)
        self.preview = ""
        self.command: Sequence[str] = ()

    def __str__(self) -> str:
        lines = [self.why, *(["", self.preview] if self.preview else [])]
        if self.readings:
            lines += ["", "Run the command that says what the file means:"]
        for meaning, flags, _ in self.readings:
            more = [part for name, value in flags for part in (option(name), value)]
            command = shlex.join([*self.command, *more])
            lines += [f"  If {_printable(meaning)}:", f"    {_printable(command)}"]
        return "\n".join(lines)


def completed(
    readings: list[Reading], attempt: Callable[[More], object], tries: int
) -> list[Reading]:
    """Each reading with the answers to its further questions, less those that the table refutes."""
    waiting: deque[tuple[tuple[int, ...], Reading]]
    waiting = deque(((k,), each) for k, each in enumerate(readings))
    done: list[tuple[tuple[int, ...], Reading]] = []
    while waiting and tries:
        order, current = waiting.popleft()
        tries -= 1
        try:
            if not current.has_gap:
                attempt(current.flags)
            done.append((order, current))
        except Unclear as further:
            if len(done) + len(waiting) + len(further.readings) > _MOST_READINGS:
                done.append((order, current._replace(meaning=f"{current.meaning} (more is asked)")))
                continue
            for k, (meaning, flags, has_gap) in enumerate(further.readings):
                both = Reading(f"{current.meaning}, and {meaning}", current.flags + flags, has_gap)
                waiting.append(((*order, k), both))
        except DeriveError:
            continue
    return [each for _, each in sorted([*done, *waiting])] or readings


def preview(columns: Sequence[Column], roles: Mapping[str, str]) -> str:
    """The first rows under the likely roles, which are given by the columns' keys."""
    ranked = sorted(columns, key=lambda column: column.key not in roles)[:_SHOWN_COLUMNS]
    shown = [column for column in columns if column in ranked]
    places = range(min(len(columns[0]), _SHOWN_ROWS))
    table = [["likely", "row", *(str(columns[0].rows[k]) for k in places)]]
    for column in shown:
        cells = (column.cells[k] for k in places)
        texts = [cell if isinstance(cell, str) else word(cell) for cell in cells]
        table.append([roles.get(column.key, "-"), column.title or column.key, *texts])
    table = [[_printable(text[:_CELL_WIDTH]) for text in texts] for texts in table]
    padded = [[text.ljust(max(map(len, texts))) for text in texts] for texts in table]
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    if len(columns) > len(shown):
        lines.append(f"  and {len(columns) - len(shown)} more columns")
    return "\n".join(lines)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
