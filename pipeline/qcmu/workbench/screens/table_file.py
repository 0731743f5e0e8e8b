"""One file of the lab's own tables, such as an EQA organiser's: which column is which, and what it does not say."""

from dataclasses import replace

from flask import abort, request

from qcmu.language.messages import listed
from qcmu.model.column_labels import label_of
from qcmu.model.schemas import TABLES
from qcmu.model.source import Source
from qcmu.workbench.forms import Form, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.reading_forms import choice_key, customs_shown, reading_given, scope_given
from qcmu.workbench.screens.tables import title_of
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import stated_settings
from qcmu.workflows.export_answers import Custom, customs_of_table, remembered_answers
from qcmu.workflows.exports import questions_on_tables
from qcmu.workflows.table_files import TableFileSeen, look_at_table_file, remember_for_table, table_files

screen = Screen("table_file", under="data")


@screen.page("/data/table-file")
def show() -> Reply:
    return _page(_chosen(), Form(()))


@screen.action("/data/table-file")
def answer() -> Reply:
    file, form = _chosen(), Form(())
    columns, files = TABLES[file.table].columns, scope_given(file.seen)
    if answers := reading_given(file.seen, files, form, roles=columns, customs=_customs(file), holding=file.source):
        with form.refusals():
            save_edit(remember_for_table(visit.state, file, answers))
    return (_page(file, form), REFUSED) if form.refused else go_to("table_file.show", name=file.seen.file)


def _chosen() -> TableFileSeen:
    name = request.args.get("name", "")
    return look_at_table_file(visit.root, name) if name in table_files(visit.root) else abort(404)


def _customs(file: TableFileSeen) -> list[Custom]:
    choices = {field.name: field.choices for field in table_fields(file.table)}
    return [
        replace(custom, choices=choices[custom.name]) if custom.key == "constants" else custom
        for custom in customs_of_table(file.seen, file.table)
    ]


def _page(file: TableFileSeen, form: Form) -> str:
    labels = {column: label_of(file.table, column)[0] for column in TABLES[file.table].columns}
    blocks = stated_settings(visit.root)[0].get("source", [])
    return render(
        "table_file.html",
        seen=file.seen,
        table=file.table,
        title=title_of(file.table),
        lacking=listed(map(labels.__getitem__, file.lacking), style="comma") if file.lacking else None,
        roles=tuple(labels),
        role_label=labels.get,
        form=form,
        typed=request.form if form.refused else {},
        customs=customs_shown(_customs(file), form),
        faults=file.faults,
        questions=[asked for asked in questions_on_tables(visit.state) if asked.file == file.seen.file],
        key_of=choice_key,
        answers=[
            answer
            for answer in remembered_answers(blocks, file.seen.file)
            if answer.key == "date_order" or Source(files=answer.files).is_about(file.table)
        ],
    )
