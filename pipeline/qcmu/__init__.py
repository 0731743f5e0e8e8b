"""Measurement-uncertainty records from a clinical laboratory's quality-control exports.

The names below are the whole public API. Every module inside the package is private and may change.
"""

from qcmu._version import __version__
from qcmu.model.errors import QcmuError
from qcmu.workflows.api import Report, evaluate, report

__all__ = ["QcmuError", "Report", "__version__", "evaluate", "report"]
