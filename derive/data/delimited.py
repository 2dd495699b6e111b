"""Splitting text into cells as the `csv` module does, but on arrays of bytes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError
from derive.data.cells import Cells, Mask, Places, spans
from derive.data.grid import Grid, check_size, joined

PADDING = " \t\n\xa0\u200b\ufeff"
NO_DELIMITER = "\x1f"
SWALLOWED_ROW = r"\n\s*[\d.]+[,;\t]"  # inside a cell, the sign of a quotation mark left open
MAX_CELL_BYTES = 1 << 19
_PART_SIZE = 1 << 18
_QUOTE, _SPACE, _NEWLINE = b'" \n'
_WIDE_DELIMITER = b"\xfe"  # stands in for one of several bytes; UTF-8 never uses it
_Bytes: TypeAlias = NDArray[np.uint8]


@dataclass(frozen=True)
class _Part:
    """A stretch of the text, with what its bytes do."""

    data: _Bytes
    is_quoted: Mask
    ends_cell: Mask
    quoting: Places  # the quotation marks that are not themselves text


def split(text: str, source: str, delimiter: str, first_row: int = 1) -> Grid:
    if delimiter == " ":
        text = text.replace("\t", " ")
    mark = delimiter or NO_DELIMITER
    # Counting takes a fraction of the time of splitting, and keeps nothing.
    size = 0
    for part in _parts(text, mark):
        size += int(np.count_nonzero(part.ends_cell))
        check_size(size, source)
    cells, rows = joined(_unquoted(text, mark, first_row))
    _check_quotes(cells, rows, source)
    _strip(cells)
    return Grid.of(source, cells, rows, delimiter)


def _stretches(text: str, delimiter: str) -> Iterator[bytes]:
    """Each ends in a delimiter or a newline, so that none cuts a run of quotation marks."""
    boundary, start = re.compile(f"[\n{re.escape(delimiter)}]"), 0
    while found := boundary.search(text, start + _PART_SIZE):
        yield text[start : found.end()].encode(errors="replace")
        start = found.end()
    yield text[start:].encode(errors="replace") + b"\n"


def _parts(text: str, delimiter: str) -> Iterator[_Part]:
    written = delimiter.encode(errors="replace")
    mark = written if len(written) == 1 else _WIDE_DELIMITER
    previous, is_open = b"\n", False
    for stretch in _stretches(text, delimiter):
        with_previous = np.frombuffer(previous + stretch.replace(written, mark), np.uint8)
        data, before = with_previous[1:], with_previous[:-1]
        is_quoted, quoting = _quotation(with_previous, mark[0], is_open)
        if delimiter == " ":
            is_gap = (with_previous == _SPACE) | (with_previous == _NEWLINE)
            ends_cell = is_gap[1:] & ~is_gap[:-1]
        else:
            ends_cell = (data == mark[0]) | ((data == _NEWLINE) & (before != _NEWLINE))
        yield _Part(data, is_quoted, ends_cell & ~is_quoted, quoting)
        previous, is_open = data[-1:].tobytes(), bool(is_quoted[-1])
    if is_open:  # the end of the file closes the last cell
        yield _Part(np.zeros(1, np.uint8), np.array([False]), np.array([True]), quoting[:0])


def _quotation(with_previous: _Bytes, delimiter: int, is_open: bool) -> tuple[Mask, Places]:
    """Which bytes after the first are quoted, and which quotation marks are not text.

    Only an odd run of marks changes anything. Where a cell could begin, it opens or closes the
    quotation. Elsewhere it closes one, or is text, as in `3" pipe`; either way none is left open.
    """
    data = with_previous[1:]
    marks = np.flatnonzero(data == _QUOTE)
    if not len(marks):
        return np.full(len(data), is_open), marks
    firsts = np.flatnonzero(np.diff(marks, prepend=-2) > 1)
    starts, sizes = marks[firsts], np.diff(firsts, append=len(marks))
    before = with_previous[starts]
    if delimiter != _SPACE and (before == _SPACE).any():
        solid = with_previous[with_previous != _SPACE]
        before = solid[np.flatnonzero(solid[1:] == _QUOTE)[firsts]]
    could_begin, is_odd = (before == delimiter) | (before == _NEWLINE), (sizes & 1).astype(bool)
    switches = np.cumsum(is_odd & could_begin, dtype=np.int32) + is_open
    at_closing = np.maximum.accumulate(switches * (is_odd & ~could_begin))
    states = np.concatenate([[is_open], ((switches - at_closing) & 1).astype(bool)])
    was_open = states[:-1]
    quoting = ((sizes + 2 - was_open) >> 1) * (was_open | could_begin)
    return np.repeat(states, np.diff(starts, prepend=0, append=len(data))), spans(starts, quoting)


def _unquoted(text: str, delimiter: str, first_row: int) -> Iterator[tuple[bytes, Places]]:
    """A row's number is that of the line on which it begins."""
    line = row = first_row
    for part in _parts(text, delimiter):
        newlines = np.flatnonzero(part.data == _NEWLINE)
        breaks = np.flatnonzero(~part.is_quoted[newlines])
        rows = np.concatenate([[row], line + 1 + breaks])
        ends = np.flatnonzero(part.ends_cell)
        is_kept = np.ones(len(part.data), np.bool_)
        is_kept[newlines[breaks]] = False
        is_kept[part.quoting] = False
        kept = (part.data * ~part.ends_cell)[is_kept | part.ends_cell].tobytes()
        yield (
            kept.replace(_WIDE_DELIMITER, delimiter.encode(errors="replace")),
            rows[np.searchsorted(newlines[breaks], ends)],
        )
        line, row = line + len(newlines), rows[-1]


def _check_quotes(cells: Cells, rows: Places, source: str) -> None:
    is_long = cells.ends - cells.starts > MAX_CELL_BYTES
    place = int(is_long.argmax()) if is_long.any() else None
    # No newline is left in the buffer but those that were quoted.
    end = len(cells.buffer) if place is None else cells.starts[place] + 1000
    if swallowed := re.compile(SWALLOWED_ROW.encode()).search(cells.buffer, 0, end):
        row = rows[np.searchsorted(cells.ends, swallowed.start())]
        raise DeriveError(f"{source}, row {row}: a quotation mark is not closed")
    if place is not None:
        raise DeriveError(
            f"{source}, row {rows[place]}: a cell is longer than {MAX_CELL_BYTES:,} bytes; look "
            "for a quotation mark that is not closed"
        )


def _strip(cells: Cells) -> None:
    """Move each cell's bounds, in place, past its padding."""
    for batch in cells.batches():
        offset = int(batch.starts[0])
        text = cells.buffer[offset : batch.ends[-1] + 1]
        for padding in map(str.encode, PADDING):
            if padding[0] in text:
                text = text.replace(padding, b" " * len(padding))
        if b" " in text:
            solid = np.flatnonzero(np.frombuffer(b"\0" + text, np.uint8) != _SPACE) + offset - 1
            batch.starts[:] = solid[np.searchsorted(solid, batch.starts)]
            last = solid[np.searchsorted(solid, batch.ends) - 1]
            batch.ends[:] = np.maximum(last + 1, batch.starts)
