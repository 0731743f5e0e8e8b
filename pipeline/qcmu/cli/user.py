"""qcmu user"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.cli.serve import AccountsFile
from qcmu.model.errors import InputError, UsageError

if TYPE_CHECKING:
    from qcmu.workbench.accounts import Accounts

user = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Manage who may sign in to a lab's workbench.")


class RoleChoice(StrEnum):
    reader = "reader"
    editor = "editor"
    approver = "approver"


Lab = Annotated[Path, typer.Argument(metavar="LAB", help="The lab folder.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="What the person signs in with.")]
FullName = Annotated[str, typer.Option("--full-name", metavar="TEXT", help="The name for the history and approvals.")]


def _accounts(lab: Path, file: Path | None) -> "Accounts":
    from qcmu.workbench.accounts import Accounts

    if not lab.is_dir():
        raise InputError(f"{lab} is not a folder. Name the lab folder first.")
    return Accounts(lab, file)


def _new_password() -> str:
    """Ask for a password, or read it from standard input. Other users of the machine could read an argument."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


@user.command()
def add(
    lab: Lab,
    name: Name,
    role: Annotated[RoleChoice, typer.Option("--role")],
    full_name: FullName = "",
    accounts: AccountsFile = None,
) -> None:
    """Add an account. Its password is asked for, or read from standard input."""
    from qcmu.workbench.accounts import Role

    store = _accounts(lab, accounts)
    account = store.add(name, full_name=full_name, role=Role(role), password=_new_password())
    print(f"Added {account.name} as {account.role} to {store.path}")


@user.command("list")
def list_accounts(lab: Lab, accounts: AccountsFile = None) -> None:
    """List the accounts."""
    store = _accounts(lab, accounts)
    register = store.read()
    print(f"{'The accounts in' if register.accounts else 'There are no accounts in'} {store.path}")
    for account in register.accounts:
        print(f"  {account.name:<20} {account.role:<9} {account.full_name}")
    if register.look_up_open:
        print("The look-up is open to everyone.")


@user.command()
def change(
    lab: Lab,
    name: Name,
    role: Annotated[RoleChoice | None, typer.Option("--role")] = None,
    full_name: FullName = "",
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    accounts: AccountsFile = None,
) -> None:
    """Change an account's role, full name or password."""
    from qcmu.workbench.accounts import Role

    if not (role or full_name or password):
        raise UsageError("Give --role, --full-name or --password.")
    account = _accounts(lab, accounts).change(
        name, full_name=full_name, role=Role(role) if role else None, password=_new_password() if password else None
    )
    print(f"Changed {account.name}.")


@user.command()
def remove(lab: Lab, name: Name, accounts: AccountsFile = None) -> None:
    """Remove an account, which ends its sign-ins."""
    _accounts(lab, accounts).remove(name)
    print(f"Removed {name}.")


@user.command("look-up")
def look_up(
    lab: Lab,
    to_everyone: Annotated[bool, typer.Option("--open/--closed", help="Whether it can be used without signing in.")],
    accounts: AccountsFile = None,
) -> None:
    """Open the look-up to everyone, or close it again."""
    _accounts(lab, accounts).open_look_up(to_everyone)
    print("The look-up is open to everyone." if to_everyone else "The look-up needs an account.")
