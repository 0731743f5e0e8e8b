"""Signing in and out, and the password that an approval asks for again."""

from flask import redirect, request

from qcmu.language.messages import say
from qcmu.workbench.accounts import Role
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.frame import own_address
from qcmu.workbench.visit import visit

screen = Screen("sign_in")
_FIELDS = (
    Field("name", say("Account"), kind="account", required=True),
    Field("password", say("Password"), kind="password", required=True),
)


@screen.page("/sign-in", "anyone")
def show() -> Reply:
    if visit.role:
        return redirect(own_address(request.args.get("then")), 303)
    return render("sign_in.html", form=Form(_FIELDS))


@screen.action("/sign-in", "anyone")
def enter() -> Reply:
    form = Form(_FIELDS).posted()
    with form.refusals():
        if account := visit.verified(form["name"], form["password"]):
            visit.sign_in(account)
            return redirect(own_address(request.args.get("then")), 303)
        form.refuse(say("The account or the password is wrong."))
    return render("sign_in.html", form=form), REFUSED


@screen.action("/sign-out", Role.reader)
def leave() -> Reply:
    visit.sign_out()
    return go_to("sign_in.show")


def password_fields() -> list[Field]:
    """For a form that `confirmed_name` will check. There are none without accounts."""
    again = Field("password", say("Your password"), say("It confirms that this is you."), "password", required=True)
    return [again] if visit.account else []


def confirmed_name(form: Form) -> str | None:
    """The name to approve under. None if the password is wrong, which the form then shows."""
    if visit.account is None:
        return visit.person()
    with form.refusals():
        if account := visit.verified(visit.account.name, form["password"]):
            return account.full_name
        form.refuse(say("The password is wrong."), "password")
    return None
