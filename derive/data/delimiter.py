"""Which character separates the cells of a text file."""

import csv
import io
import re
from contextlib import suppress

from derive.data.cells import Cell
from derive.data.delimited import NO_DELIMITER, PADDING, SWALLOWED_ROW
from derive.data.extent import is_value
from derive.data.grid import HEADER_ROWS
from derive.data.names import names_a_time
from derive.data.numerals import DecimalMark

_SPACED_NUMBERS = re.compile(r"\s*(\d+(,\d+)?\+?\s+)+\d+(,\d+)?\+?\s*")


def find_delimiter(text: str, decimal: DecimalMark | None) -> str:
    """The one that gives a row of names over rows of values; without names, the one in use."""
    first_line = max(text.find("\n", 0, 1_000_000), 0)  # a wide header must be seen whole
    lines = text[: first_line + 20_000].split("\n")[:HEADER_ROWS]
    for delimiter in ("\t", ";", ",", "|", "", " "):
        rows = _trial_rows("\n".join(lines), delimiter)
        if any(_heads(rows[k], rows[k + 1 : k + 6], delimiter) for k in range(len(rows) - 1)):
            return delimiter
    data = [line for line in lines if re.match(r'\s*"?[-+.<>\d]', line)]
    data = data or [line for line in lines[-10:] if re.search(r"\d", line)]
    for delimiter in ("\t", ";", "|"):
        if any(delimiter in line.strip() for line in data):
            return delimiter
    if any("," in line for line in data) and decimal != ",":
        return " " if all(map(_SPACED_NUMBERS.fullmatch, data)) else ","
    return " " if any(re.search(r"[^\s<>=]\s+[^\s+]", line) for line in data) else ""


def _heads(cells: list[Cell], below: list[list[Cell]], delimiter: str) -> bool:
    is_named = any(names_a_time(str(cell)) for cell in cells)
    if not delimiter:  # only a name tells `1,5` from two cells
        return is_named and not re.search(r"[\s;|]", str(below[0][0]).lstrip("<>= "))
    if len(cells) < 2 or any(map(is_value, cells)):
        return False
    if delimiter == " ":
        return is_named and len(below[0]) > 1
    return is_named or (any(map(is_value, below[0])) and any(len(row) > 1 for row in below))


def _trial_rows(text: str, delimiter: str) -> list[list[Cell]]:
    """The rows before the first that makes no sense with this delimiter."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    rows: list[list[Cell]] = []
    lines = io.StringIO(text)
    with suppress(csv.Error):
        for cells in csv.reader(lines, delimiter=delimiter or NO_DELIMITER, skipinitialspace=True):
            if any(re.search(SWALLOWED_ROW, cell) for cell in cells):
                break
            rows.append([cell.strip(PADDING) for cell in cells])
    return [cells for cells in rows if any(cells)]
