"""A lab's own translations: the catalogue to start from, and the adding or removing of one."""

from contextlib import suppress
from pathlib import Path, PurePath

from qcmu.editing.edits import Edit, content_of
from qcmu.editing.settings_file import settings_of, stated_settings
from qcmu.editing.whole_files import edit_file, file_version, safe_name
from qcmu.ingest.discovery import files_of_kind
from qcmu.ingest.translations import checked_code, with_translations
from qcmu.language.messages import say
from qcmu.language.po_files import catalogue_bytes, read_catalogue, read_translations
from qcmu.language.sentences import CATALOGUES, SHIPPED, language_code, language_of
from qcmu.model.errors import QcmuError, UsageError
from qcmu.model.settings import Laboratory


def own_catalogues(lab: Path) -> list[str]:
    return files_of_kind(lab, "translation")


def stated_laboratory(lab: Path) -> Laboratory:
    """As much as can be read of a lab that gives no results, so that the workbench says why in its language."""
    laboratory = Laboratory()
    with suppress(QcmuError, OSError):
        laboratory = settings_of(lab).laboratory
        return with_translations(laboratory, {name: content_of(lab, name) or b"" for name in own_catalogues(lab)})
    return laboratory


def _file_of(lab: Path, code: str) -> str:
    return next((name for name in own_catalogues(lab) if language_code(PurePath(name).stem) == code), f"{code}.po")


def starting_catalogue(typed: str, lab: Path | None = None) -> tuple[str, bytes]:
    """A file's name and content: every message, with the translation that qcmu or the lab has for it."""
    if (code := language_code(typed)) is None:
        raise UsageError(say("Give a language's code, such as de or pt_BR."))
    name = _file_of(lab, code) if lab else f"{code}.po"
    own = content_of(lab, name) if lab else None
    if own:
        checked_code(name, own)
    known = [read_translations(code, content) for content in language_of(code, own).catalogues]
    return name, catalogue_bytes(code, read_catalogue("en", (CATALOGUES / "qcmu.pot").read_bytes()), known)


def add_catalogue(lab: Path, uploaded_name: str, content: bytes) -> Edit:
    # A browser saves a second download as "de (1).po".
    path = PurePath(safe_name(uploaded_name))
    name = _file_of(lab, checked_code(path.stem.partition(" (")[0] + path.suffix, content))
    return edit_file(lab, name, content, version=file_version(lab, name), what=say("Translations in {file}", file=name))


def remove_catalogue(lab: Path, name: str) -> Edit:
    code = language_code(PurePath(name).stem)
    chosen = language_code(str(stated_settings(lab)[0].get("laboratory", {}).get("language", "")))
    if code and code == chosen and code not in SHIPPED:
        raise UsageError(say("Choose another language for the laboratory first."))
    return edit_file(lab, name, None, version=file_version(lab, name), what=say("Removed {name}.", name=name))
