"""The one place where the language of a laboratory's documents is chosen."""

from qcmu.language.sentences import Language, language_of
from qcmu.model.settings import Laboratory


def language_for(laboratory: Laboratory, chosen: str | None = None) -> Language:
    """The language of its PDFs, workbook, CSV files and index; or the one that a person has chosen."""
    code = chosen or laboratory.language or "en"
    return language_of(code, laboratory.translations.get(code))
