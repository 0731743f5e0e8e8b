"""How a screen words a message that tells a person to edit a file or run a command, where a button does it."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from qcmu.language.messages import Argument, Message, Month, say
from qcmu.language.sentences import Language
from qcmu.model.setting_labels import ROLE_LABELS
from qcmu.render.lettering import first_capital

_FILES_IN_BRACKETS = re.compile(r"\s*\((?=[^()]*(?:\.csv|\.toml|--\w|\[\[|qcmu ))[^(){}]*\)")
_REVISION = re.compile(r"(\d{4}-\d\d)/r(\d+)")
_SEE_THE_EXPORT = say("Open the export under Data to see how it is read.")

# By the English text that the terminal prints. Each takes its arguments from the message that it replaces.
ON_SCREEN: dict[str, Message] = {
    "{test} is split by [[procedure]] blocks, so this row must name its instrument.": say(
        "{test} is set apart by site, so this row must name its instrument.", test=""
    ),
    "The formula expects {name} in {wanted}, but its unit is not recorded. Enter its unit in measurands.csv.": say(
        "The formula expects {name} in {wanted}, but its unit is not recorded. Enter it in the test's definition.",
        name="",
        wanted="",
    ),
    "{choices_as_toml}": say("Answer it under Data."),
    "lab.toml, procedure {name}": say("Site {name}", name=""),
    'lab.toml: the [[source]] block for "{files}" matches no file.': say(
        'The answers about "{files}" match no file.', files=""
    ),
    "`qcmu inspect FILE` shows how an export is read.": _SEE_THE_EXPORT,
    "Check with qcmu inspect that the right column is read as the measurand.": _SEE_THE_EXPORT,
    "Spell it as the exports or measurands.csv do.": say("Spell it as under All tests."),
    "lab.toml: the [[procedure]] blocks {blocks} both claim {test} on {instrument}. "
    "Name the instrument in one, or give each block its measurands.": say(
        "The sites {blocks} both claim {test} on {instrument}. Correct one under Settings.",
        blocks="",
        test="",
        instrument="",
    ),
    "There are no QC results from {start} to {end}, the window of period {period}. "
    "The results run from {first} to {last}: pass --period {latest}.": say(
        "There are no QC results from {start} to {end}. The results run from {first} to {last}: choose another month.",
        start="",
        end="",
        first="",
        last="",
    ),
    '{text} does not have the decimal mark "{mark}" that lab.toml states.': say(
        '{text} does not have the decimal mark "{mark}" that was chosen for this file.', text="", mark=""
    ),
    'lab.toml, [laboratory], logo: there is no file "{name}" in the lab folder. '
    "Copy the picture into it and give its name, or remove the line.": say(
        "The logo is missing. Add it again under Settings, or remove it."
    ),
    "{file}: it could not be read as a PNG or JPEG picture. Save it again as one, or remove logo from lab.toml.": say(
        "{file}: it could not be read as a PNG or JPEG picture. Save it again as one.", file=""
    ),
    "It names no level or control, though other results of its measurand do. Export it again, or leave the row out "
    "(exclusions.csv). If such rows are not QC, set keep in lab.toml.": say(
        "It names no level or control, though other results of its measurand do. Export it again, or leave the row out."
    ),
    "{file}: none of its rows can be read. Row {row}: {problem} "
    "Or say how to read it in a [[source]] block of lab.toml.": say(
        "{file}: none of its rows can be read. Row {row}: {problem} Or check the roles of its columns.",
        file="",
        row="",
        problem="",
    ),
    "None of its rows is QC. If some are, set keep in lab.toml.": say(
        "None of its rows is QC. If some are, say which under “What the file does not say”."
    ),
    "harmless, as lab.toml says": say("harmless, as you answered"),
    "Correct encoding in lab.toml.": say("Forget the answer about its encoding, under Settings."),
    "{file}: it has no sheet {wanted}, only {sheets}. Correct sheet in lab.toml.": say(
        "{file}: it has no sheet {wanted}, only {sheets}. Forget the answer about its sheets, under Settings.",
        file="",
        wanted="",
        sheets="",
    ),
}


def revision_in_words(name: Argument) -> Argument:
    """2026-03/r1 is revision 1 of March 2026. Anything else stays as it is."""
    if found := _REVISION.fullmatch(str(name)):
        return say("revision {n} of {month}", n=int(found[2]), month=Month(found[1]))
    return name


# By an argument's name, how a screen writes what a file or flag has as a code.
_IN_WORDS: dict[str, Callable[[Argument], Argument]] = {
    **dict.fromkeys(("revision", "earlier", "later"), revision_in_words),
    "role": lambda role: ROLE_LABELS.get(str(role), role),
}


class _ScreenLanguage(Language):
    """A worker process gets the plain language, so documents keep their own words."""

    def _written(self, said: Argument, spec: str, quoted: Callable[[str], str]) -> str:
        if isinstance(said, Message) and any(name in _IN_WORDS for name, _ in said.arguments):
            said = self._with_words(said)
        return super()._written(said, spec, quoted)

    def _with_words(self, said: Message) -> Message:
        arguments = dict(said.arguments)
        wording = self._wording(said, arguments)
        for name in arguments.keys() & _IN_WORDS:
            words = _IN_WORDS[name](arguments[name])
            if words is not arguments[name] and f"{{{name}}}/" not in wording:  # there it is a folder
                text = self.text(words)
                arguments[name] = first_capital(text) if wording.startswith(f"{{{name}}}") else text
        return replace(said, arguments=tuple(arguments.items()))

    def _wording(self, message: Message, arguments: dict[str, Any]) -> str:
        return _without_file_names(super()._wording(ON_SCREEN.get(message.id, message), arguments))


@lru_cache(maxsize=8192)
def _without_file_names(wording: str) -> str:
    return _FILES_IN_BRACKETS.sub("", wording)


@lru_cache(maxsize=16)
def on_screen(language: Language) -> Language:
    return _ScreenLanguage(language.code, language.catalogues)
