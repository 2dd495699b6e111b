"""The sheets of an .ods workbook. calamine gives the values, and the markup what it leaves out."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from python_calamine import CalamineWorkbook

from derive.data.grid import Grid, check_size
from derive.data.sheets import Merge, cell_text, chosen_sheet, finished, grid_of
from derive.data.vocabulary import ERROR_CELL, UNCALCULATED

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class _Marks:
    merges: list[Merge] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # that overrule a cell's value
    rows: int = 0
    width: int = 0


def read_ods(content: bytes, source: str, name: str | None) -> Grid:
    marks = _scan(content, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Iterator[list[str]]:
        texts = marks[name].texts
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        last = max((row for row, _ in texts), default=0)
        for number, row in enumerate(values + [[]] * (last - len(values)), 1):
            cells = [*map(cell_text, row), *[""] * (marks[name].width - len(row))]
            yield [texts.get((number, place), cell) for place, cell in enumerate(cells)]

    def grid(name: str) -> Grid:
        return grid_of(source, rows(name))

    name = chosen_sheet({key: partial(grid, key) for key in book.sheet_names}, source, name)
    return finished(grid(name), marks[name].merges, marks[name].hidden, name, len(marks) - 1)


def _scan(content: bytes, source: str) -> dict[str, _Marks]:
    sheets, marks = {}, _Marks()
    with zipfile.ZipFile(io.BytesIO(content)).open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == _TABLE + "table-row":
                _scan_row(element, marks, source)
                element.clear()
            elif element.tag == _TABLE + "table":
                sheets[element.get(_TABLE + "name", "")], marks = marks, _Marks()
    return sheets


def _scan_row(row: Element, marks: _Marks, source: str) -> None:
    first = marks.rows + 1
    marks.rows += int(row.get(_TABLE + "number-rows-repeated", 1))
    numbers, end, is_filled = range(first, marks.rows + 1), 0, False
    for cell in row:
        place, end = end, end + int(cell.get(_TABLE + "number-columns-repeated", 1))
        shown, is_formula = "".join(cell.itertext()).strip(), _TABLE + "formula" in cell.attrib
        if not (shown or is_formula or _VALUE_TYPE in cell.attrib):
            continue
        is_filled, marks.width = True, max(marks.width, end)
        check_size(marks.rows * marks.width, source)  # before calamine spells out the repeats
        if (height := int(cell.get(_TABLE + "number-rows-spanned", 1))) > 1:
            marks.merges.append(Merge(place, first, first + height - 1))
        is_pending = is_formula and not len(cell) and _VALUE_TYPE not in cell.attrib
        if is_pending or ERROR_CELL.fullmatch(shown) or shown.endswith("+"):
            spots = ((number, k) for number in numbers for k in range(place, end))
            marks.texts |= dict.fromkeys(spots, shown or UNCALCULATED)
    if is_filled and row.get(_TABLE + "visibility", "visible") != "visible":
        marks.hidden += numbers
