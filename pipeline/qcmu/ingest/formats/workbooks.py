"""XLSX, XLS, XLSB and ODS."""

import datetime as dt
import io
import pickle
import subprocess
import sys
import zipfile
from functools import lru_cache
from typing import Any

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.formats import calamine_sheets
from qcmu.ingest.formats.grid import Grid, Stored, grid_of_rows
from qcmu.ingest.formats.number_formats import SHOWN, spelled_out, stored_number
from qcmu.ingest.formats.xls_formats import spell_out
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

_SECONDS_FOR_BINARY = 30
_BYTES_A_SECOND = 500_000


def read_workbook(name: str, content: bytes) -> list[Grid]:
    try:
        form, sheets = _sheets(name, content)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        locked = "password" in str(error).lower() or "EncryptedPackage".encode("utf-16-le") in content
        raise InputError(
            f"{name}: it is protected by a password. Save a copy without one."
            if locked
            else f"{name}: the workbook is damaged or cut short. Save it again from Excel, or export it again."
        ) from None
    several = sum(bool(rows) for _, rows in sheets) > 1
    return [
        grid_of_rows(
            Origin(name, sheet=title if several else ""),
            [list(map(_text, row)) for row in rows],
            title=title,
            form=form,
        )
        for title, rows in sheets
    ]


def _sheets(name: str, content: bytes) -> tuple[str, calamine_sheets.Sheets]:
    if not content.startswith(b"PK"):
        sheets = _read_apart(content)
        spell_out(content, [rows for _, rows in sheets])
        return "XLS workbook", sheets
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(name, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked", "Save its results as CSV.")
        names = {each.lower().replace("\\", "/") for each in archive.namelist()}
        if "xl/workbook.bin" in names:
            return "XLSB workbook", _read_apart(content)
        if not names & {"xl/workbook.xml", "content.xml"}:
            raise NoTableError(f"{name}: it is a ZIP archive and not a workbook. Unpack it, or export it again.")
        form = "ODS workbook" if "content.xml" in names else "XLSX workbook"
        return form, calamine_sheets.read_cells(spelled_out(name, archive) or content)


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
            return Stored(cell[1:]) if cell.startswith(SHOWN) else cell
        case bool():
            return str(cell).upper()
        case int() | float():
            return stored_number(cell)
        case dt.datetime():
            return Stored((cell + dt.timedelta(seconds=0.5) if cell.year < 9999 else cell).isoformat(" ", "seconds"))
        case dt.time():
            seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
            return _text(dt.timedelta(seconds=seconds))
        case dt.timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return Stored(f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}")
    return Stored(cell.isoformat())
