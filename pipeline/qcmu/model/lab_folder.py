"""The names of a lab folder's parts, which the stages that read it and write it must agree on."""

import re
from typing import Literal, get_args

# The lab's own tables. Each is a file or a folder of this name, and has its columns in schemas.py.
TableName = Literal[
    "measurands",
    "goals",
    "calibrators",
    "crm",
    "eqa",
    "lots",
    "exclusions",
    "actions",
    "calculated",
    "meanings",
    "counts",
    "duplicates",
    "verification",
]
LabPart = TableName | Literal["qc", "settings", "budgets"]

TABLE_NAMES: tuple[str, ...] = get_args(TableName)
INPUT_FOLDERS = ("qc", "budgets", *TABLE_NAMES)

# qcmu writes these folders, and never reads an input from them.
REPORTS = "reports"
HISTORY = "history"
WITHDRAWN = "withdrawn"

# Windows allows no file to have one of these names, whatever its ending.
DEVICE_NAME = re.compile(r"con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]", re.IGNORECASE)
