"""Which character separates the cells of a text file."""

import csv
import io
import re
from contextlib import suppress
from itertools import pairwise

from derive.data.cells import Cell
from derive.data.delimited import NO_DELIMITER, PADDING, SWALLOWED_ROW
from derive.data.grid import HEADER_ROWS, HeaderTest
from derive.data.numerals import DecimalMark

_SPACED_NUMBERS = re.compile(r"\s*(\d+(,\d+)?\+?\s+)+\d+(,\d+)?\+?\s*")


def find_delimiter(text: str, is_header: HeaderTest, decimal: DecimalMark | None) -> str:
    """The one that gives a header of several columns; without a header, the one that is used."""
    first_line = max(text.find("\n", 0, 1_000_000), 0)  # a wide header must be seen whole
    lines = text[: first_line + 20_000].split("\n")[:HEADER_ROWS]
    for delimiter in ("\t", ";", ",", "|", "", " "):
        for cells, below in pairwise(_trial_rows("\n".join(lines), delimiter)):
            is_alone = not delimiter and not re.search(r"\s", str(below[0]))
            has_columns = len(cells) > 1 and (len(below) > 1 or delimiter != " ")
            if (is_alone or has_columns) and is_header(cells):
                return delimiter
    data = [line for line in lines if re.match(r'\s*"?[-+.\d]', line)]
    for delimiter in ("\t", ";"):
        if any(delimiter in line.strip() for line in data):
            return delimiter
    has_commas = any("," in line for line in data) and decimal != ","
    return "," if has_commas and not all(map(_SPACED_NUMBERS.fullmatch, data)) else " "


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
