"""Install Pango, which draws the PDFs' text, where this user may; otherwise give the command."""

import os
import subprocess
import sys

from qcmu.render.pdf.pango import install_steps, missing_pango_message

PROBE = "from qcmu.render.pdf.pango import load_weasyprint; load_weasyprint()"


def pango_loads() -> bool:
    return not subprocess.run([sys.executable, "-c", PROBE], capture_output=True).returncode


def may_install(step: list[str]) -> bool:
    return step[0] == "brew" or (hasattr(os, "geteuid") and os.geteuid() == 0)


def main() -> None:
    if pango_loads():
        return
    steps = install_steps()
    if steps and may_install(steps[0]):
        print("Installing Pango, which qcmu needs to write PDFs.", flush=True)
        for step in steps:
            subprocess.run(step, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})
        if pango_loads():
            return
    sys.exit(missing_pango_message())


if __name__ == "__main__":
    main()
