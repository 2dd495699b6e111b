"""Where the table lies among a file's titles, comments and footnotes.

The body is known by its shape: some columns hold values. The header is the row of text over them.
"""

import re
from dataclasses import dataclass

import numpy as np

from derive._errors import DeriveError
from derive.data import names
from derive.data.cells import Cell
from derive.data.column import word
from derive.data.dates import is_date
from derive.data.grid import HEADER_ROWS, Grid
from derive.data.numerals import is_numeric, outlines
from derive.data.vocabulary import ERROR_CELL, INFINITE, MISSING, UNCALCULATED, is_status_word

_SEEN_COLUMNS = 4000
_NEARLY_A_NUMBER = re.compile(r"[^\w#]{0,3}\d|[OolI]\.?\d+\Z")
_DAMAGED_NUMBER = re.compile(r"[^\w#]{0,3}\d\S*( \w{1,6})?|[OolI]\.?\d+")
_SENTENCE = re.compile(r"[^\d\s<>.,+-]\S*\s.+", re.DOTALL)
_CALLED_A_NOTE = re.compile(r"notes?\b|source\b|\*", re.IGNORECASE)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(in )?({names.UNITS})", re.IGNORECASE)
Row = list[Cell]


@dataclass(frozen=True)
class Table:
    titles: list[str] | None  # of the columns, each with its unit if a row gives those
    body: Grid
    remarks: Grid  # titles, comments and footnotes


def is_value(cell: Cell) -> bool:
    return isinstance(cell, float) or is_numeric(cell) or is_date(cell)


def _is_text(cell: Cell) -> bool:
    """Neither a value nor what stands in for one."""
    if is_value(cell) or word(cell) in MISSING | INFINITE or cell == UNCALCULATED:
        return False
    return not (_DAMAGED_NUMBER.fullmatch(str(cell)) or ERROR_CELL.fullmatch(str(cell)))


@dataclass(frozen=True)
class _Shape:
    used: set[int]  # the columns that the body fills
    valued: set[int]  # those of them that mostly hold values
    words: set[tuple[int, Cell]]  # the cells of the others, by column
    is_spaced: bool  # spaces split the cells, and so any title too

    @classmethod
    def of(cls, rows: list[Row], is_spaced: bool) -> "_Shape":
        balance: dict[int, int] = {}
        for row in rows:
            for place, cell in enumerate(row):
                if cell != "":
                    vote = 1 if is_value(cell) else -1 if _is_text(cell) else 0
                    balance[place] = balance.get(place, 0) + vote
        valued = {place for place, votes in balance.items() if votes >= 0}
        words = {(k, cell) for row in rows for k, cell in enumerate(row) if k not in valued}
        return cls(set(balance), valued, words, is_spaced)

    def fits(self, row: Row) -> bool:
        cells = [cell for place, cell in enumerate(row) if place in self.valued]
        return any(map(is_value, cells)) and not any(map(_is_text, cells))

    def is_headed_by(self, row: Row) -> bool:
        texts = {k for k, cell in enumerate(row) if _is_text(cell)}
        if _names_a_time(row):
            is_plain = sum(map(is_value, row)) < len(texts)
            return (
                is_plain
                and bool(texts & self.valued)
                and (len(texts) > 1 or self._spans(row, texts))
            )
        if any(map(is_value, row)) or (self.is_spaced and len(row) != max(self.used) + 1):
            return False
        if any((k, row[k]) in self.words for k in texts):
            return False
        return 2 * len(texts & self.valued) >= len(self.valued) and self._spans(row, texts)

    def _spans(self, row: Row, texts: set[int]) -> bool:
        if len(texts) > 1:
            return 2 * len(texts & self.used) >= len(self.used)
        return bool(texts) and self.used - texts <= ({0} if row[0] == "" else set())


def _names_a_time(row: Row) -> bool:
    return any(isinstance(cell, str) and names.names_a_time(cell) for cell in row)


