"""Choosing the sheet of an .xlsx workbook, and making a grid of it."""

import io
import warnings
import zipfile
from collections.abc import Iterator

import numpy as np
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS
from openpyxl.xml.functions import fromstring

from derive._errors import DeriveError, choices
from derive.data.cells import STORED_NUMBER, Cells, Places, spans
from derive.data.grid import HEADER_ROWS, Grid, HeaderTest, check_size, joined
from derive.data.worksheet import MAX_UNPACKED, Merge, Sheet, Styles, shared_strings


def read_workbook(content: bytes, source: str, is_header: HeaderTest, name: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = _sheets(content, source)
        if name is not None and name not in sheets:
            raise DeriveError(f"{source} has no sheet {name!r}; {choices(name, sheets)}")
        sheet = _with_data(sheets, source, is_header) if name is None else sheets[name]
        check_size(sheet.stored_cells(), source)
        merges: list[Merge] = []
        return _unmerged(Grid.of(source, *joined(sheet.parts(merges))), merges)
    except DeriveError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the libraries
        raise DeriveError(
            f"{source} is not a readable .xlsx workbook ({error}); save it as CSV"
        ) from None


def _sheets(content: bytes, source: str) -> dict[str, Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
        raise DeriveError(
            f"{source} unpacks to more than {MAX_UNPACKED / 1e6:g} MB; save it as CSV"
        )
    # Only the workbook's structure: `load_workbook` would also parse its text and its sheets.
    book = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
    book.read_manifest()
    book.read_workbook()
    table = next((p for p in book.package.Override if p.ContentType == SHARED_STRINGS), None)
    strings = [] if table is None else shared_strings(archive, table.PartName[1:])
    styles = Styles(_number_formats(archive), book.wb.epoch, strings)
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


def _with_data(sheets: dict[str, Sheet], source: str, is_header: HeaderTest) -> Sheet:
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    tops = {name: Grid.of(source, *joined(_top(sheet))) for name, sheet in sheets.items()}
    used = [name for name, top in tops.items() if len(top)]
    headed = [name for name in used if tops[name].headers(is_header)] or used
    if len(headed) > 1:
        raise DeriveError(
            f"{source} has data on the sheets {', '.join(headed)}; choose one with --sheet"
        )
    if not headed:
        raise DeriveError(f"{source} holds no times")
    return sheets[headed[0]]


def _top(sheet: Sheet) -> Iterator[tuple[bytes, Places]]:
    seen = 0
    for text, rows in sheet.parts([]):
        yield text, rows
        seen += len(np.unique(rows))
        if seen >= HEADER_ROWS:
            return


def _unmerged(grid: Grid, merges: list[Merge]) -> Grid:
    """A word that is merged over several rows holds for each of them."""
    if not merges:
        return grid
    places, tops, bottoms = np.array(merges, np.int32).T
    starts = np.searchsorted(grid.numbers, tops).astype(np.int32)
    below = np.searchsorted(grid.numbers, bottoms, "right").astype(np.int32) - starts - 1
    is_tall = below > 0
    is_tall[is_tall] = grid.widths[starts[is_tall]] > places[is_tall]
    places, tops, starts, below = (a[is_tall] for a in (places, tops, starts, below))
    values = grid.cells.take(grid.firsts[starts] + places)
    if (is_number := values.start_with(STORED_NUMBER)).any():
        raise DeriveError(
            f"{grid.source}, row {tops[is_number.argmax()]}: a number is merged over several rows, "
            "and may be meant for each or for all; unmerge the cells and fill them in"
        )
    below *= values.filled()
    check_size(int(below.sum()), grid.source)
    merge = np.repeat(np.arange(len(below)), below)
    return _filled_in(grid, spans(starts + 1, below), places[merge], values.take(merge))


def _filled_in(grid: Grid, rows: Places, places: Places, values: Cells) -> Grid:
    widths = grid.widths.copy()
    np.maximum.at(widths, rows, places + 1)
    check_size(int(widths.sum()), grid.source)
    firsts = np.cumsum(widths, dtype=np.int32) - widths
    starts, ends = np.zeros((2, widths.sum()), np.int32)
    for at, cells in (
        (spans(firsts, grid.widths), grid.flattened()),
        (firsts[rows] + places, values),
    ):
        starts[at], ends[at] = cells.starts, cells.ends
    return Grid(grid.source, Cells(grid.cells.buffer, starts, ends), grid.numbers, firsts, widths)
