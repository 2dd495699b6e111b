"""From a file, as people save one, to rows of cells."""

import csv
import datetime
import io
import itertools
import re
import sys
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derive._errors import DeriveError, choices
from derive._files import decode, read_bytes, within_limit

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
Cell = str | float  # a float only where a workbook stores a number
Row = tuple[int, list[Cell]]  # with its number in the file
UNCALCULATED = "=(formula)"
_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3}\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,2})(\d{1,7}):[A-Z]+(\d{1,7})"')
_SPACED_NUMBERS = re.compile(r"\s*(\d+(,\d+)?\+?\s+)+\d+(,\d+)?\+?\s*")


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]
    delimiter: str = ""


def read_grid(
    source: str,
    is_header: Callable[[list[Cell]], bool],
    encoding: str | None,
    sheet: str | None,
    decimal: str | None,
) -> Grid:
    if source == "-":
        source, content = (
            "standard input",
            within_limit(sys.stdin.buffer.read(MAX_BYTES + 1), "the input", MAX_BYTES),
        )
    else:
        content = read_bytes(Path(source), MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DeriveError(f"{source} is an old or encrypted Excel file; save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return Grid(source, _workbook(content, source, is_header, sheet))
    text, first = decode(content, source, encoding), 1
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text, first = declared[1], text[declared.end() :], 2
    else:
        delimiter = _delimiter(text[:20_000].split("\n")[:60], is_header, decimal)
    return Grid(source, _filled(_split(text, delimiter, source, first), source), delimiter)


def _split(text: str, delimiter: str, source: str = "", first: int = 1) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\x1f", skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if any("\n" in cell and re.search(r"\n\s*[\d.]+[,;\t]", cell) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            yield number, [cell.strip(" \t\n\xa0\u200b\ufeff") for cell in cells]
            number = first + reader.line_num
    except csv.Error as error:
        if source:
            raise DeriveError(f"{source}, row {number}: {error}") from None


def _filled(rows: Iterator[Row], source: str) -> list[Row]:
    kept, size = [], 0
    for number, cells in rows:
        size += len(cells) + 1
        if size > MAX_CELLS:
            raise DeriveError(
                f"{source} has more cells than the limit of {MAX_CELLS:,}; group equal rows with "
                "a count column"
            )
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((number, cells))
    return kept


def _delimiter(
    lines: list[str], is_header: Callable[[list[Cell]], bool], decimal: str | None
) -> str:
    """The one that gives a header of several columns; without a header, the one that is used."""
    text = "\n".join(lines)
    for delimiter in ("\t", ";", ",", "|", "", " "):
        rows = [cells for _, cells in _split(text, delimiter) if any(cells)]
        for cells, below in itertools.pairwise(rows):
            is_alone = not delimiter and not re.search(r"\s", str(below[0]))
            if is_header(cells) and (
                len(cells) > 1 <= len(below) - 1
                or is_alone
                or (len(cells) > 1 and delimiter != " ")
            ):
                return delimiter
    data = [line for line in lines if re.match(r'\s*"?[-+.\d]', line)]
    for delimiter in ("\t", ";"):
        if any(delimiter in line.strip() for line in data):
            return delimiter
    has_commas = any("," in line for line in data) and decimal != ","
    return "," if has_commas and not all(map(_SPACED_NUMBERS.fullmatch, data)) else " "


def _workbook(
    content: bytes, source: str, is_header: Callable[[list[Cell]], bool], sheet: str | None
) -> list[Row]:
    import openpyxl  # slow to import

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(entry.file_size for entry in archive.infolist()) > 5 * MAX_BYTES:
            raise DeriveError(
                f"{source} unpacks to more than {5 * MAX_BYTES / 1e6:g} MB; save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet is not None and sheet not in names:
                raise DeriveError(f"{source} has no sheet {sheet!r}; {choices(sheet, names)}")
            pages, merges = {}, {}
            for page in (page for page in book.worksheets if sheet in (None, page.title)):
                page.reset_dimensions()
                # In its fast mode, openpyxl tells neither merged cells nor formulas.
                markup = archive.read(vars(page)["_worksheet_path"])
                merges[page.title] = _MERGED.findall(markup)
                unknown = {place.decode() for place in _WITHOUT_VALUE.findall(markup)}
                rows = enumerate(page.iter_rows(), 1)
                pages[page.title] = _filled(
                    ((n, [_cell(cell, unknown) for cell in cells]) for n, cells in rows), source
                )
    except DeriveError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        raise DeriveError(
            f"{source} is not a readable .xlsx workbook ({error}); save it as CSV"
        ) from None
    used = [name for name, rows in pages.items() if rows]
    headed = [
        name for name in used if any(is_header(cells) for _, cells in pages[name][:60])
    ] or used
    if len(headed) > 1:
        raise DeriveError(
            f"{source} has data on the sheets {', '.join(headed)}; choose one with --sheet"
        )
    return _unmerged(pages[headed[0]], merges[headed[0]], source) if headed else []


def _unmerged(rows: list[Row], merges: list[tuple[bytes, ...]], source: str) -> list[Row]:
    """A word that is merged over several rows holds for each of them."""
    from openpyxl.utils import column_index_from_string

    numbers = [number for number, _ in rows]
    for letters, top, bottom in merges:
        place = column_index_from_string(letters.decode()) - 1
        covered = rows[bisect_left(numbers, int(top)) : bisect_right(numbers, int(bottom))]
        value = covered[0][1][place : place + 1] if covered[1:] else []
        if value and isinstance(value[0], float):
            raise DeriveError(
                f"{source}, row {int(top)}: a number is merged over several rows, and may be "
                "meant for each or for all; unmerge the cells and fill them in"
            )
        for _, cells in covered[1:] if any(value) else ():
            cells.extend([""] * (place + 1 - len(cells)))
            cells[place] = value[0]
    return rows


def _cell(cell: Any, uncalculated: set[str]) -> Cell:
    value = cell.value
    if uncalculated and getattr(cell, "coordinate", "") in uncalculated:
        return UNCALCULATED
    if isinstance(value, int | float) and not isinstance(value, bool):
        shows_plus = cell.number_format.partition(";")[0].rstrip('" ').endswith("+")
        return f"{value!r}+" if shows_plus else float(value)
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(hours=1)
    return "" if value is None else str(value).strip()
