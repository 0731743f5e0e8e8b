"""Measurement-uncertainty records from a clinical laboratory's quality-control exports."""

from qcmu._version import __version__

__all__ = ["__version__"]
