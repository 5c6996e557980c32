"""Rows of cells from CSV files, Excel workbooks and DataFrames, and the table among them."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..errors import InputError
from ..files import FilePath, check_bytes, existing_file, import_extra, read_bytes, unguarded
from ..limits import check_link_count
from .cells import Formula, is_blank
from .headers import Layout
from .reading import Reading
from .shape import Row
from .table import Dialect, Table, no_such_columns

Source: TypeAlias = FilePath | pd.DataFrame

_TITLE_ROWS = 50  # how far down a header is looked for
_NOTE = re.compile(r"\s*(#|(sources?|notes?)\s*:)", re.IGNORECASE)
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


@dataclass
class Sheet:
    """One way to see a source as rows: a worksheet, or a text split at one delimiter."""

    source: str
    read: Callable[[], Iterable[Row]]
    dialect: Dialect

    @property
    def delimited(self) -> bool:
        """Whether it is a text file."""
        return self.dialect.delimited

    def rows(self) -> Iterator[Row]:
        """The rows that are neither empty nor a note in a single cell."""
        for label, cells in self.read():
            if all(map(is_blank, cells)):
                continue
            if not (_NOTE.match(str(cells[0])) and all(map(is_blank, cells[1:]))):
                yield label, cells

    def top(self) -> list[Sequence[Any]]:
        """The rows that may be the header."""
        top: list[Sequence[Any]] = []
        try:
            top.extend(cells for _, cells in islice(self.rows(), _TITLE_ROWS))
        except InputError:
            if not self.delimited:
                raise  # else quotes may only look broken because this is the wrong delimiter
        return top

    def below(self, start: int) -> tuple[Sequence[Any], list[Row]]:
        """The header at `start` and the rows under it."""
        (_, header), *rows = islice(self.rows(), start, None)
        for label, cells in rows:
            if self.delimited and not all(map(is_blank, cells[len(header) :])):
                raise InputError(
                    f"{self.source}, row {label}: {len(cells)} fields under a header of "
                    f"{len(header)}. Name every column, and quote values that hold the delimiter."
                )
        return header, rows


def open_sheets(source: Any, what: str, reading: Reading) -> list[Sheet]:
    """The sheets of a file or DataFrame. If `what` is "links", too many rows are refused unread."""
    links = what == "links"
    decimal = reading.decimal
    if isinstance(source, pd.DataFrame):
        check_link_count(len(source) if links else 0)
        if any(
            isinstance(cell, str) for cell in source.select_dtypes(exclude="number").values.flat
        ):
            reading.use("decimal")
        return [Sheet(f"The {what} table", partial(_frame_rows, source), Dialect(decimal=decimal))]
    path = existing_file(source)
    if read_bytes(path, 4) == b"PK\3\4":
        reading.use("decimal")
        return _worksheets(path, reading, links)
    text = reading.text(path)
    if links:
        filled = sum(1 for _ in re.finditer(r"^[^\w\n]*\w", text.content, re.MULTILINE))
        check_link_count(filled - 1, f"The number of rows in {path}")
    sheets = []
    for delimiter in ",;\t| ":
        dialect = Dialect(
            decimal=decimal,
            usual_decimal="." if delimiter in ", " else None,
            guessed_encoding=text.guessed,
            delimited=True,
        )
        sheets.append(Sheet(str(path), partial(_text_rows, path, text.content, delimiter), dialect))
    return sheets


def find_headers(
    sheets: list[Sheet], fits: Callable[[Sequence[Any]], bool]
) -> list[tuple[Sheet, int]]:
    """Each sheet that has a row which `fits`, and that row's position. A text counts once."""
    found = []
    for sheet in sheets:
        if starts := [i for i, cells in enumerate(sheet.top()) if fits(cells)]:
            found.append((sheet, starts[0]))
            if sheet.delimited:
                break
    return found


