"""Findings: each with its remedy, and one answer for as many as have one cause."""

from dataclasses import replace
from datetime import date

from flask import request

from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.findings import KINDS, ON_ACTIONS, STATE_NAMES, Answer, Finding
from qcmu.workbench.forms import Form, edit_rows, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.remedies import finding_cards
from qcmu.workbench.visit import visit
from qcmu.workflows.answering import answer_columns, answer_rows, answered_by

screen = Screen("findings")


@screen.page("/findings")
def show() -> Reply:
    return render("findings.html", cards=finding_cards(visit.results.findings), today=date.today())


@screen.page("/findings/answer")
def ask() -> Reply:
    """For findings given by their ids, or for all open ones of a kind."""
    kind, name = request.args.get("kind"), request.args.get("name")
    findings = _picked() or [
        finding
        for finding in visit.results.findings
        if finding.code == kind and finding.open and name in (None, finding.measurand)
    ]
    if not findings:
        visit.notify(say("That finding is no longer there."), "note")
        return go_to("findings.show")
    return _page(_form(findings[0].answer if len(findings) == 1 else None), findings, findings)


@screen.action("/findings/answer")
def answer() -> Reply:
    form, findings = _form().posted(), _picked()
    offered = [finding for finding in visit.results.findings if finding.id in request.form.getlist("offered")]
    if not findings:
        form.refuse(say("Tick at least one finding."))
    for column in ("owner", "due"):
        if form["state"] == "in_progress" and not form[column]:
            form.refuse(say("Fill it in."), column)
    if form.complete():
        with form.refusals():
            cells = form.values | {"by": form["by"] or visit.person()}
            cells |= {"review_by": ""} if form["state"] == "in_progress" else {"owner": "", "due": ""}
            edit = edit_rows("actions", answer_rows(findings, cells, visit.results), _what(findings, form))
            answered = {finding.id: finding for finding in answered_by(visit.state, edit)}
            others = [finding for finding in answered.values() if finding.id not in request.form.getlist("id")]
            if others:
                form.refuse(
                    say("The same answer would cover the findings that are now ticked too. Save it if it fits.")
                )
                findings += others
            elif missed := [
                finding
                for finding in findings
                if finding.open and finding.id not in answered and finding.code not in ON_ACTIONS
            ]:
                days = [finding.arose for finding in missed if finding.arose]
                too_early = say("It must be {day} or later, when the finding arose.", day=max(days)) if days else None
                form.refuse(too_early or say("This would not answer the finding. Check the dates."), "date")
            else:
                save_edit(edit)
                name = request.args.get("name")
                return go_to("test.show", name=name) if name else go_to("findings.show")
    return _page(form, list({finding.id: finding for finding in offered + findings}.values()), findings), REFUSED


def _what(findings: list[Finding], form: Form) -> Message:
    """For the history."""
    tests = listed(dict.fromkeys(finding.measurand or say("The laboratory") for finding in findings), 4)
    return joined(tests, KINDS[findings[0].code].title, STATE_NAMES[form["state"]], by=" · ")


def _picked() -> list[Finding]:
    ids = set(request.values.getlist("id"))
    return [finding for finding in visit.results.findings if finding.id in ids]


def _form(earlier: Answer | None = None) -> Form:
    """An action in progress keeps its words and its owner."""
    columns = dict.fromkeys(("action", "state", "owner", "due", *answer_columns()))
    fields = {entry.name: entry for entry in table_fields("actions", *columns)}
    fields["state"] = replace(fields["state"], required=True)
    help_line = say("After this day the finding is open again. Leave it empty for six months.")
    fields["review_by"] = replace(fields["review_by"], help=help_line)
    values = {"date": str(date.today()), "by": visit.name, "state": request.args.get("state", "")}
    if earlier and earlier.state == "in_progress":
        values |= {"action": earlier.action, "owner": earlier.owner or "", "due": str(earlier.review_by)}
        values["state"] = values["state"] or earlier.state
    return Form(fields.values(), values)


def _page(form: Form, offered: list[Finding], ticked: list[Finding]) -> str:
    return render("answer.html", form=form, cards=finding_cards(offered), ticked={finding.id for finding in ticked})
