"""The lab's settings as a person types them. What can be set, and how, follows from the settings' own types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from qcmu.editing.edits import Edit, FieldFault, RefusedEditError, content_of
from qcmu.editing.settings_file import edit_settings, stated_settings
from qcmu.editing.whole_files import edit_file, file_version
from qcmu.ingest.settings import fault_in_words
from qcmu.language.messages import Message, say
from qcmu.metrology.typed_numbers import NumberError, read_number
from qcmu.model.errors import InputError
from qcmu.model.names import lot_key, name_key
from qcmu.model.settings import Laboratory, Policy
from qcmu.render.pdf.logo import logo_png
from qcmu.workflows.live import LabState

SECTIONS: dict[str, type[BaseModel]] = {"laboratory": Laboratory, "policy": Policy}
_WITH_OWN_FORM = ("logo", "same_lot")


@dataclass(frozen=True, slots=True)
class SettingType:
    key: str
    kind: Literal["text", "number", "check", "long_text"]  # a long text has one entry on each line
    choices: tuple[str, ...]
    default: Any


def setting_types(section: str) -> list[SettingType]:
    types = []
    for key, field in SECTIONS[section].model_fields.items():
        annotations = (field.annotation, *get_args(field.annotation))
        choices = next((get_args(inner) for inner in annotations if get_origin(inner) is Literal), ())
        kind: Any = "text"
        if get_origin(field.annotation) is tuple:
            kind = "long_text"
        elif bool in annotations:
            kind = "check"
        elif int in annotations or float in annotations:
            kind = "number"
        if key not in _WITH_OWN_FORM:
            types.append(SettingType(key, kind, choices, field.default))
    return types


def typed_settings(lab: Path, section: str) -> dict[str, str]:
    """Each setting of a section as a form shows it, with the default where the lab says nothing."""
    stated = stated_settings(lab)[0].get(section, {})
    return {setting.key: _as_typed(stated.get(setting.key, setting.default)) for setting in setting_types(section)}


def _as_typed(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" * value
    if isinstance(value, list | tuple):
        return "\n".join(map(str, value))
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def change_settings(lab: Path, section: str, typed: Mapping[str, str], *, what: Message) -> Edit:
    """`typed` has only those that change. One that is emptied goes back to its default."""
    values, faults = {}, []
    for setting in (setting for setting in setting_types(section) if setting.key in typed):
        try:
            values[setting.key] = _value(setting, typed[setting.key])
        except NumberError as error:
            faults.append(FieldFault(None, setting.key, error.message))
    try:
        SECTIONS[section].model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        faults += [
            FieldFault(None, str(fault["loc"][0]), fault_in_words({**fault, "loc": (section, *fault["loc"])}))
            for fault in error.errors()
        ]
    if faults:
        raise RefusedEditError(faults)
    return edit_settings(lab, {(section, key): value for key, value in values.items()}, what=what)


def _value(setting: SettingType, text: str) -> Any:
    if setting.kind == "check":
        return bool(text)
    if setting.kind == "long_text":
        return [line.strip() for line in text.splitlines() if line.strip()] or None
    if setting.kind == "number" and text:
        number = read_number(text)
        return int(number) if number.is_integer() else number
    return text or None


def logo_picture(lab: Path) -> bytes | None:
    """As the records print it."""
    name = stated_settings(lab)[0].get("laboratory", {}).get("logo")
    content = content_of(lab, str(name).replace("\\", "/").removeprefix("./")) if name else None
    return logo_png(content, None) if content else None


def change_logo(lab: Path, content: bytes | None) -> Edit:
    if content is None:
        return edit_settings(lab, {("laboratory", "logo"): None}, what=say("Removed the logo."))
    try:
        logo_png(content, None)
    except InputError:
        raise RefusedEditError([FieldFault(None, "logo", say("Choose a PNG or JPEG picture."))]) from None
    name, what = "logo.png" if content.startswith(b"\x89PNG") else "logo.jpg", say("Changed the logo.")
    picture = edit_file(lab, name, content, version=file_version(lab, name), what=what)
    return Edit(what, picture.files + edit_settings(lab, {("laboratory", "logo"): name}, what=what).files)


def labels_in_exports(state: LabState, role: str) -> list[str]:
    """Every instrument, test or control lot that the exports name."""
    return sorted(filter(None, state.lab.qc[role].cat.categories), key=name_key) if state.lab else []


def change_site(lab: Path, place: int | None, site: Mapping[str, Any] | None, version: str) -> Edit:
    """No place adds the site, and no site removes the one at that place."""
    sites = stated_settings(lab)[0].get("procedure", [])
    before, after = (sites, []) if place is None else (sites[:place], sites[place + 1 :])
    if site is None:
        return edit_settings(lab, {("procedure",): before + after}, version=version, what=say("Removed a site."))
    if faults := _site_faults(site, before + after):
        raise RefusedEditError(faults)
    changed = [*before, {key: value for key, value in site.items() if value}, *after]
    what = say("Set the site {name} apart.", name=site["name"])
    return edit_settings(lab, {("procedure",): changed}, version=version, what=what)


def _site_faults(site: Mapping[str, Any], others: Sequence[Mapping[str, Any]]) -> list[FieldFault]:
    def shared(other: Mapping[str, Any], key: str) -> list[str]:
        return [name for name in site[key] if name_key(name) in map(name_key, other.get(key, ()))]

    faults = [] if site["name"] else [FieldFault(None, "name", say("Fill it in."))]
    if not site["instruments"]:
        faults.append(FieldFault(None, "instruments", say("Tick at least one.")))
    for other in others:
        same_tests = not (site["measurands"] and other.get("measurands")) or shared(other, "measurands")
        if same_tests and (taken := shared(other, "instruments")):
            fault = say("{instrument} belongs to {site} already.", instrument=taken[0], site=other.get("name", ""))
            faults.append(FieldFault(None, "instruments", fault))
    return faults


def same_lots(lab: Path) -> list[list[str]]:
    return list(stated_settings(lab)[0].get("policy", {}).get("same_lot", []))


def join_lots(lab: Path, labels: Sequence[str], version: str) -> Edit:
    """A label that is one lot with others already brings them along."""
    if len(set(labels)) < 2:
        raise RefusedEditError([FieldFault(None, "labels", say("Tick at least two."))])
    keys, groups = set(map(lot_key, labels)), same_lots(lab)
    touched = [group for group in groups if keys.intersection(map(lot_key, group))]
    together = list(dict.fromkeys([*(label for group in touched for label in group), *labels]))
    changed = [*(group for group in groups if group not in touched), together]
    return edit_settings(lab, {("policy", "same_lot"): changed}, version=version, what=say("Joined labels of one lot."))


def part_lots(lab: Path, place: int, version: str) -> Edit:
    groups = [group for at, group in enumerate(same_lots(lab)) if at != place]
    what = say("Parted the labels of a lot.")
    return edit_settings(lab, {("policy", "same_lot"): groups or None}, version=version, what=what)