def only(found: list[tuple[Sheet, int]]) -> tuple[Sheet, int]:
    """The one place that was found."""
    if len(found) > 1:
        raise InputError(
            f"Both {found[0][0].source} and {found[1][0].source} fit. Keep one of them, or pass "
            "pandas.read_excel(path, sheet_name=...)."
        )
    return found[0]


def find_table(sheets: list[Sheet], layout: Layout) -> Table:
    """The table under the first header that has the columns of `layout`.

    Failing that, a header will do that lacks only columns which the reader can ask for.
    """
    if found := find_headers(sheets, layout.fits):
        sheet, start = only(found)
    else:
        headers = [(sheet, *header) for sheet in sheets for header in enumerate(sheet.top())]
        if not headers:
            raise InputError(f"{sheets[0].source} has no rows that can be read; check the file.")
        sheet, start, closest = min(headers, key=lambda found: _shortfall(found[2], layout))
        if not layout.nearly_fits(closest):
            raise no_such_columns(sheets[0].source, closest, layout)
    header, rows = sheet.below(start)
    return Table.from_rows(sheet.source, header, rows, layout, sheet.dialect)


def _shortfall(header: Sequence[Any], layout: Layout) -> tuple[bool, int]:
    return not layout.nearly_fits(header), len(layout.missing(header))


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    named = [n for n in frame.index.names if n is not None and n not in frame.columns]
    cells = frame.reset_index(named) if named else frame
    yield "of names", list(cells.columns)
    yield from zip(frame.index, cells.itertuples(index=False, name=None), strict=True)


def _text_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n?", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    guarded = "'" in text
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_row(cells, delimiter):
                raise csv.Error("a quoted value runs over the rows below")
            yield number, list(map(unguarded, cells)) if guarded else cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}. Close or remove the quote.") from None


def _swallows_row(cells: list[str], delimiter: str) -> bool:
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in later_lines)


def _worksheets(path: Path, reading: Reading, links: bool) -> list[Sheet]:
    openpyxl = import_extra("openpyxl", "excel")
    sheets = []
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            archive = zipfile.ZipFile(stream)
            check_bytes(path, sum(part.file_size for part in archive.infolist()))
            books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            stale = any(_RECALCULATE.search(archive.read(name)) for name in books)
            values, formulas = (
                openpyxl.load_workbook(stream, read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            for page in values.worksheets:
                if page.sheet_state == "visible":
                    rows = _cell_rows(page, formulas[page.title], stale)
                    check_link_count(len(rows) - 1 if links else 0, f"The number of rows in {path}")
                    dialect = Dialect(decimal=reading.decimal, usual_decimal=None)
                    source = f"{path}, sheet {page.title!r}"
                    sheets.append(Sheet(source, rows.copy, dialect))
                    reading.sheets[source] = page.title
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is not a readable workbook; save it as .xlsx or CSV.") from error
    if not sheets:
        raise InputError(f"{path} has no visible sheet; unhide the one with the data.")
    return sheets


def _cell_rows(values: Any, formulas: Any, stale: bool) -> list[Row]:
    """A formula that was never computed stays a `Formula`, and passes for neither blank nor 0.

    XlsxWriter stores 0 for every formula, and marks the workbook as `stale`.
    """
    values.reset_dimensions()  # some programs state a wrong extent
    formulas.reset_dimensions()
    grid = [list(zip(*row, strict=True)) for row in zip(values.rows, formulas.rows, strict=True)]
    results = (cell.value for row in grid for cell, typed in row if typed.data_type == "f")
    uncomputed = stale and not any(results)

    def content(cell: Any, typed: Any) -> Any:
        lacking = uncomputed or (cell.value is None and cell.data_type != "str")
        if typed.data_type == "f" and lacking:
            return Formula(getattr(typed.value, "text", typed.value))
        return cell.value

    rows: list[Row] = [(i, [content(*pair) for pair in row]) for i, row in enumerate(grid, 1)]
    rows = [(number, row) for number, row in rows if not all(map(is_blank, row))]
    margin = min((len(list(takewhile(is_blank, row))) for _, row in rows), default=0)
    return [(number, row[margin:]) for number, row in rows]
