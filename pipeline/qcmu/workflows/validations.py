"""The software validations that were run from the workbench. Their PDFs are kept in reports/validation."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from qcmu._version import __version__
from qcmu.language.messages import joined, say
from qcmu.model.errors import QcmuError
from qcmu.model.lab_folder import REPORTS
from qcmu.render.pdf.pango import load_weasyprint

VALIDATIONS = "validation"  # their folder, among the reports


@dataclass(frozen=True, slots=True)
class KeptValidation:
    path: Path
    written: datetime
    version: str  # empty if the file was renamed
    passed: bool

    @classmethod
    def of(cls, path: Path) -> "KeptValidation":
        named = re.match(r"qcmu-(.+?)-validation-", path.name)
        written = datetime.fromtimestamp(path.stat().st_mtime)
        return cls(path, written, named[1] if named else "", passed="-FAILED" not in path.name)

    @property
    def of_this_version(self) -> bool:
        return self.version == __version__


def kept_validations(lab: Path) -> list[KeptValidation]:
    return validations_in(_folder(lab))


def validations_in(*folders: Path) -> list[KeptValidation]:
    """The validation reports in these folders, the latest first."""
    paths = (path for folder in folders for path in folder.glob("qcmu-*-validation-*.pdf"))
    kept = [KeptValidation.of(path) for path in paths if path.is_file() and not path.is_symlink()]
    return sorted(kept, key=lambda validation: validation.written, reverse=True)


def validate_software(lab: Path) -> None:
    validate_into(_folder(lab), lab)


def validate_into(folder: Path, lab: Path | None = None) -> KeptValidation:
    """Run qcmu validate as another process, since it is the installed command that is validated."""
    load_weasyprint()
    before = validations_in(folder)
    run = subprocess.run(
        [sys.executable, "-P", "-m", "qcmu", "validate", "--out", str(folder), *(("--lab", str(lab)) if lab else ())],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    if new := [validation for validation in validations_in(folder) if validation not in before]:
        return new[0]
    raise QcmuError(joined(say("This could not be done"), run.stderr.decode(errors="replace")[-800:], by="\n"))


def _folder(lab: Path) -> Path:
    return lab / REPORTS / VALIDATIONS
