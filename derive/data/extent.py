"""Where the table lies among a file's titles, comments and footnotes."""

import re
from dataclasses import dataclass

import numpy as np

from derive._errors import DeriveError
from derive.data.cells import Cells
from derive.data.grid import HEADER_ROWS, Grid, HeaderTest
from derive.data.numerals import is_numeric, numeric

_NEARLY_A_NUMBER = re.compile(r"[^\w#]{0,3}\d|[OolI]\.?\d+\Z")
_SENTENCE = re.compile(r"[^\d\s<>.,+-]\S*\s.+", re.DOTALL)
_CALLED_A_NOTE = re.compile(r"notes?\b|source\b|\*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    header: Cells | None
    body: Grid
    remarks: Grid  # titles, comments and footnotes


def find_table(grid: Grid, is_header: HeaderTest) -> Table:
    first, headers = _first_data_row(grid), grid.headers(is_header)
    header: int | None
    if headers:
        header = max((k for k in headers if first is not None and k < first), default=headers[0])
        start = header + 1
    elif first is None:
        raise DeriveError(f"{grid.source} holds no times")
    else:
        is_headed = first and grid.widths[first - 1] >= grid.widths[first] > 1
        header, start = first - 1 if is_headed and grid.delimiter != " " else None, first
    _check_titles(grid.take(slice(start if header is None else header)), header is not None)
    is_data = ~((grid.widths == 1) & grid.column(0).start_with("#"))
    is_data[:start] = False
    body = _without_footnotes(grid.take(is_data))
    if not len(body):
        raise DeriveError(f"{grid.source} has a header but no rows of data")
    is_remark = ~is_data | (grid.firsts > body.firsts[-1])
    if header is not None:
        is_remark[header] = False
    return Table(None if header is None else grid[header], body, grid.take(is_remark))


def _first_data_row(grid: Grid) -> int | None:
    start, size = 0, HEADER_ROWS
    while len(rows := grid.take(slice(start, start + size))):
        is_number, firsts = numeric(rows.flattened()), np.cumsum(rows.widths) - rows.widths
        counts = np.add.reduceat(is_number, firsts, dtype=np.int32)
        # Such as "Test of 20 units", which spaces or commas have split.
        is_title = ~is_number[firsts] & (counts * 2 < rows.widths - 1)
        is_data = (counts > 0) & ~is_title & ~rows.column(0).start_with("#")
        if is_data.any():
            return start + int(is_data.argmax())
        start, size = start + size, min(4 * size, 1 << 20)
    return None


def _check_titles(titles: Grid, has_header: bool) -> None:
    for number, cells in zip(titles.numbers, titles, strict=True):
        if (
            all(map(is_numeric, cells))
            if len(cells) > 1
            else not has_header and _NEARLY_A_NUMBER.match(str(cells[0]))
        ):
            raise DeriveError(
                f"{titles.source}, row {number}: {str(cells[0])[:40]!r} stands before the data but "
                "looks like data; correct or remove it"
            )


def _without_footnotes(body: Grid) -> Grid:
    """Lines of words at the end, set off by a blank row or called a note."""
    end = len(body)
    for place in range(len(body) - 1, 0, -1):
        text = str(body.cells[body.firsts[place]])
        if body.widths[place] > 1 or not _SENTENCE.fullmatch(text):
            break
        if body.numbers[place] > body.numbers[place - 1] + 1 or _CALLED_A_NOTE.match(text):
            end = place
    return body.take(slice(end))
