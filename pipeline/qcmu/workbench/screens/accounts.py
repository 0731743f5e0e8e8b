"""Settings: the accounts, the open look-up, and one's own name or password."""

from flask import abort, request

from qcmu.language.messages import say
from qcmu.workbench.accounts import SHORTEST_PASSWORD, Account, AccountError, Role
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.sign_in import confirmed_name, password_fields
from qcmu.workbench.visit import visit

screen = Screen("accounts", under="settings")
ROLES = {Role.reader: say("Reader"), Role.editor: say("Editor"), Role.approver: say("Approver")}

_ADVICE = say("Choose a password of at least {n} characters, such as a few words.", n=SHORTEST_PASSWORD)
_NAME = Field("name", say("Account"), say("What the person signs in with."), required=True)
_FULL_NAME = Field("full_name", say("Full name"), say("It stands in the history and on approvals."), required=True)
_ROLE = Field(
    "role",
    say("Role"),
    say("A reader looks. An editor also edits and issues reports. An approver also approves, and manages accounts."),
    "choice",
    required=True,
    choices={role.value: label for role, label in ROLES.items()},
)
_NEW_PASSWORD = Field("new_password", say("New password"), _ADVICE, "new_password", required=True)
_REPEATED = Field("repeated_password", say("The new password again"), kind="new_password", required=True)
_RESET = Field("new_password", say("New password"), say("Leave it empty to keep the password."), "new_password")


def _new_account_form() -> Form:
    """The first account is that of the person who makes it, who must be able to make the others."""
    if visit.register.accounts:
        return Form((_NAME, _FULL_NAME, _ROLE, _NEW_PASSWORD, _REPEATED), {"role": Role.editor})
    return Form((_NAME, _FULL_NAME, _NEW_PASSWORD, _REPEATED), {"full_name": visit.name})


@screen.page("/settings/accounts", Role.approver)
def show() -> Reply:
    return render("accounts.html", form=_new_account_form(), roles=ROLES)


@screen.action("/settings/accounts", Role.approver)
def add() -> Reply:
    form, first = _new_account_form().posted(), not visit.register.accounts
    if _passwords_agree(form) and form.complete():
        role = Role.approver if first else Role(form["role"])
        try:
            account = visit.site.accounts.add(
                form["name"], full_name=form["full_name"], role=role, password=form["new_password"]
            )
        except AccountError as error:
            _refuse(form, error)
        else:
            if first:
                visit.sign_in(account)
            visit.notify(say("{name} can now sign in.", name=account.full_name))
            return go_to("accounts.show")
    return render("accounts.html", form=form, roles=ROLES), REFUSED


def _chosen() -> tuple[Account, Form]:
    """Nobody changes their own role, so an approver always remains."""
    account = visit.register.find(request.args.get("name", "")) or abort(404)
    fields = (_FULL_NAME,) if account == visit.account else (_FULL_NAME, _ROLE, _RESET)
    return account, Form(fields, {"full_name": account.full_name, "role": account.role})


@screen.page("/settings/account", Role.approver)
def edit() -> Reply:
    account, form = _chosen()
    return render("account.html", account=account, form=form)


@screen.action("/settings/account", Role.approver)
def change() -> Reply:
    account, form = _chosen()
    if form.posted().complete():
        try:
            visit.site.accounts.change(
                account.name,
                full_name=form["full_name"],
                role=Role(form["role"]),
                password=form["new_password"] or None,
            )
        except AccountError as error:
            _refuse(form, error)
        else:
            visit.notify(say("Saved."))
            return go_to("accounts.show")
    return render("account.html", account=account, form=form), REFUSED


@screen.action("/settings/account/remove", Role.approver)
def remove() -> Reply:
    account, _ = _chosen()
    if account == visit.account:
        visit.notify(say("Only another approver can remove your account."), "action")
    else:
        visit.site.accounts.remove(account.name)
        visit.notify(say("{name} can no longer sign in.", name=account.full_name))
    return go_to("accounts.show")


@screen.action("/settings/look-up", Role.approver)
def open_look_up() -> Reply:
    visit.site.accounts.open_look_up(request.form.get("open") == "yes")
    visit.notify(say("Saved."))
    return go_to("accounts.show")


def _own_form() -> Form:
    if visit.account:
        return Form((*password_fields(), _NEW_PASSWORD, _REPEATED))
    return Form((Field("_name", say("Your name"), _FULL_NAME.help, required=True),), {"_name": visit.name})


@screen.page("/settings/you")
def own() -> Reply:
    return render("own_account.html", form=_own_form(), roles=ROLES)


@screen.action("/settings/you", Role.reader)
def change_own() -> Reply:
    form = _own_form().posted()
    if form.complete() and _passwords_agree(form) and confirmed_name(form):
        try:
            if visit.account:
                visit.sign_in(visit.site.accounts.change(visit.account.name, password=form["new_password"]))
        except AccountError as error:
            _refuse(form, error)
        else:
            visit.notify(say("Saved."))
            return go_to("accounts.own")
    return render("own_account.html", form=form, roles=ROLES), REFUSED


def _passwords_agree(form: Form) -> bool:
    if form["new_password"] != form["repeated_password"]:
        form.refuse(say("The two passwords differ."), "repeated_password")
    return not form.refused


def _refuse(form: Form, error: AccountError) -> None:
    form.refuse(error.message, "new_password" if error.field == "password" else error.field)
