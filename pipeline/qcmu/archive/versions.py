"""The software that a revision depends on, found without importing it."""

import re
import sys
from importlib import metadata

from qcmu._version import __version__

# Those that read the inputs, compute a figure or write an output.
LIBRARIES = (
    "charset-normalizer",
    "fonttools",
    "jinja2",
    "numpy",
    "pandas",
    "pandera",
    "pyarrow",
    "pydantic",
    "pydyf",
    "python-calamine",
    "scipy",
    "uncertainties",
    "weasyprint",
    "xlsxwriter",
)


def software_versions() -> dict[str, str]:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"qcmu": __version__, "python": python} | {name: metadata.version(name) for name in LIBRARIES}


def release(version: str) -> tuple[int, ...]:
    """A version of qcmu as numbers, for telling which of two is the later."""
    return tuple(int(number) for number in re.findall(r"\d{1,9}", version)[:3])