def find_table(grid: Grid) -> Table:
    is_comment = (grid.widths == 1) & grid.column(0).start_with("#")
    is_comment[is_comment.copy()] = ~outlines(grid.column(0).take(is_comment)).where(
        lambda cell: ERROR_CELL.fullmatch(str(cell))
    )
    places = np.flatnonzero(~is_comment)
    anchor = _first_with_a_value(grid.take(~is_comment))
    places = places[max(anchor - HEADER_ROWS, 0) : anchor + HEADER_ROWS]
    rows = [list(cells.take(slice(_SEEN_COLUMNS))) for cells in grid.take(places)]
    header, start = _header_and_start(rows, grid.take(places))
    is_data = ~is_comment
    is_data[: places[start] if start < len(places) else len(grid)] = False
    body = _without_footnotes(grid.take(is_data))
    if not len(body):
        raise DeriveError(f"{grid.source} has a header but no rows of data")
    is_remark = ~is_data | (grid.firsts > body.firsts[-1])
    if header is None:
        return Table(None, body, grid.take(is_remark))
    is_remark[places[header:start]] = False
    titles = [cell if isinstance(cell, str) else word(cell) for cell in grid[places[header]]]
    for place, unit in enumerate(rows[header + 1][: len(titles)] if start > header + 1 else []):
        if _is_text(unit):
            titles[place] += f" {unit}" if str(unit)[0] in "([" else f" ({unit})"
    return Table(titles, body, grid.take(is_remark))


def _first_with_a_value(grid: Grid) -> int:
    start, size = 0, HEADER_ROWS
    while len(rows := grid.take(slice(start, start + size))):
        batches = rows.flattened().batches()
        found = np.concatenate([outlines(batch).where(is_value) for batch in batches])
        if found.any():
            return start + int(np.searchsorted(np.cumsum(rows.widths), found.argmax(), "right"))
        start, size = start + size, min(4 * size, 1 << 20)
    return 0


def _header_and_start(rows: list[Row], grid: Grid) -> tuple[int | None, int]:
    """The places of the header, if there is one, and of the first row of data."""
    valued = [k for k, row in enumerate(rows) if any(map(is_value, row))]
    if not valued:
        named = next((k for k, row in enumerate(rows) if _names_a_time(row)), None)
        if named is None:
            raise DeriveError(f"{grid.source} holds no times")
        return named, named + 1
    # The later rows, since lines such as "Units,20" may come first.
    shape = _Shape.of([rows[k] for k in valued[len(valued) // 2 :]], grid.delimiter == " ")
    first = next((k for k in valued if shape.fits(rows[k])), valued[0])
    header = _header(rows[: valued[-1]], shape, first)
    if header is None:
        start = first
        while start and not shape.is_spaced and len(rows[start - 1]) >= len(rows[first]) > 1:
            start -= 1
    else:
        start = header + 1 + _is_units(rows[header + 1])
    for place in range(start if header is None else header):
        if _looks_like_data(rows[place], shape, header is not None):
            raise DeriveError(
                f"{grid.source}, row {grid.numbers[place]}: {str(rows[place][0])[:40]!r} stands "
                "before the data but looks like data; correct or remove it"
            )
    return header, start


def _header(rows: list[Row], shape: _Shape, first: int) -> int | None:
    found = [k for k, row in enumerate(rows) if shape.is_headed_by(row)]
    found = [
        k
        for k in found
        if not (k - 1 in found and _is_units(rows[k]) and _takes_units(rows[k - 1]))
    ]
    above, named = [k for k in found if k < first], [k for k in found if _names_a_time(rows[k])]
    if named and named[0] > first:
        return named[0]
    if not above:
        return None
    last = above[-1]
    # Text under a plain header is a bad row of data, which must not take the header's place.
    is_displaced = (
        last not in named and last - 1 in named and len(rows[last - 1]) >= len(rows[last])
    )
    return last - is_displaced


def _takes_units(row: Row) -> bool:
    """A line of one cell over `hours` is a title."""
    return sum(cell != "" for cell in row) > 1 or _names_a_time(row)


def _is_units(row: Row) -> bool:
    cells = [str(cell) for cell in row if word(cell) not in MISSING]
    if not cells:
        return row.count("-") > 1
    others = [cell for cell in cells if not _UNIT.fullmatch(cell) or is_status_word(word(cell))]
    if any(map(is_value, row)) or len(others) == len(cells):
        return False
    return all(len(cell) <= 5 and not is_status_word(word(cell)) for cell in others)


def _looks_like_data(row: Row, shape: _Shape, has_header: bool) -> bool:
    if len(row) == 1:
        is_close = _NEARLY_A_NUMBER.match(str(row[0])) or not _is_text(row[0])
        return bool(is_close and not has_header) or (len(shape.used) == 1 and not _is_text(row[0]))
    is_whole = len(row) == max(shape.used) + 1 and (len(row) > 2 or is_value(row[0]))
    return all(map(is_value, row)) or (is_whole and shape.fits(row))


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
