"""XLSX, XLS, XLSB and ODS."""

import datetime as dt
import io
import pickle
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import lru_cache
from typing import Any

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.formats import calamine_sheets
from qcmu.ingest.formats.appearance import Appearance, Area, grid_as_seen
from qcmu.ingest.formats.grid import Grid, WorkbookValue
from qcmu.ingest.formats.number_formats import stored_number
from qcmu.ingest.formats.ods import ods_appearances
from qcmu.ingest.formats.xls import xls_appearances
from qcmu.ingest.formats.xlsx import xlsx_appearances
from qcmu.language.messages import say
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

_SECONDS_FOR_BINARY = 30
_BYTES_A_SECOND = 500_000


def read_workbook(name: str, content: bytes) -> list[Grid]:
    try:
        form, sheets, appearances = _sheets(name, content)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        if "password" in str(error).lower() or "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(
                say("{file}: it is protected by a password. Save a copy without one.", file=name)
            ) from None
        raise InputError(
            say(
                "{file}: the workbook is damaged or cut short. Save it again from Excel, or export it again.", file=name
            )
        ) from None
    several = sum(bool(rows) for _, _, rows, _ in sheets) > 1
    grids = []
    for (title, hidden, rows, merged), appearance in zip(sheets, appearances, strict=True):
        appearance.hidden = hidden
        appearance.merged += [Area(*first, *last) for first, last in merged]
        origin, texts = Origin(name, sheet=title if several else ""), [list(map(_text, row)) for row in rows]
        grids.append(grid_as_seen(origin, texts, appearance, title=title, form=say("{format} workbook", format=form)))
    if form == "XLSB":
        unseen = say(
            "In XLSB, qcmu cannot see number formats, nor merged, hidden or struck-out cells. Save it as XLSX."
        )
        return [replace(grid, unseen=(unseen,)) for grid in grids]
    return grids


def _sheets(name: str, content: bytes) -> tuple[str, calamine_sheets.Sheets, list[Appearance]]:
    """The format, and each sheet's cells and appearance."""
    if not content.startswith(b"PK"):
        form, sheets, appearances = "XLS", _read_apart(content), xls_appearances(content)
    else:
        form, sheets, appearances = _zipped_sheets(name, content)
    if len(sheets) != len(appearances):
        raise ValueError("the workbook's list of sheets is damaged")
    return form, sheets, appearances


def _zipped_sheets(name: str, content: bytes) -> tuple[str, calamine_sheets.Sheets, list[Appearance]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(name, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked", say("Save its results as CSV."))
        members = {member.lower().replace("\\", "/") for member in archive.namelist()}
        if "xl/workbook.bin" in members:
            if archive.testzip():
                raise ValueError("a part fails its checksum")
            sheets = _read_apart(content)
            return "XLSB", sheets, [Appearance() for _ in sheets]
        if "content.xml" in members:
            appearances = ods_appearances(name, archive)
            return "ODS", calamine_sheets.read_cells(content), appearances
        if "xl/workbook.xml" in members:
            by_title = xlsx_appearances(name, archive)
            sheets = calamine_sheets.read_cells(content)
            return "XLSX", sheets, [by_title[title] for title, *_ in sheets]
    raise NoTableError(say("{file}: it is a ZIP archive and not a workbook. Unpack it, or export it again.", file=name))


def _read_apart(content: bytes) -> calamine_sheets.Sheets:
    """A damaged binary workbook can make calamine abort or hang its process, so it gets one of its own."""
    run = subprocess.run(
        [sys.executable, "-P", calamine_sheets.__file__],
        input=content,
        capture_output=True,
        timeout=_SECONDS_FOR_BINARY + len(content) / _BYTES_A_SECOND,
        check=False,
    )
    if run.returncode:
        raise ValueError(run.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    sheets: calamine_sheets.Sheets = pickle.loads(run.stdout)
    return sheets


@lru_cache(maxsize=65_536, typed=True)
def _text(cell: Any) -> str:
    match cell:
        case str():
            return cell
        case bool():
            return str(cell).upper()
        case int() | float():
            return stored_number(cell)
        case dt.datetime():
            return WorkbookValue(
                (cell + dt.timedelta(seconds=0.5) if cell.year < 9999 else cell).isoformat(" ", "seconds")
            )
        case dt.time():
            seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
            return _text(dt.timedelta(seconds=seconds))
        case dt.timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return WorkbookValue(f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}")
    return WorkbookValue(cell.isoformat())
