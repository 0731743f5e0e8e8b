"""The versions of the libraries that qcmu is validated with.

versions.py newest    renews constraints.txt from what pip would install today
versions.py oldest    prints the lower bounds of pyproject.toml as exact versions
"""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HEADING = "# The versions that qcmu was validated with. `make constraints` renews them; then run `make test`.\n"
# pip installs these on Windows alone, so a list made elsewhere would lack them.
ON_WINDOWS = ("colorama", "tzdata")


def newest() -> dict[str, str]:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    report = subprocess.run([*pip, ".[dev,bench]", *ON_WINDOWS], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    packages = (entry["metadata"] for entry in json.loads(report)["install"])
    return {re.sub(r"[_.]", "-", package["name"].lower()): package["version"] for package in packages}


def oldest() -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = (re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement) for requirement in project["dependencies"])
    return {bound[1]: bound[2] for bound in bounds}


def pinned(versions: dict[str, str]) -> str:
    return "".join(f"{name}=={version}\n" for name, version in sorted(versions.items()) if name != "qcmu")


if __name__ == "__main__":
    if sys.argv[1:] == ["newest"]:
        (ROOT / "constraints.txt").write_text(HEADING + pinned(newest()), encoding="utf-8")
    elif sys.argv[1:] == ["oldest"]:
        print(pinned(oldest()), end="")
    else:
        sys.exit(__doc__)
