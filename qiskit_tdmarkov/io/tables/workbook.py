"""Tables in the sheets of an xlsx workbook. Formulas are never evaluated."""

import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import islice
from typing import Any

from ...data.series import CountSeries, Series
from ..files import ZIP_MARK
from ..pooling import pool
from .defaults import Defaults
from .grids import from_values
from .header import NoHeaderError, read_heading
from .reading import read_table

_MAX_ROWS = 2**20  # The format's own limit.
_READ_COLUMNS = 256


def is_workbook(content: bytes) -> bool:
    """Whether a file is packed as a workbook is."""
    return content.startswith(ZIP_MARK)


def read_workbook(content: bytes, defaults: Defaults, max_bytes: int) -> list[Series]:
    """The series in every visible sheet that holds a counts table."""
    with _naming_damage():
        entries = zipfile.ZipFile(BytesIO(content)).infolist()
    # No entry is ever unpacked beyond the size that it declares.
    if sum(entry.file_size for entry in entries) > max_bytes:
        raise ValueError(f"a workbook must unpack to at most {max_bytes // 2**20} MiB")

    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles.
        with _naming_damage():
            book = openpyxl.load_workbook(
                BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
        tables, notes = _read_sheets(book.worksheets, defaults)
    return [replace(each, notes=(*each.notes, *notes)) for each in _by_sheet(tables)]


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The archive, the XML and openpyxl each have their own.
        raise ValueError(
            f"the file is a damaged workbook, or an archive of another kind ({error}): "
            "export the table as CSV or xlsx"
        ) from error


def _values(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
    with _naming_damage():
        rows = sheet.iter_rows(values_only=True)
        for row in islice(rows, _MAX_ROWS):
            yield row[:_READ_COLUMNS]
        if next(rows, None) is not None:
            raise ValueError(f"a sheet has over {_MAX_ROWS} rows")


def _read_sheets(
    sheets: list[Any], defaults: Defaults
) -> tuple[dict[str, list[CountSeries]], list[str]]:
    tables, notes = {}, []
    for sheet in sheets:
        if sheet.sheet_state != "visible":
            notes.append(f"The hidden sheet {sheet.title!r} was not read.")
            continue
        try:
            tables[sheet.title] = read_table(from_values(_values(sheet), first=1), defaults)
        except NoHeaderError:
            continue
        except ValueError as error:
            raise ValueError(f"sheet {sheet.title!r}: {error}") from None
    if not tables:
        raise ValueError("no visible sheet has a header with the columns of a counts table")
    return tables, notes


def _by_sheet(tables: dict[str, list[CountSeries]]) -> list[Series]:
    """Sheets such as ``Run 1`` are jobs. Others name the series that nothing else tells apart."""
    found = [(title, series) for title, table in tables.items() for series in table]
    if all(read_heading(title.rstrip("0123456789 _-#")).role in ("run", "job") for title in tables):
        return pool([series for _, series in found])
    sheets = Counter((series.physical_qubits, series.name) for _, series in found)
    return [
        replace(series, name=", ".join(filter(None, (series.name, title))))
        if sheets[series.physical_qubits, series.name] > 1
        else series
        for title, series in found
    ]
