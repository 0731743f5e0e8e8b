"""Who may sign in to a lab's workbench. The accounts are one JSON file, kept outside the lab folder."""

import hashlib
import os
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path

import typer
from filelock import FileLock
from pydantic import BaseModel, ValidationError
from werkzeug.security import check_password_hash, generate_password_hash

from qcmu.archive.disk import writing
from qcmu.language.messages import Message, say
from qcmu.model.errors import InputError, QcmuError, UsageError

SHORTEST_PASSWORD = 12
LONGEST_NAME = 100
# One of the settings that OWASP's Password Storage Cheat Sheet gives: 32 MiB for each check.
SCRYPT = "scrypt:32768:8:3"
_hashing = threading.BoundedSemaphore(2)


class Role(StrEnum):
    """Each may do all that those before it may."""

    reader = "reader"
    editor = "editor"
    approver = "approver"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class AccountError(QcmuError):
    """`field` is what was wrong: name, full_name, role or password."""

    def __init__(self, message: Message, field: str) -> None:
        super().__init__(message)
        self.field = field


class Account(BaseModel, frozen=True):
    name: str  # to sign in with
    full_name: str  # for the history and approvals
    role: Role
    password_hash: str


class Register(BaseModel):
    """The content of the file."""

    accounts: list[Account] = []
    look_up_open: bool = False

    def find(self, name: str) -> Account | None:
        return next((account for account in self.accounts if account_key(account.name) == account_key(name)), None)


def account_key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def tidy_name(typed: str) -> str:
    """On one line, without characters that do not show."""
    return "".join(filter(str.isprintable, " ".join(typed.split())))[:LONGEST_NAME].strip()


class Accounts:
    """The file is read at every use, so that a change by `qcmu user` holds at once."""

    def __init__(self, lab: Path, path: Path | None = None) -> None:
        """By default each lab has its own file, among this user's settings."""
        lab = lab.resolve()
        tag = hashlib.sha256(os.fsencode(os.path.normcase(lab))).hexdigest()[:12]
        self.path = (path or Path(typer.get_app_dir("qcmu"), "accounts", f"{lab.name}-{tag}.json")).resolve()
        self._inside_lab = self.path.is_relative_to(lab)
        if path and self._inside_lab:
            raise self._misplaced()

    def read(self) -> Register:
        if self._inside_lab:
            return Register()
        try:
            return Register.model_validate_json(self.path.read_bytes())
        except FileNotFoundError:
            return Register()
        except (OSError, ValidationError):
            problem = say("The accounts in {file} cannot be read. Restore that file.", file=str(self.path))
            raise InputError(problem) from None

    def verified(self, name: str, password: str) -> Account | None:
        account = self.read().find(name)
        if account is None:
            _hash_of(password)  # so that an unknown name takes as long as a wrong password
            return None
        with _hashing:
            return account if check_password_hash(account.password_hash, _normal(password)) else None

    def add(self, name: str, *, full_name: str = "", role: Role, password: str) -> Account:
        if not (name := tidy_name(name)):
            raise AccountError(say("Fill it in."), "name")
        hashed = _new_hash(password, name)
        account = Account(name=name, full_name=tidy_name(full_name) or name, role=role, password_hash=hashed)
        with self._changing() as register:
            if register.find(name):
                raise AccountError(say("There is an account called {name} already.", name=name), "name")
            register.accounts.append(account)
        return account

    def change(
        self, name: str, *, full_name: str = "", role: Role | None = None, password: str | None = None
    ) -> Account:
        hashed = None if password is None else _new_hash(password, name)
        given = {"full_name": tidy_name(full_name), "role": role, "password_hash": hashed}
        with self._changing() as register:
            old = _existing(register, name)
            new = old.model_copy(update={field: value for field, value in given.items() if value})
            register.accounts[register.accounts.index(old)] = new
        return new

    def remove(self, name: str) -> None:
        with self._changing() as register:
            register.accounts.remove(_existing(register, name))

    def open_look_up(self, to_everyone: bool) -> None:
        with self._changing() as register:
            register.look_up_open = to_everyone

    @contextmanager
    def _changing(self) -> Iterator[Register]:
        if self._inside_lab:
            raise self._misplaced()
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with FileLock(f"{self.path}.lock", timeout=10):
                register = self.read()
                yield register
                new = self.path.with_name(f"{self.path.name}.new")
                with open(new, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                    file.write(register.model_dump_json(indent=2))
                    file.flush()
                    os.fsync(file.fileno())
                new.replace(self.path)

    def _misplaced(self) -> UsageError:
        return UsageError(
            say("{file} is inside the lab folder. Name a file outside it with --accounts.", file=str(self.path))
        )


def _existing(register: Register, name: str) -> Account:
    if account := register.find(name):
        return account
    raise AccountError(say("There is no account called {name}.", name=name), "name")


def _new_hash(password: str, name: str) -> str:
    if len(password) < SHORTEST_PASSWORD or len(set(password)) < 4 or account_key(password) == account_key(name):
        advice = say("Choose a password of at least {n} characters, such as a few words.", n=SHORTEST_PASSWORD)
        raise AccountError(advice, "password")
    return _hash_of(password)


def _hash_of(password: str) -> str:
    with _hashing:
        return generate_password_hash(_normal(password), SCRYPT)


def _normal(password: str) -> str:
    """Keyboards write é in two ways."""
    return unicodedata.normalize("NFKC", password)
