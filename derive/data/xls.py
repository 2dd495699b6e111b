"""The sheets of an .xls workbook. xlrd tells errors and hidden rows, which calamine does not."""

import datetime
import io
from functools import partial

import xlrd

from derive.data.grid import Grid
from derive.data.sheets import Merge, cell_text, chosen_sheet, finished, grid_of


def read_xls(content: bytes, source: str, name: str | None) -> Grid:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def grid(name: str) -> Grid:
        rows = book.sheet_by_name(name).get_rows()
        return grid_of(source, ([_text(book, cell) for cell in row] for row in rows))

    name = chosen_sheet({key: partial(grid, key) for key in book.sheet_names()}, source, name)
    sheet = book.sheet_by_name(name)
    merges = [Merge(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
    hidden = [place + 1 for place, row in sheet.rowinfo_map.items() if row.hidden]
    return finished(grid(name), merges, hidden, name, book.nsheets - 1)


def _text(book: xlrd.Book, cell: xlrd.sheet.Cell) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(int(cell.value), "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
        return cell_text(cell.value)
    number = float(cell.value)
    shown = book.format_map[book.xf_list[cell.xf_index or 0].format_key].format_str or ""
    if shown.lower().startswith(("[h", "[m", "[s")):
        return cell_text(datetime.timedelta(days=number))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return cell_text(xlrd.xldate_as_datetime(number, book.datemode))
    return (
        f"{number!r}+" if shown.partition(";")[0].rstrip('" ').endswith("+") else cell_text(number)
    )
