"""Install Pango, which draws the PDFs' text, where this user may; otherwise give the command."""

import os
import shutil
import subprocess
import sys

from qcmu.render.pdf.pango import install_steps

PROBE = """
import sys
from qcmu import QcmuError
from qcmu.render.pdf.pango import load_weasyprint
try:
    load_weasyprint()
except QcmuError as error:
    sys.exit(str(error))
"""


def pango_fault() -> str:
    """In a process of its own, since a library that failed to load cannot be tried again."""
    probe = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, text=True)
    return probe.stderr if probe.returncode else ""


def may_install(command: list[str]) -> bool:
    return bool(shutil.which(command[0])) and (command[0] == "brew" or os.geteuid() == 0)


def main() -> None:
    if not pango_fault():
        return
    steps = install_steps()
    if steps and may_install(steps[0].command.split()):
        print("Installing Pango, which qcmu needs to write PDFs.", flush=True)
        for step in steps:
            environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.run(step.command.split(), env=environment, capture_output=step.optional)
    sys.exit(pango_fault() or 0)


if __name__ == "__main__":
    main()
