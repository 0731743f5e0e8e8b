"""Languages: each person's own, the laboratory's, and the lab's own translations."""

from io import BytesIO

from flask import abort, redirect, request, send_file

from qcmu.language.messages import say
from qcmu.workbench.forms import Field, Form, save_edit
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.frame import own_address
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import edit_settings
from qcmu.workflows.translations import add_catalogue, own_catalogues, remove_catalogue, starting_catalogue

screen = Screen("languages", under="settings")


def _chosen() -> str:
    code = request.form.get("language", "")
    return code if code in visit.languages else abort(400)


@screen.action("/language", "anyone")
def choose() -> Reply:
    visit.remember_language(_chosen())
    return redirect(own_address(request.form.get("then")), 303)


@screen.action("/settings/language")
def choose_for_lab() -> Reply:
    code = _chosen()
    visit.root.mkdir(parents=True, exist_ok=True)
    save_edit(
        edit_settings(visit.root, {("laboratory", "language"): code}, what=say("Changed the laboratory's details."))
    )
    visit.remember_language("")
    return go_to("month.show")


def _download_form() -> Form:
    field = Field("code", say("Language"), say("Give a language's code, such as de or pt_BR."))
    return Form([field], {"code": request.args.get("code", visit.language.code)}, id="download")


def _page(download: Form, upload: Form) -> str:
    return render("settings_translations.html", download=download, upload=upload, files=own_catalogues(visit.root))


@screen.page("/settings/translations")
def show() -> Reply:
    return _page(_download_form(), Form(()))


@screen.page("/settings/translations/catalogue")
def download() -> Reply:
    form = _download_form()
    with form.refusals():
        name, content = starting_catalogue(form["code"], visit.root)
        return send_file(BytesIO(content), "text/x-gettext-translation", as_attachment=True, download_name=name)
    return _page(form, Form(())), REFUSED


@screen.action("/settings/translations")
def change() -> Reply:
    form, file = Form(()), request.files.get("catalogue")
    with form.refusals():
        if (name := request.form.get("remove")) is not None:
            save_edit(remove_catalogue(visit.root, name if name in own_catalogues(visit.root) else abort(404)))
        else:
            save_edit(add_catalogue(visit.root, file.filename or "" if file else "–", file.read() if file else b""))
        return go_to("languages.show")
    return _page(_download_form(), form), REFUSED
