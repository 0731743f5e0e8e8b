"""A lab's own translations: de.po beside lab.toml corrects the German, and it.po adds Italian."""

from pathlib import PurePath

from qcmu.language.messages import listed, say
from qcmu.language.po_files import CatalogueError, read_translations
from qcmu.language.sentences import SHIPPED, language_code
from qcmu.model.errors import InputError
from qcmu.model.settings import Laboratory


def checked_code(name: str, content: bytes) -> str:
    """The language of a .po file. Raises InputError if the file is faulty."""
    if (code := language_code(PurePath(name).stem)) is None:
        raise InputError(say("{file}: name it after its language, as in de.po or pt_BR.po.", file=name))
    try:
        read_translations(code, content)
    except CatalogueError as error:
        place = say("{file}, line {number}", file=name, number=error.line)
        raise InputError(say("{place}: {problem}", place=place, problem=error.problem)) from None
    return code


def with_translations(laboratory: Laboratory, files: dict[str, bytes]) -> Laboratory:
    """`files` are the lab's .po files, by name."""
    own: dict[str, bytes] = {}
    for name, content in files.items():
        if (code := checked_code(name, content)) in own:
            raise InputError(say("{place}: {problem}", place=name, problem=say("It stands twice: keep one.")))
        own[code] = content
    if laboratory.language not in (None, *SHIPPED, *own):
        raise InputError(
            say(
                "lab.toml, [laboratory], language: choose {codes}, or add {file} to the lab folder.",
                codes=listed((f'"{code}"' for code in dict.fromkeys((*SHIPPED, *own))), style="or"),
                file=f"{laboratory.language}.po",
            )
        )
    return laboratory.with_translations(own)
