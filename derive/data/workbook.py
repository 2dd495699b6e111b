"""The sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from functools import partial

import numpy as np
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS
from openpyxl.xml.functions import fromstring

from derive.data.grid import HEADER_ROWS, Grid, check_size, joined
from derive.data.sheets import Merge, chosen_sheet, finished
from derive.data.worksheet import Sheet, Styles, shared_strings

_STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def read_xlsx(content: bytes, source: str, name: str | None) -> Grid:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sheets = _sheets(content, source)
    name = chosen_sheet({key: partial(_top, sheet) for key, sheet in sheets.items()}, source, name)
    check_size(sheets[name].stored_cells(), source)
    merges: list[Merge] = []
    hidden: list[int] = []
    grid = Grid.of(source, *joined(sheets[name].parts(merges, hidden)))
    return finished(grid, merges, hidden, name, len(sheets) - 1)


def _sheets(content: bytes, source: str) -> dict[str, Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # Only the workbook's structure: `load_workbook` would also parse its text and its sheets.
    book = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
    book.read_manifest()
    book.read_workbook()
    table = next((p for p in book.package.Override if p.ContentType == SHARED_STRINGS), None)
    strings = [] if table is None else shared_strings(archive, table.PartName[1:])
    # Programs that cannot calculate store 0 for each formula, and ask that it be done on loading.
    is_stale = bool(_STALE.search(archive.read(book.parser.workbook_part_name)))
    styles = Styles(_number_formats(archive), book.wb.epoch, strings, is_stale)
    return {
        sheet.name: Sheet(source, archive, link.target, styles)
        for sheet, link in book.parser.find_sheets()
        if link.target in book.valid_files and "chartsheet" not in link.Type
    }


def _number_formats(archive: zipfile.ZipFile) -> list[str]:
    """That of each style, by the style's number."""
    if ARC_STYLE not in archive.namelist():
        return []
    root = fromstring(archive.read(ARC_STYLE))
    formats = BUILTIN_FORMATS | {
        int(entry.attrib["numFmtId"]): entry.get("formatCode", "")
        for entry in root.findall("{*}numFmts/{*}numFmt")
    }
    styles = root.findall("{*}cellXfs/{*}xf")
    return [formats.get(int(style.get("numFmtId", 0)), "General") for style in styles]


def _top(sheet: Sheet) -> Grid:
    parts, seen = [], 0
    for text, rows in sheet.parts([], []):
        parts.append((text, rows))
        seen += len(np.unique(rows))
        if seen >= HEADER_ROWS:
            break
    return Grid.of(sheet.source, *joined(parts))
