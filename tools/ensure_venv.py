"""Make .venv, or say in one line why this Python cannot. Runs before anything is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST = (3, 11)


def has_pip() -> bool:
    python = Path(".venv", "Scripts/python.exe" if os.name == "nt" else "bin/python")
    return python.exists() and not subprocess.run([str(python), "-m", "pip", "-V"], capture_output=True).returncode


def create() -> bool:
    return not subprocess.run([sys.executable, "-m", "venv", ".venv"], capture_output=True).returncode


def main() -> None:
    if sys.version_info < OLDEST:
        sys.exit("qcmu needs Python 3.11 or later. Install it, then name it: make report PYTHON=python3.12")
    if has_pip() or create():
        return
    # Debian ships Python without its venv module.
    if shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"])
        subprocess.run(["apt-get", "install", "-y", "-qq", "python3-venv"])
        if create():
            return
    sys.exit(
        "Python could not make the folder .venv. Check that this folder is writable.\n"
        "On Debian or Ubuntu, first run: sudo apt-get install python3-venv"
    )


if __name__ == "__main__":
    main()
