"""Settings: the laboratory, its policy, sites, lots, the answers about files, and the backup."""

import json
import tempfile
from datetime import date

from flask import Response, abort, request, send_file

from qcmu.language.messages import Message, say, verbatim
from qcmu.methods import METHOD_NAMES, method_named
from qcmu.model.setting_labels import SETTING_CHOICES, setting_label
from qcmu.model.tables import Origin
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import Field, Form, RowForm, save_edit
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows import lab_settings
from qcmu.workflows.editing import ConflictError, Edit, TableRow, safe_name, stated_settings, write_backup
from qcmu.workflows.export_answers import forget_answer, remembered_answers
from qcmu.workflows.exports import short_name

screen = Screen("settings")


class SettingsForm(RowForm):
    """A section of the settings, edited as a row is: only what the person changed is saved."""

    def __init__(self, section: str) -> None:
        labels = SETTING_CHOICES | {method: method_named(method).title for method in METHOD_NAMES}
        fields = []
        for setting in lab_settings.setting_types(section):
            choices = {choice: labels.get(choice, verbatim(choice)) for choice in setting.choices}
            if setting.key == "language":
                choices = {code: verbatim(name) for code, name in visit.languages.items()}
            label, help_line = setting_label(setting.key)
            fields.append(Field(setting.key, label, help_line, setting.kind, choices=choices))
        values = lab_settings.typed_settings(visit.root, section)
        super().__init__(section, fields, TableRow(json.dumps(values), Origin(section), values, {}))

    def edit(self, what: Message) -> Edit:
        self._mark_others_changes()
        if self.refused:
            raise ConflictError(say("Someone else changed this meanwhile. Check what you typed, and save again."))
        typed = {key: text for key, text in self.values.items() if text != self.stored[key]}
        return lab_settings.change_settings(visit.root, self.table, typed, what=what)


def _laboratory_page(form: Form, logo_form: Form | None = None) -> str:
    has_logo = bool(stated_settings(visit.root)[0].get("laboratory", {}).get("logo"))
    return render("settings_laboratory.html", form=form, logo_form=logo_form or _logo_form(), has_logo=has_logo)


@screen.page("/settings")
def show() -> Reply:
    return _laboratory_page(SettingsForm("laboratory"))


@screen.action("/settings")
def change_laboratory() -> Reply:
    form = SettingsForm("laboratory").posted()
    if form["language"] not in ("", *visit.languages):
        form.refuse(say("Fill it in."), "language")
    elif form.save(say("Changed the laboratory's details.")):
        return go_to("settings.show")
    return _laboratory_page(form), REFUSED


def _logo_form() -> Form:
    return Form([Field("logo", *setting_label("logo"))], id="logo")


@screen.page("/settings/logo")
def logo() -> Reply:
    return Response(lab_settings.logo_picture(visit.root) or abort(404), mimetype="image/png")


@screen.action("/settings/logo")
def change_logo() -> Reply:
    form, picture = _logo_form(), request.files.get("logo")
    with form.refusals():
        content = None if "remove" in request.form else picture.read() if picture else b""
        save_edit(lab_settings.change_logo(visit.root, content))
        return go_to("settings.show")
    return _laboratory_page(SettingsForm("laboratory"), form), REFUSED


@screen.page("/settings/policy")
def policy() -> Reply:
    return render("settings_policy.html", form=SettingsForm("policy"))


@screen.action("/settings/policy")
def change_policy() -> Reply:
    form = SettingsForm("policy").posted()
    if form.save(say("Changed the method or policy.")):
        return go_to("settings.policy")
    return render("settings_policy.html", form=form), REFUSED


def _site_form() -> Form:
    return Form(
        [
            Field("name", say("Name"), say("It follows each test's name on the records.")),
            Field("instruments", say("Instruments"), say("Their results are evaluated apart from the others'.")),
            Field("measurands", say("Tests"), say("Tick none for every test on these instruments.")),
        ]
    )


def _sites_page(form: Form, site: dict[str, object] | None = None) -> str:
    stated, version = stated_settings(visit.root)
    sites, place, state = stated.get("procedure", []), request.args.get("place", type=int), visit.state
    if site is None:
        site = {} if place is None else sites[place] if 0 <= place < len(sites) else abort(404)
    form.values["name"] = str(site.get("name", ""))
    return render(
        "settings_sites.html",
        form=form,
        site=site,
        place=place,
        sites=sites,
        from_exports=state.lab.tables.settings.procedure[len(sites) :] if state.lab else (),
        instruments=lab_settings.labels_in_exports(state, "instrument"),
        tests=lab_settings.labels_in_exports(state, "measurand"),
        stated_version=version,
    )


@screen.page("/settings/sites")
def sites() -> Reply:
    return _sites_page(_site_form())


@screen.action("/settings/sites")
def change_site() -> Reply:
    form, place = _site_form().posted(), request.args.get("place", type=int)
    site: dict[str, object] = {"name": form["name"]}
    site |= {key: request.form.getlist(key) for key in ("instruments", "measurands")}
    with form.refusals():
        save_edit(lab_settings.change_site(visit.root, place, None if "remove" in request.form else site, _version()))
        return go_to("settings.sites")
    return _sites_page(form, site), REFUSED


def _version() -> str:
    return request.form.get("version", "")


def _lots_form() -> Form:
    return Form([Field("labels", say("Labels in the exports"), say("Tick those that name one and the same lot."))])


def _lots_page(form: Form) -> str:
    return render(
        "settings_lots.html",
        form=form,
        groups=lab_settings.same_lots(visit.root),
        labels=lab_settings.labels_in_exports(visit.state, "control_lot"),
        stated_version=stated_settings(visit.root)[1],
    )


@screen.page("/settings/lots")
def lots() -> Reply:
    return _lots_page(_lots_form())


@screen.action("/settings/lots")
def change_lots() -> Reply:
    form = _lots_form()
    with form.refusals():
        if (place := request.form.get("part", type=int)) is not None:
            save_edit(lab_settings.part_lots(visit.root, place, _version()))
        else:
            save_edit(lab_settings.join_lots(visit.root, request.form.getlist("labels"), _version()))
        return go_to("settings.lots")
    return _lots_page(form), REFUSED


def _answers_page(form: Form) -> str:
    stated, version = stated_settings(visit.root)
    answers = remembered_answers(stated.get("source", []))
    return render("settings_answers.html", form=form, answers=answers, stated_version=version, short_name=short_name)


@screen.page("/settings/answers")
def answers() -> Reply:
    return _answers_page(Form(()))


@screen.action("/settings/answers")
def forget() -> Reply:
    form, place = Form(()), request.form.get("forget", -1, type=int)
    remembered = remembered_answers(stated_settings(visit.root)[0].get("source", []))
    with form.refusals():
        save_edit(
            forget_answer(visit.root, remembered[place] if 0 <= place < len(remembered) else abort(404), _version())
        )
        return go_to("settings.answers")
    return _answers_page(form), REFUSED


@screen.page("/settings/backup", Role.approver)
def backup() -> Reply:
    """Only an approver's, for the exports in it may hold patients' rows."""
    archive = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    try:
        write_backup(visit.root, archive)
    except BaseException:
        archive.close()
        raise
    archive.seek(0)
    name = safe_name(f"{visit.root.name} {date.today()}.zip")
    return send_file(archive, "application/zip", as_attachment=True, download_name=name)
