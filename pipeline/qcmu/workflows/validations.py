"""The software validations that were run from the workbench. Their PDFs are kept in reports/validation."""

import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from qcmu._version import __version__
from qcmu.archive.revisions import REPORTS
from qcmu.language.messages import joined, say
from qcmu.model.errors import QcmuError
from qcmu.render.pdf.pango import load_weasyprint


@dataclass(frozen=True, slots=True)
class KeptValidation:
    path: Path
    written: datetime
    version: str
    passed: bool

    @property
    def of_this_version(self) -> bool:
        return self.version == __version__


def kept_validations(lab: Path) -> list[KeptValidation]:
    """The latest first."""
    kept = [
        KeptValidation(
            path,
            datetime.fromtimestamp(path.stat().st_mtime),
            path.name.removeprefix("qcmu-").partition("-validation-")[0],
            passed="-FAILED" not in path.name,
        )
        for path in _folder(lab).glob("qcmu-*-validation-*.pdf")
        if path.is_file() and not path.is_symlink()
    ]
    return sorted(kept, key=lambda validation: validation.written, reverse=True)


def validate_software(lab: Path) -> None:
    """It is the installed command that is validated, so that is what runs."""
    load_weasyprint()
    before = len(kept_validations(lab))
    run = subprocess.run(
        [sys.executable, "-P", "-m", "qcmu", "validate", "--out", str(_folder(lab))],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    if len(kept_validations(lab)) == before:
        raise QcmuError(joined(say("This could not be done"), run.stderr.decode(errors="replace")[-800:], by="\n"))


def _folder(lab: Path) -> Path:
    return lab / REPORTS / "validation"
