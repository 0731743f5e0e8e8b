"""The one place where the language of a laboratory's documents is chosen."""

from qcmu.language.sentences import ENGLISH, Language
from qcmu.model.settings import Laboratory


def language_for(laboratory: Laboratory) -> Language:
    """The language of its PDFs, workbook, CSV files and index."""
    return ENGLISH
