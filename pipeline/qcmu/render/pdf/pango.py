"""WeasyPrint needs Pango. Find a conda environment's or Homebrew's, or say how to get it in place of a traceback."""

import contextlib
import ctypes
import io
import os
import shutil
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import QcmuError

OLDEST_PANGO = 14400  # 1.44, as Pango numbers it
_HOMEBREW = ("/opt/homebrew/lib", "/usr/local/lib")
_MSYS2 = "C:\\msys64\\ucrt64\\bin;C:\\msys64\\mingw64\\bin;C:\\Program Files\\GTK3-Runtime Win64\\bin"
_LIBRARIES = ("gobject-2.0.so.0", "harfbuzz.so.0", "harfbuzz-subset.so.0", "fontconfig.so.1", "pangoft2-1.0.so.0")


class InstallStep(NamedTuple):
    command: str
    optional: bool = False


_INSTALLERS = {
    "apt-get": (
        InstallStep("apt-get update"),
        InstallStep("apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 fonts-dejavu-core"),
        # It makes PDFs faster. Ubuntu 22.04 and Debian 11 lack it, and would then install none of the others.
        InstallStep("apt-get install -y libharfbuzz-subset0", optional=True),
    ),
    "dnf": (InstallStep("dnf install -y pango dejavu-sans-fonts"),),
    "brew": (InstallStep("brew install pango font-dejavu"),),
}


def install_steps() -> tuple[InstallStep, ...]:
    if sys.platform == "darwin":
        return _INSTALLERS["brew"]
    return next((steps for program, steps in _INSTALLERS.items() if shutil.which(program)), ())


def missing_pango_message() -> Message:
    """One command a line, since PowerShell 5.1 has no &&."""
    fault = say("Writing PDFs needs the Pango library, which could not be loaded.")
    commands = [
        step.command if step.command.startswith("brew") else f"sudo {step.command}"
        for step in install_steps()
        if not step.optional
    ]
    if sys.platform == "darwin":
        commands.append(f"export DYLD_FALLBACK_LIBRARY_PATH={':'.join(_HOMEBREW)}")
    if not commands:
        return joined(fault, _from_conda_forge(), by="\n")
    return joined(joined(fault, say("Install it with:")), _indented(commands), _from_conda_forge(), by="\n")


@cache
def load_weasyprint() -> Any:
    _offer_libraries()
    try:
        # Its own advice goes to standard output, where results belong.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "HarfBuzz-Subset")
            import weasyprint
    except (OSError, AttributeError):  # the second is a function that an old library lacks
        raise QcmuError(missing_pango_message()) from None
    if (version := weasyprint.text.ffi.pango.pango_version()) < OLDEST_PANGO:
        fault = say(
            "Writing PDFs needs Pango 1.44 or later, and this system has {version}.",
            version=f"{version // 10000}.{version // 100 % 100}",
        )
        raise QcmuError(joined(fault, _from_conda_forge(), by="\n"))
    return weasyprint


def _from_conda_forge() -> Message:
    advice = say("Without administrator rights, get micromamba, and run this in qcmu's own folder:")
    return joined(advice, _indented(["micromamba create -y -f environment.yml", "micromamba activate qcmu"]), by="\n")


def _indented(commands: list[str]) -> str:
    return "".join(f"\n    {command}" for command in commands) + "\n"


def _offer_libraries() -> None:
    """A scheduled run activates no environment, so nothing else says where its libraries are."""
    home = Path(sys.base_prefix)
    conda = [home] if (home / "conda-meta").is_dir() else []
    if sys.platform == "win32":
        folders = [str(prefix / "Library" / "bin") for prefix in conda]
        stated = os.environ.get("WEASYPRINT_DLL_DIRECTORIES", _MSYS2)
        os.environ["WEASYPRINT_DLL_DIRECTORIES"] = ";".join(dict.fromkeys([*stated.split(";"), *folders]))
    elif sys.platform == "darwin":
        # ctypes reads this when it searches. Apple silicon's Homebrew is on no default path.
        stated = os.environ.get("DYLD_FALLBACK_LIBRARY_PATH", "/usr/lib")
        folders = [*(str(prefix / "lib") for prefix in conda), *stated.split(":"), *_HOMEBREW]
        os.environ["DYLD_FALLBACK_LIBRARY_PATH"] = ":".join(dict.fromkeys(folders))
    else:
        for library in (prefix / "lib" / f"lib{name}" for prefix in conda for name in _LIBRARIES):
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(library))
