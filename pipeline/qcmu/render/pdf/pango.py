"""WeasyPrint needs the system's Pango. Say how to get it, in place of a traceback."""

import contextlib
import io
import shutil
import sys
from typing import Any

from qcmu.language.messages import Message, say
from qcmu.model.errors import QcmuError

_DEBIAN = "apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core"
_INSTALLERS = {
    "apt-get": ("apt-get update", _DEBIAN),
    "dnf": ("dnf install -y pango dejavu-sans-fonts",),
    "brew": ("brew install pango font-dejavu",),
}
_WINDOWS = 'winget install MSYS2.MSYS2 && C:\\msys64\\usr\\bin\\bash -lc "pacman -S --noconfirm {}"'.format(
    "mingw-w64-ucrt-x86_64-pango mingw-w64-ucrt-x86_64-ttf-dejavu"
)


def install_steps() -> list[list[str]]:
    found = next((steps for program, steps in _INSTALLERS.items() if shutil.which(program)), ())
    return [step.split() for step in found]


def missing_pango_message() -> Message:
    steps = install_steps()
    command: str | Message
    if sys.platform == "win32":
        command = _WINDOWS
    elif sys.platform == "darwin":
        command = _INSTALLERS["brew"][0]
    elif steps:
        command = " && ".join(" ".join(step if step[0] == "brew" else ["sudo", *step]) for step in steps)
    else:
        command = say("(this system's packages for Pango and the DejaVu fonts)")
    return say(
        "Writing PDFs needs the Pango library, which could not be loaded. Install it with:\n\n    {command}\n",
        command=command,
    )


def load_weasyprint() -> Any:
    try:
        # Its own advice goes to standard output, where results belong.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError:
        raise QcmuError(missing_pango_message()) from None
    return weasyprint
